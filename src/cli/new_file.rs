//! The one careful sequence that puts a file in place.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail};
use tempfile::TempPath;

use super::input::Input;
use super::{names, sys};

/// A private file beside its target, which it becomes when it is complete.
pub struct NewFile {
    pub file: File,
    pub target: PathBuf,
    may_replace: bool,
    path: TempPath,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn already_exists(target: &Path) -> anyhow::Error {
    anyhow!("{} already exists; use -f to replace it", names::show(target))
}

impl NewFile {
    pub fn create(target: &Path, may_replace: bool) -> Result<Self> {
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
        let created = sys::uninterrupted(|| {
            let created = tempfile::Builder::new().prefix(".wring-").tempfile_in(folder_of(target));
            created.inspect(|file| sys::remove_on_death(Some(file.path())))
        });
        // The error's own text has the temporary path in it, unescaped.
        let created = created.map_err(|error| io::Error::from(error.kind()));
        let (file, path) = created.with_context(cannot_create)?.into_parts();
        Ok(Self { file, target: target.to_owned(), may_replace, path })
    }

    /// Gives the file the mode, owner and time of `source`, or else those of any new file.
    pub fn take_after(&self, source: Option<&Input>) -> io::Result<()> {
        let Some(Input { file: source, metadata }) = source else {
            return sys::follow_umask(&self.file);
        };
        let times = fs::FileTimes::new()
            .set_accessed(metadata.accessed()?)
            .set_modified(metadata.modified()?);
        self.file.set_times(times).and(sys::copy_access(source, &self.file))
    }

    /// Puts the file under its final name, and if `durably`, on the disk.
    pub fn commit(self, durably: bool) -> Result<()> {
        let cannot_write = || format!("cannot write {}", names::show(&self.target));
        if durably {
            self.file.sync_all().with_context(cannot_write)?;
        }
        sys::close(self.file).with_context(cannot_write)?;
        let path = self.path;
        let renamed = if self.may_replace {
            path.persist(&self.target)
        } else {
            path.persist_noclobber(&self.target)
        };
        let renamed = renamed.map_err(|failure| failure.error);
        sys::remove_on_death(None);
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
