//! A model while it is being searched for.

use super::evidence::Standardized;
use crate::model::geometry::{Geometry, LearnedMap, LearnedWarps};
use crate::model::{Link, Settings};
use crate::numeric::statistics::mean;
use crate::tune::search::Search;
use crate::tune::search::draft::{Draft, Input};
use crate::tune::search::parameters::Parameter;

#[derive(Clone)]
pub struct Candidate {
    pub draft: Draft,
    pub link: Link,
    pub warps: LearnedWarps,
    pub linear_map: Option<LearnedMap>,
}

impl Candidate {
    /// A candidate that leaves the inputs as they are.
    pub fn new(draft: Draft, link: Link) -> Self {
        Self {
            draft,
            link,
            warps: LearnedWarps::default(),
            linear_map: None,
        }
    }

    /// The one whose variables are the means of those of `all`, which have learned from one start.
    pub fn mean(all: &[Self], inputs: &[Input]) -> Self {
        let mut middle = all[0].clone();
        for parameter in Parameter::all_of(&middle.draft, inputs) {
            let entries = all.iter().map(|own| parameter.get(&mut own.draft.clone()));
            parameter.set(&mut middle.draft, mean(entries));
        }
        middle.draft = middle.draft.normalized();

        for (index, variable) in middle.warps.variables.iter_mut().enumerate() {
            *variable = mean(all.iter().map(|own| own.warps.variables[index]));
        }
        if let Some(linear_map) = &mut middle.linear_map {
            let maps = all.iter().flat_map(|own| &own.linear_map);
            for (index, variable) in linear_map.variables.indexed_iter_mut() {
                *variable = mean(maps.clone().map(|own| own.variables[index]));
            }
        }
        middle
    }

    /// The geometry, as yet without the names of its columns.
    pub fn geometry(&self) -> Geometry {
        Geometry {
            columns: Vec::new(),
            warps: self.warps.current(),
            map: self.linear_map.as_ref().map(LearnedMap::map),
        }
    }

    /// The rows of a search, as its kernel sees them.
    pub fn data(&self, search: &Search) -> Standardized {
        let mut data = search.standardized(self.link);
        if self.linear_map.is_some() || !self.warps.variables.is_empty() {
            data.rows = self.geometry().of_block(data.rows.block());
        }
        data
    }

    pub fn into_settings(mut self, search: &Search) -> Settings {
        let schema = search.job.schema;
        let mut geometry = self.geometry();
        geometry.columns = schema.encoded_names();
        if !self.warps.is_open {
            // Warps that were not learned may do nothing, and are then dropped: a straight one only
            // moves the origin, and a stand-in for missing cells may still be on the curve.
            geometry.warps.retain(|warp| !warp.is_straight());
            for warp in &mut geometry.warps {
                warp.missing = warp
                    .missing
                    .filter(|own| own.value != warp.on_curve(own.fill));
            }
        }

        if let Some(linear_map) = &self.linear_map {
            let leading = self.draft.covariance().leading().sigma;
            let (map, stretches) = linear_map.in_own_units(&leading, schema);
            geometry.map = Some(map);
            for (factor, _) in self
                .draft
                .terms
                .iter_mut()
                .flat_map(|term| &mut term.factors)
            {
                for (sigma, &column) in factor
                    .shape
                    .sigma_mut()
                    .iter_mut()
                    .zip(&factor.columns.used)
                {
                    *sigma *= stretches[column];
                }
            }
        }

        let is_plain = geometry.warps.is_empty() && geometry.map.is_none();
        Settings {
            geometry: (!is_plain).then_some(geometry),
            ..search.settings(&self.draft, self.link)
        }
    }
}
