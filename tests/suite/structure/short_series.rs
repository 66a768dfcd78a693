//! One short series, averaged over the fixed set of kernels.

use super::{Random, assert_within, date, month, predicted, record, table, text, wave};
use crate::common::{Folder, assert_close, assert_relative};

/// Fits the first `rows` of a series and scores the next `ahead`. It gives all that was printed.
fn fit(
    folder: &Folder,
    rows: usize,
    ahead: usize,
    mut line: impl FnMut(usize) -> String,
) -> String {
    folder.write("past.csv", text("date,sales", rows, &mut line));
    folder.write(
        "future.csv",
        text("date,sales", ahead, |row| line(rows + row)),
    );
    let (printed, notes) = folder.run("fit past.csv --test future.csv --std --out out");
    printed + &notes
}

fn test_rmse(folder: &Folder) -> f64 {
    folder.table("out/metrics.csv").number("test_rmse")
}

fn seasonal(months: usize) -> f64 {
    200.0 + 0.8 * months as f64 + 30.0 * wave(months as f64, 12.0)
}

#[test]
fn the_calendars_cycles_are_found_in_a_few_of_their_periods() {
    let hour: fn(usize) -> String = |row: usize| format!("{} {:02}:00", date(row / 24), row % 24);
    let cases = [
        (hour, 60, 24.0, "24 hours"),
        (month, 36, 12.0, "365.2 days"),
        (|row| date(7 * row), 116, 365.25 / 7.0, "365.2 days"),
        (date, 18, 7.0, "7 days"),
    ];
    for (seed, (time, rows, period, words)) in cases.into_iter().enumerate() {
        let folder = Folder::new();
        let mut random = Random::new(seed as u64);
        let printed = fit(&folder, rows, period as usize, |row| {
            let truth = 200.0 + 0.2 * row as f64 + 30.0 * wave(row as f64, period);
            format!("{},{}", time(row), truth + 3.0 * random.normal())
        });

        // The noise is 3, and missing the cycle would cost 21.
        assert!(
            printed.contains(&format!("a cycle of {words}")),
            "{printed}"
        );
        assert_within(test_rmse(&folder), 1.5, 6.5);
    }
}

#[test]
fn the_days_between_two_months_lie_on_a_line() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let line = |row| format!("{},{}", month(row), seasonal(row) + 3.0 * random.normal());
    folder.write("past.csv", text("date,sales", 84, line));
    folder.run("fit past.csv --link identity --out out");
    // From 1 February to 1 March 2021, which is far from a mean month.
    folder.write("days.csv", text("date", 29, |day| date(28 + day)));

    let found = folder.predict("out days.csv");

    let line = (0..29).map(|day| found[0] + (found[28] - found[0]) * f64::from(day) / 28.0);
    assert_close(&found, &Vec::from_iter(line), 1e-9);
}

#[test]
fn six_rows_are_enough_for_a_trend() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    fit(&folder, 6, 3, |row| {
        format!(
            "{},{}",
            month(12 * row),
            100.0 + 6.0 * row as f64 + 0.5 * random.normal()
        )
    });

    // The last value would be 12 out.
    assert_within(test_rmse(&folder), 0.1, 3.0);
}

#[test]
fn an_exact_line_is_not_taken_for_part_of_a_cycle() {
    let times: [fn(usize) -> String; 2] = [month, date];
    for (time, rows) in times.into_iter().flat_map(|time| [(time, 10), (time, 19)]) {
        let folder = Folder::new();
        fit(&folder, rows, 3, |row| {
            format!("{},{}", time(row), 1_000_000 + 2 * row)
        });
        assert!(test_rmse(&folder) < 0.2, "{}", test_rmse(&folder));
    }
}

#[test]
fn a_period_that_is_not_the_calendars_is_left_to_the_search() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let printed = fit(&folder, 120, 20, |row| {
        let value = 20.0 + 4.0 * wave(row as f64, 17.0) + 0.5 * random.normal();
        format!("{},{value}", month(row))
    });

    assert!(printed.contains("a cycle of 51"), "{printed}");
    assert_within(test_rmse(&folder), 0.3, 0.8);
}

