//! Takes the rows of one split through the moves, in order.

use super::{bandwidths, design, shaping, structure};
use crate::data::Dataset;
use crate::error::Result;
use crate::kernel::Kernel;
use crate::model::Settings;
use crate::model::geometry::Geometry;
use crate::tune::budget;
use crate::tune::job::Job;
use crate::tune::search::Search;

/// What the moves have found, as settings for exact regression.
pub struct Candidates {
    /// The transform of the inputs, which all the `settings` share.
    pub geometry: Option<Geometry>,
    /// At least one, and the best first. They have no geometry of their own.
    pub settings: Vec<Settings>,
    /// The best settings with their geometry, after further learning from the held-out rows too.
    pub on_all_rows: Option<Settings>,
}

impl Candidates {
    /// The best, with its geometry.
    pub fn into_best(mut self) -> Settings {
        Settings {
            geometry: self.geometry,
            ..self.settings.swap_remove(0)
        }
    }

    /// The candidates for the `kept` rows. Any `held` rows are used to check changes.
    pub fn find(
        job: Job,
        kept: &Dataset,
        held: Option<&Dataset>,
        kernels: &[Kernel],
    ) -> Result<Self> {
        let search = Search::new(job, kept, held);
        let mut kernels = kernels.to_vec();
        // `shaping` adds a rough term to Matérn 5/2, and that sum makes Matérn 3/2 needless.
        if budget::may_shape(job) && held.is_some() && kernels.contains(&Kernel::Matern52) {
            kernels.retain(|&kernel| kernel != Kernel::Matern32);
            kernels.sort_by_key(|&kernel| kernel != Kernel::Matern52);
        }
        let mut found = bandwidths::find(&search, &kernels, shaping::first_link(&search))?;

        let mut candidates = Self {
            geometry: None,
            settings: Vec::new(),
            on_all_rows: None,
        };
        if let Some(mut shaped) = shaping::find(&search, &found) {
            let links = [shaped.settings.link, found.evidence.link];
            candidates.geometry = shaped.settings.geometry.take();
            candidates.settings.push(shaped.settings);
            candidates.on_all_rows = shaped.on_all_rows;

            // The other kernels were fitted without this geometry or link, so they cannot be
            // compared with the shaped one.
            if candidates.geometry.is_some() || !links.iter().all(|link| link.is_identity()) {
                return Ok(candidates);
            }
        }

        let all = &mut candidates.settings;
        if let Some((draft, link)) = structure::find(&search, &mut found) {
            all.push(search.settings(&draft, link));
        }
        let link = found.evidence.link;
        if let Some(draft) =
            design::without_noise(&search, &found.drafts, search.standardized(link))
        {
            all.insert(0, search.settings(&draft, link));
        }
        all.extend(
            found
                .drafts
                .iter()
                .map(|draft| search.settings(draft, link)),
        );
        Ok(candidates)
    }
}
