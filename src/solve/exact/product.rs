//! Products with the kernel matrix, in which each term is summed in the way that suits it.

use ndarray::Axis;

use super::tiles::KernelProduct;
use crate::kernel::{Covariance, FastSums, KernelCenters};
use crate::kernel::{LANDMARKS, WeightedTerm};
use crate::numeric::{Matrix, View};

/// Tiles take time as the square of the rows. With this many, a fit of a table takes as long as an
/// approximation's trials and final fit.
pub const MOST_TILED_ROWS: usize = 64_000;

/// A stored tile is read in the time that it takes to compute one in so many of its values.
const STORED_VALUES_PER_VALUE: f64 = 8.0;

/// An exact sum is preferred to landmarks even at this many times their cost.
const EXACTNESS_WORTH: f64 = 2.0;

/// How one term is multiplied by a vector.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    /// By fast sums, in time about linear in the rows, to six digits or more.
    Sums,
    /// By its few features, exactly and in linear time. Only a trend has them.
    Features,
    /// By its entries, which takes time as the square of the rows.
    Tiles,
    /// By Nyström's approximation, in linear time.
    Landmarks,
}

impl Product {
    /// The product that suits a term on these `points`.
    pub fn cheapest(term: &WeightedTerm, points: View) -> Self {
        let rows = points.nrows();
        let (other, its_cost) = if rows <= MOST_TILED_ROWS {
            (Self::Tiles, rows as f64 / STORED_VALUES_PER_VALUE)
        } else {
            // Each product goes to the landmarks and back.
            (
                Self::Landmarks,
                EXACTNESS_WORTH * (2 * LANDMARKS * term.factors.len()) as f64,
            )
        };
        if FastSums::cost(term, points) <= its_cost {
            Self::Sums
        } else {
            other
        }
    }

    /// The indices of those among `products` that are on landmarks.
    pub fn on_landmarks<'a>(products: impl IntoIterator<Item = &'a Self>) -> Vec<usize> {
        let all = products.into_iter().enumerate();
        all.filter(|own| *own.1 == Self::Landmarks)
            .map(|own| own.0)
            .collect()
    }
}

/// Multiplies each row of a matrix by K.
pub type Multiply<'a> = Box<dyn Fn(View) -> Matrix + 'a>;

/// The kernel matrix of some rows, with its terms grouped by their [`Product`].
pub struct KernelMatrix<'a> {
    points: View<'a>,
    summed: Option<FastSums>,
    tiled: Option<KernelCenters>,
    /// Whether the noise is so large that fast sums may take kernel values in single precision.
    pub rounds_sums: bool,
}

impl<'a> KernelMatrix<'a> {
    /// `products` has an entry for each term of the `covariance`. Landmarks are chosen among the
    /// `unordered` points, as the model will choose them.
    pub fn new(
        covariance: &Covariance,
        products: &[Product],
        points: View<'a>,
        unordered: View,
    ) -> Self {
        let terms_by = |wanted: &[Product]| {
            let all = covariance.terms.iter().zip(products);
            let own = all.filter(|(_, product)| wanted.contains(product));
            let terms = Vec::from_iter(own.map(|(term, _)| term.clone()));
            (!terms.is_empty()).then(|| Covariance::sum(terms))
        };
        let on_landmarks =
            Product::on_landmarks(products.iter().filter(|&&own| own != Product::Tiles));

        Self {
            points,
            rounds_sums: false,
            summed: terms_by(&[Product::Sums, Product::Features, Product::Landmarks])
                .map(|terms| FastSums::with_landmarks_of(&terms, points, &on_landmarks, unordered)),
            tiled: terms_by(&[Product::Tiles]).map(|terms| KernelCenters::new(&terms, points)),
        }
    }

    /// The product in double precision. Set `store` to keep the tiles, which pays if there will be
    /// more than one product.
    pub fn in_f64(&self, store: bool) -> Multiply<'_> {
        let tiles = self
            .tiled
            .as_ref()
            .map(|centers| KernelProduct::new(centers, None, store));
        self.with_fast_sums(move |vectors| match &tiles {
            Some(tiles) => tiles.apply(vectors),
            None => Matrix::zeros(vectors.dim()),
        })
    }

    /// The tiled terms in single precision, if there are any.
    pub fn f32_centers(&self) -> Option<KernelCenters<f32>> {
        let covariance = &self.tiled.as_ref()?.covariance;
        Some(KernelCenters::in_f32(covariance, self.points))
    }

    /// The product with tiles of those `centers`.
    pub fn in_f32<'c>(&'c self, centers: &'c KernelCenters<f32>) -> Multiply<'c> {
        let tiles = KernelProduct::new(centers, None, true);
        self.with_fast_sums(move |vectors| tiles.apply(vectors))
    }

    fn with_fast_sums<'c>(&'c self, by_tiles: impl Fn(View) -> Matrix + 'c) -> Multiply<'c> {
        let Some(sums) = &self.summed else {
            return Box::new(by_tiles);
        };
        let mut places = sums.places(self.points.view());
        if self.rounds_sums {
            places.allow_f32();
        }
        Box::new(move |vectors| {
            let mut products = by_tiles(vectors);
            let each = vectors.axis_chunks_iter(Axis(0), 1);
            for (vector, mut product) in each.zip(products.rows_mut()) {
                product += &sums.evaluate(&sums.functions(vector), &places).column(0);
            }
            products
        })
    }
}
