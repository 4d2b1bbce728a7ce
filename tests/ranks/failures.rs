//! Errors, signals and ranks that die.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command};
use std::time::Duration;

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::{Ended, Folder, Link, pulse};

#[test]
fn an_error_on_one_rank_is_an_error_on_all() {
    let script = pulse("4")
        + "
        let corner = |p| p.x > 0.9 && p.y > 0.9;
        for attempt in [
            || grid.project(|p| if corner.call(p) { sqrt(-1) } else { 1 }),
            || grid.project(|p| { if to_int(10 * p.x) == 9 && p.y > 0.9 { throw \"in the corner\"; } 1 }),
            || { let g = f; g.step(ssp_rk2(advection() + bgk(|p| if corner.call(p) { -1 } else { 1 })), 1e-4); },
            || { let g = grid.project(|p| if corner.call(p) { -1 } else { 1 }); g.step(stepper, 1e-4); },
            || f.sample(|p| if to_int(10 * p.x) == 9 { timestamp().elapsed } else { 1 }, [[0.95, 0.95]]),
            || f.save(\"/dev/null/f.h5\"),
            || load(\"missing.h5\"),
        ] {
            try { attempt.call(); print(\"no error\"); } catch (error) { print(`${breakdown(error)}: ${error}`); }
            f = advance.call(f, 1);
        }
        grid.project(|p| if corner.call(p) { ln(-1) } else { 1 });";
    let causes = [
        "NaN",
        "in the corner (at <-e>:",
        "must not be negative",
        "non-positive density: non-positive density",
        "needs all ranks",
        "cannot write",
        "cannot load",
    ];
    let ended = Folder::new().run_on(3, &["-e", &script]).expect(1, &causes);
    assert!(!ended.stdout.contains("no error"));
    assert_eq!(
        (ended.stderr.matches("error: ").count(), ended.stderr.matches("look for a division").count()),
        (1, 1),
        "{}",
        ended.stderr
    );
}

#[test]
fn the_ranks_of_a_host_share_its_memory() {
    let script =
        "let grid = full_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 3, levels: [11, 7], patches: [[0.01, 0.02]] });
        try { grid.project(1); print(\"fits\"); } catch (error) { print(error); }";
    Folder::new().run(&["-e", script, "--max-memory", "90M"]).expect(0, &["fits"]);
    let script = format!("try {{ {script} }} catch (error) {{ print(error); }}");
    Folder::new().run_on(3, &["-e", &script, "--max-memory", "90M"]).expect(0, &["out of memory", "30.00 MiB"]);
}

#[test]
fn wrong_calls_are_reported_once() {
    assert_eq!(
        Folder::new().run_on(2, &["repl"]).expect(2, &[]).stderr.matches("does not run on several ranks").count(),
        1
    );
    assert_eq!(Folder::new().run_on(2, &["--thread"]).expect(2, &[]).stderr.matches("unexpected argument").count(), 1);
}

/// Waits for the script's first line, and returns the launcher and the process of each rank.
fn start(folder: &Folder, arguments: &[&str]) -> (Child, Vec<u32>) {
    let mut child = folder.on_ranks(3, Link::SharedMemory, arguments).spawn().unwrap();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let mut system = System::new();
    system.refresh_processes_specifics(ProcessesToUpdate::All, true, ProcessRefreshKind::nothing().without_tasks());
    let is_ours = |process: &&sysinfo::Process| {
        let mut ancestors = std::iter::successors(Some(*process), |process| system.process(process.parent()?));
        process.name() == "asg-script" && ancestors.any(|process| process.pid().as_u32() == child.id())
    };
    let mut ranks: Vec<_> = system.processes().values().filter(is_ours).map(|process| process.pid().as_u32()).collect();
    ranks.sort();
    assert_eq!(ranks.len(), 3);
    (child, ranks)
}

fn send(signal: &str, processes: &[u32]) {
    let processes: Vec<_> = processes.iter().map(u32::to_string).collect();
    assert!(
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", processes.join(" "))]).status().unwrap().success()
    );
}

/// The job has ended with a failure, and not by the time limit.
fn end(child: Child) -> Ended {
    let ended = Ended::from(child.wait_with_output().unwrap());
    assert!(!matches!(ended.status, Some(0 | 124)), "{ended:?}");
    ended
}

/// The file holds a state of the same run.
fn check_whole(folder: &Folder, name: &str) {
    let script = pulse("4")
        + &format!(
            "let g = load(\"{name}\"); assert(g.steps > 0); assert_eq(fingerprint(g), fingerprint(advance.call(f, g.steps)));"
        );
    folder.run(&["-e", &script]).expect(0, &[]);
}

#[test]
fn a_signal_to_any_rank_rescues_one_whole_file() {
    for (rest, signalled) in [
        ("loop { f = advance.call(f, 1); }", 0..3),
        ("loop { f = advance.call(f, 1); }", 2..3),
        ("loop {}", 1..2),
        ("loop { f.save(\"c.h5\"); sleep(0.1); }", 1..2),
    ] {
        let (folder, script) = (Folder::new(), pulse("4") + "f = advance.call(f, 2); print(1); " + rest);
        let (child, ranks) = start(&folder, &["-e", &script, "--rescue", "r.h5"]);
        send("TERM", &ranks[signalled]);
        assert_eq!(end(child).stderr.matches("rescued the field").count(), 1);
        check_whole(&folder, "r.h5");
    }
}

#[test]
fn a_rank_that_dies_ends_the_job_and_leaves_the_last_checkpoint() {
    let (stepping, saving) = ("loop { f = advance.call(f, 1); }", "loop { f.save(\"c.h5\"); }");
    for (rest, victim) in [(stepping, 1), (saving, 0), (saving, 2)] {
        let (folder, script) =
            (Folder::new(), pulse("4") + "f = advance.call(f, 2); f.save(\"c.h5\"); print(1); " + rest);
        let (child, ranks) = start(&folder, &["-e", &script]);
        std::thread::sleep(Duration::from_millis(100));
        send("KILL", &ranks[victim..=victim]);
        end(child);
        check_whole(&folder, "c.h5");
    }
}
