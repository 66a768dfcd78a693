//! Files as people keep them. Each must give the model of the clean file, or say what is in doubt.

use crate::common::{Folder, assert_close, lines, surface};
use chrono::{Datelike, Days, Months, NaiveDate};

pub const FIXED: &str = "--sigma 1 --standardize --lambda 0.1";
const SITES: [&str; 3] = ["north", "Zürich", "New Town"];
const ROWS: usize = 60;

/// The cells of the clean table: a site, two numbers and the target.
fn rows() -> Vec<[String; 4]> {
    let cells = |(index, [a, b, y]): (usize, [f64; 3])| {
        let site = SITES[index % 3].to_owned();
        let y = y + (index % 3) as f64;
        [
            site,
            format!("{:.1}", 20.0 + a),
            format!("{:.2}", 3.0 + b),
            format!("{y:.2}"),
        ]
    };
    surface(ROWS, 1)
        .into_iter()
        .enumerate()
        .map(cells)
        .collect()
}

/// The clean rows, each as `line` writes it.
pub fn body(line: impl Fn(usize, &[String; 4]) -> String) -> String {
    let rows = rows();
    let lines = rows
        .iter()
        .enumerate()
        .map(|(index, row)| line(index, row) + "\n");
    lines.collect()
}

fn plain_body() -> String {
    body(|_, row| row.join(","))
}

pub const HEADER: &str = "site,temp,flow,yield\n";

/// A folder with the table `clean.csv` and its model `clean`.
pub fn with_clean(table: &str) -> Folder {
    let folder = Folder::new();
    folder.write("clean.csv", table);
    folder.run(&format!("fit clean.csv {FIXED} --out clean"));
    folder
}

pub fn with_plant() -> Folder {
    with_clean(&format!("{HEADER}{}", plain_body()))
}

/// Checks that a fit on `text` gives the clean model, with `note` among its notes.
#[track_caller]
pub fn assert_fits_as_clean(folder: &Folder, text: &str, note: &str) {
    folder.write("other.txt", text);
    let (_, notes) = folder.run(&format!("fit other.txt {FIXED} --out other"));
    assert!(notes.contains(note), "no {note:?} in {notes}");
    let expected = folder.predict("clean clean.csv");
    assert_close(&folder.predict("other clean.csv"), &expected, 1e-9);

    // Its record must read the file in the same way.
    folder.run("fit --config other/run.json --out again");
    assert_close(&folder.predict("again clean.csv"), &expected, 1e-9);
}

/// The same, and that the clean model makes the same predictions for `text`.
#[track_caller]
pub fn assert_reads_as_clean(folder: &Folder, text: &str, note: &str) {
    assert_fits_as_clean(folder, text, note);
    let expected = folder.predict("clean clean.csv");
    assert_close(&folder.predict("clean other.txt"), &expected, 1e-9);
}

fn sum(rows: &[[String; 4]], column: usize) -> f64 {
    rows.iter()
        .map(|row| row[column].parse::<f64>().unwrap())
        .sum()
}

fn sums(rows: &[[String; 4]], divisor: f64) -> String {
    let cells = [1, 2, 3].map(|column| format!("{:.2}", sum(rows, column) / divisor));
    cells.join(",")
}

#[test]
fn spellings_of_a_category_are_one_unless_kept_apart() {
    let folder = with_plant();
    let spellings = ["NORTH", "Zu\u{308}rich", "new  town"];
    let mixed = body(|index, [site, rest @ ..]| {
        let site = if index < 12 {
            spellings[index % 3]
        } else {
            site
        };
        format!("{site},{}", rest.join(","))
    });
    assert_reads_as_clean(&folder, &format!("{HEADER}{mixed}"), "--exact-categories");
    for (flag, levels) in [("", "3 levels"), ("--exact-categories", "6 levels")] {
        let (report, _) = folder.run(&format!("inspect other.txt {flag}"));
        assert!(report.contains(levels), "{report}");
    }

    folder.run(&format!(
        "fit other.txt {FIXED} --exact-categories --out apart"
    ));
    folder.write(
        "new.csv",
        "site,temp,flow\nnorth,20,3\nNORTH,20,3\nNorth,20,3\nOslo,20,3\n",
    );
    let apart = folder.predict("apart new.csv");
    assert!(apart[0] != apart[1] && apart[1] != apart[2] && apart[2] == apart[3]);

    let (_, notes) = folder.run("predict clean new.csv");
    assert!(
        notes
            .contains("\"site\" has 1 cell with a category that the model does not have: \"Oslo\"")
    );
}

