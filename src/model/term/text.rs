//! A term as the value of a flag: its name, and then any settings, all joined by colons.
//!
//! `matern32:sigma=2,3:weight=0.5` and `cycle:period=365.25` are examples. A star joins the
//! factors of a product, as in `same:inputs=shop*matern12:inputs=date`.

use std::fmt;
use std::str::FromStr;

use super::{Term, TermKind};
use crate::error::{Error, Result, refuse};
use crate::flags::{finite, variants};
use crate::kernel::{Band, Kernel};
use crate::text::{name_of, quoted, suggestion};

const KEYS: [&str; 9] = [
    "weight",
    "inputs",
    "sigma",
    "period",
    "smoothness",
    "center",
    "bands",
    "slant",
    "sphere",
];

fn named(name: &str) -> Result<Term> {
    match name {
        "cycle" => return Ok(Term::cycle()),
        "trend" => return Ok(Term::trend()),
        "same" => return Ok(Term::same()),
        _ => {}
    }
    if let Ok(kernel) = serde_json::from_value(name.into()) {
        return Ok(Term::kernel(kernel));
    }

    let kernels = variants(schemars::schema_for!(Kernel).as_value());
    let kernels = kernels.iter().map(|variant| variant.name.as_str());
    let advice = suggestion(name, kernels.chain(["cycle", "trend", "same"]));
    refuse!("there is no term {}. {advice}", quoted(name))
}

fn number(key: &str, text: &str) -> Result<f64> {
    match finite(text) {
        Ok(number) => Ok(number),
        Err(_) => refuse!("{key} must be a number, not {}.", quoted(text)),
    }
}

fn numbers(key: &str, text: &str, separator: char) -> Result<Vec<f64>> {
    text.split(separator)
        .map(|item| number(key, item))
        .collect()
}

/// Parses FREQUENCY[/WEIGHT[/WIDTH]].
fn band(text: &str) -> Result<Band> {
    let numbers = numbers("bands", text, '/')?;
    match Band::from_numbers(&numbers) {
        Some(band) => Ok(band),
        None => refuse!("in a term, a band is FREQUENCY[/WEIGHT[/WIDTH]]."),
    }
}

impl Term {
    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        match key {
            "weight" => self.weight = Some(number(key, value)?),
            "inputs" => self.inputs = value.split(',').map(str::to_owned).collect(),
            "sigma" => self.sigma = numbers(key, value, ',')?,
            "period" => self.period = Some(number(key, value)?),
            "smoothness" => self.smoothness = Some(number(key, value)?),
            "center" => self.center = numbers(key, value, ',')?,
            "bands" => self.bands = value.split(',').map(band).collect::<Result<_>>()?,
            "slant" => self.slant = Some(number(key, value)?),
            "sphere" => match value.parse() {
                Ok(sphere) => self.sphere = sphere,
                Err(_) => refuse!("sphere must be true or false, not {}.", quoted(value)),
            },
            _ => refuse!("a term has no {}. {}", quoted(key), suggestion(key, KEYS)),
        }
        Ok(())
    }

    /// The word that it starts with.
    fn word(&self) -> String {
        match self.kind() {
            TermKind::Kernel => name_of(self.kernel.unwrap_or(Kernel::Gaussian)),
            kind @ (TermKind::Cycle | TermKind::Trend | TermKind::Same) => name_of(kind),
        }
    }

    /// Those of all its factors.
    pub(crate) fn name(&self) -> String {
        Vec::from_iter(self.factors().map(Self::word)).join("*")
    }

    /// Its text, with each number written by `show`.
    pub(crate) fn text(&self, show: impl Fn(f64) -> String) -> String {
        Vec::from_iter(self.factors().map(|factor| factor.factor_text(&show))).join("*")
    }

    fn factor_text(&self, show: &impl Fn(f64) -> String) -> String {
        let list = |numbers: &[f64], separator: &str| {
            Vec::from_iter(numbers.iter().copied().map(show)).join(separator)
        };
        let band = |band: &Band| list(&[band.frequency, band.weight, band.width], "/");
        let values = [
            list(self.weight.as_slice(), ""),
            self.inputs.join(","),
            list(&self.sigma, ","),
            list(self.period.as_slice(), ""),
            list(self.smoothness.as_slice(), ""),
            list(&self.center, ","),
            Vec::from_iter(self.bands.iter().map(band)).join(","),
            list(self.slant.as_slice(), ""),
            if self.sphere { "true" } else { "" }.to_owned(),
        ];

        let mut text = self.word();
        for (key, value) in KEYS.into_iter().zip(values) {
            if !value.is_empty() {
                text += &format!(":{key}={value}");
            }
        }
        text
    }
}

impl FromStr for Term {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        // A star joins factors only before the name of one, so a column's name may hold a star.
        let starts_factor = |&star: &usize| {
            let mut rest = text[star + 1..].split([':', '*']);
            rest.next().is_some_and(|name| named(name).is_ok())
        };
        let star = text
            .match_indices('*')
            .map(|(star, _)| star)
            .find(starts_factor);

        match star {
            Some(star) => Ok(Self::factor(&text[..star])?.times(text[star + 1..].parse()?)),
            None => Self::factor(text),
        }
    }
}

impl Term {
    fn factor(text: &str) -> Result<Self> {
        let mut parts = text.split(':');
        let mut term = named(parts.next().unwrap_or_default())?;

        let mut seen = Vec::new();
        for part in parts {
            let Some((key, value)) = part.split_once('=') else {
                refuse!("{} is not KEY=VALUE, as in cycle:period=7.", quoted(part));
            };
            if seen.contains(&key) {
                refuse!("{} is given twice. Keep one.", quoted(key));
            }
            seen.push(key);
            term.set(key, value)?;
        }
        Ok(term)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(|number| format!("{number:?}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_reads_back_as_it_is_written() {
        for term in [
            Term::trend().center(&[-1.0, 2e30]),
            Term::same()
                .columns(["a*b"])
                .weight(2.0)
                .times(Term::kernel(Kernel::Cauchy).slant(-0.5))
                .times(Term::kernel(Kernel::Gaussian).sphere(true)),
            Term::cycle().period(365.25).smoothness(0.5).inputs(&[2, 0]),
            Term::kernel(Kernel::Sinc)
                .sigmas(&[0.1, 3.0])
                .weight(2.0)
                .band(1.0, 2.0, 3.0),
        ] {
            assert_eq!(term.to_string().parse::<Term>().unwrap(), term);
        }

        let expected = Term::kernel(Kernel::Matern32)
            .weight(0.5)
            .sigmas(&[2.0, 3.0]);
        assert_eq!(
            "matern32:sigma=2,3:weight=0.5".parse::<Term>().unwrap(),
            expected
        );
    }
}
