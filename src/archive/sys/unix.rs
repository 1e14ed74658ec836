//! The system calls of Unix. None follows a link in the name that it is given.

use std::ffi::OsStr;
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::OwnedFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use nix::unistd::{Group, User};
use rustix::fs::{self, AtFlags, Gid, Mode, OFlags, Stat, Timespec, Timestamps, Uid};

use super::{AccountKind, FileId, FileType, Status, Time};
use crate::archive::member::{MODE_BITS, MemberKind};

/// Opens a folder to work in, which takes no right to list it where the system has that.
#[cfg(target_os = "linux")]
const TO_SEARCH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
#[cfg(not(target_os = "linux"))]
const TO_SEARCH: OFlags = OFlags::DIRECTORY.union(OFlags::CLOEXEC);
const PRIVATE: Mode = Mode::RUSR.union(Mode::WUSR);

pub(in crate::archive) struct Folder(OwnedFd);

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self(fs::open(path, TO_SEARCH, Mode::empty())?))
    }

    pub fn enter(&self, name: &[u8]) -> io::Result<Self> {
        Ok(Self(fs::openat(&self.0, name, TO_SEARCH | OFlags::NOFOLLOW, Mode::empty())?))
    }

    pub fn status(&self, name: &[u8]) -> io::Result<Status> {
        Ok(status_from(fs::statat(&self.0, name, AtFlags::SYMLINK_NOFOLLOW)?))
    }

    /// Opens a file or a folder for reading. Should it have become a pipe, this does not wait.
    pub fn open_file(&self, name: &[u8]) -> io::Result<File> {
        let flags = OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, Mode::empty())?.into())
    }

    pub fn read_link(&self, name: &[u8]) -> io::Result<Vec<u8>> {
        Ok(fs::readlinkat(&self.0, name, Vec::new())?.into_bytes())
    }

    /// Creates a file that only its owner can use.
    pub fn create_file(&self, name: &[u8]) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(&self.0, name, flags, PRIVATE)?.into())
    }

    /// The same for one that has no name until it is [given](Self::name_file) one.
    pub fn create_nameless(&self) -> io::Result<File> {
        #[cfg(target_os = "linux")]
        {
            static CAN_NAME: std::sync::OnceLock<bool> = std::sync::OnceLock::new();
            if *CAN_NAME.get_or_init(|| Path::new("/proc/self/fd").is_dir()) {
                let flags = OFlags::WRONLY | OFlags::TMPFILE | OFlags::CLOEXEC;
                return Ok(fs::openat(&self.0, ".", flags, PRIVATE)?.into());
            }
        }
        Err(io::ErrorKind::Unsupported.into())
    }

    pub fn name_file(&self, file: &File, name: &[u8]) -> io::Result<()> {
        // Older kernels let only root do without the detour.
        #[cfg(target_os = "linux")]
        match fs::linkat(file, "", &self.0, name, AtFlags::EMPTY_PATH) {
            Err(rustix::io::Errno::NOENT) => {}
            outcome => return Ok(outcome?),
        }
        let path = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(file));
        Ok(fs::linkat(fs::CWD, path, &self.0, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    /// It gets the mode of any new folder.
    pub fn create_folder(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::mkdirat(&self.0, name, Mode::RWXU | Mode::RWXG | Mode::RWXO)?)
    }

    /// Creates a symbolic link, a pipe or a device.
    pub fn create_special(&self, name: &[u8], kind: &MemberKind) -> io::Result<()> {
        if let MemberKind::Symlink(target) = kind {
            return Ok(fs::symlinkat(&target[..], &self.0, name)?);
        }
        #[cfg(not(target_vendor = "apple"))]
        {
            let file_type = match kind {
                MemberKind::CharDevice(..) => fs::FileType::CharacterDevice,
                MemberKind::BlockDevice(..) => fs::FileType::BlockDevice,
                _ => fs::FileType::Fifo,
            };
            let (major, minor) = kind.device().unwrap_or_default();
            Ok(fs::mknodat(&self.0, name, file_type, PRIVATE, fs::makedev(major, minor))?)
        }
        #[cfg(target_vendor = "apple")]
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Gives `name` to what has the name `old` in an `other` folder as well.
    pub fn create_hard_link(&self, name: &[u8], other: &Self, old: &[u8]) -> io::Result<()> {
        Ok(fs::linkat(&other.0, old, &self.0, name, AtFlags::empty())?)
    }

    pub fn rename(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        Ok(fs::renameat(&self.0, from, &self.0, to)?)
    }

    pub fn remove(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::empty())?)
    }

    /// Fails unless it is empty.
    pub fn remove_folder(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.0, name, AtFlags::REMOVEDIR)?)
    }
}

/// What attributes are set on.
#[derive(Clone, Copy)]
pub(in crate::archive) enum Subject<'a> {
    Open(&'a File),
    /// A link, a pipe or a device that has just been made, and that cannot be opened without effect.
    Named(&'a Folder, &'a [u8]),
}

