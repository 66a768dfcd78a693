//! Streams rows into ZᵀWZ and ZᵀWy.

use ndarray::{Array2, ArrayView1, Axis, s};

use super::lattice::Spreader;
use super::{Features, Mixing};
use crate::data::Block;
use crate::error::Result;
use crate::numeric::{Matrix, View, ViewMut, dense, memory, parallel};
use crate::text::counted;

/// Each thread gets a Gram matrix of its own while together they hold no more than this many values.
const PRIVATE_GRAM_VALUES: usize = 9 << 20;

#[derive(Clone)]
pub enum Gram {
    /// The upper triangle.
    Dense(Matrix),
    /// For a lattice, the sums from which every entry follows: see [`super::lattice::Lattice::dense_gram`].
    Toeplitz(Matrix),
}

#[derive(Clone)]
pub struct Products {
    pub gram: Gram,
    /// ZᵀWy for each target, a row each, and then ZᵀW1, with which the targets can be centred afterwards.
    pub cross: Matrix,
}

struct Lane {
    gram: Matrix,
    /// Takes the sums in place of `gram`, where single precision will do.
    single: Option<Array2<f32>>,
    cross: Matrix,
    buffer: Vec<f64>,
}

enum State<'a> {
    /// With `late`, each row is whitened in that many columns only, and the sums in the rest.
    Dense {
        lanes: Vec<Lane>,
        late: Option<usize>,
    },
    Lattice(Box<Spreader<'a>>),
}

pub struct Accumulator<'a> {
    features: &'a Features,
    state: State<'a>,
    is_complex: bool,
}

impl Lane {
    fn sums(self) -> (Matrix, Matrix) {
        (
            self.single.map_or(self.gram, |gram| gram.mapv(f64::from)),
            self.cross,
        )
    }

    /// `strengths` are the targets and a column of ones, times the roots of the weights.
    fn add(
        &mut self,
        features: &Features,
        x: View,
        strengths: View,
        roots: Option<ArrayView1<f64>>,
        late: Option<usize>,
    ) {
        let width = features.basis_width();
        let step = if parallel::threads() > 1 { 512 } else { 256 }.min((1 << 24) / width + 1);
        for rows in parallel::pieces(x.nrows(), step) {
            let values = dense::aligned(&mut self.buffer, rows.len() * width);
            features.fill(x.slice(s![rows.clone(), ..]), values);
            let (mut z, mut projected) = (
                ViewMut::from_shape((rows.len(), width), values).expect("whole rows"),
                None,
            );
            match &features.mixing {
                Mixing::None => {}
                Mixing::Whiten(factor) => {
                    factor.whiten_columns(z.view_mut(), 0..late.unwrap_or(width))
                }
                Mixing::Project(matrix) => {
                    projected = Some(dense::product(z.view(), matrix.view()))
                }
            }
            let mut z = projected
                .as_mut()
                .map_or(z.view_mut(), |projected| projected.view_mut());
            dense::scale_rows(
                z.view_mut(),
                roots
                    .map(|roots| roots.slice_move(s![rows.clone()]))
                    .as_deref(),
            );
            match &mut self.single {
                // Tiny values become zero, since their products would be slow subnormal numbers.
                Some(gram) => dense::add_gram(
                    gram.view_mut(),
                    z.mapv(|value| {
                        if value.abs() < 1e-15 {
                            0.0
                        } else {
                            value as f32
                        }
                    })
                    .view(),
                ),
                None => dense::add_gram(self.gram.view_mut(), z.view()),
            }
            dense::add_product(
                self.cross.view_mut(),
                strengths.slice(s![rows, ..]).t(),
                z.view(),
                1.0,
            );
        }
    }
}

/// Turns the pair embedding's Gram matrix into the real form of the complex one's.
fn make_complex(gram: &mut Matrix) {
    let half = gram.nrows() / 2;
    for i in 0..half {
        for j in i..half {
            let (real, imaginary) = (
                gram[[i, j]] + gram[[half + i, half + j]],
                gram[[i, half + j]] - gram[[j, half + i]],
            );
            (gram[[i, j]], gram[[half + i, half + j]]) = (real, real);
            (gram[[i, half + j]], gram[[j, half + i]]) = (imaginary, -imaginary);
        }
    }
}

impl<'a> Accumulator<'a> {
    /// Takes the fast transforms for a lattice, and the dense product otherwise.
    pub fn new(features: &'a Features, targets: usize) -> Result<Self> {
        match features.lattice() {
            Some(lattice) => Ok(Self {
                features,
                state: State::Lattice(Box::new(Spreader::new(lattice, targets)?)),
                is_complex: false,
            }),
            None => Self::dense(features, targets),
        }
    }

