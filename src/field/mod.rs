//! A [`Field`] is a function on a grid, given by its coefficients in the orthonormal basis of the grid's elements:
//!
//! ```text
//! f = Σ coefficient(element, modes) · Πₘ g(the element's number in dimension m, the mode in dimension m).
//! ```
//!
//! This module has the operations that need nothing but the coefficients: arithmetic, projections onto other grids,
//! values at points, derivatives, norms, and integrals over some of the dimensions, such as the velocity moments.

mod arithmetic;
mod contract;
mod degree;
mod derivative;
mod evaluate;
mod fluid;
mod moments;
mod norm;
mod outer;
mod overlap;
mod profile;
mod target;

use std::sync::{Arc, OnceLock};

use anyhow::Result;

use crate::grid::{Grid, Space};
use crate::runtime::base::Base;
use crate::runtime::buffer::Buffer;
use crate::runtime::weighted::Weighted;
pub use contract::{FixedCoordinate, WeightedDimension};
pub use fluid::{Fluid, Totals};
pub use outer::{OuterProduct, VelocityFactor, add_outer_products, outer_product};
pub use profile::Profile;
pub use target::Target;

/// A function on a grid. Cloning it is cheap, since clones share their coefficients until one of them is changed.
#[derive(Clone)]
pub struct Field {
    grid: Arc<Grid>,
    storage: Arc<Storage>,
}

/// The coefficients of a field, and the quantities that follow from them alone and are computed at first use.
struct Storage {
    /// A block for each element, in the order of the grid's elements.
    coefficients: Buffer,
    /// The sum of the squared coefficients of each element.
    squared_norms: OnceLock<Vec<f64>>,
    /// The density, each momentum and the energy, as fields over the positions.
    moments: OnceLock<Vec<Field>>,
}

impl Storage {
    fn new(coefficients: Buffer) -> Arc<Self> {
        Arc::new(Self { coefficients, squared_norms: OnceLock::new(), moments: OnceLock::new() })
    }
}

impl Field {
    /// Makes a field from its coefficients, of which there must be one for each of the grid's DoFs.
    pub fn new(grid: Arc<Grid>, coefficients: Buffer) -> Self {
        assert_eq!(coefficients.len(), grid.dofs());
        Self { grid, storage: Storage::new(coefficients) }
    }

    /// Makes another field on this one's grid. `fill` must write every coefficient.
    pub fn derived(&self, fill: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Self> {
        let mut coefficients = Buffer::with_arbitrary_contents(self.grid.dofs())?;
        fill(&mut coefficients)?;
        Ok(Self::new(self.grid.clone(), coefficients))
    }

    #[inline]
    pub fn grid(&self) -> &Arc<Grid> {
        &self.grid
    }

    #[inline]
    pub fn space(&self) -> &Space {
        self.grid.space()
    }

    /// Returns the blocks of all elements, in the order of the grid's elements.
    #[inline]
    pub fn coefficients(&self) -> &[f64] {
        &self.storage.coefficients
    }

    /// Returns the coefficients of the element with this index.
    fn block(&self, element: usize) -> &[f64] {
        let size = self.space().block_size();
        &self.coefficients()[element * size..][..size]
    }

    /// Returns keep · self plus the result that `add` stores in its target.
    ///
    /// The coefficients are overwritten in place, unless a clone shares them.
    pub fn updated(mut self, keep: f64, add: impl FnOnce(Target) -> Result<()>) -> Result<Self> {
        let Some(storage) = Arc::get_mut(&mut self.storage) else {
            let kept = [Weighted { weight: keep, value: self.coefficients() }];
            return self.derived(|data| add(Target { data, base: Base::Sum(&kept) }));
        };
        // What was derived from the old coefficients is no longer valid.
        storage.squared_norms.take();
        storage.moments.take();
        add(Target { data: &mut storage.coefficients, base: Base::Own(keep) })?;
        Ok(self)
    }

    /// Returns whether a clone shares the coefficients, so that they cannot be changed in place.
    fn is_shared(&self) -> bool {
        Arc::strong_count(&self.storage) > 1
    }
}
