//! The columns that one factor of a covariance uses, and the geometry in which it sees them.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

use super::CalendarPart;
use crate::numeric::random::scramble;
use crate::numeric::{Matrix, View, dense};

/// On a sphere of this radius, short distances are in degrees.
const RADIUS: f64 = 360.0 / TAU;

/// Where the values of a column are placed, before distances are measured in a straight line.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Curve {
    Line,
    /// On the circle of one part of a date.
    Calendar(CalendarPart),
    /// On the circle round a sphere at the latitude that is in another column.
    Longitude {
        latitude: usize,
    },
    /// Along the axis of that sphere.
    Latitude,
}

impl Curve {
    pub fn coordinates(self) -> usize {
        match self {
            Self::Line | Self::Latitude => 1,
            Self::Calendar(_) | Self::Longitude { .. } => 2,
        }
    }
}

/// Some of the encoded columns of a table. They are the factor's *axes*. A date may be several, on
/// different curves.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Columns {
    /// There may be none, and the factor is then a constant.
    pub used: Vec<usize>,
    /// One for each axis.
    pub curves: Vec<Curve>,
    /// The bandwidths that the grain moves along the first axis, for each along the second. Both
    /// must be lines.
    pub slant: Option<f64>,
    /// The number of columns in the table.
    pub width: usize,
}

impl Columns {
    pub fn all(width: usize) -> Self {
        Self::lines(0..width, width)
    }

    pub fn lines(used: impl IntoIterator<Item = usize>, width: usize) -> Self {
        Self::new(used.into_iter().map(|column| (column, Curve::Line)), width)
    }

    pub fn new(axes: impl IntoIterator<Item = (usize, Curve)>, width: usize) -> Self {
        let (used, curves) = axes.into_iter().unzip();
        Self {
            used,
            curves,
            slant: None,
            width,
        }
    }

    pub fn axes(&self) -> impl Iterator<Item = (usize, Curve)> + Clone {
        self.used.iter().copied().zip(self.curves.iter().copied())
    }

    /// Whether it takes its columns as they are.
    pub fn is_plain(&self) -> bool {
        self.slant.is_none() && self.curves.iter().all(|&curve| curve == Curve::Line)
    }

    /// Whether its parts agree with each other. Only a file can fail this.
    pub fn is_valid(&self, width: usize) -> bool {
        let is_inside = |(column, curve): (usize, Curve)| match curve {
            Curve::Longitude { latitude } => column.max(latitude) < width,
            Curve::Line | Curve::Calendar(_) | Curve::Latitude => column < width,
        };
        self.width == width
            && self.used.len() == self.curves.len()
            && self.axes().all(is_inside)
            && (self.slant.is_none() || self.curves.starts_with(&[Curve::Line; 2]))
    }

    /// The axis on which a column is a line, if there is one.
    pub fn axis_of(&self, column: usize) -> Option<usize> {
        self.axes().position(|axis| axis == (column, Curve::Line))
    }

    /// From a value for every column to one for each axis.
    pub fn pick(&self, by_column: &[f64]) -> Vec<f64> {
        self.used.iter().map(|&column| by_column[column]).collect()
    }

    /// From a value for each axis to one for every column, with `elsewhere` for the unused ones. A
    /// column that is several axes gets the value of the last.
    pub fn spread(&self, by_axis: &[f64], elsewhere: f64) -> Vec<f64> {
        let mut by_column = vec![elsewhere; self.width];
        for (&column, &value) in self.used.iter().zip(by_axis) {
            by_column[column] = value;
        }
        by_column
    }

    /// The number of coordinates that a row is scaled to. With no axes it is one, which is always
    /// zero, so that distances need no special case.
    pub fn coordinates(&self) -> usize {
        let each = self.curves.iter().map(|curve| curve.coordinates());
        each.sum::<usize>().max(1)
    }

    /// The axis to which each coordinate belongs.
    pub fn axis_by_coordinate(&self) -> impl Iterator<Item = usize> {
        let curves = self.curves.iter().enumerate();
        curves.flat_map(|(axis, curve)| std::iter::repeat_n(axis, curve.coordinates()))
    }

    /// Appends the coordinates of each row x to `out`. Along a line that is (x − origin) / σ, where
    /// `origin` is a whole row. Subtracting first keeps the digits of inputs that have a huge
    /// offset, such as timestamps.
    pub fn append_scaled(&self, x: View, origin: &[f64], sigma: &[f64], out: &mut Vec<f64>) {
        let start = out.len();
        let coordinates = self.coordinates();
        out.resize(start + x.nrows() * coordinates, 0.0);

        let x = x.as_standard_layout();
        let rows = x.as_slice().unwrap_or_default().chunks_exact(self.width);
        let is_plain = self.is_plain();
        let is_whole_row = self.used.iter().copied().eq(0..self.width);

        for (scaled, row) in out[start..].chunks_exact_mut(coordinates).zip(rows) {
            if !is_plain {
                self.place(row, origin, sigma, scaled);
                continue;
            }
            // Without the indices, the compiler vectorises the divisions.
            if is_whole_row {
                for (((value, x), origin), sigma) in
                    scaled.iter_mut().zip(row).zip(origin).zip(sigma)
                {
                    *value = (x - origin) / sigma;
                }
                continue;
            }
            for ((value, &column), sigma) in scaled.iter_mut().zip(&self.used).zip(sigma) {
                *value = (row[column] - origin[column]) / sigma;
            }
        }
    }

    fn place(&self, row: &[f64], origin: &[f64], sigma: &[f64], scaled: &mut [f64]) {
        let on_circle = |radius: f64, angle: f64| [radius * angle.cos(), radius * angle.sin()];

        let mut next = 0;
        for ((column, curve), sigma) in self.axes().zip(sigma) {
            let value = row[column];
            let point = match curve {
                Curve::Line => [value - origin[column], 0.0],
                Curve::Calendar(part) => on_circle(part.radius(), part.of(value) / part.radius()),
                Curve::Longitude { latitude } => on_circle(
                    RADIUS * row[latitude].to_radians().cos(),
                    value.to_radians(),
                ),
                Curve::Latitude => [RADIUS * value.to_radians().sin(), 0.0],
            };

            for coordinate in &point[..curve.coordinates()] {
                scaled[next] = coordinate / sigma;
                next += 1;
            }
        }

        if let Some(slant) = self.slant {
            scaled[0] -= slant * scaled[1];
        }
    }

    /// The same as a matrix.
    pub fn scaled(&self, x: View, origin: &[f64], sigma: &[f64]) -> Matrix {
        let mut values = Vec::new();
        self.append_scaled(x, origin, sigma, &mut values);
        dense::matrix(values, self.coordinates())
    }

    /// A number for each row of `x`, which two rows share if they are equal along every axis.
    /// Others share one by a chance of 2⁻⁶⁴.
    pub fn keys(&self, x: View) -> Vec<u64> {
        let key = |row: ndarray::ArrayView1<f64>| {
            let mut key = 0;
            for (column, curve) in self.axes() {
                let value = match curve {
                    Curve::Calendar(part) => part.of(row[column]),
                    Curve::Line | Curve::Longitude { .. } | Curve::Latitude => row[column],
                };
                // Indicators are nearly all zero, and are passed over for speed.
                if value != 0.0 {
                    key = scramble(scramble(key ^ value.to_bits()) ^ column as u64);
                }
                key = key.rotate_left(1);
            }
            key
        };
        x.rows().into_iter().map(key).collect()
    }
}
