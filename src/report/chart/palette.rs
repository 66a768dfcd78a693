//! Colours that colour-blind readers can tell apart: Okabe and Ito's and Paul Tol's for series,
//! and viridis for maps.

use plotters::style::RGBColor;

use serde::{Deserialize, Serialize};

use crate::features::Embedding;

/// The colour of a series, written as 0xRRGGBB.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Color(u32);

impl Color {
    pub const BLACK: Self = Self(0x000000);
    pub const GREY: Self = Self(0x8c8c8c);

    // Okabe and Ito's.
    pub const BLUE: Self = Self(0x0072b2);
    pub const RED: Self = Self(0xd55e00);
    pub const GREEN: Self = Self(0x009e73);
    pub const PINK: Self = Self(0xcc79a7);
    pub const ORANGE: Self = Self(0xe69f00);
    pub const SKY: Self = Self(0x56b4e9);

    // Paul Tol's, for the methods that are seldom drawn.
    pub(super) const WINE: Self = Self(0x882255);
    pub(super) const OLIVE: Self = Self(0x999933);
    pub(super) const INDIGO: Self = Self(0x332288);
    pub(super) const TEAL: Self = Self(0x44aa99);
    pub(super) const PURPLE: Self = Self(0xaa4499);
    pub(super) const FOREST: Self = Self(0x117733);
    pub(super) const BROWN: Self = Self(0x997700);
    pub(super) const ROSE: Self = Self(0xcc6677);
    pub(super) const NAVY: Self = Self(0x004488);

    pub fn of_embedding(embedding: Embedding) -> Self {
        match embedding {
            Embedding::Pair | Embedding::Complex => Self::BLUE,
            Embedding::Phase => Self::ORANGE,
        }
    }

    /// The colour at a place in a list of series that are not methods.
    pub fn nth(index: usize) -> Self {
        let cycle = [
            Self::BLUE,
            Self::RED,
            Self::GREEN,
            Self::PINK,
            Self::ORANGE,
            Self::SKY,
        ];
        cycle[index % cycle.len()]
    }

    pub(super) fn rgb(self) -> RGBColor {
        let [_, red, green, blue] = self.0.to_be_bytes();
        RGBColor(red, green, blue)
    }
}

/// The colours of viridis at nine even levels, as red, green and blue.
const VIRIDIS: [[u8; 3]; 9] = [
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

/// The colour of a map at a level from 0 to 1. A level beyond either end has that end's colour.
pub fn viridis(level: f64) -> RGBColor {
    let intervals = VIRIDIS.len() - 1;
    let place = level.clamp(0.0, 1.0) * intervals as f64;
    let below = (place as usize).min(intervals - 1);
    let share = place - below as f64;

    let blend = |channel: usize| {
        let low = f64::from(VIRIDIS[below][channel]);
        let high = f64::from(VIRIDIS[below + 1][channel]);
        (low + share * (high - low)).round() as u8
    };
    RGBColor(blend(0), blend(1), blend(2))
}
