//! The solve on one full mesh, where each product of waves has Ê = −iκ·ρ̂/|κ|².

use anyhow::{Context, Result};
use rustfft::num_complex::Complex64;

use super::line::{Line, LineSpace};
use super::waves::Amplitudes;
use crate::grid::Number;
use crate::runtime::memory::Reservation;

/// Its arrays have an index for each position, the last running fastest, which counts elements and then modes.
pub struct Mesh<'a> {
    lines: Vec<&'a Line>,
    /// Of the coefficients of an element, from its first.
    pub offsets: Vec<usize>,
    _arrays: Reservation,
}

impl<'a> Mesh<'a> {
    pub fn new(lines: Vec<&'a Line>) -> Result<Self> {
        let size: f64 =
            lines.iter().map(|line| (line.modes * line.elements().max(line.waves.cells())) as f64).product();
        let arrays = Reservation::new((size * (3 * size_of::<Complex64>()) as f64) as usize, size as usize)
            .context("the electric field needs a full mesh of the finest levels that are in use together")?;
        let offsets = lines.iter().fold(vec![0], |outer, line| {
            let along = |start: &usize| {
                (0..line.modes).map(|mode| start * line.modes * line.elements() + mode).collect::<Vec<_>>()
            };
            outer.iter().flat_map(along).collect()
        });
        Ok(Self { lines, offsets, _arrays: arrays })
    }

    /// The index of an element's first coefficient, unless it is too fine.
    pub fn start_of(&self, places: &[(usize, Number)]) -> Option<usize> {
        let mut lines = self.lines.iter().zip(places);
        lines.try_fold(0, |start, (line, &place)| Some((start * line.elements() + line.index_of(place)?) * line.modes))
    }

    /// From the blocks of ρ, each with its start. `take` is shown each component of E in turn, as a function of the index.
    pub fn solve<'b>(
        &self,
        blocks: impl Iterator<Item = (usize, &'b [f64])>,
        mut take: impl FnMut(&dyn Fn(usize) -> f64),
    ) {
        let mut density = vec![Complex64::ZERO; self.lines.iter().map(|line| line.modes * line.elements()).product()];
        for (start, block) in blocks {
            self.offsets.iter().zip(block).for_each(|(offset, &value)| density[start + offset].re = value);
        }
        let spectrum = self.along_each(density, Line::elements, Line::to_waves);
        // The components are real, so two of them share one transform.
        for first in (0..self.lines.len()).step_by(2) {
            let pair = self.along_each(self.pair_from(&spectrum, first), |line| line.waves.cells(), Line::to_wavelets);
            take(&|index| pair[index].re);
            if first + 1 < self.lines.len() {
                take(&|index| pair[index].im);
            }
        }
    }

    /// The spectrum of E[first] + i·E[first + 1].
    fn pair_from(&self, spectrum: &[Complex64], first: usize) -> Vec<Complex64> {
        let [xs, ys, zs] = [0, 1, 2].map(|m| self.lines.get(m).map_or(&[0.0][..], |line| &line.waves.wavenumbers));
        let waves = xs.iter().flat_map(|&x| ys.iter().flat_map(move |&y| zs.iter().map(move |&z| [x, y, z, 0.0])));
        let (mut pair, mut densities) = (Vec::with_capacity(spectrum.len()), spectrum.iter());
        waves.for_each(|wave| {
            let square = wave.iter().map(|part| part * part).sum::<f64>().max(f64::MIN_POSITIVE);
            pair.extend(
                densities.next().map(|density| density * (Complex64::new(wave[first + 1], -wave[first]) / square)),
            );
        });
        pair
    }

    /// Transforms the lines of the last index and makes that the first, for each position in turn.
    fn along_each(
        &self,
        mut array: Vec<Complex64>,
        length: impl Fn(&Line) -> usize,
        transform: impl Fn(&Line, &mut Vec<Amplitudes>, &mut LineSpace),
    ) -> Vec<Complex64> {
        let (mut values, mut work) = (Vec::new(), LineSpace::default());
        for line in self.lines.iter().rev() {
            let (given, mut result) = (array.chunks_exact(length(line) * line.modes), Vec::new());
            let count = given.len();
            for (index, given) in given.enumerate() {
                values.clear();
                let padded = |modes: &[Complex64]| {
                    let mut parts = Amplitudes::default();
                    (0..4).zip(modes).for_each(|(mode, value)| (parts[0][mode], parts[1][mode]) = (value.re, value.im));
                    parts
                };
                values.extend(given.chunks_exact(line.modes).map(padded));
                transform(line, &mut values, &mut work);
                result.resize(values.len() * line.modes * count, Complex64::ZERO);
                for (rows, [re, im]) in result.chunks_exact_mut(line.modes * count).zip(&values) {
                    (0..line.modes).for_each(|mode| rows[mode * count + index] = Complex64::new(re[mode], im[mode]));
                }
            }
            array = result;
        }
        array
    }
}
