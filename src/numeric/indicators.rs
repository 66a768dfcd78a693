//! Distances between points whose axes are mostly the indicators of categories.
//!
//! A category with 50 levels takes 50 axes, of which at most one is *on* at a point and the rest
//! are *off*. Two points are apart along just the axes of their two levels. So the category adds
//! nothing if those are the same, and otherwise a fixed amount for each.
//!
//! Such axes are recognised by their values alone, so they may have been moved and scaled.

use ndarray::Axis;
use pulp::{Arch, Simd, WithSimd};

use super::pairwise::{Metric, Tiles, VECTORS};
use super::real::{Real, lanes};
use super::{Matrix, View};

/// A category takes about as long as this many plain axes.
const AXES_PER_CATEGORY: usize = 2;
/// Reading each row's levels pays only if it saves the time of at least this many axes.
const FEWEST_SAVED_AXES: usize = 12;

/// An axis along which the points take one value, or two.
#[derive(Clone, Copy)]
struct Indicator<T> {
    axis: usize,
    off: T,
    /// It is the greater. An axis with one value has the same here.
    on: T,
}

/// For each axis that is an indicator, it and the points at which it is on.
fn indicators<T: Real>(points: View) -> Vec<Option<(Indicator<T>, Vec<usize>)>> {
    let least = points.fold_axis(Axis(0), f64::INFINITY, |a, &b| a.min(b));
    let unseen = |(axis, &least): (usize, &f64)| {
        let off = T::of(least);
        Some((Indicator { axis, off, on: off }, Vec::new()))
    };
    let mut all = Vec::from_iter(least.iter().enumerate().map(unseen));

    for (point, row) in points.rows().into_iter().enumerate() {
        for axis in (0..row.len()).filter(|&axis| row[axis] != least[axis]) {
            let value = T::of(row[axis]);
            match &mut all[axis] {
                Some((indicator, on)) if on.is_empty() || value == indicator.on => {
                    indicator.on = value;
                    on.push(point);
                }
                other => *other = None,
            }
        }
    }
    all
}

/// Indicators of which no two are on at the same point.
#[derive(Clone)]
struct Category<T> {
    levels: Vec<Indicator<T>>,
    /// For each point, which of them is on, counted from one. Zero stands for none.
    codes: Vec<u32>,
}

impl<T: Real> Category<T> {
    /// Whether a level that is on at these points could be one of its own.
    fn has_room_for(&self, points: &[usize]) -> bool {
        points.iter().all(|&point| self.codes[point] == 0)
    }

    fn add(&mut self, level: Indicator<T>, points: &[usize]) {
        self.levels.push(level);
        for &point in points {
            self.codes[point] = self.levels.len() as u32;
        }
    }

    /// The code of a row, unless its values are not those of a level.
    fn code_of(&self, row: &[T]) -> Option<u32> {
        let mut found = 0;
        for (code, level) in (1..).zip(&self.levels) {
            let value = row[level.axis];
            if value == level.off {
                continue;
            }
            if value != level.on || found != 0 {
                return None;
            }
            found = code;
        }
        Some(found)
    }

    /// For each code, the distance along these axes from any `row` to a point of that code.
    fn distances_by_code(&self, row: &[T], metric: Metric) -> Vec<T> {
        let to_off = |level: &Indicator<T>| term(metric, row[level.axis] - level.off);
        let to_none: T = self.levels.iter().map(to_off).sum();
        let to_level = |level: &Indicator<T>| {
            to_none - to_off(level) + term(metric, row[level.axis] - level.on)
        };
        [to_none]
            .into_iter()
            .chain(self.levels.iter().map(to_level))
            .collect()
    }

    /// What the level with this code adds to its distance from another.
    fn amount(&self, code: u32, metric: Metric) -> T {
        let level = (code as usize).checked_sub(1).map(|own| self.levels[own]);
        level.map_or(T::zero(), |own| term(metric, own.on - own.off))
    }
}

/// What a gap along one axis adds to a distance.
fn term<T: Real>(metric: Metric, gap: T) -> T {
    match metric {
        Metric::SquaredDistance => gap * gap,
        Metric::Manhattan => gap.abs(),
        Metric::Product => unreachable!("an inner product is not a distance"),
    }
}

/// Points, with their axes sorted by kind.
#[derive(Clone)]
pub struct CategoricalPoints<T> {
    metric: Metric,
    axes: usize,
    count: usize,
    plain_axes: Vec<usize>,
    constants: Vec<Indicator<T>>,
    categories: Vec<Category<T>>,
    /// The points along the plain axes, and their codes and amounts in each category.
    plain: Tiles<T>,
    codes: Tiles<T>,
    amounts: Tiles<T>,
}

