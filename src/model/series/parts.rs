//! Shares the weighing of series among machines.
//!
//! Each part weighs some of the series and saves their events and draws. The whole fit then takes
//! those over. A series is known by a hash of all that its weighing depends on, so a part that was
//! made from other rows or settings is simply of no use.

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::events::Event;
use super::kernels::KERNELS;
use super::weigh::{DRAWS, LinkedKernel};
use super::{Series, SeriesModel};
use crate::error::Result;
use crate::model::file::container::{Container, FORMAT_VERSION, Writer};
use crate::numeric::dense;
use crate::numeric::random::scramble;

const KIND: &str = "part";

struct Found {
    events: Vec<Event>,
    draws: Vec<LinkedKernel>,
}

/// By default there are no parts, and every series is weighed.
#[derive(Default)]
pub struct Parts {
    /// If this run is a part, its index and the number of parts.
    share: Option<(u64, u64)>,
    found: Mutex<HashMap<u64, Found>>,
    /// How many times a series was taken over.
    taken: Mutex<usize>,
}

impl fmt::Debug for Parts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Parts").finish_non_exhaustive()
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    /// The hash and the events of each series. Their draws are in an array.
    series: Vec<(u64, Vec<Event>)>,
}

fn hash(start: u64, values: impl IntoIterator<Item = f64>) -> u64 {
    let bits = values.into_iter().map(f64::to_bits);
    bits.fold(start, |hash, bits| scramble(hash ^ bits))
}

/// That of what all the series of a model share.
fn hash_of_model(model: &SeriesModel) -> u64 {
    let settings = (
        &model.steps,
        &model.effects,
        &model.links,
        env!("CARGO_PKG_VERSION"),
    );
    let text = serde_json::to_vec(&settings).unwrap_or_default();
    let weights = dense::entries(&model.kernels.weights).iter().copied();
    hash(0, text.into_iter().map(f64::from).chain(weights))
}

fn hash_of_series(of_model: u64, series: &Series) -> u64 {
    let history = &series.history;
    let lags = history.uneven_lags.iter().flatten();
    let cells = history.values.iter().chain(lags).chain(&history.inputs);
    hash(of_model, cells.copied())
}

impl Parts {
    /// For the part with this `index`, from zero.
    pub fn share(index: usize, count: usize) -> Self {
        Self {
            share: Some((index as u64, count as u64)),
            ..Self::default()
        }
    }

    /// Takes in what another run saved at `path`.
    pub fn read(&mut self, path: &Path) -> Result<()> {
        let (file, header): (_, Header) = Container::open(path, KIND)?;
        let draws = file.indices("draws", header.series.len() * DRAWS)?;
        if draws
            .iter()
            .any(|&own| LinkedKernel(own).kernel() >= KERNELS)
        {
            return Err(file.inconsistent("draws"));
        }
        let found = self.found.get_mut().unwrap_or_else(PoisonError::into_inner);
        for ((hash, events), draws) in header.series.into_iter().zip(draws.chunks(DRAWS)) {
            let draws = draws.iter().copied().map(LinkedKernel).collect();
            found.insert(hash, Found { events, draws });
        }
        Ok(())
    }

    /// The file of what this part has weighed.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        let mut all = Vec::from_iter(found.iter());
        all.sort_unstable_by_key(|own| own.0);

        let mut file = Writer::default();
        let draws = all.iter().flat_map(|own| &own.1.draws);
        file.indices("draws", draws.map(|member| member.0).collect());
        let series = all.iter().map(|(hash, own)| (**hash, own.events.clone()));
        let series = series.collect();
        file.finish(KIND, FORMAT_VERSION, Header { series })
    }

    /// How many fits of a series came from other runs.
    pub fn taken(&self) -> usize {
        *self.taken.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives each of the `series` that can be fitted its events and draws, unless it is another
    /// part's.
    pub(super) fn settle(&self, model: &SeriesModel, series: &mut [Series], most_kernels: usize) {
        let of_model = hash(hash_of_model(model), [most_kernels as f64]);
        let is_own = |hash: u64| {
            self.share
                .is_none_or(|(index, count)| hash % count == index)
        };

        let mut open = Vec::new();
        let found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
        for own in series
            .iter_mut()
            .filter(|own| own.history.obstacle().is_none())
        {
            let hash = hash_of_series(of_model, own);
            let length = own.history.len();
            let suits = |known: &&Found| known.events.iter().all(|own| own.is_valid(length));
            if let Some(known) = found.get(&hash).filter(suits) {
                own.events.clone_from(&known.events);
                own.draws.clone_from(&known.draws);
                *self.taken.lock().unwrap_or_else(PoisonError::into_inner) += 1;
            } else if is_own(hash) {
                open.push(own);
            }
        }
        drop(found);
        model.settle(&mut open, most_kernels);

        if self.share.is_some() {
            let mut found = self.found.lock().unwrap_or_else(PoisonError::into_inner);
            for own in open.into_iter().filter(|own| !own.draws.is_empty()) {
                let (events, draws) = (own.events.clone(), own.draws.clone());
                found.insert(hash_of_series(of_model, own), Found { events, draws });
            }
        }
    }
}
