//! A table for a paper, in LaTeX or in Markdown. Users' text is escaped, so that it stays text.

use crate::text::{printable, significant};

/// The significant digits of a standard error. Its mean ends at the same place.
const ERROR_DIGITS: i32 = 2;
/// Those of a mean that has no error, which are also the most that any has.
const MEAN_DIGITS: i32 = 4;
/// A number that would need more decimals, or more digits before the point, gets an exponent.
const MOST_PLAIN_DIGITS: i32 = 6;

/// The Greek letters that do not look like Latin ones, and LaTeX's name for each.
const GREEK: &str = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ";
const GREEK_NAMES: &str = "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu \
    xi pi rho sigma tau upsilon varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega";

pub enum Entry {
    Text(String),
    /// A mean, and its standard error if there were several trials.
    Estimate(f64, Option<f64>),
}

pub struct Typeset {
    pub header: Vec<String>,
    /// The first so many columns hold names, and are aligned to the left.
    pub key_columns: usize,
    /// A rule goes between two groups.
    pub groups: Vec<Vec<Vec<Entry>>>,
    /// Sentences for the caption.
    pub notes: Vec<String>,
}

/// The place of the first digit: 0 for units, and −1 for tenths.
fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor() as i32
}

/// The digits of a mean and of any error, and the power of ten that both are in units of.
fn digits(mean: f64, error: Option<f64>) -> (String, Option<String>, i32) {
    let error = error.filter(|&error| error > 0.0);
    let size = mean.abs().max(error.unwrap_or(0.0));
    if size == 0.0 {
        return (significant(0.0, 1), None, 0);
    }

    let finest = magnitude(size) + 1 - MEAN_DIGITS;
    let last = error.map_or(finest, |error| {
        (magnitude(error) + 1 - ERROR_DIGITS).max(finest)
    });
    let is_plain = last >= -MOST_PLAIN_DIGITS && magnitude(size) < MOST_PLAIN_DIGITS;
    let power = if is_plain { 0 } else { magnitude(size) };
    let decimals = (power - last).max(0) as usize;
    let unit = 10f64.powi(last);
    let written = |value: f64| {
        // Adding zero turns −0 into 0.
        let rounded = (value / unit).round() * unit + 0.0;
        format!("{:.decimals$}", rounded / 10f64.powi(power))
    };
    // An error that would be written as zero says nothing.
    let error = error.filter(|error| 2.0 * error >= unit);
    (written(mean), error.map(written), power)
}

/// A character that pdfLaTeX has only in formulas: a Greek letter, or a digit below or above the line.
fn formula(character: char) -> Option<String> {
    let place_in = |characters: &str| characters.chars().position(|own| own == character);
    let letter = place_in(GREEK).and_then(|place| GREEK_NAMES.split_whitespace().nth(place));
    letter
        .map(|name| format!(r"\{name}"))
        .or(place_in("₀₁₂₃₄₅₆₇₈₉").map(|digit| format!("_{digit}")))
        .or(place_in("⁰¹²³⁴⁵⁶⁷⁸⁹").map(|digit| format!("^{digit}")))
}

fn latex_text(text: &str) -> String {
    let mut escaped = String::new();
    for character in printable(text, usize::MAX).chars() {
        match character {
            '#' | '$' | '%' | '&' | '_' | '{' | '}' => escaped.extend(['\\', character]),
            '\\' => escaped += r"\textbackslash{}",
            '~' => escaped += r"\textasciitilde{}",
            '^' => escaped += r"\textasciicircum{}",
            '<' => escaped += r"\textless{}",
            '>' => escaped += r"\textgreater{}",
            '|' => escaped += r"\textbar{}",
            // At the start of a row, these would be taken for part of the command before them.
            '[' | '*' | '(' => escaped.extend(['{', character, '}']),
            _ if let Some(formula) = formula(character) => escaped += &format!("${formula}$"),
            _ => escaped.push(character),
        }
    }
    escaped
}

fn markdown_text(text: &str) -> String {
    let mut escaped = String::new();
    for character in printable(text, usize::MAX).chars() {
        if r"\`*_[]<>|~&$#".contains(character) {
            escaped.push('\\');
        }
        escaped.push(character);
    }
    escaped
}

