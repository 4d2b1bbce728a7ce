//! Builds the command lines of the benchmark's runs, from the settings in the environment.

use std::process::Command;

pub const BINARY: &str = env!("CARGO_BIN_EXE_asg-script");

/// Returns the number in an environment variable, or `default` if it holds none.
fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
}

/// Returns the number of threads for a run that does not name its own.
pub fn threads() -> usize {
    setting("THREADS", rayon::current_num_threads())
}

/// Returns how often each run is repeated.
pub fn repeats() -> usize {
    setting("REPEATS", 3)
}

/// Returns the command for an invocation such as `2 sod steps=15`, which runs `cases/sod.rhai` on two threads with the
/// parameter `steps` set to 15. The number of threads is optional.
pub fn asg_script(invocation: &str) -> Command {
    let mut words = invocation.split(' ').peekable();
    let thread_count = match words.next_if(|word| word.parse::<usize>().is_ok()) {
        Some(count) => count.to_owned(),
        None => threads().to_string(),
    };
    let script = words.next().unwrap_or_default();

    let mut command = Command::new(BINARY);
    command.arg(format!("{}/benches/cases/{script}.rhai", env!("CARGO_MANIFEST_DIR")));
    command.args(["--quiet", "--threads", &thread_count]);
    for parameter in words {
        command.args(["--set", parameter]);
    }
    if let Ok(level) = std::env::var("SIMD") {
        command.args(["--simd", &level]);
    }
    command
}

/// Returns the command for ASGarD's driver with these comma-separated arguments, if `ASGARD` names that driver.
pub fn asgard(arguments: &str) -> Option<Command> {
    let driver = std::env::var_os("ASGARD").filter(|driver| !driver.is_empty())?;
    let mut command = Command::new(driver);
    command.args(arguments.split(',')).env("OMP_NUM_THREADS", threads().to_string());
    Some(command)
}
