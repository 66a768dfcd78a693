//! Refuses a term that is out of range or does not suit the columns. The rules on bands and positive
//! numbers hold for the kernel of a whole fit too.

use super::{Term, TermKind};
use crate::data::schema::{Coding, Schema};
use crate::error::{Result, refuse};
use crate::kernel::{Band, Kernel};
use crate::kernel::{Curve, SMOOTHNESS_RANGE};
use crate::read::Kind;
use crate::text::name_of;
use crate::text::{counted, quoted};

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

impl Term {
    /// Refuses a setting that is out of range, or that this kind of term does not have.
    pub(crate) fn check(&self, schema: &Schema) -> Result<()> {
        if self.times.iter().any(|factor| !factor.times.is_empty()) {
            refuse!("its factors have factors of their own. List them all in one `times`.");
        }
        self.factors()
            .try_for_each(|factor| factor.check_factor(schema))
    }

    fn check_factor(&self, schema: &Schema) -> Result<()> {
        self.check_keys()?;
        let mut positives = self.sigma.iter().chain(&self.weight).chain(&self.period);
        if !positives.all(|&value| is_positive(value)) {
            refuse!("weight, sigma and period must be positive and finite.");
        }
        if !self
            .center
            .iter()
            .chain(&self.slant)
            .all(|value| value.is_finite())
        {
            refuse!("center and slant must be finite.");
        }
        if self
            .smoothness
            .is_some_and(|value| !SMOOTHNESS_RANGE.contains(&value))
        {
            let (least, most) = SMOOTHNESS_RANGE.into_inner();
            refuse!("smoothness must be from {least} to {most}.");
        }
        check_bands(self.kernel, &self.bands, !self.sigma.is_empty())?;
        self.check_inputs(schema)
    }

    fn check_keys(&self) -> Result<()> {
        let owners = [
            ("kernel", TermKind::Kernel, self.kernel.is_some()),
            ("period", TermKind::Cycle, self.period.is_some()),
            ("smoothness", TermKind::Cycle, self.smoothness.is_some()),
            ("center", TermKind::Trend, !self.center.is_empty()),
            ("slant", TermKind::Kernel, self.slant.is_some()),
            ("sphere", TermKind::Kernel, self.sphere),
        ];

        if self.kind() == TermKind::Same && !self.sigma.is_empty() {
            refuse!("levels are the same or not, with no sigma. Leave it out.");
        }
        for (key, owner, is_given) in owners {
            if is_given && self.kind() != owner {
                refuse!("only a {} has a {key}. Leave it out.", name_of(owner));
            }
        }
        Ok(())
    }

    fn check_geometry(&self, axes: &[(usize, Curve)], schema: &Schema) -> Result<()> {
        let kernel = self.kernel.unwrap_or(Kernel::Gaussian);
        let has_calendar = axes.iter().any(|axis| axis.1 != Curve::Line);
        if has_calendar && (self.kind() != TermKind::Kernel || kernel.takes_bands()) {
            refuse!("only a kernel without bands takes a part of a date. Use matern32.");
        }

        if self.sphere || self.slant.is_some() {
            let is_number = |axis: &(usize, Curve)| {
                axis.1 == Curve::Line && schema.inputs[axis.0].kind != Kind::Text
            };
            if axes.len() < 2 || !axes[..2].iter().all(is_number) || !kernel.is_isotropic() {
                refuse!(
                    "a slant or a sphere needs the Gaussian, the Cauchy or a Matérn kernel, with two numbers as its first inputs."
                );
            }
            if self.sphere && self.slant.is_some() {
                refuse!("a sphere has no slant. Keep one of them.");
            }
        }

        let mut inputs = axes.iter().map(|axis| &schema.inputs[axis.0]);
        if self.kind() != TermKind::Same
            && let Some(coded) = inputs.find(|input| input.coding != Coding::Indicators)
        {
            refuse!(
                "{} is known by its levels alone, and has no distances. Give it a factor of its own, as in same:inputs={}.",
                quoted(&coded.name),
                coded.name
            );
        }
        Ok(())
    }

    fn check_inputs(&self, schema: &Schema) -> Result<()> {
        let indices = self.axes(schema)?;
        if let Some(place) = (1..indices.len()).find(|&i| indices[..i].contains(&indices[i])) {
            refuse!(
                "{} is among its inputs twice. Keep one.",
                quoted(&self.inputs[place])
            );
        }
        for (key, values) in [("sigma", &self.sigma), ("center", &self.center)] {
            if values.len() > 1 && values.len() != indices.len() {
                refuse!(
                    "{key} has {}, and the term has {}. Give one, or one for each.",
                    counted(values.len(), "value"),
                    counted(indices.len(), "input")
                );
            }
        }

        self.check_geometry(&indices, schema)?;

        let first = &schema.inputs[indices[0].0];
        if self.kind() == TermKind::Cycle && first.kind == Kind::Text {
            refuse!(
                "it cannot repeat along {}, which is text. Name another input.",
                quoted(&first.name)
            );
        }
        Ok(())
    }
}
