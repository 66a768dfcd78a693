//! Conjugate gradients on the normal equations, preconditioned by a sketch of the rows.
//!
//! The Gram matrix G = ZᵀWZ of all n rows costs n·width². A product with it costs only n·width, in
//! one of the `passes`, which make the features again. So where both n and the width are large, a
//! few passes are cheaper than G. The preconditioner, or `guide`, is the Gram matrix of a sketch
//! with far fewer rows. `costs` says when this route pays and how large to make the sketch.
//! `stopping` decides when the passes are enough.
//!
//! The passes are in single precision where a bound shows that the tolerance still holds. The
//! guide also stands for G in error bars.

mod costs;
mod guide;
mod passes;
mod stopping;

use std::ops::Range;

use self::costs::Costs;
use self::guide::Guide;
use self::passes::Passes;
use self::stopping::{Progress, Stopping, TOLERANCE};
use crate::data::Rows;
use crate::error::Result;
use crate::features::{F32Waves, Features};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{View, dense};
use crate::solve::problem::Ridge;
use crate::solve::solution::Solution;
use crate::text::counted;

/// Bounds the wait when conjugate gradients were asked for by name, and so cannot give way to the
/// direct solver.
const MOST_PASSES: usize = 300;

/// Rounding may take up this share of the tolerance.
const ROUNDING_SHARE: f64 = 0.3;
/// Single precision is tried if its rounding would stay within that share, supposing that the
/// residuals are this share of the targets.
const USUAL_RESIDUAL: f64 = 0.05;
/// The mean weights whose sums are far from the limits of single precision.
const F32_WEIGHTS: Range<f64> = 1e-12..1e12;

/// About how far features that are each off by the share `error` move the fitted values, as a share
/// of the scaled targets. They are off in Zw, for coefficients w of this root mean square `size`,
/// and in the products with Zᵀ, which (G + λI)⁻¹ can magnify.
fn effect_of_rounding(error: f64, size: f64, lambda: f64, rows: &dyn Rows) -> f64 {
    let mean_weight = rows.summary().weight / rows.len() as f64;
    error * (size + (mean_weight / lambda).sqrt())
}

/// The features in single precision, if they have that form and it promises to be enough.
fn in_f32<'a>(features: &'a Features, rows: &dyn Rows, ridge: &Ridge) -> Option<F32Waves<'a>> {
    let summary = rows.summary();
    let waves = F32Waves::new(features)?;
    let effect = effect_of_rounding(waves.error(&summary.inputs), 0.0, ridge.lambda, rows);
    let is_promising = F32_WEIGHTS.contains(&(summary.weight / rows.len() as f64))
        && effect <= ROUNDING_SHARE * TOLERANCE * USUAL_RESIDUAL;
    is_promising.then_some(waves)
}

/// Whether this route is expected to be clearly faster than a direct solve.
pub fn pays(features: &Features, rows: &dyn Rows, ridge: &Ridge, may_use_f32: bool) -> bool {
    let f32_waves = in_f32(features, rows, ridge).filter(|_| may_use_f32);
    let passes = Passes {
        features,
        f32_waves: f32_waves.as_ref(),
        rows,
    };
    Costs::of(passes, ridge).favor_iterating()
}

/// The solution. With `may_give_way`, there is none if a direct solve turns out to be cheaper.
pub fn solve(
    features: &Features,
    rows: &dyn Rows,
    ridge: &Ridge,
    may_use_f32: bool,
    may_give_way: bool,
) -> Result<Option<Solution>> {
    let mut passes = Passes {
        features,
        f32_waves: None,
        rows,
    };
    let Some(f32_waves) = in_f32(features, rows, ridge).filter(|_| may_use_f32) else {
        return iterate(passes, ridge, may_give_way);
    };

    passes.f32_waves = Some(&f32_waves);
    let Some(solution) = iterate(passes, ridge, may_give_way)? else {
        return Ok(None);
    };
    let error = f32_waves.error(&rows.summary().inputs);
    let mut targets = solution
        .coefficients
        .rows()
        .into_iter()
        .zip(&solution.residual);
    let holds = targets.all(|(w, residual)| {
        let effect = effect_of_rounding(error, root_mean_square(w), ridge.lambda, rows);
        effect <= ROUNDING_SHARE * TOLERANCE * (residual / rows.summary().weight).sqrt()
    });
    if holds {
        return Ok(Some(Solution {
            suits_single_precision: true,
            ..solution
        }));
    }
    passes.f32_waves = None;
    iterate(passes, ridge, may_give_way)
}

fn iterate(passes: Passes, ridge: &Ridge, may_give_way: bool) -> Result<Option<Solution>> {
    let costs = Costs::of(passes, ridge);
    if may_give_way && !costs.favor_iterating() {
        return Ok(None);
    }
    let most_iterations = if may_give_way {
        costs.break_even_iterations()
    } else {
        MOST_PASSES
    };
    let expected_iterations = costs.iterative.iterations.ceil() as usize;
    let task = Task::new("fitting by conjugate gradients", expected_iterations);

    let guide = Guide::new(passes, ridge, costs.iterative.fold)?;
    // If the guide needed jitter, λ rises with it.
    let lambda = ridge.lambda.max(guide.lambda);
    let first = passes.first(ridge, guide.start.view(), &guide.offsets)?;

    let residual = &first.misfit - &guide.start * lambda;
    let mut cg = ConjugateGradients::new(residual, |r: View| guide.factor.solve(r));
    cg.solution = guide.start;
    let mut stopping = Stopping::new(&first, ridge, lambda);
    let mut progress = stopping.judge(&cg);
    while progress == Progress::Far && cg.iterations < most_iterations {
        cg.step(passes.gram_product(cg.direction())? + &cg.direction() * lambda);
        task.advance(1);
        progress = stopping.judge(&cg);
    }
    if progress == Progress::Far && may_give_way {
        return Ok(None);
    }

    let mut explained = dense::row_dots(cg.solution.view(), (&first.rhs + &cg.residual).view());
    let mut w = cg.solution.clone();
    let mut iterations = cg.iterations;
    if progress == Progress::OneStepShort {
        let (solution, gain) = cg.one_step_on();
        w = solution;
        explained += &gain;
        iterations += 1;
    }

    let iterations = counted(iterations, "iteration");
    let precision = passes.f32_waves.map_or("", |_| " in single precision");
    let route = format!("conjugate gradients{precision}, {iterations}");
    let warning = (progress == Progress::Far)
        .then(|| format!("{route}, did not converge; use `solver: direct`"));
    Ok(Some(Solution {
        factor: Some(guide.factor),
        warning,
        ..Solution::primal(
            passes.features,
            w,
            explained,
            first.totals,
            ridge,
            lambda,
            route,
        )
    }))
}