#[test]
fn one_letter_codes_and_bands_are_categories_of_their_own() {
    let folder = Folder::new();
    let table = lines(
        "code,share,sleep,season,y",
        &surface(ROWS, 1),
        |index, [.., y]| {
            let share = ["0%", "0%", "0%", "1 - 10%", "11%+"][index % 5];
            let sleep = match index {
                0 | 1 => "4 or less hours".to_owned(),
                _ => format!("{} hours", 5 + index % 4),
            };
            let season = format!("200{}-0{}", index % 6, index % 6 + 1);
            format!("{},{share},{sleep},{season},{y}", ["a", "A"][index % 2])
        },
    );
    folder.write("t.csv", table);

    let (report, _) = folder.run("inspect t.csv");
    assert!(report.contains("2 levels: A, a"), "{report}");
    assert!(report.contains("3 levels: 0%, 1 - 10%, 11%+"), "{report}");
    assert!(
        report.contains("as categories: code, share, sleep, season"),
        "{report}"
    );
    assert!(!report.contains("one category"), "{report}");
}

#[test]
fn lines_around_the_header_are_passed_over() {
    let folder = with_plant();
    for (top, note) in [
        ("site,temp,flow,yield\n,degC,L/min,%\n", "units"),
        ("site,temp,flow,yield\n-,[°C],1,(kg)\n", "units"),
        (
            "site,temp,flow,yield\nWhere?,How warm?,How fast?,How much?\n",
            "descriptions",
        ),
        (
            "Place,Inputs,,Output\nsite,temp,flow,yield\n",
            "1 title line",
        ),
        ("In,In,In,Out\nsite,temp,flow,yield\n", "1 title line"),
        ("site,Inputs,,yield\n,temp,flow,\n", "1 title line"),
        (
            ",Report,,\nOperator:,Kim,,\nRun:,7,,\n,,,\nsite,temp,flow,yield\n",
            "3 title lines",
        ),
        ("site,temp,flow,yield\n,-,-,-\n", "units"),
        ("site,temp,flow,yield\n(1),(2),(3),(4)\n", "descriptions"),
        ("site,temp,flow,yield\nA,1,2,3\n", "descriptions"),
        (
            "Probe,Slit,Speed,Gain\nUV,2,600,1\n\nsite,temp,flow,yield\n",
            "2 title lines",
        ),
        ("#site,temp,flow,yield\n#-,degC,L/min,pct\n", "units"),
    ] {
        assert_reads_as_clean(&folder, &format!("{top}{}", plain_body()), note);
    }

    // This first row only looks like a count of the columns.
    let multiples = (1..=20).map(|n| format!("{n},{},{}\n", 2 * n, 3 * n));
    folder.write("t.csv", format!("a,b,y\n{}", String::from_iter(multiples)));
    assert!(folder.run("inspect t.csv").0.contains("20 rows"));

    let spaced = body(|_, row| row.clone().map(|cell| cell.replace(' ', "")).join("  "));
    let top = "site  temp  flow  yield\n-  degC  L/min  pct\n";
    assert_reads_as_clean(&folder, &format!("{top}{spaced}"), "units");
}

#[test]
fn a_name_that_two_groups_share_gets_its_group() {
    let folder = Folder::new();
    folder.write(
        "t.csv",
        format!(",Air,,Soil\nsite,mean,sd,mean\n{}", plain_body()),
    );
    let (said, _) = folder.run(&format!("fit t.csv {FIXED}"));
    assert!(
        said.contains("Target: Soil mean. Inputs: site, Air mean, sd."),
        "{said}"
    );
}

#[test]
fn a_header_may_have_an_index_under_it_and_a_name_like_a_number() {
    let folder = Folder::new();
    for (top, columns) in [
        (
            ",,a,a\n,,min,max\nsite,temp,,\n",
            "Target: max. Inputs: site, temp, min.",
        ),
        (
            ",a,a,y\n,mean,max,mean\nsite,,,\n",
            "Target: y mean. Inputs: site, a mean, max.",
        ),
        (
            ",,a,y\n,,mean,median\nsite,temp,,\n",
            "Target: y. Inputs: site, temp, a.",
        ),
        ("site,inf,flow,y\n", "Target: y. Inputs: site, inf, flow."),
    ] {
        folder.write("t.csv", format!("{top}{}", plain_body()));
        let (said, _) = folder.run(&format!("fit t.csv {FIXED}"));
        assert!(said.contains(&format!("60 rows. {columns}")), "{said}");
    }
}

