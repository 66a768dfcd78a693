//! Reads dates by a pattern of Java's `SimpleDateFormat`, such as `MM/dd/yyyy`, as ARFF declares.

use super::convention::USUAL_EARLIEST_YEAR;
use super::text::{MICROSECONDS_PER_SECOND, microseconds};
use super::{DateOrder, DateStyle, Instant, offset_of, parse_date};
use crate::error::{Result, refuse};
use crate::read::cells::value::Value;
use crate::text::quoted;

/// The letters for the year, the month, the day, the day of the year, the hour in its four ways, the
/// minute, the second and the millisecond.
const NUMBERS: &str = "yMdDHkhKmsS";
/// Those for the weekday, am or pm, and the zone in its three ways.
const WORDS: &str = "EazZX";

/// So many of M stand for the name of the month.
const NAMED_MONTH_LETTERS: usize = 3;

enum Item {
    Literal(char),
    /// A letter, and how often it is repeated.
    Field(char, usize),
}

pub struct Pattern {
    text: String,
    items: Vec<Item>,
    style: DateStyle,
}

impl Item {
    fn is_number(&self) -> bool {
        match *self {
            Self::Literal(_) => false,
            Self::Field('M', count) => count < NAMED_MONTH_LETTERS,
            Self::Field(letter, _) => NUMBERS.contains(letter),
        }
    }
}

impl Pattern {
    /// `earliest_year` is the first of the hundred years that two digits stand for.
    pub fn new(text: &str, earliest_year: Option<i16>) -> Result<Self> {
        let mut items = Vec::new();
        let mut is_quoted = false;
        // People write Y for y, though Java counts that year by weeks.
        for letter in text.chars().map(|c| if c == 'Y' { 'y' } else { c }) {
            match items.last_mut() {
                _ if letter == '\'' => is_quoted = !is_quoted,
                _ if is_quoted || !letter.is_ascii_alphabetic() || letter == 'T' => {
                    items.push(Item::Literal(letter));
                }
                Some(Item::Field(last, count)) if *last == letter => *count += 1,
                _ if NUMBERS.contains(letter) || WORDS.contains(letter) => {
                    items.push(Item::Field(letter, 1));
                }
                _ => refuse!(
                    "rff does not know the letter {letter} in the pattern {}. Declare it as a string.",
                    quoted(text)
                ),
            }
        }
        Ok(Self {
            text: text.to_owned(),
            items,
            style: DateStyle {
                order: DateOrder::Ymd,
                earliest_year: earliest_year.unwrap_or(USUAL_EARLIEST_YEAR),
            },
        })
    }

    pub fn read(&self, cell: &str) -> Result<Value<'static>> {
        let text = self.in_usual_order(cell).unwrap_or_default();
        let Some(days) = parse_date(text.as_bytes(), self.style) else {
            refuse!(
                "{} is not a date of the pattern {}. Correct it, or write ? for a missing one.",
                quoted(cell),
                quoted(&self.text)
            );
        };
        Ok(match offset_of(text.as_bytes()) {
            None => Value::Days(days),
            offset => {
                let count = microseconds(days);
                Value::Instant(Instant::new(count, MICROSECONDS_PER_SECOND, offset))
            }
        })
    }

    /// The cell with its parts in the order of ISO 8601. Those that it lacks are as in 1970-01-01.
    fn in_usual_order(&self, cell: &str) -> Option<String> {
        let fields = self.split(cell)?;
        let part = |letters: &str, absent| {
            let found = fields.iter().find(|(letter, _)| letters.contains(*letter));
            found.map_or(absent, |(_, text)| *text)
        };

        let year = self.style.year(part("y", "1970"))?;
        let date = match part("D", "") {
            "" => format!("{year:04}-{}-{}", part("M", "1"), part("d", "1")),
            day => format!("{year:04}-{day:0>3}"),
        };
        let hour = match (part("HkhK", "0"), part("a", "")) {
            ("24", _) => "0",
            ("0" | "00", half) if !half.is_empty() => "12",
            (hour, _) => hour,
        };
        Some(
            format!(
                "{date} {hour}:{:0>2}:{}.{:0>3}{} {}",
                part("m", "0"),
                part("s", "0"),
                part("S", "0"),
                part("a", ""),
                part("zZX", "")
            )
            .trim_end()
            .to_owned(),
        )
    }

    /// The text of each field, with its letter. A cell may end before the time of day.
    fn split<'a>(&self, mut rest: &'a str) -> Option<Vec<(char, &'a str)>> {
        let mut fields = Vec::new();
        for (index, item) in self.items.iter().enumerate() {
            let run = |is_in: fn(char) -> bool| rest.find(|c| !is_in(c)).unwrap_or(rest.len());
            let abuts = self.items.get(index + 1).is_some_and(Item::is_number);
            let (letter, length) = match *item {
                Item::Field('y' | 'M' | 'd' | 'D', _) if rest.is_empty() => return None,
                _ if rest.is_empty() => continue,
                Item::Literal(mark) => {
                    // ISO 8601 has a T where people write a space.
                    rest = rest.strip_prefix(|c| c == mark || [mark, c] == ['T', ' '])?;
                    continue;
                }
                // The count of letters matters only where nothing parts a number from the next.
                Item::Field(letter, count) if item.is_number() && abuts => (letter, count),
                Item::Field(letter, _) if item.is_number() => (letter, run(|c| c.is_ascii_digit())),
                Item::Field(letter @ ('z' | 'Z' | 'X'), _) => (letter, run(|c| c != ' ')),
                Item::Field(letter, _) => (letter, run(char::is_alphabetic)),
            };
            let text;
            (text, rest) = rest.split_at_checked(length)?;
            fields.push((letter, text));
        }
        rest.is_empty().then_some(fields)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pattern_and_not_the_cell_says_which_part_is_which() {
        // 2004-03-10 is 12,487 days after the epoch, and the 70th of its year.
        for (pattern, cell, expected) in [
            ("MM.dd.yyyy", "03.10.2004", Some(12_487.0)),
            ("yyyy-dd-MM", "2004-10-03", Some(12_487.0)),
            ("yyMMdd", "040310", Some(12_487.0)),
            ("yyyyDDD", "2004070", Some(12_487.0)),
            ("yyyy", "2004", Some(12_418.0)),
            ("yyyy-MM-dd'T'HH:mm:ss", "2004-03-10", Some(12_487.0)),
            (
                "EEE, d MMM yyyy h:mm a",
                "Wed, 10 Mar 2004 6:00 PM",
                Some(12_487.75),
            ),
            (
                "yyyy-MM-dd HH:mm:ss.SSSZ",
                "2004-03-10 20:00:00.000+0200",
                Some(12_487.75),
            ),
            ("HH:mm", "06:00", Some(0.25)),
            ("MM/dd/yyyy", "13/01/2004", None),
            ("MM/dd/yyyy", "03/10", None),
            ("MM/dd/yyyy", "03/10/2004 6:00", None),
        ] {
            let days = match Pattern::new(pattern, None).unwrap().read(cell) {
                Ok(Value::Days(days)) => Some(days),
                Ok(Value::Instant(instant)) => Some(instant.days()),
                _ => None,
            };
            assert_eq!(days, expected, "{cell}");
        }
    }
}
