//! Mistakes, warnings, and scripts as people save them.

use crate::{Folder, GAS};

#[test]
fn misleading_syntax_is_refused_before_the_run() {
    let cases = [
        ("let v = 1; exp(-v**2/2)", "`-(v**2)` or `(-v)**2`"),
        ("|p| -p.vx**2", "`-(p.vx**2)`"),
        ("let x = 1; 2 * -(x - 1)**2", "`-((x - 1)**2)`"),
        ("-2**2", "`(-2)**2`"),
        ("-1.5.exp()", "`-(1.5.exp())` or `(-1.5).exp()`"),
        ("2 * -3.to_float().cosh()", "`-(3.to_float().cosh())`"),
        ("-0.5 ** 2;", "`(-0.5)**2`"),
        ("|v| { if v > 1 { return 0; } -sin(v)**2 }", "`-(sin(v)**2)`"),
        ("let v = 3; v^2", "`**`"),
        ("log(2.0)", "`ln` for the natural logarithm, or `log10`"),
        ("let a = .5;", "`0.5`"),
        ("let a = 2 * .25;", "`0.25`"),
        ("let a = 1.e-5;", "`1.0e-5`"),
        ("let a = 1 − 2;", "(U+2212) is a typographic minus sign"),
        ("print(“hello”);", "(U+201C) is a typographic double quote"),
        ("let\u{a0}a = 1;", "U+00A0"),
    ];
    for (code, help) in cases {
        let folder = Folder::new();
        let ended = folder
            .write("s.rhai", format!("print(\"started\");\n{code}"))
            .run(&["s.rhai"])
            .expect(1, &["s.rhai:2:", help]);
        assert_eq!(ended.stdout, "");
        folder.write("module.rhai", code).eval("import \"module\" as m;").expect(1, &["module.rhai:1:", help]);
        folder.feed(&["-", "--set", &format!("a={code}")], "param(\"a\", 1, \"\")").expect(1, &["--set a:1:", help]);
    }
}

#[test]
fn errors_show_the_line_and_the_chain_of_calls() {
    let folder = Folder::new();
    folder.write("lib/weights.rhai", "fn helper(p) {\n    p.tehta\n}\nfn weight() { |p| helper(p) }");
    folder.write(
        "main.rhai",
        format!("import \"lib/weights\" as w;\n{GAS}f.adapt(adaptivity(#{{ abs: 1, refine: w::weight() }}));"),
    );
    let texts = [
        "a Point has no property `tehta`",
        "did you mean `theta`?",
        "weights.rhai:2:7",
        "^^^^^",
        "weights.rhai:4:",
        "main.rhai:5:3",
    ];
    folder.run(&["main.rhai"]).expect(1, &texts);
    let ended = folder
        .eval("imex2(advection(), 10)")
        .expect(1, &["(Operator, integer)", "imex2(explicit: Operator, implicit: Operator)"]);
    assert!(!ended.stderr.contains("::"));
    folder.eval(&format!("{GAS}f.sample(|p| p.f / f.norm(), [[0, 0]]);")).expect(1, &["captures `f`", "<stdin>:4:1"]);
    folder.eval("let h = |x| x; h(1)").expect(1, &["`h.call(..)`"]);
    folder.eval("const T=2; fn g() { T } g()").expect(1, &["sees only its parameters"]);
    folder.run(&["missing.rhai"]).expect(1, &["cannot read missing.rhai"]);
}

#[test]
fn wrong_calls_exit_with_2() {
    let calls: [&[&str]; 7] = [
        &[],
        &["--nonsense"],
        &["-e", "1", "--set", "nu"],
        &["-e", "1", "--threads", "0"],
        &["-e", "1", "--max-memory", "much"],
        &["-e", "1", "--simd", "mmx"],
        &["--timings", "doc"],
    ];
    for arguments in calls {
        Folder::new().run(arguments).expect(2, &[]);
    }
}

#[test]
fn runaway_scripts_get_errors() {
    let folder = Folder::new();
    folder.eval("fn f(x) { f(x + 1) } f(0)").expect(1, &["recursion"]);
    folder
        .write("loop.rhai", "fn make() { |g| call(g, g) }")
        .eval("import \"loop\" as m; call(m::make(), m::make())")
        .expect(1, &["recursion"]);
    folder
        .eval(&format!("fn f(x) {{ {}f(x){} }} f(0)", "1 + (".repeat(1000), ")".repeat(1000)))
        .expect(1, &["recursion"]);
    for (open, close) in [("(", ")"), ("[", "]"), ("{", "}"), ("-", "")] {
        folder
            .eval(&format!("{}1{}", format!("{open} ").repeat(50_000), close.repeat(50_000)))
            .expect(1, &["nested too deeply"]);
    }
    folder
        .write("a.rhai", "import \"b\" as b;")
        .write("b.rhai", "import \"a\" as a;")
        .run(&["a.rhai"])
        .expect(1, &["import cycle: b.rhai → a.rhai → b.rhai"]);
    folder.write("self.rhai", "run_script(\"self.rhai\");").run(&["self.rhai"]).expect(1, &["runs itself"]);
    folder
        .eval(&format!(
            "{GAS}assert_close(grid.project(|p| {}).integral(), 6 * 3000, 1e-12)",
            ["p.x"; 3000].join(" + ")
        ))
        .expect(0, &[]);
}

