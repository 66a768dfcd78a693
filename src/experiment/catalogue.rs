//! The figures and tables of the papers: the command for each, the numbers that they print, and what they leave open.

use crate::report::Cell;

pub const SLOVAKIA_DATA: &str = "data/slovakia.csv";

const AVRON: &str = "Avron, Kapralov, Musco, Musco, Velingker and Zandieh: Random Fourier Features for Kernel Ridge Regression";
const SUTHERLAND: &str = "Sutherland and Schneider: On the Error of Random Fourier Features";
const ERDELYI: &str =
    "Erdélyi, Musco and Musco: Fourier Sparse Leverage Scores and Approximate Kernel Learning";
const LI: &str =
    "Li, Ton, Oglic and Sejdinovic: Towards a Unified Analysis of Random Fourier Features";

/// A published number, and the cell that holds ours.
pub struct Figure {
    pub quantity: String,
    pub published: &'static str,
    pub table: &'static str,
    pub row: Vec<(&'static str, Cell)>,
    pub column: &'static str,
}

#[derive(Default)]
pub struct Entry {
    pub paper: &'static str,
    pub title: &'static str,
    pub folder: &'static str,
    pub command: &'static str,
    /// The flags that `--full` adds.
    pub full: &'static str,
    pub remark: &'static str,
    pub figures: Vec<Figure>,
    /// The tables to put on the page.
    pub shown: &'static [&'static str],
}

/// Table 1, as one draw or as medians.
fn table_one(is_median: bool) -> Vec<Figure> {
    const MEASURES: [&str; 5] = [
        "risk",
        "in_sample_error",
        "statistical_dimension",
        "frobenius_error",
        "condition_number",
    ];
    let rows: [(&str, &[&str]); 3] = [
        ("exact", &["0.0164", "0.0116", "73.1"]),
        ("classical", &["0.1474", "0.1511", "46.2", "0.17", "1458.6"]),
        ("modified", &["0.0178", "0.0120", "68.8", "0.31", "56.2"]),
    ];
    let figure = |method: &'static str, measure: &'static str, published| {
        let (quantity, mut row) = (
            format!("{method}: {}", measure.replace('_', " ")),
            vec![("method", method.into())],
        );
        row.extend(is_median.then(|| ("measure", measure.into())));
        let (table, column) = if is_median {
            ("summary", "median")
        } else {
            ("metrics", measure)
        };
        Figure {
            quantity,
            published,
            table,
            row,
            column,
        }
    };
    rows.into_iter()
        .flat_map(|(method, values)| {
            MEASURES
                .into_iter()
                .zip(values)
                .map(move |(measure, value)| figure(method, measure, value))
        })
        .collect()
}