impl<T: Real> CategoricalPoints<T> {
    /// There are none if too few axes are indicators for this to pay.
    pub fn new(metric: Metric, points: View) -> Option<Self> {
        let (count, axes) = points.dim();
        if axes <= FEWEST_SAVED_AXES {
            return None;
        }

        // Tiles need an axis, so the first is plain whatever its values.
        let mut plain_axes = vec![0];
        let mut constants = Vec::new();
        let mut categories: Vec<Category<T>> = Vec::new();
        for (axis, indicator) in indicators(points).into_iter().enumerate().skip(1) {
            match indicator {
                None => plain_axes.push(axis),
                Some((constant, on)) if on.is_empty() => constants.push(constant),
                Some((level, on)) => {
                    if !categories.last().is_some_and(|last| last.has_room_for(&on)) {
                        categories.push(Category {
                            levels: Vec::new(),
                            codes: vec![0; count],
                        });
                    }
                    categories.last_mut()?.add(level, &on);
                }
            }
        }
        for small in categories.extract_if(.., |own| own.levels.len() <= AXES_PER_CATEGORY) {
            plain_axes.extend(small.levels.iter().map(|level| level.axis));
        }
        if plain_axes.len() + AXES_PER_CATEGORY * categories.len() + FEWEST_SAVED_AXES > axes {
            return None;
        }

        let tiles = |width: usize, value: &dyn Fn((usize, usize)) -> f64| {
            Tiles::new(Matrix::from_shape_fn((count, width), value).view())
        };
        let code = |(point, index): (usize, usize)| categories[index].codes[point];
        Some(Self {
            metric,
            axes,
            count,
            plain: tiles(plain_axes.len(), &|(point, index)| {
                points[[point, plain_axes[index]]]
            }),
            codes: tiles(categories.len(), &|at| code(at).into()),
            amounts: tiles(categories.len(), &|at| {
                categories[at.1].amount(code(at), metric).double()
            }),
            plain_axes,
            constants,
            categories,
        })
    }

    /// As [`Tiles::measure`].
    pub fn measure(&self, x: &[T], first: usize, out: &mut [T]) {
        let rows = x.chunks(self.axes);
        let mut plain = Vec::with_capacity(rows.len() * self.plain_axes.len());
        for row in rows.clone() {
            plain.extend(self.plain_axes.iter().map(|&axis| row[axis]));
        }
        self.plain.measure(self.metric, &plain, first, out);

        let stride = out.len() / rows.len();
        let width = stride.min(self.count - first);
        let mut levels = Vec::with_capacity(self.categories.len());
        for (row, out) in rows.zip(out.chunks_mut(stride)) {
            levels.clear();
            levels.extend(self.categories.iter().map_while(|category| {
                let code = category.code_of(row)?;
                Some((T::of(code.into()), category.amount(code, self.metric)))
            }));
            let gaps = self.constants.iter().map(|own| row[own.axis] - own.off);
            let of_constants = gaps.map(|gap| term(self.metric, gap)).sum();
            if levels.len() < self.categories.len() {
                self.add_by_axis(row, of_constants, first, &mut out[..width]);
                continue;
            }

            Arch::new().dispatch(AddCategories {
                points: self,
                levels: &levels,
                of_constants,
                first,
                out: &mut out[..width],
            });
        }
    }

    /// The slow way to add the categories, for a row that is at no level of one of them.
    fn add_by_axis(&self, row: &[T], of_constants: T, first: usize, out: &mut [T]) {
        out.iter_mut()
            .for_each(|distance| *distance += of_constants);
        for category in &self.categories {
            let by_code = category.distances_by_code(row, self.metric);
            for (distance, &code) in out.iter_mut().zip(&category.codes[first..]) {
                *distance += by_code[code as usize];
            }
        }
    }
}

/// Adds to the distances of one row from the points from `first` on.
struct AddCategories<'a, T> {
    points: &'a CategoricalPoints<T>,
    /// The row's code and amount in each category.
    levels: &'a [(T, T)],
    of_constants: T,
    first: usize,
    out: &'a mut [T],
}

impl<T: Real> WithSimd for AddCategories<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let block_width = VECTORS * lanes::<T, S>();
        for (block, out) in self.out.chunks_mut(block_width).enumerate() {
            let point = self.first + block * block_width;
            let codes = self.points.codes.coordinates::<S>(point);
            let amounts = self.points.amounts.coordinates::<S>(point);

            let mut sums = [T::splat(simd, self.of_constants); VECTORS];
            for ((codes, amounts), &(code, amount)) in codes.zip(amounts).zip(self.levels) {
                for (vector, sum) in sums.iter_mut().enumerate() {
                    let apart = T::plus(simd, T::splat(simd, amount), amounts[vector]);
                    let added = T::where_unequal(simd, T::splat(simd, code), codes[vector], apart);
                    *sum = T::plus(simd, *sum, added);
                }
            }

            if let ([low, high], _) = T::vectors_mut::<S>(out) {
                *low = T::plus(simd, *low, sums[0]);
                *high = T::plus(simd, *high, sums[1]);
                continue;
            }
            // Only this copy is borrowed as a slice, so the sums can stay in registers.
            let in_memory = sums;
            for (distance, &sum) in out.iter_mut().zip(bytemuck::cast_slice::<_, T>(&in_memory)) {
                *distance += sum;
            }
        }
    }
}
