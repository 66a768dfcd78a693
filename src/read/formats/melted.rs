//! Reads a table whose periods run across its columns as a series for each row.
//!
//! A row of labels and *n* values becomes *n* rows of the labels, a period and its value.

use ndarray::s;

use super::body::Body;
use crate::error::{Error, Result};
use crate::numeric::Matrix;
use crate::read::bytes::source::Source;
use crate::read::cells::assumed::Assumed;
use crate::read::cells::cell::{Missing, Reader};
use crate::read::cells::first::FirstCells;
use crate::read::cells::format::Format;
use crate::read::cells::kind::{Kind, Sample};
use crate::read::cells::mark::without_mark;
use crate::read::cells::raw::{Raw, RawBuilder, RawVisitor, Request};
use crate::read::cells::records::Delimiter;
use crate::read::cells::value::Value;
use crate::read::layout::across::is_year;
use crate::text::quoted;

const VALUE_NAME: &str = "value";

/// The name for a first column of labels that has none.
const SERIES_NAME: &str = "series";

/// The names of the two columns that take the place of the `periods`.
pub fn new_names(periods: &[String]) -> [&'static str; 2] {
    [
        if is_year(&periods[0]) { "year" } else { "date" },
        VALUE_NAME,
    ]
}

pub struct Melted {
    wide: Box<dyn Body>,
    /// The number of columns before the periods.
    labels: usize,
    periods: Vec<String>,
    names: Vec<String>,
    cells: Vec<FirstCells>,
}

impl Melted {
    /// So many `labels` come before the periods.
    pub fn new(wide: Box<dyn Body>, labels: usize, format: &Format) -> Self {
        let mut names = wide.names();
        let periods = names.split_off(labels);
        let own = |column| wide.first_cells(column).cloned().unwrap_or_default();

        // What only named a row now tells the series apart, and recurs as any category does.
        let mut cells = Vec::new();
        for (column, name) in names.iter_mut().enumerate() {
            let mut first = own(column);
            let sample = Sample {
                name,
                cells: &first,
                format,
            };
            let kind = sample.kind();
            if sample.is_identifier(kind) {
                first.fixed_kind = Some(Kind::Text);
            }
            if column == 0 && kind == Kind::Text && matches!(name.as_str(), "" | "Unnamed: 0") {
                *name = SERIES_NAME.to_owned();
            }
            cells.push(FirstCells::joined([first.clone(), first]));
        }
        names.extend(new_names(&periods).map(String::from));

        let missing = &Missing::new(&format.missing);
        let mut headings = FirstCells::new(1);
        for period in &periods {
            headings.add(Value::Text(without_mark(period.as_bytes())), missing);
        }
        cells.push(headings);
        cells.push(FirstCells::joined(
            (labels..labels + periods.len()).map(own),
        ));
        Self {
            wide,
            labels,
            periods,
            names,
            cells,
        }
    }

    /// The requests to the wide table that answer one to this.
    fn widened(&self, request: &Request) -> Vec<Request> {
        let columns = match request.column.checked_sub(self.labels) {
            None => request.column..request.column + 1,
            // The periods are in the header. Any column shows how many rows there are.
            Some(0) => return vec![Request::new(self.labels, Reader::Text)],
            Some(_) => self.labels..self.labels + self.periods.len(),
        };
        columns
            .map(|column| Request {
                column,
                ..request.clone()
            })
            .collect()
    }

    /// The periods as one row for each.
    fn read_periods(&self, request: &Request) -> Result<Raw> {
        let missing = Missing::new(&[]);
        let mut raw = RawBuilder::new(std::slice::from_ref(request), &missing);
        for period in &self.periods {
            let pushed = raw.push(0, Value::Text(without_mark(period.as_bytes())));
            pushed.map_err(|cause| Error::input(format!("the header: {cause}")))?;
        }
        Ok(raw.finish())
    }

    /// `counts` are the numbers of `wide` columns that answer the `requests`.
    fn melt(
        &self,
        mut wide: Raw,
        requests: &[Request],
        counts: &[usize],
        rows_before: usize,
    ) -> Result<Raw> {
        let periods = self.periods.len();
        let rows = wide.values.nrows();
        let mut values = Matrix::zeros((rows * periods, requests.len()));
        let mut all_words = Vec::new();
        let mut start = 0;
        for (index, (request, &count)) in requests.iter().zip(counts).enumerate() {
            let own = start..start + count;
            start = own.end;

            // The words of several columns become one list.
            let mut words = Vec::new();
            for column in own.clone() {
                if request.reader == Reader::Text {
                    wide.values
                        .column_mut(column)
                        .map_inplace(|code| *code += words.len() as f64);
                }
                words.append(&mut wide.words[column]);
            }

            let mut cells = wide.values.slice(s![.., own]).to_owned();
            if request.column == self.labels {
                let mut headings = self.read_periods(request)?;
                words = headings.words.swap_remove(0);
                cells = headings.values.reversed_axes();
            }
            let cells = cells
                .broadcast((rows, periods))
                .expect("one or all of each");
            values
                .column_mut(index)
                .iter_mut()
                .zip(cells)
                .for_each(|(long, cell)| *long = *cell);
            all_words.push(words);
        }

        let place = |row: usize| wide.places.get(row).copied().unwrap_or(rows_before + row);
        let places = (0..rows * periods)
            .map(|row| place(row / periods))
            .collect();
        let mut assumed = Assumed::default();
        assumed.append(wide.assumed, |column| {
            if column < self.labels {
                column
            } else {
                self.labels + 1
            }
        });
        Ok(Raw {
            values,
            words: all_words,
            places,
            assumed,
        })
    }
}

impl Body for Melted {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn first_cells(&self, column: usize) -> Option<&FirstCells> {
        Some(&self.cells[column])
    }

    fn scan(&self, requests: &[Request], visit: RawVisitor) -> Result<()> {
        let widened = Vec::from_iter(requests.iter().map(|request| self.widened(request)));
        let counts = Vec::from_iter(widened.iter().map(Vec::len));
        let mut rows_before = 0;
        self.wide.scan(&widened.concat(), &mut |wide| {
            let rows = wide.values.nrows();
            let long = self.melt(wide, requests, &counts, rows_before)?;
            rows_before += rows;
            visit(long)
        })
    }

    fn source(&self) -> Option<&Source> {
        self.wide.source()
    }

    fn place(&self, place: usize) -> Result<(&'static str, usize)> {
        self.wide.place(place)
    }

    fn notes(&self) -> Vec<String> {
        let mut notes = self.wide.notes();
        notes.push(format!(
            "the periods from {} to {} run across it, so each row is read as a series, in the \
             columns {}; `keep_layout` leaves it wide",
            quoted(&self.periods[0]),
            quoted(&self.periods[self.periods.len() - 1]),
            self.names[self.labels..].join(" and ")
        ));
        notes
    }

    fn bytes(&self) -> u64 {
        self.wide.bytes()
    }

    fn digest(&self) -> Result<String> {
        self.wide.digest()
    }

    fn delimiter(&self) -> Option<Delimiter> {
        self.wide.delimiter()
    }

    fn obstacle(&self, column: usize) -> Option<&'static str> {
        (column < self.labels).then(|| self.wide.obstacle(column))?
    }
}
