//! Solves for the electric field on one full mesh.
//!
//! The density is transformed to waves along each position. A product of waves with the wavenumbers κ then has
//!
//! ```text
//! Ê = −i·κ·ρ̂/|κ|²,
//! ```
//!
//! and the constant, whose κ is 0, has no field. The components of Ê are then transformed back.

use anyhow::{Context, Result};
use rustfft::num_complex::Complex64;

use super::axis_transform::{AxisElement, AxisTransform, TransformWorkSpace};
use super::complex_modes::ComplexModes;
use crate::runtime::memory::Reservation;

/// A solve holds this many complex arrays at once: the spectrum of ρ, and the input and the output of a transform.
const ARRAYS: usize = 3;

/// A full mesh over the positions.
///
/// Its arrays have one index for each position, and that of the last position runs fastest. Each index is
/// element · P + mode, or phase · P + wave in a spectrum.
pub struct FullMesh<'a> {
    /// The transform along each position.
    transforms: Vec<&'a AxisTransform>,
    /// The offset in an array of each coefficient of an element's block, from the block's first coefficient.
    pub offsets: Vec<usize>,
    /// The share of the memory budget that the arrays of a solve take.
    _arrays: Reservation,
}

/// The coefficients of ρ on one element of a mesh.
pub struct DensityBlock<'a> {
    /// The index of the first coefficient in the mesh's arrays, which [`FullMesh::start_of`] gives.
    pub start: usize,
    pub coefficients: &'a [f64],
}

impl<'a> FullMesh<'a> {
    /// Makes the mesh that has these transforms along its positions, or fails if its arrays would not fit in memory.
    pub fn new(transforms: Vec<&'a AxisTransform>) -> Result<Self> {
        let longest = |axis: &&AxisTransform| (axis.modes * axis.elements().max(axis.waves.cells())) as f64;
        let size: f64 = transforms.iter().map(longest).product();
        let arrays = Reservation::new((size * (ARRAYS * size_of::<Complex64>()) as f64) as usize, size as usize)
            .context("the electric field needs a full mesh of the finest levels that are in use together")?;

        let mut offsets = vec![0];
        for axis in &transforms {
            let length = axis.modes * axis.elements();
            let mut extended = Vec::new();
            for offset in offsets {
                extended.extend((0..axis.modes).map(|mode| offset * length + mode));
            }
            offsets = extended;
        }
        Ok(Self { transforms, offsets, _arrays: arrays })
    }

    /// Returns the index of the first coefficient of an element, or `None` if the element is too fine for this mesh.
    pub fn start_of(&self, element: &[AxisElement]) -> Option<usize> {
        let mut start = 0;
        for (axis, &along_axis) in self.transforms.iter().zip(element) {
            start = (start * axis.elements() + axis.index_of(along_axis)?) * axis.modes;
        }
        Some(start)
    }

    /// Solves for E, given the blocks of ρ that are not zero.
    ///
    /// It calls `take` once for each component of E, in order, with a function from an index to the coefficient there.
    pub fn solve<'b>(
        &self,
        blocks: impl Iterator<Item = DensityBlock<'b>>,
        mut take: impl FnMut(&dyn Fn(usize) -> f64),
    ) {
        let size = self.transforms.iter().map(|axis| axis.modes * axis.elements()).product();
        let mut density = vec![Complex64::ZERO; size];
        for DensityBlock { start, coefficients } in blocks {
            for (offset, &coefficient) in self.offsets.iter().zip(coefficients) {
                density[start + offset].re = coefficient;
            }
        }
        let spectrum = self.transform_all(density, AxisTransform::elements, AxisTransform::to_waves);

        // The components of E are real, so two of them share a transform, as its real and its imaginary part.
        let components = self.transforms.len();
        for first in (0..components).step_by(2) {
            let pair_spectrum = self.spectrum_of_pair(&spectrum, first);
            let pair = self.transform_all(pair_spectrum, |axis| axis.waves.cells(), AxisTransform::to_wavelets);
            take(&|index| pair[index].re);
            if first + 1 < components {
                take(&|index| pair[index].im);
            }
        }
    }

    /// Returns the spectrum of Eₘ + i·Eₘ₊₁ for m = `first`, which is ρ̂·(κₘ₊₁ − i·κₘ)/|κ|².
    fn spectrum_of_pair(&self, density: &[Complex64], first: usize) -> Vec<Complex64> {
        // A position that the box lacks has the one wavenumber 0.
        let wavenumbers = |dimension: usize| match self.transforms.get(dimension) {
            Some(axis) => &axis.waves.wavenumbers[..],
            None => &[0.0],
        };
        let mut pair = Vec::with_capacity(density.len());
        for &x in wavenumbers(0) {
            for &y in wavenumbers(1) {
                for &z in wavenumbers(2) {
                    // The fourth entry is the partner of the third component. The floor avoids 0/0 for the constant.
                    let kappa = [x, y, z, 0.0];
                    let square = (x * x + y * y + z * z).max(f64::MIN_POSITIVE);
                    let index = pair.len();
                    pair.push(density[index] * (Complex64::new(kappa[first + 1], -kappa[first]) / square));
                }
            }
        }
        pair
    }

    /// Applies `transform` along each position. `input_length` gives the elements or phases that the array has there.
    ///
    /// Each pass transforms the lines of the last index, which are contiguous, and stores that index as the first.
    /// So the indices are back in their order after the last pass.
    fn transform_all(
        &self,
        mut array: Vec<Complex64>,
        input_length: impl Fn(&AxisTransform) -> usize,
        transform: impl Fn(&AxisTransform, &mut Vec<ComplexModes>, &mut TransformWorkSpace),
    ) -> Vec<Complex64> {
        let mut values = Vec::new();
        let mut work = TransformWorkSpace::default();
        for axis in self.transforms.iter().rev() {
            let lines = array.chunks_exact(input_length(axis) * axis.modes);
            let line_count = lines.len();
            let mut result = Vec::new();
            for (line_index, line) in lines.enumerate() {
                values.clear();
                values.extend(line.chunks_exact(axis.modes).map(ComplexModes::padded));
                transform(axis, &mut values, &mut work);

                // This allocates only for the first line, which shows how long the lines become.
                result.resize(values.len() * axis.modes * line_count, Complex64::ZERO);
                for (rows, modes) in result.chunks_exact_mut(axis.modes * line_count).zip(&values) {
                    for mode in 0..axis.modes {
                        rows[mode * line_count + line_index] = modes.get(mode);
                    }
                }
            }
            array = result;
        }
        array
    }
}
