//! Names the formats that are often given by mistake, and the way from each to one that is read.

use crate::error::{Result, refuse};

/// How HTML and XML start, in lower case. A bracket alone is not enough, since some programs write
/// a header as `<DATE>,<OPEN>`.
const MARKUP_STARTS: [&str; 5] = ["<?xml", "<!doctype", "<html", "<table ", "<table><"];

fn is_markup(start: &[u8]) -> bool {
    let text = start.trim_ascii_start();
    MARKUP_STARTS.iter().any(|mark| {
        let opening = text.get(..mark.len());
        opening.is_some_and(|opening| opening.eq_ignore_ascii_case(mark.as_bytes()))
    })
}

/// The program that unpacks a file with these first bytes.
fn packer(start: &[u8]) -> Option<&'static str> {
    match start {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => Some("bzip2"),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => Some("xz"),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Some("zstd"),
        _ => None,
    }
}

/// Refuses such a format by its first bytes.
pub fn check_is_readable(start: &[u8]) -> Result<()> {
    if let Some(program) = packer(start) {
        refuse!(
            "it is packed with {program}. Unpack it, or pipe it in, as in `{program} -dc FILE | \
             rff fit -`."
        );
    }
    if is_markup(start) {
        refuse!(
            "it is HTML or XML, whatever its name says. Open it in a spreadsheet, and save it as \
             .xlsx or CSV."
        );
    }
    match start {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            refuse!("it is UTF-32. Save it as UTF-8.")
        }
        [b'A', b'R', b'R', b'O', b'W', b'1', 0, ..] => {
            refuse!("it is a Feather or Arrow file. Save it as Parquet.")
        }
        _ => Ok(()),
    }
}
