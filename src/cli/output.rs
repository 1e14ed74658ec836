//! Where output goes, and the one careful sequence that puts a file in place.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use anyhow::{Context, Result, anyhow, bail, ensure};
use tempfile::TempPath;

use super::input::Input;
use super::{names, sys};

/// The temporary file being written. Whoever holds the lock may create, rename or remove it.
static TEMPORARY: Mutex<Option<TempPath>> = Mutex::new(None);

fn temporary() -> MutexGuard<'static, Option<TempPath>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary file. No other is made while the returned lock is held.
fn remove_temporary() -> MutexGuard<'static, Option<TempPath>> {
    let mut lock = temporary();
    *lock = None;
    lock
}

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

/// Removes the temporary file when dropped, unless it has been renamed by then.
struct Cleanup;

impl Drop for Cleanup {
    fn drop(&mut self) {
        drop(remove_temporary());
    }
}

/// A private file beside its target, which it becomes when it is complete.
pub struct NewFile {
    file: File,
    target: PathBuf,
    may_replace: bool,
    _cleanup: Cleanup,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn already_exists(target: &Path) -> anyhow::Error {
    anyhow!("{} already exists; use -f to replace it", names::show(target))
}

impl NewFile {
    fn create(target: &Path, may_replace: bool) -> Result<Self> {
        let cannot_create = || format!("cannot create {}", names::show(target));
        match target.symlink_metadata() {
            Ok(old) if !old.is_file() && !old.is_symlink() => {
                bail!("{} exists and is not a regular file", names::show(target))
            }
            Ok(_) if !may_replace => return Err(already_exists(target)),
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                return Err(error).with_context(cannot_create);
            }
            _ => {}
        }
        static WATCH: Once = Once::new();
        // Without the watcher, a signal leaves the temporary file behind and loses nothing.
        WATCH.call_once(|| drop(sys::before_fatal_signal(remove_temporary)));
        let mut lock = temporary();
        let created = tempfile::Builder::new().prefix(".wring-").tempfile_in(folder_of(target));
        // The error's own text has the temporary path in it, unescaped.
        let created = created.map_err(|error| io::Error::from(error.kind()));
        let (file, path) = created.with_context(cannot_create)?.into_parts();
        *lock = Some(path);
        Ok(Self { file, target: target.to_owned(), may_replace, _cleanup: Cleanup })
    }

    /// Gives the file the mode, owner and time of `source`, or else those of any new file.
    pub fn take_after(&self, source: Option<&Metadata>) -> io::Result<()> {
        let Some(source) = source else { return sys::follow_umask(&self.file) };
        let times =
            fs::FileTimes::new().set_accessed(source.accessed()?).set_modified(source.modified()?);
        self.file.set_times(times).and(sys::copy_access(source, &self.file))
    }

    /// Puts the file under its final name, and if `durably`, on the disk.
    pub fn commit(self, durably: bool) -> Result<()> {
        let cannot_write = || format!("cannot write {}", names::show(&self.target));
        if durably {
            self.file.sync_all().with_context(cannot_write)?;
        }
        sys::close(self.file).with_context(cannot_write)?;
        let mut lock = temporary();
        let path = lock.take().context("the temporary file is gone")?;
        let renamed = if self.may_replace {
            path.persist(&self.target)
        } else {
            path.persist_noclobber(&self.target)
        };
        let renamed = renamed.map_err(|failure| failure.error);
        drop(lock);
        match renamed {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {
                Err(already_exists(&self.target))
            }
            Ok(()) if durably => {
                sys::sync_folder(folder_of(&self.target)).with_context(cannot_write)
            }
            result => result.with_context(cannot_write),
        }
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
