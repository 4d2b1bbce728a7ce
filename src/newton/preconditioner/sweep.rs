//! Inverts s + v·∇ₓ on the mesh, where s is the damping of each cell and nothing enters through the boundaries.
//!
//! At the Gauss nodes of the velocity cells the velocities decouple, and each takes one pass over the position cells,
//! with the flow. Eight velocities with the same signs share such a pass, as the lanes of a *bundle*.

use anyhow::Result;
use fearless_simd::{f64x8, prelude::*};

use super::bundle::{Bundle, bundles};
use super::cell_solve::{CellWorkSpace, Upwind};
use super::grad::GradBasis;
use super::mesh::{Adjacent, PositionMesh};
use super::tensor::{LANES, Lanes, Tensor, Towards};
use crate::basis::{Matrix, legendre, quadrature};
use crate::grid::{Element, Space};
use crate::operator::advection::FaceModel;
use crate::runtime::buffer::Buffer;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

/// The bundles are swept in batches of this many, whose results are kept until the batch is done.
const BUNDLES_PER_BATCH: usize = 8;

/// A face of a cell through which the particles that leave come back into the gas, here or elsewhere.
#[derive(Clone, Copy)]
pub(super) struct Outlet {
    pub cell: usize,
    pub dimension: usize,
    pub is_upper: bool,
}

/// An element that the mesh holds.
#[derive(Clone, Copy)]
struct HeldElement {
    patch: usize,
    index: usize,
    /// The offset of its velocity part in the tensor of the velocities.
    offset: usize,
}

pub(super) struct TransportSweep {
    velocities: Tensor,
    /// The orthogonal matrix from the Legendre coefficients of a velocity cell to its weighted values at the nodes.
    to_nodes: Matrix,
    bundles: Vec<Bundle>,
    /// The derivative for particles that move backwards, and forwards.
    upwinds: [Upwind; 2],
    /// The cells in the order in which the particles of each octant pass them.
    orders: Vec<Vec<usize>>,
    pub outlets: Vec<Outlet>,
    /// The index among `outlets` of each face of each cell that is one.
    outlet_of: Vec<[[Option<usize>; 2]; 3]>,
    /// The elements that belong to each of the mesh's slots.
    by_slot: Vec<Vec<HeldElement>>,
}

/// What one bundle's pass over the cells works on.
#[derive(Default)]
struct BundleWork {
    /// The modes of each slot, as the lanes of the bundle.
    rows: Vec<Lanes>,
    /// The moments of the flux through each outlet, for each mode along the face.
    outflow: Vec<f64>,
}

/// The work space of one thread.
#[derive(Default)]
struct SweepWorkSpace {
    data: Vec<Lanes>,
    line: Vec<Lanes>,
    /// For each position, the face values that the last cell of each line along it hands to the next.
    handed_on: [Vec<Lanes>; 3],
}

impl TransportSweep {
    /// `levels` are those of the velocity cells, and `grids` holds the elements of each patch.
    pub fn new(
        space: &Space,
        mesh: &PositionMesh,
        levels: &[usize],
        grids: &[Vec<Element>],
        basis: &GradBasis,
    ) -> Self {
        let modes = space.modes();
        let velocities = Tensor::new(space.basis(), levels.iter().map(|&level| vec![level]).collect());
        let mut to_nodes = Matrix::default();
        for (row, node) in to_nodes.iter_mut().zip(quadrature::gauss(modes)) {
            *row = legendre::values(modes, node.point).map(|value| value * node.weight.sqrt());
        }

        let mut orders = Vec::new();
        for octant in 0..1 << space.dx() {
            let mut order: Vec<_> = (0..mesh.cells.len()).collect();
            let progress =
                |index: [usize; 3], d: usize| if octant >> d & 1 == 1 { index[d] } else { usize::MAX - index[d] };
            order.sort_by_key(|&cell| [0, 1, 2].map(|dimension| progress(mesh.cells[cell].index, dimension)));
            orders.push(order);
        }

        let mut outlets = Vec::new();
        let mut outlet_of = vec![[[None; 2]; 3]; mesh.cells.len()];
        for (index, cell) in mesh.cells.iter().enumerate() {
            for (dimension, side) in (0..space.dx()).flat_map(|dimension| [(dimension, 0), (dimension, 1)]) {
                if matches!(
                    cell.adjacent[dimension][side],
                    Adjacent::Wrapped(_) | Adjacent::Boundary(FaceModel::Wall { .. })
                ) {
                    outlet_of[index][dimension][side] = Some(outlets.len());
                    outlets.push(Outlet { cell: index, dimension, is_upper: side == 1 });
                }
            }
        }
        Self {
            bundles: bundles(space, &velocities, basis),
            by_slot: elements_by_slot(space, &velocities, mesh, grids),
            upwinds: [false, true].map(|is_forward| Upwind::new(modes, is_forward)),
            velocities,
            to_nodes,
            orders,
            outlets,
            outlet_of,
        }
    }

