//! Runs of the binary under a real `mpirun`, on this machine alone. `MPIRUN` names another launcher.

#![cfg(unix)]

mod failures;
#[allow(dead_code, reason = "it serves the tests of the command line too")]
#[path = "../cli/harness.rs"]
mod harness;
mod results;

use std::process::Command;

use harness::{BINARY, Ended, Folder, project_path};

#[derive(Clone, Copy, Debug)]
enum Link {
    SharedMemory,
    Tcp,
}

impl Folder {
    /// The launcher, with a time limit. Open MPI and MPICH each ignore the other's variables.
    fn launcher(&self, link: Link) -> Command {
        let launcher = std::env::var("MPIRUN").unwrap_or_else(|_| "mpirun".into());
        let mut command = self.command("timeout", &["--kill-after=10", "240", &launcher]);
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_oob_tcp_if_include", "lo"),
            ("OMPI_MCA_btl_tcp_if_include", "lo"),
            ("HYDRA_IFACE", "lo"),
            ("FI_TCP_IFACE", "lo"),
            ("UCX_NET_DEVICES", "lo"),
        ]);
        match link {
            Link::SharedMemory => command.env("OMPI_MCA_btl", "self,vader"),
            Link::Tcp => {
                command.envs([("OMPI_MCA_btl", "self,tcp"), ("MPIR_CVAR_NOLOCAL", "1"), ("UCX_TLS", "self,tcp")])
            }
        };
        command.stdin(std::process::Stdio::null());
        command
    }

    fn on_ranks(&self, ranks: usize, link: Link, arguments: &[&str]) -> Command {
        let mut command = self.launcher(link);
        command.args(["-n", &ranks.to_string(), BINARY]).args(arguments);
        command
    }

    fn run_on(&self, ranks: usize, arguments: &[&str]) -> Ended {
        self.on_ranks(ranks, Link::SharedMemory, arguments).output().unwrap().into()
    }
}

/// A pulse that moves off the centre of `patches`, as `f`, with `advance(steps)`.
fn pulse(patches: &str) -> String {
    format!(
        "let grid = sparse_grid(#{{ x: [[0, 1], [0, 1]], v: [[-6, 6], [-6, 6]], degree: 2, levels: [4, 4, 3, 3], patches: {patches} }});
        let rule = adaptivity(#{{ abs: 3e-4 }});
        let start = |p| maxwellian(1 + exp(-200 * ((p.x - 0.15)**2 + (p.y - 0.15)**2)), [1, 0.5], 1);
        let f = grid.project(start, rule);
        let stepper = imex2(advection(), bgk(30));
        let advance = |f, steps| {{ for i in 0..steps {{ f.step(stepper, 5e-4); f.adapt(rule); }} f }};\n"
    )
}
