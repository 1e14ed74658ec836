//! The header of a gzip member (RFC 1952). Wring writes no more than it is asked to, and passes
//! over most of what others write.
//!
//! A name or a comment may be of any length, so only a short name is kept. The extra field has at most
//! 64 KiB.

use std::io::Read;
use std::num::NonZeroU32;

use crc32fast::Hasher;

use super::DEFLATE;
use crate::base::error::{Corrupt, Result, checks_out, require};
use crate::base::live::read_some;
use crate::bits::load;

pub(crate) const MAGIC: [u8; 2] = [0x1f, 0x8b];
/// The magic, and the only method there is.
pub(crate) const START: [u8; 3] = [MAGIC[0], MAGIC[1], DEFLATE];
/// That, the flags, a time, a hint of the level, and the writer's system.
const FIXED_LEN: usize = 10;
const TIME_AT: usize = 4;

const HAS_CRC: u8 = 1 << 1;
const HAS_EXTRA: u8 = 1 << 2;
pub(crate) const HAS_NAME: u8 = 1 << 3;
const HAS_COMMENT: u8 = 1 << 4;
const RESERVED: u8 = 0b111 << 5;

const HINT_SMALLEST: u8 = 2;
const HINT_FASTEST: u8 = 4;
const UNKNOWN_SYSTEM: u8 = 255;

/// What the header of a gzip member says of the file that it was made from.
///
/// ```
/// use bitwring::{Format, GzipHeader, Options, compress};
///
/// let header = GzipHeader { name: Some(b"notes.txt".into()), time: None };
/// let options = Options::default().format(Format::Gz).gzip_header(header.clone());
/// assert_eq!(GzipHeader::read(&compress(b"text", &options)?[..])?, Some(header));
/// # Ok::<(), bitwring::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct GzipHeader {
    /// Its name: 1 to [`Self::MAX_NAME_LEN`] bytes, none of which is zero. One that was read may be any
    /// path, and is not to be trusted.
    pub name: Option<Vec<u8>>,
    /// When it was last changed, in seconds since 1970.
    pub time: Option<NonZeroU32>,
}

impl GzipHeader {
    /// A longer name is not written, and is read as none.
    pub const MAX_NAME_LEN: usize = 1024;

    /// The header that `reader` starts with, if that is an intact one. This may read beyond it.
    pub fn read(mut reader: impl Read) -> Result<Option<Self>> {
        let (mut parser, mut pending, mut room) = (Parser::default(), Vec::new(), [0; 512]);
        while !parser.is_done() {
            let len = read_some(&mut reader, &mut room)?;
            pending.extend_from_slice(&room[..len]);
            match parser.feed(&pending) {
                Ok(taken) if len > 0 => drop(pending.drain(..taken)),
                _ => return Ok(None),
            }
        }
        Ok(Some(parser.header()))
    }

    pub(crate) fn is_valid(&self) -> bool {
        self.name.as_deref().is_none_or(is_valid_name)
    }

    /// Its bytes at a `level`, which are the same on every machine.
    pub(crate) fn to_bytes(&self, level: u8) -> Vec<u8> {
        let hint = match level {
            1 => HINT_FASTEST,
            9 => HINT_SMALLEST,
            _ => 0,
        };
        let flags = if self.name.is_some() { HAS_NAME } else { 0 };
        let time = self.time.map_or(0, NonZeroU32::get).to_le_bytes();
        let name = self.name.as_ref().map(|name| [&name[..], &[0]].concat()).unwrap_or_default();
        [&START[..], &[flags], &time, &[hint, UNKNOWN_SYSTEM], &name].concat()
    }
}

/// The length of the header that starts `bytes`, if it is intact and lies wholly within them.
pub(crate) fn header_len(bytes: &[u8]) -> Option<usize> {
    let mut parser = Parser::default();
    parser.feed(bytes).ok().filter(|_| parser.is_done())
}

/// That of a block of BGZF as bgzip writes it, whose extra field has nothing but its size.
pub(crate) const BGZF_HEADER_LEN: usize = FIXED_LEN + 8;

/// The length of the member that starts `bytes`, if it has such a header.
pub(crate) fn bgzf_member_len(bytes: &[u8]) -> Option<usize> {
    let (fixed, extra) = bytes.first_chunk::<BGZF_HEADER_LEN>()?.split_at(FIXED_LEN);
    let &[6, 0, b'B', b'C', 2, 0, low, high] = extra else { return None };
    let is_plain = fixed.starts_with(&START) && fixed[START.len()] == HAS_EXTRA;
    is_plain.then(|| usize::from(u16::from_le_bytes([low, high])) + 1)
}

