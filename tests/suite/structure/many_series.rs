//! Many series in one table.

use rff::{ErrorBars, Frame, Model, Params, Selection};

use super::{Random, assert_within, month, predicted, record, wave};
use crate::common::{Folder, assert_close, assert_relative};

/// Monthly sales of so many shops, which differ in their size, their start and their length. The
/// first text has the rows to fit, and the second each shop's next six.
fn shops(count: usize, name: impl Fn(usize) -> String) -> [String; 2] {
    let mut random = Random::new(0);
    let mut both = ["shop,date,sales\n", "shop,date,sales\n"].map(str::to_owned);
    for shop in 0..count {
        let (start, rows) = (shop % 7, 30 + shop % 20);
        let size = 10f64.powi(shop as i32 % 5);
        let phase = 12.0 * random.uniform();
        let mut level = 0.0;
        for row in start..start + rows + 6 {
            level += 0.02 * random.normal();
            let log = level + 0.3 * wave(row as f64 + phase, 12.0) + 0.04 * random.normal();
            let line = format!("{},{},{}\n", name(shop), month(row), size * log.exp());
            both[usize::from(row >= start + rows)] += &line;
        }
    }
    both
}

fn with_shops(count: usize) -> Folder {
    let folder = Folder::new();
    let [past, future] = shops(count, |shop| format!("s{shop}"));
    folder.write("past.csv", past);
    folder.write("future.csv", future);
    folder
}

#[test]
fn a_long_table_is_recognised_and_each_series_is_forecast_from_its_own_end() {
    let folder = with_shops(120);

    let (printed, _) = folder.run("fit past.csv --test future.csv --std --out out");

    assert!(printed.contains("Series: shop."), "{printed}");
    let forecast = predicted(&folder, "out --ahead 6 --interval 0.95");
    let future = folder.table("future.csv");
    assert_eq!(forecast.texts("shop"), future.texts("shop"));
    assert_eq!(forecast.texts("date"), future.texts("date"));
    assert_close(
        &forecast.numbers("prediction"),
        &folder.predict("out future.csv"),
        1e-9,
    );

    // A filter that knew the model would be about 5% out.
    let overall = folder.table("out/series_error.csv");
    for scored_on in ["ends", "test"] {
        let own = overall.with(&format!("scored_on={scored_on}"));
        assert_eq!(own.number("series"), 120.0);
        assert_within(own.number("smape"), 4.5, 8.5);
        assert_within(own.number("mase") / own.number("naive_mase"), 0.6, 0.95);
        assert_within(own.number("coverage"), 0.92, 0.995);
    }

    // One series' scores, worked out by hand.
    let past = folder.table("past.csv").with("shop=s3").numbers("sales");
    let actual = future.with("shop=s3").numbers("sales");
    let mean_error = |a: &[f64], b: &[f64]| {
        let errors = Vec::from_iter(a.iter().zip(b).map(|(a, b)| (a - b).abs()));
        errors.iter().sum::<f64>() / errors.len() as f64
    };
    let scale = mean_error(&past[12..], &past);
    let own = folder.table("out/series.csv").with("shop=s3");
    let ours = forecast.with("shop=s3").numbers("prediction");
    assert_relative(
        own.number("test_mase"),
        mean_error(&ours, &actual) / scale,
        1e-9,
    );
    let naive = mean_error(&past[past.len() - 12..], &actual);
    assert_relative(own.number("test_naive_mase"), naive / scale, 1e-9);
}

#[test]
fn a_series_that_cannot_be_fitted_is_named_and_costs_the_others_nothing() {
    let folder = with_shops(6);
    let mut untidy = folder.text("past.csv") + "new,2018-01-01,7\nnew,2018-02-01,9\n";
    for row in 0..20 {
        untidy += &format!(
            "shut,{},0\nhuge,{},{}e300\n",
            month(row),
            month(row),
            row % 3
        );
    }
    folder.write("untidy.csv", untidy);

    folder.run("fit past.csv --series shop --std --out tidy");
    let (_, notes) = folder.run("fit untidy.csv --series shop --std --out untidy");

    for part in [
        "(new) with under 6 rows",
        "(shut) with the same value",
        "(huge) with values too",
    ] {
        assert!(notes.contains(part), "{notes}");
    }
    assert_close(
        &folder.predict("untidy future.csv"),
        &folder.predict("tidy future.csv"),
        1e-9,
    );
    let forecast = predicted(&folder, "untidy --ahead 4 --std");
    let new = forecast.with("shop=new");
    assert_eq!(new.numbers("prediction"), [9.0; 4]);
    assert_relative(new.numbers("std")[3], 2.0 * new.numbers("std")[0], 1e-12);
    assert_eq!(forecast.with("shop=shut").numbers("prediction"), [0.0; 4]);
}

