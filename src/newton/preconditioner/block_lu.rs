//! Factorises a sparse matrix of dense blocks, whose pattern is symmetric.
//!
//! The cells are eliminated in the order of least degree. Pivots are chosen only within a diagonal block.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
use fearless_simd::{f64x4, prelude::*};
use ndarray::linalg::general_mat_mul;
use ndarray::{ArrayView2, ArrayViewMut2};

use crate::runtime::memory::Reservation;
use crate::runtime::parallel;
use crate::runtime::simd::dispatch;

/// The blocks of one row by their columns. Each is stored row by row.
pub(super) type BlockRow = BTreeMap<usize, Vec<f64>>;

/// An order of elimination, with what it costs.
pub(super) struct Elimination {
    /// Each pivot in turn, with the later ones that it is coupled to.
    pivots: Vec<(usize, Vec<usize>)>,
    /// The number of blocks in the factors.
    pub blocks: usize,
}

impl Elimination {
    /// Plans the elimination for a matrix in which each row has these `neighbours`, if it takes at most so many
    /// products.
    pub fn plan(mut neighbours: Vec<BTreeSet<usize>>, max_products: f64) -> Option<Self> {
        let mut waiting: BTreeSet<_> = neighbours.iter().map(BTreeSet::len).zip(0..).collect();
        let mut plan = Self { pivots: Vec::new(), blocks: 0 };
        let mut products = 0.0;
        while let Some((degree, pivot)) = waiting.pop_first() {
            products += (degree * (degree + 1) + 2) as f64;
            if products > max_products {
                return None;
            }
            let later = Vec::from_iter(std::mem::take(&mut neighbours[pivot]));
            for &other in &later {
                waiting.remove(&(neighbours[other].len(), other));
                neighbours[other].extend(later.iter().filter(|&&third| third != other));
                neighbours[other].remove(&pivot);
                waiting.insert((neighbours[other].len(), other));
            }
            plan.blocks += 2 * degree + 1;
            plan.pivots.push((pivot, later));
        }
        Some(plan)
    }
}

/// The factors. A diagonal block holds its inverse, and the later blocks of its row have been multiplied by that.
pub(super) struct BlockLu {
    size: usize,
    plan: Elimination,
    rows: Vec<BlockRow>,
    _memory: Reservation,
}

impl BlockLu {
    /// Factorises a matrix whose blocks have `size` rows and columns.
    pub fn new(mut rows: Vec<BlockRow>, size: usize, plan: Elimination) -> Result<Self> {
        let memory = Reservation::new(plan.blocks * size * size * size_of::<f64>(), rows.len() * size)?;
        let zeros = || vec![0.0; size * size];
        for (pivot, later) in &plan.pivots {
            let mut own = std::mem::take(&mut rows[*pivot]);
            let mut inverse = own.remove(pivot).unwrap_or_else(zeros);
            invert(&mut inverse, size);
            for column in later {
                let mut scaled = zeros();
                add_product(&mut scaled, 1.0, &inverse, own.entry(*column).or_insert_with(zeros), size);
                own.insert(*column, scaled);
            }

            let mut others: Vec<_> = later.iter().map(|&row| std::mem::take(&mut rows[row])).collect();
            parallel::for_each(others.iter_mut(), later.len().pow(2) * size.pow(3) / 16, |row| {
                let factor = row.remove(pivot).unwrap_or_else(zeros);
                for column in later {
                    add_product(row.entry(*column).or_insert_with(zeros), -1.0, &factor, &own[column], size);
                }
                row.insert(*pivot, factor);
            });
            for (&index, row) in later.iter().zip(others) {
                rows[index] = row;
            }
            own.insert(*pivot, inverse);
            rows[*pivot] = own;
        }
        Ok(Self { size, plan, rows, _memory: memory })
    }

    /// Replaces a right-hand side by the solution.
    pub fn solve(&self, vector: &mut [f64]) {
        let size = self.size;
        let mut own = vec![0.0; size];
        for (pivot, later) in &self.plan.pivots {
            own.fill(0.0);
            add_applied(&mut own, 1.0, &self.rows[*pivot][pivot], &vector[pivot * size..][..size]);
            vector[pivot * size..][..size].copy_from_slice(&own);
            for &row in later {
                add_applied(&mut vector[row * size..][..size], -1.0, &self.rows[row][pivot], &own);
            }
        }
        for (pivot, later) in self.plan.pivots.iter().rev() {
            own.copy_from_slice(&vector[pivot * size..][..size]);
            for column in later {
                add_applied(&mut own, -1.0, &self.rows[*pivot][column], &vector[column * size..][..size]);
            }
            vector[pivot * size..][..size].copy_from_slice(&own);
        }
    }
}

/// Adds factor · left · right to a block.
fn add_product(sum: &mut [f64], factor: f64, left: &[f64], right: &[f64], size: usize) {
    let view = |block| ArrayView2::from_shape((size, size), block).expect("a block is square");
    let mut sum = ArrayViewMut2::from_shape((size, size), sum).expect("a block is square");
    general_mat_mul(factor, &view(left), &view(right), 1.0, &mut sum);
}

/// Adds factor · block · vector to `sums`.
fn add_applied(sums: &mut [f64], factor: f64, block: &[f64], vector: &[f64]) {
    let (quads, rest) = vector.as_chunks::<4>();
    dispatch!(simd => for (sum, row) in sums.iter_mut().zip(block.chunks_exact(vector.len())) {
        let (row_quads, row_rest) = row.as_chunks::<4>();
        let mut partial = f64x4::splat(simd, 0.0);
        for (a, b) in row_quads.iter().zip(quads) {
            partial = f64x4::load_array_ref(simd, a).mul_add(f64x4::load_array_ref(simd, b), partial);
        }
        *sum += factor * (partial.reduce_sum() + row_rest.iter().zip(rest).map(|(a, b)| a * b).sum::<f64>());
    });
}

/// Inverts a block in place, by Gauss–Jordan elimination with row exchanges.
fn invert(block: &mut [f64], size: usize) {
    let mut exchanges = Vec::with_capacity(size);
    let mut pivot_row = vec![0.0; size];
    for step in 0..size {
        let magnitude = |row: usize| block[row * size + step].abs();
        let best = (step..size).max_by(|&a, &b| magnitude(a).total_cmp(&magnitude(b))).unwrap_or(step);
        exchanges.push(best);
        pivot_row.copy_from_slice(&block[best * size..][..size]);
        block.copy_within(step * size..(step + 1) * size, best * size);

        let scale = std::mem::replace(&mut pivot_row[step], 1.0).recip();
        for value in &mut pivot_row {
            *value *= scale;
        }
        dispatch!(simd => for row in block.chunks_exact_mut(size) {
            let factor = std::mem::take(&mut row[step]);
            for (value, pivot) in row.iter_mut().zip(&pivot_row) {
                *value -= factor * pivot;
            }
        });
        block[step * size..][..size].copy_from_slice(&pivot_row);
    }
    for (step, &other) in exchanges.iter().enumerate().rev() {
        for row in block.chunks_exact_mut(size) {
            row.swap(step, other);
        }
    }
}
