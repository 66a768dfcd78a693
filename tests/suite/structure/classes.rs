//! Classification by least squares, and its calibrated probabilities.

use super::{Random, predicted, record, table};
use crate::common::{Folder, assert_close, assert_relative};

/// The probabilities of three classes at a point of the plane.
fn truth(a: f64, b: f64) -> [f64; 3] {
    let odds = [2.0 * a, 2.0 * b, 1.0 - a * a - b * b].map(f64::exp);
    odds.map(|own| own / odds.iter().sum::<f64>())
}

fn rows(count: usize, seed: u64) -> String {
    let random = &mut Random::new(seed);
    table("a,b,y", count, |_| {
        let [a, b] = [random.normal(), random.normal()];
        let [first, second, _] = truth(a, b);
        let draw = random.uniform();
        [
            a,
            b,
            f64::from(draw > first) + f64::from(draw > first + second),
        ]
    })
}

#[test]
fn probabilities_are_near_the_true_ones_and_the_scores_are_reported() {
    let folder = Folder::new();
    folder.write("fit.csv", rows(1500, 0));
    folder.write("test.csv", rows(3000, 1));
    folder.run("fit fit.csv --test test.csv --loss brier --out model");

    let test = folder.table("test.csv");
    let [a, b, y] = ["a", "b", "y"].map(|name| test.numbers(name));
    let found = predicted(&folder, "model test.csv");
    let found = [0, 1, 2].map(|class| found.numbers(&format!("probability_{class}")));
    let mean_loss = |of: &dyn Fn(usize, usize) -> f64| {
        -(0..3000).map(|i| of(i, y[i] as usize).ln()).sum::<f64>() / 3000.0
    };

    let loss = mean_loss(&|row, class| found[class][row]);
    assert_relative(
        loss,
        mean_loss(&|row, class| truth(a[row], b[row])[class]),
        0.05,
    );
    let metrics = folder.table("model/metrics.csv");
    assert_relative(metrics.number("test_log_loss"), loss, 1e-6);
    let count = |class: f64| y.iter().filter(|&&own| own == class).count();
    let commonest = [0.0, 1.0, 2.0].map(count).into_iter().max().unwrap();
    assert_relative(
        metrics.number("baseline_accuracy"),
        commonest as f64 / 3000.0,
        1e-9,
    );

    // The confusion chart has the count of the rows of the first class that were got right.
    let answers = folder.predict("model test.csv");
    let right = (0..3000)
        .filter(|&i| y[i] == 0.0 && answers[i] == 0.0)
        .count();
    let chart = folder.text("model/fit.svg").replace('\n', "");
    assert!(chart.contains(&format!(">{right}<")));

    folder.run("fit --config model/run.json --out again");
    assert!(folder.bytes("again/model.safetensors") == folder.bytes("model/model.safetensors"));
}

#[test]
fn a_given_lambda_still_means_the_logistic_loss() {
    let folder = Folder::new();
    folder.write("fit.csv", rows(200, 0));
    folder.run("fit fit.csv --categorical y --sigma 1 --lambda 0.1 --out model");
    assert_eq!(record(&folder, "model")["loss"], "logistic");

    folder.run("fit fit.csv --categorical y --lambda 7 --out tuned");
    assert_eq!(record(&folder, "tuned")["loss"], "logistic");
    assert_eq!(record(&folder, "tuned")["lambda"], 7.0);
}

#[test]
fn a_sharded_classifier_is_that_of_one_process() {
    let folder = Folder::new();
    folder.write("one.csv", rows(400, 0));
    folder.write("two.csv", rows(400, 1));
    folder.run("shard plan one.csv two.csv --categorical y -s 60 --out job");
    let accumulate = |name: &str| {
        format!("shard accumulate job/plan.safetensors {name}.csv --output {name}.safetensors")
    };
    folder.run(&accumulate("one"));
    folder.run(&accumulate("two"));
    folder.run("shard merge job/plan.safetensors one.safetensors two.safetensors");
    folder.run("fit --config job/run.json --out whole");

    folder.write("new.csv", "a,b\n1,-1\n0,0\n-1,1\n");
    let of_first =
        |model: &str| predicted(&folder, &format!("{model} new.csv")).numbers("probability_0");
    assert_close(&of_first("job/merged"), &of_first("whole"), 1e-7);
    let expected = [(1.0, -1.0), (0.0, 0.0), (-1.0, 1.0)].map(|(a, b)| truth(a, b)[0]);
    assert_close(&of_first("job/merged"), &expected, 0.1);

    folder.write("other.csv", "a,b,y\n0,0,7\n");
    folder.refuses(
        &accumulate("other"),
        &["other.csv", "a class that the plan lacks"],
    );
}

#[test]
fn a_rare_class_that_cannot_be_told_is_shown_beside_its_baseline() {
    let folder = Folder::new();
    let random = &mut Random::new(0);
    let row = |i: usize| {
        [
            random.normal(),
            random.normal(),
            f64::from(i.is_multiple_of(20)),
        ]
    };
    folder.write("fit.csv", table("a,b,y", 400, row));

    let (text, notes) = folder.run("fit fit.csv --out model");
    assert!(text.contains("commonest class gives 0.95"), "{text}");
    assert!(
        notes.contains("not clearly better than always answering"),
        "{notes}"
    );
}

#[test]
fn a_class_that_the_model_lacks_counts_as_wrong_and_is_noted() {
    let folder = Folder::new();
    let fitted = "0,1,no\n0.1,1,no\n1,1,yes\n1.1,1,yes\n";
    folder.write("fit.csv", format!("a,w,y\n{fitted}"));
    folder.write("test.csv", format!("a,w,y\n{fitted}0.5,1,maybe\n"));
    let flags = "--weights w --sigma 1 --lambda 0.01 --out model";

    let (_, notes) = folder.run(&format!("fit fit.csv --test test.csv {flags}"));

    assert!(notes.contains("as wrong 1 row of a class"), "{notes}");
    let metrics = folder.table("model/metrics.csv");
    assert_eq!(metrics.number("test_accuracy"), 0.8);

    folder.write("one.csv", "a,w,y\n0,1,no\n0.1,1,no\n1,0,yes\n");
    folder.refuses(
        &format!("fit one.csv {flags}"),
        &["1 different value", "--weights"],
    );
}
