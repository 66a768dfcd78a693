//! An order of points in which every first so many are spread evenly over them all.
//!
//! The points are halved again and again, as in a k-d tree, so that any aligned run of 2ʲ of them
//! is one compact cell. The order then takes one point from each cell of the largest size, one more
//! from each of the next size, and so on. It does the work of Guinness's (2018) max-min order, in
//! n log n time.

use std::cmp::Reverse;

use super::View;
use super::statistics::range;

/// The rows of `points`, from coarse to fine. Rows that are close together in the order are close
/// together in space too, except where a finer level begins. Distance is Euclidean once each column
/// is divided by its entry of `scales`.
pub fn order(points: View, scales: &[f64]) -> Vec<usize> {
    let mut rows = Vec::from_iter(0..points.nrows());
    sort_into_cells(points, scales, &mut rows);

    // A place that is a multiple of 2ʲ starts a cell of that size.
    let mut places = Vec::from_iter(0..rows.len());
    places.sort_by_key(|place| Reverse(place.trailing_zeros()));
    places.into_iter().map(|place| rows[place]).collect()
}

/// The place of each row in an `order`.
pub fn places(order: &[usize]) -> Vec<usize> {
    let mut places = vec![0; order.len()];
    for (place, &row) in order.iter().enumerate() {
        places[row] = place;
    }
    places
}

/// Where each level of that order ends, for so many points. Each about doubles their number.
pub fn level_ends(count: usize) -> Vec<usize> {
    let halved = |&end: &usize| (end > 1).then(|| end.div_ceil(2));
    let mut ends = Vec::from_iter(std::iter::successors(Some(count), halved));
    ends.reverse();
    ends
}

/// Puts `rows` in an order in which any aligned run of 2ʲ of them is one compact cell.
pub fn sort_into_cells(points: View, scales: &[f64], rows: &mut [usize]) {
    if rows.len() < 2 {
        return;
    }
    let width = |axis: usize| {
        let (low, high) = range(rows.iter().map(|&row| points[[row, axis]]));
        (high - low) / scales[axis]
    };
    let widths = (0..points.ncols()).map(|axis| (width(axis), axis));
    let widest = widths.max_by(|a, b| a.0.total_cmp(&b.0));
    let axis = widest.map_or(0, |(_, axis)| axis);

    let first_count = rows.len().next_power_of_two() / 2;
    rows.select_nth_unstable_by(first_count, |&a, &b| {
        points[[a, axis]].total_cmp(&points[[b, axis]])
    });
    let (first, second) = rows.split_at_mut(first_count);
    sort_into_cells(points, scales, first);
    sort_into_cells(points, scales, second);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numeric::Matrix;

    #[test]
    fn points_on_a_line_come_at_ever_halved_spacings() {
        let points = Matrix::from_shape_fn((11, 1), |(row, _)| (row * 7 % 11) as f64);

        let order = order(points.view(), &[1.0]);

        let values = Vec::from_iter(order.iter().map(|&row| points[[row, 0]] as usize));
        assert_eq!(values, [0, 8, 4, 2, 6, 10, 1, 3, 5, 7, 9]);
        assert_eq!(level_ends(11), [1, 2, 3, 6, 11]);
    }

    #[test]
    fn the_first_points_of_a_grid_lie_one_in_each_of_its_squares() {
        let points = Matrix::from_shape_fn((1024, 2), |(row, axis)| {
            [(row / 32) as f64, 100.0 * (row % 32) as f64][axis]
        });

        let order = order(points.view(), &[1.0, 100.0]);

        let mut squares = Vec::from_iter(order[..16].iter().map(|row| (row / 256, row % 32 / 8)));
        squares.sort_unstable();
        squares.dedup();
        assert_eq!(squares.len(), 16);
    }
}
