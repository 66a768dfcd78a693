//! Tables as publishers lay them out. Each must give the model of the plain table, with a note.

use crate::common::{Folder, Table, assert_close};
use crate::untidy::{
    FIXED, HEADER, assert_fits_as_clean, assert_reads_as_clean, body, with_clean, with_plant,
};

const MONTHS: [&str; 12] = [
    "JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC",
];

/// A line for each of the 48 months from 2015 on, from its year, its month from 1 and a value.
fn monthly(line: impl Fn(usize, usize, f64) -> String) -> String {
    let of_month = |index: usize| {
        let value = (index * 37 % 50 + 20) as f64 / 10.0;
        line(2015 + index / 12, index % 12 + 1, value) + "\n"
    };
    (0..48).map(of_month).collect()
}

fn plain_months() -> String {
    monthly(|year, month, value| format!("{year}-{month:02}-01,{value}"))
}

#[test]
fn further_header_lines_are_passed_over_even_in_two_columns() {
    let rows = plain_months();
    let folder = with_clean(&format!("date,sales\n{rows}"));
    for header in [
        "Price,sales\nTicker,ZZZT\ndate,\n",
        "date,sales\n-,EUR thousand\n",
        "Details,Values\ndate,sales\n",
        "date,sales\nCode,ZZ99\nUnit,%\nNext release,To be announced\nNotes,\n",
    ] {
        assert_reads_as_clean(&folder, &format!("{header}{rows}"), "passed over");
    }
}

#[test]
fn years_and_quarters_among_months_are_passed_over() {
    let folder = with_clean(&format!("date,rate\n{}", plain_months()));
    let years = String::from_iter((2015..2019).map(|year| format!("{year},4.4\n")));
    let quarter = |index| format!("{} Q{},4.5\n", 2015 + index / 4, index % 4 + 1);
    let quarters = String::from_iter((0..16).map(quarter));
    let months = monthly(|year, month, value| format!("{year} {},{value}", MONTHS[month - 1]));

    for rows in [[&years, &quarters, &months], [&months, &years, &quarters]] {
        let text = format!("date,rate\n{}", rows.map(String::as_str).concat());
        assert_fits_as_clean(&folder, &text, "20 rows at other frequencies");
    }

    // A series that only changes its frequency on the way loses no row.
    folder.write(
        "t.csv",
        format!("date,rate\n2014 Q3,4\n2014 Q4,5\n{months}"),
    );
    assert!(folder.run("inspect t.csv").0.contains("50 rows"));

    // New rows each get their own result.
    folder.write("t.csv", format!("date,rate\n{years}{quarters}{months}"));
    let found = folder.predict("other t.csv");
    assert_eq!([found[1], found[8]], [found[32]; 2]);
    assert_ne!(found[0], found[1]);
}

#[test]
fn no_series_is_lost_for_having_a_frequency_of_its_own() {
    let folder = Folder::new();
    let months =
        |country| monthly(|year, month, value| format!("{country},{year}-{month:02},{value}"));
    let years =
        |country| String::from_iter((2015..2019).map(|year| format!("{country},{year},4.4\n")));
    for (rows, size) in [
        ([months("Chad"), years("Chad"), months("Peru")], "96 rows"),
        ([months("Chad"), years("Chad"), years("Peru")], "56 rows"),
    ] {
        folder.write("t.csv", format!("country,date,rate\n{}", rows.concat()));
        let (report, _) = folder.run("inspect t.csv");
        assert!(
            report.contains(size) && report.contains("2015-01-01 to 2018-12-01"),
            "{report}"
        );
    }
}

#[test]
fn marks_after_a_number_are_dropped_with_a_note() {
    let folder = with_plant();
    for mark in ["*", "#", " b", " ep", "(P)", " [note 2]"] {
        // A few cells have it, or most do.
        for is_marked in [|index| index % 9 == 4, |index| index % 9 != 4] {
            let is_marked: fn(usize) -> bool = is_marked;
            let text = body(|index, [site, temp, flow, target]| {
                let mark = if is_marked(index) { mark } else { "" };
                format!("{site},{temp}{mark},{flow},{target}{mark}")
            });
            assert_reads_as_clean(&folder, &format!("{HEADER}{text}"), "dropped the mark");
        }
    }
}

#[test]
fn punctuation_alone_is_missing_and_a_word_is_still_an_error() {
    let with_gaps = |gap: &str| {
        let rows = body(|index, [site, temp, flow, target]| {
            let flow = if index % 7 == 3 { gap } else { flow };
            format!("{site},{temp},{flow},{target}")
        });
        format!("{HEADER}{rows}")
    };
    let folder = with_clean(&with_gaps(""));
    for gap in ["---", "***", ":", ": c", "…", "[x]"] {
        assert_reads_as_clean(&folder, &with_gaps(gap), "9 cells such as");
    }
    folder.write("t.csv", with_gaps("broken"));
    folder.refuses("fit t.csv", &["line 5", "broken"]);
}

