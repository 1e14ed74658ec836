//! Lends idle threads to the work on a single block.

use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread;

pub(super) fn locked<T, R>(mutex: &Mutex<T>, action: impl FnOnce(&mut T) -> R) -> R {
    action(&mut mutex.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Fewer bytes are not worth starting a thread for.
const MIN_SHARED: usize = 1 << 20;
/// How many items may wait between two threads.
const WAITING: usize = 16;

/// Keeps what one thread writes out of the cache lines of another.
#[repr(align(128))]
pub(crate) struct Apart<T>(pub T);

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

    /// How many items to hand from one thread to another at a time: `many`, or one if there is no other.
    pub(crate) fn portion(&self, many: usize) -> usize {
        if self.available() > 1 { many } else { 1 }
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

    /// Gives `consume` the `items`, which an idle thread makes ahead of it.
    pub(crate) fn ahead<T: Send, R>(
        &self,
        mut items: impl Iterator<Item = T> + Send,
        mut consume: impl FnMut(&mut dyn Iterator<Item = T>) -> R,
    ) -> R {
        let ((sender, receiver), early) = (mpsc::sync_channel(WAITING), &mut items);
        let make = move || _ = early.try_for_each(|item| sender.send(item));
        self.beside(make, || consume(&mut receiver.into_iter()))
            .unwrap_or_else(|| consume(&mut items))
    }

    /// Runs `produce`. What it hands over goes to `consume` in order, which an idle thread runs behind it.
    pub(crate) fn behind<T: Send>(
        &self,
        mut produce: impl FnMut(&mut dyn FnMut(T)),
        mut consume: impl FnMut(T) + Send,
    ) {
        let (sender, receiver) = mpsc::sync_channel(WAITING);
        let hand_over = || produce(&mut { move |item| _ = sender.send(item) });
        self.beside(|| receiver.into_iter().for_each(&mut consume), hand_over)
            .unwrap_or_else(|| produce(&mut consume));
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
    fn items_pass_in_order_and_on_another_thread_only_if_one_is_idle() {
        let own = thread::current().id();
        for idle in [0, 1] {
            let (idle_threads, mut seen) = (IdleThreads::new(idle), Vec::new());
            let is_other = || thread::current().id() != own;
            let expected = Vec::from_iter((0..50).map(|item| (item, idle == 1)));
            idle_threads
                .behind(|send| (0..50).for_each(send), |item| seen.push((item, is_other())));
            assert_eq!(seen, expected);

            let endless = (0..).map(|item| (item, is_other()));
            assert_eq!(
                idle_threads.ahead(endless, |items| Vec::from_iter(items.take(50))),
                expected
            );

            let both = idle_threads.meanwhile(is_other, is_other);
            assert_eq!(both, ((idle == 1).then_some(true), false));
            assert_eq!(idle_threads.available(), 1 + idle);
        }
    }
}
