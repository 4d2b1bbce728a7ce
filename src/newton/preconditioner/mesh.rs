//! Lays one mesh of cells over all patches, and moves functions of the position between it and the patches' grids.
//!
//! The mesh is a tensor product: each interval between two cuts has the finest level that any of its patches uses.

use super::tensor::{LANES, Lanes, Tensor, Towards};
use crate::grid::element::level;
use crate::grid::{Coordinate, Element, Space};
use crate::operator::advection::{Face, FaceModel};
use crate::patches::Cutting;

/// The position elements of each patch, on all ranks.
pub(super) type PositionGrids = [Vec<Element>];

/// What lies across a face of a cell.
#[derive(Clone, Copy)]
pub(super) enum Adjacent {
    /// The next cell along the position, by its index.
    Next(usize),
    /// The cell at the other end of a periodic position.
    Wrapped(usize),
    Boundary(FaceModel),
}

/// A cell that holds gas.
pub(super) struct MeshCell {
    /// The index of the cell along each position.
    pub index: [usize; 3],
    /// The offset of its first mode in the tensor.
    pub offset: usize,
    pub widths: [f64; 3],
    /// What lies across its lower and its upper face, for each position.
    pub adjacent: [[Adjacent; 2]; 3],
}

/// Where a position element lies in the tensor.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub offset: usize,
    /// The factor that turns its coefficients into those of polynomials whose mean square on a cell is 1.
    pub scale: f64,
}

pub(super) struct PositionMesh {
    pub tensor: Tensor,
    pub mode_offsets: Vec<usize>,
    pub cells: Vec<MeshCell>,
    /// The slot of each position element of each patch in turn, or `None` if it is finer than the mesh.
    pub slots: Vec<Option<Slot>>,
}

/// Returns the finest level of each interval between the cuts of each position.
pub(super) fn levels_in_use(cutting: &Cutting, grids: &PositionGrids) -> Vec<Vec<usize>> {
    let mut levels: Vec<_> = cutting.edges().iter().map(|edges| vec![0; edges.len() - 1]).collect();
    for (patch, elements) in grids.iter().enumerate() {
        for (dimension, levels) in levels.iter_mut().enumerate() {
            let finest = &mut levels[cutting.cell(patch)[dimension]];
            for element in elements {
                *finest = level(element.number(Coordinate::position(dimension))).max(*finest);
            }
        }
    }
    levels
}

impl PositionMesh {
    /// `faces` holds the models of the faces of each patch, in the order of [`Face::all`].
    pub fn new(
        space: &Space,
        cutting: &Cutting,
        levels: Vec<Vec<usize>>,
        faces: &[Vec<FaceModel>],
        grids: &PositionGrids,
    ) -> Self {
        let tensor = Tensor::new(space.basis(), levels);
        let mut mesh = Self { mode_offsets: tensor.mode_offsets(), tensor, cells: Vec::new(), slots: Vec::new() };
        let dx = space.dx();
        let strides: Vec<_> = (0..dx).map(|dimension| space.modes() * mesh.tensor.stride(dimension)).collect();

        for (patch, elements) in grids.iter().enumerate() {
            let mut firsts = [0; 3];
            let mut counts = [1; 3];
            let mut widths = [1.0; 3];
            for (dimension, levels) in mesh.tensor.levels.iter().enumerate() {
                let segment = cutting.cell(patch)[dimension];
                firsts[dimension] = levels[..segment].iter().map(|level| 1 << level).sum();
                counts[dimension] = 1 << levels[segment];
                let [lo, hi] = cutting.interval(patch, dimension);
                widths[dimension] = (hi - lo) / counts[dimension] as f64;
            }
            let offset_of = |local: [usize; 3]| (0..dx).map(|d| (firsts[d] + local[d]) * strides[d]).sum();

            let scale = widths.iter().product::<f64>().sqrt().recip();
            for element in elements {
                let numbers = [0, 1, 2].map(|dimension| usize::from(element.number(Coordinate::position(dimension))));
                let is_held = (0..dx).all(|dimension| numbers[dimension] < counts[dimension]);
                mesh.slots.push(is_held.then(|| Slot { offset: offset_of(numbers), scale }));
            }
            for number in 0..counts.iter().product() {
                let local = [number / (counts[1] * counts[2]), number / counts[2] % counts[1], number % counts[2]];
                let mut adjacent = [[Adjacent::Boundary(FaceModel::Gas); 2]; 3];
                for (face, &model) in Face::all(dx).zip(&faces[patch]) {
                    if local[face.dimension] == if face.is_upper { counts[face.dimension] - 1 } else { 0 } {
                        adjacent[face.dimension][usize::from(face.is_upper)] = Adjacent::Boundary(model);
                    }
                }
                let index = std::array::from_fn(|dimension| firsts[dimension] + local[dimension]);
                mesh.cells.push(MeshCell { index, offset: offset_of(local), widths, adjacent });
            }
        }
        mesh.cells.sort_by_key(|cell| cell.offset);
        mesh.link_cells(&strides);
        mesh
    }

