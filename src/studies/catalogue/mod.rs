//! The studies that `rff reproduce` runs, in a file for each paper.
//!
//! An [`Entry`] gives a study's command, what the paper leaves open about it, and the numbers that
//! the paper prints. `published` sets those numbers beside ours.

mod avron;
mod erdelyi;
mod li;
mod published;
mod sutherland;

pub use avron::published_draw;
pub use published::{COMPARISON_COLUMNS, Published};

/// The studies of one paper.
pub struct Paper {
    /// The authors and the title.
    pub citation: &'static str,
    pub entries: Vec<Entry>,
}

/// One study, and what the page says about it.
#[derive(Default)]
pub struct Entry {
    pub title: &'static str,
    /// The folder of its results, which is also its name in `numbers.csv`.
    pub part: &'static str,
    /// The command line, without the program's name.
    pub command: &'static str,
    /// The flags that `--full` adds, to run at the paper's own size.
    pub full_flags: &'static [&'static str],
    /// A data file that is not shipped, without which the study is passed over.
    pub needs_file: Option<&'static str>,
    pub remark: &'static str,
    pub published: Vec<Published>,
    /// The study's own tables that go on the page.
    pub shown_tables: &'static [&'static str],
}

pub fn papers() -> [Paper; 4] {
    [
        avron::paper(),
        sutherland::paper(),
        erdelyi::paper(),
        li::paper(),
    ]
}
