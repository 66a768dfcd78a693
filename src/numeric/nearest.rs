//! The nearest of a fixed set of points: by a k-d tree in up to three dimensions, and beyond that
//! by measuring them all, which a tree no longer beats.

use std::ops::Range;

use nabo::{KDTree, NotNan};
use ndarray::{Axis, aview1};

use super::distances::Distances;
use super::pairwise::{Metric, ROWS};
use super::statistics::range;
use super::{View, dense};

pub const TREE_AXES: usize = 3;

/// The tree sees coordinates as whole multiples of one over this, of the points' extent. It splits
/// halfway between two of them, and would never finish with two that are adjacent `f64`s.
const STEPS: f64 = (1_u64 << 44) as f64;

/// A query is moved to within this many extents, so that no squared distance overflows. It still
/// finds the points on its own side.
const FARTHEST: f64 = 1e4;

/// A group is measured against this many points at a time, which then stay in cache.
const POINTS_PER_STEP: usize = 512;

#[derive(Clone, Copy, Default)]
pub struct Point([NotNan<f64>; TREE_AXES]);

impl nabo::Point<f64> for Point {
    const DIM: u32 = TREE_AXES as u32;

    fn set(&mut self, axis: u32, value: NotNan<f64>) {
        self.0[axis as usize] = value;
    }

    fn get(&self, axis: u32) -> NotNan<f64> {
        self.0[axis as usize]
    }
}

#[derive(Clone)]
enum Index {
    Tree(KDTree<f64, Point>),
    All(Distances),
}

/// Points, ready to be searched.
#[derive(Clone)]
pub struct Nearest {
    frame: Frame,
    count: usize,
    index: Index,
}

/// Moves and scales each axis so that the points lie in the unit box, and distance is Euclidean.
#[derive(Clone)]
struct Frame {
    corner: Vec<f64>,
    units: Vec<f64>,
}

impl Frame {
    fn new(points: View, scales: &[f64]) -> Self {
        let mut corner = Vec::new();
        let mut widest = 0.0_f64;
        for (column, scale) in points.columns().into_iter().zip(scales) {
            let (low, high) = range(column.iter().copied());
            corner.push(low);
            widest = widest.max((high - low) / scale);
        }

        let widest = if widest > 0.0 { widest } else { 1.0 };
        let units = scales.iter().map(|scale| scale * widest).collect();
        Self { corner, units }
    }

    fn place(&self, x: impl IntoIterator<Item = f64>) -> impl Iterator<Item = f64> {
        let gaps = x
            .into_iter()
            .zip(&self.corner)
            .map(|(x, corner)| x - corner);
        let scaled = gaps.zip(&self.units).map(|(gap, unit)| gap / unit);
        scaled.map(|t| t.clamp(-FARTHEST, FARTHEST))
    }

    fn point(&self, x: impl IntoIterator<Item = f64>) -> Point {
        let mut point = Point::default();
        for (coordinate, t) in point.0.iter_mut().zip(self.place(x)) {
            *coordinate = NotNan::new((t * STEPS).round()).unwrap_or_default();
        }
        point
    }
}

impl Nearest {
    /// Distance is Euclidean once each column is divided by its entry of `scales`. There must be at
    /// least one point.
    pub fn new(points: View, scales: &[f64]) -> Self {
        let frame = Frame::new(points, scales);
        let rows = points
            .rows()
            .into_iter()
            .map(|row| row.into_iter().copied());

        let index = if points.ncols() <= TREE_AXES {
            let cloud: Vec<Point> = rows.map(|row| frame.point(row)).collect();
            Index::Tree(KDTree::new(&cloud))
        } else {
            let placed = rows.flat_map(|row| frame.place(row)).collect();
            let placed = dense::matrix(placed, points.ncols());
            Index::All(Distances::new(Metric::SquaredDistance, placed.view()))
        };
        Self {
            frame,
            count: points.nrows(),
            index,
        }
    }

    /// The rows of the `count` points nearest to `x`, nearest first, or of all if they are fewer.
    pub fn find(&self, x: &[f64], count: usize) -> Vec<usize> {
        let x = aview1(x).insert_axis(Axis(0));
        self.find_each(x, count).concat()
    }

    /// The same for each row of `x`. Rows that are searched together share each read of the points.
    pub fn find_each(&self, x: View, count: usize) -> Vec<Vec<usize>> {
        let count = count.min(self.count);
        if count == 0 {
            return vec![Vec::new(); x.nrows()];
        }

        let mut found = Vec::new();
        match &self.index {
            Index::Tree(tree) => {
                for row in x.rows() {
                    let near = tree.knn(count as u32, &self.frame.point(row.iter().copied()));
                    found.push(near.iter().map(|near| near.index as usize).collect());
                }
            }
            Index::All(to_points) => {
                let mut distances = vec![0.0; ROWS.min(x.nrows()) * self.count];
                for group in x.axis_chunks_iter(Axis(0), ROWS) {
                    let rows = group.rows().into_iter();
                    let placed = rows.flat_map(|row| self.frame.place(row.into_iter().copied()));
                    let placed: Vec<f64> = placed.collect();
                    let distances = &mut distances[..group.nrows() * self.count];
                    to_points.measure(&placed, 0, distances);
                    found.extend(distances.chunks(self.count).map(|row| least(row, count)));
                }
            }
        }
        found
    }
}