#[test]
fn totals_and_notes_under_the_table_are_passed_over() {
    let folder = with_plant();
    let total = sums(&rows(), 1.0);
    let mean = sums(&rows(), ROWS as f64);
    for (bottom, note) in [
        (
            format!("Total,{total}\n"),
            "1 row of totals (\"Total\" in line 62)",
        ),
        ("TOTAL:,,,9999\n".to_owned(), "1 row of totals"),
        (
            format!("count,60,60,60\nmean,{mean}\n25%,19,2,10\nSEM,1,1,1\n"),
            "4 rows of totals",
        ),
        (format!(",{total}\n"), "1 row of totals"),
        (format!("Yhteensä,{total}\n"), "1 row of totals"),
        (
            format!("Average,{mean}\nSD,1.1,1.2,1.3\n"),
            "2 rows of totals",
        ),
        (
            format!("----,----,----,----\nSum,{total}\n"),
            "1 line of text",
        ),
        (
            "\nSource: the log, 2024\n* provisional,,,\n(60 rows)\n".to_owned(),
            "3 lines of text",
        ),
        (
            ",,,\nmeasure,value,,\nrmse,0.3,,\n".to_owned(),
            "2 lines of text",
        ),
    ] {
        assert_reads_as_clean(&folder, &format!("{HEADER}{}{bottom}", plain_body()), note);
    }

    folder.write(
        "kept.csv",
        format!("{HEADER}{}Total,{total}\n", plain_body()),
    );
    let (said, _) = folder.run(&format!("fit kept.csv {FIXED} --keep-totals"));
    assert!(said.contains("61 rows"), "{said}");
}

#[test]
fn statistics_under_the_table_need_no_known_label() {
    let folder = with_plant();
    let rows = rows();
    let mean = sums(&rows, ROWS as f64);
    let deviation = |column: usize| {
        let mean = sum(&rows, column) / ROWS as f64;
        let square = |row: &[String; 4]| (row[column].parse::<f64>().unwrap() - mean).powi(2);
        let variance = rows.iter().map(square).sum::<f64>() / (ROWS - 1) as f64;
        format!("{:.3}", variance.sqrt())
    };
    let deviations = [1, 2, 3].map(deviation).join(",");

    for (bottom, note) in [
        (format!("Keskiarvo,{mean}\n"), "1 row of totals"),
        (format!(",,,\n,{mean}\n,{deviations}\n"), "2 rows of totals"),
        (
            format!("Mean,{mean}\nSt. Dev.,{deviations}\n95% CI,1,2,3\n"),
            "3 rows of totals",
        ),
        (
            format!("Promedio,{mean}\nSource: the log\n"),
            "1 line of text",
        ),
    ] {
        assert_reads_as_clean(&folder, &format!("{HEADER}{}{bottom}", plain_body()), note);
    }

    // A row of a known site is no summary, whatever its numbers.
    folder.write("t.csv", format!("{HEADER}{}north,{mean}\n", plain_body()));
    assert_eq!(folder.predict("clean t.csv").len(), ROWS + 1);
}

#[test]
fn totals_with_no_known_label_are_found_by_adding_up() {
    let folder = with_plant();
    let rows = rows();
    let total = sums(&rows, 1.0);
    let groups = |write: &dyn Fn(usize, String, String) -> String| {
        let group = |(index, rows): (usize, &[[String; 4]])| {
            let lines = rows.iter().map(|row| row.join(",") + "\n");
            write(index, lines.collect(), sums(rows, 1.0))
        };
        String::from_iter(rows.chunks(20).enumerate().map(group))
    };
    let below = groups(&|index, lines, sum| format!("{lines}{index} Ergebnis,{sum}\n"));
    let above = groups(&|index, lines, sum| format!("Region {index},{sum}\n{lines}"));

    for (text, note) in [
        (
            format!("World,{total}\n{}", plain_body()),
            "1 row of totals",
        ),
        (
            format!("{below}Gesamtergebnis,{total}\n"),
            "4 rows of totals",
        ),
        (format!("World,{total}\n{below}"), "4 rows of totals"),
        (format!("World,{total}\n{above}"), "4 rows of totals"),
    ] {
        assert_fits_as_clean(&folder, &format!("{HEADER}{text}"), note);
    }
}

