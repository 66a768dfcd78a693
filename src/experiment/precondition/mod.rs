//! `rff precondition`: exact regression by conjugate gradients, with each method as the preconditioner.

mod spectra;

use std::time::Instant;

use super::problem::Problem;
use super::{Listener, fit_chart};
use crate::analysis::convergence::{Step, System};
use crate::config::Config;
use crate::data::{Dataset, Rows};
use crate::error::{Result, refuse};
use crate::features::{Features, Method, PreparedMethod};
use crate::kernel::KernelCenters;
use crate::model::{Settings, score};
use crate::numeric::random::stream;
use crate::numeric::statistics::root_mean_square;
use crate::numeric::{Matrix, View, dense};
use crate::report::chart::{Axis, Chart, Color, Mark, Panel, Series};
use crate::report::{Outcome, Table, row};
use crate::solve::{DualSystem, KernelProduct, LowRank, Scaling};
use crate::text::{counted, name_of, significant};

/// The iterative solutions are checked against Cholesky's up to this many rows.
const MOST_DIRECT_ROWS: usize = 12_000;

struct Preconditioner {
    method: Method,
    s: usize,
    features: Features,
    /// Tells the sizes of one method apart.
    mark: Mark,
    seconds: f64,
}

impl Preconditioner {
    fn series(&self, points: impl IntoIterator<Item = (f64, f64)>) -> Series {
        Series::new(
            format!("{}, s = {}", name_of(self.method), self.s),
            Color::of(self.method),
            self.mark,
            points,
        )
    }
}

fn preconditioners(
    config: &Config,
    settings: &Settings,
    rows: &Dataset,
) -> Result<Vec<Preconditioner>> {
    let mut sizes = if config.size.s.is_empty() {
        vec![(rows.len() / 8).clamp(1, 800)]
    } else {
        config.size.s.clone()
    };
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    let mut all = Vec::new();
    for method in config.methods(&[Method::Classical, Method::Nystrom]) {
        let prepared = PreparedMethod::new(method, settings.context(rows))?;
        for (&s, mark) in sizes
            .iter()
            .zip([Mark::Line, Mark::Dotted, Mark::Thin].into_iter().cycle())
        {
            let start = Instant::now();
            let features = prepared.features(Some(s), &mut settings.stream(method, 0))?;
            all.push(Preconditioner {
                method,
                s,
                features,
                mark,
                seconds: start.elapsed().as_secs_f64(),
            });
        }
    }
    Ok(all)
}

fn test_rows(problem: &Problem, seed: u64) -> Result<Dataset> {
    let (count, rng) = (
        (30_000_000 / problem.rows().len()).clamp(
            100,
            if problem.synthetic.is_some() {
                1000
            } else {
                4000
            },
        ),
        &mut stream(seed, "test rows", 0),
    );
    match (&problem.test, &problem.synthetic) {
        (Some(test), _) => test.at_most(count, rng),
        (None, Some(synthetic)) => synthetic.test_rows(count, rng),
        (None, None) => refuse!("there are no rows to test on. Give --test or --holdout."),
    }
}

fn chart(
    name: &'static str,
    title: &str,
    runs: &[(Option<&Preconditioner>, Vec<Step>)],
    direct: Option<f64>,
    x: impl Fn(usize, &Step) -> f64,
) -> Chart {
    let curves = |y: fn(&Step) -> f64| -> Vec<Series> {
        let one = |(preconditioner, steps): &(Option<&Preconditioner>, Vec<Step>)| {
            let points = steps
                .iter()
                .enumerate()
                .map(|(iteration, step)| (x(iteration, step), y(step)));
            preconditioner.map_or_else(
                || Series::new("no preconditioner", Color::GREY, Mark::Line, points.clone()),
                |own| own.series(points.clone()),
            )
        };
        runs.iter().map(one).collect()
    };
    let (first, last) = crate::numeric::statistics::range(runs.iter().flat_map(|(_, steps)| {
        steps
            .iter()
            .enumerate()
            .skip(1)
            .map(|(iteration, step)| x(iteration, step))
    }));
    let floor = direct.map(|error| {
        Series::new(
            "Cholesky",
            Color::BLACK,
            Mark::Dashed,
            [(first, error), (last, error)],
        )
    });
    let residuals = Panel::new(
        "",
        Axis::linear(title),
        Axis::log("relative residual"),
        curves(|step| step.residual),
    );
    Chart::new(
        name,
        [
            residuals,
            Panel::new(
                "",
                Axis::log(title).within(first, last),
                Axis::log("test RMSE"),
                curves(|step| step.test_error).into_iter().chain(floor),
            ),
        ],
    )
}