#[test]
fn scripts_run_however_they_were_saved() {
    let text = "// température\nlet a = 1;\nprint(`sum ${a + 1}`);\nthrow \"end\";";
    let utf16 = |unit: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect::<Vec<_>>();
    let latin1 = |text: &str| text.chars().map(|character| character as u8).collect::<Vec<_>>();
    let forms = [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace("// température", "#!/usr/bin/env asg-script").into_bytes(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        latin1(text),
    ];
    for form in forms {
        let folder = Folder::new();
        folder.write("mes essais/été.rhai", form).run(&["mes essais/été.rhai"]).expect(1, &["sum 2\n", "été.rhai:4:1"]);
        folder.eval("import \"mes essais/été\" as m;").expect(1, &["sum 2\n", "été.rhai:4:1"]);
    }
    Folder::new().write("s.rhai", latin1("print(\"é\");")).run(&["s.rhai"]).expect(1, &["save it as UTF-8"]);
}

#[test]
fn doubtful_runs_warn_once() {
    let warnings = |code: &str, text: &str| {
        Folder::new().eval(&format!("{GAS}{code}")).expect(0, &[]).stderr.matches(text).count()
    };
    assert_eq!(
        warnings(
            "for i in 0..20 { f.step(stepper, 0.84 * grid.max_dt); f.adapt(adaptivity(#{ rel: 1e-4 })); }",
            "warning"
        ),
        0
    );
    assert_eq!(warnings("for i in 0..3 { f.step(stepper, 0.85 * grid.max_dt); }", "exceeds the stable step"), 1);
    assert_eq!(
        warnings(
            "f.step(ssp_rk3(advection()), grid.max_dt); f.step(imex1(advection(), bgk(10)), grid.max_dt);",
            "warning"
        ),
        0
    );
    assert_eq!(
        warnings("f.step(ssp_rk2(advection() + bgk(2000)), 0.5 * grid.max_dt);", "of the explicit collisions"),
        1
    );
    let skipping = |gas: &str| {
        format!(
            "bgk(1, hybrid_interpolation(#{{ unphysical: \"skip\" }})).apply(grid.project(|p| if p.x < 0.5 {{ maxwellian(1, [0], 1) }} else {{ {gas} }}));"
        )
    };
    assert_eq!(warnings(&skipping("0"), "skip nodes"), 0);
    assert_eq!(warnings(&skipping("maxwellian(1, [0], 40)"), "skip nodes"), 1);
    assert_eq!(warnings("for i in 0..3 { f.adapt(adaptivity(#{ abs: 10 })); }", "only the root"), 1);
    assert_eq!(warnings("for i in 0..2 { grid.project(|p| maxwellian(1, [4], 1)); }", "cuts off"), 1);
    assert_eq!(
        warnings("for i in 0..40 { f.step(imex1(source(|p| maxwellian(50, [0], 9)), bgk(10)), 1e-3); }", "cuts off"),
        1
    );
    assert_eq!(warnings("for i in 0..3 { grid.project(|p| to_int(p.x)); }", "interpreted point by point"), 1);

    let refining = "let rule = adaptivity(#{ abs: 1e-7 });
        f = grid.project(|p| maxwellian(1, [0], 1), rule);
        let heating = imex2(advection() + source(|p| sin(30 * p.x) * p.M), bgk(10));
        for i in 0..5000 { f.step(heating, 6 * grid.max_dt); f.adapt(rule); }";
    // 0.84 · h / (5 · 6), on the levels 2 and 4.
    let texts = [
        "warning: dt = 0.0125 exceeds the stable step 0.007 of advection",
        "probably unstable: dt = 0.0125 exceeds the stable step 0.00175 of advection",
    ];
    Folder::new().eval(&format!("{GAS}{refining}")).expect(1, &texts);
}

#[test]
fn the_memory_limit_is_kept() {
    let grid = "sparse_grid(#{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 3, levels: 6 })";
    let growing =
        format!("{grid}.project(|p| maxwellian(2 + sin(40 * p.x * p.y), [0, 0], 1), adaptivity(#{{ abs: 1e-12 }}))");
    for code in [grid.replace("sparse", "full"), growing] {
        Folder::new()
            .run(&["-e", &code, "--max-memory", "50M"])
            .expect(1, &["DoFs needs at least", "50.00 MiB", "--max-memory"]);
    }
}
