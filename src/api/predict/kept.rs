//! Columns of a table that are copied to the results, just as they were written.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::mapping::Style;
use crate::data::lookup;
use crate::error::Result;
use crate::read::{Kind, Table};

pub struct Kept {
    pub name: String,
    /// One for each row. It is an index into the `words`, unless the column has a `style`.
    pub values: Vec<f64>,
    words: Vec<String>,
    style: Option<Style<'static>>,
}

/// Hands `visit` each cell of a column, read as this `kind`, and the words of its chunk.
fn scan(
    tables: &[Table],
    setting: &str,
    name: &str,
    kind: Kind,
    visit: &mut dyn FnMut(f64, &[String]),
) -> Result<()> {
    for table in tables {
        let column = lookup::for_setting(table, setting, name)?;
        let mut request = table.request(column, kind, &table.hint(column, kind))?;
        request.is_verbatim = true;
        table.scan(&[request], &mut |raw| {
            raw.values
                .iter()
                .for_each(|&cell| visit(cell, &raw.words[0]));
            Ok(ControlFlow::Continue(()))
        })?;
    }
    Ok(())
}

impl Kept {
    /// The column of some `tables` that a `setting` names.
    pub fn read(tables: &[Table], setting: &str, name: &str) -> Result<Self> {
        let column = lookup::for_setting(&tables[0], setting, name)?;
        let mut kept = Self {
            name: tables[0].names[column].clone(),
            values: Vec::new(),
            words: Vec::new(),
            style: None,
        };

        let mut places: HashMap<String, f64> = HashMap::new();
        scan(tables, setting, name, Kind::Text, &mut |code, words| {
            let place = |word: &String| {
                *places.entry(word.clone()).or_insert_with(|| {
                    kept.words.push(word.clone());
                    (kept.words.len() - 1) as f64
                })
            };
            kept.values.push(
                Some(code)
                    .filter(|own| !own.is_nan())
                    .map(|own| &words[own as usize])
                    .map_or(f64::NAN, place),
            );
        })?;

        // Numbers and dates keep their type, if that writes each of them back the same.
        let kind = tables[0].kind(column);
        let styles: &[Style] = match kind {
            Kind::Number => &[Style::Count, Style::Number],
            Kind::Date => &[Style::Date, Style::Timestamp],
            Kind::Time | Kind::Text => return Ok(kept),
        };
        let mut values = Vec::new();
        if scan(tables, setting, name, kind, &mut |value, _| {
            values.push(value)
        })
        .is_ok()
        {
            kept.style = styles
                .iter()
                .copied()
                .find(|&style| kept.is_written_as(&values, style));
        }
        if kept.style.is_some() {
            kept.values = values;
        }
        Ok(kept)
    }

    /// Whether some `values` in a `style` are its very words.
    fn is_written_as(&self, values: &[f64], style: Style) -> bool {
        let text = |value: f64| {
            style
                .text(value)
                .unwrap_or_else(|| zmij::Buffer::new().format_finite(value).to_owned())
        };
        let agrees = |(&place, &value): (&f64, &f64)| match place.is_nan() {
            true => value.is_nan(),
            false => value.is_finite() && text(value) == self.words[place as usize],
        };
        self.values.iter().zip(values).all(agrees)
    }

    pub fn is_text(&self) -> bool {
        self.style.is_none()
    }

    pub fn style(&self) -> Style<'_> {
        self.style.unwrap_or(Style::Label(&self.words))
    }
}
