//! Reads a zip. The `rawzip` crate knows its structure, and the DEFLATE is wring's own.

mod contents;
mod directory;
mod recovery;

use std::cell::RefCell;
use std::io::{self, Read};

use contents::Unzipper;
use directory::Directory;
use rawzip::time::UtcDateTime;
use rawzip::{RangeReader, ReaderAt};

use super::session::Session;
use crate::archive::member::{MODE_BITS, Member, MemberKind};
use crate::archive::name;
use crate::archive::zip::{FILE_TYPE, FOLDER, SYMLINK};
use crate::base::error::{Error, Result};
use crate::base::meter::Meter;
use crate::base::os;
use crate::format::Format;
use crate::format::report::Report;
use crate::format::source::Source;

/// An input that can seek, as the crate wants it.
struct RandomAccess<'a, 'b> {
    source: RefCell<&'a mut Source<'b>>,
    len: u64,
}

impl ReaderAt for RandomAccess<'_, '_> {
    fn read_at(&self, room: &mut [u8], offset: u64) -> io::Result<usize> {
        let mut source = self.source.borrow_mut();
        source.seek_to(offset.min(self.len))?;
        source.peek_some(room.len())?.read(room)
    }
}

impl RandomAccess<'_, '_> {
    /// The `len` bytes from `offset` on, or as many as there are.
    fn bytes(&self, offset: u64, len: usize) -> Result<Vec<u8>> {
        let (mut bytes, mut reader) =
            (Vec::with_capacity(len), RangeReader::new(self, offset..offset + len as u64));
        reader.read_to_end(&mut bytes).map(|_| bytes).map_err(Error::Read)
    }
}

/// The `source` must be able to seek. If it `recovers`, it can do without the directory.
pub(super) fn read(
    source: &mut Source,
    recovers: bool,
    meter: &Meter,
    session: &mut Session,
) -> Result<Report> {
    let len = source.len().unwrap_or(0);
    let (input, mut unzipper) =
        (RandomAccess { source: source.into(), len }, Unzipper::new(meter.share()));
    match Directory::find(&input).and_then(|it| if recovers { it.checked() } else { Ok(it) }) {
        Err(Error::BadArchive { .. }) if recovers => {
            recovery::read(&input, &mut unzipper, session)?
        }
        directory => directory?.read(&mut unzipper, session)?,
    }
    let (method, original_bytes) = ("deflate".into(), unzipper.decoded);
    Ok(Report {
        format: Format::Zip,
        method,
        original_bytes,
        compressed_bytes: len,
        streams: 1,
        ..Report::default()
    })
}

/// A member with a `mode` as on Unix, or with the usual one if that is 0. The target of a link is left empty.
fn member(name: Vec<u8>, mode: u32, size: u64, modified: i64) -> Member {
    let (kind, size, usual_mode) = match mode & FILE_TYPE {
        file_type if file_type == FOLDER || name.ends_with(b"/") => (MemberKind::Folder, 0, 0o755),
        SYMLINK => (MemberKind::Symlink(Vec::new()), 0, 0o777),
        _ => (MemberKind::File, size, 0o644),
    };
    let mode = if mode == 0 { usual_mode } else { mode as u16 & MODE_BITS };
    Member { name: name::trimmed(name), kind, size, mode, modified }
}

/// The seconds since 1970 of a `date` and a `time` as MS-DOS packed them, which are local.
fn local_time(date: u16, time: u16) -> i64 {
    let [month, day, hour, minute, second] =
        [date >> 5 & 15, date & 31, time >> 11, time >> 5 & 63, 2 * (time & 31)].map(|it| it as u8);
    let as_utc =
        UtcDateTime::from_components(1980 + (date >> 9), month, day, hour, minute, second, 0);
    as_utc.map_or(0, |time| os::from_local_time(time.to_unix()))
}
