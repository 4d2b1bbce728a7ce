//! Checks of the patches and the solids, which are made when a grid is set up.

use crate::finding::Finding;
use crate::patches::Layout;

/// A patch may shorten the step by this factor without a finding. The small excess allows for rounding.
const TOLERATED_SHORTENING: f64 = 4.0 + 1e-9;

/// Finds solids that have no effect, and a patch that is far narrower than the cells of the others.
pub fn check_geometry(layout: &Layout) -> Vec<Finding> {
    let mut findings = Vec::new();
    for solid in layout.cutting.hidden_solids() {
        findings.push(Finding::HiddenSolid(solid.name.clone()));
    }
    findings
        .extend(layout.narrowest_patch().filter(|sliver| sliver.factor > TOLERATED_SHORTENING).map(Finding::Sliver));
    findings
}

/// Finds ranks that hold no patch.
pub fn check_ranks(layout: &Layout) -> Option<Finding> {
    let patches = layout.cutting.len();
    let ranks = layout.communicator().rank_count();
    (!layout.has_patch_for_each_rank()).then_some(Finding::IdleRanks { ranks, patches })
}
