//! Dates are on the table's own clock, and forecasts follow its own calendar.

use super::{Random, assert_within, date, predicted, text, wave};
use crate::common::{Folder, assert_close};

const GIVEN: &str = "--sigma 30 --lambda 0.1";

/// The next so many dates after a series at these `dates`.
fn dates_ahead(dates: &[String], count: usize) -> Vec<String> {
    let folder = Folder::new();
    let line = |row: usize| format!("{},{}", dates[row], 2 + row % 5);
    folder.write("rows.csv", text("date,y", dates.len(), line));
    folder.run(&format!("fit rows.csv {GIVEN} --out model"));

    let ahead = predicted(&folder, &format!("model --ahead {count}"));
    ahead.texts("date").into_iter().map(String::from).collect()
}

#[test]
fn a_forecast_keeps_to_the_days_and_hours_of_the_table() {
    // The first day is a Monday, so these end on Friday 12 March.
    let working_days = (0..68).filter(|day| day % 7 < 5).map(date);
    assert_eq!(
        dates_ahead(&Vec::from_iter(working_days), 2),
        ["2021-03-15", "2021-03-16"]
    );

    let hours =
        (0..20).flat_map(|day| (9..17).map(move |hour| format!("{} {hour:02}:00", date(day))));
    let next = dates_ahead(&Vec::from_iter(hours), 9);
    assert_eq!(next[0], "2021-01-24 09:00:00");
    assert_eq!(next[7..], ["2021-01-24 16:00:00", "2021-01-25 09:00:00"]);

    let paydays = (1..=12).flat_map(|month| [1, 15].map(|day| format!("2021-{month:02}-{day:02}")));
    assert_eq!(
        dates_ahead(&Vec::from_iter(paydays), 4),
        ["2022-01-01", "2022-01-15", "2022-02-01", "2022-02-15"]
    );
}

#[test]
fn months_go_on_at_local_midnight_with_the_last_offset() {
    let month = |index: usize| {
        let offset = if (3..10).contains(&(index % 12)) {
            2
        } else {
            1
        };
        format!(
            "{}-{:02}-01 00:00:00+0{offset}:00",
            2019 + index / 12,
            index % 12 + 1
        )
    };

    assert_eq!(
        dates_ahead(&Vec::from_iter((0..27).map(month)), 2),
        ["2021-04-01 00:00:00+01:00", "2021-05-01 00:00:00+01:00"]
    );
}

#[test]
fn a_daily_cycle_follows_the_clock_when_its_offset_changes() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let truth = |hour: usize| 20.0 * wave(hour as f64, 24.0) + 8.0 * wave(hour as f64, 8.0);
    let local = |hour: usize| format!("{}T{:02}:00:00", date(hour / 24), hour % 24);
    let offset = |hour: usize| if hour < 400 { "-08:00" } else { "-07:00" };
    let line = |hour| {
        format!(
            "{}{},{}",
            local(hour),
            offset(hour),
            truth(hour) + random.normal()
        )
    };
    folder.write("rows.csv", text("date,y", 480, line));

    folder.write(
        "zoned.csv",
        text("date", 24, |hour| local(480 + hour) + "-07:00"),
    );
    folder.write("naive.csv", text("date", 24, |hour| local(480 + hour)));
    folder.write("utc.csv", text("date", 24, |hour| local(487 + hour) + "Z"));
    folder.run("fit rows.csv --out model");

    let (report, _) = folder.run("inspect rows.csv");
    assert!(report.contains(" to 2021-01-23 23:00:00"), "{report}");

    let zoned = folder.predict("model zoned.csv");
    let squares = zoned
        .iter()
        .enumerate()
        .map(|(hour, own)| (own - truth(hour)).powi(2));
    assert_within((squares.sum::<f64>() / 24.0).sqrt(), 0.0, 0.5);

    assert_close(&folder.predict("model utc.csv"), &zoned, 1e-6);
    assert_close(&folder.predict("model naive.csv"), &zoned, 1e-6);
    let (_, notes) = folder.run("predict model naive.csv");
    assert!(notes.contains("has no time zone"), "{notes}");
}
