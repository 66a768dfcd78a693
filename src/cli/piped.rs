//! `predict -` for a script that keeps the process open, and waits for the answer to each line.

use std::collections::HashSet;
use std::io;
use std::ops::ControlFlow;
use std::sync::Mutex;

use super::arguments::Apply;
use super::console::{Console, STANDARD_OUTPUT, forgive_closed_pipe};
use crate::api::predict::{NewRows, Query, Source, Stream};
use crate::data::Frame;
use crate::error::Result;
use crate::model::Model;
use crate::observer::Observer;
use crate::read::{Format, Piece, Pipe, is_standard_input};
use crate::report::rows::RowWriter;

/// Totals and joint draws need all the rows at once, and a file is written whole or not at all.
pub fn may_answer_in_pieces(arguments: &Apply, query: &Query) -> bool {
    matches!(&arguments.data[..], [only] if is_standard_input(only))
        && arguments.output.is_none()
        && matches!(query.rows, NewRows::Table(_))
        && query.totals.is_none()
        && query.samples == 0
}

/// Whether a first line is a header or a row: text that is no comment, and opens no list of JSON or
/// ARFF file.
fn starts_a_table(line: &[u8]) -> bool {
    str::from_utf8(line).is_ok_and(|text| !text.starts_with(['#', '%', '@', '[', '\r', '\n']))
}

/// Answers the `query` for each piece of standard input, if its writer waits. If not, it answers
/// nothing, and gives the whole table.
pub fn answer(
    model: &Model,
    query: &Query,
    format: Format,
    console: &Console,
) -> Result<Option<Frame>> {
    let of_piece = |piece: Piece, format: &Format| Query {
        rows: NewRows::Table(Frame::of_piece(piece, format.clone())),
        ..query.clone()
    };

    let mut pipe = Pipe::of_standard_input()?;
    // Each line is a row, since its writer waits for an answer to it.
    let mut piece_format = Format {
        keeps_totals: true,
        keeps_layout: true,
        is_unfinished: true,
        ..format.clone()
    };
    loop {
        let Some(piece) = pipe.at_next_pause()? else {
            return Ok(Some(Frame::of_piece(pipe.into_whole()?, format)));
        };
        // A header alone is no table yet, and any error is met again in the whole.
        let query = of_piece(piece, &piece_format);
        let Ok(source) = Source::of_query(model, &query, &()) else {
            continue;
        };
        let is_json = pipe.first_line().starts_with(b"{");
        let has_header = source.has_header() && !is_json;
        let rows = pipe.count_rows().saturating_sub(has_header.into());
        let is_tidy = starts_a_table(pipe.first_line()) && source.count().ok() == Some(rows);
        if is_tidy && rows > 0 {
            if has_header {
                pipe.repeat_first_line();
            }
            piece_format.header = (!is_json).then_some(has_header);
            break;
        }
    }

    let observer = SaysEachOnce {
        console,
        said: Mutex::default(),
    };
    let mut has_begun = false;
    while let Some(piece) = pipe.next_piece()? {
        let query = of_piece(piece, &piece_format);
        let source = Source::of_query(model, &query, &observer)?;
        let stream = Stream::of_query(&source, &query, &observer)?;

        let mut blocks = Vec::new();
        stream.run(&observer, &mut |values| {
            blocks.push(values.clone());
            Ok(ControlFlow::Continue(()))
        })?;

        let write = || {
            let out = &mut io::stdout().lock();
            let mut writer = match has_begun {
                true => RowWriter::more_csv(out),
                false => RowWriter::csv(out, &stream.columns, b',')?,
            };
            for values in &blocks {
                writer.write(values, &stream.styles)?;
            }
            writer.finish()
        };
        if let Err(cause) = write() {
            return forgive_closed_pipe(cause, STANDARD_OUTPUT).map(|()| None);
        }
        has_begun = true;
    }
    Ok(None)
}

/// Each piece would repeat the notes of the last.
struct SaysEachOnce<'a> {
    console: &'a Console,
    said: Mutex<HashSet<String>>,
}

impl SaysEachOnce<'_> {
    fn is_new(&self, message: &str) -> bool {
        let said = self.said.lock();
        said.is_ok_and(|mut said| said.insert(message.to_owned()))
    }
}

impl Observer for SaysEachOnce<'_> {
    fn note(&self, message: &str) {
        if self.is_new(message) {
            self.console.note(message);
        }
    }

    fn warn(&self, message: &str) {
        if self.is_new(message) {
            self.console.warn(message);
        }
    }
}
