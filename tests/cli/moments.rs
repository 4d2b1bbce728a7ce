//! Random formulas of each kind have the moments that plain quadrature gives, or a warning.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// Free of the velocity. `Y` is the last position.
const WEIGHTS: &[&str] = &[
    "1.5",
    "(2 + sin(3 * p.x * Y))",
    "(1 - 0.9 * exp(-hypot(p.x, Y)))",
    "(if p.x + Y < 1.2 { 0.7 } else { 1 + Y })",
    "interpolate([0, 0.3, 1], [1, 2, 0.5], p.x)",
    "[0.8, 1.3][to_int(1.9 * p.x)]",
];
/// Projection reproduces these at every point.
const LINEAR_WEIGHTS: &[&str] = &["0.5", "(1 + p.x)", "(p.x - 2 * Y)", "-p.x / 3"];
const MAXWELLIANS: &[&str] = &["maxwellian(1, U, 0.6)", "maxwellian(1 + p.x, U.map(|u| u * Y), 0.5 + p.x / 4)"];
/// `V` is one velocity. Kinks and jumps lie on edges of the quadrature's cells.
const POLYNOMIALS: &[&str] =
    &["1", "V", "(V - p.x)**2", "(1 + V * p.vx)", "(V / 2 + p.vx - Y)**3", "(V**2 - 3) / (1 + Y)"];
const FIXED_FACTORS: &[&str] = &["1", "cos(V)", "abs(V)", "(if V > 1 { 2 } else { V })", "1 / (9 + V**2)"];
const MOVING_FACTORS: &[&str] = &["sin(V * Y + p.x)", "exp(p.x * V / 2)", "(if V < 0 { p.x } else { 1 + Y * V })"];
const BELLS: &[&str] = &["exp(-SQUARE)", "exp(p.vx - SQUARE) / 2", "2 / exp(SQUARE)"];
/// These keep a product from being separable.
const MOVING_BELLS: &[&str] =
    &["exp(-SQUARE / (1 + Y / 4))", "exp(p.x * p.vx - SQUARE)", "(1 + p.x) / exp(SQUARE * (1 + p.x))"];
const COUPLINGS: &[&str] = &["cos(p.vx * V / 3)", "1 / (9 + p.vx**2 + V**2)", "exp(p.vx * V / 4)"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Separable,
    Gaussian,
    Factored,
    PhaseSpace,
}

fn one_of(choices: &[&'static [&'static str]]) -> BoxedStrategy<String> {
    let velocity = |(text, m): (&str, usize)| text.replace('V', &format!("p.velocity[{m} % dv]"));
    (select(choices.concat()), 0..3usize).prop_map(velocity).boxed()
}

/// weight × (factor × factor ± factor) × bell, or a sum of two such products.
fn formulas(kind: Kind) -> impl Strategy<Value = (Kind, String)> {
    let (weight, factor, bell) = match kind {
        Kind::Separable => (one_of(&[LINEAR_WEIGHTS]), one_of(&[FIXED_FACTORS]), one_of(&[BELLS])),
        Kind::Gaussian => (one_of(&[WEIGHTS]), one_of(&[POLYNOMIALS]), one_of(&[MAXWELLIANS])),
        Kind::Factored => (
            one_of(&[WEIGHTS]),
            one_of(&[POLYNOMIALS, FIXED_FACTORS, MOVING_FACTORS]),
            one_of(&[MOVING_BELLS, MAXWELLIANS]),
        ),
        Kind::PhaseSpace => (one_of(&[WEIGHTS]), one_of(&[COUPLINGS]), one_of(&[MOVING_BELLS])),
    };
    let signs = select(if kind == Kind::PhaseSpace { &["+"][..] } else { &["+", "-"] });
    let product = (weight, [factor.clone(), factor.clone(), factor], signs, bell)
        .prop_map(|(weight, [a, b, c], sign, bell)| format!("{weight} * ({a} * {b} {sign} {c} / 2) * {bell}"));
    prop::collection::vec(product, 1..=2).prop_map(move |products| (kind, products.join(" + ")))
}

