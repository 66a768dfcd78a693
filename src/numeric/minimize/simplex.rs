//! Nelder and Mead's simplex search.
//!
//! The moves and the stopping rule are those of MATLAB's `fminsearch`. Which local minimum is found
//! depends on them.

use nalgebra::DVector;

use crate::numeric::order::sort_by_number;

/// The search ends when every vertex is this near the best one, in value and in each coordinate.
const TOLERANCE: f64 = 1e-4;

/// Failing that, it ends after this many steps for each variable.
const STEPS_PER_VARIABLE: usize = 200;

// Each move tries a point on the line from the worst vertex through the centroid of the others.
// These say how far beyond the centroid it lies, in units of the distance between the two.
const REFLECTION: f64 = 1.0;
const EXPANSION: f64 = 2.0;
const OUTER_CONTRACTION: f64 = 0.5;
const INNER_CONTRACTION: f64 = -0.5;

type Objective<'a> = &'a dyn Fn(&[f64]) -> f64;

struct Vertex {
    point: DVector<f64>,
    value: f64,
}

impl Vertex {
    fn new(point: DVector<f64>, f: Objective) -> Self {
        let value = f(point.as_slice());
        Self { point, value }
    }

    fn is_near(&self, best: &Self) -> bool {
        let gaps = &self.point - &best.point;
        self.value - best.value <= TOLERANCE && gaps.iter().all(|gap| gap.abs() <= TOLERANCE)
    }
}

/// A local minimum of `f`, searched for from `start`. Each other vertex of the first simplex has
/// one coordinate `moved`.
pub fn simplex_search(start: &[f64], moved: fn(f64) -> f64, f: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let n = start.len();
    let mut simplex = first_simplex(start, moved, &f);
    sort_best_first(&mut simplex);

    for _ in 0..STEPS_PER_VARIABLE * n {
        if simplex.iter().all(|vertex| vertex.is_near(&simplex[0])) {
            break;
        }

        match replacement_for_worst(&simplex, &f) {
            Some(vertex) => simplex[n] = vertex,
            None => shrink_towards_best(&mut simplex, &f),
        }
        sort_best_first(&mut simplex);
    }
    simplex[0].point.as_slice().to_vec()
}

fn first_simplex(start: &[f64], moved: fn(f64) -> f64, f: Objective) -> Vec<Vertex> {
    let start = DVector::from_column_slice(start);
    let mut simplex = vec![Vertex::new(start.clone(), f)];

    for axis in 0..start.len() {
        let mut point = start.clone();
        point[axis] = moved(point[axis]);
        simplex.push(Vertex::new(point, f));
    }
    simplex
}

fn sort_best_first(simplex: &mut [Vertex]) {
    sort_by_number(simplex, |vertex| vertex.value);
}

/// A better vertex to take the place of the worst in a sorted simplex, if any move finds one.
fn replacement_for_worst(simplex: &[Vertex], f: Objective) -> Option<Vertex> {
    let n = simplex.len() - 1;
    let best = &simplex[0];
    let second_worst = &simplex[n - 1];
    let worst = &simplex[n];

    let centre = centroid(&simplex[..n]);
    let away = &centre - &worst.point;
    let try_move = |distance: f64| Vertex::new(&centre + &away * distance, f);

    let reflected = try_move(REFLECTION);
    if reflected.value < best.value {
        let expanded = try_move(EXPANSION);
        if expanded.value < reflected.value {
            Some(expanded)
        } else {
            Some(reflected)
        }
    } else if reflected.value < second_worst.value {
        Some(reflected)
    } else if reflected.value < worst.value {
        let contracted = try_move(OUTER_CONTRACTION);
        (contracted.value <= reflected.value).then_some(contracted)
    } else {
        let contracted = try_move(INNER_CONTRACTION);
        (contracted.value < worst.value).then_some(contracted)
    }
}

fn centroid(vertices: &[Vertex]) -> DVector<f64> {
    let mut sum = DVector::zeros(vertices[0].point.len());
    for vertex in vertices {
        sum += &vertex.point;
    }
    sum / vertices.len() as f64
}

/// Moves every other vertex of a sorted simplex halfway to the best one.
fn shrink_towards_best(simplex: &mut [Vertex], f: Objective) {
    let best = simplex[0].point.clone();
    for vertex in &mut simplex[1..] {
        *vertex = Vertex::new((&vertex.point + &best) * 0.5, f);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn finds_the_nearest_dip_of_a_valley() {
        let valley = |p: &[f64]| p[0].cos() + (p[1] - p[0]).powi(2);

        let dip = simplex_search(&[1.0, 1.0], |own| own + 0.05, valley);

        assert!(dip.iter().all(|x| (x - PI).abs() < 1e-3), "{dip:?}");
    }
}
