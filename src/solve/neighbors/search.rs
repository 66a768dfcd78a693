//! Finds the rows that are near others, in one of the ways that a covariance has.

use std::collections::HashMap;

use ndarray::Axis;

use crate::kernel::Nearness;
use crate::numeric::nearest::{Nearest, TREE_AXES};
use crate::numeric::order::sort_by_number;
use crate::numeric::statistics::range;
use crate::numeric::{Matrix, View, dense};

/// Beyond what a tree can search, each query measures all the rows of a level. With more rows than
/// this that is too slow, and only the coordinates that span the most bandwidths are used.
const MOST_MEASURED_ROWS: usize = 64_000;

/// A level with no more rows than this is not searched: all of them count as near.
const MOST_ROWS_TAKEN_WHOLE: usize = 8;

#[derive(Clone)]
pub struct NeighborSearch {
    nearness: Nearness,
    /// Which of its coordinates are used.
    coordinates: Vec<usize>,
    levels: HashMap<u64, Level>,
}

#[derive(Clone)]
struct Level {
    rows: Vec<usize>,
    nearest: Option<Box<Nearest>>,
}

fn widest(points: &Matrix, scales: &[f64]) -> Vec<usize> {
    let mut coordinates = Vec::from_iter(0..scales.len());
    sort_by_number(&mut coordinates, |&coordinate| {
        let (low, high) = range(points.column(coordinate).iter().copied());
        (low - high) / scales[coordinate]
    });
    coordinates.truncate(TREE_AXES);
    coordinates
}

impl NeighborSearch {
    pub fn new(nearness: &Nearness, x: View) -> Self {
        let mut rows: HashMap<u64, Vec<usize>> = HashMap::new();
        for (row, key) in nearness.levels.keys(x).into_iter().enumerate() {
            rows.entry(key).or_default().push(row);
        }

        let points = nearness.points(x);
        let scales = nearness.scales();
        let mut coordinates = Vec::from_iter(0..scales.len());
        if scales.len() > TREE_AXES && rows.values().any(|own| own.len() > MOST_MEASURED_ROWS) {
            coordinates = widest(&points, &scales);
        }
        let points = dense::owned(points.select(Axis(1), &coordinates).view());
        let scales = Vec::from_iter(coordinates.iter().map(|&own| scales[own]));

        let level = |rows: Vec<usize>| {
            let is_searched = nearness.has_axes() && rows.len() > MOST_ROWS_TAKEN_WHOLE;
            let own = || Nearest::new(dense::take_rows(points.view(), &rows).view(), &scales);
            Level {
                nearest: is_searched.then(own).map(Box::new),
                rows,
            }
        };
        Self {
            levels: rows
                .into_iter()
                .map(|(key, rows)| (key, level(rows)))
                .collect(),
            nearness: nearness.clone(),
            coordinates,
        }
    }

    /// For each row of `x`, up to `count` rows of its level, the nearest first.
    pub fn find_each(&self, x: View, count: usize) -> Vec<Vec<usize>> {
        let points = self.nearness.points(x).select(Axis(1), &self.coordinates);
        let keys = self.nearness.levels.keys(x);

        // Rows of one level are searched together, and share each read of its points.
        let mut found = Vec::new();
        for alike in keys.chunk_by(|a, b| a == b) {
            let own = points.slice(ndarray::s![found.len()..found.len() + alike.len(), ..]);
            match self.levels.get(&alike[0]) {
                Some(Level {
                    rows,
                    nearest: Some(nearest),
                }) => {
                    for near in nearest.find_each(own, count) {
                        found.push(near.into_iter().map(|place| rows[place]).collect());
                    }
                }
                level => {
                    let rows = level.map_or(&[][..], |level| &level.rows);
                    found.extend(vec![rows[..rows.len().min(count)].to_vec(); alike.len()]);
                }
            }
        }
        found
    }
}

/// The rows that are `wanted` among the `count` nearest to any row of `x`, in any of the `searches`.
/// If they are more than `most`, those of the lowest ranks are kept. They come in their own order.
pub fn pooled(
    searches: &[NeighborSearch],
    x: View,
    count: usize,
    most: usize,
    wanted: impl Fn(&usize) -> bool,
) -> Vec<usize> {
    let mut ranked: Vec<(usize, usize)> = Vec::new();
    for near in searches
        .iter()
        .flat_map(|search| search.find_each(x, count))
    {
        ranked.extend(near.into_iter().filter(&wanted).zip(0..));
    }
    ranked.sort_unstable();
    ranked.dedup_by_key(|&mut (row, _)| row);

    if ranked.len() > most {
        ranked.sort_by_key(|&(_, rank)| rank);
        ranked.truncate(most);
        ranked.sort_unstable();
    }
    ranked.into_iter().map(|(row, _)| row).collect()
}
