//! Products with the kernel matrix, in which each term is summed in the way that suits it.

use super::tiles::KernelProduct;
use crate::kernel::{Covariance, F32Centers, FastSums, KernelCenters};
use crate::numeric::{Matrix, View};

/// How one term is multiplied by a vector.
#[derive(Clone, Copy, PartialEq)]
pub enum Product {
    /// By multipole sums, in time linear in the rows, to about six digits.
    Multipole,
    /// By its few features, exactly and in linear time. Only a trend has them.
    Features,
    /// By its entries, which takes time as the square of the rows.
    Tiles,
}

/// Multiplies each row of a matrix by K.
pub type Multiply<'a> = Box<dyn Fn(View) -> Matrix + 'a>;

/// The kernel matrix of some rows, with its terms grouped by their [`Product`].
pub struct KernelMatrix<'a> {
    points: View<'a>,
    summed: Option<FastSums>,
    tiled: Option<KernelCenters>,
}

impl<'a> KernelMatrix<'a> {
    /// `products` has an entry for each term of the `covariance`.
    pub fn new(covariance: &Covariance, products: &[Product], points: View<'a>) -> Self {
        let terms_by = |wanted: &[Product]| {
            let all = covariance.terms.iter().zip(products);
            let own = all.filter(|(_, product)| wanted.contains(product));
            let terms = Vec::from_iter(own.map(|(term, _)| term.clone()));
            (!terms.is_empty()).then(|| Covariance::sum(terms))
        };
        Self {
            points,
            summed: terms_by(&[Product::Multipole, Product::Features])
                .map(|terms| FastSums::new(&terms, points)),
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

    /// The tiled terms in single precision, if every one of them can be computed in it.
    pub fn f32_centers(&self) -> Option<F32Centers> {
        F32Centers::new(&self.tiled.as_ref()?.covariance, self.points)
    }

    /// The product with tiles of those `centers`.
    pub fn in_f32<'c>(&'c self, centers: &'c F32Centers) -> Multiply<'c> {
        let tiles = KernelProduct::in_f32(centers, self.points, None);
        self.with_fast_sums(move |vectors| tiles.apply(vectors))
    }

    fn with_fast_sums<'c>(&'c self, by_tiles: impl Fn(View) -> Matrix + 'c) -> Multiply<'c> {
        let Some(sums) = &self.summed else {
            return Box::new(by_tiles);
        };
        let places = sums.places(self.points.view());
        Box::new(move |vectors| {
            let mut products = by_tiles(vectors);
            for (vector, mut product) in vectors.rows().into_iter().zip(products.rows_mut()) {
                product += &sums.evaluate(&sums.function(vector), &places);
            }
            products
        })
    }
}
