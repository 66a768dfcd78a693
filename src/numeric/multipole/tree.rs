//! The tree of boxes that holds the sources.
//!
//! A point's coordinates become whole numbers, whose leading bits name its box at each level.
//! Sorted along a Z-shaped curve, the points of any box then follow each other.

use std::cmp::Ordering;
use std::ops::Range;

use ndarray::ArrayView1;

use crate::numeric::View;
use crate::numeric::statistics::range;

/// Work grows as 64 to the power of the dimension, which rules out a fourth.
pub const MOST_AXES: usize = 3;

/// The root box is 2⁶⁰ steps wide, which is finer than an `f64` and leaves room in a `u64` for the
/// boxes on each side of it.
const ROOT_BITS: usize = 60;
const ROOT_STEPS: f64 = (1_u64 << ROOT_BITS) as f64;

/// A box at this level is only some hundred rounding errors wide, so it is not split.
const DEEPEST_LEVEL: usize = 45;

/// The root is wider than the sources by this factor, so that the last of them is inside it.
const ROOT_MARGIN: f64 = 1.0 + 1e-9;

/// A point in the root box or in one of its size that touches it.
#[derive(Clone, Copy)]
pub struct Site {
    /// Steps from the corner of the box before the root. Unused axes lie at the root's corner.
    place: [u64; MOST_AXES],
    pub row: usize,
}

impl Site {
    /// The order of the Z-shaped curve: by the axis on which the places differ in the highest bit.
    pub fn order(&self, other: &Self) -> Ordering {
        let common_bits = |&axis: &usize| (self.place[axis] ^ other.place[axis]).leading_zeros();
        let axis = (0..MOST_AXES).min_by_key(common_bits).unwrap_or(0);
        self.place[axis].cmp(&other.place[axis])
    }
}

/// The place and the size of a box, which need not hold any source.
#[derive(Clone, Copy, PartialEq)]
pub struct Cell {
    pub level: usize,
    index: [u64; MOST_AXES],
}

impl Cell {
    fn of(level: usize, site: &Site) -> Self {
        let index = site.place.map(|place| place >> (ROOT_BITS - level));
        Self { level, index }
    }

    /// The cells of one level that hold any of the sorted `sites`, each with its own.
    pub fn split(level: usize, mut sites: &[Site]) -> impl Iterator<Item = (Self, &[Site])> {
        std::iter::from_fn(move || {
            let cell = Self::of(level, sites.first()?);
            let count = sites.partition_point(|site| Self::of(level, site) == cell);
            let (own, rest) = sites.split_at(count);
            sites = rest;
            Some((cell, own))
        })
    }

    /// Along each axis, whether it is the lower (0) or the upper (1) half of its parent.
    pub fn halves(self) -> [usize; MOST_AXES] {
        self.index.map(|index| (index % 2) as usize)
    }

    /// How many cells further along each axis another of the same level lies.
    pub fn steps_to(self, other: Self) -> [i64; MOST_AXES] {
        std::array::from_fn(|axis| other.index[axis] as i64 - self.index[axis] as i64)
    }

    pub fn touches(self, other: Self) -> bool {
        self.steps_to(other).iter().all(|steps| steps.abs() <= 1)
    }

    /// Where a site lies within the cell, from 0 to 1 along each axis.
    pub fn position_of(self, site: &Site) -> [f64; MOST_AXES] {
        let width = 1_u64 << (ROOT_BITS - self.level);
        site.place
            .map(|place| (place & (width - 1)) as f64 / width as f64)
    }
}

/// A cell that holds sources.
pub struct SourceBox {
    pub cell: Cell,
    /// Indices into [`Tree::sites`].
    pub sources: Range<usize>,
    /// Indices into [`Tree::boxes`]. A leaf has none.
    pub children: Range<usize>,
}

pub struct Tree {
    pub dimension: usize,
    corner: Vec<f64>,
    root_width: f64,
    /// The distinct places of the sources, sorted.
    pub sites: Vec<Site>,
    source_offsets: Vec<f64>,
    /// For each source, the index of its site.
    site_of_row: Vec<usize>,
    /// The root, and then level after level.
    pub boxes: Vec<SourceBox>,
}

