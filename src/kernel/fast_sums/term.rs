//! The sums of one term, in whichever way costs least.
//!
//! | way | suits |
//! |---|---|
//! | direct | few distinct points, or small levels |
//! | multipole | one kernel or cycle in up to three coordinates |
//! | crossed | a factor with few distinct points times the rest, as stations are crossed with dates |
//! | features | a trend |
//! | landmarks | anything, but only approximately |

use ndarray::{Array1, ArrayView1, Axis};

use super::distinct::{DirectSums, Distinct};
use super::multipole::{self, MultipoleSums};
use crate::kernel::{Covariance, KernelCenters, Shape, WeightedTerm};
use crate::numeric::cholesky::Cholesky;
use crate::numeric::multipole::Expansion;
use crate::numeric::{Matrix, View, dense, parallel};

/// A kernel value takes as long as this many multiplications in a matrix product, and this many in
/// an inner product of rows that are scattered in memory.
const PRODUCTS_PER_VALUE: f64 = 50.0;
const SCATTERED_PRODUCTS_PER_VALUE: f64 = 5.0;

/// A crossed sum holds a table of all the pairs of points, which may have this many cells for each
/// centre.
const MOST_CELLS_PER_CENTER: usize = 8;

/// Added to the kernel matrix of the landmarks, so that it can be factored however alike they are.
const LANDMARK_JITTER: f64 = 1e-8;

pub struct TermSums {
    /// With a weight of one.
    term: WeightedTerm,
    way: Way,
}

enum Way {
    Direct(Distinct, DirectSums),
    Multipole(Box<MultipoleSums>),
    /// A trend's features at the centres.
    Features(Matrix),
    Crossed(Box<Crossed>),
    Landmarks(Box<Landmarks>),
}

/// The term is `outer` × `inner`. There is a function of the inner part for each outer point.
struct Crossed {
    outer: WeightedTerm,
    outer_points: Distinct,
    inner_points: Distinct,
    inner: TermSums,
}

/// Nyström's approximation k(x, L) k(L, L)⁻¹ k(L, z).
struct Landmarks {
    landmarks: Distinct,
    from_centers: TermSums,
    factor: Cholesky,
    from_landmarks: DirectSums,
}

/// Rows at which sums are to be taken.
pub enum Places {
    Distinct(Distinct),
    Multipole(multipole::Places),
    Features(Matrix),
    Crossed {
        /// The outer part between each distinct point of the rows and each of the centres.
        outer: Matrix,
        outer_of_row: Vec<usize>,
        inner: Box<Places>,
        inner_of_row: Vec<usize>,
    },
}

/// Some functions, ready to be evaluated.
pub enum Functions {
    /// A row for each function.
    Strengths(Matrix),
    Expansions(Vec<Vec<Expansion>>),
    Crossed(Vec<Functions>),
}

#[derive(Clone, Copy)]
enum Choice {
    Direct,
    Multipole,
    Features,
    /// With the index of the outer factor.
    Crossed(usize),
}

fn alone(term: &WeightedTerm, points: View) -> KernelCenters {
    KernelCenters::new(&Covariance::sum(vec![term.clone()]), points)
}

/// One factor of a term, and the product of the rest.
fn split(term: &WeightedTerm, outer: usize) -> [WeightedTerm; 2] {
    let mut inner = term.factors.clone();
    let outer = vec![inner.remove(outer)];
    [outer, inner].map(|factors| WeightedTerm {
        weight: 1.0,
        factors,
    })
}

/// The cheapest exact way to sum so many `functions` at their own `centers`, with its cost in
/// kernel values.
fn cheapest(term: &WeightedTerm, centers: View, functions: usize) -> (f64, Choice) {
    let count = centers.nrows();
    let each = (count * functions) as f64;
    let per_pair = term.factors.len() as f64 + functions as f64 / PRODUCTS_PER_VALUE;
    let mut choices = vec![(
        Distinct::new(term, centers).pairs() * per_pair,
        Choice::Direct,
    )];

    match &term.factors[..] {
        [only] if matches!(only.shape, Shape::Trend(_)) => return (each, Choice::Features),
        [only] => {
            choices.extend(MultipoleSums::cost(only).map(|cost| (cost * each, Choice::Multipole)))
        }
        factors => {
            for index in 0..factors.len() {
                let [outer, inner] = split(term, index);
                let outer = Distinct::new(&outer, centers).len();
                let points = Distinct::new(&inner, centers);

                if outer <= points.len() && outer * points.len() <= MOST_CELLS_PER_CENTER * count {
                    let (inner, _) = cheapest(&inner, points.points.view(), outer * functions);
                    let outer = each * outer as f64 / SCATTERED_PRODUCTS_PER_VALUE;
                    choices.push((inner + outer, Choice::Crossed(index)));
                }
            }
        }
    }

    let best = choices.into_iter().min_by(|a, b| a.0.total_cmp(&b.0));
    best.expect("direct sums take any term")
}

