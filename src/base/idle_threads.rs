//! Lends idle threads to the work on a single block.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

pub(super) fn locked<T, R>(mutex: &Mutex<T>, action: impl FnOnce(&mut T) -> R) -> R {
    action(&mut mutex.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Fewer bytes are not worth starting a thread for.
const MIN_SHARED: usize = 1 << 20;

/// The threads that the pipeline has no block for, which a codec may borrow within its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct IdleThreads(Arc<AtomicIsize>);

impl IdleThreads {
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

    /// Those that are worth having for `len` bytes.
    pub(crate) fn for_len(&self, len: usize) -> Self {
        if len < MIN_SHARED { Self::default() } else { self.clone() }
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
        self.share(helpers, &drain);
        drop(queue);
        results.into_iter().flatten().collect()
    }

    /// Runs `work` on this thread and on a number of `helpers`.
    fn share(&self, helpers: usize, work: &(dyn Fn() + Sync)) {
        self.occupy(helpers);
        thread::scope(|scope| {
            for _ in 0..helpers {
                // If the system refuses a thread, the others do its share.
                let _ = thread::Builder::new().spawn_scoped(scope, work);
            }
            work();
        });
        self.release(helpers);
    }

    /// Runs `own`. If a thread is idle, that runs `other` meanwhile, whose result then comes too.
    pub(crate) fn meanwhile<T: Send, R>(
        &self,
        other: impl FnOnce() -> T + Send,
        own: impl FnOnce() -> R,
    ) -> (Option<T>, R) {
        let (mut early, mut own) = (None, Some(own));
        let mut own = || own.take().expect("it runs once")();
        let result = self.beside(|| early = Some(other()), &mut own).unwrap_or_else(own);
        (early, result)
    }

    /// Runs both at once, or else neither, if there is no thread for the `other`. That thread is
    /// idle again as soon as it is done.
    fn beside<R>(&self, other: impl FnOnce() + Send, own: impl FnOnce() -> R) -> Option<R> {
        if self.available() < 2 {
            return None;
        }
        self.occupy(1);
        // The box lets all callers share one copy of the code that starts a thread.
        let other: Box<dyn FnOnce() + Send> = Box::new(|| {
            other();
            self.release(1);
        });
        thread::scope(|scope| {
            let helper = thread::Builder::new().spawn_scoped(scope, other);
            helper.inspect_err(|_| self.release(1)).ok().map(|_| own())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_is_done_on_another_thread_only_if_one_is_idle() {
        let own = thread::current().id();
        for idle in [0, 1] {
            let (idle_threads, is_other) =
                (IdleThreads::new(idle), || thread::current().id() != own);
            let both = idle_threads.meanwhile(is_other, is_other);
            assert_eq!(both, ((idle == 1).then_some(true), false));
            assert_eq!(idle_threads.available(), 1 + idle);
        }
    }
}
