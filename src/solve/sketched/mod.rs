//! Conjugate gradients on the normal equations, preconditioned by a sketch of the rows.
//!
//! The Gram matrix G = ZᵀWZ of all n rows costs n·width². A product with it costs only n·width, in
//! one of the `passes`, which make the features again. So where both n and the width are large, a
//! few passes are cheaper than G. The `guide` is the Gram matrix of far fewer rows, and `costs`
//! says when it pays and how large to make it. `stopping` decides when the passes are enough.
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
use super::options::Solver;
use super::problem::Ridge;
use super::solution::Solution;
use crate::data::Rows;
use crate::error::Result;
use crate::features::{F32Waves, Features};
use crate::numeric::conjugate::ConjugateGradients;
use crate::numeric::progress::Task;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{View, dense};
use crate::text::counted;

/// Rounding may take up this share of the tolerance.
const ROUNDING_SHARE: f64 = 0.3;
/// Single precision is tried if it would meet that with residuals of this share of the targets.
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

/// The solution, or nothing where the direct solver is the better choice, or turns out to be.
pub fn solve(features: &Features, rows: &dyn Rows, ridge: &Ridge) -> Result<Option<Solution>> {
    let summary = rows.summary();
    let is_promising = |f32_waves: &F32Waves| {
        let effect = effect_of_rounding(f32_waves.error, 0.0, ridge.lambda, rows);
        !ridge.is_as_version_1
            && F32_WEIGHTS.contains(&(summary.weight / rows.len() as f64))
            && effect <= ROUNDING_SHARE * TOLERANCE * USUAL_RESIDUAL
    };
    let mut passes = Passes {
        features,
        f32_waves: None,
        rows,
    };
    let Some(f32_waves) = F32Waves::new(features, &summary.inputs).filter(is_promising) else {
        return iterate(passes, ridge);
    };

    passes.f32_waves = Some(&f32_waves);
    let Some(solution) = iterate(passes, ridge)? else {
        return Ok(None);
    };
    let mut targets = solution
        .coefficients
        .rows()
        .into_iter()
        .zip(&solution.residual);
    let holds = targets.all(|(w, residual)| {
        let effect = effect_of_rounding(f32_waves.error, root_mean_square(w), ridge.lambda, rows);
        effect <= ROUNDING_SHARE * TOLERANCE * (residual / summary.weight).sqrt()
    });
    if holds {
        return Ok(Some(solution));
    }
    passes.f32_waves = None;
    iterate(passes, ridge)
}

fn iterate(passes: Passes, ridge: &Ridge) -> Result<Option<Solution>> {
    let solver = ridge.solving.solver();
    let costs = Costs::of(passes, ridge);
    let Some(most_iterations) = costs.most_iterations(solver) else {
        return Ok(None);
    };
    let expected_iterations = costs.iterative.iterations.ceil() as usize;
    let task = Task::new("fitting by conjugate gradients", expected_iterations);

    let guide = Guide::new(passes, ridge, costs.iterative.size)?;
    // If the guide needed jitter, λ rises with it.
    let lambda = ridge.lambda.max(guide.lambda);
    let first = passes.first(ridge, guide.start.view(), &guide.offsets)?;

    let residual = &first.misfit - &guide.start * lambda;
    let mut cg = ConjugateGradients::new(residual, |r: View| guide.factor.solve(r));
    cg.solution = guide.start;
    let mut stopping = Stopping::new(&first, ridge, lambda, costs.iterative.size);
    let mut progress = stopping.judge(&cg);
    while progress == Progress::Far && cg.iterations < most_iterations {
        cg.step(passes.gram_product(cg.direction())? + &cg.direction() * lambda);
        task.advance(1);
        progress = stopping.judge(&cg);
    }
    if progress == Progress::Far && solver == Solver::Auto {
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
        factor: ridge.keeps_factor.then_some(guide.factor),
        is_beyond_version_1: !ridge.is_as_version_1,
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
