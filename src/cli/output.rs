//! Where output goes.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::input::Input;
use super::new_file::NewFile;
use super::{names, sys};

/// Something that is written into and never replaced: standard output, a device or a FIFO.
pub struct Stream(File);

impl Stream {
    pub fn stdout() -> Result<Self> {
        sys::stdout().map(Self).context("cannot write to standard output")
    }

    /// Closes the stream, and reports a write error that was held back until then.
    pub fn close(self) -> Result<()> {
        sys::close(self.0).context("cannot write")
    }
}

impl Write for Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.0.write(bytes) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => sys::end_for_closed_pipe(),
            result => result,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub enum Output {
    Nowhere,
    Stream(Stream),
    File(NewFile),
}

/// Fails if writing to `output` would overwrite, or feed, the input.
fn refuse_input(input: &Input, output: &Metadata) -> Result<()> {
    let is_same = sys::is_same_file(&input.metadata, output) && sys::holds_data(output);
    ensure!(!is_same, "the output is the input itself; name another with -o");
    Ok(())
}

impl Output {
    pub fn stdout(input: &Input) -> Result<Self> {
        let stream = Stream::stdout()?;
        refuse_input(input, &stream.0.metadata()?)?;
        Ok(Self::Stream(stream))
    }

    /// The output that is named after its input. If that name is a link, the link is replaced.
    pub fn beside(input: &Input, target: &Path, force: bool) -> Result<Self> {
        if let Ok(old) = fs::metadata(target) {
            refuse_input(input, &old)?;
        }
        NewFile::create(target, force).map(Self::File)
    }

    /// The output that `-o` names. A link is followed, as by a shell's `>`.
    pub fn named(input: &Input, target: &Path, force: bool) -> Result<Self> {
        let Ok(old) = fs::metadata(target) else { return Self::beside(input, target, force) };
        refuse_input(input, &old)?;
        let cannot_open = || format!("cannot open {}", names::show(target));
        if !old.is_file() {
            let file = File::options().write(true).open(target).with_context(cannot_open)?;
            Ok(Self::Stream(Stream(file)))
        } else if !target.is_symlink() {
            Self::beside(input, target, force)
        } else if sys::is_same_file(&old, &Stream::stdout()?.0.metadata()?) {
            Self::stdout(input)
        } else {
            Self::beside(input, &target.canonicalize().with_context(cannot_open)?, force)
        }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Stream(stream) if stream.0.is_terminal())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Nowhere => Ok(bytes.len()),
            Self::Stream(stream) => stream.write(bytes),
            Self::File(new) => new.file.write(bytes).map_err(|error| {
                io::Error::new(error.kind(), format!("{}: {error}", names::show(&new.target)))
            }),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
