//! Picks the discretisation for a formula, term by term.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::hybrid::Product;
use super::maxwellians::Maxwellians;
use super::nodes::PositionNodes;
use super::phase_space;
use super::separable::SeparableSum;
use super::sweep::Sweep;
use super::tiles::transform;
use crate::field::{Field, Target};
use crate::formula::{Formula, Kind, Traced, Variable};
use crate::grid::Grid;
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::timings::{self, Phase};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Interpolation {
    /// The best kind for each term.
    Automatic {
        theta_floor: Option<f64>,
    },
    Hybrid {
        theta_floor: Option<f64>,
    },
    PhaseSpace,
}

impl Interpolation {
    pub const AUTOMATIC: Self = Self::Automatic { theta_floor: None };

    pub fn checked(self) -> Result<Self> {
        let floor = self.theta_floor().unwrap_or(1.0);
        ensure!(floor > 0.0 && floor.is_finite(), "`theta_floor` must be positive, not {floor}");
        Ok(self)
    }

    pub fn theta_floor(self) -> Option<f64> {
        match self {
            Self::Automatic { theta_floor } | Self::Hybrid { theta_floor } => theta_floor,
            Self::PhaseSpace => None,
        }
    }

    /// The formula of `field`, on its grid.
    pub fn apply(self, field: &Field, formula: &Formula) -> Result<Field> {
        field.derived(|data| Setting::of(field, self).add(formula, 1.0, Target::overwrite(data)))
    }

    fn accept(self, formula: &Formula) -> Result<()> {
        let reason = match (self, formula) {
            (Self::Automatic { .. } | Self::PhaseSpace, _) => return Ok(()),
            (_, Formula::Interpreted(_)) => "it cannot be traced",
            (_, Formula::Traced(traced)) if traced.terms.kind() == Kind::Hybrid => return Ok(()),
            (_, Formula::Traced(traced)) => match traced.dependencies() {
                dependencies if !dependencies.has_maxwellian() => "it holds no `maxwellian(..)` or `p.M`",
                dependencies if dependencies.on(Variable::Distribution) => "it depends on `p.f`",
                _ => "a term is not one Maxwellian times a factor that is free of the velocity",
            },
        };
        bail!("the formula is {}, not hybrid: {reason}\nhelp: use `phase_space_interpolation()`", formula.kind().name())
    }
}

/// The grid on which a formula is discretised, and what its variables mean there.
#[derive(Clone, Copy)]
pub struct Setting<'a> {
    pub grid: &'a Arc<Grid>,
    pub time: f64,
    /// The distribution, unless the formula is an initial condition.
    pub field: Option<&'a Field>,
    pub interpolation: Interpolation,
}

impl<'a> Setting<'a> {
    pub fn initial(grid: &'a Arc<Grid>) -> Self {
        Self { grid, time: 0.0, field: None, interpolation: Interpolation::AUTOMATIC }
    }

    pub fn of(field: &'a Field, interpolation: Interpolation) -> Self {
        Self { grid: field.grid(), time: field.time, field: Some(field), interpolation }
    }

    /// The position nodes with the variables that `formula` needs, not yet checked.
    pub fn unchecked_nodes(&self, formula: &Formula) -> Result<PositionNodes> {
        let (fluid, gradients) = match formula {
            Formula::Traced(traced) => (traced.dependencies().on_fluid(), traced.dependencies().on_gradients()),
            Formula::Interpreted(_) => (self.grid.space().has_moments(), true),
        };
        match self.field {
            Some(field) if fluid => PositionNodes::with_fluid(field, gradients),
            _ => Ok(PositionNodes::new(self.grid, self.time)),
        }
    }

    /// Checks the fluid variables if the formula uses them.
    pub fn check_nodes(&self, formula: &Formula, nodes: &mut PositionNodes) -> Result<()> {
        match formula {
            Formula::Traced(traced) if traced.dependencies().on_fluid() => {
                nodes.require_physical(self.interpolation.theta_floor())
            }
            _ => Ok(()),
        }
    }