#[test]
fn ids_may_be_numbers_or_several_columns_and_the_rows_in_any_order() {
    let folder = with_shops(8);
    let [numbered, _] = shops(8, |shop| (100 + shop).to_string());
    folder.write("numbered.csv", numbered);
    let [paired, _] = shops(8, |shop| format!("{},{}", ["a", "A"][shop / 4], shop % 4));
    let mut lines = Vec::from_iter(paired.lines().skip(1));
    lines.sort_by_key(|line| line.split(',').nth(2));
    folder.write(
        "paired.csv",
        format!("town,kind,date,sales\n{}\n", lines.join("\n")),
    );

    folder.run("fit past.csv --out named");
    folder.run("fit numbered.csv --out numbered");
    folder.run("fit paired.csv --series town,kind --out paired");

    let expected = predicted(&folder, "named --ahead 2")
        .with("shop=s5")
        .numbers("prediction");
    for (model, series) in [("numbered", "shop=105"), ("paired", "town=A,kind=1")] {
        let found = predicted(&folder, &format!("{model} --ahead 2")).with(series);
        assert_close(&found.numbers("prediction"), &expected, 1e-9);
    }
    assert_eq!(record(&folder, "numbered")["series"][0], "shop");
    folder.refuses("fit past.csv --series store", &["--series", "store"]);
    folder.refuses(
        "fit past.csv --series shop,date",
        &["--series", "needs a time"],
    );
}

#[test]
fn a_promotion_is_learned_across_series_and_serves_one_that_never_had_it() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let mut rows = "shop,date,promo,sales\n".to_owned();
    for shop in 0..60 {
        for row in 0..16 {
            let promo = f64::from(shop > 0 && random.uniform() < 0.15);
            let sales = (1 + shop) as f64 * (0.4 * promo + 0.1 * random.normal()).exp();
            rows += &format!("s{shop},{},{promo},{sales}\n", month(row));
        }
    }
    folder.write("rows.csv", rows);
    folder.write(
        "new.csv",
        "shop,date,promo\ns0,2016-05-01,0\ns0,2016-05-01,1\n",
    );

    folder.run("fit rows.csv --series shop --out out");

    let both = folder.predict("out new.csv");
    assert_relative(both[1] / both[0], 0.4f64.exp(), 0.06);
}

#[test]
fn slow_sales_are_forecast_by_their_rate_though_they_end_in_a_run_of_zeros() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let line = |row: usize| {
        let sold = 2 * usize::from(row % 120 < 110 && random.uniform() < 0.15);
        format!("s{},{},{sold}", row / 120, super::date(row % 120))
    };
    folder.write("rows.csv", super::text("item,date,sold", 120 * 30, line));

    folder.run("fit rows.csv --out out");

    // The rate is 0.3, at which one run of ten days in five sells nothing. A walk would stay at zero.
    let forecasts = predicted(&folder, "out --ahead 1").numbers("prediction");
    assert_within(forecasts.iter().sum::<f64>() / 30.0, 0.08, 0.3);
}

#[test]
fn a_run_repeats_from_its_record_from_parts_and_when_streamed() {
    let folder = with_shops(60);
    folder.run("fit past.csv --series shop --std --out out");
    let expected = folder.run("predict out --ahead 3 --std").0;

    folder.run("fit --config out/run.json --out again");
    folder.run("fit past.csv --series shop --std --stream --out streamed");
    for part in ["1/3", "3/3"] {
        folder.run(&format!(
            "fit past.csv --series shop --std --out parts --part {part}"
        ));
    }
    let (_, notes) = folder.run("fit past.csv --series shop --std --out parts");

    for model in ["again", "streamed", "parts"] {
        assert_eq!(
            folder.run(&format!("predict {model} --ahead 3 --std")).0,
            expected
        );
    }
    // Two thirds of the 120 fits, by chance a few more or less. The rest were made at the end.
    let taken = notes
        .split(" fits of a series")
        .next()
        .unwrap()
        .rsplit(' ')
        .next()
        .unwrap();
    assert_within(taken.parse().unwrap(), 60.0, 100.0);
    assert!(folder.bytes("out/model.safetensors").len() < 2 * folder.bytes("past.csv").len());
}

#[test]
fn the_library_fits_scores_and_saves_many_series() {
    let folder = with_shops(5);
    let frame = Frame::read(folder.path("past.csv")).unwrap();
    let selection = Selection::new().series(["shop"]);

    let fit = Params::new()
        .std(true)
        .fit_table(&frame, &selection, &())
        .unwrap();

    let errors = fit.series_errors();
    assert_eq!(
        (errors.len(), errors[2].series[0].as_str(), errors[2].rows),
        (5, "s2", 8)
    );
    // The largest shop sells about 10,000, has a fifth of the rows, and is some 6% out.
    assert_within(fit.estimates()[0].value, 130.0, 600.0);
    assert_eq!(fit.model().member_weights(), [1.0]);
    assert!(
        fit.model()
            .terms()
            .iter()
            .all(|own| own.to_string().starts_with("same"))
    );

    let loaded = Model::from_bytes(&fit.model().to_bytes().unwrap()).unwrap();
    let [before, after] = [fit.model(), &loaded].map(|model| {
        let forecast = model.ahead(4, ErrorBars::new().std(true), &()).unwrap();
        ["prediction", "std"].map(|column| forecast.to_numbers(column).unwrap().to_vec())
    });
    assert_eq!(before, after);
}