/// The cost of an exact sum at each of the `centers`, in kernel values.
pub fn cost_per_center(term: &WeightedTerm, centers: View) -> f64 {
    cheapest(term, centers, 1).0 / centers.nrows() as f64
}

impl TermSums {
    /// Exact sums, for so many `functions` at a time.
    pub fn exact(term: &WeightedTerm, centers: View, functions: usize) -> Self {
        Self::by(cheapest(term, centers, functions).1, term, centers)
    }

    /// Sums of a term of one factor, by multipoles. Each value is the same to the last bit,
    /// whichever rows come with it.
    pub fn plain(term: &WeightedTerm, centers: View) -> Self {
        match term.first().shape {
            Shape::Trend(_) => Self::by(Choice::Features, term, centers),
            Shape::Kernel(_) | Shape::Cycle(_) | Shape::Same => {
                Self::by(Choice::Multipole, term, centers)
            }
        }
    }

    fn by(choice: Choice, term: &WeightedTerm, centers: View) -> Self {
        let term = WeightedTerm {
            weight: 1.0,
            ..term.clone()
        };
        let way = match choice {
            Choice::Direct => {
                let points = Distinct::new(&term, centers);
                let sums = DirectSums::new(&term, &points);
                Way::Direct(points, sums)
            }
            Choice::Multipole => {
                Way::Multipole(Box::new(MultipoleSums::new(term.first(), centers)))
            }
            Choice::Features => Way::Features(trend_features(&term, centers)),
            Choice::Crossed(index) => {
                let [outer, inner] = split(&term, index);
                let outer_points = Distinct::new(&outer, centers);
                let inner_points = Distinct::new(&inner, centers);
                Way::Crossed(Box::new(Crossed {
                    inner: Self::exact(&inner, inner_points.points.view(), outer_points.len()),
                    outer,
                    outer_points,
                    inner_points,
                }))
            }
        };
        Self { term, way }
    }

    /// Sums by way of some `landmarks`. They are exact if the landmarks' matrix cannot be factored.
    pub fn on_landmarks(term: &WeightedTerm, centers: View, landmarks: View) -> Self {
        let term = WeightedTerm {
            weight: 1.0,
            ..term.clone()
        };
        let landmarks = Distinct::new(&term, landmarks);
        let from_centers = Self::by(Choice::Direct, &term, centers);
        let matrix = alone(&term, landmarks.points.view()).upper_matrix();
        let Ok(factor) = Cholesky::new(matrix, LANDMARK_JITTER) else {
            return from_centers;
        };

        let way = Way::Landmarks(Box::new(Landmarks {
            from_landmarks: DirectSums::new(&term, &landmarks),
            landmarks,
            from_centers,
            factor,
        }));
        Self { term, way }
    }

    pub fn places(&self, x: View) -> Places {
        match &self.way {
            Way::Direct(..) | Way::Landmarks(_) => Places::Distinct(Distinct::new(&self.term, x)),
            Way::Multipole(sums) => Places::Multipole(sums.places(x)),
            Way::Features(_) => Places::Features(trend_features(&self.term, x)),
            Way::Crossed(crossed) => {
                let outer = Distinct::new(&crossed.outer, x);
                let inner = Distinct::new(&crossed.inner.term, x);
                let centers = alone(&crossed.outer, crossed.outer_points.points.view());
                Places::Crossed {
                    outer: centers.against(outer.points.view()),
                    outer_of_row: outer.of_row,
                    inner: Box::new(crossed.inner.places(inner.points.view())),
                    inner_of_row: inner.of_row,
                }
            }
        }
    }

