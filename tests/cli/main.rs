//! Tests that drive the binary.

mod bumps;
mod commands;
mod documents;
mod errors;
mod files;
mod forces;
mod formulas;
mod harness;
#[cfg(unix)]
mod interruptions;
mod moments;
mod patches;
#[cfg(unix)]
mod paths;
mod scope;
mod scripts;
mod states;
mod tables;
mod threads;
mod warnings;
mod weak_causes;

use harness::{BINARY, Ended, Folder, GAS, project_path};
