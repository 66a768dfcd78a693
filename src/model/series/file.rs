//! The series of a model in its file. Only the kernels that were drawn are saved, with their
//! shapes, so a file means the same whatever a later release puts in the set.

use serde::{Deserialize, Serialize};

use super::effects::Effects;
use super::events::Event;
use super::gather::Layout;
use super::history::History;
use super::kernels::KernelSet;
use super::steps::Steps;
use super::weigh::LinkedKernel;
use super::{LINKS, Series, SeriesModel, places};
use crate::data::schema::Schema;
use crate::error::Result;
use crate::kernel::Factor;
use crate::model::Likelihood;
use crate::model::file::container::{Container, Writer};
use crate::numeric::{Matrix, dense};

/// The columns of the array `counts`: a series' values, gaps, uneven lags and draws.
const COUNTS: usize = 4;

/// What the header says of the series of one target.
#[derive(Serialize, Deserialize)]
pub struct SavedSeries {
    steps: Steps,
    shapes: Vec<Vec<Factor>>,
    /// The encoded columns of the inputs that change in time.
    inputs: Vec<usize>,
    effects: Effects,
    typical_change: f64,
    widening: f64,
    /// Each with the index of its series.
    events: Vec<(usize, Event)>,
}

/// The name of an array of one target.
fn name(target: usize, array: &str) -> String {
    format!("series{target}_{array}")
}

impl SeriesModel {
    /// Adds its arrays to `file`, and gives the rest.
    pub fn write<'a>(&'a self, target: usize, file: &mut Writer<'a>) -> SavedSeries {
        let mut is_drawn = vec![false; self.kernels.weights.nrows()];
        is_drawn[0] = true;
        for member in self.series.iter().flat_map(|own| &own.draws) {
            is_drawn[member.kernel()] = true;
        }
        let drawn = Vec::from_iter((0..is_drawn.len()).filter(|&own| is_drawn[own]));
        let renumbered = |member: &LinkedKernel| {
            LinkedKernel::new(
                drawn.partition_point(|&own| own < member.kernel()),
                member.link(),
            )
            .0
        };

        let (mut counts, mut gaps, mut draws) = (Vec::new(), Vec::new(), Vec::new());
        let (mut values, mut lags, mut inputs) = (Vec::new(), Vec::new(), Vec::new());
        let mut events = Vec::new();
        for (index, series) in self.series.iter().enumerate() {
            let history = &series.history;
            let own_lags = history.uneven_lags.as_deref().unwrap_or_default();
            let rows = series.rows();
            let own = [
                rows,
                history.len() - rows,
                own_lags.len(),
                series.draws.len(),
            ];
            counts.extend(own.map(|count| count as u16));
            gaps.extend(history.gaps().map(|place| place as u16));
            draws.extend(series.draws.iter().map(renumbered));
            values.extend(history.observed_values());
            lags.extend(own_lags);
            inputs.extend(&history.inputs);
            events.extend(series.events.iter().map(|&event| (index, event)));
        }

        let weights = dense::take_rows(self.kernels.weights.view(), &drawn);
        file.owned_matrix(name(target, "kernels"), weights);
        file.matrix(name(target, "ends"), &self.ends);
        for (array, indices) in [("counts", counts), ("gaps", gaps), ("draws", draws)] {
            file.indices(name(target, array), indices);
        }
        for (array, numbers) in [("values", values), ("lags", lags), ("inputs", inputs)] {
            file.vector(name(target, array), numbers);
        }
        SavedSeries {
            steps: self.steps.clone(),
            shapes: self.kernels.shapes.clone(),
            inputs: self.layout.inputs.clone(),
            effects: self.effects.clone(),
            typical_change: self.typical_change,
            widening: self.widening,
            events,
        }
    }
}

/// The next `count` of some `items`.
fn next<T>(items: &mut impl Iterator<Item = T>, count: usize) -> Vec<T> {
    items.take(count).collect()
}

