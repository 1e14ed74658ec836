//! `--rm`: removes sources, once nothing can be lost by that.
//!
//! Each output is synced, then renamed, then its folder is synced, and only then does its source go.
//! A sync waits for the disk, which takes far longer than a short file does. So files take each of
//! those steps in a batch, and the system serves all the syncs of one step with a few writes.

use std::collections::BTreeSet;
use std::fs::{self, Metadata};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use anyhow::{Context, Result, anyhow, bail};
use bitwring::Report;

use super::input::Input;
use super::names::{self, folder_of};
use super::new_file::NewFile;
use super::plan::{Action, Plan};
use super::sys;

/// A batch ends once its files have this many bytes. That bounds the disk space that is freed late, and
/// the work that a signal undoes.
const MAX_BYTES: u64 = 8 << 20;
/// This many syncs wait for the disk together, each on a thread with a stack of this size.
const SYNCS_AT_ONCE: usize = 32;
const STACK_SIZE: usize = 64 << 10;

/// An input that has been read to its end.
struct Source {
    path: PathBuf,
    /// As it was when it was opened.
    metadata: Metadata,
    bytes_read: u64,
}

/// Outputs that are complete but lack their names, each with its source.
pub struct Batch<'a> {
    plan: &'a Plan,
    waiting: Vec<(Source, NewFile)>,
    bytes: u64,
}

impl<'a> Batch<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, waiting: Vec::new(), bytes: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Finishes the batch if that would make, remove or change the file at `path`.
    pub fn settle(&mut self, path: &Path) {
        if self.is_empty() {
            return;
        }
        let there = fs::metadata(path).ok();
        let is_involved = |(source, output): &(Source, NewFile)| {
            output.target == path
                || there.as_ref().is_some_and(|there| sys::is_same_file(there, &source.metadata))
        };
        if self.waiting.iter().any(is_involved) {
            self.finish();
        }
    }

    /// Takes the `output` of the `input` at `path`, to put it in place and then remove that.
    pub fn add(&mut self, path: &Path, input: Input, report: &Report, output: NewFile) {
        let compresses = self.plan.action == Action::Compress;
        let bytes_read = if compresses { report.original_bytes } else { report.compressed_bytes };
        self.settle(&output.target);
        self.waiting
            .push((Source { path: path.to_owned(), metadata: input.metadata, bytes_read }, output));
        self.bytes += report.original_bytes + report.compressed_bytes;
        if self.bytes >= MAX_BYTES || self.waiting.len() >= sys::max_temporary_files() {
            self.finish();
        }
    }

    /// Takes all that waits through each step, and reports what fails.
    pub fn finish(&mut self) {
        let (plan, waiting) = (self.plan, std::mem::take(&mut self.waiting));
        self.bytes = 0;
        let syncs = all_at_once(&waiting, |(_, output)| output.stream.sync());
        let mut committed = Vec::new();
        for ((source, output), sync) in waiting.into_iter().zip(syncs) {
            match sync.and_then(|()| output.commit()) {
                Ok(target) => committed.push((source, target)),
                Err(error) => plan.fail(&source.path, error),
            }
        }
        let folders = BTreeSet::from_iter(committed.iter().map(|(_, target)| folder_of(target)));
        let folders = Vec::from_iter(folders);
        let syncs = all_at_once(&folders, |folder| sys::sync_folder(folder));
        for (source, target) in &committed {
            let sync = &syncs[folders.partition_point(|&folder| folder < folder_of(target))];
            let removal = match sync {
                Ok(()) => source.remove(plan),
                Err(cause) => Err(anyhow!(
                    "not removed: {} is whole, but its folder cannot be synced: {cause}",
                    names::show(target)
                )),
            };
            removal.unwrap_or_else(|error| plan.fail(&source.path, error));
        }
    }
}

/// The results of `sync` on each of `items`. The calling thread takes whatever no other does.
fn all_at_once<T: Sync, R: Send + Sync>(items: &[T], sync: impl Fn(&T) -> R + Sync) -> Vec<R> {
    let (next, results) =
        (AtomicUsize::new(0), Vec::from_iter(items.iter().map(|_| OnceLock::new())));
    let work = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        for number in numbers.take_while(|&number| number < items.len()) {
            results[number].get_or_init(|| sync(&items[number]));
        }
    };
    thread::scope(|scope| {
        for _ in 1..items.len().min(SYNCS_AT_ONCE) {
            let _ = thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        }
        work();
    });
    results.into_iter().map(|result| result.into_inner().expect("each was taken")).collect()
}

impl Source {
    /// Removes it, or says why that could lose something.
    fn remove(&self, plan: &Plan) -> Result<()> {
        match self.reason_to_keep(plan) {
            Some(reason) => bail!("not removed: {reason}"),
            None => fs::remove_file(&self.path).context("cannot remove"),
        }
    }

    fn reason_to_keep(&self, plan: &Plan) -> Option<&'static str> {
        let Self { path, metadata, bytes_read } = self;
        let is_unchanged = || fs::metadata(path).is_ok_and(|now| sys::is_unchanged(metadata, &now));
        if !metadata.is_file() {
            Some("it is not a regular file")
        } else if path.is_symlink() && !plan.flags.force {
            Some("it is a link; use -f to remove the link")
        } else if plan.base.as_ref().is_some_and(|base| base.is(metadata)) {
            Some("it is the base of the patch")
        } else if plan.dictionary.as_ref().is_some_and(|dictionary| dictionary.is(metadata)) {
            Some("it is the dictionary")
        } else if plan.flags.range.is_some() {
            Some("the output holds only a range of the original")
        } else if plan.flags.recover {
            Some("--recover may ignore some of its bytes")
        } else if !is_unchanged() {
            Some("it changed while it was read")
        } else if *bytes_read != metadata.len() {
            Some("some of its bytes were ignored")
        } else {
            None
        }
    }
}
