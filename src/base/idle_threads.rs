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
        let mut results: Vec<Option<R>> = items.iter().map(|_| None).collect();
        let queue = Mutex::new(items.into_iter().zip(&mut results));
        let do_next = || {
            let next = locked(&queue, Iterator::next);
            next.map(|(item, result)| *result = Some(work(item))).is_some()
        };
        self.share(&|| locked(&queue, |it| it.len()), &do_next);
        drop(queue);
        results.into_iter().flatten().collect()
    }

    /// Calls `do_next` until that finds nothing to do. Before each call, the threads that are idle by then
    /// join in, as far as enough items are `left` for them.
    fn share(&self, left: &dyn Fn() -> usize, do_next: &(dyn Fn() -> bool + Sync)) {
        let help = || {
            while do_next() {}
            self.release(1);
        };
        thread::scope(|scope| {
            loop {
                for _ in 1..self.available().min(left()) {
                    self.occupy(1);
                    // If the system refuses a thread, the others do its share.
                    if thread::Builder::new().spawn_scoped(scope, help).is_err() {
                        self.release(1);
                    }
                }
                if !do_next() {
                    break;
                }
            }
        });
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
    use std::sync::mpsc;
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_thread_that_falls_idle_joins_the_work_that_has_begun() {
        let idle_threads = IdleThreads::new(0);
        let (sender, receiver) = mpsc::channel();
        let receiver = Mutex::new(receiver);
        let results = idle_threads.map(0..3, |item| {
            match item {
                0 => idle_threads.release(1),
                // Only another thread can get to the last item while this one waits.
                1 => locked(&receiver, |it| it.recv_timeout(Duration::from_secs(60))).unwrap(),
                _ => sender.send(()).unwrap(),
            }
            item
        });
        assert_eq!((results, idle_threads.available()), (vec![0, 1, 2], 2));
    }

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
