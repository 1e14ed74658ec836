//! What an archive says of each thing in it.

use crate::base::acl::Acl;

/// A file, a folder or a link in an archive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Member {
    /// Its path, with `/` between the parts and none at the end. It is as the archive has it, so it may be
    /// absolute, go upwards, or not be UTF-8.
    pub name: Vec<u8>,
    /// What it is.
    pub kind: MemberKind,
    /// The length of a file, with any holes. For all else it is 0.
    pub size: u64,
    /// Its permissions, with the set-id and sticky bits.
    pub mode: u16,
    /// When it was last changed, in whole seconds since 1970.
    pub modified: i64,
}

/// What a member is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum MemberKind {
    /// A regular file.
    File,
    /// A folder. What is in it are members of their own.
    Folder,
    /// A symbolic link, and where it points.
    Symlink(Vec<u8>),
    /// Another name for the earlier member with this one.
    HardLink(Vec<u8>),
    /// A named pipe.
    Fifo,
    /// A character device, with its major and minor numbers.
    CharDevice(u32, u32),
    /// A block device, with the same.
    BlockDevice(u32, u32),
}

impl MemberKind {
    /// Where it points, if it is a link of either kind.
    pub fn link(&self) -> Option<&[u8]> {
        match self {
            Self::Symlink(target) | Self::HardLink(target) => Some(target),
            _ => None,
        }
    }

    /// Its major and minor numbers, if it is a device.
    pub fn device(&self) -> Option<(u32, u32)> {
        match *self {
            Self::CharDevice(major, minor) | Self::BlockDevice(major, minor) => {
                Some((major, minor))
            }
            _ => None,
        }
    }
}

/// The bits of a mode that a member has, and those of them that make a program run as someone else.
pub(super) const MODE_BITS: u16 = 0o7777;
pub(super) const SET_IDS: u16 = 0o6000;

/// A member, with all that only its own header says.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Entry {
    pub member: Member,
    /// What its time has beyond the whole seconds.
    pub nanoseconds: u32,
    /// Its user and its group. A zip has none.
    pub owners: Option<[Account; 2]>,
    /// The names and values of its extended attributes.
    pub attributes: Vec<(Vec<u8>, Vec<u8>)>,
    /// Its access control lists, as text.
    pub acls: Vec<(AclKind, Vec<u8>)>,
}

impl From<Member> for Entry {
    fn from(member: Member) -> Self {
        Self { member, nanoseconds: 0, owners: None, attributes: Vec::new(), acls: Vec::new() }
    }
}

/// A user or a group. Its name may be empty.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Account {
    pub id: u32,
    pub name: Vec<u8>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AclKind {
    Access,
    /// The list that a folder hands down.
    Default,
}

impl AclKind {
    pub(super) const ALL: [Self; 2] = [Self::Access, Self::Default];

    /// The extended attribute in which Linux keeps it.
    pub(super) fn attribute(self) -> &'static [u8] {
        match self {
            Self::Access => b"system.posix_acl_access",
            Self::Default => b"system.posix_acl_default",
        }
    }
}

impl Entry {
    /// Adds an extended attribute, which may be an access control list.
    pub(super) fn add_attribute(&mut self, name: Vec<u8>, value: Vec<u8>) {
        let kind = AclKind::ALL.into_iter().find(|kind| kind.attribute() == name);
        match kind.and_then(|kind| Some((kind, Acl::parse(&value)?))) {
            Some((kind, acl)) => self.set_acl(kind, acl.to_text().into()),
            None => self.attributes.push((name, value)),
        }
    }

    pub(super) fn set_acl(&mut self, kind: AclKind, text: Vec<u8>) {
        self.acls.retain(|(known, _)| *known != kind);
        self.acls.push((kind, text));
    }
}
