//! Tasks on many threads that now and then need the thread that started them, their *home*.
//!
//! Only there can a user's code be called, or a user be told something. A task that needs it elsewhere just fails.

use std::cell::RefCell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use anyhow::Result;

use super::parallel;

type Action = Box<dyn FnOnce() + Send>;

thread_local!(static POSTPONED: RefCell<Option<Vec<Action>>> = const { RefCell::new(None) });

/// Runs `action` at once, or within a task of [`map`] at home when all tasks are done, in their order.
pub fn later(action: impl FnOnce() + Send + 'static) {
    if is_in_task() {
        POSTPONED.with_borrow_mut(|actions| actions.get_or_insert_default().push(Box::new(action)));
    } else {
        action();
    }
}

fn is_in_task() -> bool {
    POSTPONED.with_borrow(Option::is_some)
}

struct Slot<'a, T, R> {
    index: usize,
    item: &'a mut T,
    result: Option<R>,
    actions: Vec<Action>,
}

impl<T, R> Slot<'_, T, R> {
    fn run(&mut self, task: impl Fn(usize, &mut T) -> Result<R>) -> Result<()> {
        let outer = POSTPONED.replace(Some(std::mem::take(&mut self.actions)));
        let result = task(self.index, self.item);
        self.actions = POSTPONED.replace(outer).unwrap_or_default();
        result.map(|result| self.result = Some(result))
    }
}

/// `task(index, item)` for each item, of which each takes `work(index)` numbers. Threads that run out of items help
/// with the loops within those that are left.
///
/// A task that fails is run again at home, so it must leave its item fit for that. The error is that of the first
/// item that fails there.
pub fn map<T: Send, R: Send>(
    items: &mut [T],
    work: impl Fn(usize) -> usize,
    task: impl Fn(usize, &mut T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let slot = |(index, item)| Slot { index, item, result: None, actions: Vec::new() };
    let mut slots: Vec<_> = items.iter_mut().enumerate().map(slot).collect();
    if slots.len() > 1 {
        let (home, has_failed) = (std::thread::current().id(), AtomicBool::new(false));
        let total = (0..slots.len()).map(&work).sum();
        let mut queue: Vec<_> = slots.iter_mut().collect();
        queue.sort_by_cached_key(|slot| std::cmp::Reverse(work(slot.index)));
        parallel::for_each(queue.into_iter(), total, |slot| {
            if !has_failed.load(Relaxed) && slot.run(&task).is_err() && std::thread::current().id() == home {
                has_failed.store(true, Relaxed);
            }
        });
    }
    let mut results = Vec::with_capacity(slots.len());
    for mut slot in slots {
        let outcome = if slot.result.is_none() { slot.run(&task) } else { Ok(()) };
        slot.actions.into_iter().for_each(later);
        outcome?;
        results.extend(slot.result);
    }
    Ok(results)
}
