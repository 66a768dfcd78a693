//! Sums that the user writes: in flags, configs and the library, with every method.

use rff::ndarray::{Array1, Array2};
use rff::{Kernel, Link, Model, Params, Term};

use super::{Random, predicted, record, table, terms_of, wave};
use crate::common::{Folder, assert_close, assert_relative, csv, surface};

const SUM: &str =
    "--term gaussian:sigma=2:weight=1.5 --term matern52:inputs=a:sigma=1:weight=0.5 --lambda 0.02";

fn with_surface() -> Folder {
    let folder = Folder::new();
    folder.write("train.csv", csv(&surface(300, 0)));
    folder.write("new.csv", csv(&surface(40, 1)));
    folder
}

fn format_version(folder: &Folder, file: &str) -> u32 {
    let text = String::from_utf8_lossy(&folder.bytes(file)).replace('\\', "");
    let (_, rest) = text.split_once("\"format_version\":").unwrap();
    rest.trim_start()[..1].parse().unwrap()
}

#[test]
fn a_flag_a_config_and_the_library_give_the_same_sum() {
    let folder = with_surface();
    folder.run(&format!("fit train.csv {SUM} --out flags"));
    let config = r#"{"data": "train.csv", "lambda": 0.02, "term": [
        {"sigma": 2, "weight": 1.5},
        {"kernel": "matern52", "inputs": "1", "sigma": 1, "weight": 0.5}]}"#;
    folder.write("sum.json", config);
    folder.run("fit --config sum.json --out config");

    let arrays = |rows: Vec<[f64; 3]>| {
        let x = Array2::from_shape_fn((rows.len(), 2), |(i, j)| rows[i][j]);
        (x, Array1::from_iter(rows.iter().map(|row| row[2])))
    };
    let (x, y) = arrays(surface(300, 0));
    let params = Params::new()
        .term(Term::kernel(Kernel::Gaussian).sigma(2.0).weight(1.5))
        .term(
            Term::kernel(Kernel::Matern52)
                .inputs(&[0])
                .sigma(1.0)
                .weight(0.5),
        );
    let model = params.lambda(0.02).fit(x.view(), y.view()).unwrap();
    let expected = model.predict(arrays(surface(40, 1)).0.view()).unwrap();

    assert_close(&folder.predict("flags new.csv"), &expected, 1e-9);
    assert_close(&folder.predict("config new.csv"), &expected, 1e-9);

    let loaded = Model::load(folder.path("flags/model.safetensors")).unwrap();
    assert_eq!(loaded.kernel(), Kernel::Gaussian);
    assert_eq!(loaded.sigmas(), [2.0, 2.0]);
    assert_eq!(loaded.link(), Link::Identity);
    assert_eq!(
        loaded.terms()[1].to_string(),
        "matern52:weight=0.5:inputs=a:sigma=1.0"
    );
}

#[test]
fn every_kind_of_method_approaches_the_exact_fit_of_a_sum() {
    let folder = with_surface();
    folder.run(&format!("fit train.csv {SUM} --out exact"));
    let exact = folder.predict("exact new.csv");

    for (flags, tolerance) in [
        ("--solver multipole", 1e-3),
        ("--method nystrom -s 250 --landmarks pivoted", 1e-3),
        ("--method lattice", 1e-2),
        ("--method quasi -s 2000", 0.05),
    ] {
        folder.run(&format!("fit train.csv {SUM} {flags} --out out"));
        assert_close(&folder.predict("out new.csv"), &exact, tolerance);
    }
}

#[test]
fn studies_and_shards_take_a_sum() {
    let folder = with_surface();
    let sum = format!("{SUM} --term trend:weight=0.3");

    folder.run(&format!(
        "compare train.csv {sum} -s 100 --trials 2 --out compare"
    ));
    let mut methods = folder
        .table("compare/metrics.csv")
        .texts("method")
        .join(" ");
    assert_eq!(methods, "exact nystrom nystrom");
    folder.run(&format!(
        "sweep-s train.csv {SUM} -s 20,80 --trials 1 --out sweep"
    ));
    methods = folder.table("sweep/sweep.csv").texts("method").join(" ");
    assert!(methods.contains("classical") && methods.contains("lattice"));

    folder.run(&format!(
        "shard plan train.csv {sum} --method nystrom -s 60 --out job"
    ));
    folder.run("shard accumulate job/plan.safetensors train.csv -o job/0.safetensors");
    folder.run("shard merge job/plan.safetensors job/0.safetensors --out merged");
    folder.run("fit --config job/run.json --out single");
    assert_close(
        &folder.predict("merged new.csv"),
        &folder.predict("single new.csv"),
        1e-7,
    );
}