#[test]
fn the_end_of_a_file_of_megabytes_is_read_as_that_of_a_short_one() {
    const COPIES: usize = 2000;
    let folder = Folder::new();
    let table = format!("{HEADER}{}", plain_body().repeat(COPIES));
    let total = sums(&rows(), 1.0 / COPIES as f64);
    let mean = sums(&rows(), ROWS as f64);
    let half = sums(&rows(), 2.0 / COPIES as f64);

    for (bottom, rows, note) in [
        (format!(",{total}\n"), "120,000", "1 row of totals"),
        (format!("Yhteensä,{total}\n"), "120,000", "in line 120002"),
        (
            format!("Average,{mean}\nSD,1,1,1\n"),
            "120,000",
            "2 rows of totals",
        ),
        (
            ",,,\nmeasure,value,,\nrmse,0.3,,\n".to_owned(),
            "120,000",
            "2 lines of text",
        ),
        // These are rows: one is large and no sum, and the other is of South Dakota.
        (format!("north,{half}\n"), "120,001", ""),
        ("SD,20,3,1\n".to_owned(), "120,001", ""),
    ] {
        let text = format!("\u{feff}{table}{bottom}");
        let utf16 = Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
        for bytes in [text.as_bytes(), &utf16] {
            folder.write("t.csv", bytes);
            let (report, notes) = folder.run("inspect t.csv");
            let said = report + &notes;
            assert!(said.contains(&format!("{rows} rows")), "{bottom}: {said}");
            assert!(said.contains(note), "{bottom}: {said}");
        }
    }
}

#[test]
fn lines_among_the_rows_are_passed_over_and_keep_their_place_in_predictions() {
    let folder = with_plant();
    let rows = rows();
    let after_groups = |between: &dyn Fn(usize) -> String| {
        let text = body(|index, row| match index % 20 {
            19 => format!("{}\n{}", row.join(","), between(index)),
            _ => row.join(","),
        });
        format!("{HEADER}{text}")
    };

    let heading = after_groups(&|index| format!("Block {index}"));
    assert_fits_as_clean(&folder, &heading, "3 lines of text");
    let joined = after_groups(&|_| HEADER.trim().to_owned());
    assert_fits_as_clean(&folder, &joined, "3 repeats of the header");
    let bare = after_groups(&|index| format!(",{}", sums(&rows[index - 19..=index], 1.0)));
    assert_fits_as_clean(&folder, &bare, "3 rows of totals");
    let subtotals = after_groups(&|index| {
        format!(
            "Block {index} total,{}",
            sums(&rows[index - 19..=index], 1.0)
        )
    });
    assert_fits_as_clean(&folder, &subtotals, "3 rows of totals");

    let predictions = folder.predict("clean other.txt");
    assert_eq!(predictions.len(), ROWS + 2);
    assert_eq!(
        predictions[21..41],
        folder.predict("clean clean.csv")[20..40]
    );
}

#[test]
fn a_category_named_like_a_total_is_kept_and_a_damaged_row_is_reported() {
    let folder = Folder::new();
    for label in ["Total", "Average", "Total loss", "SD"] {
        folder.write(
            "t.csv",
            format!("{HEADER}{}", plain_body().replace("New Town", label)),
        );
        let (said, _) = folder.run(&format!("fit t.csv {FIXED} --out out"));
        assert!(said.contains("60 rows"), "{label}: {said}");

        folder.write("new.csv", format!("site,temp,flow\n{label},20,3\n"));
        assert_eq!(folder.predict("out new.csv").len(), 1);
    }

    // Years all lie within a thousandth of their mean, and a cell may not apply to one category.
    let years = lines("grade,year,left,y", &surface(ROWS, 1), |index, [a, ..]| {
        let (grade, left) = [("Average", "1"), ("Total", ""), ("Good", "2")][index % 3];
        format!("{grade},{},{left},{}", 2012 + index / 15, a > 0.0)
    });
    folder.write("t.csv", years);
    assert!(
        folder
            .run(&format!("fit t.csv {FIXED}"))
            .0
            .contains("60 rows")
    );

    // Each row of a column that doubles is about the sum of those above it.
    let doubling = (0..20).map(|power| format!("{},{}\n", 1 << power, 3 << power));
    folder.write("t.csv", format!("size,y\n{}", String::from_iter(doubling)));
    assert!(
        folder
            .run(&format!("fit t.csv {FIXED}"))
            .0
            .contains("20 rows")
    );

    for damaged in [
        "north;20;3;11",
        "north,20",
        "north,20,oops,11",
        "north,20,3,11,5",
    ] {
        folder.write("t.csv", format!("{HEADER}{}\n{damaged}\n", plain_body()));
        folder.refuses("fit t.csv", &["line 63"]);
    }
}

