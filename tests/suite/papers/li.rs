//! Li et al.: learning curves.
//!
//! Each measured curve is set against one that was worked out apart from rff: a closed form, or the
//! exact kernel's curve from tests/python/test_reference_li.py. The tolerances come from that
//! reference and the number of trials, never from the output under test.

use std::f64::consts::FRAC_PI_2;

use crate::common::{Folder, Table, assert_relative};

/// How many standard errors a result may be off. Chance exceeds this once in 16,000 comparisons.
const STANDARD_ERRORS: f64 = 4.0;

/// The trials behind each median of test_reference_li.py.
const SIMULATED_TRIALS: usize = 60;

const REGRESSION_SIZES: [usize; 4] = [250, 500, 1000, 2000];
const CLASSIFIER_SIZES: [usize; 4] = [100, 200, 400, 800];

/// The median excess risk that is expected at four sizes.
struct Reference {
    sizes: [usize; 4],
    medians: [f64; 4],
    /// The standard deviation of the logarithm of one trial's excess risk.
    scatter: f64,
    /// The trials behind the medians. A closed form has none.
    trials: Option<usize>,
}

const THEOREM_1: Reference = Reference {
    sizes: REGRESSION_SIZES,
    medians: [0.0135, 0.00695, 0.00338, 0.00183],
    scatter: 0.25,
    trials: Some(SIMULATED_TRIALS),
};

const THEOREM_2: Reference = Reference {
    sizes: REGRESSION_SIZES,
    medians: [0.0135, 0.00649, 0.00316, 0.00164],
    scatter: 0.24,
    trials: Some(SIMULATED_TRIALS),
};

const LOGISTIC: Reference = Reference {
    sizes: CLASSIFIER_SIZES,
    medians: [0.07, 0.0445, 0.0241, 0.0141],
    scatter: 0.30,
    trials: Some(SIMULATED_TRIALS),
};

const HINGE: Reference = Reference {
    sizes: CLASSIFIER_SIZES,
    medians: [0.0593, 0.0329, 0.0169, 0.00747],
    scatter: 0.59,
    trials: Some(SIMULATED_TRIALS),
};

impl Reference {
    /// The excess risk `constant` × χ²/n, with `rank` degrees of freedom. The median of χ² is
    /// Wilson and Hilferty's.
    fn chi_squared(sizes: [usize; 4], constant: f64, rank: usize) -> Self {
        let rank = rank as f64;
        let median = rank * (1.0 - 2.0 / (9.0 * rank)).powi(3);
        Self {
            sizes,
            medians: sizes.map(|n| constant * median / n as f64),
            scatter: (2.0 / (rank - 1.0)).sqrt(),
            trials: None,
        }
    }

    /// Runs `rff learning-curve` at these sizes, into the folder `out`.
    fn run(&self, flags: &str, trials: usize) -> Folder {
        let sizes = self.sizes.map(|n| n.to_string()).join(",");
        learning_curve(&format!("{flags} --sizes {sizes} --trials {trials}"))
    }

    /// The standard error of ln(measured median / reference median) at one size. A median's
    /// variance is π/2 times that of a mean.
    fn standard_error(&self, trials: usize) -> f64 {
        let mut variance = 1.0 / trials as f64;
        if let Some(own) = self.trials {
            variance += 1.0 / own as f64;
        }
        self.scatter * (FRAC_PI_2 * variance).sqrt()
    }

    /// Checks the height and the slope of the curve in the selected `rows` of a run, each from both
    /// sides.
    #[track_caller]
    fn assert_matches(&self, folder: &Folder, rows: &str, trials: usize) {
        let error = self.standard_error(trials);
        let count = self.sizes.len() as f64;

        let medians = curve(folder).with(rows).numbers("median");
        assert_eq!(medians.len(), self.sizes.len());
        let height = mean_log(&medians) - mean_log(&self.medians);
        let tolerance = STANDARD_ERRORS * error / count.sqrt();
        assert!(
            height.abs() < tolerance,
            "{rows}: {medians:?} against {:?}",
            self.medians
        );

        // The least-squares slope of ln(median) on ln(n), and its standard error.
        let sizes = self.sizes.map(|n| n as f64);
        let offsets = sizes.map(|n| n.ln() - mean_log(&sizes));
        let squares: f64 = offsets.iter().map(|offset| offset * offset).sum();
        let pairs = offsets.iter().zip(self.medians);
        let products: f64 = pairs.map(|(offset, median)| offset * median.ln()).sum();
        let expected = products / squares;
        let tolerance = STANDARD_ERRORS * error / squares.sqrt();

        let slope = folder.table("out/slopes.csv").with(rows).number("slope");
        assert!(
            (slope - expected).abs() < tolerance,
            "{rows}: the slope {slope} is not within {tolerance} of {expected}"
        );
    }
}