    /// The functions with a row of `coefficients` each, one for each centre.
    pub fn functions(&self, coefficients: View) -> Functions {
        let rows = coefficients.rows().into_iter();
        match &self.way {
            Way::Direct(points, _) => Functions::Strengths(added_up(coefficients, points)),
            Way::Multipole(sums) => {
                Functions::Expansions(rows.map(|row| sums.expand(row)).collect())
            }
            Way::Features(features) => Functions::Strengths(coefficients.dot(features)),
            Way::Crossed(crossed) => {
                Functions::Crossed(rows.map(|row| crossed.function(row)).collect())
            }
            Way::Landmarks(own) => {
                let Way::Direct(points, sums) = &own.from_centers.way else {
                    unreachable!("the landmarks meet every centre");
                };
                let values = sums.evaluate(added_up(coefficients, points).view(), &own.landmarks);
                Functions::Strengths(own.factor.solve(values.t()))
            }
        }
    }

    /// A row for each place, and a column for each function.
    pub fn evaluate(&self, functions: &Functions, places: &Places) -> Matrix {
        let direct = |sums: &DirectSums, strengths: &Matrix, places: &Distinct| {
            dense::take_rows(
                sums.evaluate(strengths.view(), places).view(),
                &places.of_row,
            )
        };

        match (&self.way, functions, places) {
            (Way::Direct(_, sums), Functions::Strengths(all), Places::Distinct(places)) => {
                direct(sums, all, places)
            }
            (Way::Landmarks(own), Functions::Strengths(all), Places::Distinct(places)) => {
                direct(&own.from_landmarks, all, places)
            }
            (Way::Multipole(sums), Functions::Expansions(all), Places::Multipole(places)) => {
                side_by_side(all.iter().map(|own| sums.evaluate(own, places)))
            }
            (Way::Features(_), Functions::Strengths(all), Places::Features(features)) => {
                side_by_side(
                    all.rows()
                        .into_iter()
                        .map(|slopes| features.map_axis(Axis(1), |row| row.dot(&slopes))),
                )
            }
            (Way::Crossed(crossed), Functions::Crossed(all), _) => {
                side_by_side(all.iter().map(|own| crossed.evaluate(own, places)))
            }
            _ => unreachable!("functions and places are prepared for this very term"),
        }
    }
}

impl Crossed {
    fn function(&self, coefficients: ArrayView1<f64>) -> Functions {
        let mut table = Matrix::zeros((self.outer_points.len(), self.inner_points.len()));
        let cells = self
            .outer_points
            .of_row
            .iter()
            .zip(&self.inner_points.of_row);
        for ((&outer, &inner), coefficient) in cells.zip(coefficients) {
            table[[outer, inner]] += coefficient;
        }
        self.inner.functions(table.view())
    }

    fn evaluate(&self, function: &Functions, places: &Places) -> Array1<f64> {
        let Places::Crossed {
            outer,
            outer_of_row,
            inner,
            inner_of_row,
        } = places
        else {
            unreachable!("places are prepared for this very term");
        };
        let inner = self.inner.evaluate(function, inner);
        let parts = parallel::map(parallel::shares(outer_of_row.len()), |rows| {
            Vec::from_iter(rows.map(|row| {
                outer
                    .row(outer_of_row[row])
                    .dot(&inner.row(inner_of_row[row]))
            }))
        });
        parts.concat().into()
    }
}

fn trend_features(term: &WeightedTerm, x: View) -> Matrix {
    let factor = term.first();
    let Shape::Trend(trend) = &factor.shape else {
        unreachable!("only a trend is summed by its features");
    };
    trend.features(&factor.columns, x)
}

/// Each row of `coefficients`, summed over the centres that are one point.
fn added_up(coefficients: View, points: &Distinct) -> Matrix {
    let mut sums = Matrix::zeros((coefficients.nrows(), points.len()));
    for (own, sums) in coefficients
        .rows()
        .into_iter()
        .zip(dense::rows_mut(&mut sums))
    {
        for (&point, coefficient) in points.of_row.iter().zip(own) {
            sums[point] += coefficient;
        }
    }
    sums
}

fn side_by_side(columns: impl Iterator<Item = Array1<f64>>) -> Matrix {
    let rows = Vec::from_iter(columns.map(|column| column.insert_axis(Axis(0))));
    dense::owned(dense::stack(&rows).t())
}
