//! What one search finds in tables that mix dates, places, groups and numbers.
//!
//! The noise of each table is known, and no model's test error can be far below it.

use rff::{ErrorBars, Frame, Params, Selection};

use super::{Random, assert_within, date, predicted, record, table, terms_of, text, wave};
use crate::common::{Folder, assert_close, assert_relative};

/// A folder whose `train.csv` has the first `fitted` rows of a table, and `test.csv` the rest.
fn split(table: &str, fitted: usize) -> Folder {
    let lines = Vec::from_iter(table.split_inclusive('\n'));
    let folder = Folder::new();
    folder.write("train.csv", lines[..=fitted].concat());
    folder.write(
        "test.csv",
        lines[0].to_owned() + &lines[fitted + 1..].concat(),
    );
    folder
}

/// What a fit prints, and its test RMSE. It is saved in `model`.
fn fit(folder: &Folder, flags: &str) -> (String, f64) {
    let (said, _) = folder.run(&format!(
        "fit train.csv --test test.csv --out model {flags}"
    ));
    (said, folder.table("model/metrics.csv").number("test_rmse"))
}

/// Daily sales, with a noise of one. A promotion works only at the weekend.
fn sales(days: usize, seed: u64) -> String {
    let mut random = Random::new(seed);
    text("date,promotion,price,sales", days, |day| {
        let is_promoted = random.uniform() < 0.3;
        let price = random.normal();
        let weekend = f64::from(day % 7 >= 5) * if is_promoted { 20.0 } else { 10.0 };
        let sales = 50.0 + 0.02 * day as f64 + weekend - 3.0 * price + random.normal();
        let promotion = if is_promoted { "yes" } else { "no" };
        format!("{},{promotion},{price},{sales}", date(day))
    })
}

/// A slope of two and a noise of one half, at sites that differ by three. `site` gives each row's.
fn visits(count: usize, site: impl Fn(usize) -> usize, seed: u64) -> String {
    let mut random = Random::new(seed);
    let levels = Vec::from_iter((0..count).map(|_| 3.0 * random.normal()));
    text("site,x,y", count, |row| {
        let x = random.normal();
        let y = levels[site(row)] + 2.0 * x + 0.5 * random.normal();
        format!("s{},{x},{y}", site(row))
    })
}

#[test]
fn the_weekday_interacts_with_other_inputs_whose_future_a_forecast_asks_for() {
    let folder = split(&sales(460, 0), 400);

    let (said, rmse) = fit(&folder, "--std");

    assert!(said.contains("Time: date."), "{said}");
    assert!(said.find("In a forecast").unwrap() < said.find("On new rows").unwrap());
    assert_within(rmse, 0.8, 1.4);
    assert_within(
        folder.table("model/metrics.csv").number("coverage"),
        0.85,
        1.0,
    );
    assert!(folder.run("inspect train.csv").0.contains("Time: date."));

    let test = folder.text("test.csv");
    let undated = test.lines().map(|line| line.split_once(',').unwrap().1);
    folder.write("future.csv", Vec::from_iter(undated).join("\n"));
    folder.refuses("predict model --ahead 60", &["promotion", "price"]);
    folder.refuses("predict model future.csv --ahead 61", &["60 rows"]);

    let expected = folder.predict("model test.csv");
    assert_close(
        &folder.predict("model future.csv --ahead 60"),
        &expected,
        1e-9,
    );
    folder.run("fit --config model/run.json --out again");
    assert_close(&folder.predict("again test.csv"), &expected, 1e-9);
    for chart in ["terms.png", "calendar.png"] {
        assert!(folder.path("model").join(chart).exists(), "{chart}");
    }
}

#[test]
fn the_first_of_the_month_is_no_cycle_of_30_days() {
    let mut random = Random::new(0);
    let rows = text("date,y", 1000, |day| {
        let rent = 30.0 * f64::from(date(day).ends_with("-01"));
        format!("{},{}", date(day), rent + random.normal())
    });

    assert_within(fit(&split(&rows, 800), "").1, 0.85, 1.2);
}

