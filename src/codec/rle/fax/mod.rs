//! The fax codings of ITU-T T.4 and T.6, for black-and-white pages.
//!
//! The layout is the width and the number of bytes before the first row, as varints; those bytes;
//! the bytes after the last whole row; with their size before them, the padding bits of each row as
//! a byte, or nothing if all are zero; and the standard bit stream of the rows.

mod codes;
mod page;
mod rows;

pub(crate) use page::{MAX_WIDTH, Page};
use rows::Changes;

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{BitReader, BitWriter, ByteReader, put_varint};
use crate::codec::{Codec, Scratch};
use crate::simd::dispatch;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scheme {
    /// Each row by itself, after an end-of-line word.
    Group3,
    /// Every second row against the one above. A bit after the end-of-line word says which.
    Group3TwoD,
    /// Every row against the one above, the first against white. Two end-of-line words end it.
    Group4,
}

/// A fax codec.
pub(crate) struct Fax {
    pub scheme: Scheme,
    /// Unless this is known, the block's PBM header is used, or else the width of a standard fax.
    pub page: Option<Page>,
}

const END_OF_LINE_BITS: u32 = 12;
/// Two end-of-line words.
const END_OF_PAGE: u64 = 1 << END_OF_LINE_BITS | 1;
const END_OF_PAGE_BITS: u32 = 2 * END_OF_LINE_BITS;
/// The width of a standard fax.
const USUAL_WIDTH: u32 = 1728;

/// The bits of a row's last byte that are not pixels.
fn padding_mask(page: Page) -> u8 {
    (1 << (page.width.wrapping_neg() % 8)) - 1
}

impl Fax {
    #[inline(always)]
    fn write_rows(&self, page: Page, pixels: &[u8], writer: &mut BitWriter) {
        let (mut above, mut row) = (Changes::new(page.width), Changes::new(page.width));
        for (number, start) in (0..pixels.len()).step_by(page.row_len()).enumerate() {
            row.scan(&pixels[start..]);
            let is_alone = self.scheme == Scheme::Group3
                || self.scheme == Scheme::Group3TwoD && number % 2 == 0;
            match self.scheme {
                Scheme::Group3 => writer.write(1, END_OF_LINE_BITS),
                Scheme::Group3TwoD => writer.write(2 | u64::from(is_alone), END_OF_LINE_BITS + 1),
                Scheme::Group4 => {}
            }
            if is_alone {
                row.write_alone(writer)
            } else {
                row.write_against(&above, writer)
            }
            std::mem::swap(&mut above, &mut row);
        }
        if self.scheme == Scheme::Group4 {
            writer.write(END_OF_PAGE, END_OF_PAGE_BITS);
        }
    }

    #[inline(always)]
    fn read_rows(
        &self,
        page: Page,
        mut reader: BitReader,
        pixels: &mut [u8],
    ) -> Result<(), Corrupt> {
        let (mut above, mut row) = (Changes::new(page.width), Changes::new(page.width));
        let mut words = vec![0; page.width as usize / 64 + 1];
        for pixels in pixels.chunks_exact_mut(page.row_len()) {
            let has_end_of_line =
                self.scheme == Scheme::Group4 || reader.read(END_OF_LINE_BITS) == 1;
            require(has_end_of_line, "a row lacks its end-of-line word")?;
            let is_alone = self.scheme == Scheme::Group3
                || self.scheme == Scheme::Group3TwoD && reader.take(1) == 1;
            if is_alone {
                row.read_alone(&mut reader)?
            } else {
                row.read_against(&above, &mut reader)?
            }
            row.draw(&mut words, pixels);
            std::mem::swap(&mut above, &mut row);
        }
        let has_end = self.scheme != Scheme::Group4 || reader.read(END_OF_PAGE_BITS) == END_OF_PAGE;
        require(has_end, "a page lacks its end")?;
        reader.finish()
    }
}

fn read_page(fields: &mut ByteReader, len: usize) -> Result<Page, Corrupt> {
    let page = Page { width: fields.size(MAX_WIDTH as usize)? as u32, lead: fields.size(len)? };
    require(page.width > 0, "a page has no width").map(|()| page)
}

