//! Colours that colour-blind readers can tell apart: Okabe and Ito's, Paul Tol's, and viridis for maps.

use crate::features::{Embedding, Method};

#[derive(Clone, Copy, PartialEq)]
pub struct Color(pub &'static str);

impl Color {
    pub const BLACK: Self = Self("#000000");
    pub const GREY: Self = Self("#8c8c8c");
    pub const BLUE: Self = Self("#0072b2");
    pub const RED: Self = Self("#d55e00");
    pub const GREEN: Self = Self("#009e73");
    pub const PINK: Self = Self("#cc79a7");
    pub const ORANGE: Self = Self("#e69f00");
    pub const SKY: Self = Self("#56b4e9");

    pub fn of(method: Method) -> Self {
        match method {
            Method::Auto | Method::Exact => Self::BLACK,
            Method::Classical => Self::RED,
            Method::Modified => Self::BLUE,
            Method::Lattice => Self::GREEN,
            Method::Leverage => Self::PINK,
            Method::Nystrom => Self::ORANGE,
            Method::Orthogonal => Self::SKY,
            Method::ExactLeverage => Self("#882255"),
            Method::Quasi => Self("#999933"),
            Method::Capped => Self("#332288"),
            Method::SparseBound => Self("#44aa99"),
        }
    }

    pub fn of_embedding(embedding: Embedding) -> Self {
        if embedding == Embedding::Phase {
            Self::ORANGE
        } else {
            Self::BLUE
        }
    }

    /// For series that are not methods.
    pub fn nth(index: usize) -> Self {
        [
            Self::BLUE,
            Self::RED,
            Self::GREEN,
            Self::PINK,
            Self::ORANGE,
            Self::SKY,
        ][index % 6]
    }
}

/// Red, green and blue at a level from 0 to 1.
pub fn viridis(level: f64) -> [u8; 3] {
    const STOPS: [[u8; 3]; 9] = [
        [68, 1, 84],
        [71, 45, 123],
        [59, 82, 139],
        [44, 114, 142],
        [33, 145, 140],
        [40, 174, 128],
        [94, 201, 98],
        [173, 220, 48],
        [253, 231, 37],
    ];
    let place = level.clamp(0.0, 1.0) * 8.0;
    let below = (place as usize).min(7);
    let blend = |low: u8, high: u8| {
        (f64::from(low) + (place - below as f64) * (f64::from(high) - f64::from(low))).round() as u8
    };
    [0, 1, 2].map(|channel| blend(STOPS[below][channel], STOPS[below + 1][channel]))
}
