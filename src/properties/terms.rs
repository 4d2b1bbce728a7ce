//! Tests what the engine does with any term: weighting it, stepping states of several fields, and taking a new one.

use std::sync::Arc;

use anyhow::Result;

use super::support::{ExpectsNoWarning, applied, assert_close, gas, noise, periodic_advection, uncut};
use crate::field::Target;
use crate::finding::{Decay, Limiter};
use crate::grid::{Grid, Space};
use crate::interpolation::Interpolation;
use crate::newton::Monitor;
use crate::operator::advection::{Advection, Boundaries, Boundary, Surfaces};
use crate::operator::collision::{Collision, Model};
use crate::operator::term::{Contribution, Operand, Patch, Term};
use crate::operator::{Operator, Rates};
use crate::patches::PatchedField;
use crate::state::State;
use crate::steady::{Goal, Watcher, settle};
use crate::stepper::{StepController, Stepper};
use crate::survey::GridChoice;

/// The term rate·(g − f), where g is the next field of the state, on the same grid.
struct Exchange {
    rate: f64,
}

/// An [`Exchange`] that is ready to act on one field.
struct PreparedExchange {
    rate: f64,
    /// The field g.
    partner: PatchedField,
}

impl Term for Exchange {
    fn name(&self) -> &'static str {
        "exchange"
    }

    fn prepare(&self, operand: Operand) -> Result<Box<dyn Contribution + '_>> {
        let fields = operand.state.fields();
        let partner = fields[(operand.index + 1) % fields.len()].clone();
        Ok(Box::new(PreparedExchange { rate: self.rate, partner }))
    }

    /// The difference of two fields decays at twice the rate.
    fn rates(&self, operand: Operand) -> Result<Vec<Rates>> {
        Ok(operand.in_each_patch(Rates::of_decay(Decay::Term(self.name().into()), 2.0 * self.rate)))
    }
}

impl Contribution for PreparedExchange {
    fn add_to(&self, patch: Patch, factor: f64, target: &mut Target) -> Result<()> {
        target.next().add(factor * self.rate, self.partner.part(patch.index).coefficients());
        target.next().add(-factor * self.rate, patch.f.coefficients());
        Ok(())
    }
}

/// A watcher that only takes the steps.
struct Marching<'a>(&'a Stepper);

impl Watcher for Marching<'_> {
    fn evaluating(&mut self, _: Monitor) -> Result<()> {
        Ok(())
    }

    fn step(&mut self, state: &State, dt: f64, _: f64, _: f64) -> Result<State> {
        self.0.step(state, dt)
    }
}

/// Returns a full grid of degree 2 with one position and one velocity.
fn grid(levels: [usize; 2]) -> Arc<Grid> {
    Grid::full(Space::new(&[[0.0, 1.0]], &[[-6.0, 6.0]], 2, &levels).unwrap()).unwrap()
}

fn bgk(nu: f64) -> Collision {
    Collision::new(Model::Bgk, nu.into(), Interpolation::HYBRID, Arc::new(ExpectsNoWarning)).unwrap()
}

fn coefficients(state: &State, field: usize) -> &[f64] {
    state.fields()[field].part(0).coefficients()
}

#[test]
fn a_weight_scales_what_a_term_adds_and_how_fast_it_is() {
    let f = uncut(&gas(&grid([2, 2])));
    let advection = Advection::new(Boundaries::Everywhere(Boundary::Periodic), Surfaces::NONE).unwrap();
    let weighted = Operator::weighted(-3.0, advection).plus(Operator::weighted(2.0, bgk(5.0))).unwrap();

    let expected = applied(&Operator::of(bgk(10.0)), &f).plus(-3.0, applied(&periodic_advection(), &f)).unwrap();
    assert_close(applied(&weighted, &f).part(0).coefficients(), expected.part(0).coefficients(), 1e-13);

    // At degree 2 advection has the rate 5·6·4, and the safe Courant number of Heun's scheme is 0.74.
    let limit = StepController::of(&Stepper::ssp_rk2(weighted)).limit(&f.clone().into()).unwrap();
    assert_close(&[limit.safe], &[1.0 / (3.0 * 120.0 / 0.74 + 10.0)], 1e-15);

    let solved = |operator: Operator| operator.implicit().unwrap().solve(f.clone().into(), 0.25).unwrap();
    let twice = solved(Operator::weighted(2.0, bgk(5.0)));
    assert_eq!(coefficients(&twice, 0), coefficients(&solved(Operator::of(bgk(10.0))), 0));
}

#[test]
fn each_field_of_a_state_is_stepped_as_it_would_be_alone() {
    let fields = [[1, 3], [3, 2]].map(|levels| uncut(&gas(&grid(levels))));
    let stepper = Stepper::ars443(periodic_advection(), &Operator::of(bgk(10.0))).unwrap();
    let together =
        StepController::of(&stepper).step_towards(&State::new(fields.to_vec()), 1.0, GridChoice::User).unwrap();

    // The finer field sets the step: its advection has the rate 5·6·8, and the safe Courant number is 0.88.
    assert_close(&[together.time], &[0.88 / 240.0], 1e-15);
    assert_eq!(together.steps, 1);
    for (index, field) in fields.into_iter().enumerate() {
        let alone = stepper.step(&field.into(), together.time).unwrap();
        assert_eq!(coefficients(&together, index), coefficients(&alone, 0));
    }
}

#[test]
fn a_new_term_couples_two_fields_until_they_settle_on_their_mean() {
    let grid = grid([1, 1]);
    let start = State::new(vec![uncut(&gas(&grid)), uncut(&noise(&grid))]);
    let stepper = Stepper::ssp_rk3(Operator::of(Exchange { rate: 4.0 }));

    let limit = StepController::of(&stepper).limit(&start).unwrap();
    assert_eq!(limit.safe, 1.0 / 8.0);
    assert_eq!(limit.limiter, Limiter::Decay(Decay::Term("exchange".into())));

    let goal = Goal { accuracy: 1e-4, tolerance: Some(1e-12), max_time: None, rule: None, accelerates: true };
    let settled = settle(&start, &stepper, &goal, &mut Marching(&stepper)).unwrap();
    let pairs = coefficients(&start, 0).iter().zip(coefficients(&start, 1));
    let mean: Vec<_> = pairs.map(|(first, second)| (first + second) / 2.0).collect();
    for field in 0..2 {
        assert_close(coefficients(&settled.state, field), &mean, 1e-13);
    }
}