impl Codec for Fax {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let page = self
            .page
            .or_else(|| Page::of_pbm(input))
            .unwrap_or(Page { width: USUAL_WIDTH, lead: 0 });
        let (lead, rows) = page.fit(input.len());
        let (pixels, tail) = input[lead..].split_at(rows * page.row_len());
        let padding =
            pixels.chunks_exact(page.row_len()).map(|row| row[row.len() - 1] & padding_mask(page));
        let padding: Vec<u8> =
            if padding.clone().any(|bits| bits != 0) { padding.collect() } else { Vec::new() };

        let start = output.len();
        put_varint(output, page.width as usize);
        put_varint(output, lead);
        let table_len = output.len() - start;
        output.extend_from_slice(&input[..lead]);
        output.extend_from_slice(tail);
        put_varint(output, padding.len());
        output.extend_from_slice(&padding);
        // No pixel takes more than seven bits, nor a row's own words more than five bytes.
        let room = output.spare(7 * pixels.len() + 5 * rows + 3 + BitWriter::SLACK);
        let len = dispatch!(scratch.cpu, |_| {
            let mut writer = BitWriter::new(room);
            self.write_rows(page, pixels, &mut writer);
            writer.finish()
        });
        output.commit(len);
        table_len
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let page = read_page(&mut fields, output.len())?;
        let (lead, rows) = page.fit(output.len());
        let (head, rest) = output.split_at_mut(lead);
        let (pixels, tail) = rest.split_at_mut(rows * page.row_len());
        head.copy_from_slice(fields.take(lead)?);
        tail.copy_from_slice(fields.take(tail.len())?);
        let padding = fields.sized()?;
        let fits =
            padding.len() == rows && padding.iter().all(|bits| bits & !padding_mask(page) == 0);
        require(padding.is_empty() || fits, "the padding bits do not fit the rows")?;
        dispatch!(scratch.cpu, |_| self.read_rows(page, BitReader::new(fields.rest()), pixels))?;
        for (row, bits) in pixels.chunks_exact_mut(page.row_len()).zip(padding) {
            row[row.len() - 1] |= bits;
        }
        Ok(())
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let page = read_page(&mut ByteReader::new(input), len)?;
        let (lead, rows) = page.fit(len);
        Ok(vec![format!("{rows} rows of {} pixels, after {lead} bytes", page.width)])
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        6 * len as u64 + self.decoding_memory(len)
    }

    /// The changes of two rows.
    fn decoding_memory(&self, _: usize) -> u64 {
        8 * u64::from(self.page.map_or(MAX_WIDTH, |page| page.width))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Decodes one row of eight pixels from `bits`, which are followed by the end of the page.
    fn decode_row(bits: &[(u64, u32)]) -> Result<u8, Corrupt> {
        let mut coded = Buffer::new();
        coded.extend_from_slice(&[8, 0, 0]);
        BitWriter::append(&mut coded, 200, |writer| {
            bits.iter()
                .chain([&(END_OF_PAGE, END_OF_PAGE_BITS)])
                .for_each(|&(value, count)| writer.write(value, count));
        });
        let mut row = [0];
        Fax { scheme: Scheme::Group4, page: None }
            .decode(&coded, &mut row, &mut Scratch::new())
            .map(|()| row[0])
    }

    #[test]
    fn bad_codes_and_long_runs_are_refused() {
        let (horizontal, white_5, black_3, black_4) =
            ((0b001, 3), (0b1100, 4), (0b10, 2), (0b011, 3));
        assert_eq!(decode_row(&[horizontal, white_5, black_3]), Ok(0b0000_0111));
        assert_eq!(decode_row(&[horizontal, white_5, black_4]), Err(Corrupt(codes::PAST_THE_ROW)));
        assert_eq!(decode_row(&[(0b011, 3)]), Err(Corrupt(codes::PAST_THE_ROW)));
        assert_eq!(decode_row(&[(0b000_0001, 7)]), Err(codes::INVALID_CODE));
    }
}
