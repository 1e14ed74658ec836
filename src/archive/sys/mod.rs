//! What archives need of the system: working within an open folder, owners, and extended attributes.

#[cfg(not(unix))]
mod portable;
#[cfg(unix)]
mod unix;

#[cfg(not(unix))]
pub(super) use portable::*;
#[cfg(unix)]
pub(super) use unix::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has special files"))]
pub(super) enum FileType {
    File,
    Folder,
    Symlink,
    Fifo,
    CharDevice(u32, u32),
    BlockDevice(u32, u32),
    Socket,
}

/// A device, and a number that is unique on it.
pub(super) type FileId = (u64, u64);

/// Seconds since 1970, and nanoseconds.
pub(super) type Time = (i64, u32);

/// What the system says of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Status {
    pub file_type: FileType,
    pub id: Option<FileId>,
    pub len: u64,
    /// How many bytes it takes on its device.
    pub allocated: u64,
    pub has_other_names: bool,
    pub mode: u16,
    /// The ids of its user and its group.
    pub owners: [u32; 2],
    pub modified: Time,
    /// When anything about it last changed.
    pub changed: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum AccountKind {
    User,
    Group,
}

impl AccountKind {
    /// In the order in which a file has its owners.
    pub(super) const ALL: [Self; 2] = [Self::User, Self::Group];
}
