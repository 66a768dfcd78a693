//! The studies of Sutherland and Schneider.

use super::published::{Printed, Published, Row};
use super::{Entry, Paper};

const KERNEL_ERROR_PART: &str = "sutherland-figures-1-5";
const MMD_PART: &str = "sutherland-figure-6";

/// The numbers of columns in the paper's Section 4.1.
const ALL_COLUMNS: &str = "--columns 50,100,200,300,400,500,600,700,800,900,\
    1000,2000,3000,4000,5000,6000,7000,8000,9000,10000";

pub fn paper() -> Paper {
    Paper {
        citation: "Sutherland and Schneider: On the Error of Random Fourier Features",
        entries: vec![kernel_error(), mmd()],
    }
}

/// A table of ours that has a row for each embedding.
#[derive(Clone, Copy)]
struct ByEmbedding {
    part: &'static str,
    table: &'static str,
}

impl ByEmbedding {
    /// One quantity, as the paper prints it for the pair and then for the phase embedding.
    fn published(
        self,
        quantity: &str,
        column: &'static str,
        printed: [Printed; 2],
    ) -> Vec<Published> {
        let of_embedding = |(embedding, printed): (&str, Printed)| Published {
            quantity: format!("{embedding}: {quantity}"),
            printed,
            row: Row {
                part: self.part,
                table: self.table,
                key: vec![("embedding", embedding.into())],
            },
            column,
        };
        let embeddings = ["pair", "phase"].into_iter();
        embeddings.zip(printed).map(of_embedding).collect()
    }
}

fn kernel_error() -> Entry {
    let summary = ByEmbedding {
        part: KERNEL_ERROR_PART,
        table: "summary",
    };
    let errors = ["0.66", "0.83"].map(Printed::Fixed);
    let slopes = [
        Printed::Interval("-0.502", "-0.496"),
        Printed::Interval("-0.503", "-0.497"),
    ];
    let betas = ["66", "98"].map(Printed::Fixed);
    let dimensions = ["64", "48"].map(Printed::Fixed);

    let mut published = summary.published("D × mean squared error", "scaled_mse", errors);
    published.extend(summary.published("slope of the worst error", "slope", slopes));
    published.extend(summary.published("largest β", "largest_beta", betas));
    published.extend(summary.published("its dimension", "at_dimension", dimensions));

    Entry {
        title: "Figures 1 to 5 and 7: the error of the two embeddings",
        part: KERNEL_ERROR_PART,
        command: "kernel-error",
        full_flags: &["--trials 1000", ALL_COLUMNS],
        remark: "Propositions 5 and 6 are drawn twice: as printed, and as derived anew from \
            Bousquet's inequality. The printed forms bound each term by one, and so do not \
            sharpen with D. Figure 7 is drawn twice too: as published, and from the integral \
            that defines it, which is 13% to 20% larger. The paper has no chart for Propositions \
            7 to 9.",
        published,
        ..Entry::default()
    }
}

fn mmd() -> Entry {
    let table = ByEmbedding {
        part: MMD_PART,
        table: "slopes",
    };
    let slopes = [
        Printed::Interval("-0.515", "-0.468"),
        Printed::Interval("-0.520", "-0.486"),
    ];

    Entry {
        title: "Figure 6 and Section 3.3: the MMD and the mean-map kernel",
        part: MMD_PART,
        command: "mmd",
        full_flags: &[ALL_COLUMNS],
        remark: "There are 100 trials, as in the paper. Its text gives no values of D, and writes \
            MMD where its bound is for the square. The error here is of the square. The paper \
            finds the pair embedding mildly better, but which is better depends on the two \
            samples. The bounds of Section 3.3 have no chart in the paper.",
        published: table.published("slope of the error", "slope", slopes),
        ..Entry::default()
    }
}
