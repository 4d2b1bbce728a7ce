//! Runs a list of tasks that may fail, such as one for each patch.
//!
//! A user's code can be called only on the thread that started the tasks, and only that thread can tell the user
//! something. So the caller says beforehand on which [`Threads`] the tasks may run, and a task leaves its messages to
//! [`on_calling_thread`]. No task runs twice.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;

use super::lock::locked;
use super::parallel;

/// The threads on which tasks may run. Of two demands, the greater one meets both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Threads {
    /// The tasks run side by side, the largest first. A thread that finds none left helps within the others.
    Any,
    /// The tasks call a user's code, so they run in turn on the calling thread. Their inner loops are still parallel.
    Calling,
}

type Action = Box<dyn FnOnce() + Send>;

thread_local! {
    /// The actions that the task on this thread has postponed, or `None` outside a task.
    static POSTPONED: RefCell<Option<Vec<Action>>> = const { RefCell::new(None) };
}

/// Runs `action` on the thread that called [`map`], once the tasks are done and in their order.
///
/// Outside a task, the action runs at once.
pub fn on_calling_thread(action: impl FnOnce() + Send + 'static) {
    if POSTPONED.with_borrow(Option::is_some) {
        POSTPONED.with_borrow_mut(|actions| actions.get_or_insert_default().push(Box::new(action)));
    } else {
        action();
    }
}

/// One task, and what has come of it.
struct Task {
    index: usize,
    result: Result<()>,
    postponed: Vec<Action>,
}

/// The item of one task, and its output once the task has run.
struct Slot<'a, Item, Output> {
    item: &'a mut Item,
    output: Option<Output>,
}

/// Returns `run(index, item)` for each item, or the error of the first item that fails.
///
/// `work(index)` estimates how many numbers a task goes through. The outcome does not depend on the number of threads.
pub fn map<Item: Send, Output: Send>(
    threads: Threads,
    items: &mut [Item],
    work: impl Fn(usize) -> usize,
    run: impl Fn(usize, &mut Item) -> Result<Output> + Sync,
) -> Result<Vec<Output>> {
    // Only its own task locks a slot, so no thread ever waits for one.
    let mut slots = Vec::with_capacity(items.len());
    for item in items {
        slots.push(Mutex::new(Slot { item, output: None }));
    }
    run_all(threads, slots.len(), &work, &|index| {
        let mut slot = locked(&slots[index]);
        slot.output = Some(run(index, slot.item)?);
        Ok(())
    })?;

    let mut outputs = Vec::with_capacity(slots.len());
    for slot in &slots {
        outputs.push(locked(slot).output.take().expect("every task has run"));
    }
    Ok(outputs)
}

/// Runs the tasks `0..count` for [`map`]. It is not generic, so that it is compiled once and not for each of many
/// callers.
fn run_all(
    threads: Threads,
    count: usize,
    work: &dyn Fn(usize) -> usize,
    run: &(dyn Fn(usize) -> Result<()> + Sync),
) -> Result<()> {
    let mut tasks: Vec<_> = (0..count).map(|index| Task { index, result: Ok(()), postponed: Vec::new() }).collect();

    // The tasks before a failed one must still run, since one of them may fail too, and its error would come first.
    let first_failure = AtomicUsize::new(usize::MAX);
    let run_task = |task: &mut Task| {
        if task.index > first_failure.load(Relaxed) {
            return;
        }
        let outer = POSTPONED.replace(Some(Vec::new()));
        let result = run(task.index);
        task.postponed = POSTPONED.replace(outer).unwrap_or_default();
        if result.is_err() {
            first_failure.fetch_min(task.index, Relaxed);
        }
        task.result = result;
    };
    if threads == Threads::Calling || tasks.len() == 1 {
        tasks.iter_mut().for_each(run_task);
    } else {
        let total_work = (0..tasks.len()).map(work).sum();
        let mut queue: Vec<_> = tasks.iter_mut().collect();
        queue.sort_by_cached_key(|task| Reverse(work(task.index)));
        parallel::for_each(queue.into_iter(), total_work, run_task);
    }

    for task in tasks {
        task.postponed.into_iter().for_each(on_calling_thread);
        task.result?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use anyhow::ensure;

    use super::*;

    /// The work grows with the index, so that the last tasks start first.
    fn work(index: usize) -> usize {
        1_000_000 + index
    }

    #[test]
    fn no_task_runs_twice_and_the_first_error_wins() {
        for threads in [Threads::Any, Threads::Calling] {
            let mut runs = [0; 40];
            let outcome = map(threads, &mut runs, work, |index, runs| {
                *runs += 1;
                ensure!(index % 10 != 7, "task {index} fails");
                Ok(())
            });
            assert_eq!(outcome.unwrap_err().to_string(), "task 7 fails");
            assert_eq!(runs[..8], [1; 8]);
            assert!(runs.iter().all(|&count| count <= 1));
        }
    }

    #[test]
    fn tasks_that_need_the_calling_thread_get_it() {
        let threads = map(Threads::Calling, &mut [(); 40], work, |_, ()| Ok(std::thread::current().id())).unwrap();
        assert_eq!(threads, [std::thread::current().id(); 40]);
    }
}
