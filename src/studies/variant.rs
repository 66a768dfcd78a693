//! The methods of a study as it runs them: each with its name, its own options and the shared kernel.

use crate::config::{Config, MethodEntry};
use crate::data::Rows;
use crate::data::schema::Schema;
use crate::error::{Error, Result};
use crate::features::own::Own;
use crate::features::{Embedding, Features, Method, PreparedMethod};
use crate::model::Settings;
use crate::observer::Observer;
use crate::report::chart::Style;

#[derive(Clone)]
pub struct Variant {
    pub entry: MethodEntry,
    pub style: Style,
    pub settings: Settings,
}

impl Variant {
    /// One for each of the `entries`. A feature matrix needs the `schema` of the config's rows, and
    /// is refused without one.
    pub fn all_of(
        entries: Vec<MethodEntry>,
        config: &Config,
        shared: &Settings,
        schema: Option<&Schema>,
    ) -> Result<Vec<Self>> {
        let names = Vec::from_iter(entries.iter().map(MethodEntry::name));
        let variant = |(entry, style): (MethodEntry, Style)| {
            let settings = Settings {
                options: config.options_of(&entry, schema)?,
                ..shared.with_method(entry.method(), None)
            };
            Ok(Self {
                entry,
                style,
                settings,
            })
        };
        entries
            .into_iter()
            .zip(Style::of_each(&names))
            .map(variant)
            .collect()
    }

    /// Those of some variants that suit the `rows`. An option that none of them uses gets a note.
    pub fn suitable(
        variants: Vec<Self>,
        rows: &dyn Rows,
        config: &Config,
        observer: &dyn Observer,
    ) -> Result<Vec<Self>> {
        note_idle_options(&variants, config, observer);
        let mut suitable = Vec::new();
        for variant in variants {
            match variant.prepare(rows).map(drop) {
                Ok(()) => suitable.push(variant),
                Err(cause) => variant.skip(cause, config, observer).map(drop)?,
            }
        }
        if suitable.is_empty() {
            return Err(Error::unsuitable("none of the methods suits it."));
        }
        Ok(suitable)
    }

    /// Passes over a method that does not suit a point of a grid, and gives the reason. Any other
    /// `cause` is an error. So is that one outside a grid, where the method was named for just this
    /// problem.
    pub fn skip(&self, cause: Error, config: &Config, observer: &dyn Observer) -> Result<String> {
        match &config.point {
            Some(point) if cause.is_unsuitable() => {
                observer.note(&format!("at {point}, {} is skipped: {cause}", self.name()));
                Ok(cause.to_string())
            }
            Some(_) | None => Err(self.named(cause)),
        }
    }

    /// An error of a built-in method names it already.
    pub fn named(&self, error: Error) -> Error {
        match self.entry {
            MethodEntry::BuiltIn(_) => error,
            MethodEntry::Described(_) => error.at(self.name()),
        }
    }

    pub fn name(&self) -> &str {
        &self.style.name
    }

    pub fn method(&self) -> Method {
        self.settings.method
    }

    /// Whether its features depend on s.
    pub fn has_size(&self) -> bool {
        match &self.settings.options.own {
            Some(Own::Features(saved)) => saved.has_size(),
            Some(Own::Sampler(_) | Own::Frequencies(_) | Own::Landmarks(_)) | None => {
                self.method() != Method::Exact
            }
        }
    }

    /// The real columns that a unit of s gives it in a study.
    pub fn columns_per_s(&self) -> usize {
        let options = &self.settings.options;
        match (&options.own, options.embedding) {
            (Some(Own::Landmarks(_) | Own::Features(_)), _) => 1,
            _ if self.method().has_landmarks() => 1,
            (_, Embedding::Complex) if self.method() == Method::Lattice => 1,
            (_, embedding) => embedding.columns_per_frequency(),
        }
    }

    /// The same method with other settings, such as another λ.
    pub fn with(&self, settings: Settings) -> Self {
        Self {
            settings,
            ..self.clone()
        }
    }

    pub fn prepare<'a>(&'a self, rows: &'a dyn Rows) -> Result<PreparedMethod<'a>> {
        PreparedMethod::new(self.method(), self.settings.context(rows))
            .map_err(Error::into_unsuitable)
    }

    /// The features to fit in a `trial`, from what [`Self::prepare`] gave for the `rows`.
    pub fn features(
        &self,
        prepared: &PreparedMethod,
        rows: &dyn Rows,
        s: Option<usize>,
        trial: usize,
    ) -> Result<Features> {
        if self.method() == Method::Exact {
            return self.settings.features(rows);
        }
        prepared.draw(s, self.settings.seed, trial)
    }
}

pub fn note_idle_options(variants: &[Variant], config: &Config, observer: &dyn Observer) {
    let entries = Vec::from_iter(variants.iter().map(|variant| variant.entry.clone()));
    for note in config.idle_options(&entries) {
        observer.note(&note);
    }
}
