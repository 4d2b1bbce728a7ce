//! Binds `fingerprint`, a hash of any value by which a script can tell whether a saved result belongs to its inputs.

use std::sync::Arc;

use anyhow::Result;
use rhai::Dynamic;

use crate::output::Table;
use crate::patches::PatchedGrid;
use crate::script::api::{Api, Call};
use crate::script::report::from_script_error;
use crate::script::scope::for_each_part;
use crate::state::State;

/// The 64-bit FNV-1a hash, which unlike the standard hasher is the same in every build.
struct Fingerprint {
    hash: u64,
}

impl Fingerprint {
    const OFFSET_BASIS: u64 = 0xcbf2_9ce4_8422_2325;
    const PRIME: u64 = 0x100_0000_01b3;

    fn new() -> Self {
        Self { hash: Self::OFFSET_BASIS }
    }

    fn add_bytes(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            self.hash = (self.hash ^ u64::from(byte)).wrapping_mul(Self::PRIME);
        }
    }

    /// Adds what the printed text of a grid, a field or a table leaves out. Other values add nothing.
    fn add_contents(&mut self, value: &Dynamic) -> Result<()> {
        if let Some(grid) = value.read_lock::<Arc<PatchedGrid>>() {
            self.add_cutting(&grid);
        } else if let Some(state) = value.read_lock::<State>() {
            self.add_fields(&state)?;
        } else if let Some(table) = value.read_lock::<Table>() {
            self.add_bytes(format!("{:?}", table.rows()).as_bytes());
        }
        Ok(())
    }

    fn add_cutting(&mut self, grid: &PatchedGrid) {
        let cutting = grid.cutting();
        if !cutting.is_plain() {
            self.add_bytes(format!("{:?} {:?}", cutting.edges(), cutting.solids()).as_bytes());
        }
    }

    fn add_fields(&mut self, state: &State) -> Result<()> {
        for field in state.fields() {
            field.stream(|part| {
                self.add_bytes(bytemuck::cast_slice(part.coefficients()));
                Ok(())
            })?;
            self.add_cutting(field.grid());
        }
        Ok(())
    }
}

fn fingerprint(call: &Call, value: Dynamic) -> Result<String> {
    let text: String = call.context.call_native_fn("to_debug", (value.clone(),)).map_err(from_script_error)?;

    let mut fingerprint = Fingerprint::new();
    fingerprint.add_bytes(text.as_bytes());
    fingerprint.add_bytes(env!("CARGO_PKG_VERSION").as_bytes());
    for_each_part(&value, &mut |part| fingerprint.add_contents(part))?;

    // Only the first rank has seen the coefficients of all patches.
    call.communicator().run_on_first(|| Ok(format!("{:016x}", fingerprint.hash)))
}

pub fn register(api: &mut Api) {
    api.define("fingerprint(value)", fingerprint);
}