impl SavedSeries {
    fn is_valid(&self, schema: &Schema) -> bool {
        let is_shape = |factors: &Vec<Factor>| {
            !factors.is_empty() && factors.iter().all(|factor| factor.is_valid(1))
        };
        self.steps.is_valid()
            && self.shapes.iter().all(is_shape)
            && self.inputs.iter().all(|&column| column < schema.width())
            && self.effects.is_valid(self.inputs.len())
    }

    /// The series, as yet without their events.
    fn read_series(&self, target: usize, file: &Container, count: usize) -> Result<Vec<Series>> {
        let counts = file.indices(&name(target, "counts"), count * COUNTS)?;
        let counts = Vec::from_iter(counts.as_chunks().0.iter().map(|own| own.map(usize::from)));
        let total = |column: usize| counts.iter().map(|own: &[_; COUNTS]| own[column]).sum();
        let width = self.inputs.len();

        let numbers = |array, length| {
            file.vector(&name(target, array), length)
                .map(Vec::into_iter)
        };
        let indices = |array, length| {
            file.indices(&name(target, array), length)
                .map(Vec::into_iter)
        };
        let mut all_values = numbers("values", total(0))?;
        let mut all_gaps = indices("gaps", total(1))?;
        let mut all_lags = numbers("lags", total(2))?;
        let mut all_draws = indices("draws", total(3))?;
        let mut all_inputs = numbers("inputs", (total(0) + total(1)) * width)?;

        let mut all = Vec::new();
        for &[rows, gaps, lags, draws] in &counts {
            let mut values = next(&mut all_values, rows);
            for gap in next(&mut all_gaps, gaps).into_iter().map(usize::from) {
                if !(1..values.len()).contains(&gap) {
                    return Err(file.inconsistent("gaps"));
                }
                values.insert(gap, f64::NAN);
            }
            let lags = next(&mut all_lags, lags);
            let has_lags = lags.len() == values.len() && lags.is_sorted_by(|a, b| a < b);
            let inputs = next(&mut all_inputs, values.len() * width);
            let inputs = Matrix::from_shape_vec((values.len(), width), inputs);
            let (Ok(inputs), true) = (inputs, rows > 0 && (lags.is_empty() || has_lags)) else {
                return Err(file.inconsistent("series"));
            };

            let mut series = Series::unfitted(History {
                uneven_lags: (!lags.is_empty()).then_some(lags),
                values,
                inputs,
            });
            series.draws = next(&mut all_draws, draws)
                .into_iter()
                .map(LinkedKernel)
                .collect();
            all.push(series);
        }
        Ok(all)
    }

    pub fn read(
        self,
        target: usize,
        file: &Container,
        schema: &Schema,
        likelihood: Option<Likelihood>,
    ) -> Result<SeriesModel> {
        let layout = Layout::new(schema, self.inputs.clone()).filter(|_| self.is_valid(schema));
        let layout = layout.ok_or_else(|| file.inconsistent("series"))?;
        let ends = file.matrix(&name(target, "ends"), [None, Some(schema.width())])?;
        let weights = file.matrix(
            &name(target, "kernels"),
            [None, Some(1 + self.shapes.len())],
        )?;

        let mut series = self.read_series(target, file, ends.nrows())?;
        for &(index, event) in &self.events {
            match series.get_mut(index) {
                Some(own) if event.is_valid(own.history.len()) => own.events.push(event),
                Some(_) | None => return Err(file.inconsistent("events")),
            }
        }
        let has_members = |own: &Series| {
            let is_known = own.draws.iter().all(|own| own.kernel() < weights.nrows());
            own.draws.is_empty() || (is_known && own.history.obstacle().is_none())
        };
        if !series.iter().all(has_members) {
            return Err(file.inconsistent("draws"));
        }

        Ok(SeriesModel {
            places: places(&layout, &ends),
            kernels: KernelSet {
                step: self.steps.length,
                shapes: self.shapes,
                weights,
            },
            steps: self.steps,
            effects: self.effects,
            links: LINKS.to_vec(),
            typical_change: self.typical_change,
            widening: self.widening,
            errors: Vec::new(),
            merged_rows: 0,
            likelihood,
            layout,
            series,
            ends,
        })
    }
}