#[test]
fn working_hours_repeat_by_the_week_and_not_by_a_harmonic() {
    let mut random = Random::new(0);
    let rows = text("time,y", 24 * 49, |hour| {
        let is_open = hour / 24 % 7 < 5 && (8..18).contains(&(hour % 24));
        let y = 20.0 * f64::from(is_open) + random.normal();
        format!("{} {:02}:00,{y}", date(hour / 24), hour % 24)
    });
    let folder = split(&rows, 24 * 42);

    assert_within(fit(&folder, "").1, 0.85, 1.4);
    for cycle in terms_of(&record(&folder, "model"), "cycle") {
        assert!(
            [1.0, 7.0].contains(&cycle["period"].as_f64().unwrap()),
            "{cycle}"
        );
    }
}

#[test]
fn each_shop_is_forecast_from_its_own_end() {
    let mut random = Random::new(0);
    let rows = text("date,shop,y", 4 * 140, |row| {
        let (day, shop) = (row / 4, row % 4);
        let y = 10.0 * shop as f64 + 5.0 * wave(day as f64, 7.0) + random.normal();
        format!("{},s{shop},{y}", date(day))
    });
    // The last two shops end a day before the others.
    let folder = split(&rows, 4 * 120 + 2);

    assert_within(fit(&folder, "").1, 0.8, 1.25);

    let ahead = predicted(&folder, "model --ahead 2");
    assert_eq!(ahead.with("shop=s0").texts("date"), [date(121), date(122)]);
    assert_eq!(ahead.with("shop=s3").texts("date"), [date(120), date(121)]);
}

#[test]
fn hundreds_of_levels_are_told_apart_and_each_error_is_given() {
    let folder = split(&visits(2000, |row| row % 400, 0), 1600);

    let (said, rmse) = fit(&folder, "");

    // Four rows give a level's effect to half the noise.
    assert!(said.contains("Groups: site."), "{said}");
    assert_relative(rmse, 0.5 * 1.25_f64.sqrt(), 0.12);
    assert_relative(
        folder.table("model/new_level_error.csv").number("rmse"),
        3.04,
        0.25,
    );
}

#[test]
fn a_new_level_has_the_spread_between_levels_in_its_bar() {
    for sites in [30, 120] {
        let site = |row: usize| if row < 720 { row % sites } else { row };
        let folder = split(&visits(1100, site, 1), 720);

        fit(&folder, "--std");

        assert_within(
            folder.table("model/metrics.csv").number("coverage"),
            0.88,
            0.995,
        );
        folder.write("two.csv", "site,x\ns1,0\nother,0\n");
        let bars = predicted(&folder, "model two.csv --std").numbers("std");
        assert_relative(bars[0], 0.53, 0.25);
        assert_relative(bars[1], 3.04, 0.3);
    }
}

#[test]
fn a_model_for_new_groups_expects_their_error_and_needs_no_group() {
    let folder = split(&visits(1400, |row| row / 7, 0), 980);

    let (said, _) = fit(&folder, "--group site --std");

    assert!(said.contains("For new groups of: site."), "{said}");
    assert_relative(
        folder.table("model/estimate.csv").number("estimate"),
        3.04,
        0.25,
    );
    folder.write("new.csv", "x\n-1\n1\n");
    let found = predicted(&folder, "model new.csv --std");
    assert_close(&found.numbers("prediction"), &[-2.0, 2.0], 0.8);
    assert_close(&found.numbers("std"), &[3.04; 2], 0.8);
}

