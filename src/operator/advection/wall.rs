//! Walls: what leaves through a face comes back mirrored, or as a Maxwellian with the same mass flux.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::emitted::{EmittedFlux, is_uniform};
use super::face::Face;
use super::mirror::Mirror;
use super::speed::direction_of;
use crate::field::{Field, OuterProduct, Profile, Target};
use crate::formula::{Deferred, Factor, Formula, Graph, IncomingSpeed, NodeId, Site, Variable, VectorFormula};
use crate::grid::{Grid, Space};
use crate::interpolation::{NodalProducts, PositionNodes, Projections, TAIL_CHECK_INTERVAL, values_at_nodes};
use crate::runtime::buffer::Buffer;

/// The Maxwellian that a wall emits. Its parameters are formulas of time and position.
#[derive(Clone)]
pub struct Emission {
    pub theta: Arc<dyn Deferred>,
    pub velocity: Option<VectorFormula>,
    /// The share of the particles that are emitted; the rest are mirrored.
    pub accommodation: f64,
    pub site: Arc<dyn Site>,
}

impl Emission {
    fn components(&self, dv: usize) -> &[Arc<dyn Deferred>] {
        self.velocity.as_ref().map_or(&[], |velocity| velocity.components(dv))
    }

    /// θ, and the components of u if they are given.
    pub(super) fn formulas(&self, dv: usize) -> impl Iterator<Item = &Arc<dyn Deferred>> {
        [&self.theta].into_iter().chain(self.components(dv))
    }

    pub fn checked(self) -> Result<Self> {
        let (theta, share) = (self.theta.constant().unwrap_or(1.0), self.accommodation);
        ensure!((0.0..=1.0).contains(&share), "the accommodation must be from 0 to 1, not {share}");
        ensure!(theta > 0.0 && theta.is_finite(), "the wall's temperature `theta` must be positive, not {theta}");
        Ok(self)
    }
}

/// A wall on one face of one space.
pub struct Wall {
    face: Face,
    edge: Profile,
    accommodation: f64,
    mirror: Option<Mirror>,
    emitter: Option<Emitter>,
}

struct Emitter {
    face: Face,
    site: Arc<dyn Site>,
    /// θ, then each component of u.
    parameters: Vec<Arc<Formula>>,
    /// The weights of each velocity that give the outgoing mass flux.
    outgoing: Vec<Profile>,
    /// The parameters at the position nodes of the face, and its position grid, at the last use.
    values: Option<(Arc<Grid>, Vec<Vec<f64>>)>,
    /// What follows from those values.
    flux: Option<UnitFlux>,
    builds: u64,
}

enum UnitFlux {
    /// The factor of each velocity, for a wall that is the same all over.
    Uniform(Vec<Profile>),
    /// The flux at each node, and the integrals to divide it by.
    Varying(NodalProducts, Vec<f64>),
}

impl Wall {
    pub fn new(space: &Space, face: Face, emission: Option<&Emission>) -> Result<Self> {
        let (axis, accommodation) =
            (&space.axes()[face.dimension], emission.map_or(0.0, |emission| emission.accommodation));
        let mirror =
            (accommodation < 1.0).then(|| Mirror::new(&space.velocities()[face.dimension], face)).transpose()?;
        let emitter = emission.map(|emission| Emitter::new(space, face, emission)).transpose()?;
        Ok(Self { face, edge: Profile::point(axis, face.unit(), axis.cap), accommodation, mirror, emitter })
    }

    /// Factor · the flux that enters: what is mirrored, and what is emitted.
    pub fn fluxes(&mut self, f: &Field, time: f64, factor: f64) -> Result<Vec<OuterProduct>> {
        let mut fluxes = Vec::new();
        if let Some(mirror) = &self.mirror {
            let (trace, share) = (f.contracted(&[(self.face.dimension, &self.edge)])?, 1.0 - self.accommodation);
            let flux = trace
                .derived(|flux| mirror.add_reflection(&trace, factor * share, Target::overwrite(flux).settle()))?;
            fluxes.push(self.face.sheet(&self.edge, flux));
        }
        if let Some(emitter) = &mut self.emitter {
            fluxes.push(emitter.emit(f, time, &self.edge, factor * self.accommodation)?);
        }
        Ok(fluxes)
    }
}

impl Emitter {
    fn new(space: &Space, face: Face, emission: &Emission) -> Result<Self> {
        let (dv, normal) = (space.dv(), &space.velocities()[face.dimension]);
        ensure!(
            normal.lo < 0.0 && 0.0 < normal.hi,
            "a wall needs both signs of {} in the velocity box",
            normal.coordinate.name()
        );
        let given = emission.components(dv).len();
        ensure!(emission.velocity.is_none() || given == dv, "the wall's `u` must have {dv} components, not {given}");
        let mut parameters = emission.formulas(dv).map(|formula| formula.formula(space)).collect::<Result<Vec<_>>>()?;
        for on in parameters.iter().filter_map(|formula| formula.dependencies()) {
            ensure!(
                on.is_positional() && !on.on_fluid(),
                "a wall's `theta` and `u` may depend only on the time and the position"
            );
        }
        parameters.resize(1 + dv, Arc::new(Formula::build(dv, |graph| graph.constant(0.0))));
        let mut outgoing: Vec<_> = space.velocities().iter().map(|axis| Profile::constant(axis, 1.0)).collect();
        let (mut graph, leaving) = (Graph::new(dv), IncomingSpeed { sign: -face.inward(), ..face.incoming_speed() });
        let speed = Factor::plain(leaving.times(&mut graph, NodeId::ONE));
        // Away from its kink the speed is a polynomial, which wavelets do not see.
        let has_kink = |number| direction_of(&normal.support(number)).is_none();
        outgoing[face.dimension] = Projections::default().get(&graph, speed, normal, 0.0)?.profile().pruned(has_kink);
        Ok(Self { face, site: emission.site.clone(), parameters, outgoing, values: None, flux: None, builds: 0 })
    }

