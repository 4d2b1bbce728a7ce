//! Parameters, the test runner, the REPL and the other commands.

use crate::{BINARY, Ended, Folder, GAS, project_path};

const PARAMETERS: &str = r#"import "std/profiles" as profiles;
fn helper() { 3 }
let nu = param("nu", 10, "collision frequency");
let out = param("out", "a/b", "folder");
let weight = param("weight", |p| max(0.1, p.x) * p.M, "a formula");
print("declared");
"#;

#[test]
fn parameters_are_set_listed_and_checked() {
    let folder = Folder::new();
    folder.write(
        "s.rhai",
        format!("{PARAMETERS}{GAS}print([nu, out, grid.explain(weight), f.sample(weight, [[0.5, 0]])]);"),
    );
    let weight = "weight=|p| helper() * profiles::smoothstep(0, 1, p.x) + 1/2";
    folder
        .run(&["s.rhai", "--set", "nu=1/4", "--set", "out=x=1", "--set", weight])
        .expect(0, &[r#"[0.25, "x=1", "separable", [2.0]]"#]);
    let listed =
        folder.run(&["s.rhai", "--params"]).expect(0, &["collision frequency", "|p| max(0.1, p.x) * p.M", "\"a/b\""]);
    assert!(!listed.stdout.contains("declared"));
    let refused = folder.run(&["s.rhai", "--set", "wieght=1"]).expect(2, &["did you mean `weight`?"]);
    assert_eq!(refused.stdout, "declared\n");
    folder.run(&["-e", "1", "--set", "nu=1"]).expect(2, &["no parameter `nu`"]);
}

#[test]
fn timings_go_to_standard_error() {
    let ended = Folder::new().feed(&["-", "--timings"], &format!("{GAS}f.step(stepper, 1e-3);"));
    assert_eq!(
        ended.expect(0, &["advection", "collisions", "formulas", "adapting", "output", "script", "1 steps"]).stdout,
        ""
    );
}

#[test]
fn the_test_runner_reports_each_test() {
    let folder = Folder::new();
    folder.run(&["test"]).expect(1, &["no tests found"]);
    folder
        .write("tests/good.rhai", "import \"_helper\" as h; assert_eq(h::one(), 1);")
        .write("tests/_helper.rhai", "fn one() { 1 }");
    folder
        .write("tests/deep/bad.rhai", "print(\"<&\\x01>\");\nassert_close([1.0, 2.0], [1.0, 2.5], 0.1);")
        .write("tests/empty.rhai", "let a = 1;");
    let texts = [
        "tests/good.rhai ... ok",
        "bad.rhai:2:1",
        "expected: 2.5",
        "actual: 2.0",
        "error: 5.000e-1",
        "makes no assertion",
        "\n1 passed, 2 failed\n",
    ];
    folder.run(&["test", "--junit", "report.xml"]).expect(1, &texts);
    let report = folder.read("report.xml");
    let report = roxmltree::Document::parse(&report).unwrap();
    assert_eq!(
        ["testcase", "failure"].map(|tag| report.descendants().filter(|node| node.has_tag_name(tag)).count()),
        [3, 2]
    );
    folder.run(&["test", "--filter", "good"]).expect(0, &["1 passed, 0 failed"]);
    folder.run(&["test", "--filter", "none"]).expect(1, &["no tests found"]);
}

#[test]
fn snapshots_are_stored_only_on_request() {
    let (folder, test) =
        (Folder::new(), |value: &str| format!("snapshot(\"state\", #{{ n: [{value}, 1], name: \"a\" }}, 1e-3);"));
    folder.write("t.rhai", test("0.1")).run(&["test"]).expect(1, &["missing", "--update"]);
    folder.run(&["test", "--update"]).expect(0, &["1 passed"]);
    assert!(folder.read("t.snapshots.json").contains("0.1"));
    folder.write("t.rhai", test("0.10001")).run(&["test"]).expect(0, &[]);
    folder.write("t.rhai", test("0.2") + "assert(false);").run(&["test", "--update"]).expect(1, &[]);
    folder.write("t.rhai", test("0.2")).run(&["test"]).expect(1, &["`.n[0]`", "expected: 0.1"]);
}

#[test]
fn the_repl_keeps_its_state_through_errors() {
    let entries = "import \"std/profiles\" as profiles;\nfn twice(x) {\n  2 * x // (\n}\nlet w = |p| twice(p.x);\nlet a = 20 +\n 1;\nnonsense(a)\n\
                   twice(a)\nf\nf.sample(w, [[0.25]])\nprofiles::smoothstep(0, 4, 1)\nhelp bgk\n";
    let texts = ["unknown function `nonsense`", "42\n", "Field(1x1v, degree 2", "[0.5]\n", "0.15625\n", "bgk(nu"];
    Folder::new().feed(&["repl"], &format!("{GAS}{entries}")).expect(0, &texts);
}

#[test]
fn documentation_and_completions_are_printed() {
    let folder = Folder::new();
    folder.run(&["doc"]).expect(0, &["sparse_grid(options: map) -> Grid", "profiles::smoothstep(lo, hi, r)"]);
    folder.run(&["doc", "f.step"]).expect(0, &["Advances the field"]);
    folder.run(&["doc", "smoothstep"]).expect(0, &["0 below `lo`"]);
    folder.run(&["doc", "imex3"]).expect(1, &["did you mean `imex"]);
    folder.run(&["doc", "--definitions"]).expect(0, &["fn step(f: Field, stepper: Stepper, dt: float)"]);
    folder.run(&["completions", "bash"]).expect(0, &["--max-memory"]);
}

#[test]
fn every_script_is_an_example_that_runs_anywhere() {
    let folder = Folder::new();
    for file in std::fs::read_dir(project_path("scripts")).unwrap().map(|entry| entry.unwrap().path()) {
        let name = file.file_stem().unwrap().to_str().unwrap();
        folder.run(&["example"]).expect(0, &[name]);
        let text = folder.run(&["example", name]).expect(0, &[]).stdout;
        assert_eq!(text, std::fs::read_to_string(&file).unwrap());
        folder.write("s.rhai", text).run(&["s.rhai", "--params"]).expect(0, &["output folder"]);
        assert!(!folder.path("out").exists());
    }
    folder.run(&["example", "sdo"]).expect(1, &["did you mean `sod`?"]);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new();
    let mut child = folder.command(BINARY, &["-e", "loop { print(1); }"]).spawn().unwrap();
    drop(child.stdout.take());
    assert_eq!(Ended::from(child.wait_with_output().unwrap()).expect(141, &[]).stderr, "");
}

#[test]
fn exit_sets_the_status() {
    let folder = Folder::new();
    folder.eval("fn leave() { exit(3) } leave(); print(1)").expect(3, &[]);
    folder.write("inner.rhai", "assert(true); exit(3)").eval("run_script(\"inner.rhai\"); print(1)").expect(0, &["1"]);
    assert_eq!(folder.eval("[1].map(|x| exit(0)); print(1)").expect(0, &[]).stderr, "");
    folder.run(&["test", "inner.rhai"]).expect(1, &["status 3"]);
}

#[test]
fn usual_slips_get_a_hint() {
    let folder = Folder::new();
    folder.eval(&format!("{GAS} f.sample(|p| p.T, [[0]])")).expect(1, &["did you mean `theta`?"]);
    folder.run(&["-e", "param(\"weight\", 0, \"\")", "--set", "weight=0.1*p.M"]).expect(1, &["weight=|p| 0.1*p.M"]);
    folder.run(&["doc", "wall"]).expect(0, &["diffuse_wall", "specular_wall"]);
}

#[test]
fn a_series_of_own_meshes_has_rising_times() {
    let folder = Folder::new();
    folder
        .eval("let frame = #{ n: mesh([0, 1], [0, 1], [[1, 2], [3, 4]]) }; save_series(\"s.xdmf\", [frame, frame]);")
        .expect(0, &[]);
    assert!(folder.read("s.xdmf").contains("<Time Value=\"1.0\"/>"));
}

#[test]
fn a_heat_map_has_true_proportions() {
    let image = |height, options| {
        let folder = Folder::new();
        folder
            .eval(&format!("heat_map(mesh([0, 4], [0, {height}], [[1, 2], [3, 4]]), #{{ {options} }}).save(\"a.svg\")"))
            .expect(0, &[]);
        let text = folder.read("a.svg");
        let document = roxmltree::Document::parse(&text).unwrap();
        let image = document.descendants().find(|node| node.has_tag_name("image")).unwrap();
        ["width", "height"].map(|name| image.attribute(name).unwrap().parse::<f64>().unwrap())
    };
    assert_eq!(
        [image(1, ""), image(1, "aspect: 1"), image(4, "size: [200, 100]")],
        [[600.0, 150.0], [300.0; 2], [200.0, 100.0]]
    );
}

#[test]
fn an_animation_has_one_range_of_colours() {
    let folder = Folder::new();
    folder
        .eval("save_animation(\"a.gif\", [1, 2].map(|n| heat_map(mesh([0, 1], [0, 1], [[n, n], [n, n]]))))")
        .expect(0, &[]);
    let mut options = gif::DecodeOptions::new();
    options.set_color_output(gif::ColorOutput::RGBA);
    let frames =
        options.read_info(std::fs::File::open(folder.path("a.gif")).unwrap()).unwrap().into_iter().map(Result::unwrap);
    let green: Vec<_> = frames.map(|frame| frame.buffer[4 * (150 * usize::from(frame.width) + 150) + 1]).collect();
    // Viridis runs from dark violet to yellow.
    assert!(matches!(green[..], [0..30, 210..=255]), "{green:?}");
}

#[test]
fn a_failing_weight_is_named_and_a_floor_suits_the_units() {
    let folder = Folder::new();
    let weights = "let rule = adaptivity(#{ abs: 1, refine: [|p| p.M,\n|p| sqrt(-p.n) * p.M] });\nf.adapt(rule);";
    folder.eval(&format!("{GAS}{weights}")).expect(1, &["weight 2, written at <stdin>:5", "NaN"]);
    let cold = "let f = full_grid(#{ x: [[0, 1]], v: [[-2000, 2000]], degree: 2, levels: 2 }).project(|p|
        if p.x < 0.5 { maxwellian(1, [0], 9e4) } else { maxwellian(2, [0], 1e4) - maxwellian(1, [0], 9e4) }); let nu = 1;";
    let hint = "bgk(nu, hybrid_interpolation(#{ theta_floor: 10000 }))";
    folder.eval(&format!("{cold} bgk(nu).apply(f)")).expect(1, &[hint]);
    folder.eval(&format!("{cold} {hint}.apply(f)")).expect(0, &[]);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn one_of_several_ranks_warns_that_it_lacks_mpi() {
    let started =
        |ranks| Ended::from(Folder::new().command(BINARY, &["-e", "1"]).env("PMI_SIZE", ranks).output().unwrap());
    started("4").expect(0, &["one of 4 ranks", "make mpi"]);
    assert_eq!(started("1").stderr, "");
}
