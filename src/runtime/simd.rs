//! Run-time choice of the instruction set.

use std::sync::OnceLock;

use anyhow::{Context, Result};
use fearless_simd::Fallback;

/// An instruction set that this machine has.
#[derive(Clone, Copy, Debug)]
pub enum Level {
    Scalar(Fallback),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "aarch64")]
    Neon(fearless_simd::Neon),
}

static CHOSEN: OnceLock<Level> = OnceLock::new();

impl Level {
    /// This machine's levels, slowest first.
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

    /// The level that the kernels use: the fastest, unless [`Level::choose`] came first.
    pub fn current() -> Self {
        #[cfg(test)]
        if let Some(level) = testing::FORCED.get() {
            return level;
        }
        *CHOSEN.get_or_init(|| Self::available().pop().expect("scalar is always available"))
    }

    /// Fixes the level for this process, by name.
    pub fn choose(name: &str) -> Result<()> {
        let levels = Self::available();
        let names: Vec<_> = levels.iter().map(|level| level.name()).collect();
        let level = levels
            .iter()
            .find(|level| level.name() == name)
            .with_context(|| format!("this machine has {}, not `{name}`", names.join(", ")))?;
        CHOSEN.get_or_init(|| *level);
        Ok(())
    }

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

/// Compiles `$body` once for each level, and runs the current one.
///
/// Only code that is inlined into `$body` gets the level's instructions, so the functions and
/// closures that it calls are `#[inline(always)]`, or start with [`vectorized!`].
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

    thread_local!(pub(super) static FORCED: Cell<Option<Level>> = const { Cell::new(None) });

    /// The results of `task` at each level of this machine, the scalar one first.
    pub fn at_each_level<T: Send>(task: impl Fn() -> T + Sync) -> Vec<T> {
        let run = |level| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(move |_| FORCED.set(Some(level)));
            pool.build().unwrap().install(&task)
        };
        Level::available().into_iter().map(run).collect()
    }
}
