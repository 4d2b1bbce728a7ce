//! Each thread keeps the work space of the kernels between calls, so that a time step need not allocate it again.

use std::any::{Any, TypeId};
use std::cell::RefCell;

thread_local! {
    /// The work spaces of this thread that are not lent out. They are told apart by their types.
    static IDLE: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

/// Lends `task` this thread's work space of type `T`, which holds whatever its last user left in it.
///
/// Calls may nest. If the thread has no idle `T`, it makes a new one and keeps that too.
pub fn with<T: Default + 'static, Output>(task: impl FnOnce(&mut T) -> Output) -> Output {
    let mut work_space = take(TypeId::of::<T>(), || Box::new(T::default()));
    let output = task(work_space.downcast_mut().expect("the work space was chosen by its type"));
    give_back(work_space);
    output
}

/// Takes an idle work space of this type, or makes one. It is not generic, so that it is compiled only once.
#[inline(never)]
fn take(kind: TypeId, make: fn() -> Box<dyn Any>) -> Box<dyn Any> {
    let kept = IDLE.with_borrow_mut(|idle| {
        let index = idle.iter().position(|work_space| (**work_space).type_id() == kind)?;
        Some(idle.swap_remove(index))
    });
    kept.unwrap_or_else(make)
}

#[inline(never)]
fn give_back(work_space: Box<dyn Any>) {
    IDLE.with_borrow_mut(|idle| idle.push(work_space));
}

/// Returns the first `len` items of `store`, which is extended with copies of `filler` if it is too short.
///
/// The growth counts against the memory budget for good, so `store` should be part of a work space that is kept.
#[inline(always)]
pub fn at_least<T: Copy>(store: &mut Vec<T>, len: usize, filler: T) -> &mut [T] {
    if store.len() < len {
        super::memory::note_work_space((len - store.len()) * size_of::<T>());
        store.resize(len, filler);
    }
    &mut store[..len]
}
