//! Functions on a grid: their coefficients, arithmetic, values and moments.

mod arithmetic;
mod contract;
mod degree;
mod derivative;
mod evaluate;
mod fluid;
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
pub use fluid::{Fluid, Totals};
pub use outer::{OuterProduct, add_outer_products, outer_product};
pub use profile::Profile;
pub use target::Target;

/// Alpert coefficients: a block for each element of the grid. Clones share them until one is written.
#[derive(Clone)]
pub struct Field {
    grid: Arc<Grid>,
    storage: Arc<Storage>,
}

/// The coefficients, and quantities that follow from them alone.
struct Storage {
    coefficients: Buffer,
    squared_norms: OnceLock<Vec<f64>>,
    moments: OnceLock<Vec<Field>>,
}

impl Storage {
    fn new(coefficients: Buffer) -> Arc<Self> {
        Arc::new(Self { coefficients, squared_norms: OnceLock::new(), moments: OnceLock::new() })
    }
}

impl Field {
    pub fn new(grid: Arc<Grid>, coefficients: Buffer) -> Self {
        assert_eq!(coefficients.len(), grid.dofs());
        Self { grid, storage: Storage::new(coefficients) }
    }

    /// A field on this one's grid. `fill` writes every coefficient.
    pub fn derived(&self, fill: impl FnOnce(&mut [f64]) -> Result<()>) -> Result<Self> {
        let mut coefficients = Buffer::stale(self.grid.dofs())?;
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

    #[inline]
    pub fn coefficients(&self) -> &[f64] {
        &self.storage.coefficients
    }

    /// keep · self + what `add` adds to its target, in place unless a clone shares the coefficients.
    pub fn updated(mut self, keep: f64, add: impl FnOnce(Target) -> Result<()>) -> Result<Self> {
        let Some(storage) = Arc::get_mut(&mut self.storage) else {
            return self.derived(|data| add(Target { data, base: Base::Sum(&[(keep, self.coefficients())]) }));
        };
        storage.squared_norms.take();
        storage.moments.take();
        add(Target { data: &mut storage.coefficients, base: Base::Own(keep) })?;
        Ok(self)
    }

    fn is_shared(&self) -> bool {
        Arc::strong_count(&self.storage) > 1
    }
}