#[test]
fn no_scenario_loses_its_prediction() {
    let folder = with_plant();
    for scenarios in [
        "Base,20,3\nLow,19,2\nHigh,21,4\nMin,18,1\nMax,22,5\n",
        "Ann,19,2\nMax,20,3\nEve,21,4\nBob,20,3\nMin,20,\n",
        "a,20,1\na,20,1\na,20,1\na,20,1\na,20,4\n",
    ] {
        folder.write("new.csv", format!("site,temp,flow\n{scenarios}"));
        let (predictions, notes) = folder.run("predict clean new.csv");
        assert_eq!(predictions.lines().count(), 6);
        assert!(!notes.contains("passed over"), "{notes}");
    }

    folder.write(
        "new.csv",
        "site,temp,flow\nAnn,n.a.,n.d.\nBob,20,3\nEve,21,4\n",
    );
    folder.refuses("predict clean new.csv", &["line 2", "--na"]);
}

#[test]
fn labels_that_are_written_once_for_a_run_get_a_note() {
    let folder = Folder::new();
    for (step, has_note) in [(10, true), (1, false)] {
        let text = body(|index, [site, rest @ ..]| {
            let site = if index % step == 0 { site } else { "" };
            format!("{site},{}", rest.join(","))
        });
        folder.write("t.csv", format!("{HEADER}{text}"));
        let (_, notes) = folder.run(&format!("fit t.csv {FIXED}"));
        assert_eq!(notes.contains("\"as above\""), has_note, "{notes}");
    }
}

#[test]
fn cells_beside_the_table_are_passed_over() {
    let folder = with_plant();
    for (header_end, note_end, plain_end) in [
        (",,,", ",,mean,58.1", ",,,"),
        (",,measure,value", ",,mean,58.1", ",,,"),
        (",,Tax rate,0.2", ",,mean,58.1", ",,,"),
        (",", ",check this", ","),
        ("", ",,check this", ""),
    ] {
        let end = |index| if index == 2 { note_end } else { plain_end };
        let text = body(|index, row| row.join(",") + end(index));
        let text = format!("{}{header_end}\n{text}", HEADER.trim());
        assert_reads_as_clean(&folder, &text, "the cells beside 1 row");
    }

    let remarks = body(|index, row| row.join(",") + if index < 2 { ",1.5" } else { "," });
    folder.write("t.csv", format!("site,temp,flow,yield,check\n{remarks}"));
    folder.refuses("fit t.csv", &["\"check\"", "only 2 of 60 rows", "--target"]);
}

#[test]
fn a_unit_after_the_numbers_is_taken_off_and_another_is_refused() {
    let folder = with_plant();
    let in_units = |unit: &dyn Fn(usize) -> &'static str| {
        let text = body(|index, [site, temp, flow, y]| {
            format!("{site},{temp}{},{flow} L/min,{y}kg", unit(index))
        });
        format!("{HEADER}{text}")
    };
    assert_reads_as_clean(
        &folder,
        &in_units(&|_| " °C"),
        "temp in °C, flow in L/min, yield in kg",
    );

    folder.write("t.csv", in_units(&|_| " F"));
    folder.refuses(
        "predict other t.csv",
        &["line 2", "\"temp\"", "\"F\"", "\"°C\""],
    );
    folder.write(
        "t.csv",
        in_units(&|index| if index == 5 { " F" } else { " C" }),
    );
    folder.refuses("fit t.csv", &["line 7", "Convert"]);
}

/// A table of a wave over some dates, each written by `write`.
fn dated(dates: &[NaiveDate], write: impl Fn(NaiveDate) -> String) -> String {
    let line = |date: &NaiveDate| {
        let y = (f64::from(date.to_epoch_days()) / 200.0).sin();
        format!("{},{y:.3}\n", write(*date))
    };
    format!("when,y\n{}", String::from_iter(dates.iter().map(line)))
}

