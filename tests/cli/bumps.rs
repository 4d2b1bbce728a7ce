//! A bump of random place, width, shape and size in each kind of datum has its whole effect, or is warned of.
//!
//! The runs are so short that the gas hardly responds, and the effect is the integral of the bump times a known rate.

use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

/// A datum that is `BUMP` above a uniform state, and the measure whose change equals the integral of the bump.
#[derive(Clone, Copy, Debug)]
struct Cause {
    /// The operator. `FACE(boundary)` puts a boundary on a face that is normal to x.
    operator: &'static str,
    measure: &'static str,
    is_on_face: bool,
}

/// The one-way flux of the gas is 1/√(2π), and with two velocities each of its particles carries the energy 3θ/2.
const CAUSES: &[Cause] = &[
    Cause {
        operator: "FACE(inflow(|p| maxwellian(1 + BUMP, [0, 0], 1)))",
        measure: "f.totals().mass * sqrt(2 * PI)",
        is_on_face: true,
    },
    Cause {
        operator: "FACE(diffuse_wall(#{ theta: |p| 1 + BUMP }))",
        measure: "f.totals().energy * sqrt(2 * PI) / 1.5",
        is_on_face: true,
    },
    Cause {
        operator: "FACE(diffuse_wall(#{ theta: 1, u: |p| [0, BUMP] }))",
        measure: "f.totals().momentum[1] * sqrt(2 * PI)",
        is_on_face: true,
    },
    Cause { operator: "advection() + source(|p| BUMP * p.M)", measure: "f.totals().mass", is_on_face: false },
    Cause { operator: "advection() + source(|p| -BUMP * p.f)", measure: "-f.totals().mass", is_on_face: false },
    Cause {
        operator: "advection() + source(|p| BUMP * exp(-(p.vx**2 + p.vy**2)) / PI)",
        measure: "f.totals().mass",
        is_on_face: false,
    },
    Cause {
        operator: "advection() + acceleration(|p| [0, BUMP])",
        measure: "f.totals().momentum[1]",
        is_on_face: false,
    },
    // The gas of this case has θ = 1.2 along x and 0.8 along y.
    Cause {
        operator: "advection() + bgk(|p| BUMP)",
        measure: "f.integral(|p| (p.vy**2 - p.vx**2) * p.f) / 0.4",
        is_on_face: false,
    },
];

/// In space, the field between x = 0.1 and 0.9 changes by the charge there, which is a fifth of the bump's.
const BACKGROUND_IN_SPACE: Cause = Cause {
    operator: "advection() + electric_force(#{ background: |p| 1 + BUMP - size * width })",
    measure: "5 * (f.fluid([0.1]).u[0] - f.fluid([0.9]).u[0])",
    is_on_face: false,
};
const BACKGROUND_IN_TIME: Cause = Cause {
    operator: "advection() + electric_force(#{ background: |p| 1 + BUMP * cos(2 * PI * p.x) })",
    measure: "-2 * PI * f.fluid([0.25]).u[0]",
    is_on_face: false,
};

/// Functions of S whose integral is 1. The first three are smooth.
const SHAPES: &[&str] = &[
    "exp(-PI * S**2)",
    "(1 / cosh(2 * S)**2)",
    "(1 / (1 + (PI * S / 2)**2)**2)",
    "max(0, 1 - abs(S))",
    "(if abs(S) < 0.5 { 1 } else { 0 })",
    "(if abs(S) < 0.75 { 1 - (S / 0.75)**2 } else { 0 })",
    "interpolate([-1e9, -0.5, 0, 1.5, 1e9], [0, 0, 1, 0, 0], S)",
    "(if S > 0 { exp(-S) } else { 0 })",
];
const SMOOTH_SHAPES: usize = 3;

const END: f64 = 1e-4;
const POSITION_CAP: i32 = 7;

#[derive(Clone, Copy, Debug)]
struct Bump {
    cause: Cause,
    shape: usize,
    /// The centre and the width, as shares of the box or of the run.
    centre: f64,
    width: f64,
    size: f64,
    degree: usize,
    /// Whether there are several patches, and a boundary lies on a solid.
    is_cut: bool,
    /// Whether the engine chooses the steps, and may refine the grid.
    is_automatic: bool,
}

