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

folders!(method, stepping, formulas, matrix, language, engine, convergence, experiments, walls, walls_and_collisions);

#[test]
fn any_thread_count_gives_the_same_bits() {
    let script = std::fs::read_to_string(project_path("tests/method/sod_2x2v.rhai")).unwrap()
        + "let g = phase_space_interpolation().apply(f, |p| p.f * p.M); print([f.norm(), f.totals(), g.norm(), g.at([0.1, 0.2, 0.3, 0.4])]);";
    let outputs = ["1", "2", "5"]
        .map(|threads| Folder::new().feed(&["-", "--threads", threads], &script).expect(0, &["mass"]).stdout);
    assert!(outputs.iter().all(|output| *output == outputs[0]), "{outputs:?}");
}
