//! Holds one term of an expansion as a product whose factors are sorted into slots by what they depend on.
//!
//! With a factor gₛ, a mask mₛ and an exponent eₛ in each slot s, the term is
//!
//! ∏ₛ gₛ · exp(Σₛ eₛ) where all mₛ ≠ 0, and 0 elsewhere.
//!
//! The slots 0 to 5 hold the functions of the coordinate with that index. The constants below name the other slots.

use crate::formula::{Factor, Graph, NodeId};
use crate::grid::Coordinate;

/// The slot for constants and functions of the time.
pub const UNIFORM: usize = Coordinate::COUNT;
/// The slot for whatever else is free of the velocity and of `p.f`, such as sin(x·y) or the density.
pub const POSITIONAL: usize = UNIFORM + 1;
/// The slot for a *gas*, which is either `p.f` or one Maxwellian whose parameters are free of the velocity and of
/// `p.f`.
pub const GAS: usize = UNIFORM + 2;
/// The slot for what fits no other. A term that uses it can only be interpolated in phase space.
pub const GENERAL: usize = UNIFORM + 3;
const SLOT_COUNT: usize = GENERAL + 1;

/// The most terms that a sum may have. An expression that would give more is left whole.
pub const MAX_TERMS: usize = 4096;

/// One term of an expansion. Each array has an entry for each slot.
#[derive(Clone, Copy)]
pub struct Product {
    pub factors: [NodeId; SLOT_COUNT],
    /// The conditions of the branches that the term lies in. Where one is 0 the term is 0, even if a factor is NaN
    /// there.
    pub(super) masks: [NodeId; SLOT_COUNT],
    /// The arguments of exponentials. They are added before exp is applied, since each alone could overflow.
    pub(super) exponents: [NodeId; SLOT_COUNT],
}

impl Product {
    pub(super) const ONE: Self = Self {
        factors: [NodeId::ONE; SLOT_COUNT],
        masks: [NodeId::ONE; SLOT_COUNT],
        exponents: [NodeId::ZERO; SLOT_COUNT],
    };

    /// Returns whether a slot holds anything but 1.
    pub fn uses(&self, slot: usize) -> bool {
        self.factors[slot] != NodeId::ONE || self.masks[slot] != NodeId::ONE || self.exponents[slot] != NodeId::ZERO
    }

    /// Multiplies two products slot by slot.
    pub(super) fn times(mut self, graph: &mut Graph, mut other: Self) -> Self {
        // The slot for a gas holds only one, so a second gas becomes a general factor.
        if self.uses(GAS) {
            let second_gas = std::mem::replace(&mut other.factors[GAS], NodeId::ONE);
            other.factors[GENERAL] = graph.multiply(other.factors[GENERAL], second_gas);
        }
        for slot in 0..SLOT_COUNT {
            self.factors[slot] = graph.multiply(self.factors[slot], other.factors[slot]);
            self.masks[slot] = graph.multiply(self.masks[slot], other.masks[slot]);
            self.exponents[slot] = graph.add(self.exponents[slot], other.exponents[slot]);
        }
        self
    }

    /// Applies a function with g(a·b) = g(a)·g(b) to each factor, and leaves the exponents as they are.
    ///
    /// Returns `None` if the product has a mask, a gas or a general factor.
    pub(super) fn map_factors(
        mut self,
        graph: &mut Graph,
        function: impl Fn(&mut Graph, NodeId) -> NodeId,
    ) -> Option<Self> {
        if self.masks != Self::ONE.masks || self.uses(GAS) || self.uses(GENERAL) {
            return None;
        }
        self.factors = self.factors.map(|factor| function(graph, factor));
        Some(self)
    }

    /// Returns the product of some slots, with their masks applied and their exponents kept apart.
    pub fn factor(&self, graph: &mut Graph, slots: impl IntoIterator<Item = usize>) -> Factor {
        let mut value = NodeId::ONE;
        let mut mask = NodeId::ONE;
        let mut exponent = NodeId::ZERO;
        for slot in slots {
            value = graph.multiply(value, self.factors[slot]);
            mask = graph.multiply(mask, self.masks[slot]);
            exponent = graph.add(exponent, self.exponents[slot]);
        }
        Factor { value: graph.select(mask, value, NodeId::ZERO), exponent }
    }

    /// Returns the product of some slots as one node.
    pub fn node(&self, graph: &mut Graph, slots: impl IntoIterator<Item = usize> + Clone) -> NodeId {
        let mut mask = NodeId::ONE;
        for slot in slots.clone() {
            mask = graph.multiply(mask, self.masks[slot]);
        }
        // The mask is applied last, so that it also hides an exponential that is infinite or NaN.
        let unmasked = Self { masks: Self::ONE.masks, ..*self };
        let value = unmasked.factor(graph, slots).node(graph);
        graph.select(mask, value, NodeId::ZERO)
    }

    /// Returns the product of all slots as one node.
    pub fn whole(&self, graph: &mut Graph) -> NodeId {
        self.node(graph, 0..SLOT_COUNT)
    }
}
