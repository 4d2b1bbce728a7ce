//! Running the binary in a folder of its own.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub const BINARY: &str = env!("CARGO_BIN_EXE_asg-script");

/// A small field `f` on `grid`, with `stepper`.
pub const GAS: &str = "let grid = sparse_grid(#{ x: [[0, 1]], v: [[-6, 6]], degree: 2, levels: 4 });
let f = grid.project(|p| maxwellian(1 + 0.2 * sin(2 * PI * p.x), [0], 1));
let stepper = imex2(advection(), bgk(10));\n";

pub fn project_path(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// An empty working directory.
pub struct Folder(tempfile::TempDir);

#[derive(Debug)]
pub struct Ended {
    pub status: Option<i32>,
    pub stdout: String,
    /// Without the lines of progress, which come and go with the machine's speed.
    pub stderr: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn edit_hdf5(&self, name: &str, edit: &dyn Fn(&hdf5::File) -> hdf5::Result<()>) {
        let file =
            hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).open_rw(self.path(name)).unwrap();
        edit(&file).unwrap();
        file.close().unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Ended {
        self.feed(arguments, "")
    }

    pub fn feed(&self, arguments: &[&str], input: &str) -> Ended {
        let mut child = self.command(BINARY, arguments).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        child.wait_with_output().unwrap().into()
    }

    pub fn eval(&self, code: &str) -> Ended {
        self.feed(&["-"], code)
    }
}

impl From<std::process::Output> for Ended {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        let stderr = stderr.split_inclusive('\n').filter(|line| !line.contains(" steps/s, ")).collect();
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
    pub fn expect(self, status: i32, texts: &[&str]) -> Self {
        let output = format!("{}{}", self.stdout, self.stderr);
        assert_eq!(self.status, Some(status), "{output}");
        for text in texts {
            assert!(output.contains(text), "{text:?} is not in\n{output}");
        }
        self
    }
}
