//! One fit in pieces: a plan fixes the features, each file gives partial normal equations, and those add up.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::container::{Container, Writer};
use super::file::{Description, write_features};
use super::{Model, Params, Settings};
use crate::data::Rows;
use crate::data::reading::Reading;
use crate::data::schema::Schema;
use crate::data::table::{Format, Table};
use crate::error::{Result, refuse};
use crate::features::{Features, Gram, Method, Products};
use crate::solve::{Loss, NormalEquations, Scaling, Totals, repeatable_solver};
use crate::text::listed;

/// A data file, known by its content so that it may be renamed or moved.
#[derive(Clone, Serialize, Deserialize)]
pub struct Shard {
    pub name: String,
    sha256: String,
}

impl Shard {
    pub fn of(table: &Table) -> Result<Self> {
        Ok(Self {
            name: table.label().to_owned(),
            sha256: table.digest()?,
        })
    }

    fn is(&self, other: &Self) -> bool {
        self.sha256 == other.sha256
    }
}

#[derive(Serialize, Deserialize)]
struct PlanHeader {
    #[serde(flatten)]
    description: Description,
    scaling: Scaling,
    std: bool,
    format: Format,
    files: Vec<Shard>,
}

pub struct Plan {
    header: PlanHeader,
    features: Features,
    checksum: String,
    path: PathBuf,
}

impl Plan {
    /// Refuses what is not a sum over rows.
    pub fn check(params: &Params) -> Result<()> {
        if params.loss != Loss::Squared {
            refuse!(
                "a classifier is not a sum over rows, so it cannot be split. Use `rff fit`, or --loss squared."
            );
        }
        if params.method == Method::Exact {
            refuse!(
                "--method exact is not a sum over rows, so it cannot be split. Use --method nystrom."
            );
        }
        Ok(())
    }

    /// The bytes of the plan for the rows of `tables`.
    pub fn make(
        settings: &Settings,
        features: &Features,
        rows: &dyn Rows,
        schema: &Schema,
        tables: &[Table],
        format: &Format,
    ) -> Result<Vec<u8>> {
        let files: Vec<Shard> = crate::numeric::progress::each("hashing files", tables, Shard::of)?;
        for (index, file) in files.iter().enumerate() {
            if let Some(twin) = files[..index].iter().find(|earlier| earlier.is(file)) {
                refuse!(
                    "{} and {} have the same content, so their rows would count twice. Leave one out.",
                    twin.name,
                    file.name
                );
            }
        }
        let description = Description::new(
            &settings.covariance,
            settings.lambda,
            settings.method,
            features,
            schema,
        );
        let header = PlanHeader {
            description,
            scaling: Scaling::of(rows, settings.center),
            std: settings.solving.keeps_factor(),
            format: format.clone(),
            files,
        };
        Ok(write_features(features, true).finish("plan", header)?.0)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let (file, header): (_, PlanHeader) = Container::open(path, "plan")?;
        let targets = header.description.columns.targets.len();
        if header.scaling.shift.len() != targets || header.scaling.scale.len() != targets {
            return Err(file.inconsistent("scaling"));
        }
        Ok(Self {
            features: header.description.read_features(&file)?,
            header,
            checksum: file.checksum,
            path: path.to_owned(),
        })
    }

    fn settings(&self) -> Settings {
        let PlanHeader {
            description,
            scaling,
            std,
            ..
        } = &self.header;
        let params = Params::new()
            .method(description.method)
            .center(scaling.center)
            .std(*std)
            .solver(repeatable_solver(&self.features));
        Settings::new(&params, description.covariance.clone(), description.lambda)
    }

    /// Opens a data file with the plan's format and encodings.
    pub fn open(&self, path: &Path) -> Result<Reading> {
        Reading::open(
            &[path.to_owned()],
            &self.header.format,
            self.header.description.columns.clone(),
        )
    }

    /// One pass over a file that [`Self::open`] gave. Also returns what there is to say of its rows.
    pub fn accumulate(&self, reading: &Reading, shard: Shard) -> Result<(Partial, Vec<String>)> {
        let (mut sums, task) = (
            NormalEquations::start(&self.features, &self.header.scaling)?,
            crate::numeric::progress::Task::open_ended("accumulating rows"),
        );
        let tally = reading.scan(crate::data::reading::Part::All, &mut |block| {
            task.advance(block.len());
            sums.add(block)
                .map(std::ops::ControlFlow::Continue)
                .map_err(|error| error.at(&shard.name))
        })?;
        Ok((
            Partial {
                plan: self.checksum.clone(),
                files: vec![shard],
                equations: sums.finish(),
            },
            reading.notes(tally),
        ))
    }