#[test]
fn a_common_answer_among_a_few_numbers_is_a_category_and_a_rare_one_is_an_error() {
    let folder = Folder::new();
    let write = |words_in_ten: usize| {
        let row = |index: usize| match index % 10 < words_in_ten {
            true => format!("some,{index}\n"),
            false => format!("{},{index}\n", index % 7),
        };
        let rows = String::from_iter((0..200).map(row));
        folder.write("t.csv", format!("years,y\n{rows}"));
    };
    for words_in_ten in [4, 5, 6] {
        write(words_in_ten);
        let shown = folder.run("inspect t.csv").0;
        assert!(shown.contains("8 levels"), "{shown}");
    }
    write(2);
    folder.refuses("fit t.csv", &["line 2", "some"]);
}

#[test]
fn a_column_that_is_empty_in_the_rows_that_decide_is_one_of_numbers() {
    let folder = Folder::new();
    let megabytes = ",3.141592653589793\n".repeat(150_000);
    folder.write("t.csv", format!("x,y\n{megabytes}1.5,1\n2.5,2\n"));
    let shown = folder.run("inspect t.csv").0;
    assert!(shown.contains("1.5 to 2.5"), "{shown}");
}

#[test]
fn an_upper_limit_is_half_of_it_and_a_lower_limit_is_itself() {
    let with_ends = |low: &str, high: &str| {
        let rows = monthly(|year, month, value| {
            let cell = match value {
                ..3.0 => low.to_owned(),
                6.0.. => high.to_owned(),
                _ => value.to_string(),
            };
            format!("{year}-{month:02}-01,{cell}")
        });
        format!("date,searches\n{rows}")
    };
    let folder = with_clean(&with_ends("1.5", "6"));
    for (low, high) in [("<3", ">6"), ("< 3", "6+"), ("≤3", ">=6")] {
        assert_fits_as_clean(&folder, &with_ends(low, high), "half the limit");
    }
}

#[test]
fn aligned_columns_may_have_units_marks_and_remarks() {
    let rows = monthly(|year, month, value| format!("{year},{month},{value}"));
    let folder = with_clean(&format!("yyyy,mm,tmax\n{rows}"));
    let rows = monthly(|year, month, value| {
        let end = if year == 2018 && month > 8 {
            "*  Provisional"
        } else {
            ""
        };
        format!("{year:7}{month:4}{value:7.1}{end}")
    });
    let text = format!("A station\n   yyyy  mm   tmax\n              degC\n{rows}");
    assert_reads_as_clean(&folder, &text, "Provisional");
}

#[test]
fn labels_that_are_written_once_for_a_group_are_filled_down() {
    let labelled = |step: usize| {
        let rows = body(|index, [_, rest @ ..]| {
            let site = if index % step == 0 {
                ["north", "south", "east"][index / 20]
            } else {
                ""
            };
            format!("{site},{}", rest.join(","))
        });
        format!("{HEADER}{rows}")
    };
    let folder = with_clean(&labelled(1));
    assert_fits_as_clean(&folder, &labelled(20), "above");

    // New rows are filled down if the fitted ones were, however few they are, and not otherwise.
    folder.write("new.csv", "site,temp,flow\nsouth,20,3\n,20,3\n");
    let [filled, plain] =
        ["other", "clean"].map(|model| folder.predict(&format!("{model} new.csv")));
    assert!(filled[0] == filled[1] && plain[0] != plain[1]);

    let (report, _) = folder.run("inspect other.txt --keep-layout");
    let site = report.lines().find(|line| line.contains("site")).unwrap();
    assert!(site.contains(" 57 "), "{report}");
}

#[test]
fn gaps_that_mark_no_groups_stay_missing() {
    let folder = Folder::new();
    for (labels, has_calendar, is_filled) in [
        (["a", "b", "c"], false, true),
        (["a", "b", "a"], false, false),
        (["New Year", "Easter", "Harvest"], true, false),
    ] {
        let rows = monthly(|year, month, value| {
            let label = match (year, month) {
                (2015, 1) => labels[0],
                (2015, 8) => labels[1],
                (2017, 3) => labels[2],
                _ => "",
            };
            let year = if has_calendar { year } else { 2015 };
            format!("{label},{year}-{month:02}-01,{value}")
        });
        folder.write("t.csv", format!("label,date,y\n{rows}"));
        assert_eq!(
            folder.run("inspect t.csv").0.contains("as above"),
            is_filled,
            "{labels:?}"
        );
    }
}

#[test]
fn a_letter_beside_a_currency_is_no_flag_and_a_year_is_never_halved() {
    let folder = Folder::new();
    folder.write("t.csv", "price,y\n£1.24,1\n£2.50,2\n85 p,3\n£3.10,4\n");
    folder.refuses("fit t.csv", &["£1.24", "85 p"]);
    folder.write("t.csv", "built,y\n<1900,<1\n1950,0\n1984,<1\n2003,2\n");
    let (report, _) = folder.run("inspect t.csv");
    assert!(
        report.contains("1900 to 2003") && report.contains("0 to 2"),
        "{report}"
    );
}