fn mean_log(values: &[f64]) -> f64 {
    values.iter().map(|value| value.ln()).sum::<f64>() / values.len() as f64
}

fn learning_curve(flags: &str) -> Folder {
    let folder = Folder::new();
    folder.run(&format!("learning-curve {flags} --out out"));
    folder
}

fn curve(folder: &Folder) -> Table {
    folder.table("out/learning_curve.csv")
}

#[test]
fn leverage_weighted_regression_keeps_up_with_the_exact_kernel() {
    let trials = 10;
    let folder = THEOREM_1.run("--method leverage", trials);

    THEOREM_1.assert_matches(&folder, "theorem=Theorem 1", trials);
    THEOREM_2.assert_matches(&folder, "theorem=Theorem 2", trials);
}

#[test]
fn logistic_curves_keep_up_with_scikit_learn_on_the_exact_kernel() {
    let trials = 12;
    let folder = LOGISTIC.run("--loss logistic -s 25", trials);

    LOGISTIC.assert_matches(&folder, "method=classical", trials);
    LOGISTIC.assert_matches(&folder, "method=leverage", trials);
}

#[test]
fn hinge_curves_keep_up_with_scikit_learn_on_the_exact_kernel() {
    let trials = 20;
    let folder = HINGE.run("--loss hinge -s 25", trials);

    HINGE.assert_matches(&folder, "method=classical", trials);
    HINGE.assert_matches(&folder, "method=leverage", trials);
}

#[test]
fn a_kernel_of_finite_rank_has_the_excess_risk_of_least_squares() {
    let trials = 30;
    let rank = 11;
    let noise: f64 = 0.3;
    let reference = Reference::chi_squared(REGRESSION_SIZES, noise.powi(2), rank);
    let flags = format!("--rank {rank} --lambda 0.001 -s 12 --method exact,leverage");
    let folder = reference.run(&flags, trials);

    reference.assert_matches(&folder, "method=exact", trials);
    reference.assert_matches(&folder, "method=leverage", trials);

    // The dimension is measured on the rows, and stays at the rank. That is why s need not grow.
    for dimension in curve(&folder).numbers("statistical_dimension") {
        assert_relative(dimension, rank as f64, 1e-3);
    }
}

#[test]
fn logistic_regression_of_finite_rank_has_the_excess_risk_of_maximum_likelihood() {
    // By Wilks's theorem, 2n times the divergence of the fitted law from the true one tends to χ².
    let trials = 30;
    let rank = 11;
    let reference = Reference::chi_squared([500, 1000, 2000, 4000], 0.5, rank);
    let flags = format!("--rank {rank} --loss logistic --lambda 0.001 --method exact");
    let folder = reference.run(&flags, trials);

    reference.assert_matches(&folder, "theorem=Theorem 3,loss=logistic", trials);
}

#[test]
fn the_target_of_finite_rank_lies_in_the_kernels_space() {
    // This config has no noise, so any excess risk is a part of the target that the kernel cannot
    // express.
    let folder = learning_curve(
        "--config learning-classifiers.json --loss squared --rank 11 --lambda 1e-9 --sizes 100 \
         --trials 3 -s 100",
    );

    for excess in curve(&folder).numbers("q95") {
        assert!(excess < 1e-12, "{excess}");
    }
}

#[test]
fn at_equal_s_plain_features_have_over_twice_the_excess_risk_of_weighted_ones() {
    // With a single size, both methods have the s that is given. The rows are many, so that the
    // features and not the noise limit the fit. The hinge loss is left out: on this problem its
    // median is no better with weighted features.
    for flags in ["-s 25", "-s 20 --rank 21", "-s 18 --loss logistic"] {
        let folder = learning_curve(&format!("{flags} --sizes 4000 --trials 15"));
        let table = curve(&folder);
        let plain = table.with("method=classical").numbers("median")[0];
        let weighted = table.with("method=leverage").numbers("median")[0];
        assert!(plain > 2.0 * weighted, "{flags}: {plain} and {weighted}");
    }
}

