//! The studies of Erdélyi, Musco and Musco. The paper has charts, and prints no numbers.

use super::{Entry, Paper};

const SLOVAKIA_DATA: &str = "data/slovakia.csv";

pub fn paper() -> Paper {
    Paper {
        citation: "Erdélyi, Musco and Musco: \
            Fourier Sparse Leverage Scores and Approximate Kernel Learning",
        entries: vec![
            sparse_scores(),
            synthetic_surface(),
            cauchy_kernel(),
            slovakia(),
            slovakia_with_fewer_features(),
            active_regression(),
        ],
    }
}

fn sparse_scores() -> Entry {
    Entry {
        title: "Figure 1: Fourier-sparse leverage scores",
        part: "erdelyi-figure-1",
        command: "leverage-estimate --config sparse-leverage.json",
        full_flags: &["--trials 10000000"],
        remark: "The estimates are lower bounds, which rise with the number of trials. The paper \
            ran ten million. It leaves the grid open, and has no chart for Corollary 7 or \
            Theorem 17.",
        shown_tables: &["integral"],
        ..Entry::default()
    }
}

fn synthetic_surface() -> Entry {
    Entry {
        title: "Figures 2 to 5, on synthetic data",
        part: "erdelyi-figures-2-5",
        command: "precondition",
        remark: "The paper's data cannot be shipped, so this is its experiment on a made-up \
            surface. Nyström and lattice features are added for comparison.",
        shown_tables: &["precondition"],
        ..Entry::default()
    }
}

fn cauchy_kernel() -> Entry {
    Entry {
        title: "Figure 2, for the Cauchy kernel",
        part: "erdelyi-figure-2-cauchy",
        command: "precondition --kernel cauchy --sigma 0.3 --method classical,modified --rows 1500",
        remark: "The paper draws these frequencies, and runs no regression with them. It leaves \
            their cut-off open, and here that follows from s.",
        shown_tables: &["precondition"],
        ..Entry::default()
    }
}

fn slovakia() -> Entry {
    Entry {
        title: "Figures 2 to 5, on rainfall in Slovakia",
        part: "erdelyi-slovakia",
        command: "precondition --config slovakia.json",
        needs_file: Some(SLOVAKIA_DATA),
        remark: "This part runs only where data/slovakia.csv exists, and the command says how to \
            get that file. As in the authors' code, the features have the phase embedding, and \
            the radius for s = 800 is 3, where the paper's text says 4.",
        shown_tables: &["precondition"],
        ..Entry::default()
    }
}

fn slovakia_with_fewer_features() -> Entry {
    Entry {
        title: "The same rainfall, with half the features",
        part: "erdelyi-slovakia-400",
        command: "precondition --config slovakia.json -s 400 --radius 2",
        needs_file: Some(SLOVAKIA_DATA),
        remark: "For its smaller preconditioner, the authors' code narrows the radius to 2. This \
            part too runs only where data/slovakia.csv exists.",
        shown_tables: &["precondition"],
        ..Entry::default()
    }
}

fn active_regression() -> Entry {
    Entry {
        title: "Appendix C: active regression",
        part: "erdelyi-active",
        command: "active",
        remark: "The paper has theorems here, and no experiment. The universal strategy uses a \
            small sparsity, where the proof needs 36 times the statistical dimension.",
        ..Entry::default()
    }
}
