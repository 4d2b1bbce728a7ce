//! Parallel loops whose results do not depend on the number of threads.

use std::ops::Range;
use std::sync::Mutex;

/// A thread is worth waking for this many numbers.
const WORK_PER_THREAD: usize = 12_000;

/// Runs `task` on each item, on as many threads as `work` numbers deserve.
///
/// Items are handed out in order, so the large ones should come first.
pub fn for_each<I: Iterator + Send>(items: I, work: usize, task: impl Fn(I::Item) + Sync) {
    share(items, work, |items| items.for_each(&task));
}

/// Runs `worker` on as many threads as `work` numbers deserve. They draw from one queue of items.
pub fn share<I: Iterator + Send>(items: I, work: usize, worker: impl Fn(&mut dyn Iterator<Item = I::Item>) + Sync) {
    let queue = Mutex::new(items);
    on_threads(work, &|| worker(&mut std::iter::from_fn(|| queue.lock().ok()?.next())));
}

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

/// Runs `task(first, blocks)` on runs of whole blocks of `data`; `first` counts blocks.
pub fn for_each_run<T: Send>(data: &mut [T], block: usize, task: impl Fn(usize, &mut [T]) + Sync) {
    let (work, blocks) = (data.len(), 16_384usize.div_ceil(block));
    let runs = data.chunks_mut(blocks * block).enumerate();
    for_each(runs, work, |(index, run)| task(index * blocks, run));
}

/// Splits `0..count` into ranges that start at one item and grow, for items that tend to shrink.
pub fn growing_batches(count: usize) -> impl Iterator<Item = Range<usize>> + Send {
    let largest = (count / (24 * rayon::current_num_threads())).max(1);
    let mut start = 0;
    std::iter::from_fn(move || {
        let batch = start..count.min(start + largest.min(1 + start / 8));
        start = batch.end;
        (!batch.is_empty()).then_some(batch)
    })
}