    /// Solves for the coefficients of each patch in place, on the elements that the mesh holds.
    ///
    /// The speeds are multiplied by `advection`. Returns the moments that leave through each mode of each outlet.
    pub fn solve(
        &self,
        mesh: &PositionMesh,
        dampings: &[f64],
        advection: f64,
        patches: &mut [Buffer],
    ) -> Result<Vec<f64>> {
        // A row is a mode of a slot. Each group of eight rows has a tensor of the velocities.
        let modes = mesh.mode_offsets.len();
        let row_count = mesh.slots.len() * modes;
        let node_count = self.velocities.len();
        let mut nodal = Buffer::with_arbitrary_contents(row_count.next_multiple_of(LANES) * node_count)?;
        let nodal = nodal.as_chunks_mut::<LANES>().0;
        let velocity_offsets = self.velocities.mode_offsets();
        let block = modes * velocity_offsets.len();
        let work = 8 * LANES * nodal.len();

        parallel::share(nodal.chunks_mut(node_count).enumerate(), work, |groups| {
            let mut line = Vec::new();
            for (group, tensor) in groups {
                tensor.fill([0.0; LANES]);
                for row in group * LANES..row_count.min((group + 1) * LANES) {
                    for held in &self.by_slot[row / modes] {
                        let values = &patches[held.patch][held.index * block + row % modes * velocity_offsets.len()..];
                        for (offset, &value) in velocity_offsets.iter().zip(values) {
                            tensor[held.offset + offset][row % LANES] = value;
                        }
                    }
                }
                self.velocities.convert(tensor, Towards::Cells, Some(&self.to_nodes), &mut line);
            }
        });

        let outflow = self.sweep_all(mesh, dampings, advection, nodal, work);

        parallel::share(nodal.chunks_mut(node_count), work, |groups| {
            let mut line = Vec::new();
            for tensor in groups {
                self.velocities.convert(tensor, Towards::Hierarchy, Some(&self.to_nodes), &mut line);
            }
        });
        for row in 0..row_count {
            let tensor = &nodal[row / LANES * node_count..][..node_count];
            for held in &self.by_slot[row / modes] {
                let values = &mut patches[held.patch][held.index * block + row % modes * velocity_offsets.len()..];
                for (offset, value) in velocity_offsets.iter().zip(values) {
                    *value = tensor[held.offset + offset][row % LANES];
                }
            }
        }
        Ok(outflow)
    }