#[test]
fn what_a_term_leaves_open_is_tuned_and_the_rest_is_kept() {
    let folder = Folder::new();
    let mut random = Random::new(0);
    let row = |i: usize| {
        let t = i as f64;
        [t, 0.02 * t + wave(t, 11.3) + 0.2 * random.normal()]
    };
    folder.write("series.csv", table("t,y", 200, row));

    folder.run("fit series.csv --term trend:weight=2 --term cycle:smoothness=3 --out out");

    let record = record(&folder, "out");
    let cycle = &terms_of(&record, "cycle")[0];
    assert_relative(cycle["period"].as_f64().unwrap(), 11.3, 0.005);
    assert_eq!(cycle["smoothness"], 3.0);
    assert_eq!(terms_of(&record, "trend")[0]["weight"], 2.0);
    assert_eq!(record["term"].as_array().unwrap().len(), 2);
}

#[test]
fn a_model_that_needs_nothing_new_is_saved_as_version_1() {
    let folder = with_surface();
    for (flags, version) in [
        ("--sigma 1 --lambda 0.01 --std", 1),
        ("--kernel gaussian", 1),
        ("--kernel gaussian --std", 2),
        ("--sigma 1 --lambda 0.01 --link log", 2),
        (SUM, 2),
    ] {
        folder.run(&format!("fit train.csv {flags} --out out"));
        assert_eq!(
            format_version(&folder, "out/model.safetensors"),
            version,
            "{flags}"
        );
        assert_eq!(format_version(&folder, "out/run.json"), 3, "{flags}");
    }
}

#[test]
fn a_record_of_version_1_keeps_the_bars_of_its_random_features() {
    let folder = with_surface();
    folder.write("far.csv", "a,b\n30,30\n");
    let keys = r#""data": "train.csv", "sigma": 1, "lambda": 0.01, "method": "classical", "s": 10, "std": true"#;
    folder.write(
        "record.json",
        format!(r#"{{{keys}, "format_version": 1, "run": {{}}}}"#),
    );
    folder.write("config.json", format!("{{{keys}}}"));
    let far_std = |config: &str| {
        folder.run(&format!("fit --config {config}.json --out {config}"));
        predicted(&folder, &format!("{config} far.csv --std")).number("std")
    };

    assert!(far_std("config") > 2.0 * far_std("record"));
    assert_eq!(format_version(&folder, "record/model.safetensors"), 1);
    assert_eq!(format_version(&folder, "record/run.json"), 1);
}

#[test]
fn bad_terms_are_refused_with_their_place_and_the_way_out() {
    let folder = with_surface();
    folder.write("negative.csv", "x,y\n1,2\n2,-3\n3,4\n");
    folder.write(
        "sum.json",
        r#"{"data": "train.csv", "term": {"kind": "trend"}}"#,
    );
    folder.write(
        "typo.json",
        r#"{"data": "train.csv", "term": {"peroid": 3}}"#,
    );

    let cases: [(&str, &[&str]); 14] = [
        ("fit train.csv --term cycel", &["cycel", "cycle"]),
        ("fit train.csv --term cycle:perod=3", &["perod", "period"]),
        ("fit train.csv --term cycle:7", &["KEY=VALUE"]),
        (
            "fit train.csv --term cycle:period=3",
            &["term 1 (cycle)", "inputs="],
        ),
        (
            "fit train.csv --term trend --term gaussian:period=3",
            &["term 2", "only a cycle"],
        ),
        ("fit train.csv --term gaussian:inputs=c", &["\"c\"", "a, b"]),
        (
            "fit train.csv --term gaussian:sigma=1,2,3",
            &["3 values", "2 inputs"],
        ),
        ("fit train.csv --term gaussian:weight=-1", &["positive"]),
        (
            "fit train.csv --term trend --sigma 1",
            &["--term", "--sigma"],
        ),
        (
            "fit train.csv --term gaussian --term trend --method classical",
            &["term 2 (trend)", "nystrom"],
        ),
        (
            "fit train.csv --term trend --term laplacian --solver multipole",
            &["term 2", "--solver cg"],
        ),
        ("fit negative.csv --link log", &["\"y\"", "-3"]),
        ("bounds --config sum.json", &["one kernel"]),
        ("fit --config typo.json", &["term", "period"]),
    ];
    for (line, parts) in cases {
        folder.refuses(line, parts);
    }
}
