//! Runs loops in parallel, in such a way that their results do not depend on the number of threads.
//!
//! Each item of a loop is handled by one thread, and writes only its own part of the result. The caller estimates the
//! `work` of the whole loop, as the count of numbers that a simple pass would handle in the same time. That estimate
//! decides how many threads take part.

use std::ops::Range;
use std::sync::Mutex;

/// The work that makes up for the time that it takes to wake a thread.
const WORK_PER_THREAD: usize = 12_000;

/// The length of a run of [`for_each_run`], before it is rounded up to whole blocks. It makes the queue's cost small.
const RUN_LENGTH: usize = 16_384;

/// Runs `task` on each item, on as many threads as the `work` justifies.
///
/// The items are handed out in order, so the costly ones should come first.
pub fn for_each<I: Iterator + Send>(items: I, work: usize, task: impl Fn(I::Item) + Sync) {
    // Going through `share` would compile a `dyn Iterator` for each of the many callers.
    let queue = Mutex::new(items);
    on_threads(work, &|| {
        while let Some(item) = next_item(&queue) {
            task(item);
        }
    });
}

/// Runs `worker` once on each of as many threads as the `work` justifies. The workers draw the items from one queue.
///
/// Use it in place of [`for_each`] if a thread must set something up before its first item.
pub fn share<I: Iterator + Send>(items: I, work: usize, worker: impl Fn(&mut dyn Iterator<Item = I::Item>) + Sync) {
    let queue = Mutex::new(items);
    on_threads(work, &|| worker(&mut std::iter::from_fn(|| next_item(&queue))));
}

/// Takes the next item from the queue, which is unlocked again before the caller works on the item.
fn next_item<I: Iterator>(queue: &Mutex<I>) -> Option<I::Item> {
    queue.lock().ok()?.next()
}

/// Runs `worker` on the calling thread, and on as many others as the `work` justifies.
fn on_threads(work: usize, worker: &(dyn Fn() + Sync)) {
    let threads = rayon::current_num_threads().min(work / WORK_PER_THREAD);
    if threads <= 1 {
        return worker();
    }
    rayon::in_place_scope(|scope| {
        for _ in 1..threads {
            scope.spawn(|_| worker());
        }
        worker();
    });
}

/// Splits `data` into runs of whole blocks of length `block`, and calls `task(first, run)` on them in parallel.
///
/// `first` is the index of the run's first block.
pub fn for_each_run<T: Send>(data: &mut [T], block: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    let work = data.len();
    let blocks_per_run = RUN_LENGTH.div_ceil(block);
    let runs = data.chunks_mut(blocks_per_run * block).enumerate();
    for_each(runs, work, |(index, run)| task(index * blocks_per_run, run));
}

/// Splits `0..count` into batches that start with one item and grow. This suits items whose cost tends to fall.
pub fn growing_batches(count: usize) -> impl Iterator<Item = Range<usize>> + Send {
    /// Each thread gets about this many batches or more, so that the threads finish at nearly the same time.
    const BATCHES_PER_THREAD: usize = 24;
    /// A batch grows by one item for every so many items that came before it.
    const ITEMS_PER_INCREMENT: usize = 8;

    let largest = (count / (BATCHES_PER_THREAD * rayon::current_num_threads())).max(1);
    let mut start = 0;
    std::iter::from_fn(move || {
        let size = largest.min(1 + start / ITEMS_PER_INCREMENT);
        let batch = start..count.min(start + size);
        start = batch.end;
        if batch.is_empty() { None } else { Some(batch) }
    })
}
