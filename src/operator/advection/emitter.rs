//! Computes the flux that a diffuse wall emits.
//!
//! Let s(v) be the speed at which particles enter through the face, which is 0 for those that leave, and let M be the
//! wall's Maxwellian. At each position on the face, the emitted flux is
//!
//! ```text
//! j · s·M / ∫ s·M dv,    where j = ∫ s(−v)·f dv is the outgoing mass flux.
//! ```
//!
//! Both integrals are over the velocity box. The quotient is called the *unit flux*. It does not depend on f, so it is
//! kept for as long as the wall's temperature and velocity stay the same. In the balanced form, M is first projected
//! onto the grid of the face.

use std::sync::Arc;

use anyhow::{Result, bail, ensure};

use super::balanced::{UniformFlux, VaryingEmission};
use super::emission::Emission;
use super::face::Face;
use super::incoming::{FluxForm, Incoming};
use super::maxwellian_flux::{MaxwellianFlux, NodalFlux, WallParameters};
use super::speed::direction_of;
use crate::field::{Field, OuterProduct, Profile, Target, VelocityFactor, WeightedDimension};
use crate::formula::{Factor, Formula, Graph, NodeId, Site, Variable};
use crate::grid::{Grid, Space};
use crate::interpolation::{PositionNodes, Projections, TAIL_CHECK_INTERVAL, TooCold, values_at_nodes};
use crate::runtime::buffer::Buffer;

/// The diffuse part of a wall on one face of a patch.
pub(super) struct Emitter {
    face: Face,
    form: FluxForm,
    /// The place to which warnings go, if any are given.
    pub site: Option<Arc<dyn Site>>,
    theta: Arc<Formula>,
    /// The formula of each component of the wall's velocity u.
    velocity: Vec<Arc<Formula>>,
    /// A weight for each velocity. The contraction of f with all of them is the outgoing mass flux.
    outgoing_weights: Vec<Profile>,
    /// The same for the incoming mass flux. It is empty until a balanced wall that varies needs it.
    incoming_weights: Vec<Profile>,
    /// The values of θ and u at the last use.
    last_sample: Option<WallSample>,
    /// The unit flux for the values of `last_sample`.
    unit_flux: Option<UnitFlux>,
    /// How often the unit flux has been built.
    build_count: u64,
}

/// The values of θ and u at the nodes of a position grid of the face.
struct WallSample {
    positions: Arc<Grid>,
    parameters: WallParameters,
}

/// The flux of the wall's Maxwellian, scaled to carry a mass flux of 1.
enum UnitFlux {
    /// The wall is the same everywhere, and the flux is the product of these profiles, one for each velocity.
    Uniform(Vec<Profile>),
    /// The flux differs from node to node, and has yet to be divided by its integral at each.
    Varying(NodalFlux),
    /// These are the same two cases in the balanced form.
    BalancedUniform(UniformFlux),
    BalancedVarying(VaryingEmission),
}

impl UnitFlux {
    /// Returns whether the flux can be emitted into a patch with this grid.
    fn suits(&self, grid: &Grid, face: Face) -> Result<bool> {
        Ok(match self {
            Self::Uniform(_) => true,
            Self::Varying(flux) => *flux.products.grid() == face.grid(grid)?,
            Self::BalancedUniform(flux) => flux.suits(grid),
            Self::BalancedVarying(emission) => *emission.maxwellians.grid() == face.grid(grid)?,
        })
    }
}

