//! The electric field of the gas's own charge, against a background of the opposite sign.

use std::sync::Arc;

use anyhow::{Result, ensure};

use crate::fault::Fault;
use crate::field::{Field, Target};
use crate::formula::Deferred;
use crate::grid::{Grid, volume};
use crate::interpolation::values_at_nodes;
use crate::operator::source::SourceTerm;
use crate::patches::PatchedField;
use crate::poisson::Poisson;
use crate::runtime::buffer::Buffer;
use crate::runtime::timings::{self, Phase};

/// A velocity box that reaches 4·√θ loses a little less than this share of a Maxwellian. Such a net charge is spread evenly.
const NEUTRAL: f64 = 5e-4;

pub struct Electric {
    charge_to_mass: f64,
    charge: f64,
    /// Without it, the mean density.
    pub(super) background: Option<SourceTerm>,
    poisson: Poisson,
}

impl Electric {
    pub fn new(charge_to_mass: f64, charge: f64, background: Option<Arc<dyn Deferred>>) -> Result<Self> {
        for (name, value) in [("charge_to_mass", charge_to_mass), ("charge", charge)] {
            ensure!(value.is_finite(), "`{name}` must be finite, not {value}");
        }
        Ok(Self { charge_to_mass, charge, background: background.map(SourceTerm::new), poisson: Poisson::default() })
    }

    /// The components of E, as fields over position.
    pub fn field(&self, f: &PatchedField) -> Result<Vec<PatchedField>> {
        let _timer = timings::enter(Phase::Poisson);
        f.space().require_phase_space()?;
        ensure!(f.cutting().solids().is_empty(), "`electric_force` needs a periodic box without solids");
        let mut density = f.moment(&vec![0; f.space().dv()])?;
        if let Some(background) = self.background_on(f, &density)? {
            let [own, other] =
                [density.integral()?, background.integral()?].map(|total| total / volume(f.space().positions()));
            ensure!(
                !own.is_finite() || (own - other).abs() <= NEUTRAL * own.abs().max(other.abs()),
                Fault::NetCharge.error(format!("a periodic box cannot hold a net charge, but the mean density is {own:.6} and the mean background {other:.6}"))
            );
            density = density.plus(-1.0, background)?;
        }
        self.poisson.field(&density.scaled(self.charge)?)
    }

    /// ½ ∫ |E|².
    pub fn energy(&self, f: &PatchedField) -> Result<f64> {
        self.field(f)?.iter().map(|component| Ok(component.norm()?.powi(2) / 2.0)).sum()
    }

    /// The background, on the grid of the density of `f`.
    pub(super) fn background_on(&self, f: &PatchedField, density: &PatchedField) -> Result<Option<PatchedField>> {
        let Some(background) = &self.background else { return Ok(None) };
        let on = background.formula.formula(f.space())?.dependencies().unwrap_or_default();
        ensure!(on.is_positional() && !on.on_fluid(), "the `background` may depend only on the time and the position");
        background.open(f.layout())?;
        let projected = density.mapped(|patch, density| {
            // As a distribution that is flat in the velocity, for which the coarsest elements suffice.
            let part = f.part(patch);
            let grid = Grid::from_elements(part.space().clone(), part.grid().position_elements().to_vec())?;
            let blank = part.sibling(grid.clone(), Buffer::zeros(grid.dofs())?);
            let factor = 1.0 / volume(part.space().velocities());
            let flat = blank.derived(|data| background.add_to(patch, &blank, factor, Target::overwrite(data)))?;
            Ok(Field::new(density.grid().clone(), Buffer::copy_of(&flat.moment_coefficients(&[(1.0, [0; 3])]))?))
        });
        projected.map(Some)
    }

    /// For each of this rank's patches and each position, at the position nodes.
    pub(super) fn accelerations(&self, f: &PatchedField) -> Result<Vec<Vec<Vec<f64>>>> {
        let field = self.field(f)?;
        f.each(|patch, part| {
            let scaled = |component: &PatchedField| {
                component.part(patch).coefficients().iter().map(|value| self.charge_to_mass * value).collect()
            };
            Ok(values_at_nodes(part.grid(), field.iter().map(scaled).collect()))
        })
    }

    /// The plasma frequency where a patch is densest.
    pub fn frequency(&self, f: &Field) -> f64 {
        let densities = values_at_nodes(f.grid(), vec![f.moment_coefficients(&[(1.0, [0; 3])])]).concat();
        ((self.charge * self.charge_to_mass).abs() * densities.into_iter().fold(0.0, f64::max)).sqrt()
    }
}
