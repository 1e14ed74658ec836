//! An open input.

use std::fs::{File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bitwring::Live;

use super::outcome::Outcome;
use super::{names, sys};

#[derive(Debug)]
pub struct Input {
    pub file: File,
    /// As it was when the file was opened.
    pub metadata: Metadata,
    bytes_read: Arc<AtomicU64>,
}

impl Input {
    /// Opens anything that can be read, or standard input for `-`.
    pub fn open(path: &Path) -> Result<Self> {
        let file = if names::is_standard(path) { sys::stdin() } else { File::open(path) };
        let file = file.context("cannot open")?;
        let metadata = file.metadata().context("cannot open")?;
        if metadata.is_dir() {
            return Err(Outcome::Skipped.because(
                "is a folder; use -a for one archive of it, or use -r for each file in it",
            ));
        }
        if sys::is_pipe(&metadata) {
            sys::widen_pipe(&file);
        }
        Ok(Self { file, metadata, bytes_read: Arc::default() })
    }

    /// Opens an input that should hold compressed data.
    pub fn open_compressed(path: &Path, force: bool) -> Result<Self> {
        let input = Self::open(path)?;
        ensure!(
            force || !input.file.is_terminal(),
            "will not read compressed data from a terminal; use -f"
        );
        Ok(input)
    }

    /// How long the input probably is, for a progress bar.
    pub fn expected_len(&self) -> Option<u64> {
        Some(self.metadata.len()).filter(|&len| len > 0 && self.metadata.is_file())
    }

    /// How much of a regular file is still to be read. Standard input may start anywhere in one.
    pub fn remaining_len(&self) -> Option<u64> {
        self.expected_len()?.checked_sub((&self.file).stream_position().ok()?)
    }

    /// Tells any thread how many bytes have been read.
    pub fn counter(&self) -> impl Fn() -> u64 + Send + 'static {
        let bytes_read = Arc::clone(&self.bytes_read);
        move || bytes_read.load(Relaxed)
    }

    /// Whether this is a regular file whose content has changed since it was opened.
    pub fn was_written_to(&self) -> bool {
        let state = |file: &Metadata| (file.len(), file.modified().ok());
        self.metadata.is_file()
            && self.file.metadata().is_ok_and(|now| state(&now) != state(&self.metadata))
    }
}

/// A read waits for input even where the file is set not to, as another program may have left it.
impl Read for &Input {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        loop {
            match (&self.file).read(room) {
                Ok(len) => {
                    self.bytes_read.fetch_add(len as u64, Relaxed);
                    return Ok(len);
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    sys::await_input(&self.file, Duration::MAX)?;
                }
                Err(error) => return Err(error),
            }
        }
    }
}

impl Live for &Input {
    fn await_input(&mut self, patience: Duration) -> io::Result<bool> {
        if self.metadata.is_file() { Ok(true) } else { sys::await_input(&self.file, patience) }
    }
}

impl Seek for &Input {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        (&self.file).seek(to)
    }
}
