//! A closure is called on the script's thread alone, and never again because of the patches or the threads.

use crate::Folder;

/// The uses of a formula `bad` that call it on numbers straight away, once it has turned out not to be traceable.
const DIRECT_USES: [&str; 7] = [
    "f.sample(bad, [[0.25], [0.75]])",
    "f.adapt(adaptivity(#{ rel: 1e-3, refine: bad }))",
    "phase_space_interpolation().apply(f, bad)",
    "f.step(ssp_rk2(advection() + bgk(bad)), 1e-4)",
    "f.step(imex2(advection(), bgk(bad)), 1e-4)",
    "f.step_towards(ssp_rk2(acceleration([bad])), 1)",
    "advection(diffuse_wall(#{ theta: bad })).flux(f, \"x\", \"lower\")",
];

/// The uses that first try to trace it at a plain position, or to find out what it reads.
const PROBING_USES: [&str; 5] = [
    "grid.project(bad)",
    "grid.project(bad, (), #{ oversample: 1 })",
    "f.integral(bad)",
    "f.step(ssp_rk2(advection() + source(bad)), 1e-4)",
    "f.step(ssp_rk2(advection() + electric_force(#{ background: bad })), 1e-4)",
];

fn script(patches: usize, formula: &str, code: &str) -> String {
    format!(
        "let grid = full_grid(#{{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: [5, 6], patches: {patches} }});
        let f = grid.project(|p| maxwellian(1, [0], 1));
        let bad = {formula};
        {code};"
    )
}

#[test]
fn a_closure_that_throws_is_not_called_again() {
    // `to_int` ends the tracing, so only calls with a plain position reach the `print`.
    let throwing = "|p| { to_int(p.x); print(\"called\"); throw \"refused\"; }";
    for code in DIRECT_USES.into_iter().chain(PROBING_USES) {
        let calls = |patches, threads| {
            let arguments = ["--threads", threads, "-e", &script(patches, throwing, code)];
            Folder::new().run(&arguments).expect(1, &["refused"]).stdout.matches("called").count()
        };
        let on_one_patch = calls(1, "1");
        assert!(on_one_patch == 1 || PROBING_USES.contains(&code), "{code}: {on_one_patch} calls");
        for (patches, threads) in [(2, "1"), (2, "2"), (8, "2")] {
            assert_eq!(calls(patches, threads), on_one_patch, "{code}, on {patches} patches and {threads} threads");
        }
    }
}

#[test]
fn a_formula_that_is_interpreted_works_on_many_patches() {
    for code in DIRECT_USES.into_iter().chain(PROBING_USES) {
        Folder::new().run(&["--threads", "2", "-e", &script(8, "|p| 1 + to_int(p.x / 2)", code)]).expect(0, &[]);
    }
}

#[test]
fn a_table_that_ends_too_soon_says_so_from_any_thread() {
    let table = "|p| interpolate([0, 0.9], [1, 1], p.x)";
    for code in ["grid.project(bad)", "f.step(imex2(advection(), bgk(bad)), 1e-4)", "f.sample(bad, [[0.1], [0.95]])"] {
        Folder::new().run(&["--threads", "2", "-e", &script(8, table, code)]).expect(1, &["is outside the table"]);
    }
}
