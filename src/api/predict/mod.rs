//! A model's predictions for a frame, on a grid, or for the next steps of a series.
//!
//! Each is a `stream` that applies a `mapping` to some rows. The rows are a frame's, or `points`
//! that the model makes. `outside` warns of rows beyond the fitted range.

mod bars;
mod mapping;
mod outside;
mod points;
mod stream;

use std::ops::ControlFlow;

pub use bars::ErrorBars;
pub use mapping::{Mapping, Style};
pub use points::Points;
pub use stream::Stream;

use crate::data::Frame;
use crate::error::Result;
use crate::model::Model;
use crate::numeric::memory;
use crate::observer::{Observer, observed};
use crate::read::{Kind, TypedColumn};

impl Model {
    /// A row of predictions for each row of `frame`, as `rff predict` gives them. The frame needs
    /// the model's inputs, by name and in any order. `observer` hears of missing cells that were
    /// filled in, unknown categories, and rows far outside the fitted range.
    ///
    /// The columns are `prediction`, then those of the `bars`, and for a classifier
    /// `probability_CLASS` for each class. With several targets, each has its own, as in
    /// `prediction_price` and `std_price`.
    ///
    /// # Errors
    /// - [`ErrorKind::Input`](crate::ErrorKind::Input) if the frame [cannot be
    ///   used](Frame#errors) or lacks an input, or the model cannot give the bars.
    /// - [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled) if the observer said so.
    pub fn predict_table(
        &self,
        frame: &Frame,
        bars: ErrorBars,
        observer: &dyn Observer,
    ) -> Result<Frame> {
        let mapping = Mapping::predictions(self, bars)?;
        gather(&Stream::of_frame(self, frame, mapping)?, observer)
    }

    /// A forecast for so many `steps` past the end of a series, at the spacing of its last rows.
    /// The first column is the input, and the others are those of [`Self::predict_table`].
    ///
    /// # Errors
    /// As [`Self::predict_table`], and unless the model's only input is a date or a number.
    pub fn ahead(&self, steps: usize, bars: ErrorBars, observer: &dyn Observer) -> Result<Frame> {
        let points = Points::ahead(self, steps)?;
        gather(&Stream::of_points(self, points, bars)?, observer)
    }

    /// Predictions on a grid with `side` points along the fitted range of each input, of which the
    /// last runs fastest. The inputs come first, and then the columns of [`Self::predict_table`].
    ///
    /// # Errors
    /// As [`Self::predict_table`], and if an input holds categories, `side` is below two, or there
    /// would be over 100,000,000 points.
    pub fn grid(&self, side: usize, bars: ErrorBars, observer: &dyn Observer) -> Result<Frame> {
        let points = Points::grid(self, side)?;
        gather(&Stream::of_points(self, points, bars)?, observer)
    }
}

/// All the results of a stream.
fn gather(stream: &Stream, observer: &dyn Observer) -> Result<Frame> {
    let mapping = &stream.mapping;
    let named = mapping.columns.iter().zip(&mapping.styles);
    let mut columns = Vec::from_iter(named.map(|(name, &style)| empty_column(name, style)));

    let mut values = 0;
    observed(observer, || {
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
        })
    })?;
    Ok(columns.into_iter().fold(Frame::new(), Frame::with))
}

fn empty_column(name: &str, style: Style) -> TypedColumn {
    let (kind, words) = match style {
        Style::Number => (Kind::Number, Vec::new()),
        Style::Label(labels) => (Kind::Text, labels.to_vec()),
        Style::Date | Style::Timestamp => (Kind::Date, Vec::new()),
        Style::Time => (Kind::Time, Vec::new()),
    };
    TypedColumn {
        name: name.to_owned(),
        kind,
        values: Vec::new(),
        words,
    }
}
