//! The header of a member. Wring writes the least there can be, and passes over what others write.
//!
//! A name or a comment may be of any length, so neither is kept. The extra field has at most 64 KiB.

use crc32fast::Hasher;

use super::MAGIC;
use crate::base::error::{Corrupt, checks_out, require};

/// The magic, and the only method there is.
pub(super) const START: [u8; 3] = [MAGIC[0], MAGIC[1], 8];
/// That, the flags, a time, a hint of the level, and the writer's system.
const FIXED_LEN: usize = 10;

const HAS_CRC: u8 = 1 << 1;
const HAS_EXTRA: u8 = 1 << 2;
const HAS_NAME: u8 = 1 << 3;
const HAS_COMMENT: u8 = 1 << 4;
const RESERVED: u8 = 0b111 << 5;

const HINT_SMALLEST: u8 = 2;
const HINT_FASTEST: u8 = 4;
const UNKNOWN_SYSTEM: u8 = 255;

/// The header for a `level`, which is the same on every machine and at any time.
pub(super) fn of_level(level: u8) -> Vec<u8> {
    let hint = match level {
        1 => HINT_FASTEST,
        9 => HINT_SMALLEST,
        _ => 0,
    };
    let (flags, time) = (0, [0; 4]);
    [&START[..], &[flags], &time, &[hint, UNKNOWN_SYSTEM]].concat()
}

#[derive(Clone, Copy, Default)]
enum Field {
    #[default]
    Fixed,
    ExtraLen,
    Extra {
        left: usize,
    },
    /// A name or a comment, which ends with a zero.
    Text,
    Crc,
    End,
}

/// The optional fields, in their order.
const OPTIONAL: [(u8, Field); 4] = [
    (HAS_EXTRA, Field::ExtraLen),
    (HAS_NAME, Field::Text),
    (HAS_COMMENT, Field::Text),
    (HAS_CRC, Field::Crc),
];

/// Reads a header as it arrives.
#[derive(Default)]
pub(super) struct Parser {
    field: Field,
    /// Of the fields after that.
    flags: u8,
    crc: Hasher,
    extra: Vec<u8>,
}

impl Parser {
    pub(super) fn is_done(&self) -> bool {
        matches!(self.field, Field::End)
    }

    /// Whether the member is a block of BGZF, whose extra field has a part `BC` with its size.
    pub(super) fn is_bgzf(&self) -> bool {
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
    pub(super) fn feed(&mut self, bytes: &[u8]) -> Result<usize, Corrupt> {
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
                self.flags = flags;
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
            (Field::Text, [_, ..]) => match memchr::memchr(0, bytes) {
                Some(zero) => (zero + 1, self.next_field()),
                None => (bytes.len(), Field::Text),
            },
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