impl Tree {
    /// Splits each box until it has at most `leaf_size` sites, or is within `least_width`.
    pub fn new(sources: View, leaf_size: usize, least_width: f64) -> Self {
        let ranges: Vec<(f64, f64)> = sources
            .columns()
            .into_iter()
            .map(|column| range(column.iter().copied()))
            .collect();
        let widest = ranges
            .iter()
            .map(|(low, high)| high - low)
            .fold(0.0, f64::max);

        let mut tree = Self {
            dimension: sources.ncols(),
            corner: ranges.iter().map(|range| range.0).collect(),
            root_width: (ROOT_MARGIN * widest).max(f64::MIN_POSITIVE),
            sites: Vec::new(),
            source_offsets: Vec::new(),
            site_of_row: vec![0; sources.nrows()],
            boxes: Vec::new(),
        };
        tree.place(sources);
        tree.source_offsets = tree.offsets(&tree.sites);
        tree.subdivide(leaf_size, tree.first_level_within(least_width));
        tree
    }

    /// Sources at one place become one site, so that repeats cost nothing in the near field.
    fn place(&mut self, sources: View) {
        let rows = sources.rows().into_iter().enumerate();
        let mut all: Vec<Site> = rows.filter_map(|(row, x)| self.site(row, x)).collect();
        all.sort_unstable_by(Site::order);

        for same in all.chunk_by(|a, b| a.place == b.place) {
            for site in same {
                self.site_of_row[site.row] = self.sites.len();
            }
            self.sites.push(same[0]);
        }
    }

    fn subdivide(&mut self, leaf_size: usize, last_level: usize) {
        self.boxes.push(SourceBox {
            cell: Cell {
                level: 0,
                index: [1; MOST_AXES],
            },
            sources: 0..self.sites.len(),
            children: 0..0,
        });

        let mut next = 0;
        while next < self.boxes.len() {
            let level = self.boxes[next].cell.level;
            let sources = self.boxes[next].sources.clone();
            if sources.len() > leaf_size && level < last_level.min(DEEPEST_LEVEL) {
                let first_child = self.boxes.len();
                let mut start = sources.start;
                for (cell, sites) in Cell::split(level + 1, &self.sites[sources]) {
                    self.boxes.push(SourceBox {
                        cell,
                        sources: start..start + sites.len(),
                        children: 0..0,
                    });
                    start += sites.len();
                }
                self.boxes[next].children = first_child..self.boxes.len();
            }
            next += 1;
        }
    }

    pub fn levels(&self) -> usize {
        self.boxes.last().map_or(0, |last| last.cell.level) + 1
    }

    /// The width of the boxes of a level.
    pub fn width(&self, level: usize) -> f64 {
        self.root_width * 0.5_f64.powi(level as i32)
    }

    /// The first level whose boxes are at most this wide. It may be deeper than any box.
    pub fn first_level_within(&self, width: f64) -> usize {
        let level = (0..=DEEPEST_LEVEL).find(|&level| self.width(level) <= width);
        level.unwrap_or(usize::MAX)
    }

    /// A point, measured from the root's corner.
    pub fn offset(&self, point: ArrayView1<f64>) -> Vec<f64> {
        point
            .iter()
            .zip(&self.corner)
            .map(|(x, corner)| x - corner)
            .collect()
    }

    /// The site of a point, unless it is more than the root's width away from the root.
    pub fn site(&self, row: usize, point: ArrayView1<f64>) -> Option<Site> {
        let mut place = [1_u64 << ROOT_BITS; MOST_AXES];
        for (axis, (x, corner)) in point.iter().zip(&self.corner).enumerate() {
            let within_root = (x - corner) / self.root_width;
            if !(-1.0..2.0).contains(&within_root) {
                return None;
            }
            place[axis] = place[axis].saturating_add_signed((within_root * ROOT_STEPS) as i64);
        }
        Some(Site { place, row })
    }

    /// The coordinates of each site, end to end and measured from the root's corner.
    pub fn offsets(&self, sites: &[Site]) -> Vec<f64> {
        let step = self.root_width / ROOT_STEPS;
        let mut offsets = Vec::with_capacity(sites.len() * self.dimension);
        for site in sites {
            for &place in &site.place[..self.dimension] {
                offsets.push((place as i64 - (1 << ROOT_BITS)) as f64 * step);
            }
        }
        offsets
    }

    /// The same for a range of the tree's own sites.
    pub fn offsets_of_sources(&self, sites: &Range<usize>) -> &[f64] {
        &self.source_offsets[sites.start * self.dimension..sites.end * self.dimension]
    }

    /// For each site, the total of the strengths of its sources.
    pub fn merge(&self, strengths: &[f64]) -> Vec<f64> {
        let mut totals = vec![0.0; self.sites.len()];
        for (&site, strength) in self.site_of_row.iter().zip(strengths) {
            totals[site] += strength;
        }
        totals
    }
}
