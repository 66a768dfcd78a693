//! Which rows `--holdout-by` and `--group` set aside.
//!
//! With a tiny σ a model knows only the very rows that it was fitted on, so its predictions tell
//! which those were.

use super::text;
use crate::common::Folder;

/// For each row of `table`, whether it was held out. No target may be zero.
fn held(table: &str, flags: &str) -> Vec<bool> {
    let folder = Folder::new();
    folder.write("rows.csv", table);
    folder.run(&format!(
        "fit rows.csv --sigma 1e-3 --lambda 1e-6 --no-center {flags} --out out"
    ));

    let predictions = folder.predict("out rows.csv");
    predictions
        .into_iter()
        .map(|prediction| prediction.abs() < 1e-9)
        .collect()
}

fn count(marks: &[bool]) -> usize {
    marks.iter().filter(|&&mark| mark).count()
}

#[test]
fn the_last_rows_are_the_latest_dates_or_else_the_end_of_the_file() {
    let newest_first = text("day,y", 20, |i| format!("2020-01-{:02},{}", 20 - i, 2 + i));
    assert_eq!(
        held(&newest_first, "--holdout-by last"),
        Vec::from_iter((0..20).map(|i| i < 4))
    );

    let undated = text("x,y", 20, |i| format!("{},{}", i * 7 % 20, 2 + i));
    assert_eq!(
        held(&undated, "--holdout-by last --holdout 0.5 --stream"),
        Vec::from_iter((0..20).map(|i| i >= 10))
    );
}

#[test]
fn a_row_without_a_date_does_not_shift_which_rows_are_held_out() {
    let day = |i: usize| match i {
        0 => String::new(),
        _ => format!("2020-01-{i:02}"),
    };

    // Beside another input the row is fitted.
    let table = text("day,x,y", 20, |i| format!("{},{i},{}", day(i), 2 + i));
    assert_eq!(
        held(&table, "--holdout-by last"),
        Vec::from_iter((0..20).map(|i| i >= 16))
    );

    // In a series it is skipped.
    let series = text("site,day,y", 21, |i| {
        format!("s{},{},{}", i % 5, day(i), 2 + i)
    });
    let marks = &held(&series, "--group site")[1..];
    let without = series.replace("s0,,2\n", "");
    assert_eq!(count(marks), 4);
    assert_eq!(marks, held(&without, "--group site"));
}

#[test]
fn blocks_are_runs_of_a_series_and_squares_of_a_map() {
    let series = held(
        &text("t,y", 100, |i| format!("{i},{}", 2 + i)),
        "--holdout-by blocks",
    );
    assert_eq!(count(&series), 20);
    assert!(series.chunks(4).all(|run| count(run).is_multiple_of(4)));

    // A map of 40 by 40 is cut into squares of 4 by 4.
    let map = held(
        &text("a,b,y", 1600, |i| {
            format!("{},{},{}", i / 40, i % 40, 2 + i)
        }),
        "--holdout-by blocks",
    );
    assert_eq!(count(&map), 320);
    assert!((0..1600).all(|i| map[i] == map[i / 160 * 160 + i % 40 / 4 * 4]));
}

#[test]
fn groups_stay_together_and_their_column_is_no_input() {
    let table = text("subject,x,y", 100, |i| format!("s{},{i},{}", i % 10, 2 + i));

    let marks = held(&table, "--group subject --holdout 0.3");

    assert_eq!(count(&marks), 30);
    assert!((0..100).all(|i| marks[i] == marks[i % 10]));
    assert_ne!(
        marks,
        held(&table, "--group subject --holdout 0.3 --seed 1")
    );
}

#[test]
fn a_holdout_that_cannot_be_made_is_refused() {
    let folder = Folder::new();
    folder.write(
        "rows.csv",
        text("subject,x,y", 10, |i| format!("a,{i},{}", 2 + i)),
    );

    folder.refuses(
        "fit rows.csv --group subject",
        &["rows.csv", "none would be left"],
    );
    folder.refuses("fit rows.csv --group subjcet", &["--group", "subject"]);
    folder.refuses(
        "fit rows.csv --holdout 0.2 --test rows.csv",
        &["--holdout", "--test"],
    );
}
