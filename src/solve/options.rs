//! The options of the solvers, each declared once.
//!
//! A field of [`SolverOptions`] is a flag, its help, a config key and its schema. The config,
//! `Params` and `Settings` each hold the struct whole. So a new option is a field here and its use
//! in the plan, with a builder method on `Params` if the library is to offer it.

use clap::Args;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::flags::choice;

/// How the linear system is solved.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Solver {
    /// whichever a cost model expects to be faster
    #[default]
    Auto,
    /// Cholesky factorisation
    Direct,
    /// preconditioned conjugate gradients
    Cg,
    /// the same with fast sums, in linear time (the exact method, up to three inputs)
    Multipole,
    /// the same, but only until the predictions settle (the exact method)
    Neighbors,
}

impl Solver {
    /// Whether it solves nothing but exact regression.
    pub(crate) fn is_only_exact(self) -> bool {
        matches!(self, Self::Multipole | Self::Neighbors)
    }
}

/// What a user may ask of a solver. A field is `None` until it is given, so that a flag overrides
/// only its own key.
#[derive(Args, Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(description = "")] // The comment above is for programmers, so it stays out of the schema.
pub struct SolverOptions {
    /// How a regression's linear system is solved [default: auto]
    #[arg(long, value_parser = choice::<Solver>())]
    pub solver: Option<Solver>,
    /// Keep what `predict --std` needs, and report how well the error bars hold
    #[arg(long, value_name = "BOOL", hide_possible_values = true)]
    #[arg(num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub std: Option<bool>,
}

impl SolverOptions {
    pub fn solver(&self) -> Solver {
        self.solver.unwrap_or_default()
    }

    pub fn wants_std(&self) -> bool {
        self.std.unwrap_or(false)
    }

    /// The same options for a fit that needs no standard deviations, and is solved by `solver`.
    pub fn without_factor(mut self, solver: Solver) -> Self {
        self.solver = Some(solver);
        self.std = Some(false);
        self
    }
}
