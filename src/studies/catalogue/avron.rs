//! The studies of Avron et al.

use serde_json::json;

use super::published::{Printed, Published, Row};
use super::{Entry, Paper};
use crate::config::{self, Config, Origin};
use crate::solve::Loss;

const ONE_DRAW_PART: &str = "avron-figure-4";
const MANY_DRAWS_PART: &str = "avron-table-1";
const RISK_SURFACE_PART: &str = "avron-risk-surface";

/// Table 1, as the method, the measure and the printed value.
const TABLE_1: [(&str, &str, &str); 13] = [
    ("exact", "risk", "0.0164"),
    ("exact", "in_sample_error", "0.0116"),
    ("exact", "statistical_dimension", "73.1"),
    ("classical", "risk", "0.1474"),
    ("classical", "in_sample_error", "0.1511"),
    ("classical", "statistical_dimension", "46.2"),
    ("classical", "frobenius_error", "0.17"),
    ("classical", "condition_number", "1458.6"),
    ("modified", "risk", "0.0178"),
    ("modified", "in_sample_error", "0.0120"),
    ("modified", "statistical_dimension", "68.8"),
    ("modified", "frobenius_error", "0.31"),
    ("modified", "condition_number", "56.2"),
];

/// What Table 1 has for a `method` and a `measure`, if `config` is that table's problem.
pub fn published_draw(config: &Config, method: &str, measure: &str) -> Option<f64> {
    let problem = |config: &Config| {
        let mut json = config.to_json().ok()?;
        let keys = json.as_object_mut()?;
        keys.retain(|key, _| {
            ![
                "$schema",
                "format_version",
                "description",
                "run",
                "seed",
                "trials",
                "method",
                "loss",
            ]
            .contains(&key.as_str())
        });
        Some(json)
    };
    let wiggly = config::load(Origin::Builtin("wiggly.json"), json!({})).ok()?;
    let is_built_in = config
        .methods(&[])
        .iter()
        .any(|entry| entry.described().is_none() && entry.name() == method);
    let has_plain_loss = config.fit.loss.is_none_or(|loss| loss == Loss::Squared);

    let (_, _, value) = TABLE_1
        .iter()
        .find(|own| (own.0, own.1) == (method, measure))?;
    value
        .parse()
        .ok()
        .filter(|_| is_built_in && has_plain_loss && problem(config) == problem(&wiggly))
}

pub fn paper() -> Paper {
    Paper {
        citation: "Avron, Kapralov, Musco, Musco, Velingker and Zandieh: \
            Random Fourier Features for Kernel Ridge Regression",
        entries: vec![
            leverage_function(),
            one_draw(),
            many_draws(),
            risk_surface(),
            quality_against_s(),
            two_dimensions(),
            lower_bound(),
            bounds(),
        ],
    }
}

fn leverage_function() -> Entry {
    Entry {
        title: "Figure 1: the ridge leverage function",
        part: "avron-figure-1",
        command: "leverage-estimate",
        remark: "The paper gives no λ for this figure, and here it is 0.01. Figures 2 and 3 \
            illustrate proofs, and are not drawn.",
        shown_tables: &["integral"],
        ..Entry::default()
    }
}

/// The row of `compare`'s summary that holds the draws of one entry of Table 1.
fn draws(method: &'static str, measure: &'static str) -> Row {
    // The paper's in-sample error is one draw of the noise as well as of the features.
    let measure = match measure {
        "in_sample_error" => "in_sample_error_fresh_noise",
        other => other,
    };
    Row {
        part: MANY_DRAWS_PART,
        table: "summary",
        key: vec![("method", method.into()), ("measure", measure.into())],
    }
}

/// An entry of Table 1, beside the median of our draws.
fn beside_median(method: &'static str, measure: &'static str, value: &'static str) -> Published {
    let is_random = method != "exact" || measure == "in_sample_error";
    let printed = if is_random {
        Printed::Draw(value, draws(method, measure))
    } else {
        Printed::Fixed(value)
    };

    Published {
        quantity: format!("{method}: {}", measure.replace('_', " ")),
        printed,
        row: draws(method, measure),
        column: "median",
    }
}

