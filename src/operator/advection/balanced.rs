//! Computes balanced fluxes: the data on a face are projected onto its grid, and then multiplied by the incoming speed.
//!
//! The transport within a patch multiplies the projection of f by the speed. So where f equals the data, the two cancel
//! to rounding. A Maxwellian is projected as the collisions project it, which makes it steady under those too.

use std::sync::Arc;

use anyhow::{Result, ensure};

use super::face::Face;
use super::face_values::FaceValues;
use super::incoming::{EnteringValues, Incoming};
use super::maxwellian_flux::WallParameters;
use crate::field::{Field, OuterProduct, Profile, Target, VelocityFactor, WeightedDimension};
use crate::grid::{Element, Grid, volume};
use crate::interpolation::{DerivativeWeights, Maxwellians, NodalProducts, values_at_nodes};
use crate::runtime::buffer::Buffer;

/// The flux of data that are the same all over a face. It serves every grid with the same velocity elements.
pub(super) struct UniformFlux {
    /// The elements that have level 0 in all positions, which are the roots of the position slabs.
    elements: Vec<Element>,
    /// A block over the velocities for each of them.
    blocks: Arc<[f64]>,
}

fn velocity_elements(grid: &Grid) -> impl Iterator<Item = Element> {
    grid.position_slabs().map(|slab| grid.elements()[slab.start])
}

/// Returns the grid of those elements that have level 0 in all positions.
pub(super) fn without_position_levels(grid: &Grid) -> Result<Arc<Grid>> {
    Grid::from_elements(grid.space().clone(), velocity_elements(grid).collect())
}

impl UniformFlux {
    /// Returns the flux of the data that `project` puts on the grid of a face.
    pub fn new(grid: &Grid, face: Face, project: impl FnOnce(&Arc<Grid>) -> Result<Field>) -> Result<Self> {
        let space = grid.space();
        let coarse = without_position_levels(grid)?;
        let mut entering = Buffer::zeros(coarse.dofs())?;
        FaceValues::entering(&project(&face.grid(&coarse)?)?, &coarse, face)?.add_entering(
            &coarse,
            face,
            1.0,
            &mut entering,
        );

        // The integral of δ(x − a)·flux over the patch is the flux times the area of the face.
        let scale = space.axes()[face.dimension].length() / volume(space.positions()).sqrt();
        let constant_modes =
            entering.chunks(space.block_size()).flat_map(|block| &block[..space.velocity_block_size()]);
        Ok(Self { elements: coarse.elements().to_vec(), blocks: constant_modes.map(|value| scale * value).collect() })
    }

    /// Returns the flux of a wall's Maxwellian, scaled to carry a mass flux of 1. The parameters must be uniform.
    pub fn of_wall(grid: &Grid, face: Face, parameters: &WallParameters) -> Result<Self> {
        let flux = Self::new(grid, face, |face_grid| {
            let nodes = face_grid.space().position_block_size();
            let uniform = |values: &Vec<f64>| vec![values[0]; nodes];
            let velocity = parameters.velocity.iter().map(uniform).collect();
            interpolant(&maxwellians(face_grid, &WallParameters { theta: uniform(&parameters.theta), velocity })?, None)
        })?;
        let mass = flux.blocks[0] * volume(grid.space().velocities()).sqrt();
        check_masses(&[mass])?;
        Ok(Self { blocks: flux.blocks.iter().map(|value| value / mass).collect(), ..flux })
    }

    pub fn suits(&self, grid: &Grid) -> bool {
        velocity_elements(grid).eq(self.elements.iter().copied())
    }

    /// Returns the flux times a function that has the coefficients `position` on the position grid.
    pub fn times(&self, position: Vec<f64>) -> OuterProduct {
        OuterProduct::Separate { position, velocities: VelocityFactor::Blocks(self.blocks.clone()) }
    }
}

