//! Writes the headers of a member, and tells a header from other bytes.

use tar::{EntryType, Header};

use super::sparse::Extents;
use super::{padding, pax, type_flag};
use crate::archive::member::{Entry, MemberKind};
use crate::archive::name;
use crate::parts::headers::tar::{BLOCK, MARK};

/// The length of the fields for a name and for the target of a link, and that for what comes before a name.
pub(super) const NAME_LEN: usize = 100;
const PREFIX_LEN: usize = 155;
const ACCOUNT_NAME_LEN: usize = 32;
/// The largest numbers that fit the octal fields of 8 and of 12 bytes.
const MAX_SHORT: u64 = (1 << 21) - 1;
const MAX_LONG: u64 = (1 << 33) - 1;
/// Where a reader that knows no sparse files puts one, with its map.
pub(super) const SPARSE_FOLDER: &[u8] = b"GNUSparseFile.0";

/// All that comes before the data of an `entry`, of which these `extents` are stored.
pub(in crate::archive) fn headers(entry: &Entry, extents: &Extents) -> Vec<u8> {
    let Entry { member, nanoseconds, owners, attributes, acls } = entry;
    let (mut header, mut records) = (new_header(), Vec::new());
    let (mut name, mut map) = (member.name.clone(), Vec::new());
    // Text goes in its field where it fits, as each reader takes that for bytes. Some convert a record.
    let mut is_binary = false;
    let mut put_text = |records: &mut Vec<u8>, key: &[u8], text: &[u8]| {
        is_binary |= str::from_utf8(text).is_err();
        pax::put(records, key, text);
    };
    if member.kind == MemberKind::Folder {
        name.push(b'/');
    } else if extents.stored_len() < member.size {
        pax::put(&mut records, b"GNU.sparse.major", b"1");
        pax::put(&mut records, b"GNU.sparse.minor", b"0");
        put_text(&mut records, b"GNU.sparse.name", &name);
        pax::put(&mut records, b"GNU.sparse.realsize", member.size.to_string().as_bytes());
        name = name::joined(SPARSE_FOLDER.into(), name::split(&name).1);
        name.truncate(NAME_LEN - 1);
        map = extents.to_map(member.size);
    }

    let fields = header.as_ustar_mut().expect("it is one");
    let (prefix, rest) = split_name(&name).unwrap_or_else(|| {
        put_text(&mut records, b"path", &name);
        (&[], &name)
    });
    fill(&mut fields.prefix, prefix);
    fill(&mut fields.name, rest);
    let target = member.kind.link().unwrap_or_default();
    fill(&mut fields.linkname, target);
    if target.len() >= NAME_LEN {
        put_text(&mut records, b"linkpath", target);
    }
    let [user, group] = owners.clone().unwrap_or_default();
    for (field, key, name) in
        [(&mut fields.uname, b"uname", &user.name), (&mut fields.gname, b"gname", &group.name)]
    {
        if name.len() < ACCOUNT_NAME_LEN {
            fill(field, name)
        } else {
            put_text(&mut records, key, name)
        }
    }
    let (major, minor) = member.kind.device().unwrap_or_default();
    fields.set_device_major(major);
    fields.set_device_minor(minor);

    let mut fitted = |key: &[u8], number: u64, max: u64| {
        if number > max {
            pax::put(&mut records, key, number.to_string().as_bytes());
        }
        if number > max { 0 } else { number }
    };
    header.set_uid(fitted(b"uid", user.id.into(), MAX_SHORT));
    header.set_gid(fitted(b"gid", group.id.into(), MAX_SHORT));
    header.set_size(fitted(b"size", map.len() as u64 + extents.stored_len(), MAX_LONG));
    let seconds = member.modified.clamp(0, MAX_LONG as i64);
    header.set_mtime(seconds as u64);
    if (seconds, 0) != (member.modified, *nanoseconds) {
        pax::put(
            &mut records,
            b"mtime",
            pax::time_text((member.modified, *nanoseconds)).as_bytes(),
        );
    }
    header.set_mode(member.mode.into());
    header.set_entry_type(EntryType::new(type_flag(&member.kind)));
    header.set_cksum();

    acls.iter().for_each(|(kind, text)| pax::put(&mut records, pax::acl_key(*kind), text));
    attributes
        .iter()
        .for_each(|(name, value)| pax::put(&mut records, &pax::attribute_key(name), value));
    if is_binary {
        let others = std::mem::take(&mut records);
        pax::put(&mut records, b"hdrcharset", b"BINARY");
        records.extend(others);
    }
    [&extended_header(&records), &header.as_bytes()[..], &map].concat()
}

/// The header that holds these `records`, with them. It is the same for all members but for its length, so it
/// compresses to next to nothing.
fn extended_header(records: &[u8]) -> Vec<u8> {
    if records.is_empty() {
        return Vec::new();
    }
    let mut header = new_header();
    fill(&mut header.as_old_mut().name, b"PaxHeader");
    header.set_mode(0o644);
    header.set_uid(0);
    header.set_gid(0);
    header.set_size(records.len() as u64);
    header.set_entry_type(EntryType::XHeader);
    header.set_cksum();
    [header.as_bytes(), records, padding(records.len() as u64)].concat()
}

fn new_header() -> Header {
    let mut header = Header::new_ustar();
    header.as_mut_bytes()[BLOCK - MARK.len()..].copy_from_slice(&MARK);
    header
}

fn fill(field: &mut [u8], text: &[u8]) {
    field.iter_mut().zip(text).for_each(|(to, from)| *to = *from);
}

/// The parts of a `name` for the two fields, if it fits them. A full field is left to mean a name that was cut.
fn split_name(name: &[u8]) -> Option<(&[u8], &[u8])> {
    let Some(earliest) = name.len().checked_sub(NAME_LEN) else { return Some((&[], name)) };
    let slash = earliest + memchr::memchr(b'/', &name[earliest..name.len() - 1])?;
    (1..=PREFIX_LEN).contains(&slash).then(|| (&name[..slash], &name[slash + 1..]))
}

/// Whether a `block` has the checksum of a header. Some old programs took its bytes for signed.
pub(super) fn is_header(block: &[u8; BLOCK]) -> bool {
    let header = Header::from_byte_slice(block);
    let field = &header.as_old().cksum;
    let sum = |value: fn(u8) -> i32| {
        let total = |bytes: &[u8]| bytes.iter().map(|&byte| value(byte)).sum::<i32>();
        total(block) - total(field) + total(&[b' '; 8])
    };
    header.cksum().is_ok_and(|stored| {
        stored as i32 == sum(i32::from) || stored as i32 == sum(|byte| (byte as i8).into())
    })
}

pub(in crate::archive) fn starts_header(bytes: &[u8]) -> bool {
    bytes.first_chunk().is_some_and(is_header)
}
