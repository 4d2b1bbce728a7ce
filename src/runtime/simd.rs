//! Chooses the SIMD instruction set at run time, so that one binary uses the widest vectors of each machine.
//!
//! A kernel is generic over a *token*, a value that proves that the machine has an instruction set. The kernel is
//! compiled once for each type of token, and [`InstructionSet::current`] says which of those copies runs.

use std::sync::OnceLock;

use anyhow::{Result, bail};
use fearless_simd::Fallback;

/// An instruction set that this machine has, with its token.
#[derive(Clone, Copy, Debug)]
pub enum InstructionSet {
    /// Plain Rust, which runs on any machine.
    Scalar(Fallback),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

/// The instruction set of this process, which is fixed at its first use.
static CHOSEN: OnceLock<InstructionSet> = OnceLock::new();

impl InstructionSet {
    /// Returns the instruction sets that this machine has, from the slowest to the fastest.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self::Scalar(Fallback::new())];
        #[cfg(target_arch = "x86_64")]
        {
            let detected = fearless_simd::Level::new();
            sets.extend(detected.as_avx2().map(Self::Avx2));
            sets.extend(detected.as_avx512().map(Self::Avx512));
        }
        #[cfg(target_arch = "aarch64")]
        sets.extend(fearless_simd::Level::new().as_neon().map(Self::Neon));
        sets
    }

    /// Returns the instruction set that the kernels use. It is the fastest one, unless [`InstructionSet::choose`] has
    /// been called first.
    pub fn current() -> Self {
        #[cfg(test)]
        if let Some(set) = testing::FORCED.get() {
            return set;
        }
        *CHOSEN.get_or_init(|| Self::available().pop().expect("scalar is always available"))
    }

    /// Makes the instruction set with this name that of the process, or fails if the machine lacks it.
    ///
    /// It has no effect once an instruction set has been chosen or used.
    pub fn choose(name: &str) -> Result<()> {
        let sets = Self::available();
        let Some(&set) = sets.iter().find(|set| set.name() == name) else {
            let names: Vec<_> = sets.iter().map(|set| set.name()).collect();
            bail!("this machine has {}, not `{name}`", names.join(", "));
        };
        CHOSEN.get_or_init(|| set);
        Ok(())
    }

    /// Returns the name by which the user chooses this instruction set.
    pub fn name(self) -> &'static str {
        match self {
            Self::Scalar(_) => "scalar",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

/// Compiles `$body` once for each instruction set, and runs it for the current one, with `$simd` bound to its token.
///
/// Only code that is inlined into `$body` gets those instructions. So each function and closure that it calls
/// must be `#[inline(always)]`, or start with [`vectorized!`]. Otherwise the result is correct, but slow.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {{
        use $crate::runtime::simd::{InstructionSet, vectorized};
        match InstructionSet::current() {
            InstructionSet::Scalar($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx2($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            InstructionSet::Avx512($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            InstructionSet::Neon($simd) => vectorized!($simd, $body),
        }
    }};
}

/// Runs `$body` with the instructions of the token `$simd` enabled.
///
/// The body becomes a closure, so a `return` in it leaves only the body.
macro_rules! vectorized {
    ($simd:expr, $body:expr) => {
        fearless_simd::Simd::vectorize(
            $simd,
            #[inline(always)]
            || $body,
        )
    };
}

pub(crate) use {dispatch, vectorized};

#[cfg(test)]
pub mod testing {
    use std::cell::Cell;

    use super::InstructionSet;

    thread_local! {
        /// The instruction set that this thread uses in place of that of the process.
        pub(super) static FORCED: Cell<Option<InstructionSet>> = const { Cell::new(None) };
    }

    /// Runs `task` on two threads with each instruction set of this machine, and returns the results, the scalar one
    /// first.
    pub fn with_each_instruction_set<T: Send>(task: impl Fn() -> T + Sync) -> Vec<T> {
        let run = |set| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(move |_| FORCED.set(Some(set)));
            pool.build().unwrap().install(&task)
        };
        InstructionSet::available().into_iter().map(run).collect()
    }
}
