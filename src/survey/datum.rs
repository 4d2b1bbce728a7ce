//! Describes a formula that drives a flow, and where it acts.

use std::sync::Arc;

use crate::formula::Deferred;
use crate::grid::{Coordinate, Element};

/// One of the user's formulas in a term.
#[derive(Clone)]
pub struct Datum {
    /// What messages call the formula, such as "inflow".
    pub name: &'static str,
    pub formula: Arc<dyn Deferred>,
    /// Whether the term discretises the formula term by term, so that its separable terms have exact integrals.
    /// Otherwise the term only evaluates it at the position nodes.
    pub is_discretised: bool,
    pub influence: Influence,
}

/// What a datum asks of the steps, besides that they follow it.
#[derive(Clone, Copy, PartialEq)]
pub enum Influence {
    Plain,
    /// The datum sets a rate of decay, so the step must also be stable at its end.
    Rate,
    /// The term itself makes sure that the steps follow the tails of a pulse.
    CheckedByTerm,
}

impl Datum {
    /// Describes a coefficient that the term evaluates at the position nodes.
    pub fn coefficient(name: &'static str, formula: &Arc<dyn Deferred>) -> Self {
        Self { name, formula: formula.clone(), is_discretised: false, influence: Influence::Plain }
    }

    /// Describes a formula that the term hands to a `Discretiser`.
    pub fn discretised(name: &'static str, formula: &Arc<dyn Deferred>) -> Self {
        Self { name, formula: formula.clone(), is_discretised: true, influence: Influence::Plain }
    }
}

/// A face of a patch, on which a boundary evaluates its formulas.
#[derive(Clone, Copy, PartialEq)]
pub struct PatchFace {
    pub patch: usize,
    /// The position to which the face is normal.
    pub normal: Coordinate,
    /// The value of that position on the face.
    pub position: f64,
    /// The velocity element whose position elements must hold the datum, for the boundary's flux to be right.
    pub velocity_element: Element,
}

/// A datum, with the place where it acts.
pub struct PlacedDatum {
    pub datum: Datum,
    /// The place of the field on which it acts, among those of the state.
    pub field: usize,
    /// The faces on which it acts, on all ranks, or `None` if it acts throughout the gas.
    pub faces: Option<Vec<PatchFace>>,
}
