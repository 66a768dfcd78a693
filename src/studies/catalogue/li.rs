//! The studies of Li et al. They follow the paper's theorems, and none of its experiments.

use super::{Entry, Paper};

pub fn paper() -> Paper {
    Paper {
        citation: "Li, Ton, Oglic and Sejdinovic: \
            Towards a Unified Analysis of Random Fourier Features",
        entries: vec![squared_loss(), finite_rank(), classifiers()],
    }
}

fn squared_loss() -> Entry {
    Entry {
        title: "Theorems 1 and 2: learning curves",
        part: "li-learning-curves",
        command: "learning-curve",
        full_flags: &["--trials 50 --sizes 250,500,1000,2000,4000,8000"],
        remark: "These parts follow the proofs in the paper's appendix, and reproduce none of \
            its experiments. λ and s change with n as the theorems say, from a common start and \
            without their constants. The theorems are upper bounds, so a curve may fall faster \
            than its rate.",
        shown_tables: &["slopes"],
        ..Entry::default()
    }
}

fn finite_rank() -> Entry {
    Entry {
        title: "Theorem 2: a kernel of finite rank",
        part: "li-finite-rank",
        command: "learning-curve --config learning-finite-rank.json",
        full_flags: &["--trials 50", "--sizes 250,500,1000,2000,4000,8000"],
        remark: "The kernel is the Gaussian's Fourier series, cut off at rank 21, and the target \
            lies in its space. The rate is then 1/n, and twenty leverage-weighted frequencies keep \
            to it at every n. Plain frequencies miss some harmonics until there are about 80 of \
            them, so their curve starts far higher and falls more steeply.",
        shown_tables: &["slopes"],
        ..Entry::default()
    }
}

fn classifiers() -> Entry {
    Entry {
        title: "Theorem 3: the hinge and logistic losses",
        part: "li-classifiers",
        command: "learning-curve --config learning-classifiers.json",
        full_flags: &["--trials 50"],
        remark: "The labels are drawn so that a known function in the kernel's space has the least \
            risk, which makes the excess risk an integral. The number of plain features grows as \
            n, and that of weighted ones only with the statistical dimension. The theorem's rate \
            of 1/√n is an upper bound, and the curves fall faster.",
        shown_tables: &["slopes"],
        ..Entry::default()
    }
}
