//! The one careful sequence that puts a file in place.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};

use super::input::Input;
use super::names::{self, folder_of};
use super::outcome::Outcome;
use super::stream::Stream;
use super::sys;

/// How many taken names are passed over before a folder is given up on.
const MAX_TRIES: usize = 100;

/// A file that is removed however the program ends, unless it has been renamed.
struct Temporary {
    path: Option<PathBuf>,
    _on_death: sys::RemovalOnDeath,
}

impl Temporary {
    fn create(folder: &Path) -> io::Result<(File, Self)> {
        sys::uninterrupted(|| {
            let (file, path) = with_new_name(folder, sys::create_private)?;
            Ok((file, Self { _on_death: sys::RemovalOnDeath::new(&path), path: Some(path) }))
        })
    }

    fn rename(mut self, target: &Path, may_replace: bool) -> io::Result<()> {
        let path = self.path.as_deref().expect("only renaming takes it");
        sys::uninterrupted(|| {
            if may_replace { fs::rename(path, target) } else { rename_new(path, target) }
        })?;
        self.path = None;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // A file that cannot be removed is only in the way.
        let _ = self.path.as_ref().map(fs::remove_file);
    }
}

/// Lets `create` make a hidden file in `folder`. A relative path stays so: the folders above the
/// working one may be closed to this user, or make a path that is too long.
fn with_new_name(
    folder: &Path,
    create: fn(&Path) -> io::Result<File>,
) -> io::Result<(File, PathBuf)> {
    let mut tries = 1;
    loop {
        let name: String = std::iter::repeat_with(fastrand::alphanumeric).take(8).collect();
        let path = folder.join(format!(".wring-{name}"));
        match create(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists && tries < MAX_TRIES => {
                tries += 1
            }
            file => return Ok((file?, path)),
        }
    }
}

/// Renames a file unless `to` exists, in the best way that the file system has.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    let is_settled = |outcome: &io::Result<()>| {
        outcome.as_ref().err().is_none_or(|error| error.kind() == ErrorKind::AlreadyExists)
    };
    let renamed = sys::rename_exclusively(from, to);
    if is_settled(&renamed) {
        return renamed;
    }
    let linked = fs::hard_link(from, to);
    if is_settled(&linked) {
        return linked.map(|()| drop(fs::remove_file(from)));
    }
    // With neither, the name is claimed by an empty file, which is then ours to replace.
    sys::create_private(to)?;
    fs::rename(from, to).inspect_err(|_| drop(fs::remove_file(to)))
}

fn already_exists(target: &Path) -> anyhow::Error {
    Outcome::Occupied
        .because(format!("{} already exists; use -f to replace it", names::show(target)))
}

/// Fails if `target` is there and may not be replaced.
pub fn check_target(target: &Path, may_replace: bool) -> Result<()> {
    match target.symlink_metadata() {
        Ok(old) if !old.is_file() && !old.is_symlink() => {
            bail!("{} exists and is not a regular file", names::show(target))
        }
        Ok(_) if !may_replace => Err(already_exists(target)),
        Err(error) if error.kind() != ErrorKind::NotFound => {
            Err(error).context(cannot_create(target))
        }
        _ => Ok(()),
    }
}

fn cannot_create(target: &Path) -> String {
    format!("cannot create {}", names::show(target))
}

/// A private file beside its target, which it becomes when it is complete.
pub struct NewFile {
    pub stream: Stream,
    pub target: PathBuf,
    may_replace: bool,
    temporary: Temporary,
}

impl NewFile {
    pub fn create(target: &Path, may_replace: bool) -> Result<Self> {
        check_target(target, may_replace)?;
        let (file, temporary) =
            Temporary::create(folder_of(target)).with_context(|| cannot_create(target))?;
        Ok(Self {
            stream: Stream::named(file, target),
            target: target.to_owned(),
            may_replace,
            temporary,
        })
    }

    /// Gives the file the access and the times of `source`, or else the access of any new file.
    pub fn take_after(&self, source: Option<&Input>) -> io::Result<()> {
        let file = self.stream.file();
        let Some(Input { file: source, metadata, .. }) = source else {
            return file.set_permissions(self.usual_permissions()?);
        };
        let times = fs::FileTimes::new()
            .set_accessed(metadata.accessed()?)
            .set_modified(metadata.modified()?);
        file.set_times(times).and(sys::copy_access(source, file))
    }

    /// What a shell's `>` would give. That depends on the umask, on the folder's default ACL and on
    /// the file system, so an empty file is made to see.
    fn usual_permissions(&self) -> io::Result<fs::Permissions> {
        sys::uninterrupted(|| {
            let (probe, path) =
                with_new_name(folder_of(&self.target), |path| File::create_new(path))?;
            let metadata = probe.metadata();
            drop(probe);
            fs::remove_file(path).and(metadata).map(|metadata| metadata.permissions())
        })
    }

    /// Puts the file under its final name, which it returns.
    pub fn commit(self) -> Result<PathBuf> {
        self.stream.close()?;
        rename(self.temporary, &self.target, self.may_replace).map(|()| self.target)
    }

    /// Puts the file under its final name now, to be written there and kept whatever happens.
    pub fn publish(self) -> Result<Stream> {
        rename(self.temporary, &self.target, self.may_replace).map(|()| self.stream)
    }
}

fn rename(temporary: Temporary, target: &Path, may_replace: bool) -> Result<()> {
    match temporary.rename(target, may_replace) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Err(already_exists(target)),
        outcome => outcome.with_context(|| cannot_create(target)),
    }
}
