//! The script tests, a folder at a time, through `asg-script test`.

use crate::{Folder, project_path};

macro_rules! folders {
    ($($name:ident),*) => {
        $(#[test]
        fn $name() {
            let folder = project_path(concat!("tests/", stringify!($name)));
            Folder::new().run(&["test", "--threads", "1", folder.to_str().unwrap()]).expect(0, &[" passed, 0 failed"]);
        })*
    };
}

folders!(
    method,
    stepping,
    formulas,
    matrix,
    language,
    engine,
    convergence,
    experiments,
    walls,
    walls_and_collisions,
    patches,
    forces,
    weak_causes,
    steady
);

#[test]
fn any_thread_count_gives_the_same_bits() {
    let script = std::fs::read_to_string(project_path("tests/method/sod_2x2v.rhai")).unwrap()
        + "let g = phase_space_interpolation().apply(f, |p| p.f * p.M); print([f.norm(), f.totals(), g.norm(), g.at([0.1, 0.2, 0.3, 0.4])]);
        for levels in [[7, 5], [4, 4, 2]] {
            let v = [[-5, 7], [-6, 6]].extract(0, levels.len() - 1);
            let u = v.map(|side| 0);
            let grid = full_grid(#{ x: [[0, 1]], v: v, degree: 2, levels: levels });
            let h = grid.project(|p| maxwellian(1 + p.x, u, 1 + p.x), (), #{ oversample: 1 });
            let stepper = ars222(advection(diffuse_wall(#{ theta: 1 })), bgk(|p| 20 * p.n));
            while h.time < 0.005 { h.step_towards(stepper, 0.005); }
            print([h.settle(stepper, #{ tolerance: 0.3 }), h.norm(), h.totals()]);
        }";
    let outputs = ["1", "2", "5"]
        .map(|threads| Folder::new().feed(&["-", "--threads", threads], &script).expect(0, &["mass"]).stdout);
    assert!(outputs.iter().all(|output| *output == outputs[0]), "{outputs:?}");
}

#[test]
fn a_steady_state_needs_little_memory_if_it_must() {
    let code = "let grid = full_grid(#{ x: [[0, 1], [0, 1]], v: [[-5, 5], [-5, 5]], degree: 3, levels: [3, 3, 2, 2] });
        let wall = diffuse_wall(#{ theta: 1 });
        let transport = advection([wall, [wall, diffuse_wall(#{ theta: 1, u: [0.1, 0] })]]);
        let f = grid.project(|p| maxwellian(1, [0, 0], 1));
        assert(f.settle(imex2(transport, bgk(10))).error <= 1e-4);
        assert_close(transport.flux(f, \"y\", \"upper\").momentum[0], -0.03307, 1e-3);";
    Folder::new().run(&["-e", code, "--max-memory", "40M"]).expect(0, &[]);
}