    pub fn dense(features: &'a Features, targets: usize) -> Result<Self> {
        let width = features.width();
        let copies = if matches!(features.mixing, Mixing::Whiten(_)) {
            3.0
        } else {
            2.0
        };
        let way_out = format!(
            "Lower -s, to give at most {}.",
            counted(memory::largest_side(copies), "column")
        );
        memory::require(
            copies * (width as f64).powi(2),
            &format!("the Gram matrix of {}", counted(width, "column")),
            &way_out,
        )?;
        let count = if parallel::threads() * width * width <= PRIVATE_GRAM_VALUES {
            parallel::threads()
        } else {
            1
        };
        let lane = |_| Lane {
            gram: Matrix::zeros((width, width)),
            single: None,
            cross: Matrix::zeros((targets + 1, width)),
            buffer: Vec::new(),
        };
        Ok(Self {
            features,
            state: State::Dense {
                lanes: (0..count).map(lane).collect(),
                late: None,
            },
            is_complex: features.is_complex(),
        })
    }

    /// Takes complex features as their plain real columns.
    pub fn real(self) -> Self {
        Self {
            is_complex: false,
            ..self
        }
    }

    /// Whitens mostly the finished sums and not each row, which nearly halves the work, if the rounding error that this
    /// magnifies stays far below `lambda`. `rows` and `weight` are the count and the total weight to come.
    pub fn whitening_late_if_safe(mut self, rows: usize, weight: f64, lambda: f64) -> Self {
        if let (State::Dense { late, .. }, Mixing::Whiten(factor)) =
            (&mut self.state, &self.features.mixing)
        {
            let (is_worthwhile, done) = (
                factor.size() >= 512 && rows > 2 * factor.size(),
                factor.size() / 16,
            );
            *late = (is_worthwhile
                && weight * super::whitening::late_whitening_error(factor, done) < 1e-4 * lambda)
                .then_some(done);
        }
        self
    }

    /// For the Gram matrix of a preconditioner, whose rounding error need only stay below its ridge `lambda`.
    /// Where single precision does that, it doubles the speed.
    pub fn for_preconditioner(
        features: &'a Features,
        targets: usize,
        rows: usize,
        weight: f64,
        lambda: f64,
    ) -> Result<Self> {
        let mut sums =
            Self::dense(features, targets)?.whitening_late_if_safe(rows, weight, 1e3 * lambda);
        let is_safe =
            0.25 * f64::from(f32::EPSILON) * weight < lambda && (1e-6..1e12).contains(&weight);
        if let (State::Dense { lanes, late: None }, true) = (&mut sums.state, is_safe) {
            lanes
                .iter_mut()
                .for_each(|lane| lane.single = Some(Array2::zeros(lane.gram.dim())));
        }
        Ok(sums)
    }

    pub fn add(&mut self, block: Block) -> Result<()> {
        let (lanes, late) = match &mut self.state {
            State::Lattice(spreader) => return spreader.add(block),
            State::Dense { lanes, late } => (lanes, *late),
        };
        let roots = block.root_weights();
        let mut strengths = Matrix::ones((block.len(), block.y.ncols() + 1));
        strengths.slice_mut(s![.., ..-1]).assign(&block.y);
        dense::scale_rows(strengths.view_mut(), roots.as_deref());
        let shares = parallel::pieces(block.len(), block.len().div_ceil(lanes.len()));
        parallel::map(lanes.iter_mut().zip(shares), |(lane, rows)| {
            let roots = roots.as_ref().map(|roots| roots.slice(s![rows.clone()]));
            let (x, strengths) = (
                block.x.slice(s![rows.clone(), ..]),
                strengths.slice_axis(Axis(0), rows.into()),
            );
            lane.add(self.features, x, strengths, roots, late);
        });
        Ok(())
    }

    pub fn finish(self) -> Products {
        let (mut lanes, late) = match self.state {
            State::Lattice(spreader) => return spreader.finish(),
            State::Dense { lanes, late } => (lanes, late),
        };
        let (mut gram, mut cross) = lanes.remove(0).sums();
        for (more_gram, more_cross) in lanes.into_iter().map(Lane::sums) {
            gram += &more_gram;
            cross += &more_cross;
        }
        if let (Some(done), Mixing::Whiten(factor)) = (late, &self.features.mixing) {
            factor.whiten_gram(&mut gram, done);
            factor.whiten_columns(cross.view_mut(), done..factor.size());
        }
        if self.is_complex {
            make_complex(&mut gram);
        }
        Products {
            gram: Gram::Dense(gram),
            cross,
        }
    }
}

impl Features {
    /// The upper triangle of the Gram matrix in `gram`, written out.
    pub fn dense_gram(&self, gram: &Gram) -> Matrix {
        match (gram, self.lattice()) {
            (Gram::Toeplitz(sums), Some(lattice)) => lattice.dense_gram(sums, self.s()),
            (Gram::Dense(matrix) | Gram::Toeplitz(matrix), _) => matrix.clone(),
        }
    }
}
