//! A formula as a term of ∂f/∂t.

use std::cell::RefCell;
use std::rc::Rc;

use anyhow::Result;

use crate::field::{Field, Target};
use crate::formula::Deferred;
use crate::grid::Space;
use crate::interpolation::{Discretiser, Interpolation, Setting};

pub struct SourceTerm {
    formula: Rc<dyn Deferred>,
    /// For the space in which it was last used.
    prepared: RefCell<Option<(Space, Discretiser)>>,
}

impl SourceTerm {
    pub fn new(formula: Rc<dyn Deferred>) -> Self {
        Self { formula, prepared: RefCell::new(None) }
    }

    pub fn add_to(&self, f: &Field, factor: f64, target: Target) -> Result<()> {
        let (space, mut discretiser) = match self.prepared.take().filter(|(space, _)| space == f.space()) {
            Some(prepared) => prepared,
            None => (f.space().clone(), Discretiser::new(self.formula.formula(f.space())?, f.space(), None)),
        };
        let setting = Setting::of(f, Interpolation::AUTOMATIC);
        discretiser.add_to(&setting, factor, target)?;
        discretiser
            .warnings(&setting, || self.formula.is_worth_measuring())
            .for_each(|warning| self.formula.warn(warning));
        self.prepared.replace(Some((space, discretiser)));
        Ok(())
    }
}
