//! The library's way into a fit: from arrays to the rows and the schema that the command would read
//! from a table.

use ndarray::{ArrayView, ArrayView1, ArrayView2, Dimension};

use crate::data::Dataset;
use crate::data::Selection;
use crate::data::roles::Roles;
use crate::data::schema::Schema;
use crate::error::{Result, refuse};
use crate::model::{Model, Params, check_finite};
use crate::numeric::{Matrix, dense};
use crate::observer::Board;
use crate::read::Kind;

use crate::text::{counted, grouped};
use crate::tune;

/// Each class takes a score for every row, and a larger index is more likely a numeric target given
/// by mistake.
const MOST_CLASSES: usize = 1000;

impl Params {
    /// Fits `y`, of shape (n) or (n, targets), on the rows of `x`, of shape (n, inputs). Whatever
    /// was not set is tuned first.
    ///
    /// # Errors
    /// [`ErrorKind::Input`](crate::ErrorKind::Input) if
    /// - the arrays are empty, differ in their rows, or hold a value that is not finite;
    /// - a classifier's `y` is not one column of class indices;
    /// - a parameter is out of range, or does not go with another, as a method may not suit the
    ///   kernel;
    /// - the fit needs more memory than the machine has.
    ///
    /// [`ErrorKind::Failed`](crate::ErrorKind::Failed) if the computation overflows, or the linear
    /// system cannot be solved. Lesser trouble gives a model with [`Model::warnings`].
    pub fn fit<D: Dimension>(&self, x: ArrayView2<f64>, y: ArrayView<f64, D>) -> Result<Model> {
        self.fit_arrays(x, y, None)
    }

    /// As [`Self::fit`], with a weight wᵢ for each row's loss. The weights are not normalised, so
    /// doubling them all has the effect of halving λ.
    ///
    /// # Errors
    /// As [`Self::fit`], and unless there is a positive, finite weight for each row.
    pub fn fit_weighted<D: Dimension>(
        &self,
        x: ArrayView2<f64>,
        y: ArrayView<f64, D>,
        weights: ArrayView1<f64>,
    ) -> Result<Model> {
        let is_valid = |weight: &f64| weight.is_finite() && *weight > 0.0;
        if weights.len() != x.nrows() || !weights.iter().all(is_valid) {
            let rows = counted(x.nrows(), "row");
            refuse!("there must be a positive, finite weight for each of the {rows}.");
        }
        self.fit_arrays(x, y, Some(weights))
    }

    fn fit_arrays<D: Dimension>(
        &self,
        x: ArrayView2<f64>,
        y: ArrayView<f64, D>,
        weights: Option<ArrayView1<f64>>,
    ) -> Result<Model> {
        let y = target_matrix(x, y)?;
        check_finite(x, "x")?;
        check_finite(y.view(), "y")?;

        let mut schema = Schema::numbered(x.ncols(), y.ncols());
        if !self.loss.is_regression() {
            schema.targets[0].kind = Kind::Text;
            schema.targets[0].levels = class_labels(&y)?;
        }
        let weights = weights.map(|weights| weights.to_owned());
        let rows = Dataset::new(dense::owned(x), y, weights);
        schema.roles = Roles::find(&schema, &rows, &Selection::new())?;

        // This may run on a thread that is waiting inside some other fit, whose observer must not
        // cancel it.
        Board::with(None, || {
            let settings = tune::choose(&self.for_columns(&schema)?, &rows, &schema)?.settings;
            settings.fit(&rows, &schema)
        })
    }
}

/// `y` with a column for each target, if its shape goes with that of `x`.
fn target_matrix<D: Dimension>(x: ArrayView2<f64>, y: ArrayView<f64, D>) -> Result<Matrix> {
    let has_same_rows = matches!(y.shape(), [rows] | [rows, _] if *rows == x.nrows());
    if x.is_empty() || y.is_empty() || !has_same_rows {
        refuse!(
            "x has shape {:?} and y has shape {:?}. They need the same rows, and at least one.",
            x.shape(),
            y.shape()
        );
    }
    let targets = y.len() / x.nrows();
    Ok(dense::matrix(y.iter().copied().collect(), targets))
}

/// The labels "0", "1", … up to the highest class index in `y`.
fn class_labels(y: &Matrix) -> Result<Vec<String>> {
    let are_indices = y.iter().all(|&class| class >= 0.0 && class.fract() == 0.0);
    let highest = y.iter().copied().fold(0.0, f64::max) as usize;
    if y.ncols() > 1 || !are_indices || !(1..MOST_CLASSES).contains(&highest) {
        let most = grouped(MOST_CLASSES);
        refuse!(
            "a classifier needs one column of class indices 0, 1, 2, … with 2 to {most} classes."
        );
    }
    Ok((0..=highest).map(|class| class.to_string()).collect())
}
