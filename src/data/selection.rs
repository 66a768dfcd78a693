//! What the user has said of a table's columns and rows.

use super::frame::Frame;
use super::holdout::Holdout;
use super::split::HoldoutBy;
use crate::text::owned;

/// Which columns of a [`Frame`] a fit uses, and for what.
///
/// By default the last column is the target. The others are inputs, apart from those that only name
/// the rows, such as an index. A column is given by its name, or by its number from one.
///
/// # Example
/// ```
/// let selection = rff::Selection::new()
///     .target("price")
///     .inputs(["area", "built", "postcode"])
///     .categorical(["postcode"]);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Selection {
    /// An empty list means the last column.
    pub(crate) targets: Vec<String>,
    /// Whether the work has no target, as a test of two samples has none.
    pub(crate) has_no_target: bool,
    /// An empty list means every column that has no other use.
    pub(crate) inputs: Vec<String>,
    pub(crate) weights: Option<String>,
    pub(crate) exposure: Option<String>,
    pub(crate) categorical: Vec<String>,
    pub(crate) numeric: Vec<String>,
    pub(crate) has_exact_categories: bool,
    /// Whether the target holds classes, if the loss that was given says.
    pub(crate) classify: Option<bool>,

    pub(crate) holdout: Option<Holdout>,
    /// Which rows the holdout takes, and how tuning validates.
    pub(crate) holdout_by: Option<HoldoutBy>,
    pub(crate) time: Option<String>,
    pub(crate) place: Vec<String>,
    pub(crate) series: Vec<String>,
    /// The categories that may be coded by index, and whether all may.
    pub(crate) indexed: Vec<String>,
    pub(crate) may_index_all: bool,
    /// A column whose equal values are held out together. The model is for new groups, unless
    /// the column is named as an input.
    pub(crate) group: Option<String>,
    /// Other rows to score on.
    pub(crate) test: Option<Frame>,
    /// The size of a random sample that is to stand for all the rows.
    pub(crate) most_rows: Option<usize>,
    /// Whether to stream even what would fit in memory.
    pub(crate) stream: bool,
    /// Whether a streamed table may get a partial survey: one that stops after its first rows.
    ///
    /// The survey normally reads the whole table, which doubles the reading for a fit that needs
    /// only one pass of its own. A lattice fit with a given σ, λ and extent does not need the exact
    /// statistics of the columns, so those of the first rows can stand in.
    ///
    /// The fill values and the whole summary, its count of rows included, then describe those
    /// rows alone, and a target of zeros and ones is not taken for classes. A table with a text
    /// column is always surveyed whole, since a new category could turn up in any row.
    pub(crate) allow_partial_survey: bool,
}

impl Selection {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column to predict. A regression may have several. A target of categories, or of just
    /// 0 and 1 or ±1, is classified unless the loss says otherwise.
    pub fn target(mut self, column: impl Into<String>) -> Self {
        self.targets.push(column.into());
        self
    }

    /// The columns to predict from.
    pub fn inputs(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.inputs = owned(columns);
        self
    }

    /// A column of weights for the rows' losses. A row of weight zero is left out.
    pub fn weights(mut self, column: impl Into<String>) -> Self {
        self.weights = Some(column.into());
        self
    }

    /// A column that the mean of a count or an amount is in proportion to, such as the time for which
    /// a row was observed. New rows need it too.
    pub fn exposure(mut self, column: impl Into<String>) -> Self {
        self.exposure = Some(column.into());
        self
    }

    /// Columns to take as categories, though they hold numbers.
    pub fn categorical(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.categorical = owned(columns);
        self
    }

    /// Columns of a file to read as numbers, though they look like dates, as 20210110 does.
    pub fn numeric(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.numeric = owned(columns);
        self
    }

    /// The input that is the time: a date or a number. By default it is worked out.
    pub fn time(mut self, column: impl Into<String>) -> Self {
        self.time = Some(column.into());
        self
    }

    /// The columns that tell many series apart, such as a shop and a product. Each series then gets
    /// a forecast of its own, and the effects of any other inputs are learned across them. A table
    /// of just ids, dates and values is recognised without this.
    pub fn series(mut self, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        self.series = owned(columns);
        self
    }

    /// The two inputs that are the place. By default they are worked out. If they are named as a
    /// longitude and a latitude are, they may lie on a sphere.
    pub fn place(mut self, east: impl Into<String>, north: impl Into<String>) -> Self {
        self.place = vec![east.into(), north.into()];
        self
    }

    /// Makes a model for new groups, such as new patients. The rows that share a value of this
    /// column are a group. It is tuned and validated on whole groups, and new rows need not have
    /// the column.
    pub fn group(mut self, column: impl Into<String>) -> Self {
        self.group = Some(column.into());
        self
    }

    /// Whether to keep apart categories that differ only in letter case, spaces or Unicode form.
    /// The default is `false`.
    pub fn exact_categories(mut self, exact: bool) -> Self {
        self.has_exact_categories = exact;
        self
    }
}