pub fn run(config: &Config, listener: &dyn Listener) -> Result<Outcome> {
    let mut outcome = Outcome::new(config);
    let problem = Problem::load_with_test(&mut outcome.config, listener)?;
    if problem.schema.targets.len() > 1 || !problem.schema.classes().is_empty() {
        refuse!("`rff precondition` takes one numeric target. Check --target.");
    }
    let settings = problem.settings(&mut outcome)?.direct_regression();
    if settings.lambda == 0.0 {
        refuse!("a preconditioner needs --lambda above zero.");
    }
    let (rows, test, schema) = (
        problem.rows().all()?,
        test_rows(&problem, config.seed())?,
        &problem.schema,
    );
    let all = preconditioners(config, &settings, &rows)?;
    let (ridge, centers) = (
        settings.ridge(Scaling::of(&rows, settings.center)),
        KernelCenters::new(&settings.covariance, rows.x.view()),
    );
    let dual = DualSystem::new(&rows, &ridge);
    let product = KernelProduct::new(
        &centers,
        dual.roots(),
        KernelProduct::would_store(rows.len()),
    );
    let (goal, most_iterations) = (
        config.precondition.residual.unwrap_or(1e-6),
        config.precondition.max_iterations.unwrap_or(2000),
    );
    let system = System {
        product: &product,
        rhs: dual.rhs.view(),
        lambda: settings.lambda,
        goal,
        most_iterations,
    };

    let mut k_test = centers.against(test.x.view()) * ridge.scaling.scale[0];
    dense::scale_rows(k_test.view_mut().reversed_axes(), dual.roots());
    let offset = if settings.center {
        rows.target_means()[0]
    } else {
        0.0
    };
    let predict = |beta: View| dense::product(k_test.view(), beta.t()) + offset;
    let exact = (rows.len() <= MOST_DIRECT_ROWS)
        .then(|| settings.with_method(Method::Exact, None).fit(&rows, schema))
        .transpose()?;
    let direct: Option<Matrix> = exact
        .as_ref()
        .map(|model| model.predict(test.x.view()))
        .transpose()?;

    let mut summary = Table::new(
        "precondition",
        "method s columns iterations converged residual test_rmse difference_from_direct test_rmse_in_place",
    );
    let mut history = Table::new("convergence", "method s iteration residual test_rmse");
    let mut runs = Vec::new();
    for own in [None].into_iter().chain(all.iter().map(Some)) {
        let start = Instant::now();
        let inverse = own
            .map(|own| LowRank::new(&own.features, &rows)?.inverse(settings.lambda))
            .transpose()?;
        let setup = start.elapsed().as_secs_f64() + own.map_or(0.0, |own| own.seconds);
        let (beta, mut steps) = system.solve(inverse.as_ref(), |beta| {
            root_mean_square(&(predict(beta) - &test.y))
        });
        steps.iter_mut().for_each(|step| step.seconds += setup);
        let (name, s, last) = (
            own.map_or("none".into(), |own| name_of(own.method)),
            own.map(|own| own.s),
            &steps[steps.len() - 1],
        );
        let label = s.map_or(name.clone(), |s| format!("{name}, s = {s}"));
        if last.residual > goal {
            listener.warn(&format!(
                "{label} did not converge in {} (relative residual {})",
                counted(most_iterations, "iteration"),
                significant(last.residual, 2)
            ));
        }
        let in_place = |own: &Preconditioner| {
            score::score(
                &settings.with_method(own.method, s).fit_features(
                    own.features.clone(),
                    &rows,
                    schema,
                )?,
                &test,
            )
        };
        let in_place = own
            .filter(|own| own.method != Method::Exact)
            .map(in_place)
            .transpose()?
            .map(|scores| scores[0]);
        let difference = direct.as_ref().map(|direct| {
            root_mean_square(&(predict(beta.view()) - direct))
                / root_mean_square(&(direct - offset))
        });
        summary.push(row![
            &name[..],
            s,
            own.map(|own| own.features.width()),
            steps.len() - 1,
            last.residual <= goal,
            last.residual,
            last.test_error,
            difference,
            in_place
        ]);
        steps.iter().enumerate().for_each(|(iteration, step)| {
            history.push(row![
                &name[..],
                s,
                iteration,
                step.residual,
                step.test_error
            ])
        });
        outcome
            .seconds
            .insert(label, steps.iter().map(|step| step.seconds).collect());
        runs.push((own, steps));
    }
    let floor = direct.map(|direct| root_mean_square(&(direct - &test.y)));
    outcome.text.push(format!(
        "Test errors are of {}. The difference from the direct solution is relative, in their predictions.",
        counted(test.len(), "row")
    ));
    outcome.show(
        summary,
        "method s columns iterations converged test_rmse difference_from_direct test_rmse_in_place",
    );
    outcome.tables.push(history);
    outcome.charts.push(chart(
        "convergence",
        "iteration",
        &runs,
        floor,
        |iteration, _| iteration as f64,
    ));
    outcome.charts.push(chart(
        "convergence_time",
        "seconds, with set-up",
        &runs,
        floor,
        |_, step| step.seconds,
    ));
    if let Some(model) = exact
        .as_ref()
        .filter(|_| schema.width() == 2 && schema.inputs.len() == 2)
    {
        outcome.charts.push(fit_chart::maps(
            &problem,
            &[("exact regression".into(), model)],
        )?);
    }
    spectra::report(&problem, &settings, &all, &mut outcome)?;
    Ok(outcome)
}
