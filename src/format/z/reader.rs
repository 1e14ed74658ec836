//! Reads `.Z`.
//!
//! The `lzw` codec finds its phrases in its own output. Here a dictionary may stand for gigabytes,
//! so each phrase instead keeps its last few bytes and a link to the phrase before them.

use super::splice::Watch;
use super::{BITS_MASK, CLEAR, GROUP, HAS_CLEAR_CODE, MAX_WIDTH, METHOD, MIN_WIDTH};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};
use crate::base::limits::Memory;
use crate::bits::{LsbReader, REGISTER_BITS, store};
use crate::codec::lzw::fast::width;
use crate::format::reading::{Reading, StreamReader};
use crate::simd::{Cpu, dispatch};

/// About how much is read, and how much is decoded, at a time.
const CHUNK: usize = 128 << 10;
/// The most that one group of codes stands for.
const MAX_GROUP_OUTPUT: usize = GROUP as usize * (1 << 16) + 8;

const SPLICED: &str = "another .Z stream follows this one, and they do not concatenate";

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

/// How far a group has been decoded. Its bytes are consumed only once they are all there.
#[derive(Clone, Copy)]
struct Group {
    width: u32,
    /// How many of its codes are done with.
    done: u32,
}

pub(crate) struct Reader {
    group: Group,
    cpu: Cpu,
    bits: u32,
    has_clear_code: bool,
    phrases: Box<[Phrase; 1 << 16]>,
    /// The phrase that the next code starts to define. Each is completed by the code after it.
    defines: u32,
    previous: u16,
    watch: Watch,
}

impl StreamReader for Reader {
    fn next(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        self.next_chunk(reading, chunk).or_else(|error| reading.give_up(error))
    }
}

impl Reader {
    /// Reads the header.
    pub(crate) fn new(reading: &mut Reading) -> Result<Self> {
        let &[_, _, flags, ..] = reading.source.peek(3)? else {
            return Err(reading.source.truncated("in the .Z header"));
        };
        let (bits, has_clear_code) = (u32::from(flags & BITS_MASK), flags & HAS_CLEAR_CODE != 0);
        // The other two flags were never given a meaning, and gzip reads on whatever they say.
        require(
            (MIN_WIDTH..=MAX_WIDTH).contains(&bits),
            "the .Z header has codes of under 9 or over 16 bits",
        )
        .map_err(|cause| cause.at(0))?;
        reading.limits.admit(Memory::per_thread(2 << 20))?;
        reading.report.framing_bytes = reading.source.consume(3).len() as u64;
        reading.report.add_stream(format!("{METHOD}:{bits}"));
        reading.report.blocks = 1;
        Ok(Self::of_codes(bits, has_clear_code))
    }

    /// A reader of codes of up to `bits` bits.
    pub(super) fn of_codes(bits: u32, has_clear_code: bool) -> Self {
        let bytes = (0..1 << 16).map(|byte| Phrase { tail: byte % 256, ..Phrase::default() });
        let phrases = bytes.collect::<Box<[Phrase]>>().try_into().ok().expect("it has that length");
        Self {
            group: Group { width: MIN_WIDTH, done: 0 },
            cpu: Cpu::detect(),
            bits,
            has_clear_code,
            phrases,
            defines: CLEAR + u32::from(has_clear_code),
            previous: 0,
            watch: Watch::default(),
        }
    }

    /// Puts the next bytes in `chunk`, and returns where they start in the original.
    fn next_chunk(&mut self, reading: &mut Reading, chunk: &mut Buffer) -> Result<Option<u64>> {
        let (source, start) = (&mut reading.source, reading.report.original_bytes);
        loop {
            let (read, outcome) = self.decode(source.at_hand(), chunk);
            self.watch.feed(source.consume(read));
            // What came before a bad code goes out first. The next call meets that code again.
            if !chunk.is_empty() {
                reading.report.original_bytes += chunk.len() as u64;
                return Ok(Some(start));
            }
            outcome.map_err(|cause| cause.at(source.position()))?;
            if source.has_ended() {
                if !self.may_end_with(source.at_hand()) {
                    return Err(source.truncated("in the middle of a code"));
                }
                self.watch.feed(source.consume(usize::MAX));
                require(!self.watch.has_found(), SPLICED).map_err(|cause| cause.at(0))?;
                return Ok(None);
            }
            source.read_more(CHUNK)?;
        }
    }

    /// Puts the next bytes that `input` stands for in `chunk`, if any. Returns how much of `input`
    /// is done with, and whether a bad code is next.
    pub(super) fn decode(
        &mut self,
        input: &[u8],
        chunk: &mut Buffer,
    ) -> (usize, Result<(), Corrupt>) {
        let room = chunk.lend(CHUNK + MAX_GROUP_OUTPUT);
        let (mut group, mut read, mut written) = (self.group, 0, 0);
        let outcome = dispatch!(self.cpu, |_| {
            while written < CHUNK
                && self.read_group(&mut group, &input[read..], room, &mut written)?
            {
                read += group.width as usize;
                group = Group { width: self.width(), done: 0 };
            }
            Ok(())
        });
        self.group = group;
        chunk.commit(written);
        (read, outcome)
    }

    /// Whether the `rest` that [`Self::decode`] left is a short last group, not cut within a code.
    pub(super) fn may_end_with(&self, rest: &[u8]) -> bool {
        let loose_bits = (8 * rest.len() as u32).saturating_sub(self.group.done * self.group.width);
        // A writer pads its last byte, and whatever carries the file may add zeros.
        loose_bits < 8 || rest.ends_with(&[0])
    }

    /// Whether the next code would be read as the first of a stream is.
    pub(super) fn is_cleared(&self) -> bool {
        (self.defines, self.group.width, self.group.done) == (CLEAR + 1, MIN_WIDTH, 0)
    }

    /// As gzip has it, a full nine-bit dictionary is followed by ten-bit codes.
    #[inline(always)]
    fn width(&self) -> u32 {
        width(self.defines).clamp(MIN_WIDTH, self.bits.max(10))
    }

    /// Decodes more of the `group` that starts `input`, and says whether it is all there.
    #[inline(always)]
    fn read_group(
        &mut self,
        Group { width, done }: &mut Group,
        input: &[u8],
        room: &mut [u8],
        written: &mut usize,
    ) -> Result<bool, Corrupt> {
        let width = *width;
        let is_whole = input.len() >= width as usize;
        let available = if is_whole { GROUP } else { 8 * input.len() as u32 / width };
        let codes = unpack(input, width);
        while *done < available {
            let code = codes[*done as usize];
            if code == CLEAR && self.has_clear_code {
                (self.defines, *done) = (CLEAR + 1, GROUP);
                break;
            }
            *written += self.expand(code, &mut room[*written..])?;
            *done += 1;
            if !self.has_clear_code && self.width() != width {
                *done = GROUP;
            }
        }
        Ok(is_whole)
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

/// The codes of the group that starts `input`. Taking them all at once keeps the bit reader off the
/// path from one phrase to the next.
#[inline(always)]
fn unpack(input: &[u8], width: u32) -> [u32; GROUP as usize] {
    const IN_A_REFILL: usize = (REGISTER_BITS / MAX_WIDTH) as usize;
    let (mut reader, mut codes) = (LsbReader::new(input), [0; GROUP as usize]);
    for (number, code) in codes.iter_mut().enumerate() {
        if number > 0 && number % IN_A_REFILL == 0 {
            reader.refill();
        }
        *code = reader.take(width) as u32;
    }
    codes
}
