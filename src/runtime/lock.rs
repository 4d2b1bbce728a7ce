//! Taking a lock.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Also after a panic elsewhere, which a second one would only hide.
pub fn locked<T>(value: &Mutex<T>) -> MutexGuard<'_, T> {
    value.lock().unwrap_or_else(PoisonError::into_inner)
}
