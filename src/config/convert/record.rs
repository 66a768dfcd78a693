//! Writes what a run chose back into its config, so that its `run.json` repeats the run with
//! nothing left to tune.

use crate::config::{Config, MethodEntry};
use crate::data::schema::Schema;
use crate::features::Method;
use crate::model::{Family, Settings, Term};

impl Config {
    /// Records the geometry, the covariance, the link and λ. σ is in the data's own units, however
    /// it was given.
    pub fn record_kernel(&mut self, settings: &Settings, schema: &Schema) {
        if settings.covariance.is_one_kernel() {
            let only = settings.covariance.leading();
            self.structure.term.clear();
            self.kernel.kernel = Some(only.kernel);
            self.kernel.sigma = settings.sigma_by_input(schema);
            self.kernel.bands = only.bands;
        } else {
            self.structure.term = Term::all_of(&settings.covariance, schema);
        }
        self.structure.link = Some(settings.link)
            .filter(|link| !link.is_identity() || Family::of(settings.loss).is_some());
        self.geometry.clone_from(&settings.geometry);
        let indexed = schema
            .inputs
            .iter()
            .filter(|input| !input.coding.is_indicators());
        self.indexed = indexed.map(|input| input.name.clone()).collect();
        self.kernel.gamma.clear();
        self.kernel.standardize = None;
        self.ridge.lambda = Some(settings.lambda);
    }

    /// Records one or more fits that differ only in their method: their kernel, loss, methods and
    /// size.
    pub fn record_fit(&mut self, fits: &[Settings], schema: &Schema) {
        self.record_kernel(&fits[0], schema);
        self.fit.loss = Some(fits[0].loss);
        self.fit.huber_threshold = fits[0].huber_threshold;
        self.odds = fits[0].odds;
        self.likelihood = fits[0].likelihood;
        self.fit.solving = fits[0].solving.clone();
        self.calibration.clone_from(&fits[0].calibration);
        self.members.clone_from(&fits[0].members);
        self.features.method = self.methods_of(fits);
        if let Some(keys) = schema
            .roles
            .series
            .as_ref()
            .filter(|_| schema.roles.many_series)
        {
            self.roles.series = keys
                .iter()
                .map(|&key| schema.inputs[key].name.clone())
                .collect();
        }

        // The exact method has no s, so the first fit may lack the one that the others share.
        let s = fits.iter().find_map(|settings| settings.s);
        self.size.s = Vec::from_iter(s);
    }

    /// The entries of `method`, with what each of the `fits` chose in place of `auto`.
    pub fn methods_of(&self, fits: &[Settings]) -> Vec<MethodEntry> {
        let mut entries = self.methods(&[Method::Auto]);
        for (entry, settings) in entries.iter_mut().zip(fits) {
            match entry {
                MethodEntry::BuiltIn(method) => *method = settings.method,
                MethodEntry::Described(own) if own.method == Some(Method::Auto) => {
                    own.method = Some(settings.method)
                }
                MethodEntry::Described(_) => {}
            }
        }
        entries
    }

    /// Takes over the kernel and λ that [`Self::record_kernel`] wrote into another config.
    pub fn copy_kernel(&mut self, other: &Self) {
        self.kernel = other.kernel.clone();
        self.structure = other.structure.clone();
        self.ridge = other.ridge.clone();
        self.geometry.clone_from(&other.geometry);
        self.indexed.clone_from(&other.indexed);
    }
}
