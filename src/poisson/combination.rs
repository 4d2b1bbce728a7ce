//! Writes a sparse or adapted grid as a signed sum of full meshes, by the combination technique.
//!
//! Let S be a set of levels that holds, with each of its members, all coarser ones. The mesh of the levels l in S gets
//! the weight
//!
//! ```text
//! c(l) = Σ (−1)^(z₁ + z₂ + z₃)   over all z in {0, 1}³ for which l + z is in S.
//! ```
//!
//! By inclusion and exclusion, the weights of the meshes that hold any one element of those levels then sum to 1.

use std::collections::BTreeSet;

/// The level of a full mesh in each position. A position that the box lacks has the level 0.
pub type MeshLevels = [usize; 3];

/// One term of the sum.
pub struct WeightedMesh {
    pub levels: MeshLevels,
    pub weight: f64,
}

/// Returns the meshes whose weight is not zero, where S is the levels `in_use` and all coarser ones.
pub fn meshes(in_use: impl Iterator<Item = MeshLevels>) -> Vec<WeightedMesh> {
    let set = with_all_coarser(in_use);
    let mut meshes = Vec::new();
    for &levels in &set {
        let weight = weight(levels, &set);
        if weight != 0 {
            meshes.push(WeightedMesh { levels, weight: f64::from(weight) });
        }
    }
    meshes
}

fn with_all_coarser(in_use: impl Iterator<Item = MeshLevels>) -> BTreeSet<MeshLevels> {
    let mut set = BTreeSet::new();
    let mut pending = Vec::new();
    for levels in in_use {
        pending.push(levels);
        while let Some(levels) = pending.pop() {
            if !set.insert(levels) {
                continue;
            }
            for dimension in 0..levels.len() {
                let mut coarser = levels;
                coarser[dimension] = levels[dimension].saturating_sub(1);
                pending.push(coarser);
            }
        }
    }
    set
}

/// Returns the weight c(l) of one member of the set S.
fn weight(levels: MeshLevels, set: &BTreeSet<MeshLevels>) -> i32 {
    let mut weight = 0;
    // The bits of `corner` are the components of z.
    for corner in 0..1usize << levels.len() {
        let finer: MeshLevels = std::array::from_fn(|dimension| levels[dimension] + (corner >> dimension & 1));
        if set.contains(&finer) {
            weight += (-1i32).pow(corner.count_ones());
        }
    }
    weight
}

#[cfg(test)]
mod tests {
    #[test]
    fn gives_the_classical_formula_and_one_full_mesh() {
        let meshes = |levels: &[super::MeshLevels]| -> Vec<_> {
            super::meshes(levels.iter().copied()).iter().map(|mesh| (mesh.levels, mesh.weight)).collect()
        };
        assert_eq!(meshes(&[[2, 3, 1]]), [([2, 3, 1], 1.0)]);
        assert_eq!(
            meshes(&[[2, 0, 0], [1, 1, 0], [0, 2, 0]]),
            [([0, 1, 0], -1.0), ([0, 2, 0], 1.0), ([1, 0, 0], -1.0), ([1, 1, 0], 1.0), ([2, 0, 0], 1.0)]
        );
    }
}
