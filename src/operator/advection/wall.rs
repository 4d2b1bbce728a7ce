//! Walls: what leaves through a face comes back mirrored, or as a Maxwellian with the same mass flux.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::{Result, bail, ensure};

use super::boundary::Face;
use super::face_flux::{emission_profiles, incoming_flux};
use super::mirror::Mirror;
use super::speed::direction_of;
use crate::field::{Field, OuterProduct, Profile, Target};
use crate::formula::{Deferred, Formula, Variable};
use crate::grid::{Coordinate, Grid, Space};
use crate::interpolation::{Maxwellians, PositionNodes, project_univariate, values_at_nodes};
use crate::runtime::buffer::Buffer;

#[derive(Clone)]
pub enum WallVelocity {
    Components(Vec<Rc<dyn Deferred>>),
    /// Enough components for any number of velocities.
    AnyLength([Rc<dyn Deferred>; 3]),
}

/// The Maxwellian that a wall emits. Its parameters are formulas of time and position.
#[derive(Clone)]
pub struct Emission {
    pub theta: Rc<dyn Deferred>,
    pub velocity: Option<WallVelocity>,
    /// The share of the particles that are emitted; the rest are mirrored.
    pub accommodation: f64,
}

impl Emission {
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
    /// θ, then each component of u.
    parameters: Vec<Rc<Formula>>,
    /// The weights of each velocity that give the outgoing mass flux.
    outgoing: Vec<Profile>,
    /// The last parameters that were the same all over the wall, and their flux.
    uniform: RefCell<(Vec<f64>, Vec<Profile>)>,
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

    /// Adds factor · the flux that enters. What a uniform wall emits is returned instead, so that all walls can share one pass.
    pub fn add_to(&self, f: &Field, factor: f64, data: &mut [f64]) -> Result<Option<OuterProduct>> {
        if let Some(mirror) = &self.mirror {
            let trace = f.contracted(&self.edge())?;
            let flux = trace.derived(|flux| {
                mirror.add_reflection(&trace, 1.0 - self.accommodation, Target::overwrite(flux).settle())
            })?;
            flux.add_expansion(f.grid(), &self.edge(), factor, data);
        }
        self.emitter.as_ref().map_or(Ok(None), |emitter| emitter.emit(f, self, factor * self.accommodation, data))
    }

    fn edge(&self) -> [(usize, &Profile); 1] {
        [(self.face.dimension, &self.edge)]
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
        let components = match &emission.velocity {
            Some(WallVelocity::Components(given)) if given.len() != dv => {
                bail!("the wall's `u` must have {dv} components, not {}", given.len())
            }
            Some(WallVelocity::Components(given)) => given,
            Some(WallVelocity::AnyLength(given)) => &given[..dv],
            None => &[],
        };
        let mut parameters = [&emission.theta]
            .into_iter()
            .chain(components)
            .map(|formula| formula.formula(space))
            .collect::<Result<Vec<_>>>()?;
        for on in parameters.iter().filter_map(|formula| formula.dependencies()) {
            ensure!(
                on.is_positional() && !on.on_fluid(),
                "a wall's `theta` and `u` may depend only on the time and the position"
            );
        }
        parameters.resize(1 + dv, Rc::new(Formula::build(dv, |graph| graph.constant(0.0))));
        let mut outgoing: Vec<_> = space.velocities().iter().map(|axis| Profile::constant(axis, 1.0)).collect();
        outgoing[face.dimension] =
            project_univariate(normal, |points| Ok(points.iter().map(|v| (-face.inward() * v).max(0.0)).collect()))?
                // Away from its kink the speed is a polynomial, which wavelets do not see.
                .pruned(|number| direction_of(&normal.support(number)).is_none());
        Ok(Self { parameters, outgoing, uniform: RefCell::default() })
    }

    /// θ and the components of u at the position nodes of the face.
    fn parameters_on(&self, f: &Field, face: Face, grid: &Grid) -> Result<Vec<Vec<f64>>> {
        let (axis, mut samples) = (&f.space().axes()[face.dimension], PositionNodes::new(grid, f.time).samples);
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

    fn emit(&self, f: &Field, wall: &Wall, factor: f64, data: &mut [f64]) -> Result<Option<OuterProduct>> {
        let (face, space) = (wall.face, f.space());
        let outgoing =
            f.contracted(&(space.dx()..).zip(&self.outgoing).collect::<Vec<_>>())?.contracted(&wall.edge())?;
        let mut columns = self.parameters_on(f, face, outgoing.grid())?;
        if columns.iter().all(|column| column.iter().all(|&value| value == column[0])) {
            let (parameters, mut uniform) =
                (columns.iter().map(|column| column[0]).collect::<Vec<_>>(), self.uniform.borrow_mut());
            if uniform.0 != parameters {
                let profiles = emission_profiles(space, face, &parameters[1..], parameters[0])?;
                *uniform = (parameters, profiles);
            }
            let grid = f.grid().position_grid()?;
            let mut position = vec![0.0; grid.dofs()];
            outgoing.add_expansion(&grid, &wall.edge(), factor, &mut position);
            return Ok(Some(OuterProduct { position, velocities: uniform.1.clone() }));
        }
        // Each node emits its own outgoing flux, so the interpolant of the emitted mass is that flux.
        let grid = f.grid().section(|coordinate| coordinate != Coordinate::position(face.dimension))?;
        let mass = values_at_nodes(&grid, vec![outgoing.coefficients().to_vec()]).swap_remove(0);
        let maxwellians =
            Maxwellians { mass, velocity: columns.split_off(1), theta: columns.swap_remove(0), theta_floor: 0.0 };
        let mut flux = Buffer::stale(grid.dofs())?;
        incoming_flux(&grid, face, &maxwellians, true)?.add_to(1.0, Target::overwrite(&mut flux));
        Field::new(grid, flux).add_expansion(f.grid(), &wall.edge(), factor, data);
        Ok(None)
    }
}