#[test]
fn a_run_of_several_losses_repeats_from_its_record() {
    let folder =
        learning_curve("--loss hinge,squared,hinge --rank 8 --sizes 50,100 --trials 2 -s 8");
    folder.run("learning-curve --config out/run.json --out again");

    let slopes = folder.table("out/slopes.csv").with("method=leverage");
    assert_eq!(slopes.texts("loss"), ["hinge", "squared"]);
    assert_eq!(slopes.texts("rate"), ["1/√n", "1/n"]);
    assert_eq!(
        folder.text("again/learning_curve.csv"),
        folder.text("out/learning_curve.csv")
    );
}

#[test]
fn what_the_studies_cannot_do_is_refused() {
    let folder = Folder::new();
    let refuses = |flags: &str, parts: &[&str]| {
        folder.refuses(&format!("learning-curve {flags}"), parts);
    };

    refuses("--loss brier", &["squared, hinge and logistic"]);
    refuses("--loss squared,huber", &["squared, hinge and logistic"]);
    refuses("--rank 0", &["--rank", "at least 1"]);
    refuses("--rank 101", &["harmonic 37", "Lower --rank"]);
    refuses("--rank 21 --kernel sinc", &["harmonic 6"]);
    refuses("--rank 5 --method lattice", &["lattice", "finite rank"]);
    refuses("--rank 5 --pool-width 2", &["--pool-width", "finite rank"]);
    refuses("--rank 5 --config wiggly2d.json --sizes 50", &["one input"]);
    refuses("--loss hinge --lambda 0", &["--lambda above zero"]);

    let synthetic = r#""synthetic": {"function": "wiggly", "n": 50, "noise": 0.1}"#;
    folder.write("open.json", format!("{{{synthetic}}}"));
    refuses(
        "--config open.json --sizes 50 --loss hinge",
        &["Give --sigma and --lambda"],
    );
    folder.write("outer.json", format!(r#"{{{synthetic}, "loss": "hinge"}}"#));
    refuses("--config outer.json --sizes 50", &["its own section"]);
}

/// The table of a single trial with these flags, and the warnings.
fn one_trial(flags: &str) -> (Table, String) {
    let folder = Folder::new();
    let (_, warnings) = folder.run(&format!("learning-curve {flags} --trials 1 --out out"));
    (folder.table("out/learning_curve.csv"), warnings)
}

#[test]
fn lambda_follows_each_theorem() {
    // The repeated size counts once.
    let (table, _) = one_trial("--lambda 0.3 --sizes 50,200,200 --loss squared,logistic");

    // Four times the rows multiply our λ by √4, by ln 200 / ln 50, and by one.
    for (theorem, expected) in [("1", 0.6), ("2", 0.406311), ("3", 0.3)] {
        let last = table.with(&format!("theorem=Theorem {theorem},method=classical,n=200"));
        assert_relative(last.number("lambda"), expected, 1e-5);
    }
}

#[test]
fn s_follows_theorem_5_where_the_dimension_is_known() {
    // A kernel of rank one has d = n / (n + λ), which goes from 0.5 to 0.8. So ln(160 d) goes from
    // ln 80 to ln 128, while n/λ grows by 4 and d by 1.6.
    let (table, _) = one_trial("--rank 1 --lambda 50 --sizes 50,200 -s 40");

    for (method, expected) in [("classical", 177.0), ("leverage", 71.0)] {
        let last = table.with(&format!("method={method},n=200"));
        assert_relative(last.number("statistical_dimension"), 0.8, 1e-6);
        assert_eq!(last.number("lambda"), 50.0);
        assert_eq!(last.number("s"), expected);
    }
}

#[test]
fn a_tiny_lambda_keeps_the_dimension_within_the_rank_or_draws_a_warning() {
    let tiny = "--lambda 1e-14 --sizes 50,100 --method classical";

    let (table, warnings) = one_trial(&format!("{tiny} --rank 11"));
    assert_eq!(table.numbers("statistical_dimension"), [11.0; 2]);
    assert!(!warnings.contains("only known"), "{warnings}");

    let (_, warnings) = one_trial(&format!("{tiny} --sigma 0.2"));
    assert!(warnings.contains("only known to lie between"), "{warnings}");
}
