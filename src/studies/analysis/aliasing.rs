//! The leverage that a grid misses, because it cannot tell a high frequency from a low one.
//!
//! Where the density p is constant the kernel operator is diagonal in the frequency, and the
//! leverage function is (1/2π) ∫ pS / (pS + λ) dω, with S the kernel's Fourier transform. A grid
//! with spacing h sees the same with S folded into |ω| ≤ π/h. The two differ only through waves
//! about as short as a cell or shorter, and across such a wave any of our densities is nearly
//! constant. Their difference is therefore what the grid gets wrong.
//!
//! Frequencies here are u = σω. A zone is a stretch of them as wide as the grid's own range, from 0
//! to πσ/h.

use std::f64::consts::{LN_2, PI};

use crate::kernel::{Covariance, Spectrum};

/// The nodes of the midpoint rule in each zone, and in each doubling of the frequency past the
/// folded zones. This places the edge of a sinc kernel's band to a thousandth of a zone or of the
/// frequency.
const NODES: usize = 512;

/// The zones that are folded one by one. What lies past them adds up to a nearly flat spectrum.
const FOLDED_ZONES: usize = 16;

/// A frequency, and the stretch of the spectrum that it stands for.
struct Node {
    /// S / h. Times the mass of a cell, this is the operator's eigenvalue pS.
    power: f64,
    /// In zones.
    width: f64,
}

/// A kernel's spectrum as it is, and as one grid sees it.
pub struct Aliasing {
    whole: Vec<Node>,
    folded: Vec<Node>,
}

/// The leverage of a cell, if its neighbours all had the same mass.
fn leverage(nodes: &[Node], mass: f64, lambda: f64) -> f64 {
    let of_node = |node: &Node| {
        let eigenvalue = mass * node.power;
        node.width * eigenvalue / (eigenvalue + lambda)
    };
    nodes.iter().map(of_node).sum()
}

impl Aliasing {
    /// For a grid with spacing `step`. The highest frequencies, with `negligible_mass` between
    /// them, are left out.
    pub fn new(covariance: &Covariance, step: f64, negligible_mass: f64) -> Self {
        let spectrum = Spectrum::of(&covariance.leading());
        let zone = PI * covariance.leading().sigma[0] / step;
        let zones = spectrum.radius_leaving(negligible_mass) / zone;
        let power_at = |place: f64| {
            if place > zones {
                return 0.0;
            }
            2.0 * zone * spectrum.ln_density(&[place * zone]).exp()
        };

        // Both spectra are summed over the same nodes, so the error of the rule cancels where
        // nothing folds.
        let width = 1.0 / NODES as f64;
        let mut whole = Vec::new();
        let mut folded_powers = vec![0.0; NODES];
        for index in 0..FOLDED_ZONES * NODES {
            let power = power_at((index as f64 + 0.5) * width);
            whole.push(Node { power, width });

            // The spectrum folds like a fan, so every second zone runs backwards.
            let phase = index % (2 * NODES);
            folded_powers[phase.min(2 * NODES - 1 - phase)] += power;
        }

        // A heavy tail goes on for many doublings, so these nodes are evenly spaced in the
        // logarithm.
        let log_width = LN_2 * width;
        let mut place = FOLDED_ZONES as f64 * (0.5 * log_width).exp();
        let mut flat_power = 0.0;
        while place < zones {
            let node = Node {
                power: power_at(place),
                width: place * log_width,
            };
            flat_power += node.power * node.width;
            whole.push(node);
            place *= log_width.exp();
        }

        let folded = folded_powers.into_iter().map(|power| Node {
            power: power + flat_power,
            width,
        });
        whole.retain(|node| node.power > 0.0);
        Self {
            whole,
            folded: folded.collect(),
        }
    }

    /// What to add to the score of a cell that holds this much of the density.
    pub fn missed_leverage(&self, mass: f64, lambda: f64) -> f64 {
        leverage(&self.whole, mass, lambda) - leverage(&self.folded, mass, lambda)
    }
}
