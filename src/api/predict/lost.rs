//! Counts the rows whose results overflowed, so that they can be named when the others are done.

use crate::error::{Result, refuse};
use crate::numeric::Matrix;
use crate::observer::Observer;
use crate::text::{counted, grouped};

/// The most rows that a message names.
pub const MOST_NAMED: usize = 5;

#[derive(Default)]
pub struct Lost {
    rows: usize,
    count: usize,
    /// The indices of the first of them. One more than are named shows that there are others.
    first: Vec<usize>,
}

impl Lost {
    /// Looks at the next rows of results. Any inputs are in front, so the last column is a result.
    pub fn add(&mut self, results: &Matrix) {
        for value in results.column(results.ncols() - 1) {
            if value.is_nan() {
                self.count += 1;
                if self.first.len() <= MOST_NAMED {
                    self.first.push(self.rows);
                }
            }
            self.rows += 1;
        }
    }

    /// Warns of them, or refuses if no row is left. `places` says where some rows are.
    pub fn report(
        &self,
        places: impl FnOnce(&[usize]) -> Result<String>,
        observer: &dyn Observer,
    ) -> Result<()> {
        if self.count == 0 {
            return Ok(());
        }
        let cause = format!(
            "{}: an input is too large to compute with",
            places(&self.first)?
        );
        let way_out = "Check for values far beyond the fitted ones.";
        if self.count == self.rows {
            refuse!("{cause}. {way_out}");
        }
        observer.warn(&format!(
            "{cause}, so the results are empty in {} of {}. {way_out}",
            grouped(self.count),
            counted(self.rows, "row")
        ));
        Ok(())
    }
}
