//! Writing into an open file of any kind.

use std::fs::File;
use std::io::{self, ErrorKind, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result};
use bitwring::first_run;

use super::{names, sys};

pub struct Stream {
    file: File,
    /// For errors; standard output has none.
    name: Option<String>,
    /// The length of the file, if its zeros become holes.
    sparse_len: Option<u64>,
}

impl Stream {
    pub fn stdout() -> Result<Self> {
        let file = sys::stdout().context("cannot write to standard output")?;
        Ok(Self { file, name: None, sparse_len: None })
    }

    pub fn named(file: File, name: &Path) -> Self {
        Self { file, name: Some(names::show(name)), sparse_len: None }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    /// Makes holes of zeros from now on, if this is the end of a regular file. Anywhere else, what
    /// was skipped would not read as zeros.
    pub fn leave_holes(&mut self) {
        let len = self.file.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let is_at_end = |len: &u64| (&self.file).stream_position().is_ok_and(|at| at == *len);
        self.sparse_len = len.filter(|len| is_at_end(len) && sys::can_leave_holes(&self.file));
    }

    /// Puts what has been written on the disk.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_all().map_err(|error| with_name(&self.name, error)).context("cannot write")
    }

    /// Closes the stream, and reports a write error that was held back until then.
    pub fn close(self) -> Result<()> {
        sys::close(self.file).map_err(|error| with_name(&self.name, error)).context("cannot write")
    }

    /// Writes some of `bytes`, and waits for room even where the file is set not to.
    fn write_some(&mut self, bytes: &[u8]) -> io::Result<usize> {
        loop {
            match self.file.write(bytes) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => sys::await_room(&self.file)?,
                Err(error) if error.kind() == ErrorKind::BrokenPipe => sys::end_for_closed_pipe(),
                outcome => return outcome,
            }
        }
    }

    /// Writes or skips the first run of pages in `bytes`, which go at `offset`.
    fn write_sparsely(&mut self, bytes: &[u8], offset: u64) -> io::Result<usize> {
        let (len, is_hole) = first_run(bytes, offset);
        if !is_hole {
            return self.write_some(&bytes[..len]);
        }
        let end = self.file.seek(io::SeekFrom::Current(len as i64))?;
        // Nothing may follow, and a seek alone does not make a file longer.
        if len == bytes.len() && self.file.metadata()?.len() < end {
            self.file.set_len(end)?;
        }
        Ok(len)
    }
}

fn with_name(name: &Option<String>, error: io::Error) -> io::Error {
    match name {
        Some(name) => io::Error::new(error.kind(), format!("{name}: {error}")),
        None => error,
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match self.sparse_len {
            Some(offset) => self.write_sparsely(bytes, offset),
            None => self.write_some(bytes),
        };
        let len = written.map_err(|error| with_name(&self.name, error))?;
        self.sparse_len = self.sparse_len.map(|offset| offset + len as u64);
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn holes_read_back_as_the_zeros_that_were_written() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            let file = tempfile::NamedTempFile::new().unwrap();
            let (mut stream, mut expected) =
                (Stream::named(file.reopen().unwrap(), file.path()), Vec::new());
            stream.leave_holes();
            for _ in 0..4 {
                let runs = (0..3).flat_map(|_| vec![random.u8(..2); random.usize(..12 << 10)]);
                let bytes: Vec<u8> = runs.collect();
                stream.write_all(&bytes).unwrap();
                expected.extend(bytes);
                assert!(std::fs::read(file.path()).unwrap() == expected);
            }
        }
    }
}