impl Entry {
    fn latex(&self) -> String {
        match *self {
            Self::Text(ref text) => latex_text(text),
            Self::Estimate(mean, error) => match digits(mean, error) {
                (mean, None, 0) => format!("${mean}$"),
                (mean, Some(error), 0) => format!(r"${mean} \pm {error}$"),
                (mean, None, power) => format!(r"${mean} \times 10^{{{power}}}$"),
                (mean, Some(error), power) => {
                    format!(r"$({mean} \pm {error}) \times 10^{{{power}}}$")
                }
            },
        }
    }

    fn markdown(&self) -> String {
        match *self {
            Self::Text(ref text) => markdown_text(text),
            Self::Estimate(mean, error) => match digits(mean, error) {
                (mean, None, 0) => mean,
                (mean, Some(error), 0) => format!("{mean} ± {error}"),
                (mean, None, power) => format!("{mean}e{power}"),
                (mean, Some(error), power) => format!("({mean} ± {error})e{power}"),
            },
        }
    }
}

impl Typeset {
    fn alignments<'a>(&self, left: &'a str, right: &'a str) -> Vec<&'a str> {
        let mut alignments = vec![left; self.key_columns];
        alignments.resize(self.header.len(), right);
        alignments
    }

    /// A `tabular` for `\input`. Its notes are comments, for the writer's own caption.
    pub fn latex(&self) -> String {
        let line = |cells: Vec<String>| format!(r"{} \\", cells.join(" & "));
        let mut lines = vec![r"% This needs \usepackage{booktabs}.".to_owned()];
        lines.extend(
            self.notes
                .iter()
                .map(|note| format!("% {}", latex_text(note))),
        );
        lines.push(format!(
            r"\begin{{tabular}}{{{}}}",
            self.alignments("l", "r").concat()
        ));
        lines.push(r"\toprule".to_owned());
        lines.push(line(
            self.header.iter().map(|title| latex_text(title)).collect(),
        ));
        for group in &self.groups {
            lines.push(r"\midrule".to_owned());
            lines.extend(
                group
                    .iter()
                    .map(|row| line(row.iter().map(Entry::latex).collect())),
            );
        }
        lines.push(r"\bottomrule".to_owned());
        lines.push(r"\end{tabular}".to_owned());
        lines.join("\n") + "\n"
    }

    pub fn markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |", cells.join(" | "));
        let mut lines = vec![
            line(
                self.header
                    .iter()
                    .map(|title| markdown_text(title))
                    .collect(),
            ),
            format!("|{}|", self.alignments(":--", "--:").join("|")),
        ];
        lines.extend(
            self.groups
                .iter()
                .flatten()
                .map(|row| line(row.iter().map(Entry::markdown).collect())),
        );
        lines.push(String::new());
        lines.extend(self.notes.iter().map(|note| markdown_text(note)));
        lines.join("\n") + "\n"
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_ends_where_its_error_does() {
        for (mean, error, expected) in [
            (0.123456, Some(0.00456), "0.1235 ± 0.0046"),
            (312.77, Some(14.2), "313 ± 14"),
            (-0.004, Some(0.031), "-0.004 ± 0.031"),
            (25_437.0, Some(3149.0), "25400 ± 3100"),
            (329.1, Some(0.002), "329.1"),
            (0.0164396, None, "0.01644"),
            (0.0, Some(0.0), "0"),
            (3.21e-9, Some(4e-11), "(3.210 ± 0.040)e-9"),
            (7.5e11, None, "7.500e11"),
        ] {
            assert_eq!(Entry::Estimate(mean, error).markdown(), expected);
        }
        assert_eq!(
            Entry::Estimate(2e-9, Some(3e-10)).latex(),
            r"$(2.00 \pm 0.30) \times 10^{-9}$"
        );
    }

    #[test]
    fn a_users_text_stays_text() {
        let text = Entry::Text("[a]_1 & 5% \\input{x}\n|<b>".into());
        assert_eq!(
            text.latex(),
            r"{[}a]\_1 \& 5\% \textbackslash{}input\{x\} \textbar{}\textless{}b\textgreater{}"
        );
        assert_eq!(latex_text("CO₂ λ⁴ Ω é"), r"CO$_2$ $\lambda$$^4$ $\Omega$ é");
        assert_eq!(text.markdown(), r"\[a\]\_1 \& 5% \\input{x} \|\<b\>");
    }
}
