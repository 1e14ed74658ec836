//! The same with the standard library alone, which has paths and no open folders. There are no owners,
//! extended attributes, holes or special files, and names must be UTF-8.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::{Component, Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::{AccountKind, FileId, FileType, Status, Time};
use crate::archive::member::MemberKind;

fn unsupported<T>() -> io::Result<T> {
    Err(ErrorKind::Unsupported.into())
}

/// Whether Windows would take `name` for a device or a stream, or drop some of it.
fn is_reserved(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_uppercase();
    let is_port = stem.len() == 4 && (stem.starts_with("COM") || stem.starts_with("LPT"));
    name.contains([':', '\\'])
        || name.ends_with(['.', ' '])
        || matches!(&*stem, "CON" | "PRN" | "AUX" | "NUL" | "CONIN$" | "CONOUT$")
        || is_port && stem.ends_with(|last: char| last.is_ascii_digit())
}

pub(in crate::archive) struct Folder(PathBuf);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        if fs::metadata(path)?.is_dir() {
            Ok(Self(path.into()))
        } else {
            Err(ErrorKind::NotADirectory.into())
        }
    }

    fn path(&self, name: &[u8]) -> io::Result<PathBuf> {
        let name = str::from_utf8(name).ok().filter(|&name| name == "." || !is_reserved(name));
        Ok(self.0.join(name.ok_or(ErrorKind::InvalidFilename)?))
    }

    pub fn enter(&self, name: &[u8]) -> io::Result<Self> {
        match self.status(name)?.file_type {
            FileType::Folder => self.path(name).map(Self),
            _ => Err(ErrorKind::NotADirectory.into()),
        }
    }

    pub fn status(&self, name: &[u8]) -> io::Result<Status> {
        status_from(&self.path(name)?.symlink_metadata()?)
    }

    pub fn open_file(&self, name: &[u8]) -> io::Result<File> {
        File::open(self.path(name)?)
    }

    pub fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(self.path(name)?.read_link()?.to_string_lossy().replace('\\', "/").into())
    }

    pub fn create_file(&self, name: &[u8]) -> io::Result<File> {
        File::create_new(self.path(name)?)
    }

    pub fn create_nameless(&self) -> io::Result<File> {
        unsupported()
    }

    pub fn name_file(&self, _: &File, _: &[u8]) -> io::Result<()> {
        unsupported()
    }

    pub fn create_folder(&self, name: &[u8]) -> io::Result<()> {
        fs::create_dir(self.path(name)?)
    }

    pub fn create_special(&self, _: &[u8], _: &MemberKind) -> io::Result<()> {
        unsupported()
    }

    pub fn create_hard_link(&self, name: &[u8], other: &Self, old: &[u8]) -> io::Result<()> {
        fs::hard_link(other.path(old)?, self.path(name)?)
    }

    pub fn rename(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        fs::rename(self.path(from)?, self.path(to)?)
    }

    pub fn remove(&self, name: &[u8]) -> io::Result<()> {
        fs::remove_file(self.path(name)?)
    }

    pub fn remove_folder(&self, name: &[u8]) -> io::Result<()> {
        fs::remove_dir(self.path(name)?)
    }
}

#[derive(Clone, Copy)]
pub(in crate::archive) enum Subject<'a> {
    Open(&'a File),
    #[expect(dead_code, reason = "nothing that cannot be opened is ever made")]
    Named(&'a Folder, &'a [u8]),
}

impl Subject<'_> {
    pub fn set_owners(self, _: [u32; 2]) -> io::Result<()> {
        unsupported()
    }

    pub fn set_mode(self, _: u16) -> io::Result<()> {
        Ok(())
    }

    pub fn set_modified(self, (seconds, nanoseconds): Time) -> io::Result<()> {
        let since = Duration::new(seconds.try_into().unwrap_or(0), nanoseconds);
        match (self, SystemTime::UNIX_EPOCH.checked_add(since)) {
            (Self::Open(file), Some(time)) => file.set_modified(time),
            _ => unsupported(),
        }
    }

    pub fn set_attribute(self, _: &[u8], _: &[u8]) -> io::Result<()> {
        unsupported()
    }
}

pub(in crate::archive) fn status(file: &File) -> io::Result<Status> {
    status_from(&file.metadata()?)
}

fn status_from(metadata: &Metadata) -> io::Result<Status> {
    let (file_type, mode) = match metadata.file_type() {
        it if it.is_symlink() => (FileType::Symlink, 0o777),
        it if it.is_dir() => (FileType::Folder, 0o755),
        _ => (FileType::File, if metadata.permissions().readonly() { 0o444 } else { 0o644 }),
    };
    let since = metadata.modified()?.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
    let (modified, len) = ((since.as_secs() as i64, since.subsec_nanos()), metadata.len());
    Ok(Status {
        file_type,
        id: None,
        len,
        allocated: len,
        has_other_names: false,
        mode,
        owners: [0; 2],
        modified,
        changed: modified,
    })
}

pub(in crate::archive) fn file_id(_: &Metadata) -> Option<FileId> {
    None
}

pub(in crate::archive) fn attributes(_: &File) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
    Ok(Vec::new())
}

pub(in crate::archive) fn data_after(_: &File, _: u64) -> io::Result<Option<Range<u64>>> {
    unsupported()
}

pub(in crate::archive) fn is_root() -> bool {
    false
}

pub(in crate::archive) fn account_name(_: AccountKind, _: u32) -> Option<String> {
    None
}

pub(in crate::archive) fn account_id(_: AccountKind, _: &str) -> Option<u32> {
    None
}

pub(in crate::archive) fn name_of(path: &Path) -> Vec<u8> {
    let parts = path
        .components()
        .filter(|part| matches!(part, Component::Normal(_) | Component::ParentDir));
    Vec::from_iter(parts.map(|part| part.as_os_str().as_encoded_bytes())).join(&b'/')
}