/// A date in a pattern, in which Y and y are the year, m and b the month, and d the day.
fn spelled(date: NaiveDate, pattern: &str) -> String {
    let part = |letter: char| match letter {
        'Y' => date.year().to_string(),
        'y' => format!("{:02}", date.year() % 100),
        'm' => format!("{:02}", date.month()),
        'b' => "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * date.month0() as usize..][..3].to_owned(),
        'd' => format!("{:02}", date.day()),
        other => other.to_string(),
    };
    pattern.chars().map(part).collect()
}

#[track_caller]
fn assert_dates_read(dates: &[NaiveDate], patterns: &[&str]) {
    let folder = with_clean(&dated(dates, |date| date.to_string()));
    let (first, last) = (dates.iter().min().unwrap(), dates.iter().max().unwrap());
    let note = format!("read \"when\" as dates from {first} to {last}");
    for pattern in patterns {
        assert_reads_as_clean(&folder, &dated(dates, |date| spelled(date, pattern)), &note);
    }
}

fn days_from(year: i32, step: u64) -> Vec<NaiveDate> {
    let start = NaiveDate::from_ymd_opt(year, 1, 1).unwrap();
    (0..80)
        .map(|index| start + Days::new(step * index))
        .collect()
}

#[test]
fn days_are_read_in_any_order_of_their_parts_and_of_the_rows() {
    let mut dates = days_from(2021, 9);
    let patterns = [
        "y-m-d", "y/m/d", "d-m-y", "d.m.y", "m/d/y", "Ymd", "dbY", "d-b-y",
    ];
    assert_dates_read(&dates, &patterns);

    dates.sort_by_key(|date| date.to_epoch_days() * 7919 % 101);
    assert_dates_read(&dates, &["y-m-d", "d-m-y"]);
    // Sorted as text, these are in order if the year is taken to come first.
    dates.sort_by_key(|date| spelled(*date, "d-m-y"));
    assert_dates_read(&dates, &["d-m-y"]);
}

#[test]
fn months_are_dates_and_days_without_a_year_are_not() {
    let start = NaiveDate::from_ymd_opt(1997, 1, 1).unwrap();
    let months = Vec::from_iter((0..80).map(|index| start + Months::new(index)));
    assert_dates_read(&months, &["b-y", "y-b", "m/y", "m.Y", "Ym", "YMm", "y-m-d"]);

    let folder = Folder::new();
    folder.write(
        "t.csv",
        dated(&days_from(2021, 2), |date| spelled(date, "b-d")),
    );
    folder.refuses("fit t.csv", &["no column left"]);
}

#[test]
fn two_digits_get_a_sensible_century_and_doubt_gets_a_question() {
    let births = days_from(1950, 200);
    assert_dates_read(&births, &["m/d/y"]);

    let folder = Folder::new();
    folder.write("t.csv", dated(&births, |date| spelled(date, "m/d/y")));
    let (_, notes) = folder.run(&format!("fit t.csv {FIXED} --earliest-year 2000"));
    assert!(notes.contains("from 2050-01-01"), "{notes}");

    folder.write("t.csv", "when,y\n21-03-15,1\n21-03-16,2\n21-03-17,4\n");
    folder.refuses(
        "fit t.csv",
        &["\"21-03-15\"", "--date-order dmy, mdy or ymd"],
    );
    let (_, notes) = folder.run(&format!("fit t.csv {FIXED} --date-order ymd"));
    assert!(notes.contains("from 2021-03-15 to 2021-03-17"), "{notes}");
}

