//! The rules on bands and positive numbers, which hold for a term and for the kernel of a whole
//! fit.

use crate::error::{Result, refuse};
use crate::kernel::{Band, Kernel};
use crate::text::name_of;

pub fn is_positive(value: f64) -> bool {
    value.is_finite() && value > 0.0
}

fn is_valid_band(band: &Band) -> bool {
    band.frequency.is_finite() && is_positive(band.weight) && is_positive(band.width)
}

/// Refuses bands that do not go with a kernel, whether that is the whole fit's or a term's.
pub fn check_bands(kernel: Option<Kernel>, bands: &[Band], has_sigma: bool) -> Result<()> {
    if !bands.iter().all(is_valid_band) {
        refuse!("a band needs a finite frequency, and a positive weight and width.");
    }

    let Some(kernel) = kernel.filter(|kernel| kernel.takes_bands()) else {
        if !bands.is_empty() {
            refuse!("bands belong to the sinc and spectral-mixture kernels. Set `kernel` to one.");
        }
        return Ok(());
    };
    if kernel == Kernel::SpectralMixture && bands.is_empty() {
        refuse!("the spectral-mixture kernel needs `bands`.");
    }
    if !has_sigma {
        let name = name_of(kernel);
        refuse!("the bandwidth of the {name} kernel is not tuned. Give `sigma`.");
    }
    Ok(())
}
