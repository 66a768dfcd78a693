//! A model's predictions for a frame, on a grid, or for the next steps of a series.
//!
//! A `query` says which, and what to give for each row. Its answer is a `stream` that applies a `mapping`
//! to some rows. The rows are a frame's, with any columns that are `kept`, or `points` that the model
//! makes. They may be added up to `totals`. `outside` warns of rows beyond the fitted range, and
//! `cautions` of results that could mislead.

mod bars;
mod cautions;
mod kept;
mod lost;
mod mapping;
mod outside;
mod points;
mod query;
mod source;
mod stream;
mod totals;

use std::ops::ControlFlow;

pub use bars::ErrorBars;
pub use mapping::{Mapping, Style, column_for_each_target, name_beside};
pub(crate) use query::NewRows;
pub use query::Query;
pub use source::Source;
pub use stream::Stream;

use crate::data::Frame;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::memory;
use crate::observer::{Observer, observed};
use crate::read::{Kind, TypedColumn};

impl Model {
    /// The answer to a `query`, as `rff predict` gives it. The methods below are short for common ones.
    ///
    /// # Errors
    /// As the method that the query's rows are named for, and if a column that it names is lacking, a
    /// probability is not between 0 and 1, or its parts do not go together.
    pub fn query(&self, query: &Query, observer: &dyn Observer) -> Result<Frame> {
        query.check(self)?;
        observed(observer, || {
            let source = Source::of_query(self, query, observer)?;
            gather(&Stream::of_query(&source, query, observer)?, observer)
        })
    }

    /// A row of predictions for each row of `frame`, as `rff predict` gives them. The frame needs
    /// the model's inputs, by name and in any order. `observer` hears of missing cells that were
    /// filled in, unknown categories, and rows far outside the fitted range.
    ///
    /// The columns are `prediction`, then those of the `bars`, and for a classifier
    /// `probability_CLASS` for each class. With several targets, each has its own, as in
    /// `prediction_price` and `std_price`. A row that is so far out that its results overflow has
    /// missing cells, and `observer` is warned of it.
    ///
    /// # Errors
    /// - [`ErrorKind::Input`](crate::ErrorKind::Input) if the frame [cannot be
    ///   used](Frame#errors) or lacks an input, the model cannot give the bars, or every row overflows.
    /// - [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) if the observer said so.
    pub fn predict_table(
        &self,
        frame: &Frame,
        bars: ErrorBars,
        observer: &dyn Observer,
    ) -> Result<Frame> {
        self.query(&Query::table(frame).bars(bars), observer)
    }

    /// A forecast for so many `steps` past the end of each series, on the days and at the hours
    /// that it has. The first columns are the time and any inputs that tell the series apart, and
    /// the others are those of [`Self::predict_table`]. Dates are on the fitted table's own clock.
    ///
    /// # Errors
    /// As [`Self::predict_table`], unless the fitted table steps through a time, and if the model
    /// uses other inputs that change in time. [`Self::ahead_with`] takes those.
    pub fn ahead(&self, steps: usize, bars: ErrorBars, observer: &dyn Observer) -> Result<Frame> {
        self.query(&Query::ahead(steps).bars(bars), observer)
    }

    /// As [`Self::ahead`], where `future` has the inputs that change in time, with a row for each
    /// step. They hold for every series.
    ///
    /// # Errors
    /// As [`Self::ahead`], and if `future` lacks such an input, has too few rows, or has the time
    /// itself. [`Self::predict_table`] takes rows with their own times.
    pub fn ahead_with(
        &self,
        steps: usize,
        future: &Frame,
        bars: ErrorBars,
        observer: &dyn Observer,
    ) -> Result<Frame> {
        self.query(&Query::ahead_with(steps, future).bars(bars), observer)
    }

    /// Predictions on a grid with `side` points along the fitted range of each numeric input, of
    /// which the last runs fastest. Those inputs come first, and then the columns of
    /// [`Self::predict_table`]. Any groups have a new level.
    ///
    /// # Errors
    /// As [`Self::predict_table`], and if another input holds categories, `side` is below two, or
    /// there would be over 100,000,000 points.
    pub fn grid(&self, side: usize, bars: ErrorBars, observer: &dyn Observer) -> Result<Frame> {
        self.query(&Query::grid(side).bars(bars), observer)
    }

    /// As [`Self::grid`], with the inputs that `held` has at the values in its one row.
    ///
    /// # Errors
    /// As [`Self::grid`], and if `held` has a column that is no input, or not just one row.
    pub fn grid_at(
        &self,
        side: usize,
        held: &Frame,
        bars: ErrorBars,
        observer: &dyn Observer,
    ) -> Result<Frame> {
        self.query(&Query::grid_at(side, held).bars(bars), observer)
    }
}

/// All the results of a stream.
fn gather(stream: &Stream, observer: &dyn Observer) -> Result<Frame> {
    let named = stream.columns.iter().zip(&stream.styles);
    let mut columns = Vec::from_iter(named.map(|(name, &style)| empty_column(name, style)));

    let mut values = 0;
    stream.run(observer, &mut |block| {
        values += block.len();
        memory::require(
            values as f64,
            "the predictions",
            "Predict fewer rows at a time.",
        )?;
        for (column, cells) in columns.iter_mut().zip(block.columns()) {
            column.values.extend(cells);
        }
        Ok(ControlFlow::Continue(()))
    })?;
    Ok(columns.into_iter().fold(Frame::new(), Frame::with))
}

pub(super) fn empty_column(name: &str, style: Style) -> TypedColumn {
    let (kind, words) = match style {
        Style::Number | Style::Count => (Kind::Number, Vec::new()),
        Style::Label(labels) => (Kind::Text, [labels, &[String::new()]].concat()),
        Style::Date | Style::Timestamp | Style::Instant | Style::Zoned(_) => {
            (Kind::Date, Vec::new())
        }
        Style::Time(_) => (Kind::Time, Vec::new()),
    };
    TypedColumn {
        name: name.to_owned(),
        kind,
        values: Vec::new(),
        words,
    }
}
