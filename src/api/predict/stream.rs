//! The answer to a query: a row of results for each row, or for each total.

use std::ops::ControlFlow;

use super::mapping::{Mapping, Style, named_parts};
use super::query::Query;
use super::source::{Source, Writer};
use super::totals::{self, Totals};
use crate::api::term_words;
use crate::data::summary::column_moments;
use crate::error::Result;
use crate::model::{Model, explain};
use crate::numeric::Matrix;
use crate::observer::Observer;

enum Body<'a> {
    Rows(&'a Source<'a>, Mapping<'a>),
    /// Totals, which are known only once every row is done.
    Done(Matrix),
}

/// Results that are ready to be computed. The library gathers them into a frame, and the command
/// writes them out as they come.
pub struct Stream<'a> {
    /// The name of each column, and how it is written.
    pub columns: Vec<String>,
    pub styles: Vec<Style<'a>>,
    body: Body<'a>,
}

/// Says what each numbered term of an explanation stands for, if there are several.
fn tell_terms(model: &Model, observer: &dyn Observer) {
    let moments = column_moments(model.background_rows().view());
    let words = term_words::terms(&model.covariance, &model.schema, &moments);
    let parts = model.parts();
    let meaning = |(place, name): (usize, String)| {
        Some(match parts[place] {
            explain::Part::Term(index) => format!("{name} is {}", words[index]),
            explain::Part::Exposure => return None,
            explain::Part::Cycles => format!("{name} is the cycles of the fixed set of kernels"),
            explain::Part::Rest => {
                format!("{name} is what the other members of the average change")
            }
        })
    };
    if parts.len() > 1 {
        observer
            .note(&Vec::from_iter(named_parts(model).into_iter().filter_map(meaning)).join("; "));
    }
}

impl<'a> Stream<'a> {
    pub fn new(source: &'a Source<'a>, mapping: Mapping<'a>) -> Self {
        Self {
            columns: mapping.columns.clone(),
            styles: mapping.styles.clone(),
            body: Body::Rows(source, mapping),
        }
    }

    /// The answer to the `query` that a `source` was made for.
    pub fn of_query(
        source: &'a Source<'a>,
        query: &Query,
        observer: &dyn Observer,
    ) -> Result<Self> {
        if query.explains {
            tell_terms(source.model, observer);
        }
        if query.totals.is_none() {
            return Ok(Self::new(source, source.mapping(query.clone())));
        }

        let mapping = source.mapping(totals::of_rows(query));
        let (front, keys) = source.total_keys(query)?;
        let mut totals = Totals::new(source.model, query, front, keys);
        source.run(&mapping, observer, &mut |results| {
            totals.add(results).map(ControlFlow::Continue)
        })?;

        let (columns, styles, values) = totals.finish(source.model, &mapping);
        Ok(Self {
            columns,
            styles,
            body: Body::Done(values),
        })
    }

    /// The number of rows, for an output whose header must give it.
    pub fn count(&self) -> Result<usize> {
        match &self.body {
            Body::Rows(source, _) => source.count(),
            Body::Done(values) => Ok(values.nrows()),
        }
    }

    /// Hands `write` each block of results, in order, until they end or it asks to stop.
    pub fn run(&self, observer: &dyn Observer, write: Writer) -> Result<()> {
        match &self.body {
            Body::Rows(source, mapping) => source.run(mapping, observer, write),
            Body::Done(values) => write(values).map(|_| ()),
        }
    }
}
