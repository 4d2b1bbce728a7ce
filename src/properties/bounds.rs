//! Tests that the bounds of random expressions hold their values, their changes and their bends on random intervals.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use crate::formula::{
    Binary, Bounds, Curve, Data, Dependencies, Graph, Interval, NodeId, Point, Region, Samples, Unary, Variable,
};

#[rustfmt::skip]
const UNARY: &[Unary] = &[
    Unary::Negate, Unary::Abs, Unary::Sign, Unary::Sqrt, Unary::Exp, Unary::Ln, Unary::Log10, Unary::Sin, Unary::Cos,
    Unary::Tan, Unary::Asin, Unary::Acos, Unary::Atan, Unary::Sinh, Unary::Cosh, Unary::Tanh, Unary::Asinh, Unary::Acosh,
    Unary::Atanh, Unary::Erf, Unary::Erfc, Unary::Floor, Unary::Ceiling, Unary::Round,
];
#[rustfmt::skip]
const BINARY: &[Binary] = &[
    Binary::Add, Binary::Subtract, Binary::Multiply, Binary::Divide, Binary::Remainder, Binary::Power, Binary::Min,
    Binary::Max, Binary::Hypot, Binary::Atan2, Binary::Less, Binary::LessOrEqual,
];
const POINTS: usize = 64;

/// Returns a·t + b·t² + c.
fn parabola(graph: &mut Graph, [a, b, c]: [f64; 3]) -> NodeId {
    let time = graph.variable(Variable::Time);
    let square = graph.multiply(time, time);
    let terms = [(a, time), (b, square), (c, NodeId::ONE)].map(|(factor, power)| {
        let factor = graph.constant(factor);
        graph.multiply(factor, power)
    });
    graph.sum(terms)
}

proptest! {
    #![proptest_config(Config { cases: 6000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn bounds_hold(
        unary in select(UNARY),
        binary in select(BINARY),
        form in 0..5,
        inner in [-1.5..1.5, -0.5..0.5, -2.0..2.0],
        other in [-1.5..1.5f64, -0.5..0.5, -2.0..2.0],
        start in -1.0..1.0,
        exponent in -3.0..0.5,
    ) {
        let mut graph = Graph::new(1);
        let inner = parabola(&mut graph, inner);
        let exponent_of_power = graph.constant((12.0 * other[2]).round() + 0.5 * other[1].signum().max(0.0));
        let other = parabola(&mut graph, other);
        let function = graph.unary(unary, inner);
        let root = match form {
            0 => function,
            1 => graph.binary(binary, function, other),
            2 => graph.binary(Binary::Power, inner, exponent_of_power),
            3 => {
                let condition = graph.binary(Binary::Less, inner, other);
                graph.select(condition, function, other)
            }
            _ => {
                let curve = Curve::sorted(vec![-9.0, -1.0, 0.2, 0.2, 1.0, 9.0], vec![1.0, 3.0, -1.0, 2.0, 0.0, 1.0]).unwrap();
                graph.look_up(Arc::new(Data::Curve(curve)), &[inner])
            }
        };

        let length = 10f64.powf(exponent);
        let times = Interval::between(start, start + length);
        let mut samples = Samples::new(POINTS + 1, 0.0);
        samples.set(Variable::Time, (0..=POINTS).map(|index| times.at(index as f64 / POINTS as f64)).collect());
        // The bounds speak only for arguments within the domains, and a comparison would hide the others.
        let mut columns = samples.evaluate(&graph, &[root, function]).unwrap();
        if columns.iter().flatten().any(|value| !value.is_finite()) {
            return Ok(());
        }
        let values = columns.swap_remove(0);

        let bounds = Bounds::new(&graph, root, &Point::at_time(0.0)).unwrap();
        let jet = bounds.jet(&Region::default().with(Variable::Time, times), Variable::Time, Dependencies::default());
        let rounding = 1e-12 * values.iter().fold(1.0, |size, value| value.abs().max(size));
        for (index, &value) in values.iter().enumerate() {
            prop_assert!(jet.value.lo - rounding <= value && value <= jet.value.hi + rounding, "{value}: {jet:?}");
            if jet.jump == 0.0 {
                let on_line = values[0] + index as f64 / POINTS as f64 * (values[POINTS] - values[0]);
                prop_assert!((value - on_line).abs() <= jet.bend(length) + rounding, "{value}, {on_line}: {jet:?}");
                prop_assert!((value - values[0]).abs() <= jet.change(length) + rounding, "{value}: {jet:?}");
            }
        }
    }
}