    fn sweep_all(
        &self,
        mesh: &PositionMesh,
        dampings: &[f64],
        advection: f64,
        nodal: &mut [Lanes],
        work: usize,
    ) -> Vec<f64> {
        let node_count = self.velocities.len();
        let mut outflow = Vec::new();
        let mut batch: [BundleWork; BUNDLES_PER_BATCH] = Default::default();
        for bundles in self.bundles.chunks(BUNDLES_PER_BATCH) {
            parallel::share(bundles.iter().zip(&mut batch), work * bundles.len() / self.bundles.len(), |items| {
                let mut space = SweepWorkSpace::default();
                for (bundle, own) in items {
                    own.rows.resize(nodal.len() / node_count * LANES, [0.0; LANES]);
                    for (rows, tensor) in own.rows.as_chunks_mut::<LANES>().0.iter_mut().zip(nodal.chunks(node_count)) {
                        for (lane, &node) in bundle.nodes.iter().enumerate() {
                            for row in 0..LANES {
                                rows[row][lane] = tensor[node][row];
                            }
                        }
                    }
                    self.sweep_bundle(mesh, bundle, dampings, advection, own, &mut space);
                }
            });
            for (bundle, own) in bundles.iter().zip(&batch) {
                for (rows, tensor) in own.rows.as_chunks::<LANES>().0.iter().zip(nodal.chunks_mut(node_count)) {
                    for (lane, &node) in bundle.nodes.iter().enumerate() {
                        tensor[node] = rows.map(|row| row[lane]);
                    }
                }
                outflow.resize(own.outflow.len(), 0.0);
                for (sum, value) in outflow.iter_mut().zip(&own.outflow) {
                    *sum += value;
                }
            }
        }
        outflow
    }

    fn sweep_bundle(
        &self,
        mesh: &PositionMesh,
        bundle: &Bundle,
        dampings: &[f64],
        advection: f64,
        own: &mut BundleWork,
        space: &mut SweepWorkSpace,
    ) {
        let modes = mesh.mode_offsets.len();
        space.data.clear();
        space.data.resize(mesh.tensor.len(), [0.0; LANES]);
        for (slot, rows) in mesh.slots.iter().zip(own.rows.chunks(modes)) {
            let Some(slot) = slot else { continue };
            for (offset, row) in mesh.mode_offsets.iter().zip(rows) {
                space.data[slot.offset + offset] = row.map(|value| value * slot.scale);
            }
        }
        mesh.tensor.convert(&mut space.data, Towards::Cells, None, &mut space.line);

        own.outflow.clear();
        own.outflow.resize(self.outlets.len() * modes / mesh.tensor.modes * bundle.tests.len(), 0.0);
        let pass = CellPass { sweep: self, mesh, bundle, dampings, advection };
        match mesh.tensor.modes {
            2 => pass.run::<2>(space, &mut own.outflow),
            3 => pass.run::<3>(space, &mut own.outflow),
            _ => pass.run::<4>(space, &mut own.outflow),
        }

        mesh.tensor.convert(&mut space.data, Towards::Hierarchy, None, &mut space.line);
        for (slot, rows) in mesh.slots.iter().zip(own.rows.chunks_mut(modes)) {
            let Some(slot) = slot else { continue };
            let unscale = slot.scale.recip();
            for (offset, row) in mesh.mode_offsets.iter().zip(rows) {
                *row = space.data[slot.offset + offset].map(|value| value * unscale);
            }
        }
    }
}

/// One bundle's pass over the cells.
struct CellPass<'a> {
    sweep: &'a TransportSweep,
    mesh: &'a PositionMesh,
    bundle: &'a Bundle,
    dampings: &'a [f64],
    advection: f64,
}

