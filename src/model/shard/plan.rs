//! The plan of a sharded fit, and the data files that it was made for.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::data::reading::Reading;
use crate::data::schema::Schema;
use crate::data::{Frame, Mapped, Rows};
use crate::error::{Result, refuse};
use crate::features::{Features, Method};
use crate::model::domain::Domain;
use crate::model::file::container::Container;
use crate::model::file::description::{
    Description, Stages, read_std_rows, write_features, write_std_rows,
};
use crate::model::odds::indicator_count;
use crate::model::posterior::Footprint;
use crate::model::{Params, Settings};
use crate::numeric::progress;
use crate::read::{Format, Table};
use crate::solve::plan::repeatable_solver;
use crate::solve::{Loss, Scaling};
use crate::text::name_of;

const KIND: &str = "plan";

/// A data file, known by its content so that it may be renamed or moved.
#[derive(Clone, Serialize, Deserialize)]
pub struct Shard {
    /// For messages only.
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

    pub(super) fn has_same_content(&self, other: &Self) -> bool {
        self.sha256 == other.sha256
    }
}

/// The shard of each table, unless two are the same.
fn distinct_shards(tables: &[Table]) -> Result<Vec<Shard>> {
    // A writer may leave several empty parts, which are all alike and add nothing.
    let filled = Vec::from_iter(tables.iter().filter(|table| !table.is_known_empty()));
    let files = progress::each("hashing files", &filled, |table| Shard::of(table))?;
    for (index, file) in files.iter().enumerate() {
        let earlier = &files[..index];
        if let Some(twin) = earlier.iter().find(|other| other.has_same_content(file)) {
            refuse!(
                "{} and {} have the same content, so their rows would count twice. Leave one out.",
                twin.name,
                file.name
            );
        }
    }
    Ok(files)
}

#[derive(Serialize, Deserialize)]
pub(super) struct Header {
    #[serde(flatten)]
    pub description: Description,
    pub scaling: Scaling,
    std: bool,
    /// That of the [`Footprint`], if the plan has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    usual: Option<f64>,
    format: Format,
    /// The files that a total must hold before it is solved.
    pub files: Vec<Shard>,
}

/// A plan, read from its file.
pub struct ShardPlan {
    pub(super) header: Header,
    pub(super) features: Features,
    pub(super) footprint: Option<Footprint>,
    /// What its partials know it by.
    pub(super) checksum: String,
    pub(super) path: PathBuf,
}

impl ShardPlan {
    /// Refuses a fit that is not a sum over rows.
    pub fn check(params: &Params) -> Result<()> {
        if !params.is_loss_open && !matches!(params.loss, Loss::Squared | Loss::Brier) {
            refuse!(
                "`loss: {}` is not a sum over rows, so it cannot be split. Fit it in one piece, \
                 or use `loss: brier` for classes and `loss: squared` for numbers.",
                name_of(params.loss)
            );
        }
        if params.method == Method::Exact {
            refuse!(
                "`method: exact` is not a sum over rows, so it cannot be split. Use `method: \
                 nystrom`."
            );
        }
        Ok(())
    }

    /// The bytes of the plan for `rows`, which were read from `tables` with `format`. The
    /// `features` are those of the `shaped` rows, after any geometry.
    pub fn make(
        settings: &Settings,
        features: &Features,
        [rows, shaped]: [&dyn Rows; 2],
        schema: &Schema,
        tables: &[Table],
        format: &Format,
    ) -> Result<Vec<u8>> {
        let domain = Domain::of(rows, schema, settings.options.extent.as_deref())?;
        let stages = Stages {
            likelihood: None,
            geometry: settings.geometry.clone(),
            link: settings.link,
            odds: settings.odds_in_use(),
        };
        let description = Description::new(
            &settings.covariance,
            settings.lambda,
            settings.method,
            features,
            schema,
            Some(domain),
            stages,
        );

        let fitted = if settings.fits_plain_targets() {
            rows
        } else {
            &Mapped::new(rows, |block| settings.with_fitted_targets(block, schema))?
        };
        let footprint = settings.footprint(features, shaped)?;
        let header = Header {
            description,
            scaling: Scaling::of(fitted, settings.center),
            std: settings.solving.wants_std(),
            usual: footprint.as_ref().map(|footprint| footprint.usual),
            format: format.clone(),
            files: distinct_shards(tables)?,
        };

        // Every machine must whiten with the very same factor, or their sums would not add up.
        let mut file = write_features(features, true);
        let mut version = header.description.version();
        if let Some(footprint) = &footprint {
            write_std_rows(&footprint.rows, &mut file);
            version = version.max(2);
        }
        file.finish(KIND, version, header)
    }

    pub fn load(path: &Path) -> Result<Self> {
        let (file, header) = Container::open::<Header>(path, KIND)?;
        let schema = &header.description.columns;
        let classes = schema.classes().len();
        if header.description.stages.odds.is_some() != (classes > 1) {
            return Err(file.inconsistent("odds"));
        }
        let targets = match classes {
            0 => schema.targets.len(),
            _ => indicator_count(classes),
        };
        if header.scaling.shift.len() != targets || header.scaling.scale.len() != targets {
            return Err(file.inconsistent("scaling"));
        }

        let mut footprint = None;
        if let Some(usual) = header.usual {
            let rows = read_std_rows(&file, header.description.covariance.dimension())?;
            footprint = Some(Footprint { rows, usual });
        }
        Ok(Self {
            footprint,
            features: header.description.read_features(&file)?,
            header,
            checksum: file.checksum,
            path: path.to_owned(),
        })
    }

    /// Opens a data file with the plan's format and encodings.
    pub fn open(&self, path: &Path) -> Result<Reading> {
        let schema = self.header.description.columns.clone();
        let frame = Frame::of_files(vec![path.to_owned()], self.header.format.clone());
        Reading::open(&frame, schema)
    }

    /// The settings with which the total is solved. Those that only shape the features are left at
    /// their defaults.
    pub(super) fn settings(&self) -> Settings {
        let description = &self.header.description;
        let params = Params::new()
            .method(description.method)
            .center(self.header.scaling.center)
            .std(self.header.std)
            .solver(repeatable_solver(&self.features));
        Settings {
            link: description.stages.link,
            odds: description.stages.odds,
            loss: description
                .stages
                .odds
                .map_or(Loss::Squared, |_| Loss::Brier),
            ..Settings::new(&params, description.covariance.clone(), description.lambda)
        }
    }
}
