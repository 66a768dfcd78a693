//! The zone that follows a time: an offset from UTC, a name, or both.

use super::{DateOrder, SECONDS_PER_HOUR, digits, is_full_date, lower_case};

/// Names with their hours ahead of UTC: those of RFC 2822, and others that have only one meaning.
/// IST and BST have several.
const NAMED_ZONES: [(&str, f64); 27] = [
    ("z", 0.0),
    ("utc", 0.0),
    ("gmt", 0.0),
    ("est", -5.0),
    ("edt", -4.0),
    ("cst", -6.0),
    ("cdt", -5.0),
    ("mst", -7.0),
    ("mdt", -6.0),
    ("pst", -8.0),
    ("pdt", -7.0),
    ("akst", -9.0),
    ("akdt", -8.0),
    ("hst", -10.0),
    ("wet", 0.0),
    ("west", 1.0),
    ("cet", 1.0),
    ("cest", 2.0),
    ("eet", 2.0),
    ("eest", 3.0),
    ("hkt", 8.0),
    ("jst", 9.0),
    ("kst", 9.0),
    ("aest", 10.0),
    ("aedt", 11.0),
    ("nzst", 12.0),
    ("nzdt", 13.0),
];

/// A time without its zone, and the seconds by which that is ahead of UTC if it has one.
pub fn split(text: &str) -> Option<(&str, Option<f64>)> {
    if let Some(sign) = text.find(['+', '-']) {
        let (time, offset) = text.split_at(sign);
        let time = time.trim_end_matches("utc").trim_end_matches("gmt");
        return Some((time.trim_end(), Some(seconds_east(offset)?)));
    }
    let time = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let named = NAMED_ZONES
        .iter()
        .find(|zone| zone.0 == &text[time.len()..]);
    Some(match named {
        Some((_, hours_east)) => (time.trim_end(), Some(hours_east * SECONDS_PER_HOUR)),
        None => (text, None),
    })
}

/// How far an offset such as +02:00, -0330 or +01 is ahead of UTC.
fn seconds_east(text: &str) -> Option<f64> {
    // A name may follow, as in +09:00[Asia/Tokyo] from Java and +0100 CET from Go.
    let (sign, rest) = text.split('[').next()?.split_at(1);
    let offset = match rest.split_once(' ') {
        Some((offset, _)) if digits(offset, 4..=4).is_some() => offset.to_owned(),
        _ => rest.replace(':', ""),
    };
    let minutes = match digits(&offset, 4..=4) {
        Some(hhmm) => 60 * (hhmm / 100) + hhmm % 100,
        None => 60 * digits(&offset, 2..=2)?,
    };
    let seconds = 60.0 * f64::from(minutes);
    Some(if sign == "-" { -seconds } else { seconds })
}

/// The seconds by which a date or a time is ahead of UTC, if it says.
pub fn offset_of(cell: &[u8]) -> Option<i32> {
    let text = lower_case(cell)?;
    let time = match text.split_at_checked("20210110".len()) {
        Some((_, time)) if time.starts_with('t') => time,
        _ => text.split_once(':')?.1,
    };
    Some(split(time)?.1? as i32)
}

/// Whether a cell is a date and a time, but for a last word that names no known zone.
pub fn has_unknown_zone(cell: &[u8]) -> bool {
    let is_date =
        |cell: &[u8]| is_full_date(cell, DateOrder::Dmy) || is_full_date(cell, DateOrder::Mdy);
    let last_space = cell.iter().rposition(|&byte| byte == b' ');
    let before = &cell[..last_space.unwrap_or(0)];
    before.contains(&b':') && is_date(before) && !is_date(cell)
}
