//! The one ordered, bounded pipeline that blocks of every format go through.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex};
use std::thread;

use super::crew::{Crew, locked};
use crate::chain::Workspace;

/// Less work than this is done at once, as it is not worth starting a thread for.
const MIN_THREADED: usize = 32 << 10;

/// How many threads work, and how many blocks may be in memory at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Width {
    pub threads: usize,
    pub blocks: usize,
}

type Task = Box<dyn FnOnce(&mut Workspace) + Send>;

enum Slot<T> {
    Done(T),
    Running(Receiver<T>),
}

/// Runs jobs on as many threads as they keep busy, and hands back their results in order.
pub(crate) struct Pipeline<T> {
    width: Width,
    slots: VecDeque<Slot<T>>,
    /// For jobs that run on the caller's thread.
    workspace: Workspace,
    crew: Crew,
    workers: Vec<thread::JoinHandle<()>>,
    sender: Option<Sender<Task>>,
    queue: Arc<Mutex<Receiver<Task>>>,
}

impl<T: Send + 'static> Pipeline<T> {
    pub(crate) fn new(width: Width) -> Self {
        let (sender, queue) = mpsc::channel();
        Self {
            width,
            slots: VecDeque::new(),
            workspace: Workspace::default(),
            crew: Crew(Arc::new(AtomicIsize::new(width.threads as isize))),
            workers: Vec::new(),
            sender: Some(sender),
            queue: Arc::new(Mutex::new(queue)),
        }
    }

    pub(crate) fn width(&self) -> Width {
        self.width
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.slots.is_empty()
    }

    /// Starts `job`, which works on about `size` bytes.
    pub(crate) fn submit(
        &mut self,
        size: usize,
        job: impl FnOnce(&mut Workspace) -> T + Send + 'static,
    ) {
        let worthwhile = self.width.threads > 1 && size >= MIN_THREADED;
        if worthwhile && self.workers.len() < self.width.threads.min(self.slots.len() + 1) {
            self.hire();
        }
        if !worthwhile || self.workers.is_empty() {
            return self.slots.push_back(Slot::Done(job(&mut self.workspace)));
        }
        let (sender, receiver) = mpsc::sync_channel(1);
        let crew = self.crew.clone();
        crew.0.fetch_sub(1, Relaxed);
        let task: Task = Box::new(move |workspace| {
            let result = job(workspace);
            crew.0.fetch_add(1, Relaxed);
            // Nobody is listening if the pipeline was dropped.
            let _ = sender.send(result);
        });
        self.sender.as_ref().and_then(|queue| queue.send(task).ok()).expect("the queue is open");
        self.slots.push_back(Slot::Running(receiver));
    }

    /// Adds a result that needs no work, in its turn.
    pub(crate) fn pass(&mut self, result: T) {
        self.slots.push_back(Slot::Done(result));
    }

    /// Starts another worker, or makes do without if the system refuses.
    fn hire(&mut self) {
        let (queue, crew) = (Arc::clone(&self.queue), self.crew.clone());
        let worker = thread::Builder::new().spawn(move || {
            let mut workspace = Workspace::default();
            workspace.scratch.crew = crew;
            while let Some(task) = locked(&queue, |queue| queue.recv().ok()) {
                task(&mut workspace);
            }
        });
        self.workers.extend(worker.ok());
    }

    /// The oldest result, waiting for it if need be.
    pub(crate) fn next(&mut self) -> Option<T> {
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
        if self.slots.len() >= self.width.blocks || self.is_ready() { self.next() } else { None }
    }
}

impl<T> Drop for Pipeline<T> {
    fn drop(&mut self) {
        self.sender = None;
        locked(&self.queue, |queue| queue.try_iter().for_each(drop));
        for worker in self.workers.drain(..) {
            // A worker's panic has been reported by `next`, or its result is not wanted.
            let _ = worker.join();
        }
    }
}