fn bumps(background: Cause, widths: std::ops::Range<f64>) -> impl Strategy<Value = Bump> {
    let causes = select([CAUSES, &[background]].concat());
    let choices = (select(&[0.1, 1e-3, 1e-6][..]), 2..=3usize, any::<bool>(), prop::bool::weighted(0.7));
    (causes, 0..SHAPES.len(), 0.3..0.7, widths, choices).prop_map(|(cause, shape, centre, exponent, choices)| {
        let (size, degree, is_cut, is_automatic) = choices;
        Bump { cause, shape, centre, width: 10f64.powf(exponent), size, degree, is_cut, is_automatic }
    })
}

/// Runs a bump along `variable`, which is scaled to 1. Returns its effect over the right one, and the warnings about
/// it.
fn effect(bump: Bump, variable: &str, grid: &str, level: i32) -> (f64, String) {
    let Bump { cause, shape, centre, width, size, degree, is_cut, is_automatic } = bump;
    let (positions, levels) =
        if cause.is_on_face { ("[[0, 1], [0, 1]]", format!("0, {level}")) } else { ("[[0, 1]]", level.to_string()) };
    let cuts = match (is_cut, cause.is_on_face) {
        (false, _) => "",
        (true, false) => "patches: [4]",
        (true, true) => "patches: [1, 2], solids: #{ block: [[0, 0.5], [0, 1]] }",
    };
    let on_face = if is_cut {
        "advection(specular_wall(), boundary)"
    } else {
        "advection([[boundary, specular_wall()], specular_wall()])"
    };
    let gas = if cause.operator.contains("bgk") {
        "exp(-(p.vx**2) / 2.4 - p.vy**2 / 1.6) / (2 * PI * sqrt(0.96))"
    } else {
        "maxwellian(1, [0, 0], 1)"
    };
    let shape = SHAPES[shape].replace('S', &format!("(({variable} - {centre}) / width)"));
    let operator = cause.operator.replace("FACE", "on_face").replace("BUMP", &format!("(size * {shape})"));
    let (rule, step) = if is_automatic {
        ("adaptivity(#{ rel: 1e-4 })", "f.step_towards(stepper, end); if rule != () { f.adapt(rule); }")
    } else {
        ("()", "f.step(stepper, min(end / 19.999, end - f.time));")
    };
    let script = format!(
        "fn on_face(boundary) {{ {on_face}.balanced() }}
        let end = {END:e}; let width = {width:e}; let rule = {rule};
        let operator = |size| {operator};
        let grid = {grid}(#{{ x: {positions}, v: [[-7, 7], [-7, 7]], degree: {degree}, levels: [{levels}, 3, 3], {cuts} }});
        let results = [0, {size:e}].map(|size| {{
            let f = grid.project(|p| {gas}, rule);
            let stepper = ssp_rk3(operator.call(size));
            while f.time < end {{ {step} }}
            {}
        }});
        print((results[1] - results[0]) / ({size:e} * width * end));",
        cause.measure
    );
    let script = if grid == "full_grid" { script.replace("adaptivity(#{ rel: 1e-4 })", "()") } else { script };
    let ended = crate::Folder::new().eval(&script).expect(0, &[]);
    let is_about_datum = |warning: &&str| {
        (warning.contains("does not resolve the") || warning.contains("do not follow the"))
            && warning.contains("<stdin>:3:")
    };
    (ended.stdout.trim().parse().unwrap(), ended.stderr.split("warning: ").filter(is_about_datum).collect())
}

proptest! {
    #![proptest_config(Config { cases: 150, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn a_narrow_bump(bump in bumps(BACKGROUND_IN_SPACE, -4.0..-1.3)) {
        let (share, warnings) = effect(bump, "p.position[-1]", "sparse_grid", POSITION_CAP);
        let is_resolvable = bump.is_automatic && bump.shape < SMOOTH_SHAPES && bump.width > 3.0 * 0.5f64.powi(POSITION_CAP);
        prop_assert!(!is_resolvable || warnings.is_empty(), "{warnings}");
        prop_assert!((share - 1.0).abs() < 0.03 || !warnings.is_empty(), "the effect is {share} of the right one");
    }

    #[test]
    fn a_brief_bump(bump in bumps(BACKGROUND_IN_TIME, -5.0..-1.3)) {
        // The rounding of the totals must stay far below the effect.
        let bump = Bump { size: bump.size.max(1e-7 / bump.width).min(0.1), ..bump };
        let (share, warnings) = effect(bump, "p.t / end", "full_grid", 3);
        prop_assert!(!bump.is_automatic || warnings.is_empty(), "{warnings}");
        prop_assert!((share - 1.0).abs() < 0.03 || !warnings.is_empty(), "the effect is {share} of the right one");
    }
}
