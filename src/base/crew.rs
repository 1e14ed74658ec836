//! Lends idle threads to the work on a single block.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

pub(super) fn locked<T, R>(mutex: &Mutex<T>, action: impl FnOnce(&mut T) -> R) -> R {
    action(&mut mutex.lock().unwrap_or_else(PoisonError::into_inner))
}

/// The threads that the pipeline has no block for, which a codec may borrow within its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Crew(Arc<AtomicIsize>);

impl Crew {
    pub(super) fn new(threads: usize) -> Self {
        Self(Arc::new(AtomicIsize::new(threads as isize)))
    }

    /// Counts `threads` as busy. Jobs that wait for a thread take the count below zero.
    pub(super) fn occupy(&self, threads: usize) {
        self.0.fetch_sub(threads as isize, Relaxed);
    }

    pub(super) fn release(&self, threads: usize) {
        self.0.fetch_add(threads as isize, Relaxed);
    }

    /// How many threads could work on a block just now, counting the caller's.
    pub(crate) fn available(&self) -> usize {
        1 + self.0.load(Relaxed).max(0) as usize
    }

    /// Applies `work` to each item, on idle threads too, and returns the results in order.
    pub(crate) fn map<I: Send, R: Send>(
        &self,
        items: impl IntoIterator<Item = I>,
        work: impl Fn(I) -> R + Sync,
    ) -> Vec<R> {
        let items: Vec<I> = items.into_iter().collect();
        let helpers = self.available().min(items.len()).saturating_sub(1);
        if helpers == 0 {
            return items.into_iter().map(work).collect();
        }
        let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
        let queue = Mutex::new(items.into_iter().zip(&mut results));
        let drain = || {
            while let Some((item, result)) = locked(&queue, Iterator::next) {
                *result = Some(work(item));
            }
        };
        self.occupy(helpers);
        thread::scope(|scope| {
            for _ in 0..helpers {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, drain);
            }
            drain();
        });
        self.release(helpers);
        drop(queue);
        results.into_iter().flatten().collect()
    }
}