    /// θ and the components of u at the position nodes of the face.
    fn parameters_on(&self, f: &Field, time: f64, grid: &Grid) -> Result<Vec<Vec<f64>>> {
        let face = self.face;
        let (axis, mut samples) = (&f.space().axes()[face.dimension], PositionNodes::new(grid, time).samples);
        samples.set(Variable::Coordinate(axis.coordinate), vec![face.position(axis); samples.len()]);
        let columns = self.parameters.iter().map(|formula| samples.values_of(formula)).collect::<Result<Vec<_>>>()?;
        if let Some(node) = columns[0].iter().position(|&theta| theta <= 0.0) {
            bail!(
                "the wall's temperature `theta` must be positive, but is {} at {}",
                columns[0][node],
                samples.point(node)
            );
        }
        if let Some(node) = columns[1 + face.dimension].iter().position(|&normal| normal != 0.0) {
            let normal = columns[1 + face.dimension][node];
            bail!(
                "a wall's velocity must be tangential, but `u` has the normal part {normal} at {}",
                samples.point(node)
            );
        }
        Ok(columns)
    }

    /// The flux for the present parameters, which is built anew only if they or the face's grid have changed.
    fn unit_flux(&mut self, f: &Field, time: f64, positions: &Arc<Grid>) -> Result<UnitFlux> {
        let is_steady = self.parameters.iter().all(|formula| formula.reads().is_steady());
        let (last, kept) = (self.values.take(), self.flux.take());
        let (is_same, values) = match last {
            Some((grid, values)) if is_steady && grid == *positions => (true, values),
            _ => {
                let values = self.parameters_on(f, time, positions)?;
                let agrees = |(old, new): (&Vec<f64>, &Vec<f64>)| {
                    old == new || (old[0] == new[0] && is_uniform(old) && is_uniform(new))
                };
                (last.is_some_and(|(_, old)| old.iter().zip(&values).all(agrees)), values)
            }
        };
        let flux = match kept.filter(|_| is_same) {
            Some(flux @ UnitFlux::Uniform(_)) => flux,
            Some(UnitFlux::Varying(products, masses)) if *products.grid() == self.face.grid(f.grid())? => {
                UnitFlux::Varying(products, masses)
            }
            _ => self.build(f.grid(), &values)?,
        };
        self.values = Some((positions.clone(), values));
        Ok(flux)
    }

    fn build(&mut self, grid: &Grid, values: &[Vec<f64>]) -> Result<UnitFlux> {
        let (emitted, axes) = (EmittedFlux::new(self.face, values), grid.space().velocities());
        let flux = if values.iter().all(|column| is_uniform(column)) {
            UnitFlux::Uniform(emitted.profiles(axes)?)
        } else {
            let (products, masses) = emitted.at_nodes(&self.face.grid(grid)?)?;
            UnitFlux::Varying(products, masses)
        };
        if self.builds.is_multiple_of(TAIL_CHECK_INTERVAL)
            && let Some(tails) = emitted.tails(axes)
        {
            self.site.warn(self.face.warning(tails, true));
        }
        self.builds += 1;
        Ok(flux)
    }

    fn emit(&mut self, f: &Field, time: f64, edge: &Profile, factor: f64) -> Result<OuterProduct> {
        let weights = &[(self.face.dimension, edge)];
        let outgoing =
            f.contracted(&(f.space().dx()..).zip(&self.outgoing).collect::<Vec<_>>())?.contracted(weights)?;
        let flux = self.unit_flux(f, time, outgoing.grid())?;
        match self.flux.insert(flux) {
            UnitFlux::Uniform(profiles) => {
                let grid = f.grid().position_grid()?;
                let mut position = vec![0.0; grid.dofs()];
                outgoing.add_expansion(&grid, weights, factor, &mut position);
                Ok(OuterProduct::Separate { position, velocities: profiles.clone() })
            }
            // Each node emits its own outgoing flux, so the interpolant of the emitted mass is that flux.
            UnitFlux::Varying(products, masses) => {
                let grid = products.grid();
                let mut scales = values_at_nodes(grid, vec![outgoing.coefficients().to_vec()]).swap_remove(0);
                scales.iter_mut().zip(masses).for_each(|(scale, mass)| *scale /= *mass);
                let mut flux = Buffer::stale(grid.dofs())?;
                products.add_scaled_to(factor, Some(&scales), Target::overwrite(&mut flux));
                Ok(self.face.sheet(edge, Field::new(grid.clone(), flux)))
            }
        }
    }
}
