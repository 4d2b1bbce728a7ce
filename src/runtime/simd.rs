//! Chooses the SIMD instruction set at run time, so that one binary uses the widest vectors of each machine.
//!
//! A kernel is generic over a *token*, a value that proves that the machine has an instruction set. The kernel is
//! compiled once for each type of token, and [`Level::current`] says which of those copies runs.

use std::sync::OnceLock;

use anyhow::{Result, bail};
use fearless_simd::Fallback;

/// An instruction set that this machine has, with its token.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    /// Plain Rust, which runs on any machine.
    Scalar(Fallback),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

/// The level of this process, which is fixed at its first use.
static CHOSEN: OnceLock<Level> = OnceLock::new();

impl Level {
    /// Returns the levels that this machine has, from the slowest to the fastest.
    pub fn available() -> Vec<Self> {
        let mut levels = vec![Self::Scalar(Fallback::new())];
        #[cfg(target_arch = "x86_64")]
        {
            let detected = fearless_simd::Level::new();
            levels.extend(detected.as_avx2().map(Self::Avx2));
            levels.extend(detected.as_avx512().map(Self::Avx512));
        }
        #[cfg(target_arch = "aarch64")]
        levels.extend(fearless_simd::Level::new().as_neon().map(Self::Neon));
        levels
    }

    /// Returns the level that the kernels use. It is the fastest one, unless [`Level::choose`] has been called first.
    pub fn current() -> Self {
        #[cfg(test)]
        if let Some(level) = testing::FORCED.get() {
            return level;
        }
        *CHOSEN.get_or_init(|| Self::available().pop().expect("scalar is always available"))
    }

    /// Makes the level with this name that of the process, or fails if the machine lacks it.
    ///
    /// It has no effect once a level has been chosen or used.
    pub fn choose(name: &str) -> Result<()> {
        let levels = Self::available();
        let Some(&level) = levels.iter().find(|level| level.name() == name) else {
            let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
            bail!("this machine has {}, not `{name}`", names.join(", "));
        };
        CHOSEN.get_or_init(|| level);
        Ok(())
    }

    /// Returns the name by which the user chooses this level.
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

/// Compiles `$body` once for each level, and runs it for the current one, with `$simd` bound to that level's token.
///
/// Only code that is inlined into `$body` gets the level's instructions. So each function and closure that it calls
/// must be `#[inline(always)]`, or start with [`vectorized!`]. Otherwise the result is correct, but slow.
macro_rules! dispatch {
    ($simd:ident => $body:expr) => {{
        use $crate::runtime::simd::{Level, vectorized};
        match Level::current() {
            Level::Scalar($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            Level::Avx2($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "x86_64")]
            Level::Avx512($simd) => vectorized!($simd, $body),
            #[cfg(target_arch = "aarch64")]
            Level::Neon($simd) => vectorized!($simd, $body),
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

    use super::Level;

    thread_local! {
        /// The level that this thread uses in place of that of the process.
        pub(super) static FORCED: Cell<Option<Level>> = const { Cell::new(None) };
    }

    /// Runs `task` on two threads at each level of this machine, and returns the results, the scalar one first.
    pub fn at_each_level<T: Send>(task: impl Fn() -> T + Sync) -> Vec<T> {
        let run = |level| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(move |_| FORCED.set(Some(level)));
            pool.build().unwrap().install(&task)
        };
        Level::available().into_iter().map(run).collect()
    }
}