#[test]
fn a_passing_shock_is_named_and_costs_neither_the_forecast_nor_its_bars() {
    let widths = [0.0, 1.0].map(|depth| {
        let folder = Folder::new();
        let mut random = Random::new(1);
        let printed = fit(&folder, 96, 12, |row| {
            let lost = [0.9, 0.8, 0.6, 0.4, 0.3]
                .get(row.wrapping_sub(60))
                .unwrap_or(&0.0);
            let value = seasonal(row) * (1.0 - depth * lost) + 3.0 * random.normal();
            format!("{},{value}", month(row))
        });

        let note = "a passing shock from 2020-01-01 to 2020-05-01 (past.csv, lines 62 to 66)";
        assert_eq!(printed.contains(note), depth > 0.0, "{printed}");
        assert_within(test_rmse(&folder), 1.5, 5.5);
        predicted(&folder, "out --ahead 6 --std").numbers("std")[5]
    });
    assert_within(widths[1] / widths[0], 0.9, 1.3);
}

#[test]
fn a_shift_of_level_is_followed_and_does_not_blow_up_the_bars() {
    let folder = Folder::new();
    let mut random = Random::new(2);
    let printed = fit(&folder, 72, 12, |row| {
        let value = seasonal(row) + 150.0 * f64::from(row >= 50) + 3.0 * random.normal();
        format!("{},{value}", month(row))
    });

    assert!(
        printed.contains("a shift of level after 2019-02-01"),
        "{printed}"
    );
    // The noise is 3, and the shift is 150.
    assert!(test_rmse(&folder) < 6.0);
    assert_within(
        predicted(&folder, "out --ahead 12 --std").numbers("std")[11],
        3.0,
        10.0,
    );
    // The past keeps its own level.
    assert_within(
        folder.table("out/metrics.csv").number("train_rmse"),
        0.5,
        3.5,
    );
}

#[test]
fn gaps_and_another_input_are_taken_and_the_run_repeats() {
    let folder = Folder::new();
    let mut random = Random::new(3);
    let line = |row: usize| {
        let row = row + row / 9;
        let is_promoted = random.uniform() < 0.3;
        let value = seasonal(row) + 25.0 * f64::from(is_promoted) + 2.0 * random.normal();
        format!(
            "{},{},{value}",
            month(row),
            if is_promoted { "yes" } else { "no" }
        )
    };
    folder.write("past.csv", text("date,promo,sales", 36, line));
    folder.write("plan.csv", "promo\nno\nyes\n");

    folder.run("fit past.csv --std --out out");
    folder.run("fit --config out/run.json --out again");

    assert_eq!(record(&folder, "out")["members"][0]["fixed_set"], true);
    let forecast = predicted(&folder, "out plan.csv --ahead 2 --std");
    assert_eq!(forecast.texts("date"), ["2018-04-01", "2018-05-01"]);
    assert_relative(forecast.numbers("prediction")[0], seasonal(39), 0.03);
    assert_relative(forecast.numbers("prediction")[1], seasonal(40) + 25.0, 0.03);
    let again = predicted(&folder, "again plan.csv --ahead 2 --std");
    for column in ["prediction", "std"] {
        assert_close(&again.numbers(column), &forecast.numbers(column), 1e-12);
    }
    folder.refuses("predict out --ahead 2", &["future values", "promo"]);
}

#[test]
fn a_smooth_function_of_time_without_noise_keeps_its_digits() {
    let folder = Folder::new();
    let curve = |t: f64| [t, (0.2 * t).sin() + (0.03 * t).powi(2)];
    folder.write("rows.csv", table("t,y", 60, |row| curve(row as f64)));
    folder.write(
        "between.csv",
        table("t,y", 59, |row| curve(row as f64 + 0.5)),
    );

    folder.run("fit rows.csv --test between.csv --out out");

    assert!(test_rmse(&folder) < 1e-4);
}
