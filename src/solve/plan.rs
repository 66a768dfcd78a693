//! Decides how a ridge regression is solved. Every rule that chooses between solvers is here.

use super::dual;
use super::exact::{self, Iterations, KernelProduct, LowRankPart, Product, Stop};
use super::options::Solver;
use super::primal::{sketched, toeplitz};
use super::problem::Ridge;
use crate::data::Rows;
use crate::features::{Basis, Features};
use crate::kernel::{Covariance, FastSums, Shape, WeightedTerm};
use crate::numeric::memory;

/// Up to this many rows Cholesky takes well under a second, so iterating has little to gain.
pub const FEW_ROWS: usize = 4000;
/// Up to this many rows the kernel matrix can be stored, so an exact fit is quick in any dimension.
pub const MOST_DENSE_ROWS: usize = 20_000;

/// A lattice takes the dual form only up to this many rows. Its own solver needs FFTs alone,
/// however wide it is, while the dual's cost grows with the square of the rows.
const MOST_DUAL_LATTICE_ROWS: usize = 6000;
/// Up to this many columns of a lattice, Cholesky is faster than iterating.
const FEW_LATTICE_COLUMNS: usize = 3500;

/// The widest factor that is kept for error bars. It adds 400 MB to the model's file.
const WIDEST_FACTOR: usize = 10_000;

/// The relative error at which `cg` stops: about half the digits of an `f64`.
const FULL_TOLERANCE: f64 = 1e-8;
/// The same for `multipole`, whose sums are not much more exact than this.
const MULTIPOLE_TOLERANCE: f64 = 1e-5;

/// `neighbors` stops when the residual is this share of the leave-one-out error. That raises the
/// RMSE by a share of about half its square, and by more in the tails of the inputs.
const SETTLED_SHARE: f64 = 0.04;
/// The same for a trial of tuning, whose RMSE is then about one percent too high.
const SETTLED_SHARE_IN_TRIAL: f64 = 0.12;
/// The same for the iterations of `auto`. The user then expects the accuracy of a direct solve.
const SETTLED_SHARE_UNASKED: f64 = 0.004;

/// A tuned fit that a dense solve could take goes to multipole sums only if λ is at least this
/// share of the prior variance. With less noise, the error of those sums, which keep six digits,
/// could show in the predictions.
const LEAST_MULTIPOLE_NOISE: f64 = 1e-6;
/// With λ below this share of the prior variance, conjugate gradients on dense features stop at
/// their rounding error, far short of the direct solve that tuning tried.
const LEAST_ITERATED_NOISE: f64 = 1e-8;

/// The error bars that a fit is to have.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Bars {
    #[default]
    None,
    /// The posterior standard deviations as they are, which are best taken from a Cholesky factor.
    OfProcess,
    /// Held-out rows will set their size, so the variance's general shape is enough.
    Calibrated,
}

/// What a fit asks of its solver. The default is a plain fit on features, by any route.
#[derive(Clone, Copy, Default)]
pub struct Request {
    pub solver: Solver,
    /// Whether the basis is the kernel at every row.
    pub is_exact: bool,
    pub bars: Bars,
    /// Whether the targets are the indicators of classes.
    pub has_classes: bool,
    /// Whether the fit is only tried by tuning, so that a few digits will do.
    pub is_trial: bool,
    /// Whether to solve without shortcuts, as a textbook does: the bars come from the system's own
    /// factor, a tiny λ always gets jitter, and `auto` solves exact regression to full precision.
    pub is_textbook: bool,
    /// Whether the user asked for λ = 0, for which [`Ridge::lambda`] may hold a tiny positive
    /// value.
    pub has_zero_lambda: bool,
}

pub(super) enum Route {
    /// Cholesky on the kernel matrix.
    Direct {
        may_skip_jitter: bool,
    },
    /// Conjugate gradients on the kernel matrix.
    Iterative(Iterations),
    /// Cholesky on ZZᵀ.
    Dual,
    /// Cholesky on ZᵀWZ.
    Normal,
    /// Conjugate gradients on ZᵀWZ, by passes over the rows or by a lattice's FFTs.
    Sketched {
        may_use_f32: bool,
    },
    Toeplitz,
}

