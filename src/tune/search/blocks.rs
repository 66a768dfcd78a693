//! Which rows go into which blocks: of a likelihood, or of the checks on held-out rows.
//!
//! The rows are in random order, so their first so many are a random sample.

use std::ops::Range;

use ndarray::{Array1, s};

use crate::numeric::nearest::Nearest;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{self, Rng};
use crate::numeric::{Matrix, Moments, dense};

/// The most rows in a block of a table. Its factorisation then takes some 2 ms.
pub const TABLE_BLOCK_ROWS: usize = 480;
/// A table gets enough blocks for about this many rows, in pairs for the threads, up to the limit.
const TABLE_ROWS: usize = 1800;
const MOST_TABLE_BLOCKS: usize = 6;
/// The spread of an input within a block is judged from about this many rows.
const SPREAD_ROWS: usize = 400;

/// The shares of a series after which its forecasts are checked.
const ORIGINS: [f64; 8] = [0.45, 0.52, 0.59, 0.66, 0.73, 0.8, 0.87, 0.94];
/// A forecast goes this share of the series ahead.
pub const HORIZON: f64 = 0.2;
/// It is given the last rows before its origin, and a sample of the earlier ones.
const RECENT_ROWS: usize = 128;
const EARLIER_ROWS: usize = 256;
/// It is scored at this many even steps, and at the powers of two, which test the short scales.
const FORECAST_STEPS: usize = 16;

/// The rows of one block, as indices. The `scored` rows are conditioned on the `given` ones.
#[derive(Clone)]
pub struct Group {
    pub given: Vec<usize>,
    pub scored: Vec<usize>,
}

impl Group {
    pub fn alone(scored: Vec<usize>) -> Self {
        Self {
            given: Vec::new(),
            scored,
        }
    }
}

/// The sizes of the blocks of a likelihood by neighbours.
#[derive(Clone, Copy)]
pub struct Sizes {
    /// The rows of the first block, which is given nothing and spans all the data.
    first: usize,
    scored: usize,
    given: usize,
    /// Each is also given this many of the first rows. Otherwise it could have a trend or a cycle
    /// of its own, and those terms would be credited with more than they can explain.
    shared: usize,
    /// The most blocks for each doubling of the rows.
    per_doubling: usize,
}

impl Sizes {
    /// Many small blocks, since one part of a map may be unlike another.
    pub const MAP: Self = Self {
        first: 160,
        scored: 24,
        given: 40,
        shared: 0,
        per_doubling: 16,
    };

    /// Larger ones, since a cycle only shows over several of its periods.
    pub const SERIES: Self = Self {
        first: 224,
        scored: 48,
        given: 56,
        shared: 24,
        per_doubling: 8,
    };
}

/// Halves the rows along their widest input, in bandwidths, until each part is a block, and keeps
/// some at random. Each shows the fine structure at the rows' full density.
pub fn leaves(x: &Matrix, sigma: &[f64], rng: &mut Rng) -> Vec<Group> {
    let mut pending = vec![Vec::from_iter(0..x.nrows())];
    let mut leaves = Vec::new();

    while let Some(mut part) = pending.pop() {
        if part.len() <= TABLE_BLOCK_ROWS {
            leaves.push(Group::alone(part));
            continue;
        }
        let column = widest_column(x, &part, sigma);
        sort_by_number(&mut part, |&row| x[[row, column]]);
        pending.push(part.split_off(part.len() / 2));
        pending.push(part);
    }

    let wanted = (TABLE_ROWS / leaves[0].scored.len())
        .next_multiple_of(2)
        .min(MOST_TABLE_BLOCKS);
    let chosen = random::distinct(leaves.len(), wanted, rng);
    chosen
        .into_iter()
        .map(|leaf| leaves[leaf].clone())
        .collect()
}

fn widest_column(x: &Matrix, rows: &[usize], sigma: &[f64]) -> usize {
    let spread = |column: usize| {
        let some = rows.iter().step_by(rows.len() / SPREAD_ROWS);
        let values: Array1<f64> = some.map(|&row| x[[row, column]]).collect();
        Moments::of(values.view()).deviation / sigma[column]
    };
    let spreads = (0..sigma.len()).map(|column| (spread(column), column));
    spreads
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or(0, |(_, column)| column)
}

