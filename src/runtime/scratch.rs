//! Work space that each thread keeps between calls.

use std::any::Any;
use std::cell::RefCell;

thread_local!(static STORE: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) });

/// Lends this thread's `T`, which holds whatever its last user left in it.
pub fn with<T: Default + 'static, Output>(task: impl FnOnce(&mut T) -> Output) -> Output {
    let kept = STORE.with_borrow_mut(|store| {
        let index = store.iter().position(|item| item.is::<T>())?;
        store.swap_remove(index).downcast::<T>().ok()
    });
    let mut item = kept.unwrap_or_default();
    let output = task(&mut item);
    STORE.with_borrow_mut(|store| store.push(item));
    output
}

/// The first `len` items of `store`, which grows with copies of `filler` if it must. It should be work space that is kept.
#[inline(always)]
pub fn at_least<T: Copy>(store: &mut Vec<T>, len: usize, filler: T) -> &mut [T] {
    if store.len() < len {
        super::memory::note_work_space((len - store.len()) * size_of::<T>());
        store.resize(len, filler);
    }
    &mut store[..len]
}
