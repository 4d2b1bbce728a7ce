//! Hybrid interpolation: exact integrals in velocity, interpolation in position.

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Result, bail};
use fearless_simd::{f64x4, prelude::*};

use super::gaussian::{Gaussians, Tables};
use super::nodes::PositionNodes;
use super::sweep::Sweep;
use super::tiles::{Member, Moment, Slab, Sweeper, Tile, TileTask};
use crate::basis::Modes;
use crate::field::{Base, Target};
use crate::formula::{FluidVariable, Graph, HybridTerm, Node, Variable};
use crate::grid::{Grid, SlabBlocks};
use crate::runtime::buffer::Buffer;
use crate::runtime::prefetch::prefetch;
use crate::runtime::row::{self, Kernel, Row, transpose};
use crate::runtime::simd::vectorized;
use crate::runtime::{parallel, scratch};

/// How many elements ahead memory is prefetched.
const AHEAD: usize = 4;

/// A weighted Maxwellian at each position node.
pub struct Maxwellians {
    /// The weight times the density.
    pub mass: Vec<f64>,
    pub velocity: Vec<Vec<f64>>,
    pub theta: Vec<f64>,
    /// The wavelets see max(θ, floor).
    pub theta_floor: f64,
}

impl Maxwellians {
    /// The Maxwellians of the fluid variables at `nodes`, which have been checked.
    pub fn of_fluid(nodes: &PositionNodes, dv: usize, theta_floor: Option<f64>) -> Result<Self> {
        let column = |variable| nodes.samples.fluid(variable).map(<[f64]>::to_vec);
        Ok(Self {
            mass: column(FluidVariable::Density)?,
            velocity: (0..dv).map(FluidVariable::Velocity).map(column).collect::<Result<_>>()?,
            theta: nodes.true_theta.clone().map_or_else(|| column(FluidVariable::Theta), Ok)?,
            theta_floor: theta_floor.unwrap_or(0.0),
        })
    }

    pub fn of_term(nodes: &PositionNodes, graph: &Graph, term: &HybridTerm, theta_floor: Option<f64>) -> Result<Self> {
        let outputs = [&[term.weight], &term.maxwellian.parameters()[..2 + graph.dv()]].concat();
        let mut columns = nodes.samples.evaluate(graph, &outputs)?;
        if let (Some(theta), Node::Variable(Variable::Fluid(FluidVariable::Theta))) =
            (&nodes.true_theta, graph.node(term.maxwellian.theta))
        {
            columns[2].clone_from(theta);
        }
        // Where the weight is 0, as outside a branch, the parameters need make no sense.
        let (weight, parameters) = columns.split_at_mut(1);
        for (node, _) in weight[0].iter().enumerate().filter(|&(_, &weight)| weight == 0.0) {
            parameters.iter_mut().for_each(|column| column[node] = 1.0);
        }
        columns.iter().try_for_each(|column| nodes.samples.check_finite(column))?;
        if let Some(node) = columns[1].iter().position(|&density| density < 0.0) {
            bail!("negative density: `maxwellian` is given n = {} at {}", columns[1][node], nodes.samples.point(node));
        }
        if let Some(node) = columns[2].iter().position(|&theta| theta <= 0.0 && theta_floor.is_none()) {
            bail!(
                "non-positive temperature: `maxwellian` is given theta = {} at {}",
                columns[2][node],
                nodes.samples.point(node)
            );
        }
        let velocity = columns.split_off(3);
        let mass = columns[0].iter().zip(&columns[1]).map(|(weight, density)| weight * density).collect();
        Ok(Self { mass, velocity, theta: columns.swap_remove(2), theta_floor: theta_floor.unwrap_or(0.0) })
    }
}

/// At each position node, a product of one function of each velocity, known by their coefficients.
pub struct Product {
    grid: Arc<Grid>,
    /// For each node of the velocity poles and each position node of its element, a `Modes`.
    table: Buffer,
}