    /// Adds partials, in the order given.
    pub fn add_up(&self, paths: &[PathBuf]) -> Result<Partial> {
        let (mut total, mut holders) = (None::<Partial>, Vec::<&PathBuf>::new());
        for path in paths {
            let partial = Partial::load(path, self)?;
            holders.extend(partial.files.iter().map(|_| path));
            let Some(total) = &mut total else {
                total = Some(partial);
                continue;
            };
            for file in &partial.files {
                if let Some(index) = total.files.iter().position(|counted| counted.is(file)) {
                    refuse!(
                        "{} would count twice: it is in both {} and {}. Leave one out.",
                        file.name,
                        holders[index].display(),
                        path.display()
                    );
                }
            }
            total.equations.add(&partial.equations);
            total.files.extend(partial.files);
        }
        total.map_or_else(|| refuse!("there is no partial to merge."), Ok)
    }

    /// Solves, once `total` holds every file of the plan. It may hold later files too.
    pub fn solve(&self, total: &Partial) -> Result<Model> {
        let missing: Vec<&String> = self
            .header
            .files
            .iter()
            .filter(|file| !total.holds(file))
            .map(|file| &file.name)
            .collect();
        if !missing.is_empty() {
            refuse!(
                "no partial holds {}, as the plan read it. Run `rff shard accumulate` on it, or only add up what there is, with --output.",
                listed(missing)
            );
        }
        let settings = self.settings();
        let ridge = settings.ridge(self.header.scaling.clone());
        let solution = total.equations.solve(&self.features, &ridge)?;
        let is_reliable = settings.has_reliable_residual(&self.features, &solution);
        let mut model = settings.regressor(
            self.features.clone(),
            solution,
            &ridge,
            &self.header.description.columns,
        )?;
        if !is_reliable {
            // Only another pass over the rows could give it.
            model.report.train.clear();
        }
        Ok(model)
    }
}

#[derive(Serialize, Deserialize)]
struct PartialHeader {
    plan: String,
    files: Vec<Shard>,
    totals: Totals,
}

pub struct Partial {
    /// The checksum of its plan.
    plan: String,
    pub files: Vec<Shard>,
    equations: NormalEquations,
}

impl Partial {
    pub fn rows(&self) -> usize {
        self.equations.totals.rows
    }

    pub fn holds(&self, file: &Shard) -> bool {
        self.files.iter().any(|held| held.is(file))
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut file = Writer::default();
        file.matrix("cross", &self.equations.products.cross);
        match &self.equations.products.gram {
            Gram::Dense(gram) => file.triangle("gram", gram.view()),
            Gram::Toeplitz(sums) => file.matrix("toeplitz", sums),
        }
        let header = PartialHeader {
            plan: self.plan.clone(),
            files: self.files.clone(),
            totals: self.equations.totals.clone(),
        };
        Ok(file.finish("partial", header)?.0)
    }

    pub fn load(path: &Path, plan: &Plan) -> Result<Self> {
        let (
            file,
            PartialHeader {
                plan: checksum,
                files,
                totals,
            },
        ) = Container::open(path, "partial")?;
        if checksum != plan.checksum {
            refuse!(
                "{} was made for another plan than {}. Accumulate its files again.",
                path.display(),
                plan.path.display()
            );
        }
        let (targets, width) = (plan.header.scaling.shift.len(), plan.features.width());
        if totals.sums.len() != targets || totals.squares.len() != targets {
            return Err(file.inconsistent("totals"));
        }
        let gram = match plan.features.lattice() {
            Some(lattice) => {
                Gram::Toeplitz(file.matrix("toeplitz", [Some(lattice.sum_count()), Some(2)])?)
            }
            None => Gram::Dense(file.triangle("gram", width)?),
        };
        let products = Products {
            gram,
            cross: file.matrix("cross", [Some(targets + 1), Some(width)])?,
        };
        Ok(Self {
            plan: checksum,
            files,
            equations: NormalEquations { products, totals },
        })
    }
}