/// An entry of Table 1, beside the one draw of ours that the chart shows.
fn beside_one_draw(method: &'static str, measure: &'static str, value: &'static str) -> Published {
    Published {
        row: Row {
            part: ONE_DRAW_PART,
            table: "metrics",
            key: vec![("method", method.into())],
        },
        column: measure,
        ..beside_median(method, measure, value)
    }
}

fn one_draw() -> Entry {
    let published = TABLE_1.map(|(method, measure, value)| beside_one_draw(method, measure, value));
    Entry {
        title: "Figure 4 and Table 1: the wiggly function",
        part: ONE_DRAW_PART,
        command: "fit --config wiggly.json --trials 1",
        remark: "The paper drew the features and the noise once, and so does this run. The two \
            draws differ by chance, so the range beside them is that of the 100 draws in the \
            next part. The 400 points are the midpoints of equal cells, because that grid gives \
            the published risk and dimension. The paper's heading shows the in-sample error as a \
            sum, but its values are means.",
        published: published.into(),
        ..Entry::default()
    }
}

fn many_draws() -> Entry {
    let published = TABLE_1.map(|(method, measure, value)| beside_median(method, measure, value));
    Entry {
        title: "Table 1, over 100 draws",
        part: MANY_DRAWS_PART,
        command: "compare",
        remark: "Here the computed value is the median of 100 draws of the features. For the \
            in-sample error, the noise is drawn anew each time too. The paper's in-sample errors \
            for exact regression and modified features lie below that range. Both would follow \
            from one mild draw of the noise, as its exact error is 0.7 times its own risk, which \
            is that error's mean. About one draw in fifty is as mild.",
        published: published.into(),
        ..Entry::default()
    }
}

fn risk_surface() -> Entry {
    let optimum = |column: &'static str, value| Published {
        quantity: column.to_owned(),
        printed: Printed::Fixed(value),
        row: Row {
            part: RISK_SURFACE_PART,
            table: "risk_optimum",
            key: Vec::new(),
        },
        column,
    };

    Entry {
        title: "Section 8: the σ and λ of least risk",
        part: RISK_SURFACE_PART,
        command: "fit --config risk-surface.json",
        remark: "The search is the paper's: the simplex method, started from σ = λ = 1. The \
            minimum that it finds is a local one. Further along the valley, at a wider σ and a \
            far smaller λ, the risk is a few percent lower.",
        published: vec![
            optimum("sigma", "0.0280443"),
            optimum("lambda", "0.00618936"),
        ],
        ..Entry::default()
    }
}

fn quality_against_s() -> Entry {
    Entry {
        title: "Figure 5: quality against s",
        part: "avron-figure-5",
        command: "sweep-s",
        full_flags: &["--trials 100"],
        remark: "The paper gives neither its values of s nor a number of trials. Lattice features \
            are not in the paper, and are added for comparison, at the same rank. Their \
            Frobenius error is so much smaller that the random methods get a panel of their own.",
        ..Entry::default()
    }
}

fn two_dimensions() -> Entry {
    Entry {
        title: "Figure 6: two dimensions",
        part: "avron-figure-6",
        command: "fit --config wiggly2d.json --trials 1",
        remark: "The paper gives no domain or noise for this figure. Those of its first \
            experiment are used, because with them its σ and λ minimise the risk.",
        ..Entry::default()
    }
}

fn lower_bound() -> Entry {
    Entry {
        title: "Theorem 10: the lower bound",
        part: "avron-theorem-10",
        command: "bounds --config lower-bound.json",
        remark: "The paper proves that classical features need an s that grows with n/λ, and \
            runs no experiment. The proof's constants need millions of points, so this is a \
            small grid of the same kind. The slopes are of ln s against ln(n/λ).",
        shown_tables: &["growth_slopes"],
        ..Entry::default()
    }
}

fn bounds() -> Entry {
    Entry {
        title: "The bounds of all four papers",
        part: "bounds",
        command: "bounds",
        remark: "\"Required\" is the s that each result asks for. \"Reached\" is the s at which a \
            spectral approximation with Δ = 1/2 held in 90% of the trials. Li et al.'s weighted \
            results are given as printed, and again doubled, as phase features need.",
        shown_tables: &["bounds"],
        ..Entry::default()
    }
}
