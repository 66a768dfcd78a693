//! The shapes that tell methods apart where colours cannot, as on a page printed in grey.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    Circle,
    Square,
    Diamond,
    Up,
    Down,
    Left,
    Right,
    Star,
    Cross,
    Pentagon,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Marker {
    pub shape: Shape,
    /// Whether it is an outline around white.
    pub is_open: bool,
}

impl Shape {
    /// The corners of the shape with the area of a unit circle, around the origin and with y down.
    pub fn corners(self) -> Vec<(f64, f64)> {
        // The number of tips, the turn of the first from straight up, and for a star the depth of
        // the notches between them.
        let (tips, turn, notch) = match self {
            Self::Circle => (20, 0.0, None),
            Self::Square => (4, 0.125, None),
            Self::Diamond => (4, 0.0, None),
            Self::Up => (3, 0.0, None),
            Self::Down => (3, 0.5, None),
            Self::Left => (3, 0.75, None),
            Self::Right => (3, 0.25, None),
            Self::Star => (5, 0.0, Some(0.45)),
            Self::Cross => (4, 0.125, Some(0.4)),
            Self::Pentagon => (5, 0.0, None),
        };
        let count = if notch.is_some() { 2 * tips } else { tips };
        let step = TAU / f64::from(count);
        let inner = notch.unwrap_or(1.0);
        let radius = (step / (inner * step.sin())).sqrt();

        let corner = |index: u32| {
            let angle = TAU * turn + step * f64::from(index);
            let length = if index % 2 == 1 {
                inner * radius
            } else {
                radius
            };
            (length * angle.sin(), -length * angle.cos())
        };
        (0..count).map(corner).collect()
    }
}