/// The blocks of Vecchia's likelihood, or as many from each doubling of the rows as are allowed.
///
/// They are not weighted to stand for the rows left out. So each scale of the data counts equally.
/// The finest would dominate the full likelihood, and gaps would then be filled badly.
pub fn by_neighbors(x: &Matrix, scales: &[f64], sizes: Sizes) -> Vec<Group> {
    let mut start = sizes.first.min(x.nrows());
    let mut groups = vec![Group::alone(Vec::from_iter(0..start))];

    while start < x.nrows() {
        let later = start..(2 * start).min(x.nrows());
        let earlier = Nearest::new(x.slice(s![..start, ..]), scales);
        for scored in clusters(x, later.clone(), scales, sizes) {
            let mut given = around(x, &scored, &earlier, sizes.given);
            given.retain(|&row| row >= sizes.shared);
            given.extend(0..sizes.shared);
            groups.push(Group { given, scored });
        }
        start = later.end;
    }
    groups
}

/// Some clusters of nearby rows among `rows`, with no row in two of them.
fn clusters(x: &Matrix, rows: Range<usize>, scales: &[f64], sizes: Sizes) -> Vec<Vec<usize>> {
    let search = Nearest::new(x.slice(s![rows.clone(), ..]), scales);
    let mut is_taken = vec![false; rows.len()];
    let mut clusters = Vec::new();

    for seed in 0..rows.len() {
        if clusters.len() == sizes.per_doubling {
            break;
        }
        if is_taken[seed] {
            continue;
        }
        let mut cluster = search.find(&x.row(rows.start + seed).to_vec(), sizes.scored);
        cluster.retain(|&row| !std::mem::replace(&mut is_taken[row], true));
        if !cluster.is_empty() {
            clusters.push(cluster.iter().map(|row| rows.start + row).collect());
        }
    }
    clusters
}

/// The `count` rows of `search` that are nearest to the middle of some `rows`.
fn around(x: &Matrix, rows: &[usize], search: &Nearest, count: usize) -> Vec<usize> {
    let points = dense::take_rows(x.view(), rows);
    let middle = points
        .columns()
        .into_iter()
        .map(|column| Moments::of(column).mean);
    search.find(&Vec::from_iter(middle), count)
}

/// Checks on the rows from `kept` on, which are held out. Each is predicted from its neighbours
/// among the rows before that, or among a thinner sample of them, which stands for a gap.
pub fn held_out(x: &Matrix, kept: usize, scales: &[f64], count: usize) -> Vec<Group> {
    let sizes = std::iter::successors(Some(kept), |size| Some(size / 2));
    let searches: Vec<Nearest> = sizes
        .take_while(|&size| size == kept || size >= Sizes::MAP.first)
        .map(|size| Nearest::new(x.slice(s![..size, ..]), scales))
        .collect();

    let rows = (kept..x.nrows()).take(count).zip(searches.iter().cycle());
    rows.map(|(row, search)| Group {
        given: around(x, &[row], search, Sizes::MAP.given),
        scored: vec![row],
    })
    .collect()
}

/// Checks for rows that are too few to set any aside: each of `folds` parts, given all the others.
pub fn folds(rows: usize, folds: usize) -> Vec<Group> {
    let fold = |fold: usize| {
        let (scored, given) = (0..rows).partition(|row| row % folds == fold);
        Group { given, scored }
    };
    (0..folds).map(fold).collect()
}

/// Checks for a series: its later rows, each given only rows before some earlier time.
pub fn forecasts(times: &[f64]) -> Vec<Group> {
    let n = times.len();
    let mut order = Vec::from_iter(0..n);
    sort_by_number(&mut order, |&row| times[row]);

    let forecast = |share: f64| {
        let (past, future) = order.split_at((share * n as f64) as usize);
        let (earlier, recent) = past.split_at(past.len().saturating_sub(RECENT_ROWS));
        // The lowest indices are a random sample, which no cycle can alias with.
        let mut given = earlier.to_vec();
        given.sort_unstable();
        given.truncate(EARLIER_ROWS);
        given.extend(recent);

        let horizon = future.len().min((HORIZON * n as f64) as usize);
        let even = (0..FORECAST_STEPS).map(|step| step * horizon / FORECAST_STEPS);
        let doubling = (0..usize::BITS).map(|power| 1 << power);
        let mut steps: Vec<usize> = even
            .chain(doubling)
            .filter(|&step| step < horizon)
            .collect();
        steps.sort_unstable();
        steps.dedup();
        Group {
            given,
            scored: steps.into_iter().map(|step| future[step]).collect(),
        }
    };
    ORIGINS.map(forecast).to_vec()
}