impl Product {
    /// `factor(position node, velocity component, element number)` gives the coefficients.
    pub fn from_fn(grid: &Arc<Grid>, mut factor: impl FnMut(usize, usize, u16) -> Modes) -> Result<Self> {
        let (poles, block) = (grid.velocity_poles(), grid.space().position_block());
        let mut table = Buffer::stale(poles.nodes().len() * block * 4)?;
        for position in 0..grid.position_elements().len() {
            for component in 0..grid.space().dv() {
                for entry in poles.pole(position, component) {
                    for (node, modes) in table.as_chunks_mut().0[entry * block..][..block].iter_mut().enumerate() {
                        *modes = factor(position * block + node, component, poles.nodes()[entry].number);
                    }
                }
            }
        }
        Ok(Self { grid: grid.clone(), table })
    }

    pub fn of_maxwellians(grid: &Arc<Grid>, maxwellians: &Maxwellians) -> Result<Self> {
        let space = grid.space();
        let mut table = Buffer::stale(grid.velocity_poles().nodes().len() * space.position_block() * 4)?;
        row::run(space.modes(), space.dx() > 1, Tabulate { grid, maxwellians, table: table.as_chunks_mut().0 });
        Ok(Self { grid: grid.clone(), table })
    }

    /// Adds factor · the interpolant to the target.
    pub fn add_to(&self, factor: f64, target: Target) {
        let dimensions = self.grid.space().position_dimensions();
        Sweeper::new(&self.grid, &dimensions)
            .for_each_tile(target.data, Blend { product: self, factor, base: target.base });
    }

    /// The largest |surplus| of each element.
    pub fn surplus_peaks(&self) -> Vec<f64> {
        let (dimensions, mut peaks) = (self.grid.space().position_dimensions(), vec![0.0; self.grid.len()]);
        Sweeper::new(&self.grid, &dimensions).for_each_tile(&mut peaks, Peaks(self));
        peaks
    }

    /// Fills an element's rows with the products. Their lanes are the last two velocities.
    #[inline(always)]
    fn fill<R: Row>(&self, tile: &Tile<R>, element: u32, rows: &mut [R]) {
        let (poles, dv, table) = (self.grid.velocity_poles(), self.grid.space().dv(), self.table.as_chunks::<4>().0);
        let count = rows.len();
        let factor =
            |element: usize, component: usize| &table[poles.factors(element)[component] as usize * count..][..count];
        for component in 0..dv {
            prefetch(factor((element as usize + AHEAD).min(self.grid.len() - 1), component).as_ptr().cast(), 4 * count);
        }
        let element = element as usize;
        let (first, across, along) =
            (factor(element, 0), factor(element, dv.saturating_sub(2)), factor(element, dv - 1));
        for (node, row) in rows.iter_mut().enumerate() {
            let mut along = f64x4::load_array_ref(tile.simd, &along[node]);
            if dv == 3 {
                along *= first[node][tile.index % 4];
            }
            for quad in 0..R::QUADS {
                row.set_quad(quad, if R::QUADS == 1 { along } else { along * across[node][quad] });
            }
        }
    }
}

struct Tabulate<'a> {
    grid: &'a Grid,
    maxwellians: &'a Maxwellians,
    table: &'a mut [Modes],
}

