//! What a script gives does not depend on the ranks.

use crate::{BINARY, Ended, Folder, Link, project_path, pulse};

#[test]
fn the_same_patches_give_the_same_bits() {
    let script = project_path("tests/ranks/_everything.rhai");
    let arguments = [script.to_str().unwrap()];
    let alone = Folder::new().run(&arguments).expect(0, &["settled"]);
    let links = [
        (1, Link::SharedMemory),
        (2, Link::SharedMemory),
        (3, Link::Tcp),
        (7, Link::SharedMemory),
        (2, Link::Tcp),
        (3, Link::SharedMemory),
        (7, Link::Tcp),
    ];
    for (ranks, link) in links {
        let folder = Folder::new();
        let ended = Ended::from(folder.on_ranks(ranks, link, &arguments).output().unwrap()).expect(0, &[]);
        assert_eq!(ended.stdout, alone.stdout, "{ranks} ranks, {link:?}");
        for notice in ["cannot be traced", "feeds on itself"] {
            assert_eq!(ended.stderr.matches(notice).count(), alone.stderr.matches(notice).count(), "{}", ended.stderr);
        }
        assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 4);
    }
}

#[test]
fn the_script_tests_pass() {
    let tests = ["patches/blob_2x2v", "patches/uneven_1x2v"].map(|name| project_path(&format!("tests/{name}.rhai")));
    Folder::new()
        .run_on(3, &["test", tests[0].to_str().unwrap(), tests[1].to_str().unwrap()])
        .expect(0, &["2 passed, 0 failed"]);
}

#[test]
fn patches_move_as_the_grid_adapts() {
    let script = pulse("8") + "let g = full_grid(#{ x: grid.x, v: grid.v, degree: 2, levels: [0, 0, 3, 3], patches: 8 }).project(|p| maxwellian(1, [0, 0], 1));
        let heating = ssp_rk2(advection() + source(|p| 50 * exp(-300 * (p.x**2 + p.y**2)) * maxwellian(1, [2, 2], 0.3)));
        let g = grid.project(g, rule);
        for i in 0..30 { g.step(heating, 5e-4); g.adapt(rule); }
        print(fingerprint([g, g - f, g.grid == grid.project(g, rule).grid]));
        assert(statistics().imbalance < 1.2);";
    let alone = Folder::new().run(&["-e", &script]).expect(0, &[]);
    assert_eq!(
        Folder::new().run_on(3, &["-e", &script, "--timings"]).expect(0, &["waiting", " sent, imbalance 1."]).stdout,
        alone.stdout
    );
}

#[test]
fn a_checkpoint_resumes_on_any_number_of_ranks() {
    let folder = Folder::new();
    let first =
        pulse("()") + "let g = advance.call(f, 3); g.save(\"half.h5\"); print(fingerprint(advance.call(g, 3)));";
    let whole =
        folder.run_on(3, &["-e", &first]).expect(0, &["for 3 ranks, the box is cut into 16 patches of 4 × 4"]).stdout;
    // The grid of this run has other cuts than the file.
    let second = pulse("()")
        + "let g = load(\"half.h5\"); print(fingerprint(advance.call(g, 3)));
        assert_close((g - f).integral(), g.integral() - f.integral(), 0, 1e-12);
        assert_close((g + 0 * f).norm(), g.norm(), 1e-13);
        assert_close(grid.project(g).totals(), g.totals(), 1e-12);";
    assert_eq!(folder.run(&["-e", &second]).expect(0, &[]).stdout, whole);
    for ranks in [2, 7] {
        assert_eq!(folder.run_on(ranks, &["-e", &second]).expect(0, &[]).stdout, whole);
    }
}

#[test]
fn a_field_of_one_patch_is_cut_exactly_as_it_is_loaded() {
    let (folder, look) =
        (Folder::new(), "[f.norm(), f.at([0.2, 0.13, 1, 0.3]), f.at([0.6, 0.9, -1, 2]), f.grid.max_dt]");
    let values =
        folder.run(&["-e", &(pulse("()") + &format!("f.save(\"f.h5\"); print({look});"))]).expect(0, &[]).stdout;
    let script = format!("let f = load(\"f.h5\"); assert(f.grid.patches >= 3); assert_close({look}, {values}, 1e-12);");
    folder.run_on(3, &["-e", &script]).expect(0, &["the box is cut"]);
}

#[test]
fn the_engines_cuts_lose_nothing_of_a_sparse_grid() {
    let script = "let box = #{ x: [[0, 1], [0, 3]], v: [[-6, 6], [-6, 6]], degree: 1, levels: [6, 5, 4, 4] };
        let f = sparse_grid(box + #{ patches: 1 }).project(|p| exp(-30 * (p.x - 0.3)**2 - 9 * p.y**2) * maxwellian(1, [1, 1], 0.3));
        let g = sparse_grid(box).project(f);
        assert(g.grid.patches > 8);
        assert_close(g.norm(), f.norm(), 1e-13);";
    Folder::new().run_on(2, &["-e", script]).expect(0, &[]);
}

#[test]
fn an_experiment_runs_unchanged_and_resumes_alone() {
    let (folder, script) = (Folder::new(), project_path("scripts/cavity.rhai"));
    let arguments = |end| [script.to_str().unwrap(), "--set", "resume=true", "--set", end];
    let ended = folder.run_on(2, &arguments("t_end=0.02")).expect(0, &[]);
    assert_eq!(ended.stdout.matches("output: ").count(), 1);
    folder.run(&arguments("t_end=0.03")).expect(0, &["resuming at t = 0.02"]);
}

#[test]
fn more_ranks_than_patches_is_a_warning() {
    let script = pulse("[2, 1]") + "print(fingerprint(advance.call(f, 2)));";
    let ended = Folder::new().run_on(7, &["-e", &script]).expect(0, &[]);
    assert_eq!(ended.stderr.matches("more ranks than patches, 7 against 2").count(), 1);
    assert_eq!(ended.stdout, Folder::new().run(&["-e", &script]).stdout);
}

#[test]
fn only_the_first_rank_needs_the_files() {
    let (first, other) = (Folder::new(), Folder::new());
    first.write("lib.rhai", "fn two() { 2 }").write("data.csv", "x,n\n0,1\n1,3\n");
    first.write(
        "s.rhai",
        pulse("2")
            + "import \"lib\" as lib;
        assert(file_exists(\"data.csv\") && load_table(\"data.csv\")[\"n\"][1] == 3 && lib::two() == 2);
        let path = `${temp_dir()}/f.h5`;
        f.save(path);
        f.save(\"f.h5\");
        assert_eq([(load(path) - load(\"f.h5\")).norm(), remove_file(path), file_exists(path)], [0, true, false]);
        // Each rank would leave this loop at another step if it had a clock of its own.
        let clock = timestamp();
        while clock.elapsed < 0.3 && timestamp() - clock < 0.3 { f = advance.call(f, 1); }
        while statistics().seconds < 0.4 { f = advance.call(f, 1); }
        print(\"done\");",
    );
    let mut command = first.launcher(Link::SharedMemory);
    command.args([
        "-n",
        "1",
        BINARY,
        "s.rhai",
        ":",
        "-n",
        "2",
        "-wdir",
        other.path("").to_str().unwrap(),
        BINARY,
        "s.rhai",
    ]);
    assert_eq!(Ended::from(command.output().unwrap()).expect(0, &[]).stdout, "done\n");
    assert_eq!(std::fs::read_dir(other.path("")).unwrap().count(), 0);
}
