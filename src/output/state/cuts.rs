//! Writes and reads how a saved field is cut into patches, and rebuilds the layout of the patches from that.
//!
//! The *edges* of a position are the two ends of the box and the cuts between them. They divide the box into cells, and
//! each cell outside the solids is a patch. A file may list its patches in any order.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use ndarray::{Array2, Ix1, Ix2};
use serde::{Deserialize, Serialize};

use super::solids;
use crate::grid::{Coordinate, Space};
use crate::output::hdf::{numbers, rows, sum_of_counts, whole, whole_numbers, write_dataset, write_list};
use crate::patches::{Cutting, Layout, MAX_PATCHES, PatchedField, Solid};
use crate::runtime::ranks::Communicator;

fn edges_name(coordinate: Coordinate) -> String {
    format!("edges_{}", coordinate.name())
}

fn given_edges_name(coordinate: Coordinate) -> String {
    format!("given_edges_{}", coordinate.name())
}

/// Writes the edges, the patches and the solids of a field.
pub fn write(file: &hdf5::File, field: &PatchedField) -> Result<()> {
    let space = field.space();
    let cutting = field.cutting();
    for (axis, edges) in space.positions().iter().zip(cutting.edges()) {
        write_list(file, &edges_name(axis.coordinate), edges.iter().copied())?;
    }
    if cutting.given_edges() != cutting.edges() {
        for (axis, edges) in space.positions().iter().zip(cutting.given_edges()) {
            write_list(file, &given_edges_name(axis.coordinate), edges.iter().copied())?;
        }
    }

    let cells = Array2::from_shape_fn((cutting.len(), space.dx()), |(patch, axis)| cutting.cell(patch)[axis] as i32);
    write_dataset(file, "patch_cells", cells.view().into_dyn())?;
    write_list(file, "patch_elements", field.grid().loads().into_iter().map(|count| count as i64))?;
    solids::write(file, cutting.solids(), space.dx())
}

/// The cuts, the solids and the patches as a file lists them. [`Self::layout`] checks that they fit together.
#[derive(Default, Serialize, Deserialize)]
pub struct SavedCuts {
    /// The edges of each position.
    edges: Vec<Vec<f64>>,
    /// The edges of each position before the engine added cuts of its own. This is empty if it has added none.
    given_edges: Vec<Vec<f64>>,
    solids: Vec<Solid>,
    /// The patches, in the order in which the file holds their elements.
    pub patches: Vec<SavedPatch>,
}

/// The entry of one patch in a file.
#[derive(Serialize, Deserialize)]
pub struct SavedPatch {
    /// The index of the patch's interval along each position.
    cell: [usize; 3],
    /// The number of the patch's elements.
    pub elements: usize,
}

/// The layout of a saved field's patches over the present ranks.
pub struct SavedLayout {
    pub layout: Layout,
    /// The number in the layout of each patch of the file, in the file's order.
    pub patch_order: Vec<usize>,
}

impl SavedCuts {
    /// Describes a field without cuts or solids that has this number of elements.
    pub fn single_patch(space: &Space, elements: usize) -> Self {
        Self {
            edges: space.positions().iter().map(|axis| vec![axis.lo, axis.hi]).collect(),
            patches: vec![SavedPatch { cell: [0; 3], elements }],
            ..Self::default()
        }
    }

    pub fn read(file: &hdf5::File, space: &Space) -> Result<Self> {
        ensure!(space.dx() > 0, "it has patches, but no position");
        let mut edges = Vec::new();
        let mut given_edges = Vec::new();
        for axis in space.positions() {
            edges.push(read_edges(file, &edges_name(axis.coordinate))?);
            let given_name = given_edges_name(axis.coordinate);
            if file.link_exists(&given_name) {
                given_edges.push(read_edges(file, &given_name)?);
            }
        }

        let patches = read_patches(file, space.dx())?;
        let solids = solids::read(file, space.dx())?;
        Ok(Self { edges, given_edges, solids, patches })
    }

    /// Returns the number of elements in all patches together.
    pub fn total_elements(&self) -> usize {
        self.patches.iter().map(|patch| patch.elements).sum()
    }

    /// Distributes the patches over the ranks by their numbers of elements.
    /// This fails unless the file lists each patch that its cuts make exactly once.
    pub fn layout(&self, space: Space, communicator: &Communicator) -> Result<SavedLayout> {
        let cutting = self.cutting(&space)?;

        // A patch has a load of zero until it has been found in the file.
        let mut loads = vec![0; cutting.len()];
        let mut patch_order = Vec::new();
        for (index, saved) in self.patches.iter().enumerate() {
            let is_in_box = saved.cell.iter().zip(cutting.counts()).all(|(&interval, count)| interval < count);
            let patch = if is_in_box { cutting.patch_in(saved.cell) } else { None };
            let new_patch = patch.filter(|&patch| loads[patch] == 0);
            let patch =
                new_patch.with_context(|| format!("patch {index} lies outside the gas, or where another does"))?;

            loads[patch] = saved.elements.max(1);
            patch_order.push(patch);
        }
        Ok(SavedLayout { layout: Layout::with_loads(space, cutting, &loads, communicator), patch_order })
    }

    /// Rebuilds the cutting, and checks that it has the saved edges and the saved number of patches.
    fn cutting(&self, space: &Space) -> Result<Arc<Cutting>> {
        let positions = space.positions();
        let cutting = Cutting::with_edges(positions, &self.edges, self.solids.clone())?;
        ensure!(
            cutting.edges() == self.edges,
            "its edges do not rise from one end of the box to the other, by way of the solids' sides"
        );
        ensure!(
            self.patches.len() == cutting.len(),
            "it holds {} patches, but its cuts make {}",
            self.patches.len(),
            cutting.len()
        );
        if self.given_edges.is_empty() {
            return Ok(cutting);
        }

        // Refining the given cutting again yields one that remembers which of its edges were given.
        let given = Cutting::with_edges(positions, &self.given_edges, self.solids.clone()).ok();
        let valid_given = given.filter(|given| given.edges() == self.given_edges && cutting.is_halved_from(given));
        valid_given.context("its edges do not come from halving the given ones")?.refined(positions, self.edges.clone())
    }
}

/// Returns the length of a list of edges or patches, after checking that a valid file could have so many.
fn checked_length(file: &hdf5::File, name: &str) -> Result<usize> {
    let length = rows(file, name)?;
    ensure!(length <= MAX_PATCHES + 1, "`{name}` has too many rows");
    Ok(length)
}

fn read_edges(file: &hdf5::File, name: &str) -> Result<Vec<f64>> {
    let length = checked_length(file, name)?;
    Ok(numbers::<Ix1>(file, name, &[length])?.to_vec())
}

/// Reads the list of patches of a field with `dx` positions.
fn read_patches(file: &hdf5::File, dx: usize) -> Result<Vec<SavedPatch>> {
    let count = checked_length(file, "patch_elements")?;
    let element_counts = whole_numbers(file, "patch_elements", count)?;
    // This check lets later code add the counts without fear of overflow.
    sum_of_counts(&element_counts, "patch_elements")?;

    let cells = numbers::<Ix2>(file, "patch_cells", &[count, dx])?;
    let mut patches = Vec::new();
    for (intervals, elements) in cells.outer_iter().zip(element_counts) {
        let mut cell = [0; 3];
        for axis in 0..dx {
            cell[axis] = whole(intervals[axis], "patch_cells")?;
        }
        patches.push(SavedPatch { cell, elements });
    }
    Ok(patches)
}