impl Kernel for Tabulate<'_> {
    fn run<R: Row, const P: usize>(self, simd: R::Simd) {
        let Self { grid, maxwellians, table: mut rest } = self;
        let (poles, block, tables) =
            (grid.velocity_poles(), grid.space().position_block(), Tables::new(grid.space().basis()));
        let work = 16 * rest.len();
        let batches = parallel::growing_batches(grid.position_elements().len()).map(|positions| {
            let part = rest.split_off_mut(..poles.span(&positions).len() * block).unwrap_or_default();
            (positions, part)
        });
        parallel::for_each(batches, work, |(positions, part): (Range<usize>, &mut [Modes])| {
            let first_entry = poles.span(&positions).start;
            scratch::with(|edges| {
                vectorized!(
                    simd,
                    for position in positions {
                        for lanes in (0..block).step_by(R::Vector::LEN) {
                            let count = R::Vector::LEN.min(block - lanes);
                            let nodes = position * block + lanes..position * block + lanes + count;
                            let theta = load_padded::<R>(simd, &maxwellians.theta[nodes.clone()]);
                            for (component, axis) in grid.space().velocities().iter().enumerate() {
                                let (pole, mean) = (
                                    poles.pole(position, component),
                                    load_padded::<R>(simd, &maxwellians.velocity[component][nodes.clone()]),
                                );
                                let weight = if component == 0 {
                                    load_padded::<R>(simd, &maxwellians.mass[nodes.clone()])
                                } else {
                                    R::Vector::splat(simd, 1.0)
                                };
                                Gaussians::new(&tables, axis, mean, theta, maxwellians.theta_floor)
                                    .integrate_pole::<P, 1>(
                                        &poles.nodes()[pole.clone()],
                                        edges,
                                        #[inline(always)]
                                        |place, [integrals]| {
                                            let entries = &mut part
                                                [(pole.start + place - first_entry) * block + lanes..][..count];
                                            store_by_node::<R, P>(integrals, weight, entries);
                                        },
                                    );
                            }
                        }
                    }
                );
            });
        });
    }
}

/// Stores weight · integrals, which are vectors over the nodes, as the modes of each node.
#[inline(always)]
fn store_by_node<R: Row, const P: usize>(integrals: [R::Vector; P], weight: R::Vector, entries: &mut [Modes]) {
    for group in 0..R::Vector::LEN / 4 {
        let mut quads = [f64x4::splat(weight.token(), 0.0); 4];
        for i in 0..P {
            quads[i] = f64x4::from_slice(weight.token(), &(integrals[i] * weight).as_slice()[4 * group..][..4]);
        }
        for (lane, quad) in transpose::<R>(quads).into_iter().enumerate() {
            if let Some(entry) = entries.get_mut(4 * group + lane) {
                quad.store_array(entry);
            }
        }
    }
}

/// A vector of up to its length of values. Spare lanes repeat the last, so that they take the same branches.
#[inline(always)]
fn load_padded<R: Row>(simd: R::Simd, values: &[f64]) -> R::Vector {
    let mut vector = R::Vector::splat(simd, 0.0);
    for lane in 0..R::Vector::LEN {
        vector[lane] = values[lane.min(values.len() - 1)];
    }
    vector
}

struct Blend<'a> {
    product: &'a Product,
    factor: f64,
    base: Base<'a>,
}

impl TileTask for Blend<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, blocks: &mut SlabBlocks) {
        slab.process(
            tile,
            &Sweep::INTERPOLATE,
            #[inline(always)]
            |moment, Member { element, scale }, rows| {
                if moment == Moment::BeforeSweeps {
                    for part in 0..P {
                        tile.sweeper.tiling.prefetch::<P>(blocks.block(element).as_ptr(), tile.index, part);
                    }
                    return self.product.fill(tile, element, rows);
                }
                let block = blocks.block(element);
                if tile.index == 0 {
                    self.base.start(element as usize * block.len()..(element as usize + 1) * block.len(), block);
                }
                tile.scatter::<P>(rows, [self.base.keep(), self.factor * scale], block);
            },
        );
    }
}

struct Peaks<'a>(&'a Product);

impl TileTask for Peaks<'_> {
    #[inline(always)]
    fn run<R: Row, const P: usize>(&self, tile: &Tile<R>, slab: &mut Slab<R, P>, peaks: &mut SlabBlocks) {
        slab.process(
            tile,
            &[Sweep::ValuesToSurpluses],
            #[inline(always)]
            |moment, Member { element, .. }, rows| {
                if moment == Moment::BeforeSweeps {
                    return self.0.fill(tile, element, rows);
                }
                let stored = &mut peaks.block(element)[0];
                let mut peak = R::Vector::splat(tile.simd, *stored);
                for row in rows {
                    peak = row.peak(peak);
                }
                *stored = peak.reduce_max();
            },
        );
    }
}