    /// Finds the cell across each face at which the gas goes on.
    fn link_cells(&mut self, strides: &[usize]) {
        let offsets: Vec<_> = self.cells.iter().map(|cell| cell.offset).collect();
        for face in Face::all(strides.len()) {
            let count = self.tensor.cells(face.dimension);
            let stride = strides[face.dimension];
            for cell in &mut self.cells {
                let adjacent = &mut cell.adjacent[face.dimension][usize::from(face.is_upper)];
                if let Adjacent::Boundary(FaceModel::Gas) = adjacent {
                    let own = cell.index[face.dimension];
                    let other = (if face.is_upper { own + 1 } else { own + count - 1 }) % count;
                    *adjacent = match offsets.binary_search(&(cell.offset - own * stride + other * stride)) {
                        Ok(found) if other != own && (other > own) == face.is_upper => Adjacent::Next(found),
                        Ok(found) => Adjacent::Wrapped(found),
                        Err(_) => Adjacent::Boundary(FaceModel::Open),
                    };
                }
            }
        }
    }

    pub fn dx(&self) -> usize {
        self.tensor.levels.len()
    }

    /// Moves functions from the position grids to the cells, or back.
    ///
    /// Both lists have the modes of each element or cell in turn, with the values of `count` functions for each mode.
    pub fn convert(&self, values: &[f64], count: usize, towards: Towards) -> Vec<f64> {
        let cell_slots: Vec<_> = self.cells.iter().map(|cell| Some(Slot { offset: cell.offset, scale: 1.0 })).collect();
        let [from, to] =
            if towards == Towards::Cells { [&self.slots, &cell_slots] } else { [&cell_slots, &self.slots] };
        let block = self.mode_offsets.len() * count;

        let mut converted = vec![0.0; to.len() * block];
        let mut data: Vec<Lanes> = vec![[0.0; LANES]; self.tensor.len()];
        for first in (0..count).step_by(LANES) {
            let functions = first..count.min(first + LANES);
            data.fill([0.0; LANES]);
            for (slot, block) in from.iter().zip(values.chunks(block)) {
                let Some(slot) = slot else { continue };
                for (offset, row) in self.mode_offsets.iter().zip(block.chunks(count)) {
                    for (lane, value) in data[slot.offset + offset].iter_mut().zip(&row[functions.clone()]) {
                        *lane = slot.scale * value;
                    }
                }
            }
            self.tensor.convert(&mut data, towards, None, &mut Vec::new());
            for (slot, block) in to.iter().zip(converted.chunks_mut(block)) {
                let Some(slot) = slot else { continue };
                for (offset, row) in self.mode_offsets.iter().zip(block.chunks_mut(count)) {
                    for (value, lane) in row[functions.clone()].iter_mut().zip(data[slot.offset + offset]) {
                        *value = lane / slot.scale;
                    }
                }
            }
        }
        converted
    }
}
