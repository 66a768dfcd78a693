//! Which rows go into which blocks of a likelihood.
//!
//! The rows are in random order, so their first so many are a random sample.

use std::ops::Range;

use ndarray::{Array1, s};

use super::Search;
use crate::data::roles::keys;
use crate::numeric::nearest::Nearest;
use crate::numeric::order::sort_by_number;
use crate::numeric::random::{self, Rng, stream};
use crate::numeric::{Matrix, Moments, dense};

/// The most rows in a block of a table. Its factorisation then takes some 2 ms.
pub const TABLE_BLOCK_ROWS: usize = 480;

/// A table gets enough blocks for about this many rows, in pairs for the threads.
const TABLE_ROWS: usize = 1800;
const MOST_TABLE_BLOCKS: usize = 6;

/// The spread of an input within a block is judged from about this many rows.
const SPREAD_ROWS: usize = 400;

/// The rows of a block of mixed columns. It has more terms to compute, and more kinds of block.
const MIXED_BLOCK_ROWS: usize = 300;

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
struct Sizes {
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
    const MAP: Self = Self {
        first: 160,
        scored: 24,
        given: 40,
        shared: 0,
        per_doubling: 16,
    };

    /// Larger ones, since a cycle only shows over several of its periods.
    const SERIES: Self = Self {
        first: 224,
        scored: 48,
        given: 56,
        shared: 24,
        per_doubling: 8,
    };
}

/// The blocks for the rows of a `search`, which are near each other in these `scales`.
pub fn of(search: &Search, scales: &[f64]) -> Vec<Group> {
    let job = search.job;
    let x = dense::owned(search.rows.x.slice(s![..search.kept, ..]));
    let rng = &mut stream(job.params.seed, "neighbourhoods", 0);

    if job.is_mixed() && search.kept <= TABLE_BLOCK_ROWS {
        return vec![Group::alone(Vec::from_iter(0..search.kept))];
    }
    if job.is_mixed() {
        return of_every_role(search, &x, scales, rng);
    }
    if job.schema.has_few_inputs() {
        return by_neighbors(
            &x,
            scales,
            job.schema
                .time_input()
                .map_or(Sizes::MAP, |_| Sizes::SERIES),
        );
    }

    let cells = cells(&x, scales, TABLE_BLOCK_ROWS);
    let wanted = (TABLE_ROWS / cells[0].len())
        .next_multiple_of(2)
        .min(MOST_TABLE_BLOCKS);
    let chosen = random::distinct(cells.len(), wanted, rng).into_iter();
    chosen
        .map(|cell| Group::alone(cells[cell].clone()))
        .collect()
}

/// Blocks of rows that are alike in all the inputs, in the place, in their levels or, across several
/// series, in the time. Random rows get as many blocks as any two of those. Consecutive rows alone
/// would reward the next step and not the forecast, and random rows alone would seldom share a level.
fn of_every_role(search: &Search, x: &Matrix, scales: &[f64], rng: &mut Rng) -> Vec<Group> {
    let schema = search.job.schema;
    let only = |inputs: &[usize]| {
        let mut units = vec![f64::INFINITY; x.ncols()];
        inputs
            .iter()
            .for_each(|&input| units[search.column(input)] = search.inputs[input].unit);
        cells(x, &units, MIXED_BLOCK_ROWS / 2)
    };
    let of_levels = |inputs: &Vec<usize>| {
        let keys = keys(schema, &search.rows, inputs);
        let mut order = Vec::from_iter(0..search.kept);
        order.sort_by_key(|&row| keys[row]);
        Vec::from_iter(order.chunks(MIXED_BLOCK_ROWS / 2).map(<[usize]>::to_vec))
    };

    let all = Vec::from_iter(0..search.kept);
    let random = Vec::from_iter(all.chunks(MIXED_BLOCK_ROWS).map(<[usize]>::to_vec));
    let mut kinds = vec![random.clone(), random, cells(x, scales, MIXED_BLOCK_ROWS)];
    let has_series = schema
        .roles
        .series
        .as_ref()
        .is_some_and(|keys| !keys.is_empty());
    kinds.extend(
        schema
            .time_input()
            .filter(|_| has_series)
            .map(|time| only(&[time])),
    );
    kinds.extend((!schema.roles.place.is_empty()).then(|| only(&schema.roles.place)));
    kinds.extend(search.job.level_sets().iter().map(of_levels));

    // No row comes twice in the blocks of one kind.
    let each = MOST_TABLE_BLOCKS
        .div_ceil(kinds.len())
        .min(search.kept / MIXED_BLOCK_ROWS);
    let mut groups = Vec::new();
    for cells in kinds {
        let per_block = (MIXED_BLOCK_ROWS / cells[0].len()).max(1);
        let chosen = random::distinct(cells.len(), each * per_block, rng);
        let rows = |own: &[usize]| own.iter().flat_map(|&cell| cells[cell].clone()).collect();
        groups.extend(chosen.chunks(per_block).map(rows).map(Group::alone));
    }
    groups
}

/// Halves the rows along their widest input, in bandwidths, until no part has more than `most`.
/// Each shows the fine structure at the rows' full density.
fn cells(x: &Matrix, sigma: &[f64], most: usize) -> Vec<Vec<usize>> {
    let mut pending = vec![Vec::from_iter(0..x.nrows())];
    let mut cells = Vec::new();

    while let Some(mut part) = pending.pop() {
        if part.len() <= most {
            cells.push(part);
            continue;
        }
        let column = widest_column(x, &part, sigma);
        sort_by_number(&mut part, |&row| x[[row, column]]);
        pending.push(part.split_off(part.len() / 2));
        pending.push(part);
    }
    cells
}

fn widest_column(x: &Matrix, rows: &[usize], sigma: &[f64]) -> usize {
    let spread = |column: usize| {
        let some = rows.iter().step_by((rows.len() / SPREAD_ROWS).max(1));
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
fn by_neighbors(x: &Matrix, scales: &[f64], sizes: Sizes) -> Vec<Group> {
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
