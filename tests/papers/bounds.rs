//! The numbers of features that the four papers' theorems ask for.

use crate::common::Folder;

#[test]
fn no_theorem_asks_for_less_than_is_needed() {
    let folder = Folder::new();
    folder.run("bounds --rows 50 --lambda 2 --trials 10 --out out");
    let (table, dimension) = (
        folder.table("out/bounds.csv"),
        folder.table("out/dimension.csv").number("upper"),
    );
    let required = |result: &str| {
        table.0.iter().find(|row| row["result"] == result).unwrap()["required"]
            .parse::<f64>()
            .unwrap()
    };
    assert_eq!(
        required("Avron Theorem 9"),
        (8.0 / 3.0 * 4.0 * 25.0 * (160.0 * dimension).ln()).ceil()
    );
    assert_eq!(
        required("Erdélyi Theorem 18"),
        (3.0 * 4.0 * dimension * (160.0 * dimension).ln()).ceil()
    );
    assert!(required("Avron Corollary 18") > dimension);
    let spectral = table.with("guarantee=spectral approximation,assumptions_hold=true");
    assert_eq!(spectral.numbers("reached").len(), 9);
    assert!(
        spectral
            .numbers("reached")
            .into_iter()
            .zip(spectral.numbers("required"))
            .all(|(reached, required)| reached <= required)
    );
    folder.run("bounds --rows 20 --kernel matern12 --delta 0.9 --trials 2 --out out");
    assert!(
        folder
            .table("out/bounds.csv")
            .with("result=Avron Theorem 12")
            .texts("violated")[0]
            .contains("Gaussian kernel")
    );
}

#[test]
fn classical_features_need_more_as_lambda_falls_and_modified_ones_do_not() {
    let folder = Folder::new();
    folder.run("bounds --config lower-bound.json --lambdas 3,1,0.3,0.1,0.03 --trials 10 --out out");
    let slope = |method: &str| {
        folder
            .table("out/growth_slopes.csv")
            .with(&format!("method={method}"))
            .number("slope")
    };
    assert!(
        slope("classical") > 0.7 && slope("modified") < 0.3,
        "{} {}",
        slope("classical"),
        slope("modified")
    );
}
