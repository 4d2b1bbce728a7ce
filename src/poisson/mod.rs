//! Solves the periodic Poisson problem for the electric field of a density ρ on any grid and any patches:
//!
//! ```text
//! ∇·E = ρ − mean(ρ),    E = −∇φ.
//! ```
//!
//! Fast transforms solve it on a full mesh. The combination technique writes a sparse or adapted grid as a signed sum
//! of such meshes, and E is the same sum of their solutions. Every rank gathers all of ρ, solves the whole problem,
//! and keeps E on its own patches.

mod axis_transform;
mod combination;
mod complex_modes;
mod full_mesh;
mod waves;

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use anyhow::Result;

use crate::field::Field;
use crate::grid::element::level;
use crate::grid::{Element, Space};
use crate::patches::{Cutting, PatchedField};
use crate::runtime::buffer::Buffer;
use crate::runtime::lock::locked;
use crate::runtime::parallel;
use axis_transform::{AxisElement, AxisTransform, level_offsets};
use combination::{MeshLevels, WeightedMesh};
use full_mesh::{DensityBlock, FullMesh};

/// The work of a solve for each coefficient of the density, in the units of `parallel`.
const WORK_PER_COEFFICIENT: usize = 50;

/// A solver for the electric field. It keeps its transforms for as long as the space and the patches stay the same.
#[derive(Default)]
pub struct Poisson {
    transforms: Mutex<Option<TransformCache>>,
}

impl Poisson {
    /// Returns the components of E, on the grid of the density, which must be a field over the positions.
    pub fn field(&self, density: &PatchedField) -> Result<Vec<PatchedField>> {
        let space = density.space();
        let cutting = density.cutting();
        let gathered = GatheredDensity::new(density)?;
        let meshes = combination::meshes(gathered.levels_in_use(cutting));

        let mut cache = locked(&self.transforms);
        cache.take_if(|cache| cache.cutting != *cutting || cache.space != *space);
        let transforms = cache.get_or_insert_with(|| TransformCache::new(space, cutting));
        for mesh in &meshes {
            transforms.prepare(mesh.levels, density)?;
        }

        // The meshes are solved in parallel. Their shares are then added in order, which makes the sum reproducible.
        let mut shares: Vec<_> = meshes.iter().map(|_| Ok(MeshShare::default())).collect();
        let work = WORK_PER_COEFFICIENT * gathered.elements.len() * space.block_size();
        parallel::for_each(shares.iter_mut().zip(&meshes), work, |(share, mesh)| {
            *share = gathered.solve_on(mesh, transforms);
        });
        let shares = density.communicator().agree(shares.into_iter().collect::<Result<Vec<_>>>())?;

        let mut components = Vec::new();
        for component in 0..space.dx() {
            let sums = gathered.sum_of_shares(&shares, component);
            components.push(density.mapped(|patch, part| {
                let coefficients = Buffer::copy_of(&sums[patch - gathered.own_patches.start])?;
                Ok(Field::new(part.grid().clone(), coefficients))
            })?);
        }
        Ok(components)
    }
}

/// The transforms that have been needed so far for one space and one cutting.
struct TransformCache {
    space: Space,
    cutting: Arc<Cutting>,
    /// For each position, the transform of each level.
    by_dimension: Vec<HashMap<usize, AxisTransform>>,
}

impl TransformCache {
    fn new(space: &Space, cutting: &Arc<Cutting>) -> Self {
        let by_dimension = cutting.edges().iter().map(|_| HashMap::new()).collect();
        Self { space: space.clone(), cutting: cutting.clone(), by_dimension }
    }

    /// Builds those transforms of a mesh that are missing. It fails on all ranks of `density` if it fails on one.
    fn prepare(&mut self, levels: MeshLevels, density: &PatchedField) -> Result<()> {
        for ((transforms, edges), level) in self.by_dimension.iter_mut().zip(self.cutting.edges()).zip(levels) {
            if let Entry::Vacant(slot) = transforms.entry(level) {
                slot.insert(density.communicator().agree(AxisTransform::new(self.space.basis(), edges, level))?);
            }
        }
        Ok(())
    }

    /// Returns the mesh of these levels, which must have been prepared.
    fn mesh(&self, levels: MeshLevels) -> Result<FullMesh<'_>> {
        let transforms = (0..self.space.dx()).map(|dimension| &self.by_dimension[dimension][&levels[dimension]]);
        FullMesh::new(transforms.collect())
    }
}

