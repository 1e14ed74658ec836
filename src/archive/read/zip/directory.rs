//! Reads a zip by its central directory.

use std::io::{self, Read};

use rawzip::time::ZipDateTimeKind;
use rawzip::{
    CompressionMethod, CreatorSystem, MAX_CENTRAL_DIRECTORY_RECORD_SIZE, ZipArchive,
    ZipFileHeaderRecord, ZipLocator,
};

use super::contents::{Claim, Unzipper, ZipContents};
use super::{RandomAccess, local_time, member};
use crate::archive::contents::{ContentsReader, Failure, NoContents};
use crate::archive::event::Problem;
use crate::archive::member::{Entry, Member, MemberKind};
use crate::archive::name::MAX_NAME_LEN;
use crate::archive::read::session::{Purpose, Session};
use crate::base::error::{Corrupt, Error, Result, require};

pub(super) struct Directory<'a, 'b> {
    zip: ZipArchive<&'a RandomAccess<'a, 'b>>,
    /// For a local header.
    room: Vec<u8>,
    /// How many bytes of the zip are left for the data of more members. A bomb has them all share the same.
    unclaimed: u64,
}

impl<'a, 'b> Directory<'a, 'b> {
    pub(super) fn find(input: &'a RandomAccess<'a, 'b>) -> Result<Self> {
        let mut room = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
        let zip = ZipLocator::new().locate_in_reader(input, &mut room, input.len);
        Ok(Self {
            zip: zip.map_err(|(_, error)| fatal(error, input.len))?,
            room,
            unclaimed: input.len,
        })
    }

    /// Shows `visit` each record, and fails unless there are as many as there should be.
    fn for_each(
        zip: &ZipArchive<&RandomAccess>,
        mut visit: impl FnMut(&ZipFileHeaderRecord) -> Result<()>,
    ) -> Result<()> {
        let (mut room, mut count, at) =
            (vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE], 0u16, zip.directory_offset());
        let mut records = zip.entries(&mut room);
        while let Some(record) = records.next_entry().map_err(|error| fatal(error, at))? {
            visit(&record)?;
            count = count.wrapping_add(1);
        }
        // Without the records of zip64, some programs let the count wrap, and others stop it.
        let is_complete =
            count == zip.entries_hint() as u16 || zip.entries_hint() == u16::MAX.into();
        let cause = "its directory does not have as many members as it says".into();
        if is_complete { Ok(()) } else { Err(Error::BadArchive { at, cause }) }
    }

    /// Fails unless all of it can be read.
    pub(super) fn checked(self) -> Result<Self> {
        Self::for_each(&self.zip, |_| Ok(())).map(|()| self)
    }

    pub(super) fn read(self, unzipper: &mut Unzipper, session: &mut Session) -> Result<()> {
        let Self { zip, mut room, mut unclaimed } = self;
        Self::for_each(&zip, |record| {
            let mut entry = Entry::from(member_of(record));
            if !session.selection.takes(&entry.member.name) {
                return Ok(());
            }
            let mut open = |unzipper| {
                let (reader, claim) = locate(record, &zip, &mut room)?;
                unclaimed = unclaimed
                    .checked_sub(record.compressed_size_hint())
                    .ok_or(Corrupt("it overlaps other members"))?;
                Ok(Unzipper::open(unzipper, reader, claim))
            };
            let outcome = match entry.member.kind {
                MemberKind::Symlink(_) => {
                    open(&mut *unzipper).and_then(read_link).and_then(|target| {
                        entry.member.kind = MemberKind::Symlink(target);
                        session.visit(&entry, &mut NoContents)
                    })
                }
                MemberKind::File if session.purpose != Purpose::List => open(&mut *unzipper)
                    .and_then(|mut contents| session.visit(&entry, &mut contents)),
                _ => session.visit(&entry, &mut NoContents),
            };
            session.conclude(&entry, outcome)
        })
    }
}

/// The data of the member that has this `record`, if its local header agrees with that.
fn locate<'a>(
    record: &ZipFileHeaderRecord,
    zip: &'a ZipArchive<&RandomAccess>,
    room: &mut [u8],
) -> Result<(Box<dyn Read + 'a>, Claim), Failure> {
    let (method, size) = (record.compression_method(), record.uncompressed_size_hint());
    if record.flags().is_encrypted() {
        return Err(Problem::Unsupported("encryption".into()).into());
    } else if !matches!(method, CompressionMethod::STORE | CompressionMethod::DEFLATE) {
        return Err(Problem::Unsupported(format!("compression method {method}")).into());
    }
    let located = zip.get_entry(record.wayfinder()).map_err(failure)?;
    let local = located.local_header(room).map_err(failure)?;
    let sizes_agree = local.flags().has_data_descriptor()
        || (local.compressed_size_hint(), local.uncompressed_size_hint())
            == (record.compressed_size_hint(), size);
    let agrees = local.file_path().as_bytes() == record.file_path().as_bytes()
        && local.compression_method() == method;
    require(agrees && sizes_agree, "its two headers disagree")?;
    Ok((
        Box::new(located.reader()),
        Claim { is_stored: method == CompressionMethod::STORE, size, crc: record.crc32() },
    ))
}

fn read_link(mut contents: ZipContents<impl Read>) -> Result<Vec<u8>, Failure> {
    let (mut target, mut reader) = (Vec::new(), ContentsReader::new(&mut contents, 0));
    let len = (&mut reader).take(MAX_NAME_LEN as u64 + 1).read_to_end(&mut target);
    reader.failure.map_or(Ok(()), Err)?;
    if len.is_ok_and(|len| len <= MAX_NAME_LEN) {
        Ok(target)
    } else {
        Err(Problem::NameTooLong.into())
    }
}

/// What a `record` says. The target of a link is not in it.
fn member_of(record: &ZipFileHeaderRecord) -> Member {
    let mut name = record.file_path().as_bytes().to_vec();
    let system = record.version_made_by().creator_system();
    if matches!(system, CreatorSystem::FAT | CreatorSystem::NTFS | CreatorSystem::VFAT) {
        name.iter_mut().filter(|byte| **byte == b'\\').for_each(|byte| *byte = b'/');
    }
    let is_unix = matches!(system, CreatorSystem::UNIX | CreatorSystem::MACOS);
    let modified = match record.last_modified() {
        ZipDateTimeKind::Utc(time) => time.to_unix(),
        ZipDateTimeKind::Local(_) => {
            let time = record.last_modified_dos();
            local_time(time.packed_date(), time.packed_time())
        }
    };
    member(
        name,
        if is_unix { record.external_attributes() >> 16 } else { 0 },
        record.uncompressed_size_hint(),
        modified,
    )
}

fn failure(error: rawzip::Error) -> Failure {
    match error.into_kind() {
        rawzip::ErrorKind::IO(error) if error.kind() != io::ErrorKind::UnexpectedEof => {
            Error::Read(error).into()
        }
        rawzip::ErrorKind::MissingEndOfCentralDirectory => {
            Corrupt("the zip has no directory at its end").into()
        }
        other => Problem::Damaged(other.to_string().to_lowercase()).into(),
    }
}

/// The same for an `error` that is about no one member, and is met `at` this byte.
fn fatal(error: rawzip::Error, at: u64) -> Error {
    match failure(error) {
        Failure::Archive(error) => error,
        Failure::Member(Problem::Damaged(cause)) => Error::BadArchive { at, cause },
        Failure::Member(problem) => Error::BadArchive { at, cause: problem.to_string() },
    }
}
