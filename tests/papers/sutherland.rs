//! Sutherland and Schneider: the error of the kernel and of the MMD.

use crate::common::{Folder, assert_close, assert_relative};

/// Checks that the column `simulated` is at most each of `bounds`, in every row that has that bound.
#[track_caller]
fn assert_below(folder: &Folder, file: &str, simulated: &str, bounds: &[&str]) {
    let table = folder.table(file);
    for bound in bounds {
        // Only Rahimi and Recht's bound has empty cells, and they are the last: those of the phase embedding.
        for (found, limit) in table
            .numbers(simulated)
            .into_iter()
            .zip(table.numbers(bound))
        {
            assert!(found <= limit, "{file}: {found} is above {bound}, {limit}");
        }
    }
}

#[test]
fn the_kernel_error_follows_sutherland_and_schneider_and_stays_under_every_bound() {
    let folder = Folder::new();
    folder.run("kernel-error --columns 50,100,200,500,1000 --points 200 --trials 1000 --out out");

    for (embedding, constant) in [("embedding=pair", 0.66), ("embedding=phase", 0.83)] {
        let row = folder.table("out/summary.csv").with(embedding);
        // 5,000 squared errors, each with a relative spread near 1.1, give a standard error of 1.6%.
        assert_relative(row.number("scaled_mse"), constant, 0.06);
        assert_relative(row.number("slope"), -0.5, 0.06);
    }
    let variance = folder.table("out/variance.csv");
    assert_close(
        &variance.numbers("simulated"),
        &variance.numbers("expected"),
        0.1,
    );

    let on_the_mean = [
        "tight_bound",
        "loose_bound",
        "rahimi_recht",
        "entropy_bound",
    ];
    let on_the_tail = [
        "tight_bound",
        "loose_bound",
        "concentration_printed",
        "concentration_derived",
    ];
    assert_below(
        &folder,
        "out/error_by_width.csv",
        "worst_error",
        &on_the_mean,
    );
    assert_below(&folder, "out/survival.csv", "simulated", &on_the_tail);
    assert_below(&folder, "out/squared_error.csv", "simulated", &["bound"]);
    assert_below(&folder, "out/prediction_change.csv", "change", &["bound"]);
    assert_below(
        &folder,
        "out/entropy_coefficient.csv",
        "worst_error",
        &["bound_published", "bound_derived"],
    );
}

#[test]
fn the_error_of_the_mmd_falls_as_the_root_of_the_width() {
    let folder = Folder::new();
    folder.run("mmd --columns 20,60,200,600 --trials 300 --out out");

    for slope in folder.table("out/slopes.csv").numbers("slope") {
        assert_relative(slope, -0.5, 0.2);
    }
}