#[test]
fn a_globe_has_no_seam() {
    let mut random = Random::new(0);
    // The last rows lie across the date line from most of the others.
    let rows = table("lon,lat,y", 800, |row| {
        let share = random.uniform();
        let lon = if row < 700 {
            335.0 * share - 180.0
        } else {
            180.0 - 10.0 * share
        };
        let lat = 140.0 * random.uniform() - 70.0;
        let y = wave(lon + 20.0, 120.0) * lat.to_radians().cos().powi(3);
        [lon, lat, y + 0.1 * random.normal()]
    });
    let folder = split(&rows, 700);

    assert_within(fit(&folder, "").1, 0.08, 0.14);
    folder.write("seam.csv", "lon,lat\n-180,10\n180,10\n");
    let both = folder.predict("model seam.csv");
    assert_close(&both[..1], &both[1..], 1e-6);
}

#[test]
fn a_slanting_grain_is_fitted_as_well_as_a_straight_one() {
    let error = |angle: f64| {
        let mut random = Random::new(0);
        let rows = table("a,b,y", 700, |_| {
            let (u, v) = (random.uniform(), random.uniform());
            let y = wave(u, 0.11) + wave(u, 0.27) * v + 0.1 * random.normal();
            let (sine, cosine) = angle.to_radians().sin_cos();
            [cosine * u - sine * v, sine * u + cosine * v, y]
        });
        fit(&split(&rows, 400), "").1
    };

    assert_relative(error(40.0), error(0.0), 0.1);
}

#[test]
fn weather_is_found_at_new_stations_and_mapped_on_one_day() {
    let mut random = Random::new(0);
    let truth = |east: f64, north: f64, day: f64| 3.0 * wave(east + day, 9.0) * wave(north, 14.0);
    // The first 42 stations cover the map with no holes, and the last eight lie among them.
    let place = |station: usize| {
        let [u, v] = [random.uniform(), random.uniform()];
        match station {
            0..42 => [
                1.4 * ((station % 7) as f64 + u),
                1.7 * ((station / 7) as f64 + v),
            ],
            _ => [2.0 + 6.0 * u, 2.0 + 6.0 * v],
        }
    };
    let places = Vec::from_iter((0..50).map(place));
    let rows = text("p,q,date,y", 50 * 20, |row| {
        let ([p, q], day) = (places[row / 20], row % 20);
        format!(
            "{p},{q},{},{}",
            date(day),
            truth(p, q, day as f64) + 0.3 * random.normal()
        )
    });
    let folder = split(&rows, 42 * 20);

    let (said, rmse) = fit(&folder, "--place p,q");

    assert!(said.contains("Time: date. Place: p, q."), "{said}");
    assert_within(rmse, 0.25, 0.45);
    let grid = predicted(&folder, &format!("model --grid 3 --at date={}", date(7)));
    assert_eq!(grid.0.len(), 9);
    let [p, q, found] = ["p", "q", "prediction"].map(|column| grid.numbers(column)[4]);
    assert_close(&[found], &[truth(p, q, 7.0)], 0.4);

    folder.refuses("fit train.csv --place p", &["--place", "two inputs"]);
    folder.refuses("fit train.csv --time dat", &["--time", "date"]);
    folder.refuses("predict model --grid 3 --at day=3", &["--at", "date"]);
}

#[test]
fn folds_of_a_dated_table_are_a_rolling_backtest() {
    let folder = split(&sales(240, 1), 240);

    folder.run("fit train.csv --folds 3 --out model");

    let held = folder.table("model/held_out.csv");
    assert_eq!(held.texts("date"), Vec::from_iter((120..240).map(date)));
    assert_eq!(
        held.numbers("actual"),
        folder.table("train.csv").numbers("sales")[120..]
    );

    // The second fold is what a fit of the rows before it predicts.
    let earlier = split(&sales(200, 1), 160);
    let (_, rmse) = fit(&earlier, "");
    let second = held.with("fold=2").numbers("prediction");
    assert_close(&second, &earlier.predict("model test.csv"), 1e-6);
    assert_relative(
        folder
            .table("model/folds.csv")
            .with("fold=2")
            .number("rmse"),
        rmse,
        1e-6,
    );
}

