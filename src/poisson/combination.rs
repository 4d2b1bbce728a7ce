//! The combination technique: a sparse grid as a signed sum of full meshes.

use std::collections::BTreeSet;

/// Of each position, and 0 for those that there are not.
pub type Levels = [usize; 3];

/// The meshes whose weighted sum counts each of these levels, and all that are coarser, once.
pub fn meshes(in_use: impl Iterator<Item = Levels>) -> impl Iterator<Item = (Levels, f64)> {
    let (mut all, mut pending) = (BTreeSet::new(), Vec::new());
    for levels in in_use {
        pending.push(levels);
        while let Some(levels) = pending.pop() {
            if all.insert(levels) {
                let coarser = |dimension| -> Levels {
                    std::array::from_fn(|m| levels[m].saturating_sub(usize::from(m == dimension)))
                };
                pending.extend((0..3).map(coarser));
            }
        }
    }
    let weight = |levels: &Levels| -> i32 {
        let is_held = |corner: &usize| all.contains(&std::array::from_fn(|m| levels[m] + (corner >> m & 1)));
        (0..8).filter(is_held).map(|corner| (-1i32).pow(corner.count_ones())).sum()
    };
    let weighted: Vec<_> = all.iter().map(|levels| (*levels, f64::from(weight(levels)))).collect();
    weighted.into_iter().filter(|&(_, weight)| weight != 0.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn gives_the_classical_formula_and_one_full_mesh() {
        let meshes = |levels: &[super::Levels]| super::meshes(levels.iter().copied()).collect::<Vec<_>>();
        assert_eq!(meshes(&[[2, 3, 1]]), [([2, 3, 1], 1.0)]);
        assert_eq!(
            meshes(&[[2, 0, 0], [1, 1, 0], [0, 2, 0]]),
            [([0, 1, 0], -1.0), ([0, 2, 0], 1.0), ([1, 0, 0], -1.0), ([1, 1, 0], 1.0), ([2, 0, 0], 1.0)]
        );
    }
}
