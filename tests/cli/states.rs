//! What happens to one field neither hides a warning about another nor is blamed for another's failure.

use crate::{Folder, GAS};

const FIXED_GRID: &str = "neither full nor being adapted";
const BLAME: &str = "probably unstable";

/// Runs a script after the lines that make `f`, `stepper` and `rule`, with a varying force on a sparse grid.
fn with_force(code: &str) -> String {
    let start = "let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 4 });
        let f = grid.project(|p| maxwellian(1, [0], 1));
        let stepper = ssp_rk3(advection() + acceleration([|p| sin(2 * PI * p.x)]));
        let rule = adaptivity(#{ rel: 1e-4 });";
    Folder::new().eval(&format!("{start}\n{code}")).expect(0, &[]).stderr
}

#[test]
fn adapting_one_field_does_not_hide_the_fixed_grid_of_another() {
    // A field that has been adapted before gets 100 steps' grace. One that never was is found out when the script ends.
    for (start, steps) in [("", 3), ("", 130), ("f.adapt(rule);", 130)] {
        let with_both = |also: &str| {
            with_force(&format!(
                "{start} let g = f; for i in 0..{steps} {{
                g.step(stepper, 1e-4); g.adapt(rule);
                f.step(stepper, 1e-4); {also} }}"
            ))
        };
        let warnings = with_both("");
        assert_eq!(warnings.matches(FIXED_GRID).count(), 1, "{warnings}");
        assert!(warnings.contains("<stdin>:7:"), "{warnings}");
        assert_eq!(with_both("f.adapt(rule);"), "");
    }
}

#[test]
fn a_field_that_is_adapted_now_and_then_is_not_on_a_fixed_grid() {
    assert_eq!(with_force("for i in 1..=200 { f.step(stepper, 1e-4); if i % 50 == 0 { f.adapt(rule); } }"), "");
}

#[test]
fn each_field_is_warned_once_and_each_line_warns_once() {
    let count = |code: &str| {
        let ended = Folder::new().eval(&format!("{GAS}{code}")).expect(0, &[]);
        ended.stderr.matches("exceeds the stable step").count()
    };
    assert_eq!(count("f.step(stepper, 0.003);\nf.step(stepper, 0.004);"), 1);
    assert_eq!(count("let g = f;\nf.step(stepper, 0.003);\ng.step(stepper, 0.004);"), 2);
    assert_eq!(count("for i in 0..5 { let g = f; g.step(stepper, 0.003); }"), 1);
}

#[test]
fn a_breakdown_is_blamed_only_on_a_recent_long_step_of_its_own_field() {
    let is_blamed = |code: &str| {
        let draining = "let draining = imex2(source(|p| -1e7 * maxwellian(1, [0], 1)), bgk(1));";
        let script = format!("{GAS}{draining} let g = f;\n{code}\nf.step(draining, 1e-4);");
        Folder::new()
            .eval(&script)
            .expect(1, &["exceeds the stable step", "non-positive density"])
            .stderr
            .contains(BLAME)
    };
    assert!(is_blamed("f.step(stepper, 0.003);"));
    assert!(is_blamed("f.step(stepper, 0.003); f.step_towards(stepper, 1);"));
    assert!(!is_blamed("f.step(stepper, 0.003); for i in 0..10 { f.step(stepper, 1e-4); }"));
    assert!(!is_blamed("f.step(stepper, 0.003); for i in 0..10 { f.step_towards(stepper, 1); }"));
    assert!(!is_blamed("g.step(stepper, 0.003);"));
    assert!(!is_blamed("f.step(stepper, 0.003); f = g;"));
}