#[test]
fn the_library_forecasts_and_cross_validates_as_the_command_does() {
    let folder = split(&sales(200, 2), 190);
    folder.run("fit train.csv --folds 2 --out model");
    let read = |name: &str| Frame::read(folder.path(name)).unwrap();

    let selection = Selection::new().time("date");
    let fit = Params::new()
        .fit_table(&read("train.csv"), &selection, &())
        .unwrap();

    let test = folder.table("test.csv");
    let future = Frame::new()
        .categories("promotion", test.texts("promotion"))
        .numbers("price", test.numbers("price"));
    let ahead = fit
        .model()
        .ahead_with(10, &future, ErrorBars::new(), &())
        .unwrap();
    assert_close(
        &ahead.to_numbers("prediction").unwrap(),
        &folder.predict("model test.csv"),
        1e-9,
    );

    let held = fit
        .cross_validate(2, &())
        .unwrap()
        .to_numbers("prediction")
        .unwrap();
    assert_close(
        &held,
        &folder.table("model/held_out.csv").numbers("prediction"),
        1e-9,
    );
}

/// The same table with one more column first, of a `kind` that says nothing of the target.
fn with_useless_column(table: &str, kind: &str, seed: u64) -> String {
    let mut random = Random::new(seed);
    let mut lines = table.lines();
    let header = format!("extra,{}", lines.next().unwrap());
    let lines = Vec::from_iter(lines);

    text(&header, lines.len(), |row| {
        let share = random.uniform();
        let cell = match kind {
            "number" => share.to_string(),
            "rare flag" => ["no", "yes"][usize::from(share < 0.05)].to_owned(),
            "few levels" => format!("k{}", (6.0 * share) as usize),
            "many levels" => format!("k{}", (80.0 * share) as usize),
            _ => date((900.0 * share) as usize),
        };
        format!("{cell},{}", lines[row])
    })
}

#[test]
fn a_useless_column_of_any_kind_does_no_clear_harm() {
    let mut random = Random::new(0);
    let series = text("date,y", 300, |day| {
        let y = 0.03 * day as f64 + 5.0 * wave(day as f64, 7.0) + random.normal();
        format!("{},{y}", date(day))
    });
    let map = table("lon,lat,y", 300, |_| {
        let (lon, lat) = (random.uniform(), random.uniform());
        [
            lon,
            lat,
            wave(lon, 0.7) * wave(lat, 0.9) + 0.2 * random.normal(),
        ]
    });
    let tables = [series, map, sales(300, 3), visits(300, |row| row % 60, 3)];

    for (table, seed) in tables.iter().zip(10..) {
        let (_, plain) = fit(&split(table, 240), "");
        for kind in ["number", "rare flag", "few levels", "many levels", "date"] {
            let (said, rmse) = fit(&split(&with_useless_column(table, kind, seed), 240), "");
            assert!(rmse < 1.2 * plain, "{kind}: {rmse} against {plain}\n{said}");
        }
    }
}

#[test]
fn a_table_of_sales_gets_a_calendar_only_if_its_weekday_matters() {
    for weekend in [0.0, 1.0] {
        let mut random = Random::new(0);
        let rows = text("date,a,b,c,y", 3000, |_| {
            let day = (700.0 * random.uniform()) as usize;
            let [a, b, c] = [(); 3].map(|()| random.normal());
            let fine = 0.5 * wave(a, 0.3) + weekend * f64::from(day % 7 >= 5);
            let y = 4.0 * b + 2.0 * c + fine + 0.2 * random.normal();
            format!("{},{a},{b},{c},{y}", date(day))
        });

        let (said, rmse) = fit(&split(&rows, 2500), "");

        assert_eq!(said.contains("date.weekday"), weekend > 0.0, "{said}");
        assert_within(rmse, 0.18, 0.45);
    }
}
