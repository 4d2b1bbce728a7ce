//! Tests that drive the binary.

mod commands;
mod documents;
mod errors;
mod files;
mod formulas;
#[cfg(unix)]
mod interruptions;
mod moments;
#[cfg(unix)]
mod paths;
mod scope;
mod scripts;
mod tables;
mod warnings;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

const BINARY: &str = env!("CARGO_BIN_EXE_asg-script");

/// A small field `f` on `grid`, with `stepper`.
const GAS: &str = "let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 4 });
let f = grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1));
let stepper = imex2(advection(), bgk(10));\n";

fn project_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An empty working directory.
struct Folder(tempfile::TempDir);

#[derive(Debug)]
struct Ended {
    status: Option<i32>,
    stdout: String,
    stderr: String,
}

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    fn run(&self, arguments: &[&str]) -> Ended {
        self.feed(arguments, "")
    }

    fn feed(&self, arguments: &[&str], input: &str) -> Ended {
        let mut child = self.command(BINARY, arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    fn eval(&self, code: &str) -> Ended {
        self.feed(&["-"], code)
    }
}

impl From<std::process::Output> for Ended {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        // As a shell reports it.
        #[cfg(unix)]
        let status = output
            .status
            .code()
            .or(std::os::unix::process::ExitStatusExt::signal(&output.status).map(|signal| 128 + signal));
        #[cfg(not(unix))]
        let status = output.status.code();
        Self { status, stdout, stderr }
    }
}

impl Ended {
    /// Checks the status, and that the output holds each text.
    #[track_caller]
    fn expect(self, status: i32, texts: &[&str]) -> Self {
        let output = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, Some(status), "{output}");
        for text in texts {
            assert!(output.contains(text), "{text:?} is not in\n{output}");
        }
        self
    }
}