impl CellPass<'_> {
    fn run<const P: usize>(&self, space: &mut SweepWorkSpace, outflow: &mut [f64]) {
        let Self { sweep, mesh, bundle, .. } = *self;
        let dx = mesh.dx();
        let modes = mesh.mode_offsets.len();
        let face_modes = modes / P;
        let counts = [0, 1, 2].map(|dimension| if dimension < dx { mesh.tensor.cells(dimension) } else { 1 });
        let sides = [0, 1, 2].map(|dimension| bundle.octant >> dimension & 1);
        let upwinds = sides.map(|side| &sweep.upwinds[side]);
        // These are the distance between the modes of each position in a block, and the start of each line along it.
        let strides = [0, 1, 2].map(|dimension| P.pow((dx - 1).saturating_sub(dimension) as u32));
        let lines = strides.map(|stride| Vec::from_iter((0..modes).filter(|mode| mode / stride % P == 0)));
        for dimension in 0..dx {
            space.handed_on[dimension]
                .resize(counts.iter().product::<usize>() / counts[dimension] * face_modes, [0.0; LANES]);
        }

        let mut block = vec![[0.0; LANES]; modes];
        let mut solver = CellWorkSpace::default();
        dispatch!(simd => for &index in &sweep.orders[bundle.octant] {
            let cell = &mesh.cells[index];
            for (entry, offset) in block.iter_mut().zip(&mesh.mode_offsets) {
                *entry = space.data[cell.offset + offset];
            }
            let [i, j, k] = cell.index;
            let line_numbers = [j * counts[2] + k, i * counts[2] + k, i * counts[1] + j];
            let mut rates = [f64x8::splat(simd, 0.0); 3];
            for d in 0..dx {
                rates[d] = f64x8::load_array_ref(simd, &bundle.speeds[d]) * (self.advection / cell.widths[d]);
                if let Adjacent::Next(_) = cell.adjacent[d][1 - sides[d]] {
                    for (&start, values) in lines[d].iter().zip(&space.handed_on[d][line_numbers[d] * face_modes..]) {
                        let flux = f64x8::load_array_ref(simd, values) * rates[d];
                        for mode in 0..P {
                            let entry = &mut block[start + mode * strides[d]];
                            flux.mul_add(upwinds[d].entrance[mode], f64x8::load_array_ref(simd, entry)).store_array(entry);
                        }
                    }
                }
            }

            solver.solve::<_, P>(simd, &mut block, &upwinds[..dx], &rates[..dx], self.dampings[index]);

            for (entry, offset) in block.iter().zip(&mesh.mode_offsets) {
                space.data[cell.offset + offset] = *entry;
            }
            for d in 0..dx {
                let handed_on = &mut space.handed_on[d][line_numbers[d] * face_modes..][..face_modes];
                for (&start, values) in lines[d].iter().zip(handed_on.iter_mut()) {
                    let mut sum = f64x8::splat(simd, 0.0);
                    for mode in 0..P {
                        sum = f64x8::load_array_ref(simd, &block[start + mode * strides[d]]).mul_add(upwinds[d].exit[mode], sum);
                    }
                    sum.store_array(values);
                }
                if let Some(outlet) = sweep.outlet_of[index][d][sides[d]] {
                    let moments = outflow[outlet * face_modes * bundle.tests.len()..].chunks_exact_mut(bundle.tests.len());
                    for (moments, values) in moments.zip(handed_on.iter()) {
                        let flux = f64x8::load_array_ref(simd, values) * f64x8::load_array_ref(simd, &bundle.speeds[d]);
                        for (moment, test) in moments.iter_mut().zip(&bundle.tests) {
                            *moment = self.advection * (flux * f64x8::load_array_ref(simd, test)).reduce_sum();
                        }
                    }
                }
            }
        });
    }
}

fn elements_by_slot(
    space: &Space,
    velocities: &Tensor,
    mesh: &PositionMesh,
    grids: &[Vec<Element>],
) -> Vec<Vec<HeldElement>> {
    let mut by_slot = vec![Vec::new(); mesh.slots.len()];
    let mut first_slot = 0;
    for (patch, elements) in grids.iter().enumerate() {
        let positions = &elements[..elements.partition_point(|element| element.position_part() == *element)];
        for (index, element) in elements.iter().enumerate() {
            let slot = first_slot + positions.partition_point(|&position| position < element.position_part());
            let mut offset = Some(0);
            for (component, axis) in space.velocities().iter().enumerate() {
                let number = usize::from(element.number(axis.coordinate));
                offset = offset.filter(|_| number < velocities.cells(component));
                offset = offset.map(|offset| offset + number * space.modes() * velocities.stride(component));
            }
            if let Some(offset) = offset
                && mesh.slots[slot].is_some()
            {
                by_slot[slot].push(HeldElement { patch, index, offset });
            }
        }
        first_slot += positions.len();
    }
    by_slot
}

impl TransportSweep {
    /// Returns whether the mesh holds each element of each patch.
    pub fn holds(&self, grids: &[Vec<Element>]) -> Vec<Vec<bool>> {
        let mut holds: Vec<_> = grids.iter().map(|elements| vec![false; elements.len()]).collect();
        for held in self.by_slot.iter().flatten() {
            holds[held.patch][held.index] = true;
        }
        holds
    }
}