/// The Maxwellians of a wall that varies along its face.
pub(super) struct VaryingEmission {
    /// The Maxwellian of density 1 at each node of the face.
    pub maxwellians: NodalProducts,
    /// The mass flux that each of those carries in.
    masses: Vec<f64>,
    /// A weight for each velocity. The contraction of face values with all of them is the incoming mass flux.
    incoming_weights: Vec<Profile>,
    /// The block of velocity level 0 of the mean Maxwellian, scaled to carry a mass flux of 1.
    correction: Vec<f64>,
}

impl VaryingEmission {
    pub fn new(face_grid: &Arc<Grid>, parameters: &WallParameters, incoming_weights: Vec<Profile>) -> Result<Self> {
        let space = face_grid.space();
        let maxwellians = maxwellians(face_grid, parameters)?;
        let unscaled = interpolant(&maxwellians, None)?;
        let weights = WeightedDimension::velocities(space, &incoming_weights);
        let masses =
            values_at_nodes(face_grid, vec![unscaled.contracted(&weights)?.coefficients().to_vec()]).swap_remove(0);

        let root = unscaled.on_grid(&Grid::from_elements(space.clone(), vec![Element::ROOT])?)?;
        let mass_of_root = root.contracted(&weights)?.coefficients()[0];
        check_masses(&masses)?;
        check_masses(&[mass_of_root])?;
        let correction =
            root.coefficients()[..space.velocity_block_size()].iter().map(|value| value / mass_of_root).collect();
        Ok(Self { maxwellians, masses, incoming_weights, correction })
    }

    /// Adds factor · the flux that carries `mass_flux`, which is a field over the positions of the face, into a grid.
    pub fn emit(&self, grid: &Grid, face: Face, mass_flux: &Field, factor: f64, incoming: &mut Incoming) -> Result<()> {
        let face_grid = self.maxwellians.grid();
        let mut densities = values_at_nodes(face_grid, vec![mass_flux.coefficients().to_vec()]).swap_remove(0);
        for (density, mass) in densities.iter_mut().zip(&self.masses) {
            *density /= mass;
        }
        let emitted = interpolant(&self.maxwellians, Some(&densities))?;

        // On a sparse grid, the finest position elements lack some of the velocity elements that carry mass across the
        // face. What is missing there is made up, so that exactly as much mass enters as has left.
        let carried = emitted.contracted(&WeightedDimension::velocities(face_grid.space(), &self.incoming_weights))?;
        let emitted = emitted.updated(1.0, |target| {
            let shortfalls = mass_flux.coefficients().iter().zip(carried.coefficients()).map(|(due, got)| due - got);
            for (block, shortfall) in target.store_base().chunks_exact_mut(self.correction.len()).zip(shortfalls) {
                for (value, correction) in block.iter_mut().zip(&self.correction) {
                    *value += shortfall * correction;
                }
            }
            Ok(())
        })?;
        incoming.entering.push(EnteringValues {
            face,
            factor,
            values: Arc::new(FaceValues::entering(&emitted, grid, face)?),
        });
        Ok(())
    }
}

/// Tabulates the Maxwellians of density 1 that have these parameters at the nodes of a face.
fn maxwellians(face_grid: &Arc<Grid>, WallParameters { theta, velocity }: &WallParameters) -> Result<NodalProducts> {
    let weights = vec![DerivativeWeights { orders: [0; 3], values: vec![1.0; theta.len()] }];
    let maxwellians = Maxwellians { weights, velocity: velocity.clone(), theta: theta.clone(), theta_floor: 0.0 };
    NodalProducts::of_maxwellians(face_grid, &maxwellians)
}

fn interpolant(products: &NodalProducts, scales: Option<&[f64]>) -> Result<Field> {
    let mut coefficients = Buffer::with_arbitrary_contents(products.grid().dofs())?;
    products.add_scaled_to(1.0, scales, Target::overwrite(&mut coefficients));
    Ok(Field::new(products.grid().clone(), coefficients))
}

fn check_masses(masses: &[f64]) -> Result<()> {
    ensure!(
        masses.iter().all(|&mass| mass.is_normal() && mass > 0.0),
        "a balanced wall cannot emit its Maxwellian: the velocity grid is too coarse for it, or its box too small"
    );
    Ok(())
}
