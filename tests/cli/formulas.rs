//! Random formulas give the same values traced and interpreted.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// Each `#` takes an operand. All are finite, and continuous but for conditions on the coordinates.
const TEMPLATES: &[&str] = &[
    "(# + #)",
    "(# - #)",
    "(# * #)",
    "(# / (1 + (#)**2))",
    "(-(#))",
    "((#)**2)",
    "sin(#)",
    "tanh(#)",
    "erfc(#)",
    "abs(#)",
    "exp(-abs(#))",
    "exp(sin(p.x) + cos(#))",
    "sqrt(1 + abs(#))",
    "min(#, #)",
    "hypot(#, #)",
    "(if p.x < 0.5 { # } else { # })",
    "(if p.vx > 0.25 && p.x >= 0.25 { sqrt(p.vx) * # } else { # })",
    "{ let sum = 1; for i in 0..3 { sum += # / 2; } sum }",
];

fn expressions() -> impl Strategy<Value = String> {
    let leaves = select(
        &[
            "p.x",
            "p.vx",
            "p.vy",
            "p.t",
            "p.n",
            "p.theta",
            "p.ux",
            "p.f",
            "p.M",
            "maxwellian(2, [p.x, 0], 1)",
            "2",
            "0.5",
        ][..],
    );
    leaves.prop_map(String::from).prop_recursive(4, 16, 2, |inner| {
        (select(TEMPLATES), inner.clone(), inner)
            .prop_map(|(template, a, b)| format!("({})", template.replacen('#', &a, 1).replacen('#', &b, 1)))
    })
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn traced_and_interpreted_values_agree(expression in expressions()) {
        let script = format!("
            let grid = sparse_grid(#{{ x: [[0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: 2 }});
            let f = grid.project(|p| maxwellian(1 + p.x, [0.3, 0], 1));
            f.time = 0.7;
            let points = linspace(0, 1, 23).map(|s| [s, 3 * sin(9 * s), 2 - 4 * s]);
            let traced = |p| {expression};
            assert(grid.explain(traced) != \"interpreted\");
            let interpreted = |p| call(traced, p) + to_int(p.x / 2);
            assert_eq(grid.explain(interpreted), \"interpreted\");
            assert_close(f.sample(traced, points), f.sample(interpreted, points), 1e-11, 1e-11);");
        crate::Folder::new().eval(&script).expect(0, &[]);
    }
}
