//! Real signals and kills.

use std::io::{BufRead, BufReader, Write};
use std::process::Child;
use std::time::Duration;

use crate::{BINARY, Ended, Folder, GAS, project_path};

const STEP: &str = "f.step(stepper, 1e-4); f.adapt(adaptivity(#{ rel: 1e-4 }));";

/// Starts the binary, and waits for its first line.
fn start(folder: &Folder, arguments: &[&str], input: &str) -> Child {
    let mut child = folder.command(BINARY, arguments).spawn().unwrap();
    child.stdin.as_mut().unwrap().write_all(input.as_bytes()).unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    child
}

fn send(child: &Child, signal: &str) {
    assert!(
        std::process::Command::new("sh")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

fn end(child: Child) -> Ended {
    child.wait_with_output().unwrap().into()
}

#[test]
fn a_signal_rescues_a_state_of_the_same_run() {
    for (signal, status) in [("INT", 130), ("TERM", 143)] {
        let (folder, script) = (Folder::new(), format!("{GAS}loop {{ {STEP} if f.steps == 3 {{ print(1); }} }}"));
        let child = start(&folder, &["-e", &script, "--rescue", "saved/r.h5"], "");
        send(&child, signal);
        end(child).expect(status, &["rescued"]);
        let check = format!(
            "{GAS}let r = load(\"saved/r.h5\"); for i in 0..r.steps {{ {STEP} }} assert_eq([(f - r).norm(), f.grid, f.time], [0, r.grid, r.time]);"
        );
        folder.eval(&check).expect(0, &[]);

        let child = start(&folder, &["-e", &script], "");
        send(&child, signal);
        end(child).expect(status, &[]);
    }
}

#[test]
fn a_second_signal_ends_it_at_once() {
    let folder = Folder::new();
    let child = start(&folder, &["-e", &format!("{GAS}{STEP} print(1); sleep(1000);"), "--rescue", "r.h5"], "");
    send(&child, "INT");
    send(&child, "TERM");
    let ended = end(child);
    assert!(matches!(ended.status, Some(130 | 143)) && !folder.path("r.h5").exists(), "{ended:?}");
}

#[test]
fn the_echo_of_a_signal_is_not_a_second_one() {
    let folder = Folder::new();
    let child = start(&folder, &["-e", &format!("{GAS}{STEP} print(1); loop {{}}"), "--rescue", "r.h5"], "");
    let twice = format!("kill -TERM {0}; sleep 0.02; kill -TERM {0}", child.id());
    std::process::Command::new("sh").args(["-c", &twice]).status().unwrap();
    end(child).expect(143, &["rescued"]);
}

#[test]
fn it_dies_of_ctrl_c_and_leaves_no_folder() {
    for rescue in [&[][..], &["--rescue", "r.h5"]] {
        let (folder, script) = (Folder::new(), "let t = table([temp_dir()]); t.save(\"name.csv\"); print(1); loop {}");
        let mut child = start(&folder, &[&["-e", script], rescue].concat(), "");
        let temporary = std::path::PathBuf::from(folder.read("name.csv").trim());
        assert!(temporary.is_dir());
        send(&child, "INT");
        assert_eq!(std::os::unix::process::ExitStatusExt::signal(&child.wait().unwrap()), Some(2));
        assert!(!temporary.exists());
    }
}

#[test]
fn a_rerun_tidies_up_and_a_resumed_one_compares_values() {
    let (folder, text) = (Folder::new(), std::fs::read_to_string(project_path("scripts/shock_tube_1d.rhai")).unwrap());
    folder.write("s.rhai", &text).write("edited.rhai", text + "// edited");
    let run =
        |script, more: &[&str]| folder.run(&[&[script, "--set", "out=o", "--set", "levels=[5, 4]"], more].concat());
    run("s.rhai", &["--set", "nu=10"]).expect(0, &[]);
    assert!(folder.path("o/snapshot_3.h5").exists());
    run("s.rhai", &["--set", "nu=10", "--set", "t_end=0.06"]).expect(0, &[]);
    assert!(folder.path("o/snapshot_1.h5").exists() && !folder.path("o/snapshot_2.h5").exists());
    assert!(
        !run("s.rhai", &["--set", "nu=10.0", "--set", "resume=true"])
            .expect(0, &["resuming"])
            .stdout
            .contains("edited")
    );
    run("s.rhai", &["--set", "nu=10", "--set", "resume=true", "--set", "t_end=0.1"]).expect(1, &["past the end time"]);
    run("edited.rhai", &["--set", "nu=1e1", "--set", "resume=true"]).expect(0, &["has been edited"]);
}

#[test]
fn a_failed_step_rescues_the_last_good_state() {
    let (folder, code) = (Folder::new(), "loop { f.step(forward_euler(source(|p| sqrt(0.25 - p.t))), 0.1); }");
    folder.feed(&["-", "--rescue", "r.h5"], &format!("{GAS}{code}")).expect(1, &["NaN", "(step 3)"]);
    folder.eval("assert_eq(load(\"r.h5\").steps, 3)").expect(0, &[]);
    folder.run(&["-e", "print(1)", "--rescue", "r.h5/inside.h5"]).expect(1, &["--rescue: cannot write"]);
}

#[test]
fn a_kill_never_ruins_a_saved_file() {
    let (folder, script) = (
        Folder::new(),
        GAS.replace("levels: 4", "levels: 10") + "f.save(\"f.h5\"); print(1); loop { f.save(\"f.h5\"); }",
    );
    for delay in 0..12 {
        let mut child = start(&folder, &["-e", &script], "");
        std::thread::sleep(Duration::from_micros(1700 * delay));
        child.kill().unwrap();
        child.wait().unwrap();
        folder.eval("assert_close(load(\"f.h5\").integral(), 1, 1e-12)").expect(0, &[]);
    }
}

#[test]
fn a_killed_experiment_resumes_with_its_history_whole() {
    let (folder, script) = (Folder::new(), project_path("scripts/shock_tube_1d.rhai"));
    // A checkpoint at every step, and a halt in the middle of the run for the kill to find.
    let text = std::fs::read_to_string(script).unwrap();
    folder.write("s.rhai", &text).write("halting.rhai", text.replace("run.record(f);", "run.checkpoint_interval = if f.steps == 140 { 0 } else { 1e9 }; run.record(f); if f.steps == 260 { print(1); sleep(1000); }"));
    folder.run(&["s.rhai", "--set", "out=whole"]).expect(0, &[]);
    let mut child = start(&folder, &["halting.rhai", "--set", "out=parts"], "");
    child.kill().unwrap();
    child.wait().unwrap();
    folder
        .run(&["s.rhai", "--set", "out=parts", "--set", "resume=true", "--set", "nu=5"])
        .expect(1, &["nu = 1000, not 5"]);
    folder
        .run(&["s.rhai", "--set", "out=parts", "--set", "resume=true", "--threads", "1"])
        .expect(0, &["resuming at t = 0.053958, step 140"]);
    for name in ["history.csv", "profile.csv", "phase_space.csv"] {
        assert!(folder.read(&format!("whole/{name}")) == folder.read(&format!("parts/{name}")), "{name}");
    }
}

#[test]
fn ctrl_c_returns_to_the_prompt() {
    let folder = Folder::new();
    let mut child = start(&folder, &["repl"], "let a = 21;\nprint(1); loop {}\n2 * a\n");
    send(&child, "INT");
    drop(child.stdin.take());
    end(child).expect(0, &["interrupted", "42\n"]);
}