/// The places of the `count` least `distances`, the least first. Of equal ones, the earlier counts
/// as the less.
fn least(distances: &[f64], count: usize) -> Vec<usize> {
    // The bits of a number that is not negative are ordered as it is. Most are passed over at once,
    // as no less than the last of the best so far.
    let mut best: Vec<(u64, usize)> = Vec::with_capacity(2 * count);
    let mut limit = u64::MAX;
    for (place, distance) in distances.iter().enumerate() {
        if distance.to_bits() >= limit {
            continue;
        }
        best.push((distance.to_bits(), place));
        if best.len() == 2 * count {
            limit = best.select_nth_unstable(count - 1).1.0;
            best.truncate(count);
        }
    }
    best.sort_unstable();
    best.iter().take(count).map(|&(_, place)| place).collect()
}

/// Points that are searched for the neighbours of whole groups of themselves. Distances are in
/// single precision, which is enough to rank them.
pub struct NearestToGroup {
    coordinates: Vec<f32>,
    axes: usize,
    to_points: Distances<f32>,
}

impl NearestToGroup {
    /// Distance is as for [`Nearest::new`].
    pub fn new(points: View, scales: &[f64]) -> Self {
        let frame = Frame::new(points, scales);
        let rows = points.rows().into_iter();
        let placed = rows.flat_map(|row| frame.place(row.into_iter().copied()));
        let placed = dense::matrix(placed.collect(), points.ncols());
        Self {
            coordinates: placed.iter().map(|&value| value as f32).collect(),
            axes: points.ncols(),
            to_points: Distances::new(Metric::SquaredDistance, placed.view()),
        }
    }

    /// The `count` points before `group` that are nearest to any point of it, in their own order.
    pub fn before(&self, group: Range<usize>, count: usize) -> Vec<usize> {
        self.among_first(group.start, group, count)
    }

    /// The same among the first `candidates` points.
    pub fn among_first(&self, candidates: usize, group: Range<usize>, count: usize) -> Vec<usize> {
        if candidates <= count {
            return Vec::from_iter(0..candidates);
        }
        let own = &self.coordinates[group.start * self.axes..group.end * self.axes];
        let mut least = vec![f32::INFINITY; candidates];
        let mut buffer = [0.0; ROWS * POINTS_PER_STEP];

        for (step, least) in least.chunks_mut(POINTS_PER_STEP).enumerate() {
            for rows in own.chunks(ROWS * self.axes) {
                let distances = &mut buffer[..rows.len() / self.axes * least.len()];
                let first = step * POINTS_PER_STEP;
                self.to_points.measure(rows, first, distances);

                for distances in distances.chunks(least.len()) {
                    for (least, &distance) in least.iter_mut().zip(distances) {
                        *least = if distance < *least { distance } else { *least };
                    }
                }
            }
        }

        let mut ranked: Vec<(u32, usize)> = least.iter().map(|d| d.to_bits()).zip(0..).collect();
        ranked.select_nth_unstable(count);
        let mut nearest = Vec::from_iter(ranked[..count].iter().map(|&(_, point)| point));
        nearest.sort_unstable();
        nearest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::random::{normal_matrix, stream};

    #[test]
    fn the_nearest_are_those_of_a_full_sort() {
        for d in 1..=5 {
            let rng = &mut stream(0, "test", d);
            let points = normal_matrix(500, d, rng) + 1e6;
            let scales: Vec<f64> = (1..=d).map(|axis| axis as f64).collect();
            let nearest = Nearest::new(points.view(), &scales);

            for x in (normal_matrix(20, d, rng) * 2.0 + 1e6).rows() {
                let gaps = (&points - &x) / ndarray::aview1(&scales);
                let distances = dense::row_dots(gaps.view(), gaps.view());
                let mut expected: Vec<usize> = (0..500).collect();
                expected.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));

                assert_eq!(nearest.find(&x.to_vec(), 25), expected[..25]);
            }
        }
    }

    #[test]
    fn repeated_and_adjacent_points_and_huge_queries_are_harmless() {
        let values = (0..1000).map(|i| if i % 2 == 0 { 1.0 } else { 1.0_f64.next_up() });
        let points = dense::matrix(values.chain([5.0]).collect(), 1);
        let nearest = Nearest::new(points.view(), &[1.0]);

        assert_eq!(nearest.find(&[1.0], 2000).len(), 1001);
        assert_eq!(nearest.find(&[f64::MAX], 1), [1000]);
    }
}