impl Emitter {
    /// Builds the formulas of an emission for a space, and fails if they do not suit it.
    pub fn new(space: &Space, face: Face, emission: &Emission, form: FluxForm) -> Result<Self> {
        let dv = space.dv();
        let normal = &space.velocities()[face.dimension];
        ensure!(
            normal.lo < 0.0 && 0.0 < normal.hi,
            "a wall needs both signs of {} in the velocity box",
            normal.coordinate.name()
        );
        let components = emission.velocity_components(dv);
        let given = components.len();
        ensure!(emission.velocity.is_none() || given == dv, "the wall's `u` must have {dv} components, not {given}");

        let theta = emission.theta.formula(space)?;
        let mut velocity = components.iter().map(|component| component.formula(space)).collect::<Result<Vec<_>>>()?;
        for formula in std::iter::once(&theta).chain(&velocity) {
            if let Some(dependencies) = formula.dependencies() {
                ensure!(
                    dependencies.is_positional() && !dependencies.on_fluid(),
                    "a wall's `theta` and `u` may depend only on the time and the position"
                );
            }
        }
        // A wall at rest has no components so far.
        velocity.resize(dv, Arc::new(Formula::build(dv, |graph| graph.constant(0.0))));

        Ok(Self {
            face,
            form,
            site: Some(emission.site.clone()),
            theta,
            velocity,
            outgoing_weights: mass_flux_weights(space, face.opposite())?,
            incoming_weights: Vec::new(),
            last_sample: None,
            unit_flux: None,
            build_count: 0,
        })
    }

    /// Collects factor · the emitted flux. `basis_on_face` must be [`Face::basis_values`].
    pub fn emit(
        &mut self,
        f: &Field,
        time: f64,
        basis_on_face: &Profile,
        factor: f64,
        incoming: &mut Incoming,
    ) -> Result<()> {
        let over_velocities = WeightedDimension::velocities(f.space(), &self.outgoing_weights);
        let on_face = self.face.weights(basis_on_face);
        let mass_flux = f.contracted(&over_velocities)?.contracted(&on_face)?;

        let unit_flux = self.take_unit_flux(f, time, mass_flux.grid())?;
        let sheet = || -> Result<Vec<f64>> {
            let position_grid = f.grid().position_grid()?;
            let mut position = vec![0.0; position_grid.dofs()];
            mass_flux.add_expansion(&position_grid, &on_face, factor, &mut position);
            Ok(position)
        };
        let product = match self.unit_flux.insert(unit_flux) {
            UnitFlux::Uniform(profiles) => {
                OuterProduct::Separate { position: sheet()?, velocities: VelocityFactor::Profiles(profiles.clone()) }
            }
            UnitFlux::BalancedUniform(flux) => flux.times(sheet()?),
            UnitFlux::BalancedVarying(emission) => {
                return emission.emit(f.grid(), self.face, &mass_flux, factor, incoming);
            }
            UnitFlux::Varying(NodalFlux { products, masses }) => {
                // Each node emits its own outgoing mass flux, so the interpolant of the emitted mass is that flux.
                let face_grid = products.grid();
                let mut scales = values_at_nodes(face_grid, vec![mass_flux.coefficients().to_vec()]).swap_remove(0);
                for (scale, mass) in scales.iter_mut().zip(masses) {
                    *scale /= *mass;
                }

                let mut flux = Buffer::with_arbitrary_contents(face_grid.dofs())?;
                products.add_scaled_to(factor, Some(&scales), Target::overwrite(&mut flux));
                self.face.term_of_flux(basis_on_face, Field::new(face_grid.clone(), flux))
            }
        };
        incoming.products.push(product);
        Ok(())
    }

    /// Takes the unit flux out of the emitter, or builds it anew if the parameters or the face's grid have changed.
    ///
    /// `positions` is the position grid of the face.
    fn take_unit_flux(&mut self, f: &Field, time: f64, positions: &Arc<Grid>) -> Result<UnitFlux> {
        let is_steady = std::iter::once(&self.theta).chain(&self.velocity).all(|formula| formula.reads().is_steady());
        let mut kept_flux = self.unit_flux.take();
        let parameters = match self.last_sample.take() {
            Some(last) if is_steady && last.positions == *positions => last.parameters,
            last => {
                let parameters = self.parameters_at_nodes(f.space(), time, positions)?;
                if !last.is_some_and(|last| last.parameters.agree_with(&parameters)) {
                    kept_flux = None;
                }
                parameters
            }
        };

        let flux = match kept_flux {
            Some(flux) if flux.suits(f.grid(), self.face)? => flux,
            _ => self.build_unit_flux(f.grid(), &parameters)?,
        };
        self.last_sample = Some(WallSample { positions: positions.clone(), parameters });
        Ok(flux)
    }