#[test]
fn a_new_row_that_lacks_its_first_cell_is_no_header() {
    let folder = Folder::new();
    let row = |year, month: usize, value| format!("{year},{},{value}", MONTHS[month - 1].repeat(2));
    folder.write("t.csv", format!("year,kind,y\n{}", monthly(row)));
    folder.run(&format!("fit t.csv {FIXED} --out out"));
    folder.write("new.csv", "year,kind\n,MARMAR\n2015,JANJAN\n2016,FEBFEB\n");
    assert_eq!(folder.predict("out new.csv").len(), 3);
}

/// A wide table of three countries and eight years with one gap, and the same as a row for each.
fn wide_and_long() -> (String, String) {
    let years = 2010..2018;
    let mut wide = String::from_iter(years.clone().map(|year| format!(",{year}")));
    wide.insert_str(0, "country");
    let mut long = "country,year,value\n".to_owned();
    for (index, country) in ["Chad", "Peru", "Fiji"].into_iter().enumerate() {
        wide += &format!("\n{country}");
        for year in years.clone() {
            let value = match (index, year) {
                (1, 2012) => String::new(),
                _ => format!("{}.5", 10 * index + year % 7),
            };
            wide += &format!(",{value}");
            long += &format!("{country},{year},{value}\n");
        }
    }
    (wide + "\n", long)
}

#[test]
fn years_across_the_columns_are_a_series_for_each_row() {
    let (wide, long) = wide_and_long();
    let folder = with_clean(&long);
    assert_reads_as_clean(&folder, &wide, "run across");

    let ahead = |model: &str| Table::parse(&folder.run(&format!("predict {model} --ahead 1")).0);
    assert_eq!(ahead("other").numbers("year"), [2018.0; 3]);
    assert_close(
        &ahead("other").numbers("prediction"),
        &ahead("clean").numbers("prediction"),
        1e-9,
    );
}

#[test]
fn years_in_a_header_may_have_marks() {
    let (wide, long) = wide_and_long();
    let folder = with_clean(&long);
    for marked in ["2017*", "2017 (p)", "2017 [YR2017]"] {
        assert_reads_as_clean(&folder, &wide.replace("2017", marked), "run across");
    }
}

#[test]
fn years_may_have_headings_above_them_and_unnamed_labels_beside_them() {
    let (wide, long) = wide_and_long();
    let folder = with_clean(&long.replace("country", "series"));
    let unnamed = wide.replace("country", "");
    assert_reads_as_clean(&folder, &unnamed, "run across");
    let headed = format!("Place,Output,,,,,,,\n{}", wide.replace("country", "series"));
    assert_reads_as_clean(&folder, &headed, "run across");

    // Without labels, only a single row is a series.
    let bare = |line: &str| line.split_once(',').unwrap().1.to_owned() + "\n";
    for (lines, size) in [(4, "3 rows, 8 columns"), (2, "8 rows, 2 columns")] {
        folder.write(
            "t.csv",
            String::from_iter(wide.lines().take(lines).map(bare)),
        );
        assert!(folder.run("inspect t.csv").0.contains(size), "{size}");
    }
}

#[test]
fn dates_may_run_across_and_new_rows_may_have_few_of_them() {
    let (wide, long) = wide_and_long();
    let as_months = |text: String| {
        let as_month = |text: String, month| {
            text.replace(&format!("201{}", month - 1), &format!("2021-0{month}"))
        };
        (1..=8).fold(text, as_month)
    };
    let folder = with_clean(&as_months(long).replace("year", "date"));
    assert_reads_as_clean(&folder, &as_months(wide), "run across");

    folder.write("wide.csv", "country,2021-09,2021-10\nPeru,,\n");
    folder.write("long.csv", "country,date\nPeru,2021-09\nPeru,2021-10\n");
    assert_eq!(
        folder.predict("other wide.csv"),
        folder.predict("other long.csv")
    );
}

#[test]
fn a_table_stays_wide_for_a_flag_for_a_year_as_target_and_for_an_earlier_record() {
    let folder = Folder::new();
    folder.write("t.csv", wide_and_long().0);
    folder.write(
        "v2.json",
        r#"{"format_version": 2, "data": ["t.csv"], "run": {}}"#,
    );
    for arguments in [
        "t.csv --keep-layout",
        "t.csv --target 2017",
        "--config v2.json",
    ] {
        let (report, _) = folder.run(&format!("fit {arguments} {FIXED} --out wide"));
        assert!(report.starts_with("3 rows. Target: 2017."), "{report}");
        assert_eq!(folder.predict("wide t.csv").len(), 3);
    }
}
