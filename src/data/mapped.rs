//! Rows that are changed as they are read, so that a stage of a model needs no copy of them.

use super::dataset::{Block, Dataset, Rows, Visitor};
use super::summary::Summary;
use crate::error::Result;

type Change<'a> = Box<dyn Fn(Block) -> Result<Dataset> + Sync + 'a>;

pub struct Mapped<'a> {
    rows: &'a dyn Rows,
    change: Change<'a>,
    summary: Summary,
}

impl<'a> Mapped<'a> {
    /// `change` gives a row for each row of a block. This takes one pass, to summarise them.
    pub fn new(
        rows: &'a dyn Rows,
        change: impl Fn(Block) -> Result<Dataset> + Sync + 'a,
    ) -> Result<Self> {
        let mut total: Option<Summary> = None;
        rows.scan(&mut |block| {
            let changed = change(block)?;
            match &mut total {
                Some(total) => total.add(changed.summary()),
                None => total = Some(changed.summary().clone()),
            }
            Ok(())
        })?;
        Ok(Self {
            rows,
            change: Box::new(change),
            summary: total.unwrap_or_else(|| rows.summary().clone()),
        })
    }
}

impl Mapped<'_> {
    /// The same for a `change` that is costly. Rows that are in memory have room for a changed
    /// copy, which spares that work in each pass.
    pub fn or_copied<'a>(
        rows: &'a dyn Rows,
        change: impl Fn(Block) -> Result<Dataset> + Sync + 'a,
    ) -> Result<Box<dyn Rows + 'a>> {
        if rows.is_in_memory() {
            return Ok(Box::new(change(rows.all()?.block())?));
        }
        Ok(Box::new(Mapped::new(rows, change)?))
    }
}

impl Rows for Mapped<'_> {
    fn summary(&self) -> &Summary {
        &self.summary
    }

    fn reading_cost(&self) -> f64 {
        self.rows.reading_cost()
    }

    fn scan_while(&self, visit: Visitor) -> Result<()> {
        self.rows
            .scan_while(&mut |block| visit((self.change)(block)?.block()))
    }

    fn gather(&self, indices: &[usize]) -> Result<Dataset> {
        (self.change)(self.rows.gather(indices)?.block())
    }
}
