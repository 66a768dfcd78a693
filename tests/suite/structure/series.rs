//! What tuning finds in a series, and its forecasts.

use super::{Random, assert_within, predicted, record, table, terms_of, wave};
use crate::common::{Folder, assert_relative};

#[test]
fn a_trend_and_two_cycles_are_found_at_uneven_times_and_forecast() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut rows = |count: usize, start: f64, length: f64| {
        table("t,y", count, |_| {
            let t = start + length * random.uniform();
            let truth = 0.05 * t + 2.0 * wave(t, 17.3) + wave(t + 1.0, 4.1);
            [t, truth + 0.3 * random.normal()]
        })
    };
    folder.write("past.csv", rows(700, 0.0, 200.0));
    folder.write("future.csv", rows(400, 200.0, 40.0));

    let (printed, _) = folder.run("fit past.csv --test future.csv --std --out out");

    let cycles = terms_of(&record(&folder, "out"), "cycle");
    let mut periods = Vec::from_iter(cycles.iter().map(|cycle| cycle["period"].as_f64().unwrap()));
    periods.sort_by(f64::total_cmp);
    assert_eq!(periods.len(), 2, "{printed}");
    assert_relative(periods[0], 4.1, 0.003);
    assert_relative(periods[1], 17.3, 0.003);
    assert!(
        printed.contains("trend") && printed.contains("a cycle of 17."),
        "{printed}"
    );

    let metrics = folder.table("out/metrics.csv");
    assert_within(metrics.number("test_rmse"), 0.26, 0.38);
    assert_within(metrics.number("coverage"), 0.88, 0.995);
    let longest = *folder
        .table("out/forecast_error.csv")
        .numbers("rmse")
        .last()
        .unwrap();
    assert_within(longest, 0.26, 0.38);
}

#[test]
fn a_random_walk_gets_no_cycle_or_trend_and_its_bars_grow_as_a_root() {
    let mut deviations = Vec::new();
    for seed in 0..7 {
        let folder = Folder::new();
        let mut random = Random::new(seed);
        let mut level = 0.0;
        let row = |i: usize| {
            level += random.normal();
            [i as f64, level]
        };
        folder.write("walk.csv", table("t,y", 700, row));

        let (printed, _) = folder.run("fit walk.csv --std --out out");

        assert!(
            !printed.contains("cycle") && !printed.contains("trend"),
            "{printed}"
        );
        deviations.push(predicted(&folder, "out --ahead 64 --std").numbers("std")[63]);
    }

    // Sixty-four steps of size one add up to a deviation of eight. A walk whose own trial forecasts
    // happened to miss gets wider bars, so only the median is pinned from above.
    deviations.sort_by(f64::total_cmp);
    assert!(deviations[0] > 6.0, "{deviations:?}");
    assert_within(deviations[3], 7.0, 10.0);
}

/// Ten years of months that grow by 2% each, with a season and noise in proportion.
fn growing_months() -> String {
    let mut random = Random::new(1);
    let mut text = "month,sales\n".to_owned();
    for month in 0..120 {
        let t = f64::from(month);
        let sales = (4.0 + 0.02 * t + 0.3 * wave(t, 12.0) + 0.05 * random.normal()).exp();
        text += &format!("{}-{:02}-01,{sales}\n", 2010 + month / 12, 1 + month % 12);
    }
    text
}

#[test]
fn growth_gets_a_log_link_lopsided_intervals_and_the_next_months() {
    let folder = Folder::new();
    folder.write("sales.csv", growing_months());

    let (printed, _) = folder.run("fit sales.csv --average false --std --out out");
    assert!(
        printed.contains("logarithm of sales") && printed.contains("a cycle of 365.2 days"),
        "{printed}"
    );

    let ahead = predicted(&folder, "out --ahead 14 --interval 0.9");
    assert_eq!(ahead.texts("month")[0], "2020-01-01");
    assert_eq!(ahead.texts("month")[13], "2021-02-01");
    let [lower, middle, upper] =
        ["lower", "prediction", "upper"].map(|column| ahead.numbers(column)[13]);
    assert_relative(
        middle,
        (4.0 + 0.02 * 133.0 + 0.3 * wave(133.0, 12.0)).exp(),
        0.05,
    );
    assert!(upper - middle > middle - lower);
    // The noise alone makes a 90% interval 2 × 1.645 × 0.05 wide in the logarithm.
    assert_within((upper / lower).ln(), 0.14, 0.26);

    // The record repeats the fit, calibration and all.
    folder.run("fit --config out/run.json --out again");
    let line = "--ahead 14 --std --interval 0.9";
    assert_eq!(
        folder.run(&format!("predict out {line}")),
        folder.run(&format!("predict again {line}"))
    );
}

#[test]
fn each_term_is_charted_as_a_factor_under_a_log_link() {
    let folder = Folder::new();
    folder.write("sales.csv", growing_months());
    folder.run("fit sales.csv --term trend --term cycle:period=365.25 --link log --out out");

    let terms = folder.table("out/terms.csv");
    let trend = terms.with("term=a trend").numbers("value");
    let cycle = terms.with("term=a cycle of 365.2 days").numbers("value");
    let highest = cycle.iter().copied().fold(0.0, f64::max);
    assert_relative(highest, 0.3_f64.exp(), 0.03);
    // The chart runs a fifth past the 119 months between the first row and the last.
    assert_relative(
        trend[trend.len() - 1] / trend[0],
        (0.02 * 119.0 * 1.2_f64).exp(),
        0.05,
    );
    assert!(
        folder
            .text("out/terms.svg")
            .contains("a cycle of 365.2 days")
    );
}

#[test]
fn hours_ahead_have_one_format_and_rows_without_a_date_are_skipped() {
    let folder = Folder::new();
    let hours = Vec::from_iter((0..23).map(|hour| format!("2024-03-10 {hour:02}:00,{hour}\n")));
    folder.write("whole.csv", format!("at,y\n{}", hours.concat()));
    folder.write("holed.csv", format!("at,y\n{},500\n", hours.concat()));

    folder.run("fit whole.csv --sigma 1 --lambda 1e-4 --out whole");
    let (_, notes) = folder.run("fit holed.csv --sigma 1 --lambda 1e-4 --out holed");

    assert!(notes.contains("skipped 1 row with no date"), "{notes}");
    let ahead = predicted(&folder, "holed --ahead 2");
    assert_eq!(
        ahead.texts("at"),
        ["2024-03-10 23:00:00", "2024-03-11 00:00:00"]
    );
    assert_eq!(ahead.0, predicted(&folder, "whole --ahead 2").0);
}

#[test]
fn five_years_of_co2_are_forecast() {
    let folder = Folder::new();
    folder.write("co2.csv", include_str!("../../../data/co2_weekly.csv"));

    let (printed, _) = folder.run("fit co2.csv --std --holdout-by last --holdout 0.117 --out out");

    assert!(
        printed.contains("trend") && printed.contains("a cycle of 365."),
        "{printed}"
    );
    let metrics = folder.table("out/metrics.csv");
    assert!(metrics.number("test_rmse") < 2.0);
    assert!(metrics.number("coverage") > 0.8);
}