    /// Evaluates θ and u at the nodes of the face's position grid. Fails unless θ is positive and u is tangential.
    fn parameters_at_nodes(&self, space: &Space, time: f64, positions: &Grid) -> Result<WallParameters> {
        let axis = &space.axes()[self.face.dimension];
        let mut samples = PositionNodes::new(positions, time).samples;
        samples.set(Variable::Coordinate(axis.coordinate), vec![self.face.position(axis); samples.len()]);

        let theta = samples.values_of(&self.theta)?;
        let velocity = self.velocity.iter().map(|formula| samples.values_of(formula)).collect::<Result<Vec<_>>>()?;

        if let Some(node) = theta.iter().position(|&theta| theta <= 0.0) {
            bail!("the wall's temperature `theta` must be positive, but is {} at {}", theta[node], samples.point(node));
        }
        let normal_velocity = &velocity[self.face.dimension];
        if let Some(node) = normal_velocity.iter().position(|&normal| normal != 0.0) {
            bail!(
                "a wall's velocity must be tangential, but `u` has the normal part {} at {}",
                normal_velocity[node],
                samples.point(node)
            );
        }
        Ok(WallParameters { theta, velocity })
    }

    /// Builds the unit flux for the grid of a patch. Now and then it warns if the velocity grid cannot hold it.
    fn build_unit_flux(&mut self, grid: &Grid, parameters: &WallParameters) -> Result<UnitFlux> {
        let velocities = grid.space().velocities();
        let maxwellian_flux = || MaxwellianFlux::new(self.face, parameters);
        let flux = match (self.form, parameters.are_uniform()) {
            (FluxForm::Plain, true) => UnitFlux::Uniform(maxwellian_flux().unit_profiles(velocities)?),
            (FluxForm::Plain, false) => UnitFlux::Varying(maxwellian_flux().at_nodes(&self.face.grid(grid)?)?),
            (FluxForm::Balanced, true) => UnitFlux::BalancedUniform(UniformFlux::of_wall(grid, self.face, parameters)?),
            (FluxForm::Balanced, false) => {
                if self.incoming_weights.is_empty() {
                    self.incoming_weights = mass_flux_weights(grid.space(), self.face)?;
                }
                let weights = self.incoming_weights.clone();
                UnitFlux::BalancedVarying(VaryingEmission::new(&self.face.grid(grid)?, parameters, weights)?)
            }
        };

        if self.build_count.is_multiple_of(TAIL_CHECK_INTERVAL)
            && let Some(site) = &self.site
        {
            if let Some(tails) = maxwellian_flux().tails(velocities) {
                site.warn(self.face.warning_about(tails, true));
            }
            let coldest = parameters.theta.iter().copied().fold(f64::INFINITY, f64::min);
            if let Some(too_cold) = TooCold::of_wall(grid.space(), coldest) {
                site.warn(too_cold.warning("wall"));
            }
        }
        self.build_count += 1;
        Ok(flux)
    }
}

/// Returns a weight for each velocity: the speed of entering through a face for the normal one, and 1 for the others.
fn mass_flux_weights(space: &Space, face: Face) -> Result<Vec<Profile>> {
    let normal = &space.velocities()[face.dimension];
    let mut graph = Graph::new(space.dv());
    let speed = Factor::plain(face.incoming_speed().times(&mut graph, NodeId::ONE));

    // Away from its kink at v = 0 the speed is a polynomial, to which the wavelets are orthogonal.
    let has_kink = |number| direction_of(&normal.support(number)).is_none();
    let mut weights: Vec<_> = space.velocities().iter().map(|axis| Profile::constant(axis, 1.0)).collect();
    weights[face.dimension] = Projections::default().get(&graph, speed, normal, 0.0)?.profile().pruned(has_kink);
    Ok(weights)
}