#[test]
fn digits_stay_a_number_for_a_flag_and_for_a_record_of_version_1() {
    let folder = Folder::new();
    folder.write(
        "t.csv",
        dated(&days_from(2021, 9), |date| spelled(date, "Ymd")),
    );
    let (_, notes) = folder.run("fit t.csv --sigma 300 --lambda 0.1 --numeric when --out flag");
    assert!(!notes.contains("dates"), "{notes}");

    let record =
        r#"{"format_version": 1, "data": ["t.csv"], "sigma": [300], "lambda": 0.1, "run": {}}"#;
    folder.write("run.json", record.replace("{}", r#"{"command": "fit"}"#));
    folder.run("fit --config run.json --out old");
    assert_close(
        &folder.predict("old t.csv"),
        &folder.predict("flag t.csv"),
        1e-9,
    );
}

#[test]
fn arff_and_json_lines_are_read_with_their_names() {
    let folder = with_plant();
    let header = "% A plant.\n@RELATION plant\n@attribute 'site' {north,Zürich,'New Town'}\n\
        @attribute temp numeric\n@attribute \"flow\" REAL\n@attribute yield numeric\n\n@data\n";
    let dense = body(|_, [site, rest @ ..]| format!("'{site}', {}", rest.join(",")));
    assert_reads_as_clean(&folder, &format!("{header}{dense}"), "");
    let sparse = body(|_, [site, temp, flow, y]| match site.as_str() {
        "north" => format!("{{1 {temp}, 2 {flow}, 3 {y}}}"),
        _ => format!("{{0 \"{site}\",1 {temp},2 {flow},3 {y}}} % a remark"),
    });
    assert_reads_as_clean(&folder, &format!("{header}{sparse}"), "");
    folder.write("t.arff", format!("{header}{dense}north,oops,1,2\n"));
    folder.refuses("fit t.arff", &["line 69", "\"temp\"", "\"oops\""]);

    let objects = body(|_, [site, temp, flow, y]| {
        format!(r#"{{"site": "{site}", "temp": {temp}, "flow": "{flow}", "yield": {y}}}"#)
    });
    assert_reads_as_clean(&folder, &objects, "");
    folder.write(
        "t.jsonl",
        format!("{objects}\n{{\"temp\": \"oops\", \"yield\": 1}}\n"),
    );
    folder.refuses("fit t.jsonl", &["line 62", "\"temp\"", "\"oops\""]);
}

#[test]
fn libsvm_warns_of_shifted_indices_and_hints_at_classes() {
    let folder = Folder::new();
    let counted_from = |first: usize| {
        lines("", &surface(ROWS, 1), |index, [a, b, _]| {
            format!("{} {first}:{a} {}:{b}", 1 + index % 3, first + 1)
        })
    };
    folder.write("0.svm", counted_from(0));
    folder.write("1.svm", counted_from(1));

    for (fitted, other, index) in [("0", "1", "index 2"), ("1", "0", "index 0")] {
        let (_, notes) = folder.run(&format!("fit {fitted}.svm {FIXED} --out out"));
        assert!(
            notes.contains("one of 1, 2, 3; if those are classes"),
            "{notes}"
        );
        let (_, warnings) = folder.run(&format!("predict out {other}.svm -q"));
        assert!(warnings.contains(index), "{warnings}");
        assert_eq!(folder.run(&format!("predict out {fitted}.svm -q")).1, "");
    }

    folder.write("t.csv", "a,y\n1,p\n2,q\n3,r\n4,s\n");
    folder.refuses("fit t.csv", &["each class needs more rows"]);
}

#[test]
fn inspect_shows_the_columns_and_what_is_suspect() {
    let folder = with_plant();
    let (report, _) = folder.run("inspect clean.csv");
    assert!(report.contains("60 rows, 4 columns") && report.contains("Nothing looks suspect"));

    let text = body(|index, [site, temp, flow, y]| {
        let temp = if index % 20 == 0 { "-999" } else { temp };
        let flow = ["", "4321", flow][index.min(2)];
        let logarithm = y.parse::<f64>().unwrap().ln();
        format!("r{index},{site},{temp},{flow},{logarithm},{y}")
    });
    folder.write("t.csv", format!("id,site,temp,flow,log,yield\n{text}"));
    let (report, _) = folder.run("inspect t.csv");
    let report = Vec::from_iter(report.split_whitespace()).join(" ");
    for part in [
        "1 id unused text 0 60 levels",
        "2 site input text 0 3 levels: New Town, Zürich, north",
        "4 flow input number 1 ",
        "6 yield target number 0 ",
        "\"temp\" is -999 in 3 rows",
        "\"flow\" has cells far from its other values",
        "(line 3)",
        "\"log\" gives away the target \"yield\"",
    ] {
        assert!(report.contains(part), "no {part:?} in {report}");
    }
    assert_eq!(report.matches("gives away").count(), 1);

    // A cell that would stop a fit does not stop the report.
    folder.write("t.csv", format!("{HEADER}{}north,oops,1,2\n", plain_body()));
    let output = folder.command("inspect t.csv").output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 cell that cannot be read"));
    folder.refuses("inspect t.csv", &["line 62", "\"oops\""]);
}
