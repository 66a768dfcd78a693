//! Columns that are kept, quantiles, and explanations.

use super::{Random, assert_within, date, mean, predicted, table, text, wave};
use crate::common::{Folder, Table, assert_close};

fn with_line() -> Folder {
    let folder = Folder::new();
    folder.write(
        "rows.csv",
        table("x,y", 20, |row| [row as f64, (row as f64).sin()]),
    );
    folder.run("fit rows.csv --sigma 2 --lambda 0.1 --std --out out");
    folder
}

#[test]
fn kept_columns_are_copied_as_they_were_written() {
    let folder = with_line();
    folder.write(
        "new.csv",
        "id,day,n,std,x\n007,2024-02-29,1,=1+1,1\n12345678901234567890,2024-03-01,,NA,2.50\n",
    );

    let found = predicted(&folder, "out new.csv --keep id,day,n,std,x --std");
    assert_eq!(found.texts("id"), ["007", "12345678901234567890"]);
    assert_eq!(found.texts("day"), ["2024-02-29", "2024-03-01"]);
    assert_eq!(found.texts("n"), ["1", ""]);
    assert_eq!(found.texts("input_std"), ["'=1+1", "NA"]);
    assert_eq!(found.texts("x"), ["1", "2.50"]);

    folder.run("predict out new.csv --keep id,n -o out.jsonl");
    assert!(
        folder
            .text("out.jsonl")
            .starts_with(r#"{"id":"007","n":1,"prediction""#)
    );
    folder.refuses(
        "predict out new.csv --keep name",
        &["new.csv", "name", "--keep"],
    );
    folder.refuses("predict out new.csv --keep id -o out.npy", &["id", "CSV"]);
    folder.refuses("predict out --grid 3 --keep x", &["--keep"]);
}

#[test]
fn quantiles_are_the_limits_of_intervals() {
    let folder = with_line();

    let found = predicted(
        &folder,
        "out --grid 5 --interval 0.8 --quantile 0.1,0.5,0.9",
    );
    for (quantile, other) in [("0.1", "lower"), ("0.5", "prediction"), ("0.9", "upper")] {
        assert_close(
            &found.numbers(&format!("quantile_{quantile}")),
            &found.numbers(other),
            1e-9,
        );
    }
    for wrong in ["90", "0", "0.5,0.5"] {
        folder.refuses(
            &format!("predict out --grid 5 --quantile {wrong}"),
            &["--quantile"],
        );
    }
    folder.refuses("predict out --grid 5 --no-noise", &["--std"]);
}

#[test]
fn a_deviation_that_is_wider_than_its_interval_is_warned_of() {
    let folder = Folder::new();
    folder.write(
        "rows.csv",
        table("x,y", 30, |row| [row as f64, (0.5 * row as f64).exp()]),
    );
    folder.write("new.csv", "x\n10\n500\n");
    folder.run("fit rows.csv --link log --sigma 30 --lambda 1e-4 --std --out out");

    assert!(
        folder
            .run("predict out new.csv --std")
            .1
            .contains("in 1 row the standard deviation is wider")
    );
    assert!(
        !folder
            .run("predict out new.csv --interval 0.9")
            .1
            .contains("wider")
    );
}

/// The explanation of some rows, after a check that both of its splits add up to a `whole` column.
fn explained(folder: &Folder, arguments: &str, whole: &str) -> Table {
    let (text, _) = folder.run(&format!("predict {arguments} --explain"));
    let found = Table::parse(&text);
    for prefix in ["effect_", "term_"] {
        let mut sums = found.numbers("baseline");
        for name in text
            .lines()
            .next()
            .unwrap()
            .split(',')
            .filter(|name| name.starts_with(prefix))
        {
            sums.iter_mut()
                .zip(found.numbers(name))
                .for_each(|(sum, part)| *sum += part);
        }
        assert_close(&sums, &found.numbers(whole), 1e-8);
    }
    found
}

/// The root mean square of the differences between two lists, about their mean.
fn gap(found: Vec<f64>, expected: impl IntoIterator<Item = f64>) -> f64 {
    let gaps = Vec::from_iter(found.iter().zip(expected).map(|(a, b)| a - b));
    let middle = mean(gaps.clone());
    mean(gaps.iter().map(|gap| (gap - middle).powi(2))).sqrt()
}

#[test]
fn an_explanation_finds_the_parts_of_a_sum_and_adds_up_for_any_model() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let line = |_| {
        let [a, b, c] = [(); 3].map(|()| random.uniform());
        let y = wave(a, 1.0) + 2.0 * b + 0.05 * random.normal();
        let class = ["low", "middle", "high"][usize::from(y > 0.5) + usize::from(y > 1.5)];
        format!(
            "{a},{b},{c},{y},{},{},{class}",
            random.poisson(y.exp()),
            u8::from(y > 1.0)
        )
    };
    folder.write("rows.csv", text("a,b,c,y,count,binary,class", 150, line));
    let rows = folder.table("rows.csv");
    let fit = |arguments: &str| {
        folder.run(&format!(
            "fit rows.csv --inputs a,b,c {arguments} --out out"
        ))
    };

    fit("--target y --term gaussian:inputs=a --term gaussian:inputs=b");
    let found = explained(&folder, "out rows.csv", "prediction");
    assert_within(
        found.numbers("baseline")[0] - mean(rows.numbers("y")),
        -0.05,
        0.05,
    );
    assert_within(
        gap(
            found.numbers("effect_a"),
            rows.numbers("a").iter().map(|&a| wave(a, 1.0)),
        ),
        0.0,
        0.03,
    );
    assert_within(
        gap(
            found.numbers("effect_b"),
            rows.numbers("b").iter().map(|b| 2.0 * b),
        ),
        0.0,
        0.03,
    );
    assert_close(&found.numbers("effect_c"), &[0.0; 150], 1e-9);
    assert_close(&found.numbers("term_1"), &found.numbers("effect_b"), 1e-8);

    // The terms of an average are not shrunk to the weight of its leading member.
    folder.run("fit rows.csv --inputs a,b,c,binary --target count --out out");
    let found = explained(&folder, "out rows.csv", "prediction");
    let whole = gap(found.numbers("prediction"), found.numbers("baseline"));
    let rest = gap(found.numbers("term_rest"), [0.0; 150]);
    assert_within(rest / whole, 0.0, 0.3);

    for arguments in [
        "--target count",
        "--target count --exposure c",
        "--target y --method classical -s 50 --stream",
    ] {
        fit(arguments);
        explained(&folder, "out rows.csv", "prediction");
    }
    fit("--target binary");
    explained(&folder, "out rows.csv", "probability_1");
    fit("--target class");
    folder.write("high.csv", "a,b,c\n0.25,0.9,0.5\n");
    explained(&folder, "out high.csv", "probability_high");
}

#[test]
fn the_cycle_of_a_short_series_is_a_part_of_its_own() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let line = |row: usize| {
        let day = (row % 60) as f64;
        format!(
            "s{},{},{}",
            row / 60,
            date(row % 60),
            0.2 * day + 3.0 * wave(day, 7.0) + 0.2 * random.normal()
        )
    };
    folder.write("rows.csv", text("id,date,y", 120, line));
    folder.run("fit rows.csv --out out");

    let found = explained(&folder, "out --ahead 7", "prediction");
    assert_within(
        gap(
            found.numbers("term_cycles"),
            (0..14).map(|row| 3.0 * wave(f64::from(60 + row % 7), 7.0)),
        ),
        0.0,
        0.25,
    );
    explained(&folder, "out --ahead 7 --total", "prediction");
}
