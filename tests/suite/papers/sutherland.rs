//! Sutherland and Schneider: the error of the kernel and of the MMD.
//!
//! Here simulation must stay under each bound. `tests/python/test_reference_sutherland.py` checks
//! the values of the bounds in the same tables.

use std::f64::consts::FRAC_2_PI;

use crate::common::{Folder, assert_close, assert_relative};

/// Checks that the column `simulated` is at most each of `bounds`, in every row that has that
/// bound.
#[track_caller]
fn assert_below(folder: &Folder, file: &str, simulated: &str, bounds: &[&str]) {
    let table = folder.table(file);
    for bound in bounds {
        // Only Rahimi and Recht's bound has empty cells, and they are the last: those of the phase
        // embedding.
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
        // 5,000 squared errors, each with a relative spread near 1.1, give a standard error of
        // 1.6%.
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
fn the_error_of_the_mmd_falls_as_the_root_of_the_width_and_stays_under_every_bound() {
    let folder = Folder::new();
    folder.run("mmd --columns 20,60,200,600 --trials 300 --out out");

    for slope in folder.table("out/slopes.csv").numbers("slope") {
        assert_relative(slope, -0.5, 0.2);
    }
    assert_below(
        &folder,
        "out/mmd_error.csv",
        "mean_absolute_error",
        &["bound"],
    );
    assert_below(
        &folder,
        "out/mean_map_error.csv",
        "mean_absolute_error",
        &["bound"],
    );
    assert_below(&folder, "out/survival.csv", "simulated", &["bound"]);
}

#[test]
fn the_error_of_the_mean_map_kernel_has_the_variance_of_equation_12() {
    let folder = Folder::new();
    folder.run("mmd --columns 100 --trials 1000 --out out");

    // Both samples are close to N(0, I) in two dimensions. So a frequency adds about
    // g = exp(−‖ω‖²), with E g = 1/3 and E g² = 1/5. There are D/2 such terms in the pair
    // embedding, and D with a noise of variance E g²/2 in the other.
    let variance: f64 = 1.0 / 5.0 - 1.0 / 9.0;
    for (embedding, scaled_variance) in [("pair", 2.0 * variance), ("phase", variance + 0.1)] {
        let deviation = (scaled_variance / 100.0).sqrt();
        let own_rows = format!("embedding={embedding}");

        // The error is nearly normal. The mean of 1,000 of its magnitudes has a standard error of
        // 2.4%.
        let errors = folder.table("out/mean_map_error.csv").with(&own_rows);
        let expected = FRAC_2_PI.sqrt() * deviation;
        assert_relative(errors.number("mean_absolute_error"), expected, 0.1);

        // A normal error exceeds its deviation with probability 0.317. The standard error of that
        // share is 0.015, and the next ε of the grid, up to 7% further out, lowers it by up to
        // 0.03.
        let survival = folder.table("out/survival.csv");
        let tail = survival.with(&own_rows).with("statistic=mean_map_kernel");
        let place = tail
            .numbers("epsilon")
            .partition_point(|&epsilon| epsilon < deviation);
        assert_close(&[tail.numbers("simulated")[place]], &[0.317], 0.08);
    }
}