/// One quantity for the pair and the phase embeddings.
fn by_embedding(
    quantity: &str,
    table: &'static str,
    column: &'static str,
    published: [&'static str; 2],
) -> Vec<Figure> {
    let figure = |(name, published): (&str, _)| Figure {
        quantity: format!("{name}: {quantity}"),
        published,
        table,
        row: vec![("embedding", name.into())],
        column,
    };
    ["pair", "phase"]
        .into_iter()
        .zip(published)
        .map(figure)
        .collect()
}

fn avron() -> Vec<Entry> {
    let entry = |title, folder, command, remark| Entry {
        paper: AVRON,
        title,
        folder,
        command,
        remark,
        ..Entry::default()
    };
    let optimum = |(column, published): (&'static str, _)| Figure {
        quantity: column.to_owned(),
        published,
        table: "risk_optimum",
        row: Vec::new(),
        column,
    };
    vec![
        Entry {
            shown: &["integral"],
            ..entry(
                "Figure 1: the ridge leverage function",
                "avron-figure-1",
                "leverage-estimate",
                "The paper gives no λ for this figure; here it is 0.01. Figures 2 and 3 illustrate proofs and are not drawn.",
            )
        },
        Entry {
            figures: table_one(false),
            ..entry(
                "Figure 4 and Table 1: the wiggly function",
                "avron-figure-4",
                "fit --config wiggly.json",
                "The 400 points are cell midpoints: that grid, and not one with the ends, gives the published risk and dimension. \
                 The rows for random features, and every in-sample error, are single draws, so they differ from the paper's. \
                 Its heading shows the in-sample error as a sum, but its values are means.",
            )
        },
        Entry {
            figures: table_one(true),
            ..entry(
                "Table 1, over 100 draws",
                "avron-table-1",
                "compare",
                "Medians of many draws of the features, beside the paper's single draw.",
            )
        },
        Entry {
            figures: [("sigma", "0.0280443"), ("lambda", "0.00618936")]
                .map(optimum)
                .into(),
            ..entry(
                "Section 8: the σ and λ of least risk",
                "avron-risk-surface",
                "fit --config risk-surface.json",
                "The search is the paper's: the simplex method from σ = λ = 1. The minimum that it finds is local. Further along the valley, \
                 at wider σ and far smaller λ, the risk is a few percent lower.",
            )
        },
        Entry {
            full: "--trials 100",
            ..entry(
                "Figure 5: quality against s",
                "avron-figure-5",
                "sweep-s",
                "The paper does not give its values of s or a number of trials. Lattice features are not in it.",
            )
        },
        entry(
            "Figure 6: two dimensions",
            "avron-figure-6",
            "fit --config wiggly2d.json",
            "The paper gives no domain or noise. With those of its first experiment, its σ and λ minimise the risk, so those are used.",
        ),
        Entry {
            shown: &["growth_slopes"],
            ..entry(
                "Theorem 10: the lower bound",
                "avron-theorem-10",
                "bounds --config lower-bound.json",
                "The paper proves this and runs no experiment. Its constants need millions of points, so this is a small grid of the same kind. \
                 The slopes are of ln s against ln(n/λ).",
            )
        },
        Entry {
            shown: &["bounds"],
            ..entry(
                "The bounds of all four papers",
                "bounds",
                "bounds",
                "The s that each result asks for, beside the s at which Δ = 1/2 held in 90% of the trials.",
            )
        },
    ]
}

fn sutherland() -> Vec<Entry> {
    let figures = [
        by_embedding(
            "D × mean squared error",
            "summary",
            "scaled_mse",
            ["0.66", "0.83"],
        ),
        by_embedding(
            "slope of the worst error",
            "summary",
            "slope",
            ["-0.502 to -0.496", "-0.503 to -0.497"],
        ),
        by_embedding("largest β", "summary", "largest_beta", ["66", "98"]),
        by_embedding("its dimension", "summary", "at_dimension", ["64", "48"]),
    ];
    vec![
        Entry {
            paper: SUTHERLAND,
            title: "Figures 1 to 5: the error of the two embeddings",
            folder: "sutherland-figures-1-5",
            command: "kernel-error",
            full: "--trials 1000 --columns 50,100,200,300,400,500,600,700,800,900,1000,2000,3000,4000,5000,6000,7000,8000,9000,10000",
            remark: "Propositions 5 and 6 are drawn as printed and as derived anew from Bousquet's inequality: the printed forms bound each \
                term by one, and so do not sharpen with D. The paper has no chart for Propositions 7 to 9.",
            figures: figures.into_iter().flatten().collect(),
            shown: &["summary"],
        },
        Entry {
            paper: SUTHERLAND,
            title: "Figure 6: maximum mean discrepancy",
            folder: "sutherland-figure-6",
            command: "mmd",
            full: "--trials 1000",
            remark: "The paper gives no number of trials, and does not say whether its error is of the MMD or of its square. Here it is of the square. \
                It finds the pair embedding mildly better; here the two are within the noise of the trials.",
            figures: by_embedding(
                "slope of the error",
                "slopes",
                "slope",
                ["-0.515 to -0.468", "-0.520 to -0.486"],
            ),
            shown: &["slopes"],
        },
    ]
}

fn erdelyi() -> Vec<Entry> {
    let entry = |title, folder, command, remark| Entry {
        paper: ERDELYI,
        title,
        folder,
        command,
        remark,
        shown: &["precondition"],
        ..Entry::default()
    };
    vec![
        Entry {
            full: "--trials 10000000",
            shown: &["integral"],
            ..entry(
                "Figure 1: Fourier-sparse leverage scores",
                "erdelyi-figure-1",
                "leverage-estimate --config sparse-leverage.json",
                "The estimates are lower bounds that rise with the number of trials, of which the paper ran ten million. \
                 It leaves the grid open, and has no chart for Corollary 7 or Theorem 17.",
            )
        },
        entry(
            "Figures 2 to 5, on synthetic data",
            "erdelyi-figures-2-5",
            "precondition",
            "The paper's data cannot be shipped, so this is its experiment on a made-up surface. Nyström and lattice features are added.",
        ),
        entry(
            "Figure 2, for the Cauchy kernel",
            "erdelyi-figure-2-cauchy",
            "precondition --kernel cauchy --sigma 0.3 --method classical,modified --rows 1500",
            "The paper draws these frequencies and runs no regression with them. It leaves the cut-off open; here it follows from s.",
        ),
        entry(
            "Figures 2 to 5, on rainfall in Slovakia",
            "erdelyi-slovakia",
            "precondition --config slovakia.json",
            "This part runs only where data/slovakia.csv exists; the command says how to get it. The paper prints no numbers for it. \
             The radius is the 3 of the authors' code, where the text says 4.",
        ),
        Entry {
            shown: &[],
            ..entry(
                "Appendix C: active regression",
                "erdelyi-active",
                "active",
                "The paper has theorems here and no experiment. The universal strategy uses the least sparsity, not the proof's 36 times the dimension.",
            )
        },
    ]
}

pub fn entries() -> Vec<Entry> {
    let li = Entry {
        paper: LI,
        title: "Theorems 1 and 2: learning curves",
        folder: "li-learning-curves",
        command: "learning-curve",
        full: "--trials 50 --sizes 250,500,1000,2000,4000,8000",
        remark: "This follows the paper's appendix alone, and reproduces none of its experiments. λ and s grow as the theorems say, from a \
            common start: their constants are not used. The theorems are upper bounds, so a curve may fall faster than its rate.",
        shown: &["slopes"],
        ..Entry::default()
    };
    [avron(), sutherland(), erdelyi(), vec![li]]
        .into_iter()
        .flatten()
        .collect()
}
