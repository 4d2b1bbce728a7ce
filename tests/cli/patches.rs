//! Patches and solids through the binary: mistakes, warnings, files and threads.

use crate::{Folder, project_path};

fn grid(options: &str) -> String {
    format!("sparse_grid(#{{ x: [[0, 2], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 1, levels: 3, {options} }})")
}

fn gas(options: &str) -> String {
    grid(options) + ".project(|p| maxwellian(1, [0, 0], 1))"
}

const BLOCK: &str = "solids: #{ block: [[0.5, 1], [0, 0.5]] }";

#[test]
fn mistakes_name_their_cause_and_line() {
    let overlapping = gas("solids: #{ a: [[0.5, 1], [0, 0.5]], b: [[1, 1], [0, 1]] }");
    for (code, cause) in [
        (grid("solids: #{ a: [[1, 3], [0, 1]] }"), "`a` reaches outside the box"),
        (grid("solids: #{ a: [[1, 0.5], [0, 1]] }"), "`a` is reversed in x"),
        (grid("solids: #{ a: [[1, 1], [0.5, 0.5]] }"), "`a` is flat in more than one dimension"),
        (grid("solids: #{ a: [[0, 1], [0, 1]], b: [[1, 2], [0, 1]] }"), "no gas"),
        (grid("solids: #{ a: [[0, 1]] }"), "each of the 2 positions"),
        (grid("solids: #{ a: [0, 1] }"), "give `a` a box"),
        (grid("solids: #{ a: [] }"), "`a` has no box"),
        (grid("solids: [[0, 1], [0, 1]]"), "`solids` must be a map"),
        (grid("patches: [[1, 0.5], 1]"), "out of order"),
        (grid("patches: [[2], 1]"), "not inside the box"),
        (grid("patches: [0.5, 1]"), "an array of cuts"),
        (grid("patches: [2]"), "each of the 2 positions"),
        (grid("patches: 0"), "at least 1 patch"),
        (grid("patches: 1001"), "the limit is 1000000"),
        (grid("patches: 1e18"), "the limit is 1000000"),
        (format!("advection().apply({})", gas(BLOCK)), "no boundary for the solid `block`"),
        (format!("advection(outflow(), #{{ blok: outflow() }}).apply({})", gas(BLOCK)), "unknown solid `blok`"),
        ("advection(outflow(), periodic())".into(), "a solid cannot be `periodic()`"),
        ("advection(outflow(), #{ a: 1 })".into(), "`a` must be a Boundary"),
        (
            format!("advection(outflow(), #{{ a: outflow(), b: specular_wall() }}).apply({overlapping})"),
            "`a` and `b` overlap",
        ),
        (format!("advection(outflow(), outflow()).flux({}, \"blok\")", gas(BLOCK)), "block"),
        (format!("{}.fluid([0.7, 0.2])", gas(BLOCK)), "inside the solid `block`"),
        (format!("{}.at([0.7, 0.2, 0, 0])", gas(BLOCK)), "inside the solid `block`"),
        (format!("{}.heat_flux([0.7, 0.2])", gas(BLOCK)), "inside the solid `block`"),
        (
            format!("let f = {}; {}.project(|p| f.at([p.x, p.y, 0, 0]))", gas(BLOCK), grid("")),
            "inside the solid `block`",
        ),
        (format!("{} - {}", gas("patches: 2"), gas("patches: [2, [0.3]]")), "different patches"),
        (format!("{} + {}", gas("patches: 2"), gas("solids: #{ a: [[1, 1], [0, 0.5]] }")), "different patches"),
        (format!("{}.project({})", grid(""), gas(BLOCK)), "different solids"),
    ] {
        Folder::new().eval(&format!("\n{code}")).expect(1, &[cause, "<stdin>:2"]);
    }
}

#[test]
fn only_slivers_and_hidden_solids_are_warned_about() {
    Folder::new()
        .eval(&grid("solids: #{ a: [[0, 1], [0, 0.5]], b: [[0.5, 0.5], [0.125, 0.375]] }"))
        .expect(0, &["hide all faces of the solid `b`"]);
    Folder::new().eval(&grid("patches: [[1, 1.01], 1]")).expect(0, &["warning", "x = 1 and x = 1.01", "12.5 times"]);
    for options in
        ["patches: [[1, 1.04], 1]", "patches: 64", "patches: [[0.3], 1], solids: #{ a: [[0.1 + 0.2, 1], [0, 0.5]] }"]
    {
        assert_eq!(Folder::new().eval(&grid(options)).expect(0, &[]).stderr, "");
    }
}

