//! Which spellings of a category are the same.
//!
//! Programs write True and TRUE, people type a second space, and one system composes the accent
//! that another keeps apart. None of that makes a new category.

use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;

use crate::read::canonical;

/// These take no room on the screen: the soft hyphen, the zero-width space, the marks of direction,
/// the word joiner and a stray byte-order mark.
const INVISIBLE: [char; 6] = [
    '\u{ad}', '\u{200b}', '\u{200e}', '\u{200f}', '\u{2060}', '\u{feff}',
];

/// What is left of a word without its letter case, its spaces and its Unicode form.
pub fn essence(word: &str) -> String {
    let mut bare = String::new();
    let mut follows_space = false;
    for character in word.nfkc().filter(|c| !INVISIBLE.contains(c)) {
        if character.is_whitespace() {
            follows_space = true;
            continue;
        }
        // A space between digits stays, since 1 12 and 11 2 are not the same.
        if follows_space && character.is_numeric() && bare.ends_with(char::is_numeric) {
            bare.push(' ');
        }
        follows_space = false;
        bare.push(character);
    }

    // Codes of one letter run out, so a and A are often two of them. So are the genotypes Aa and
    // aa.
    let is_one_letter = match Vec::from_iter(bare.chars().take(3))[..] {
        [] | [_] => true,
        [first, second] => first.eq_ignore_ascii_case(&second),
        _ => false,
    };
    if is_one_letter {
        return bare;
    }
    // The way through capitals makes ß and SS the same.
    bare.to_uppercase().to_lowercase()
}

/// Counts each category under its commonest spelling. Gives the spellings of each that had several,
/// with that one first.
pub fn merge(counts: &mut BTreeMap<String, usize>) -> Vec<Vec<String>> {
    let mut categories: BTreeMap<String, Vec<(String, usize)>> = BTreeMap::new();
    for (word, count) in std::mem::take(counts) {
        categories
            .entry(essence(&word))
            .or_default()
            .push((word, count));
    }

    let mut merged = Vec::new();
    for mut spellings in categories.into_values() {
        spellings.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        let total = spellings.iter().map(|(_, count)| count).sum();
        counts.insert(spellings[0].0.clone(), total);
        if spellings.len() > 1 {
            merged.push(spellings.into_iter().map(|(word, _)| word).collect());
        }
    }
    merged
}

/// Whether any of some `levels` would be merged.
pub fn has_twins(levels: &[String]) -> bool {
    indices_by_essence(levels).len() < levels.len()
}

/// The index among `levels` of each word's essence. There is none where two levels share that, as
/// they may in a model that kept them apart.
pub fn indices_by_essence(levels: &[String]) -> HashMap<String, Option<usize>> {
    let mut indices = HashMap::new();
    for (index, level) in levels.iter().enumerate() {
        indices
            .entry(essence(&canonical(level)))
            .and_modify(|found| *found = None)
            .or_insert(Some(index));
    }
    indices
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn case_spaces_and_form_make_no_difference() {
        for (a, b) in [
            ("True", "TRUE"),
            ("New  Town", "newtown"),
            ("Z\u{fc}rich", "ZU\u{308}RICH"),
            ("Straße", "STRASSE"),
            ("ＡＢ", "ab\u{200b}"),
            ("1 - 10", "1-10"),
        ] {
            assert_eq!(essence(a), essence(b));
        }
        for (a, b) in [
            ("a", "A"),
            ("Aa", "aa"),
            ("1 12", "11 2"),
            ("Zurich", "Zürich"),
        ] {
            assert_ne!(essence(a), essence(b));
        }
    }

    #[test]
    fn the_commonest_spelling_stands_for_all() {
        let counts = [("NORTH", 1), ("North", 5), ("north", 2), ("south", 3)];
        let mut counts = BTreeMap::from(counts.map(|(word, count)| (word.to_owned(), count)));

        assert_eq!(merge(&mut counts), [["North", "north", "NORTH"]]);
        assert_eq!(
            Vec::from_iter(counts),
            [("North".to_owned(), 8), ("south".to_owned(), 3)]
        );
    }
}
