//! The sums over some of a plan's files: making them, adding them, saving them, and solving their
//! total.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::plan::{Shard, ShardPlan};
use crate::data::Block;
use crate::data::reading::{Part, Reading};
use crate::error::{Result, refuse};
use crate::features::{Features, Gram, Products};
use crate::model::file::container;
use crate::model::file::container::{Container, Writer};
use crate::model::geometry::shaped;
use crate::model::posterior::Seen;
use crate::model::{Model, Settings};
use crate::numeric::progress::Task;
use crate::solve::{NormalEquations, Plan, RunningSums, Totals};
use crate::text::listed;

const KIND: &str = "partial";
/// The sums are the same for every kind of plan, so no later version has changed them.
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Header {
    /// The checksum of the plan.
    plan: String,
    files: Vec<Shard>,
    totals: Totals,
}

/// The normal equations of one or more files. It knows which, so that none is counted twice or left
/// out.
pub struct Partial {
    plan_checksum: String,
    pub files: Vec<Shard>,
    equations: NormalEquations,
}

impl Partial {
    /// Makes one pass over a file that [`ShardPlan::open`] gave. Also returns notes on its rows,
    /// such as how many were skipped.
    pub fn accumulate(
        plan: &ShardPlan,
        reading: &Reading,
        shard: Shard,
    ) -> Result<(Self, Vec<String>)> {
        let mut sums = NormalEquations::start(&plan.features, &plan.header.scaling)?;
        let settings = plan.settings();
        let task = Task::open_ended("accumulating rows");
        let tally = reading.scan(Part::All, &mut |block| {
            task.advance(block.len());
            add_block(plan, &settings, block, &mut sums).map_err(|error| error.at(&shard.name))?;
            Ok(ControlFlow::Continue(()))
        })?;

        let has_content = !reading.tables[0].is_known_empty();
        let partial = Self {
            plan_checksum: plan.checksum.clone(),
            files: Vec::from_iter(has_content.then_some(shard)),
            equations: sums.finish(),
        };
        Ok((partial, reading.notes(&tally)))
    }

    /// Loads the partials at `paths` one at a time, and adds them in that order.
    pub fn add_up(plan: &ShardPlan, paths: &[PathBuf]) -> Result<Self> {
        let Some((first, others)) = paths.split_first() else {
            refuse!("there is no partial to merge.");
        };
        let mut total = Self::load(first, plan)?;
        // For each of the total's files, the partial that brought it.
        let mut sources = vec![first; total.files.len()];

        for path in others {
            let partial = Self::load(path, plan)?;
            for file in &partial.files {
                if let Some(index) = total.position_of(file) {
                    refuse!(
                        "{} would count twice: it is in both {} and {}. Leave one out.",
                        file.name,
                        sources[index].display(),
                        path.display()
                    );
                }
            }

            total.equations.add(&partial.equations);
            total.files.extend(partial.files);
            sources.resize(total.files.len(), path);
        }
        Ok(total)
    }

    pub fn rows(&self) -> usize {
        self.equations.totals.rows
    }

    pub fn holds(&self, file: &Shard) -> bool {
        self.position_of(file).is_some()
    }

    fn position_of(&self, file: &Shard) -> Option<usize> {
        self.files
            .iter()
            .position(|held| held.has_same_content(file))
    }

    /// The model, if this holds every file of the plan. It may hold files that came later too.
    pub fn solve(&self, plan: &ShardPlan) -> Result<Model> {
        self.check_complete(plan)?;

        let settings = plan.settings();
        let ridge = settings.ridge(plan.header.scaling.clone());
        let solving = &settings.solving;
        let solution = Plan::for_sums(solving.solver(), &plan.features, solving.wants_std())
            .solve_sums(&self.equations, &plan.features, &ridge)?;

        let is_reliable = settings.has_reliable_residual(&plan.features, &solution);
        let schema = &plan.header.description.columns;
        let seen = Seen::Plan(plan.footprint.as_ref());
        let mut model =
            settings.regressor(plan.features.clone(), solution, &ridge, schema, seen)?;
        model.domain.clone_from(&plan.header.description.domain);
        model
            .geometry
            .clone_from(&plan.header.description.stages.geometry);
        if !is_reliable {
            // The training error would take another pass over the rows, which are not at hand.
            model.report.train.clear();
        }
        Ok(model)
    }

    fn check_complete(&self, plan: &ShardPlan) -> Result<()> {
        let planned = plan.header.files.iter();
        let missing: Vec<&String> = planned
            .filter(|file| !self.holds(file))
            .map(|file| &file.name)
            .collect();
        if !missing.is_empty() {
            refuse!(
                "no partial holds {}, as the plan read it. Accumulate it, or \
                 only add up what there is, with `output`.",
                listed(missing)
            );
        }
        Ok(())
    }

    /// The content of the partial's file.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let products = &self.equations.products;
        let mut file = Writer::default();
        file.matrix("cross", &products.cross);
        match &products.gram {
            Gram::Dense(gram) => file.triangle("gram", gram.view()),
            Gram::Toeplitz(sums) => file.matrix("toeplitz", sums),
        }

        let header = Header {
            plan: self.plan_checksum.clone(),
            files: self.files.clone(),
            totals: self.equations.totals.clone(),
        };
        file.finish(KIND, VERSION, header)
    }

    /// Whether `path` holds something other than a partial, whole or damaged.
    pub fn would_replace_another_kind(path: &Path) -> bool {
        container::holds_another_kind(path, KIND)
    }

    /// Reads a partial, which must have been made for `plan`.
    pub fn load(path: &Path, plan: &ShardPlan) -> Result<Self> {
        let (file, header) = Container::open::<Header>(path, KIND)?;
        if header.plan != plan.checksum {
            refuse!(
                "{} was made for another plan than {}. Accumulate its files again.",
                path.display(),
                plan.path.display()
            );
        }

        let targets = plan.header.scaling.shift.len();
        let totals = header.totals;
        if totals.sums.len() != targets || totals.squares.len() != targets {
            return Err(file.inconsistent("totals"));
        }
        let products = read_products(&file, &plan.features, targets)?;

        Ok(Self {
            plan_checksum: header.plan,
            files: header.files,
            equations: NormalEquations { products, totals },
        })
    }
}

/// Adds some rows to the `sums`, after the stages that come before the features.
fn add_block(
    plan: &ShardPlan,
    settings: &Settings,
    block: Block,
    sums: &mut RunningSums,
) -> Result<()> {
    let description = &plan.header.description;
    if settings.fits_plain_targets() && description.stages.geometry.is_none() {
        return sums.add(block);
    }
    if settings.odds.is_some() && block.y.iter().any(|&class| class < 0.0) {
        refuse!("it has a class that the plan lacks. Make a new plan that includes this file.");
    }
    let rows = settings.with_fitted_targets(block, &description.columns)?;
    sums.add(shaped(description.stages.geometry.as_ref(), &rows).block())
}

fn read_products(file: &Container, features: &Features, targets: usize) -> Result<Products> {
    let width = features.width();
    let gram = match features.lattice() {
        Some(lattice) => {
            // Each sum has a real and an imaginary part.
            let shape = [Some(lattice.sum_count()), Some(2)];
            Gram::Toeplitz(file.matrix("toeplitz", shape)?)
        }
        None => Gram::Dense(file.triangle("gram", width)?),
    };

    // There is a row for each target, and one for the column of ones that centres them.
    let cross = file.matrix("cross", [Some(targets + 1), Some(width)])?;
    Ok(Products { gram, cross })
}
