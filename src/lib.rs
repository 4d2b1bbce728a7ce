//! Kinetic simulation on adaptive sparse grids, scripted in [Rhai](https://rhai.rs).
//!
//! The `asg-script` binary runs scripts. This library embeds the same engine in a Rust program,
//! which can add functions of its own:
//!
//! ```
//! use asg_script::Host;
//!
//! let mut host = Host::with_engine(|engine| {
//!     engine.register_fn("measured_temperature", || 1.25_f64);
//! });
//! host.set("density", "2");
//! let variables = host.run(r#"
//!     let n = param("density", 1, "the gas's density");
//!     let grid = sparse_grid(#{ x: [[0, 1]], v: [[-8, 8]], degree: 2, levels: 4 });
//!     let f = grid.project(|p| maxwellian(n, [0], measured_temperature()));
//!     let energy = f.totals().energy;
//! "#)?;
//! let energy = variables["energy"].as_float()?;
//! assert!((energy - 1.25).abs() < 1e-12);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A formula that passes one of its point's values to such a function cannot be traced, and is
//! interpreted point by point.

// Each module may use only those before it.
mod fault;

mod runtime;

mod basis;

mod grid;

mod field;

mod patches;

mod finding;

mod formula;

mod interpolation;

mod poisson;

mod survey;

mod state;

mod operator;

mod newton;

mod stepper;

mod adapt;

mod steady;

mod checks;

mod euler;

mod output;

mod script;

mod cli;

#[cfg(test)]
mod properties;

#[doc(hidden)]
pub use cli::main as command_line;
pub use rhai;
pub use script::{Error, Host};
