//! The warnings about forces.

use crate::Folder;

/// What a run prints on standard error.
fn warnings(grid: &str, force: &str, end: f64, adapts: bool) -> String {
    let (rule, adapting) = if adapts { ("adaptivity(#{ rel: 1e-4 })", "f.adapt(rule);") } else { ("()", "") };
    let script = format!(
        "let rule = {rule};
        let f = {grid}_grid(#{{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 4 }}).project(|p| maxwellian(1, [0], 1), rule);
        let stepper = ssp_rk3(advection() + {force});
        while f.time < {end} {{ f.step_towards(stepper, {end}); {adapting} }}"
    );
    Folder::new().eval(&script).expect(0, &[]).stderr
}

#[test]
fn gas_that_piles_up_at_the_end_of_the_velocity_box() {
    assert!(warnings("full", "acceleration([-20])", 0.25, false).contains("before vx = -6"));
    assert_eq!(warnings("full", "acceleration([-20])", 0.05, false), "");
}

#[test]
fn a_varying_force_on_a_fixed_sparse_grid() {
    for force in ["acceleration([|p| sin(2 * PI * p.x)])", "electric_force()"] {
        assert!(warnings("sparse", force, 0.05, false).contains("neither full nor being adapted"));
        assert_eq!(warnings("sparse", force, 0.3, true), "");
        assert_eq!(warnings("full", force, 0.05, false), "");
    }
    assert_eq!(warnings("sparse", "acceleration([|p| sin(p.t)])", 0.05, false), "");
}

/// A uniform gas needs only the coarsest position elements, at whose nodes these waves vanish. The grid is
/// refined for a wave that its caps can hold.
#[test]
fn a_formula_that_the_grid_does_not_see() {
    assert_eq!(warnings("sparse", "acceleration([|p| sin(8 * PI * p.x)])", 0.01, true), "");
    assert!(
        warnings("sparse", "acceleration([|p| sin(64 * PI * p.x)])", 0.01, true)
            .contains("does not resolve the acceleration")
    );
    let background = "electric_force(#{ background: |p| 1 + 1e-2 * sin(64 * PI * p.x) })";
    assert!(warnings("full", background, 0.05, false).contains("does not resolve the background"));
    assert_eq!(warnings("full", &background.replace("64", "2"), 0.05, false), "");
}

#[test]
fn a_step_that_is_too_long_names_its_cause() {
    let start = "let f = full_grid(#{ x: [[0, 1e3]], v: [[-6, 6]], degree: 2, levels: [1, 4] }).project(|p| maxwellian(1, [0], 1));";
    for (force, cause) in [("acceleration([1])", "of the forces"), ("electric_force()", "of the oscillation")] {
        Folder::new().eval(&format!("{start} f.step(ssp_rk2(advection() + {force}), 0.5);")).expect(0, &[cause]);
    }
}