/// The fixture holds the polynomial below, so its values are known without trusting the program that wrote it.
#[test]
fn a_version_2_file_opens() {
    let path = project_path("tests/fixtures/version_2.h5");
    let script = format!(
        "let f = load({path:?});
         assert_eq([f.time, f.grid.degree, f.grid.levels, f.grid.patches, f.grid.cuts], [0.25, 2, [3, 1, 1, 0], 11, [[0.5, 1, 1.5], [0.25, 0.5]]]);
         assert_eq(f.grid.solids, #{{ block: [[[0.5, 1], [0, 0.25]]], \"fins é\": [[[1.5, 1.5], [0.5, 1]], [[0, 0.5], [1, 1]]] }});
         for x in linspace(0, 2, 12) {{ for y in linspace(0, 1, 6) {{ for v in [-4, 0.7] {{
             if f.grid.is_solid([x, y]) {{ continue; }}
             assert_close(f.at([x, y, v, -2]), (abs(x - 0.25) + if x >= 1.5 {{ 1 }} else {{ 0 }}) * (y + v**2) - 2 * abs(v + 1) * x, 1e-12, 1e-12);
         }} }} }}"
    );
    Folder::new().eval(&script).expect(0, &[]);
    Folder::new()
        .run(&["info", path.to_str().unwrap()])
        .expect(0, &["version 2", "patches     11", "block: [[[0.5, 1.0]"]);
}

#[test]
fn one_patch_is_saved_in_version_1() {
    let folder = Folder::new();
    folder.eval(&(gas("patches: 1, solids: #{}") + ".save(\"f.h5\")")).expect(0, &[]);
    folder.run(&["info", "f.h5"]).expect(0, &["version 1"]);
}

#[test]
fn load_refuses_patches_that_do_not_fit() {
    let (folder, original) = (Folder::new(), std::fs::read(project_path("tests/fixtures/version_2.h5")).unwrap());
    let edited = |edit: &dyn Fn(&hdf5::File) -> hdf5::Result<()>, cause| {
        folder.write("bad.h5", &original).edit_hdf5("bad.h5", edit);
        folder.eval("load(\"bad.h5\")").expect(1, &["cannot load bad.h5", cause]);
    };
    edited(&|file| file.dataset("edges_x")?.write(&[0.0, 1.0, 0.5, 1.5, 2.0]), "out of order");
    edited(&|file| file.dataset("edges_x")?.write(&[0.1, 0.5, 1.0, 1.5, 2.0]), "its edges");
    edited(&|file| file.dataset("edges_y")?.write(&[0.0, f64::NAN, 0.5, 1.0]), "not inside the box");
    edited(&|file| file.dataset("patch_cells")?.write_slice(&[1, 0], (0, ..)), "outside the gas");
    edited(&|file| file.dataset("patch_cells")?.write_slice(&[9, 0], (0, ..)), "outside the gas");
    edited(&|file| file.dataset("patch_cells")?.write_slice(&[0, 0], (5, ..)), "where another does");
    edited(&|file| file.dataset("patch_elements")?.write(&[i64::MAX; 11]), "impossible counts");
    edited(&|file| file.dataset("patch_elements")?.write(&[1; 11]), "has the shape");
    edited(&|file| file.dataset("solid_boxes")?.write_slice(&[0.5, 0.7], (0, 0, ..)), "its edges");
    edited(&|file| file.attr("solids")?.write_scalar(&0), "its cuts make 12");
    edited(&|file| file.attr("solids")?.write_scalar(&3), "different names");
    edited(&|file| file.dataset("level_caps")?.write(&[0, 0, 1, 0]), "exceeds the level cap");
    edited(&|file| file.unlink("edges_y"), "`edges_y` is missing");
}

#[test]
fn any_thread_count_gives_the_same_bits_and_warnings() {
    let script = std::fs::read_to_string(project_path("tests/patches/obstacles_2x2v.rhai")).unwrap()
        + "let untraced = |p| 1 + 0.1 * to_int(4 * p.x);
        let transport = advection(inflow(|p| p.f), diffuse_wall(#{ theta: untraced })) + source(|p| 1e-3 * untraced.call(p) * p.M);
        let stepper = ars222(transport, bgk(untraced, hybrid_interpolation(#{ unphysical: \"skip\" })));
        for i in 0..3 { f.step_towards(stepper, 1); f.adapt(adaptivity(#{ rel: 1e-3, refine: |p| untraced.call(p) * p.M })); }
        print([fingerprint(f), f.totals(), transport.flux(f, \"fin\"), f.integral(untraced)]);";
    let outputs = ["1", "2", "5"].map(|threads| {
        Folder::new().feed(&["-", "--threads", threads], &script).expect(0, &["mass", "feeds on itself"])
    });
    assert!(
        outputs.iter().all(|output| (&output.stdout, &output.stderr) == (&outputs[0].stdout, &outputs[0].stderr)),
        "{outputs:?}"
    );
}

#[test]
fn a_failed_run_is_rescued_with_its_patches() {
    let folder = Folder::new();
    let script =
        format!("let f = {}; f.step(ssp_rk2(advection(periodic(), specular_wall())), 1e-3); throw 1;", gas(BLOCK));
    folder.feed(&["-", "--rescue", "f.h5"], &script).expect(1, &["rescued"]);
    folder.run(&["info", "f.h5"]).expect(0, &["patches     5", "after 1 steps"]);
}

#[test]
fn solids_and_plates_are_drawn_in_grey() {
    let (folder, field) = (Folder::new(), gas("solids: #{ a: [[0.5, 1], [0, 0.5]], b: [[1.5, 1.5], [0, 1]] }"));
    folder
        .eval(&format!("heat_map({field}.sample_mesh(|p| p.n, #{{ x: [0, 2], y: [0, 1] }})).save(\"n.svg\")"))
        .expect(0, &[]);
    assert_eq!(folder.read("n.svg").matches("fill=\"#9a9a9a\"").count(), 2);
}
