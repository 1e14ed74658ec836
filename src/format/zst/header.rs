//! The header of a frame: the magic, a byte of flags, and then the window, the ID of a dictionary and
//! the length of the content, each of which may be left out.

use crate::base::error::{Corrupt, require};
use crate::bits::load_padded;
use crate::format::frame::ZSTD_MAGIC;

/// The magic and the flags, which tell how long the rest is.
pub(super) const START_LEN: usize = ZSTD_MAGIC.len() + 1;

/// The window is as long as the content, and is not stored.
const SINGLE_SEGMENT: u8 = 1 << 5;
const RESERVED: u8 = 1 << 3;
const HAS_CHECKSUM: u8 = 1 << 2;
/// The bytes that the ID takes, by the lowest two flags.
const ID_LENS: [usize; 4] = [0, 1, 2, 4];
/// The bytes that the length takes, by the highest two. The first is 0 without a single segment.
const LEN_LENS: [usize; 4] = [1, 2, 4, 8];
/// A length of two bytes counts from this.
const TWO_BYTE_BASE: u64 = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Header {
    /// How far back a copy may reach, in bytes.
    pub window: u64,
    pub content_len: Option<u64>,
    /// 0 if none is named.
    pub dictionary_id: u32,
    pub has_checksum: bool,
}

/// The bytes that the window, the ID and the length take in a header with these `flags`.
fn field_lens(flags: u8) -> [usize; 3] {
    let is_single_segment = flags & SINGLE_SEGMENT != 0;
    let has_len = is_single_segment || flags >> 6 != 0;
    let len_len = if has_len { LEN_LENS[usize::from(flags >> 6)] } else { 0 };
    [usize::from(!is_single_segment), ID_LENS[usize::from(flags % 4)], len_len]
}

/// What the byte for the window stands for: a power of two from 1 KiB on, and some eighths of it more.
fn window_of(descriptor: u8) -> u64 {
    (8 + u64::from(descriptor % 8)) << (7 + descriptor / 8)
}

impl Header {
    /// The length of the header with this `start`.
    pub(super) fn len(start: [u8; START_LEN]) -> usize {
        START_LEN + field_lens(start[START_LEN - 1]).iter().sum::<usize>()
    }

    /// `bytes` must be as long as [`Self::len`] says.
    pub(super) fn parse(bytes: &[u8]) -> Result<Self, Corrupt> {
        let (flags, mut rest) = (bytes[START_LEN - 1], &bytes[START_LEN..]);
        require(flags & RESERVED == 0, "a Zstandard header has a reserved bit set")?;
        let [window, id, content_len] = field_lens(flags).map(|len| {
            let field = rest.split_off(..len).filter(|field| !field.is_empty())?;
            Some(u64::from_le_bytes(load_padded(field, 0)))
        });
        let content_len =
            content_len.map(|len| len + if flags >> 6 == 1 { TWO_BYTE_BASE } else { 0 });
        Ok(Self {
            window: window.map(|byte| window_of(byte as u8)).or(content_len).unwrap_or(0),
            content_len,
            dictionary_id: id.unwrap_or(0) as u32,
            has_checksum: flags & HAS_CHECKSUM != 0,
        })
    }

    /// Its shortest form. The window is rounded up, or else down to the length of the content.
    pub(super) fn to_bytes(self) -> Vec<u8> {
        let is_single_segment = self.content_len.is_some_and(|len| len <= self.window);
        let (len_flag, len) = match self.content_len {
            None => (0, 0),
            Some(len @ ..TWO_BYTE_BASE) if is_single_segment => (0, len),
            Some(len) if (TWO_BYTE_BASE..TWO_BYTE_BASE + (1 << 16)).contains(&len) => {
                (1, len - TWO_BYTE_BASE)
            }
            Some(len) => (if len < 1 << 32 { 2 } else { 3 }, len),
        };
        let id = u64::from(self.dictionary_id);
        let id_flag = ID_LENS.iter().take_while(|&&len| id >> (8 * len) > 0).count() as u8;
        let flags = len_flag << 6
            | if is_single_segment { SINGLE_SEGMENT } else { 0 }
            | if self.has_checksum { HAS_CHECKSUM } else { 0 }
            | id_flag;
        let descriptor = (0..=u8::MAX).take_while(|&it| window_of(it) < self.window).count() as u64;
        let fields = [descriptor, id, len].into_iter().zip(field_lens(flags));
        let fields = fields.flat_map(|(value, len)| value.to_le_bytes().into_iter().take(len));
        ZSTD_MAGIC.into_iter().chain([flags]).chain(fields).collect()
    }

    /// How much of the content a decoder has to keep.
    pub(super) fn history_len(&self) -> u64 {
        self.window.min(self.content_len.unwrap_or(u64::MAX))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bits::load;

    #[test]
    fn a_header_is_read_as_it_was_written() {
        let lens = [0, 255, 256, 65_791, 65_792, 1 << 21, u32::MAX.into(), 1 << 32].map(Some);
        for (content_len, dictionary_id) in lens
            .into_iter()
            .chain([None])
            .flat_map(|len| [0, 255, 256, 1 << 16].map(|id| (len, id)))
        {
            let header = Header { window: 9 << 17, content_len, dictionary_id, has_checksum: true };
            let bytes = header.to_bytes();
            assert_eq!(Header::len(load(&bytes, 0)), bytes.len());
            assert_eq!(
                Header::parse(&bytes),
                Ok(Header { window: header.history_len(), ..header })
            );
        }
    }
}