fn is_valid_name(name: &[u8]) -> bool {
    (1..=GzipHeader::MAX_NAME_LEN).contains(&name.len()) && !name.contains(&0)
}

#[derive(Clone, Copy, Default)]
enum Field {
    #[default]
    Fixed,
    ExtraLen,
    Extra {
        left: usize,
    },
    /// These two end with a zero.
    Name,
    Comment,
    Crc,
    End,
}

/// The optional fields, in their order.
const OPTIONAL: [(u8, Field); 4] = [
    (HAS_EXTRA, Field::ExtraLen),
    (HAS_NAME, Field::Name),
    (HAS_COMMENT, Field::Comment),
    (HAS_CRC, Field::Crc),
];

/// Reads a header as it arrives.
#[derive(Default)]
pub(crate) struct Parser {
    field: Field,
    /// Of the fields after that.
    flags: u8,
    crc: Hasher,
    time: u32,
    extra: Vec<u8>,
    /// Up to one byte more than a name may have.
    name: Vec<u8>,
}

impl Parser {
    pub(crate) fn is_done(&self) -> bool {
        matches!(self.field, Field::End)
    }

    pub(crate) fn header(self) -> GzipHeader {
        let name = Some(self.name).filter(|name| is_valid_name(name));
        GzipHeader { name, time: NonZeroU32::new(self.time) }
    }

    /// Whether the member is a block of BGZF, whose extra field has a part `BC` with its size.
    pub(crate) fn is_bgzf(&self) -> bool {
        let mut rest = &self.extra[..];
        while let &[first, second, low, high, ref after @ ..] = rest {
            let len = u16::from_le_bytes([low, high]).into();
            if ([first, second], len) == (*b"BC", size_of::<u16>()) {
                return true;
            }
            rest = after.get(len..).unwrap_or_default();
        }
        false
    }

    /// Takes as much of `bytes` as it can, and returns how much that is.
    pub(crate) fn feed(&mut self, bytes: &[u8]) -> Result<usize, Corrupt> {
        let mut taken = 0;
        while let Some(len) = self.take_field(&bytes[taken..])? {
            self.crc.update(&bytes[taken..][..len]);
            taken += len;
        }
        Ok(taken)
    }

    /// Takes some of the current field, if it can, and returns how much.
    fn take_field(&mut self, bytes: &[u8]) -> Result<Option<usize>, Corrupt> {
        let (len, next) = match (self.field, bytes) {
            (Field::Fixed, &[_, _, method, flags, ..]) if bytes.len() >= FIXED_LEN => {
                require(bytes.starts_with(&MAGIC), "a gzip header lacks its magic")?;
                require(method == START[2], "a gzip header names another method than DEFLATE")?;
                require(flags & RESERVED == 0, "a gzip header has unknown flags")?;
                (self.flags, self.time) = (flags, u32::from_le_bytes(load(bytes, TIME_AT)));
                (FIXED_LEN, self.next_field())
            }
            (Field::ExtraLen, &[low, high, ..]) => {
                (2, Field::Extra { left: u16::from_le_bytes([low, high]).into() })
            }
            (Field::Extra { left: 0 }, _) => (0, self.next_field()),
            (Field::Extra { left }, [_, ..]) => {
                let len = left.min(bytes.len());
                self.extra.extend_from_slice(&bytes[..len]);
                (len, Field::Extra { left: left - len })
            }
            (field @ (Field::Name | Field::Comment), [_, ..]) => {
                let len = memchr::memchr(0, bytes).unwrap_or(bytes.len());
                if matches!(field, Field::Name) {
                    let room = GzipHeader::MAX_NAME_LEN + 1 - self.name.len();
                    self.name.extend_from_slice(&bytes[..len.min(room)]);
                }
                if len < bytes.len() { (len + 1, self.next_field()) } else { (len, field) }
            }
            (Field::Crc, &[low, high, ..]) => {
                let (stored, computed) =
                    (u16::from_le_bytes([low, high]), self.crc.clone().finalize());
                require(checks_out(stored, computed as u16), "a gzip header fails its CRC")?;
                (2, Field::End)
            }
            _ => return Ok(None),
        };
        self.field = next;
        Ok(Some(len))
    }

    fn next_field(&mut self) -> Field {
        let next = OPTIONAL.into_iter().find(|(flag, _)| self.flags & flag != 0);
        let (flag, field) = next.unwrap_or((0, Field::End));
        self.flags &= !flag;
        field
    }
}
