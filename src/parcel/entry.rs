//! What a manifest says of one chunk, to bytes and back.

use super::MAX_CHUNK;
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::limits::MAX_BLOCK_SIZE;
use crate::bits::{ByteReader, put_sized, put_varint};
use crate::parts::deflate::WINDOW;

/// The most bytes that an earlier parcel may have of a token or a header.
const MAX_SKIPPED: usize = 1 << 10;

pub(super) struct Entry<'a> {
    /// This many opened bytes come first and are kept, and then this many that are not.
    pub plain: usize,
    pub filler: usize,
    /// This many are the content, and this many before that its window.
    pub content: usize,
    pub window: usize,
    /// This many follow the content, and are not kept.
    pub padding: usize,
    /// Of the bytes that the reconstruction data makes, this many are dropped, and this many kept.
    pub skipped: usize,
    pub len: usize,
    /// What is put between those: a count of them, and then some bytes with their length.
    pub seams: &'a [u8],
    pub reconstruction: &'a [u8],
}

impl<'a> Entry<'a> {
    /// Those that are mostly the same from one entry to the next are together.
    pub(super) fn write(&self, output: &mut Buffer) {
        [self.plain, self.content, self.len, self.filler, self.padding, self.window, self.skipped]
            .into_iter()
            .for_each(|field| put_varint(output, field));
        put_sized(output, self.seams);
        put_sized(output, self.reconstruction);
    }

    pub(super) fn read(fields: &mut ByteReader<'a>) -> Result<Self, Corrupt> {
        Ok(Self {
            plain: fields.size(MAX_BLOCK_SIZE)?,
            content: fields.size(MAX_CHUNK)?,
            len: fields.size(MAX_CHUNK)?,
            filler: fields.size(WINDOW)?,
            padding: fields.size(WINDOW)?,
            window: fields.size(WINDOW)?,
            skipped: fields.size(MAX_SKIPPED)?,
            seams: fields.sized()?,
            reconstruction: fields.sized()?,
        })
    }

    /// How many opened bytes it takes.
    pub(super) fn opened_len(&self) -> usize {
        self.plain + self.filler + self.content + self.padding
    }

    /// Shows `visit` each seam, after how many of the chunk's bytes come before it and after the last.
    pub(super) fn for_each_seam(&self, mut visit: impl FnMut(usize, &[u8])) -> Result<(), Corrupt> {
        let (mut seams, mut left) = (ByteReader::new(self.seams), self.len);
        while !seams.rest().is_empty() {
            let len = seams.size(left)?;
            visit(len, seams.sized()?);
            left -= len;
        }
        visit(left, &[]);
        Ok(())
    }

    /// How many bytes it makes.
    pub(super) fn made_len(&self) -> Result<u64, Corrupt> {
        let mut made = self.plain as u64;
        self.for_each_seam(|len, seam| made += (len + seam.len()) as u64).map(|()| made)
    }
}
