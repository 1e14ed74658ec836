//! Where output goes.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use super::input::Input;
use super::names::{self, folder_of};
use super::new_file::{NewFile, check_target};
use super::stream::Stream;
use super::sys;

/// No system follows a longer chain of links.
const MAX_LINKS: usize = 64;

pub enum Output {
    Nowhere,
    /// Something that is written into and never replaced: a descriptor, a device or a FIFO.
    Stream(Stream),
    File(NewFile),
}

/// What a name stands for, at the end of any links.
enum Destination {
    Path(PathBuf),
    Descriptor(File),
}

/// Follows links one by one. Unlike `canonicalize`, this keeps a path relative, needs no file at
/// the end, and stops at a descriptor.
fn follow(name: &Path) -> Result<Destination> {
    let mut path = name.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&path);
        if let Some(file) = path.file_name().and_then(|name| sys::open_descriptor(folder, name)) {
            return Ok(Destination::Descriptor(file?));
        } else if !path.is_symlink() {
            return Ok(Destination::Path(path));
        }
        path = path.with_file_name(fs::read_link(&path)?);
    }
    bail!("too many links")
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
        refuse_input(input, &stream.file().metadata()?)?;
        Ok(Self::Stream(stream))
    }

    /// The output that is named after its input. If that name is a link, the link is replaced.
    pub fn beside(input: Option<&Input>, target: &Path, force: bool) -> Result<Self> {
        if let (Some(input), Ok(old)) = (input, fs::metadata(target)) {
            refuse_input(input, &old)?;
        }
        NewFile::create(target, force).map(Self::File)
    }

    /// The output that `-o` names. A link is followed, as by a shell's `>`.
    pub fn named(input: Option<&Input>, target: &Path, force: bool) -> Result<Self> {
        let cannot_open = || format!("cannot open {}", names::show(target));
        // The system follows the links first, so that it can refuse one that is not to be trusted.
        let old = match fs::metadata(target) {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            old => Some(old.with_context(cannot_open)?),
        };
        if let (Some(input), Some(old)) = (input, &old) {
            refuse_input(input, old)?;
        }
        let file = match follow(target).with_context(cannot_open)? {
            Destination::Descriptor(file) => file,
            Destination::Path(_) if old.is_some_and(|old| !old.is_file()) => {
                File::options().write(true).open(target).with_context(cannot_open)?
            }
            Destination::Path(path) => {
                // Even a link to nothing is something that exists.
                check_target(target, force)?;
                return NewFile::create(&path, force).map(Self::File);
            }
        };
        Ok(Self::Stream(Stream::named(file, target)))
    }

    pub fn stream(&mut self) -> Option<&mut Stream> {
        match self {
            Self::Nowhere => None,
            Self::Stream(stream) | Self::File(NewFile { stream, .. }) => Some(stream),
        }
    }

    /// That of the file which it writes into, or will replace.
    pub fn existing(&self) -> Option<Metadata> {
        match self {
            Self::Stream(stream) => stream.file().metadata().ok(),
            Self::File(file) => fs::metadata(&file.target).ok(),
            Self::Nowhere => None,
        }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self, Self::Stream(stream) if stream.file().is_terminal())
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream().map_or(Ok(bytes.len()), |stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