/// Six Gauss points in each unit cell of [−7, 7].
fn quadrature() -> Vec<(f64, f64)> {
    let half = [(0.238_619_186_083_196_9, 0.467_913_934_572_691), (0.661_209_386_466_264_5, 0.360_761_573_048_138_6)];
    let half = half.into_iter().chain([(0.932_469_514_203_152, 0.171_324_492_379_170_4)]);
    let rule: Vec<_> = half.clone().rev().map(|(s, weight)| (-s, weight)).chain(half).collect();
    (-7..7)
        .flat_map(|cell| rule.iter().map(move |(s, weight)| (f64::from(cell) + 0.5 + s / 2.0, weight / 2.0)))
        .collect()
}

/// The mass, each momentum and the energy: as projected, by quadrature, and those of the absolute value. Then the warnings.
fn moments(formula: &str, (dx, dv): (usize, usize), degree: usize) -> ([Vec<f64>; 3], String) {
    let formula = formula
        .replace('Y', "p.position[-1]")
        .replace("SQUARE", "profiles::square(p.velocity)")
        .replace('U', "[0.3, -0.5, 0.1].extract(0, dv)");
    let rule = quadrature();
    let (points, node) =
        (rule.iter().map(|point| point.0).collect::<Vec<_>>(), [[5.0 / 12.0, 1.0 / 3.0], [0.375, 1.0]][1 - degree % 2]);
    let script = format!(
        "import \"std/profiles\" as profiles;
        let dv = {dv};
        let formula = |p| {formula};
        let box = #{{ x: profiles::repeat([0, 1], {dx}), v: profiles::repeat([-7, 7], dv), degree: {degree}, levels: 2 }};
        let f = sparse_grid(box).project(formula);
        let node = [{:?}, {1:?}, {1:?}].extract(0, {dx});
        let mesh = #{{}};
        for (x, m) in node {{ mesh[[\"x\", \"y\", \"z\"][m]] = x; }}
        for m in 0..dv {{ mesh[[\"vx\", \"vy\", \"vz\"][m]] = {points:?}; }}
        let at_node = |p| formula.call(#{{ x: node[0], position: node, vx: p.vx, velocity: p.velocity }});
        print([f.moments().map(|moment| moment.at(node)), f.sample_mesh(at_node, mesh).values]);",
        node[0], node[1]
    );
    let ended = crate::Folder::new().eval(&script).expect(0, &[]);
    let [projected, values]: [Vec<f64>; 2] = serde_json::from_str(&ended.stdout).unwrap();
    let (mut sums, mut sizes) = (vec![0.0; dv + 2], vec![0.0; dv + 2]);
    for (index, value) in values.into_iter().enumerate() {
        let point = || (0..dv).map(|m| rule[index / rule.len().pow(m as u32) % rule.len()]);
        let (weight, energy) = (point().map(|at| at.1).product::<f64>(), point().map(|at| at.0 * at.0 / 2.0).sum());
        for (moment, power) in [1.0].into_iter().chain(point().map(|at| at.0)).chain([energy]).enumerate() {
            sums[moment] += weight * value * power;
            sizes[moment] += weight * value.abs() * (1.0 + 2.0 * energy);
        }
    }
    ([projected, sums, sizes], ended.stderr)
}

proptest! {
    #![proptest_config(Config { cases: 160, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn projected_moments_equal_plain_quadrature(
        (kind, formula) in select(&[Kind::Separable, Kind::Gaussian, Kind::Factored, Kind::PhaseSpace][..]).prop_flat_map(formulas),
        shape in (1..=3usize).prop_flat_map(|dv| (1..=dv, Just(dv))),
        degree in 1..=3usize,
    ) {
        let ([projected, expected, sizes], warnings) = moments(&formula, shape, degree);
        if warnings.contains("does not keep its moments") {
            prop_assert!(kind == Kind::PhaseSpace, "{warnings}");
            return Ok(());
        }
        // The quadrature's own error is below 1e-7.
        let tolerance = if kind == Kind::PhaseSpace && shape.1 > 1 { 0.01 } else { 1e-6 };
        for moment in 0..shape.1 + degree.min(2) {
            let error = (projected[moment] - expected[moment]).abs();
            prop_assert!(error <= tolerance * sizes[moment], "{projected:?} against {expected:?}");
        }
    }
}