    pub fn nodes(&self, formula: &Formula) -> Result<PositionNodes> {
        let mut nodes = self.unchecked_nodes(formula)?;
        self.check_nodes(formula, &mut nodes)?;
        Ok(nodes)
    }

    /// Adds factor · the discretised formula to the target.
    pub fn add(&self, formula: &Formula, factor: f64, target: Target) -> Result<()> {
        let _timer = timings::enter(Phase::Formulas);
        self.interpolation.accept(formula)?;
        let nodes = self.nodes(formula)?;
        match formula {
            Formula::Traced(traced) if self.interpolation != Interpolation::PhaseSpace => {
                self.add_terms(traced, &nodes, factor, target)
            }
            _ => {
                self.add_interpolant(self.nodal_values(formula, &nodes)?, factor, target);
                Ok(())
            }
        }
    }

    fn add_terms(&self, traced: &Traced, nodes: &PositionNodes, factor: f64, mut target: Target) -> Result<()> {
        let Traced { graph, terms, .. } = traced;
        if let Some(rest) = terms.phase_space {
            self.add_interpolant(
                phase_space::traced_values(self.grid, nodes, self.field, graph, rest)?,
                factor,
                target.next(),
            );
        }
        for term in &terms.hybrid {
            let maxwellians = Maxwellians::of_term(nodes, graph, term, self.interpolation.theta_floor())?;
            Product::of_maxwellians(self.grid, &maxwellians)?.add_to(factor, target.next());
        }
        SeparableSum::project(graph, &terms.separable, self.grid.space(), self.time)?.add_to(self.grid, factor, target);
        Ok(())
    }

    fn add_interpolant(&self, mut values: Buffer, factor: f64, target: Target) {
        phase_space::values_to_coefficients(self.grid, &mut values);
        target.add(factor, &values);
    }

    fn nodal_values(&self, formula: &Formula, nodes: &PositionNodes) -> Result<Buffer> {
        match formula {
            Formula::Traced(traced) => {
                phase_space::traced_values(self.grid, nodes, self.field, &traced.graph, traced.root)
            }
            Formula::Interpreted(function) => phase_space::interpreted_values(self.grid, nodes, self.field, function),
        }
    }

    /// The largest |surplus| of each element: in position only if the formula is hybrid, else in phase space.
    pub fn surplus_peaks(&self, formula: &Formula, nodes: &PositionNodes) -> Result<Vec<f64>> {
        let _timer = timings::enter(Phase::Formulas);
        self.interpolation.accept(formula)?;
        let surpluses = match formula {
            Formula::Traced(traced)
                if formula.kind() == Kind::Hybrid && self.interpolation != Interpolation::PhaseSpace =>
            {
                if let ([term], []) = (&traced.terms.hybrid[..], &traced.terms.separable[..]) {
                    let maxwellians =
                        Maxwellians::of_term(nodes, &traced.graph, term, self.interpolation.theta_floor())?;
                    return Ok(Product::of_maxwellians(self.grid, &maxwellians)?.surplus_peaks());
                }
                let mut data = Buffer::stale(self.grid.dofs())?;
                self.add_terms(traced, nodes, 1.0, Target::overwrite(&mut data))?;
                transform(
                    self.grid,
                    &self.grid.space().position_dimensions(),
                    &[Sweep::CoefficientsToSurpluses],
                    &mut data,
                );
                data
            }
            _ => {
                let mut data = self.nodal_values(formula, nodes)?;
                phase_space::values_to_surpluses(self.grid, &mut data);
                data
            }
        };
        let (block, mut peaks) = (self.grid.space().block(), vec![0.0; self.grid.len()]);
        parallel::for_each(
            peaks.chunks_mut(64).zip(surpluses.chunks(64 * block)),
            surpluses.len(),
            |(peaks, blocks)| {
                for (peak, block) in peaks.iter_mut().zip(blocks.chunks_exact(block)) {
                    // The bits of non-negative numbers sort as the numbers do, and integers vectorise.
                    *peak = f64::from_bits(block.iter().map(|surplus| surplus.abs().to_bits()).fold(0, u64::max));
                }
            },
        );
        Ok(peaks)
    }
}
