//! Links, pipes and names that are not UTF-8.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;

use crate::{BINARY, Ended, Folder, GAS};

const TABLE: &str = "let t = table([\"x\"]); t.push([1]);";

#[test]
fn a_link_is_followed_to_a_file_that_does_not_exist_yet() {
    let folder = Folder::new();
    folder.write("links/keep", "");
    for name in ["t.csv", "f.h5"] {
        symlink(format!("../data/{name}"), folder.path(&format!("links/{name}"))).unwrap();
    }
    folder
        .eval(&format!("{GAS}{TABLE} t.save(\"links/t.csv\"); f.save(\"links/f.h5\"); load(\"data/f.h5\");"))
        .expect(0, &[]);
    assert!(folder.path("links/t.csv").is_symlink() && folder.path("links/f.h5").is_symlink());
    assert_eq!(folder.read("data/t.csv"), "x\n1\n");
}

#[test]
fn a_link_to_the_output_leaves_a_log_whole() {
    let folder = Folder::new();
    symlink("/dev/fd/1", folder.path("output")).unwrap();
    let script = format!("{GAS}{TABLE} print(\"before\"); t.save(\"output\"); print(\"after\"); f.save(\"output\");");
    let log = std::fs::File::create(folder.path("log")).unwrap();
    Ended::from(folder.command(BINARY, &["-e", &script]).stdout(log).output().unwrap())
        .expect(1, &["not a regular file"]);
    assert_eq!(folder.read("log"), "before\nx\n1\nafter\n");
    assert!(folder.path("output").is_symlink());
}

#[test]
#[cfg(target_os = "linux")]
fn a_folder_may_have_any_name() {
    let folder = Folder::new();
    let odd = folder.path("").join(OsStr::from_bytes(b"caf\xe9"));
    std::fs::create_dir(&odd).unwrap();
    let script =
        format!("{GAS} f.save(\"f.h5\"); f.save(\"f.h5\"); f = load(\"f.h5\"); f.step(stepper, 1e-3); throw \"stop\";");
    let run = |command: &mut std::process::Command| Ended::from(command.current_dir(&odd).output().unwrap());
    run(folder.command(BINARY, &["-e", &script, "--rescue"]).arg(odd.join("r.h5"))).expect(1, &["stop", "rescued"]);
    run(folder.command(BINARY, &["info"]).arg(odd.join("r.h5"))).expect(0, &["after 1 steps"]);
}
