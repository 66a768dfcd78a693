//! The periods at which a target may repeat. They are only candidates: the likelihood decides.

use ndarray::s;

use super::terms::cycles;
use crate::numeric::periodogram::{self, FEWEST_CYCLES, Wave};
use crate::read::Kind;
use crate::tune::search::Search;
use crate::tune::search::draft::Draft;
use crate::tune::search::evidence::Standardized;

/// The peaks that are tried before the search for cycles ends.
const PEAKS_TRIED: usize = 2;

/// The harmonics of a known cycle are taken off first, down to this share of its variance and up to
/// this many.
const LEAST_KNOWN_SHARE: f64 = 1e-3;
const MOST_KNOWN_HARMONICS: usize = 12;
/// A period that stands out.
#[derive(Clone, Copy)]
pub struct Peak {
    pub column: usize,
    pub period: f64,
    /// Whether the period is a day or a week, and so needs no tuning.
    pub is_of_calendar: bool,
    /// The variance of its wave.
    pub variance: f64,
}

/// The peaks along the time that are worth trying beside a `draft`.
///
/// A peak at a harmonic of a day or a week stands for that period itself. A pattern of working days
/// has its highest peaks at harmonics as far out as the thirteenth.
pub fn to_try(search: &Search, data: &Standardized, draft: &Draft) -> Vec<Peak> {
    let schema = search.job.schema;
    let Some(time) = schema.time_input() else {
        return Vec::new();
    };
    let extent = search.inputs[time].extent;
    let mut peaks = peaks(search, data, search.column(time), draft);
    peaks.truncate(PEAKS_TRIED);

    for peak in peaks
        .iter_mut()
        .filter(|_| schema.inputs[time].kind == Kind::Date)
    {
        let is_harmonic = |period: &f64| {
            let harmonic = (period / peak.period).round();
            let miss = (1.0 / peak.period - harmonic / period).abs() * extent;
            harmonic >= 1.0
                && miss < 0.25
                && extent >= 2.0 * FEWEST_CYCLES * period
                && peak.period >= 1.0 / 24.0
        };
        if let Some(period) = [1.0, 7.0].into_iter().find(is_harmonic) {
            (peak.period, peak.is_of_calendar) = (period, true);
        }
    }

    peaks.dedup_by_key(|peak| peak.period);
    peaks.retain(|peak| cycles(draft).all(|cycle| cycle.period != peak.period));
    peaks
}

/// The peaks along one column for the first target, the most promising first. The cycles that the
/// `known` draft has are left out.
pub fn peaks(search: &Search, data: &Standardized, column: usize, known: &Draft) -> Vec<Peak> {
    let mut frequencies = Vec::new();
    for cycle in cycles(known).filter(|cycle| cycle.column == column) {
        let strong = cycle
            .harmonics()
            .into_iter()
            .filter(|&share| share >= LEAST_KNOWN_SHARE);
        let count = strong.count().min(MOST_KNOWN_HARMONICS);
        frequencies.extend((1..=count).map(|harmonic| harmonic as f64 / cycle.period));
    }

    let times = data.rows.x.slice(s![..search.kept, column]).to_vec();
    let values = data.rows.y.slice(s![..search.kept, 0]).to_vec();
    let peak = |wave: Wave| Peak {
        column,
        period: wave.period,
        is_of_calendar: false,
        variance: wave.variance,
    };
    let waves = periodogram::peaks(&times, &values, &frequencies).unwrap_or_default();
    waves.into_iter().map(peak).collect()
}