/// How one regression is solved.
pub struct Plan {
    pub(super) route: Route,
    /// Whether the error bars come from a factor of the system, which the solver must then keep.
    /// Otherwise they come from neighbours.
    pub(super) keeps_factor: bool,
    /// Whether the solver is `auto`. Iterations may then give way to Cholesky when they prove slow,
    /// and Nyström features may be whitened after they are summed, which is faster and loses a few
    /// digits.
    pub(super) is_auto: bool,
}

impl Plan {
    pub fn new(request: Request, features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Self {
        match &features.basis {
            Basis::Kernels(centers) if request.is_exact => {
                Self::for_kernel(request, &centers.covariance, rows, ridge)
            }
            Basis::Kernels(_) | Basis::Waves(_) | Basis::Listed(_) => {
                Self::for_features(request, features, rows, ridge)
            }
        }
    }

    /// A plan for a caller that sums the normal equations and solves them in separate steps, as
    /// tuning and shards do. The caller goes on with [`Self::accumulate`] and [`Self::solve_sums`].
    pub fn for_sums(solver: Solver, features: &Features, keeps_factor: bool) -> Self {
        let would_iterate = match solver {
            Solver::Auto => features.width() > FEW_LATTICE_COLUMNS,
            Solver::Direct => false,
            Solver::Cg | Solver::Multipole | Solver::Neighbors => true,
        };
        let is_toeplitz = features.lattice().is_some() && would_iterate && !keeps_factor;
        Self {
            route: if is_toeplitz {
                Route::Toeplitz
            } else {
                Route::Normal
            },
            keeps_factor,
            is_auto: solver == Solver::Auto,
        }
    }

    fn for_features(request: Request, features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Self {
        let solver = request.solver;
        let is_lattice = features.lattice().is_some();
        // Sketched iterations have a factor too: their preconditioner's, which is close to the
        // system's.
        let has_factor =
            matches!(solver, Solver::Auto | Solver::Direct) || !(is_lattice || request.is_textbook);
        let keeps_factor = has_factor && wants_factor(request, features.width());
        let mut plan = Self::for_sums(solver, features, keeps_factor);

        let is_dual_smaller = solver != Solver::Cg
            && !(is_lattice && rows.len() > MOST_DUAL_LATTICE_ROWS)
            && dual::real_rows(features, rows.len()) < features.width();
        let may_use_f32 = !request.is_textbook;
        let needs_own_factor = keeps_factor && request.is_textbook;
        let may_sketch =
            !(is_lattice || is_dual_smaller || needs_own_factor || solver == Solver::Direct);

        // The dual form does not give the factor that error bars need.
        if is_dual_smaller && !keeps_factor {
            plan.route = Route::Dual;
        } else if may_sketch
            && (!plan.is_auto || sketched::pays(features, rows, ridge, may_use_f32))
        {
            plan.route = Route::Sketched { may_use_f32 };
        }
        plan
    }

    fn for_kernel(
        request: Request,
        covariance: &Covariance,
        rows: &dyn Rows,
        ridge: &Ridge,
    ) -> Self {
        let n = rows.len();
        let solver = exact_solver(request, covariance, n);
        let keeps_factor =
            matches!(solver, Solver::Auto | Solver::Direct) && wants_factor(request, n);
        let is_direct =
            keeps_factor || solver == Solver::Direct || (solver == Solver::Auto && n <= FEW_ROWS);

        let route = if is_direct {
            // Trying without jitter may cost a second factorisation, which is quick only for few
            // rows.
            let may_skip_jitter = n <= FEW_ROWS
                && !request.is_textbook
                && !request.has_zero_lambda
                && ridge.lambda < exact::least_lambda(covariance, rows);
            Route::Direct { may_skip_jitter }
        } else {
            Route::Iterative(iterations(request, solver, covariance, n))
        };
        Self {
            route,
            keeps_factor,
            is_auto: request.solver == Solver::Auto,
        }
    }
}

/// Whether the error bars are best served by a factor of this `width`, if the solver has one.
fn wants_factor(request: Request, width: usize) -> bool {
    match request.bars {
        Bars::None => false,
        // Calibrated bars take a factor only where the solve is direct anyway.
        Bars::Calibrated => request.is_exact && width <= FEW_ROWS,
        Bars::OfProcess if request.is_textbook => width <= memory::largest_side(1.0),
        // The factor is copied when the model is saved.
        Bars::OfProcess => width <= WIDEST_FACTOR.min(memory::largest_side(2.0)),
    }
}

/// The solver that was asked for, with `auto` replaced by `multipole` or `neighbors` where one of
/// them pays. Both give fewer digits than a dense solve, so a single kernel takes them only where
/// that solve is slow. A sum of terms costs more to evaluate, and takes multipole sums at fewer
/// rows.
fn exact_solver(request: Request, covariance: &Covariance, rows: usize) -> Solver {
    if request.solver != Solver::Auto || request.is_textbook {
        return request.solver;
    }
    let most_dense_rows = if covariance.is_one_kernel() {
        MOST_DENSE_ROWS
    } else {
        FEW_ROWS
    };
    if rows > most_dense_rows && !request.has_classes && FastSums::check(covariance).is_ok() {
        Solver::Multipole
    } else if rows > MOST_DENSE_ROWS || (rows > FEW_ROWS && !covariance.is_plain()) {
        Solver::Neighbors
    } else {
        Solver::Auto
    }
}

/// The products, preconditioner and stopping rule of an iterative `solver`.
fn iterations(
    request: Request,
    solver: Solver,
    covariance: &Covariance,
    rows: usize,
) -> Iterations {
    let product = |term: &WeightedTerm| match term.plain().map(|own| &own.shape) {
        _ if solver == Solver::Multipole => Product::Sums,
        Some(Shape::Trend(_)) => Product::Features,
        Some(_) | None => Product::Tiles,
    };
    // Fast sums keep too few digits for any solver but these two.
    let is_by_cost = solver == Solver::Neighbors && !covariance.is_plain();
    let settled = |share| Stop::Settled {
        share,
        has_classes: request.has_classes,
    };
    let is_unasked = request.solver == Solver::Auto && !request.is_textbook;
    let stop = match solver {
        Solver::Multipole if request.is_trial => Stop::TwoDigits {
            at_least: MULTIPOLE_TOLERANCE,
        },
        Solver::Multipole => Stop::Within(MULTIPOLE_TOLERANCE),
        Solver::Neighbors if request.is_trial => settled(SETTLED_SHARE_IN_TRIAL),
        Solver::Auto | Solver::Neighbors if is_unasked => settled(SETTLED_SHARE_UNASKED),
        Solver::Neighbors => settled(SETTLED_SHARE),
        Solver::Auto | Solver::Direct | Solver::Cg => Stop::Within(FULL_TOLERANCE),
    };
    Iterations {
        products: (!is_by_cost).then(|| covariance.terms.iter().map(product).collect()),
        may_use_f32: matches!(stop, Stop::Settled { .. }),
        low_rank: if solver == Solver::Multipole {
            LowRankPart::OfCycles
        } else {
            LowRankPart::OfAll
        },
        stop,
        may_give_way: solver == Solver::Auto && KernelProduct::would_store(rows),
    }
}

/// The kinds of fit for which tuning names a solver.
#[derive(Clone, Copy)]
pub enum Tuned {
    /// An exact fit whose covariance suits multipole sums.
    ExactInFewInputs,
    /// An exact fit of a table.
    ExactTable,
    /// Features with a dense Gram matrix.
    DenseFeatures,
}

/// The solver for a tuned fit, or `None` to leave it as `auto`. Tuning knows the `noise`, which is
/// λ over the prior variance, and so how many digits the fit can do without.
pub fn tuned_solver(fit: Tuned, rows: usize, noise: f64) -> Option<Solver> {
    let is_many = rows > FEW_ROWS;
    match fit {
        Tuned::ExactInFewInputs => {
            let needs_digits = rows <= MOST_DENSE_ROWS && noise < LEAST_MULTIPOLE_NOISE;
            (is_many && !needs_digits).then_some(Solver::Multipole)
        }
        Tuned::ExactTable => is_many.then_some(Solver::Neighbors),
        Tuned::DenseFeatures => (noise < LEAST_ITERATED_NOISE).then_some(Solver::Direct),
    }
}

/// The solver for a fit that must come out the same however its rows are divided into shards.
///
/// That is the direct one, whose result depends on the order of the rows only through rounding,
/// unless the features are a lattice too large to factor.
pub fn repeatable_solver(features: &Features) -> Solver {
    if features.lattice().is_some() && features.width() > toeplitz::MOST_DIRECT_COLUMNS {
        Solver::Auto
    } else {
        Solver::Direct
    }
}
