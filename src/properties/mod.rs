//! Tests of the core on random grids: the kernels against plain dense computations at each SIMD level of the machine,
//! and the balances that must hold on any cuts and solids.

mod bounds;
mod dense;
mod gaussian;
mod kernels;
mod patches;
mod support;
mod terms;
