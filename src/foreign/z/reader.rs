//! Reads `.Z`.
//!
//! The `lzw` codec finds its phrases in its own output. Here a dictionary may stand for gigabytes,
//! so each phrase instead keeps its last few bytes and a link to the phrase before them.

use std::io::Read;

use super::{BITS_MASK, CLEAR, GROUP, HAS_CLEAR_CODE, MIN_WIDTH};
use crate::bits::{load_padded, store};
use crate::codec::dictionary::lzw::width;
use crate::error::{Corrupt, require};
use crate::reading::Reading;
use crate::simd::{Cpu, dispatch};
use crate::{Buffer, Result};

/// About how much is read, and how much is decoded, at a time.
const CHUNK: usize = 128 << 10;
/// The most that one group of codes stands for.
const MAX_GROUP_OUTPUT: usize = GROUP as usize * (1 << 16) + 8;

#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
struct Phrase {
    /// The last 1 to 8 bytes, from the lowest. Those before them are a multiple of 8.
    tail: u64,
    /// The phrase of those before them.
    link: u16,
    /// Its length less one.
    last: u16,
}

pub(crate) struct Reader {
    cpu: Cpu,
    bits: u32,
    has_clear_code: bool,
    phrases: Box<[Phrase; 1 << 16]>,
    /// The phrase that the next code starts to define. Each is completed by the code after it.
    defines: u32,
    previous: u16,
}

impl Reader {
    /// Reads the header.
    pub(crate) fn new(reading: &mut Reading<impl Read>) -> Result<Self> {
        let &[_, _, flags, ..] = reading.source.peek(3)? else {
            return Err(reading.source.truncated("in the .Z header"));
        };
        let (bits, has_clear_code) = (u32::from(flags & BITS_MASK), flags & HAS_CLEAR_CODE != 0);
        // The other two flags were never given a meaning, and gzip reads on whatever they say.
        require(
            (MIN_WIDTH..=16).contains(&bits),
            "the .Z header has codes of under 9 or over 16 bits",
        )
        .map_err(|cause| cause.at(0))?;
        reading.limits.admit(2 << 20)?;
        reading.report.framing_bytes = reading.source.consume(3).len() as u64;
        reading.report.add_stream(format!("lzw:{bits}"));
        reading.report.blocks = 1;

        let bytes = (0..1 << 16).map(|byte| Phrase { tail: byte % 256, ..Phrase::default() });
        let phrases = bytes.collect::<Box<[Phrase]>>().try_into().ok().expect("it has that length");
        Ok(Self {
            cpu: Cpu::detect(),
            bits,
            has_clear_code,
            phrases,
            defines: CLEAR + u32::from(has_clear_code),
            previous: 0,
        })
    }

    /// Puts the next bytes in `chunk`, and returns where they start in the original.
    pub(crate) fn next(
        &mut self,
        reading: &mut Reading<impl Read>,
        chunk: &mut Buffer,
    ) -> Result<Option<u64>> {
        let (source, start) = (&mut reading.source, reading.report.original_bytes);
        let at = source.position();
        let is_last = source.peek(16)?.len() < 16;
        let input = if is_last { source.peek(16)? } else { source.peek_ahead(CHUNK)? };
        if input.is_empty() {
            return Ok(None);
        }
        let room = chunk.lend(CHUNK + MAX_GROUP_OUTPUT);
        let (mut read, mut written) = (0, 0);
        let outcome = dispatch!(self.cpu, |_| {
            while written < CHUNK && (read + 16 <= input.len() || is_last && read < input.len()) {
                read += self.read_group(&input[read..], room, &mut written)?;
            }
            Ok(())
        });
        match outcome {
            Err(Corrupt::ENDS_EARLY) => return Err(source.truncated("in the middle of a code")),
            outcome => outcome.map_err(|cause| cause.at(at + read as u64))?,
        }
        source.consume(read);
        chunk.commit(written);
        reading.report.original_bytes += written as u64;
        Ok(Some(start))
    }

    /// As gzip has it, a full nine-bit dictionary is followed by ten-bit codes.
    #[inline(always)]
    fn width(&self) -> u32 {
        width(self.defines).clamp(MIN_WIDTH, self.bits.max(10))
    }

    /// Decodes the group that starts `input`, and returns its size.
    #[inline(always)]
    fn read_group(
        &mut self,
        input: &[u8],
        room: &mut [u8],
        written: &mut usize,
    ) -> Result<usize, Corrupt> {
        let width = self.width();
        let available = 8 * input.len().min(width as usize) as u32;
        let mut codes = u128::from_le_bytes(load_padded(input, 0));
        for number in 0..GROUP {
            if (number + 1) * width > available {
                // A writer pads its last byte, and whatever carries the file may add zeros.
                return if available - number * width < 8 || input.ends_with(&[0]) {
                    Ok(input.len())
                } else {
                    Err(Corrupt::ENDS_EARLY)
                };
            }
            let code = codes as u32 & ((1 << width) - 1);
            codes >>= width;
            if code == CLEAR && self.has_clear_code {
                self.defines = CLEAR + 1;
                break;
            }
            *written += self.expand(code, &mut room[*written..])?;
            if !self.has_clear_code && self.width() != width {
                break;
            }
        }
        Ok(width as usize)
    }

    /// Writes the phrase of `code`, and returns its length.
    #[inline(always)]
    fn expand(&mut self, code: u32, room: &mut [u8]) -> Result<usize, Corrupt> {
        let capacity = 1 << self.bits;
        let first_phrase = CLEAR + u32::from(self.has_clear_code);
        require(code < self.defines.min(capacity), "a code is not in the dictionary")?;
        // The newest phrase is the last one again, and that one's first byte.
        let is_newest = code + 1 == self.defines && code >= first_phrase;
        let mut phrase =
            self.phrases[usize::from(if is_newest { self.previous } else { code as u16 })];
        let mut len = usize::from(phrase.last) + 1;
        let mut at = usize::from(phrase.last) / 8 * 8;
        loop {
            store(room, at, { phrase.tail }.to_le_bytes());
            if at == 0 {
                break;
            }
            (phrase, at) = (self.phrases[usize::from(phrase.link)], at - 8);
        }
        let first = phrase.tail as u8;
        if is_newest {
            room[len] = first;
            len += 1;
        }

        if self.defines <= capacity {
            if self.defines > first_phrase {
                let Phrase { tail, link, last } = self.phrases[usize::from(self.previous)];
                let shift = 8 * ((last + 1) % 8);
                let (tail, link) =
                    std::hint::select_unpredictable(shift == 0, (0, self.previous), (tail, link));
                self.phrases[usize::from((self.defines - 1) as u16)] =
                    Phrase { tail: tail | u64::from(first) << shift, link, last: last + 1 };
            }
            (self.defines, self.previous) = (self.defines + 1, code as u16);
        }
        Ok(len)
    }
}
