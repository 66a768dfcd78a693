//! The table-level library, against the command and against known functions.

use std::f64::consts::TAU;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rff::{ErrorBars, ErrorKind, Fit, Frame, Loss, Model, Observer, Params, Progress, Selection};

use crate::common::{Folder, Table, assert_relative, csv, surface};

/// 1 January 2024, in days since 1970.
const NEW_YEAR: f64 = 19_723.0;

/// Keeps all that it hears, and cancels once a task of the name `fatal_task` has begun.
#[derive(Default)]
struct Diary {
    fatal_task: &'static str,
    is_cancelled: AtomicBool,
    tasks: Mutex<Vec<String>>,
    remarks: Mutex<Vec<String>>,
}

impl Observer for Diary {
    fn progress(&self, tasks: &[Progress]) {
        let names = tasks.iter().map(|progress| progress.task.clone());
        self.tasks.lock().unwrap().extend(names);
        if tasks.iter().any(|own| own.task == self.fatal_task) {
            self.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    fn note(&self, message: &str) {
        self.remarks.lock().unwrap().push(message.to_owned());
    }

    fn warn(&self, message: &str) {
        self.note(message);
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }
}

/// The same rows as a frame and as CSV. They have a date, categories and numbers, with cells of
/// each missing, and then two targets: `y`, and its `grade`.
fn shops(rows: usize, seed: u64) -> (Frame, String) {
    let mut text = "day,shop,a,b,y,grade\n".to_owned();
    let mut numbers = [const { Vec::new() }; 4];
    let mut words = [const { Vec::new() }; 2];
    for (row, [a, b, y]) in surface(rows, seed).into_iter().enumerate() {
        let shop = ["north", "south", "Zürich", "north", ""][row % 5];
        let y = y + 0.2 * shop.len() as f64;
        let grade = ["low", "middle", "high"][usize::from(y > 10.7) + usize::from(y > 11.6)];
        let (day, date) = match row % 31 {
            30 => (f64::NAN, String::new()),
            day => (NEW_YEAR + day as f64, format!("2024-01-{:02}", day + 1)),
        };
        let b = if row % 17 == 3 { f64::NAN } else { b };

        text += &format!("{date},{shop},{a},{b},{y},{grade}\n");
        for (column, cell) in numbers.iter_mut().zip([day, a, b, y]) {
            column.push(cell);
        }
        for (column, cell) in words.iter_mut().zip([shop, grade]) {
            column.push(cell);
        }
    }

    let [day, a, b, y] = numbers;
    let [shop, grade] = words;
    let frame = Frame::new()
        .dates("day", day)
        .categories("shop", shop)
        .numbers("a", a)
        .numbers("b", b)
        .numbers("y", y)
        .categories("grade", grade);
    (frame, text)
}

fn shop_selection(target: &str) -> Selection {
    let inputs = ["day", "shop", "a", "b"];
    Selection::new().inputs(inputs).target(target)
}

fn frame_of(rows: &[[f64; 3]]) -> Frame {
    let column = |index: usize| rows.iter().map(move |row| row[index]);
    Frame::new()
        .numbers("a", column(0))
        .numbers("b", column(1))
        .numbers("y", column(2))
}

fn fit(params: Params, frame: &Frame) -> Fit {
    params.fit_table(frame, &Selection::new(), &()).unwrap()
}

/// Checks that a frame holds the very table that the command printed.
#[track_caller]
fn assert_same(frame: &Frame, printed: &str) {
    let names = frame.names().unwrap();
    assert_eq!(names.join(","), printed.lines().next().unwrap());

    let table = Table::parse(printed);
    for name in names {
        if table.texts(&name)[0].parse::<f64>().is_ok() {
            assert_eq!(frame.to_numbers(&name).unwrap(), table.numbers(&name));
        } else {
            assert_eq!(frame.to_categories(&name).unwrap(), table.texts(&name));
        }
    }
}

#[test]
fn a_frame_and_its_csv_give_the_same_predictions_for_numbers_and_for_classes() {
    let folder = Folder::new();
    let (frame, text) = shops(150, 0);
    let (new, new_text) = shops(40, 1);
    folder.write("shops.csv", text);
    folder.write("new.csv", new_text);
    let files = ["shops.csv", "new.csv"].map(|name| Frame::read(folder.path(name)).unwrap());

    for (target, has_bars) in [("y", true), ("grade", false)] {
        let command = format!("fit shops.csv --inputs day,shop,a,b --target {target}");
        folder.run(&format!("{command} --std={has_bars} --out out"));
        let (flags, bars) = match has_bars {
            true => (
                "--std --interval 0.8",
                ErrorBars::new().std(true).interval(0.8),
            ),
            false => ("", ErrorBars::new()),
        };
        let (printed, _) = folder.run(&format!("predict out new.csv {flags}"));
        assert_eq!(printed.contains("probability_middle"), !has_bars);

        for (rows, new) in [(&frame, &new), (&files[0], &files[1])] {
            let params = Params::new().std(has_bars);
            let fit = params
                .fit_table(rows, &shop_selection(target), &())
                .unwrap();
            assert_same(
                &fit.model().predict_table(new, bars, &()).unwrap(),
                &printed,
            );

            let estimate = &fit.estimates()[0];
            let written = folder.table("out/estimate.csv");
            assert_eq!(estimate.value, written.number("estimate"));
            assert_eq!(estimate.baseline, written.number("baseline"));
            let shares = fit.importances().unwrap().into_iter().map(|own| own.share);
            let written = folder.table("out/inputs.csv").numbers("importance");
            assert_eq!(Vec::from_iter(shares), written);
        }
    }
}

#[test]
fn a_series_finds_its_cycle_and_goes_ahead_as_the_command_does() {
    let truth = |day: f64| 5.0 + (TAU * day / 7.0).sin();
    let days = Vec::from_iter((0..200).map(f64::from));
    let noise = surface(200, 0).into_iter().map(|[a, ..]| 0.05 * a);
    let frame = Frame::new()
        .dates("day", days.iter().map(|day| NEW_YEAR + day))
        .numbers(
            "y",
            days.iter()
                .zip(noise)
                .map(|(&day, noise)| truth(day) + noise),
        );

    let fit = fit(Params::new().std(true), &frame);

    assert!(
        fit.findings()[0].contains("a cycle of"),
        "{:?}",
        fit.findings()
    );
    // Noise that is uniform on ±0.1 has a standard deviation of 0.058.
    assert_relative(fit.forecast_errors().last().unwrap().rmse, 0.058, 0.3);
    assert!(fit.gap_errors().is_empty());

    let ahead = fit
        .model()
        .ahead(3, ErrorBars::new().std(true), &())
        .unwrap();
    assert_eq!(ahead.to_numbers("day").unwrap()[2], NEW_YEAR + 202.0);
    assert!((ahead.to_numbers("prediction").unwrap()[2] - truth(202.0)).abs() < 0.05);

    let folder = Folder::new();
    folder.write("model", fit.model().to_bytes().unwrap());
    assert_same(&ahead, &folder.run("predict model --ahead 3 --std").0);
}

#[test]
fn a_map_has_its_grid_and_survives_as_bytes() {
    let rows = surface(200, 0);
    let fit = fit(Params::new(), &frame_of(&rows));
    assert_eq!(fit.gap_errors()[0].widths.len(), 2);
    assert!(fit.forecast_errors().is_empty());

    let mut bytes = fit.into_model().to_bytes().unwrap();
    let model = Model::from_bytes(&bytes).unwrap();
    let folder = Folder::new();
    folder.write("map.csv", csv(&rows));
    folder.run("fit map.csv --out out");
    let grid = model.grid(4, ErrorBars::new(), &()).unwrap();
    assert_same(&grid, &folder.run("predict out --grid 4").0);

    // Shuffling an input changes y by twice the variance of its part: 0.44 for sin 2a, and 0.089
    // for b²/4.
    let importances = model.importances(&frame_of(&surface(1000, 1))).unwrap();
    assert_eq!(importances[1].input, "b");
    assert_relative(importances[1].share, 0.089 / (0.44 + 0.089), 0.2);

    *bytes.last_mut().unwrap() ^= 1;
    let damaged = Model::from_bytes(&bytes).unwrap_err();
    assert!(damaged.to_string().contains("checksum"), "{damaged}");
}

#[test]
fn an_observer_hears_each_remark_once_and_can_cancel() {
    let mut rows = surface(300, 0);
    rows[5][2] = f64::NAN;
    rows[9][0] = -9999.0;
    let frame = frame_of(&rows);

    let diary = Diary::default();
    let fit = Params::new()
        .fit_table(&frame, &Selection::new(), &diary)
        .unwrap();
    let remarks = diary.remarks.into_inner().unwrap();
    assert_eq!(remarks.len(), 2, "{remarks:?}");
    assert!(remarks[0].starts_with("the frame: "), "{remarks:?}");
    assert!(remarks[1].contains("row 10)") && remarks[1].contains("`na: -9999`"));
    assert!(fit.findings().contains(&remarks[1].as_str()));
    let tasks = diary.tasks.into_inner().unwrap();
    assert!(
        tasks.iter().any(|task| task.contains("fitting")),
        "{tasks:?}"
    );

    let diary = Diary {
        fatal_task: "tuning bandwidths",
        ..Diary::default()
    };
    let large = frame_of(&surface(3000, 0));
    let stopped = Params::new().fit_table(&large, &Selection::new(), &diary);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    let stopped = fit.model().predict_table(&frame, ErrorBars::new(), &diary);
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);

    // An observer that has cancelled before the start is spared all the work.
    diary.tasks.lock().unwrap().clear();
    assert!(
        Params::new()
            .fit_table(&large, &Selection::new(), &diary)
            .is_err()
    );
    let tasks = diary.tasks.into_inner().unwrap();
    assert!(
        tasks.iter().all(|task| task.contains("reading")),
        "{tasks:?}"
    );
}

#[test]
fn the_selection_and_the_loss_decide_what_is_fitted() {
    let rows = surface(60, 0);
    let frame = frame_of(&rows)
        .numbers("w", (0..60).map(|row| f64::from(row % 3)))
        .numbers("is_high", rows.iter().map(|row| f64::from(row[2] > 10.3)));
    let params = Params::new().sigma(1.0).lambda(0.1);
    let model = |params: &Params, selection: Selection| {
        let fit = params.fit_table(&frame, &selection, &());
        fit.unwrap().into_model()
    };

    let inputs = Selection::new().inputs(["a", "b"]);
    assert_eq!(model(&params, inputs.clone()).classes(), ["0", "1"]);
    let squared = params.clone().loss(Loss::Squared);
    assert!(model(&squared, inputs.clone()).classes().is_empty());

    let weighted = model(&params, inputs.target("y").weights("w"));
    assert_eq!(weighted.s(), 40);
    let coded = Selection::new()
        .inputs(["w"])
        .categorical(["w"])
        .target("y");
    assert_eq!(model(&params, coded).inputs(), ["w=0", "w=1", "w=2"]);
}

#[test]
fn a_file_takes_the_settings_that_its_errors_name() {
    let folder = Folder::new();
    folder.write("a.csv", "day;y\n01/02/2024;1,500\n03/02/2024;-1\n");
    let path = folder.path("a.csv");

    let in_doubt = Frame::read(&path).unwrap().to_numbers("y").unwrap_err();
    assert!(
        in_doubt.to_string().contains("`decimal: comma`"),
        "{in_doubt}"
    );

    let settings = [
        ("decimal", "comma"),
        ("date_order", "mdy"),
        ("na", "-1"),
        ("header", "true"),
    ];
    let frame = Frame::read_with(&path, &settings).unwrap();
    assert_eq!(
        frame.to_numbers("day").unwrap(),
        [NEW_YEAR + 1.0, NEW_YEAR + 61.0]
    );
    let y = frame.to_numbers("y").unwrap();
    assert!(y[0] == 1.5 && y[1].is_nan(), "{y:?}");

    for (setting, part) in [
        (("decimals", "comma"), "Did you mean \"decimal\"?"),
        (("decimal", "dot"), "`decimal` cannot be \"dot\""),
        (("earliest_year", "0"), "from 1 to 9900"),
    ] {
        let error = Frame::read_with(&path, &[setting]).unwrap_err();
        assert!(error.to_string().contains(part), "{error}");
    }
    let added = frame.numbers("z", [1.0, 2.0]).names().unwrap_err();
    assert!(added.to_string().contains("takes none"), "{added}");
}

#[test]
fn a_bad_frame_is_refused_with_its_place() {
    let x = || Frame::new().numbers("x", [1.0, 2.0, 3.0]);
    let y = [2.0, 4.0, 7.0];
    for (frame, part) in [
        (Frame::new(), "no columns"),
        (x(), "no column left to be an input"),
        (
            x().numbers("y", [1.0]),
            "\"y\" has 1 cell, and column \"x\" has 3",
        ),
        (x().numbers("x", y), "both named \"x\""),
        (
            x().numbers("y", [1.0, f64::INFINITY, 2.0]),
            "row 2, column \"y\"",
        ),
        (
            x().dates("y", [1.0, 2.0, f64::INFINITY]),
            "row 3, column \"y\"",
        ),
        (x().numbers("y", [f64::NAN; 3]), "no row has a target"),
        (Frame::new().numbers("x", []).numbers("y", []), "no rows"),
    ] {
        let error = Params::new()
            .fit_table(&frame, &Selection::new(), &())
            .unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(error.to_string().contains(part), "{error}");
    }

    let model = fit(Params::new(), &x().numbers("y", y)).into_model();
    let none = ErrorBars::new();
    let words = Frame::new().categories("x", ["1", "two"]);
    for (result, part) in [
        (
            model.predict_table(&Frame::new().numbers("z", y), none, &()),
            "no column \"x\"",
        ),
        (
            model.predict_table(&words, none, &()),
            "row 2, column \"x\"",
        ),
        (
            model.predict_table(&x(), none.std(true), &()),
            "again with `std`",
        ),
        (model.grid(1, none, &()), "at least two"),
    ] {
        let error = result.unwrap_err();
        assert!(error.to_string().contains(part), "{error}");
    }

    let empty = model.predict_table(&Frame::new().numbers("x", []), none, &());
    assert!(empty.unwrap().to_numbers("prediction").unwrap().is_empty());
}
