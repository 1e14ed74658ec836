//! What a header says of a member, and what the records before it put in the place of that.

use tar::Header;

use super::pax;
use super::sparse::Extents;
use crate::archive::member::{Account, AclKind, Entry, MODE_BITS, Member, MemberKind};
use crate::archive::name;
use crate::base::error::{Corrupt, require};

pub(super) const BAD_NUMBER: Corrupt = Corrupt("a number in a header is malformed or too large");

/// Whether a file has holes, and where its map is.
pub(super) enum Sparseness {
    None,
    Known(Extents),
    InData,
}

pub(super) struct Fields {
    /// Its kind and its size are settled last.
    entry: Entry,
    link: Vec<u8>,
    owners: [Account; 2],
    stored_len: u64,
    /// That of a sparse file, and its name, which counts for more than any other.
    pub real_size: u64,
    real_name: Option<Vec<u8>>,
    pub sparseness: Sparseness,
    /// That of the next extent, in the format that has two records for each.
    extent_offset: u64,
}

/// The size in a `header`.
pub(super) fn size(header: &Header) -> Result<u64, Corrupt> {
    let field = &header.as_old().size;
    // Of a binary number, the crate reads only the last eight bytes.
    require(field[0] < 0x80 || field[..4] == [0x80, 0, 0, 0], BAD_NUMBER.0)?;
    if field.iter().all(|&byte| byte == 0) {
        Ok(0)
    } else {
        header.entry_size().map_err(|_| BAD_NUMBER)
    }
}

impl Fields {
    /// Programs leave fields blank that they have no use for, so only a wrong size is an error.
    pub(super) fn new(header: &Header) -> Result<Self, Corrupt> {
        let account = |id: std::io::Result<u64>, name: Option<&[u8]>| Account {
            id: id.ok().and_then(|id| id.try_into().ok()).unwrap_or(0),
            name: name.unwrap_or_default().into(),
        };
        let member = Member {
            name: header.path_bytes().into(),
            kind: MemberKind::File,
            size: 0,
            mode: header.mode().unwrap_or(0o644) as u16 & MODE_BITS,
            modified: header.mtime().unwrap_or(0) as i64,
        };
        Ok(Self {
            entry: member.into(),
            link: header.link_name_bytes().unwrap_or_default().into(),
            owners: [
                account(header.uid(), header.username_bytes()),
                account(header.gid(), header.groupname_bytes()),
            ],
            stored_len: size(header)?,
            real_size: 0,
            real_name: None,
            sparseness: Sparseness::None,
            extent_offset: 0,
        })
    }

    /// Takes a record. One that is unknown or empty changes nothing.
    pub(super) fn apply(&mut self, key: &[u8], value: &[u8]) -> Result<(), Corrupt> {
        let Self { entry, owners: [user, group], .. } = self;
        if let Some(name) = pax::attribute_name(key) {
            entry.add_attribute(name, value.into());
        }
        match key {
            _ if value.is_empty() => {}
            b"path" => entry.member.name = value.into(),
            b"linkpath" => self.link = value.into(),
            b"size" => self.stored_len = pax::number(value)?,
            b"mtime" => (entry.member.modified, entry.nanoseconds) = pax::parse_time(value)?,
            b"uid" => user.id = pax::number(value).unwrap_or(user.id),
            b"gid" => group.id = pax::number(value).unwrap_or(group.id),
            b"uname" => user.name = value.into(),
            b"gname" => group.name = value.into(),
            b"GNU.sparse.name" => self.real_name = Some(value.into()),
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => self.real_size = pax::number(value)?,
            b"GNU.sparse.major" if value != b"0" => {
                require(value == b"1", "a sparse file is in an unknown format")?;
                self.sparseness = Sparseness::InData;
            }
            b"GNU.sparse.offset" => self.extent_offset = pax::number(value)?,
            b"GNU.sparse.numbytes" => self.add_extent(self.extent_offset, pax::number(value)?)?,
            b"GNU.sparse.map" => {
                let mut numbers = value.split(|&byte| byte == b',').map(pax::number);
                while let Some(offset) = numbers.next() {
                    self.add_extent(offset?, numbers.next().ok_or(BAD_NUMBER)??)?;
                }
            }
            _ => (AclKind::ALL.into_iter().filter(|&kind| pax::acl_key(kind) == key))
                .for_each(|kind| entry.set_acl(kind, value.into())),
        }
        Ok(())
    }

    fn add_extent(&mut self, offset: u64, len: u64) -> Result<(), Corrupt> {
        let mut extents = match std::mem::replace(&mut self.sparseness, Sparseness::None) {
            Sparseness::Known(extents) => extents,
            _ => Extents::default(),
        };
        extents.add(offset, len)?;
        self.sparseness = Sparseness::Known(extents);
        Ok(())
    }

    /// The entry, and how many bytes follow its `header`.
    pub(super) fn finish(self, header: &Header) -> Result<(Entry, u64, Sparseness), Corrupt> {
        let Self { mut entry, link, mut stored_len, sparseness, .. } = self;
        let name = self.real_name.unwrap_or(entry.member.name);
        let number = |number: std::io::Result<Option<u32>>| number.ok().flatten().unwrap_or(0);
        let (major, minor) = (|| number(header.device_major()), || number(header.device_minor()));
        let flag = header.entry_type().as_byte();
        let kind = match flag {
            b'1' => MemberKind::HardLink(link),
            b'2' => MemberKind::Symlink(link),
            b'3' => MemberKind::CharDevice(major(), minor()),
            b'4' => MemberKind::BlockDevice(major(), minor()),
            // GNU's incremental archives have a folder's listing as its data.
            b'5' | b'D' => MemberKind::Folder,
            b'6' => MemberKind::Fifo,
            b'M' => return Err(Corrupt("a member goes on from another volume")),
            _ if name.ends_with(b"/") && stored_len == 0 => MemberKind::Folder,
            _ => MemberKind::File,
        };
        match flag {
            // Old programs put the size here that the system reports.
            b'1' | b'5' => stored_len = 0,
            // Readers disagree on whether data would follow, and so on what the next member is.
            b'2' | b'3' | b'4' | b'6' => require(stored_len == 0, "a link or a device has a size")?,
            _ => {}
        }
        let size = match (&kind, &sparseness) {
            (MemberKind::File, Sparseness::None) => stored_len,
            (MemberKind::File, _) => self.real_size,
            _ => 0,
        };
        entry.member = Member { name: name::trimmed(name), kind, size, ..entry.member };
        entry.owners = Some(self.owners);
        Ok((entry, stored_len, sparseness))
    }
}
