//! A run that would be wrong for a weak, thin, cold, narrow or brief cause is warned of, and the remedy ends the
//! warning.

use crate::{Folder, project_path};

const LINE: &str =
    "let box = #{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 4 }; let gas = |p| maxwellian(1, [0], 1);";

/// Returns the warnings of a script whose second line starts `code`.
fn warnings(code: &str) -> String {
    Folder::new().eval(&format!("{LINE}\n{code}")).expect(0, &[]).stderr
}

/// Checks that `code` warns with these texts if `CHOICE` is the first of the choices, and not at all with the others.
#[track_caller]
fn warns_unless(code: &str, choices: &[&str], texts: &[&str]) {
    let given = warnings(&code.replace("CHOICE", choices[0]));
    for text in texts {
        assert!(given.contains(text), "{text:?} is not in\n{given}");
    }
    for choice in &choices[1..] {
        assert_eq!(warnings(&code.replace("CHOICE", choice)), "", "{choice}");
    }
}

#[test]
fn a_tolerance_that_is_loose_for_the_signal() {
    let code = "let rule = adaptivity(#{ CHOICE });
        let f = sparse_grid(box).project(|p| maxwellian(1 + 1e-4 * sin(2 * PI * p.x), [0], 1), rule);
        while f.time < 0.2 { f.step_towards(imex2(advection(), bgk(100)), 0.2); f.adapt(rule); }";
    warns_unless(code, &["rel: 3e-5", "rel: 1e-8", "signal: 1e-3"], &["neglects much of the flow", "signal: 1e-3"]);

    // A uniform gas has no signal, and a strong flow that has died away has had one.
    for start in ["gas", "|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1)"] {
        let code = format!(
            "let rule = adaptivity(#{{ rel: 1e-3 }}); let f = sparse_grid(box).project({start}, rule);
            let transport = advection(diffuse_wall(#{{ theta: 1 }})).balanced();
            while f.time < 5 {{ f.step_towards(imex2(transport, bgk(1)), 5); f.adapt(rule); }}"
        );
        assert_eq!(warnings(&code), "");
    }
}

#[test]
fn a_tolerance_that_removes_the_whole_signal() {
    let code =
        "sparse_grid(box).project(|p| maxwellian(1 + 1e-5 * sin(4 * PI * p.x), [0], 1), adaptivity(#{ CHOICE }));";
    warns_unless(code, &["rel: 1e-4", "signal: 1e-3"], &["neglects much of the flow"]);
}

#[test]
fn collisions_at_degree_one_in_a_weak_flow() {
    let code = "let f = full_grid(box + #{ degree: CHOICE, levels: [2, 3] }).project(gas);
        let plates = advection([[diffuse_wall(#{ theta: 1 }), diffuse_wall(#{ theta: 1.0001 })]]).balanced();
        while f.time < 2 { f.step_towards(imex2(plates, bgk(5)), 2); }";
    warns_unless(code, &["1", "2"], &["take degree 2"]);
}

#[test]
fn a_spot_that_the_grid_follows_draws_no_warning() {
    let code =
        "let rule = adaptivity(#{ signal: 1e-2 }); let f = sparse_grid(box + #{ levels: [10, 3] }).project(gas, rule);
        let scan = source(|p| 1e-2 * exp(-PI * ((p.x - 0.2 - 150 * p.t) / 0.004)**2) * maxwellian(1, [0], 1));
        while f.time < 0.004 { f.step_towards(imex2(advection() + scan, bgk(1)), 0.004); f.adapt(rule); }";
    assert_eq!(warnings(code), "");
}

#[test]
fn a_thin_gas() {
    let code = "let rule = adaptivity(#{ rel: 1e-3, refine: CHOICE });
        sparse_grid(box).project(|p| maxwellian(if p.x < 0.5 { 1 } else { 1e-5 }, [0], 1), rule);";
    let texts = ["neglects the thin gas", "0.1 * p.M / p.n"];
    warns_unless(code, &["()", "|p| 0.1 * p.M / p.n"], &texts);
    warns_unless(code, &["|p| 0.1 * p.M"], &texts);
}

#[test]
fn a_cold_wall_inflow_or_gas() {
    let cold = "|p| maxwellian(1, [0], 0.014)";
    for (start, boundary, subject) in [
        ("gas", "diffuse_wall(#{ theta: 0.014 })".to_owned(), "for the wall"),
        ("gas", format!("inflow({cold})"), "for the inflow"),
        (cold, "periodic()".to_owned(), "for the gas"),
    ] {
        let code = format!(
            "let f = full_grid(box + #{{ levels: [1, CHOICE] }}).project({start});
            for i in 0..20 {{ f.step_towards(ssp_rk3(advection({boundary})), 1); }}"
        );
        warns_unless(&code, &["3", "6"], &[subject, "velocity level 6"]);
    }
}

#[test]
fn growth_on_a_fixed_sparse_grid() {
    let code = "let f = CHOICE_grid(box).project(|p| maxwellian(1 + 1e-6 * sin(2 * PI * p.x), [0], 1));
        while f.time < 0.4 { f.step_towards(imex2(advection(), bgk(100)), 0.4); }";
    warns_unless(code, &["sparse", "full"], &["have grown", "f.adapt(rule)", "full_grid"]);
}

#[test]
fn plain_walls_in_a_weak_flow() {
    for run in ["f.settle(stepper, #{ tolerance: 1e-9 });", "while f.time < 1 { f.step_towards(stepper, 1); }"] {
        let code = format!(
            "let f = full_grid(box + #{{ levels: [2, 3] }}).project(gas);
            let plates = |difference| advection([[diffuse_wall(#{{ theta: 1 }}), diffuse_wall(#{{ theta: 1 + difference }})]]);
            let stepper = imex2(plates.call(CHOICE, bgk(5)); {run}"
        );
        warns_unless(&code, &["1e-4)", "0.3)", "1e-4).balanced()", "0).balanced()"], &["balanced()"]);
        warns_unless(&code, &["0)"], &["balanced()"]);
    }
}

#[test]
fn a_vacuum_or_radiation_needs_no_wider_box() {
    let cloud = "|p| maxwellian(if p.x < 0.3 { 1 } else { 0 }, [0], 1)";
    let skipping = "bgk(10, hybrid_interpolation(#{ unphysical: \"skip\" }))";
    for (start, rule) in
        [(cloud, "adaptivity(#{ rel: 1e-3 })"), ("0", "adaptivity(#{ rel: 1e-3 })"), (cloud, "()"), ("0", "()")]
    {
        let given = warnings(&format!(
            "let rule = {rule}; let f = sparse_grid(box + #{{ levels: 5 }}).project({start}, rule);
            let stepper = imex2(advection([[inflow(gas), outflow()]]), {skipping});
            while f.time < 0.1 {{ f.step_towards(stepper, 0.1); if rule != () {{ f.adapt(rule); }} }}"
        ));
        assert!(!given.contains("velocity box cuts") && !given.contains("only the root"), "{given}");
    }
    let radiation = "let f = full_grid(box + #{ v: [[-1, 1]], levels: 2 }).project(|p| 1 - p.vx**2 / 2);
        f.settle(ssp_rk3(advection([[inflow(1), outflow()]]) + source(|p| p.n / 2 - p.f)));";
    assert_eq!(warnings(radiation), "");
}

#[test]
fn the_published_steps_are_not_too_long() {
    for (script, end) in [("expansion", "t_end=0.05"), ("compare_weights", "t_end=0.03")] {
        let path = project_path(&format!("scripts/{script}.rhai"));
        let ended = Folder::new().run(&[path.to_str().unwrap(), "--set", end]).expect(0, &[]);
        assert!(!ended.stderr.contains("warning"), "{}", ended.stderr);
    }
}

#[test]
fn the_levels_that_a_datum_needs_resolve_it() {
    for spot in ["exp(-(((p.x - 0.37) / 0.003)**2))", "sin(300 * p.x)", "(if abs(p.x - 0.37) < 0.01 { 1 } else { 0 })"]
    {
        let code = |levels: &str| {
            format!(
                "let feed = source(|p| {spot} * p.M);
                let rule = adaptivity(#{{ signal: 1e-2 }}); let f = sparse_grid(box + #{{ {levels} }}).project(gas, rule);
                f.step_towards(ssp_rk3(advection() + feed), 1);"
            )
        };
        let given = warnings(&code(""));
        assert!(given.contains("does not resolve the source") && given.contains("<stdin>:2:"), "{given}");
        let levels = given.split('`').find(|part| part.starts_with("levels: ")).unwrap();
        assert_eq!(warnings(&code(levels)), "");
    }
    let needle = "let f = full_grid(box).project(gas);
        f.step_towards(ssp_rk3(advection() + source(|p| exp(-(((p.x - 0.37) / 1e-8)**2)) * p.M)), 1);";
    assert!(warnings(needle).contains("more than level 14"));
}

#[test]
fn data_that_no_step_follows_do_not_stall_the_run() {
    for term in ["acceleration([|p| sin(1e12 * p.t)])", "source(|p| (floor(1e10 * p.t) % 2) * p.M)"] {
        let code = format!(
            "let f = full_grid(box).project(gas); let stepper = ssp_rk3(advection() + {term});
            while f.time < 0.1 {{ f.step_towards(stepper, 0.1); }} assert(f.steps < 1200);"
        );
        assert!(warnings(&code).contains("changes too fast to follow"));
    }
}

#[test]
fn chosen_steps_may_pass_over_a_switch_but_not_over_a_pulse() {
    let code = "let f = full_grid(box).project(gas); let stepper = ssp_rk3(advection() + source(|p| CHOICE * p.M));
        for i in 0..100 { f.step(stepper, 1e-3); }";
    let choices =
        ["exp(-(((p.t - 0.0505) / 1e-4)**2))", "(if p.t > 0.0505 { 1 } else { 0 })", "sin(300 * p.t)", "p.t**2"];
    warns_unless(code, &choices, &["do not follow the source", "step_towards"]);
    warns_unless(code, &["sin(3000 * p.t)"], &["do not follow the source"]);
}

#[test]
fn a_steady_state_that_rounding_spoils() {
    let code = "let f = full_grid(#{ x: [[0, 1]], v: [[-8, 8]], degree: 3, levels: [3, 4] }).project(gas);
        let choice = CHOICE;
        let plates = advection([[1, 1 + choice.difference].map(|theta| diffuse_wall(#{ theta: theta }))]).balanced();
        f.settle(imex2(plates, bgk(choice.nu)));";
    let sound = ["#{ nu: 3e3, difference: 1e-2 }", "#{ nu: 10, difference: 1e-8 }", "#{ nu: 10, difference: 0 }"];
    warns_unless(code, &[&["#{ nu: 1e6, difference: 1e-2 }"], &sound[..]].concat(), &["Knudsen number of 1.0e-6"]);
    warns_unless(code, &["#{ nu: 1e4, difference: 1e-8 }"], &["rounding has stopped `settle`"]);
}
