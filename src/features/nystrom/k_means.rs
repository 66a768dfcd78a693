//! Landmarks at the centres of k-means clusters (Zhang, Tsang and Kwok, 2008). Their Proposition 3
//! bounds the kernel's error by the rows' distances from their nearest landmarks.

use ndarray::{Array1, Axis, aview1};

use crate::numeric::random::{Categorical, Rng};
use crate::numeric::{Matrix, View, dense, parallel};

/// The steps of Lloyd's algorithm, as in the paper. Later ones move the centres little.
const STEPS: usize = 10;

/// The rows whose distances from every centre are held at once.
const STRIP_ROWS: usize = 256;

/// Up to `count` centres of the rows `x`, which are in random order. Distances are in units of the
/// `scales`.
pub fn centers(x: View, scales: &[f64], count: usize, rng: &mut Rng) -> Matrix {
    // Taking off a row keeps a large offset from costing the distances their digits.
    let origin = x.row(0);
    let offsets = &x - &origin;
    let scaled = &offsets / &aview1(scales);

    let mut centers = dense::take_rows(offsets.view(), &seeds(&scaled, count, rng));
    for _ in 0..STEPS {
        let clusters = nearest(&scaled, &(&centers / &aview1(scales)));
        let mut sums = Matrix::zeros(centers.dim());
        let mut sizes = vec![0.0; centers.nrows()];
        for (row, &cluster) in offsets.rows().into_iter().zip(&clusters) {
            sums.row_mut(cluster).scaled_add(1.0, &row);
            sizes[cluster] += 1.0;
        }

        // A centre that has lost all its rows stays where it is.
        for (cluster, &size) in sizes.iter().enumerate().filter(|(_, size)| **size > 0.0) {
            centers
                .row_mut(cluster)
                .assign(&(&sums.row(cluster) / size));
        }
    }
    centers + origin
}

/// The first centres, by k-means++: each row is drawn in proportion to its squared distance from
/// those so far.
fn seeds(x: &Matrix, count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut seeds = vec![0];
    let mut squares = vec![f64::INFINITY; x.nrows()];
    while seeds.len() < count {
        let latest = x.row(seeds[seeds.len() - 1]).to_vec();
        for (square, row) in squares.iter_mut().zip(dense::rows(x)) {
            let gaps = row.iter().zip(&latest).map(|(a, b)| (a - b) * (a - b));
            *square = square.min(gaps.sum());
        }

        let odds = Categorical::new(squares.iter().copied());
        if odds.total() == 0.0 {
            break;
        }
        seeds.push(odds.draw(rng));
    }
    seeds
}

/// The index of each row's nearest centre, which has the largest xᵀc − ‖c‖²/2.
fn nearest(x: &Matrix, centers: &Matrix) -> Vec<usize> {
    let halves: Array1<f64> = dense::row_dots(centers.view(), centers.view()) / 2.0;
    let strips = parallel::map(x.axis_chunks_iter(Axis(0), STRIP_ROWS), |strip| {
        let nearness = dense::product(strip, centers.t()) - &halves;
        let best = |row: &[f64]| (0..row.len()).max_by(|&a, &b| row[a].total_cmp(&row[b]));
        Vec::from_iter(dense::rows(&nearness).filter_map(best))
    });
    strips.concat()
}
