//! The one ordered, bounded pipeline that blocks of every format go through.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex};
use std::thread;

use super::idle_threads::{IdleThreads, locked};

/// Less work than this is done at once, as it is not worth starting a thread for.
const MIN_THREADED: usize = 32 << 10;

/// How many threads work, and how many blocks may be in memory at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Capacity {
    pub threads: usize,
    pub blocks: usize,
}

type Task<W> = Box<dyn FnOnce(&Mutex<W>) + Send>;

enum Slot<T> {
    Done(T),
    Running(Receiver<T>),
}

/// Runs jobs on as many threads as they keep busy, and hands back their results in order.
///
/// Each thread keeps a workspace `W` from job to job, which is made from the idle threads that it may call
/// on.
pub(crate) struct Pipeline<W, T> {
    capacity: Capacity,
    slots: VecDeque<Slot<T>>,
    /// For each slot, whether it was submitted aside.
    are_aside: VecDeque<bool>,
    /// One for jobs that run on the caller's thread, and then one for each worker.
    workspaces: Vec<Arc<Mutex<W>>>,
    idle_threads: IdleThreads,
    workers: Vec<thread::JoinHandle<()>>,
    sender: Option<Sender<Task<W>>>,
    queue: Arc<Mutex<Receiver<Task<W>>>>,
}

impl<W: From<IdleThreads> + Send + 'static, T: Send + 'static> Pipeline<W, T> {
    pub(crate) fn new(capacity: Capacity) -> Self {
        let (sender, queue) = mpsc::channel();
        Self {
            capacity,
            slots: VecDeque::new(),
            are_aside: VecDeque::new(),
            workspaces: vec![Arc::new(Mutex::new(IdleThreads::default().into()))],
            idle_threads: IdleThreads::new(capacity.threads),
            workers: Vec::new(),
            sender: Some(sender),
            queue: Arc::new(Mutex::new(queue)),
        }
    }

    pub(crate) fn capacity(&self) -> Capacity {
        self.capacity
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Lets the caller do some `work` of its own, with the threads that have no job.
    pub(crate) fn with_idle_threads<R>(&self, work: impl FnOnce(&IdleThreads) -> R) -> R {
        self.idle_threads.occupy(1);
        let result = work(&self.idle_threads);
        self.idle_threads.release(1);
        result
    }

    /// Shows `visit` each workspace that no job is using.
    pub(crate) fn for_idle_workspaces(&self, visit: impl Fn(&mut W)) {
        self.workspaces
            .iter()
            .filter_map(|it| it.try_lock().ok())
            .for_each(|mut it| visit(&mut it));
    }

    /// Starts `job`, which works on about `size` bytes.
    pub(crate) fn submit(&mut self, size: usize, job: impl FnOnce(&mut W) -> T + Send + 'static) {
        self.are_aside.push_back(false);
        self.start(size, job);
    }

    /// The same for a small job that goes with a block, and so does not take the place of one.
    pub(crate) fn submit_aside(
        &mut self,
        size: usize,
        job: impl FnOnce(&mut W) -> T + Send + 'static,
    ) {
        self.are_aside.push_back(self.are_aside.back() != Some(&true));
        self.start(size, job);
    }

    fn start(&mut self, size: usize, job: impl FnOnce(&mut W) -> T + Send + 'static) {
        let worthwhile = self.capacity.threads > 1 && size >= MIN_THREADED;
        if worthwhile && self.workers.len() < self.capacity.threads.min(self.slots.len() + 1) {
            self.hire();
        }
        if !worthwhile || self.workers.is_empty() {
            return self.slots.push_back(Slot::Done(locked(&self.workspaces[0], job)));
        }
        let (sender, receiver) = mpsc::sync_channel(1);
        let idle_threads = self.idle_threads.clone();
        idle_threads.occupy(1);
        let task: Task<W> = Box::new(move |workspace| {
            let result = locked(workspace, job);
            idle_threads.release(1);
            // Nobody is listening if the pipeline was dropped.
            let _ = sender.send(result);
        });
        self.sender.as_ref().and_then(|queue| queue.send(task).ok()).expect("the queue is open");
        self.slots.push_back(Slot::Running(receiver));
    }

    /// Adds a result that needs no work, in its turn.
    pub(crate) fn pass(&mut self, result: T) {
        self.are_aside.push_back(false);
        self.slots.push_back(Slot::Done(result));
    }

    /// Starts another worker, or makes do without if the system refuses.
    fn hire(&mut self) {
        let (queue, workspace) =
            (Arc::clone(&self.queue), Arc::new(Mutex::new(self.idle_threads.clone().into())));
        self.workspaces.push(Arc::clone(&workspace));
        let worker = thread::Builder::new().spawn(move || {
            while let Some(task) = locked(&queue, |queue| queue.recv().ok()) {
                task(&workspace);
            }
        });
        self.workers.extend(worker.ok());
    }

    /// The oldest result, waiting for it if need be.
    pub(crate) fn next(&mut self) -> Option<T> {
        self.are_aside.pop_front();
        Some(match self.slots.pop_front()? {
            Slot::Done(result) => result,
            Slot::Running(receiver) => receiver.recv().expect("a worker panicked"),
        })
    }

    /// Whether [`Self::next`] would return without waiting.
    pub(crate) fn is_ready(&mut self) -> bool {
        let Some(Slot::Running(receiver)) = self.slots.front() else { return true };
        match receiver.try_recv() {
            Ok(result) => self.slots[0] = Slot::Done(result),
            Err(TryRecvError::Empty) => return false,
            Err(TryRecvError::Disconnected) => {}
        }
        true
    }

    /// The oldest result, if it is ready or there is no room for another block.
    pub(crate) fn next_due(&mut self) -> Option<T> {
        let blocks = self.are_aside.iter().filter(|&&is_aside| !is_aside).count();
        if blocks >= self.capacity.blocks || self.is_ready() { self.next() } else { None }
    }
}

impl<W, T> Drop for Pipeline<W, T> {
    fn drop(&mut self) {
        self.sender = None;
        locked(&self.queue, |queue| queue.try_iter().for_each(drop));
        for worker in self.workers.drain(..) {
            // A worker's panic has been reported by `next`, or its result is not wanted.
            let _ = worker.join();
        }
    }
}