/// The density on all patches, those of the other ranks included.
struct GatheredDensity<'a> {
    space: &'a Space,
    /// The patches of this rank.
    own_patches: Range<usize>,
    /// The elements of all patches, one patch after another.
    elements: Vec<PatchElement>,
    /// The coefficients of each patch.
    coefficients: Vec<Vec<f64>>,
}

/// An element of the grid of one patch.
struct PatchElement {
    patch: usize,
    /// The index of the element in that grid.
    index: usize,
    /// The element's interval and number in each position.
    along_axes: [AxisElement; 3],
}

/// One mesh's share of E on the patches of this rank, which is its solution times its weight.
#[derive(Default)]
struct MeshShare<'a> {
    /// The elements of those patches that the mesh holds.
    elements: Vec<&'a PatchElement>,
    /// For each component of E, the block of each of those elements.
    components: Vec<Vec<f64>>,
}

impl<'a> GatheredDensity<'a> {
    fn new(density: &'a PatchedField) -> Result<Self> {
        let space = density.space();
        let parts: Vec<(Vec<Element>, Vec<f64>)> =
            density.gathered(|_, part| Ok((part.grid().elements().to_vec(), part.coefficients().to_vec())))?;

        let mut elements = Vec::new();
        let mut coefficients = Vec::new();
        for (patch, (patch_elements, patch_coefficients)) in parts.into_iter().enumerate() {
            let cell = density.cutting().cell(patch);
            for (index, element) in patch_elements.iter().enumerate() {
                let mut along_axes = cell.map(|interval| AxisElement { interval, number: 0 });
                for (along_axis, axis) in along_axes.iter_mut().zip(space.axes()) {
                    along_axis.number = element.number(axis.coordinate);
                }
                elements.push(PatchElement { patch, index, along_axes });
            }
            coefficients.push(patch_coefficients);
        }
        Ok(Self { space, own_patches: density.layout().own_patches(), elements, coefficients })
    }

    /// Returns, for each element, the levels of a mesh that resolves it.
    fn levels_in_use(&self, cutting: &Cutting) -> impl Iterator<Item = MeshLevels> {
        let offsets: Vec<_> = cutting.edges().iter().map(|edges| level_offsets(edges)).collect();
        self.elements.iter().map(move |element| {
            let mut levels = MeshLevels::default();
            for dimension in 0..self.space.dx() {
                let AxisElement { interval, number } = element.along_axes[dimension];
                levels[dimension] = offsets[dimension][interval] + level(number);
            }
            levels
        })
    }

    /// Returns the range of an element's block among the coefficients of its patch.
    fn block_of(&self, element: &PatchElement) -> Range<usize> {
        let size = self.space.block_size();
        element.index * size..(element.index + 1) * size
    }

    /// Solves for the field of the part of the density that one mesh holds.
    fn solve_on(&self, term: &WeightedMesh, transforms: &TransformCache) -> Result<MeshShare<'_>> {
        let mesh = transforms.mesh(term.levels)?;
        let mut share = MeshShare::default();
        let mut blocks = Vec::new();
        let mut own_starts = Vec::new();
        for element in &self.elements {
            let Some(start) = mesh.start_of(&element.along_axes) else { continue };
            blocks
                .push(DensityBlock { start, coefficients: &self.coefficients[element.patch][self.block_of(element)] });
            if self.own_patches.contains(&element.patch) {
                share.elements.push(element);
                own_starts.push(start);
            }
        }

        mesh.solve(blocks.into_iter(), |coefficient_at| {
            let mut values = Vec::with_capacity(own_starts.len() * mesh.offsets.len());
            for start in &own_starts {
                values.extend(mesh.offsets.iter().map(|offset| term.weight * coefficient_at(start + offset)));
            }
            share.components.push(values);
        });
        Ok(share)
    }

    /// Returns the coefficients of one component of E on each patch of this rank.
    fn sum_of_shares(&self, shares: &[MeshShare], component: usize) -> Vec<Vec<f64>> {
        let zeros = |patch: usize| vec![0.0; self.coefficients[patch].len()];
        let mut sums: Vec<_> = self.own_patches.clone().map(zeros).collect();
        for share in shares {
            let blocks = share.components[component].chunks_exact(self.space.block_size());
            for (element, block) in share.elements.iter().zip(blocks) {
                let patch_sums = &mut sums[element.patch - self.own_patches.start];
                for (sum, value) in patch_sums[self.block_of(element)].iter_mut().zip(block) {
                    *sum += value;
                }
            }
        }
        sums
    }
}
