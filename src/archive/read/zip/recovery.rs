//! Reads a zip that has lost its directory, by searching for the local header of each member.
//!
//! Those have no modes, so a symbolic link cannot be told from a file. Their sizes may come only after the data. So
//! each member is decoded once to find its end and its CRC, and again if it is wanted.

use rawzip::RangeReader;

use super::contents::{Claim, Unzipper};
use super::{RandomAccess, local_time, member};
use crate::archive::contents::Failure;
use crate::archive::event::Problem;
use crate::archive::member::Entry;
use crate::archive::read::session::Session;
use crate::base::error::{Result, checks_out, require};
use crate::bits::{load, load_padded};
use crate::parts::headers::zip::{LocalHeader, MAGIC};

/// What may come before the CRC that follows the data.
const DESCRIPTOR: &[u8] = b"PK\x07\x08";
/// How much is searched at a time.
const CHUNK: usize = 4 << 10;
/// No more is decoded in vain than this many times the zip. False headers could make it the square of that.
const MAX_WASTE: u64 = 4;

pub(super) fn read(
    input: &RandomAccess,
    unzipper: &mut Unzipper,
    session: &mut Session,
) -> Result<()> {
    let (mut next, mut wasted) = (0, 0);
    while let Some((at, header)) =
        find_header(input, next)?.filter(|_| wasted <= MAX_WASTE * input.len)
    {
        let name = input.bytes(at + header.name.start as u64, header.name.len())?;
        let (start, modified) = (at + header.len as u64, local_time(header.date, header.time));
        let mut entry = Entry::from(member(name, 0, 0, modified));
        let measured = measure(input, &header, start, unzipper, &mut next);
        let end = next;
        if measured.is_err() {
            (wasted, next) = (wasted + (end - at), at + 1);
        }
        if session.selection.takes(&entry.member.name) {
            let outcome = measured.and_then(|claim| {
                entry.member.size = claim.size;
                session
                    .visit(&entry, &mut unzipper.open(RangeReader::new(input, start..end), claim))
            });
            session.conclude(&entry, outcome)?;
        }
    }
    let cause =
        "the zip has lost its directory, and with it all modes and links, and perhaps more members"
            .into();
    session.reporter.fail(&[], Problem::Damaged(cause));
    Ok(())
}

/// The first local header from byte `start` on, and where it is.
fn find_header(input: &RandomAccess, mut start: u64) -> Result<Option<(u64, LocalHeader)>> {
    loop {
        let bytes = input.bytes(start, CHUNK)?;
        let parse = |at: usize| Some((start + at as u64, LocalHeader::parse(&bytes[at..])?));
        let found = memchr::memmem::find_iter(&bytes, &MAGIC).find_map(parse);
        if found.is_some() || bytes.len() < CHUNK {
            return Ok(found);
        }
        start += (CHUNK - LocalHeader::FIXED_LEN) as u64;
    }
}

/// Checks the data that has this `header` and `start`, and sets where it ends, or where that has failed.
fn measure(
    input: &RandomAccess,
    header: &LocalHeader,
    start: u64,
    unzipper: &mut Unzipper,
    end: &mut u64,
) -> Result<Claim, Failure> {
    *end = start;
    if !header.is_deflate && !header.is_stored {
        return Err(Problem::Unsupported("encryption, or its method of compression,".into()).into());
    }
    let limit = if header.is_stored { start + u64::from(header.compressed_len) } else { input.len };
    let unknown = Claim { is_stored: header.is_stored, size: u64::MAX, crc: 0 };
    let mut contents = unzipper.open(RangeReader::new(input, start..limit.max(start)), unknown);
    let claim = contents.measure();
    *end += contents.compressed_len();
    let claim = claim?;
    let after: [u8; 8] = load_padded(&input.bytes(*end, 8)?, 0);
    let crc = match header.has_descriptor {
        true => u32::from_le_bytes(load(after.strip_prefix(DESCRIPTOR).unwrap_or(&after), 0)),
        false => header.crc,
    };
    require(checks_out(crc, claim.crc), "it fails its CRC")?;
    Ok(claim)
}
