//! Li et al.: learning curves.

use crate::common::Folder;

#[test]
fn leverage_weighted_learning_curves_keep_the_rate_with_fewer_features() {
    let folder = Folder::new();
    folder.run("learning-curve --sizes 250,500,1000,2000 --trials 10 --out out");
    let largest = folder
        .table("out/learning_curve.csv")
        .with("theorem=Theorem 2,n=2000");
    assert!(
        largest.with("method=leverage").number("s")
            < 0.3 * largest.with("method=classical").number("s")
    );
    assert!(
        folder
            .table("out/slopes.csv")
            .with("method=leverage")
            .numbers("slope")
            .iter()
            .all(|&slope| slope < -0.5)
    );
}
