//! How fast an operator can change a field.

use anyhow::Result;

use super::{Force, Operator, Term};
use crate::field::Field;
use crate::patches::PatchedField;

/// In units of 1/time, by the kind of term.
#[derive(Clone, Copy, Default)]
pub struct Rates {
    pub advection: f64,
    pub forces: f64,
    /// At these two, forces that depend on the gas make its flow decay and oscillate.
    pub drag: f64,
    pub oscillation: f64,
    pub collisions: f64,
    pub sources: f64,
}

impl Operator {
    /// What gives the rates of a patch of `f` on some levels. All that takes the whole field, or all ranks, is done here.
    pub fn rates(&self, f: &PatchedField) -> Result<impl Fn(&Field, &[usize]) -> Result<Rates> + Sync + use<'_>> {
        let mut peaks = [0.0; 3];
        for term in &self.0 {
            match term {
                Term::Advection(_) => {}
                Term::Collision(collision) => drop(collision.formulas(f.space())?),
                Term::Force(force) => peaks.iter_mut().zip(force.on(f)?.peaks).for_each(|(sum, peak)| *sum += peak),
                Term::Source(source) => drop(source.formula.formula(f.space())?),
            }
        }
        Ok(move |part: &Field, levels: &[usize]| {
            let mut rates = Rates { forces: part.space().acceleration_rate(levels, peaks), ..Rates::default() };
            for term in &self.0 {
                match term {
                    Term::Advection(_) => rates.advection += part.space().advection_rate(levels),
                    Term::Collision(collision) => rates.collisions += collision.rate(part)?,
                    Term::Force(force) => {
                        let [decay, frequency] = force.response(part)?;
                        rates.drag += decay;
                        rates.oscillation = rates.oscillation.hypot(frequency);
                    }
                    Term::Source(source) => rates.sources += source.rate(part)?,
                }
            }
            Ok(rates)
        })
    }

    /// Those that may change with the time alone.
    pub fn scheduled_forces(&self, f: &PatchedField) -> Result<Vec<&Force>> {
        self.forces().filter_map(|force| force.is_scheduled(f).map(|is| is.then_some(force)).transpose()).collect()
    }
}