impl Subject<'_> {
    pub fn set_owners(self, [user, group]: [u32; 2]) -> io::Result<()> {
        // The highest id means "no change".
        let user = (user != u32::MAX).then(|| Uid::from_raw(user));
        let group = (group != u32::MAX).then(|| Gid::from_raw(group));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, user, group),
            Self::Named(folder, name) => {
                fs::chownat(&folder.0, name, user, group, AtFlags::SYMLINK_NOFOLLOW)
            }
        }?)
    }

    /// It must not be a symbolic link.
    pub fn set_mode(self, mode: u16) -> io::Result<()> {
        let mode = Mode::from_raw_mode(fs::RawMode::from(mode));
        Ok(match self {
            Self::Open(file) => fs::fchmod(file, mode),
            Self::Named(folder, name) => fs::chmodat(&folder.0, name, mode, AtFlags::empty()),
        }?)
    }

    pub fn set_modified(self, (seconds, nanoseconds): Time) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
            last_modification: Timespec { tv_sec: seconds, tv_nsec: nanoseconds as _ },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named(folder, name) => {
                fs::utimensat(&folder.0, name, &times, AtFlags::SYMLINK_NOFOLLOW)
            }
        }?)
    }

    pub fn set_attribute(self, name: &[u8], value: &[u8]) -> io::Result<()> {
        match self {
            #[cfg(any(target_os = "linux", target_vendor = "apple"))]
            Self::Open(file) => Ok(fs::fsetxattr(file, name, value, fs::XattrFlags::empty())?),
            _ => Err(io::ErrorKind::Unsupported.into()),
        }
    }
}

pub(in crate::archive) fn status(file: &File) -> io::Result<Status> {
    Ok(status_from(fs::fstat(file)?))
}

#[allow(clippy::unnecessary_cast, reason = "the types of the fields differ between systems")]
fn status_from(stat: Stat) -> Status {
    let (major, minor) = (fs::major(stat.st_rdev as _), fs::minor(stat.st_rdev as _));
    Status {
        file_type: match fs::FileType::from_raw_mode(stat.st_mode as _) {
            fs::FileType::RegularFile => FileType::File,
            fs::FileType::Directory => FileType::Folder,
            fs::FileType::Symlink => FileType::Symlink,
            fs::FileType::Fifo => FileType::Fifo,
            fs::FileType::CharacterDevice => FileType::CharDevice(major, minor),
            fs::FileType::BlockDevice => FileType::BlockDevice(major, minor),
            fs::FileType::Socket | fs::FileType::Unknown => FileType::Socket,
        },
        id: Some((stat.st_dev as u64, stat.st_ino as u64)),
        len: stat.st_size as u64,
        allocated: (stat.st_blocks as u64).saturating_mul(512),
        has_other_names: stat.st_nlink > 1,
        mode: stat.st_mode as u16 & MODE_BITS,
        owners: [stat.st_uid, stat.st_gid],
        modified: (stat.st_mtime as i64, stat.st_mtime_nsec as u32),
        changed: (stat.st_ctime as i64, stat.st_ctime_nsec as u32),
    }
}

pub(in crate::archive) fn file_id(metadata: &std::fs::Metadata) -> Option<FileId> {
    Some((metadata.dev(), metadata.ino()))
}

/// The names and values of the extended attributes of a `file`, in the order of their names.
pub(in crate::archive) fn attributes(file: &File) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
    #[cfg(any(target_os = "linux", target_vendor = "apple"))]
    {
        use rustix::io::{Errno, Result};
        /// Gives `call` more room until its answer fits. On Linux, none is longer than 64 KiB.
        fn fetch(call: impl Fn(&mut [u8]) -> Result<usize>) -> Result<Vec<u8>> {
            for len in [256, 64 << 10, 1 << 20] {
                let mut room = vec![0; len];
                match call(&mut room) {
                    Err(Errno::RANGE) => {}
                    len => return Ok(room[..len?].into()),
                }
            }
            Err(Errno::RANGE)
        }
        let list = match fetch(|room| fs::flistxattr(file, room)) {
            Err(Errno::NOTSUP | Errno::NOSYS) => Vec::new(),
            list => list?,
        };
        let mut names = Vec::from_iter(list.split(|&byte| byte == 0).filter(|it| !it.is_empty()));
        names.sort_unstable();
        let with_value =
            |name: &[u8]| Ok((name.into(), fetch(|room| fs::fgetxattr(file, name, room))?));
        names.into_iter().map(with_value).collect()
    }
    #[cfg(not(any(target_os = "linux", target_vendor = "apple")))]
    Ok(Vec::new())
}

/// The first stretch of a `file` from `offset` on that is no hole, if there is one.
pub(in crate::archive) fn data_after(file: &File, offset: u64) -> io::Result<Option<Range<u64>>> {
    #[cfg(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple"))]
    match fs::seek(file, fs::SeekFrom::Data(offset)) {
        Err(rustix::io::Errno::NXIO) => Ok(None),
        start => Ok(Some(start?..fs::seek(file, fs::SeekFrom::Hole(start?))?)),
    }
    #[cfg(not(any(target_os = "linux", target_os = "freebsd", target_vendor = "apple")))]
    Err(io::ErrorKind::Unsupported.into())
}

pub(in crate::archive) fn is_root() -> bool {
    nix::unistd::geteuid().is_root()
}

pub(in crate::archive) fn account_name(kind: AccountKind, id: u32) -> Option<String> {
    match kind {
        AccountKind::User => Some(User::from_uid(id.into()).ok()??.name),
        AccountKind::Group => Some(Group::from_gid(id.into()).ok()??.name),
    }
}

pub(in crate::archive) fn account_id(kind: AccountKind, name: &str) -> Option<u32> {
    match kind {
        AccountKind::User => Some(User::from_name(name).ok()??.uid.as_raw()),
        AccountKind::Group => Some(Group::from_name(name).ok()??.gid.as_raw()),
    }
}

/// A `path` as the name of a member, before it is made plain.
pub(in crate::archive) fn name_of(path: &Path) -> Vec<u8> {
    OsStr::as_bytes(path.as_os_str()).into()
}
