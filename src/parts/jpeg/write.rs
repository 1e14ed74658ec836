//! Encodes a scan, a row at a time, in the one way that its tables and its [oddities](Oddity) leave.

use super::huffman::{Word, ZERO_RUN};
use super::oddities::{Oddity, OddityReader};
use super::scan::{Frame, Order, Pass, Progress, Row, Scan, band_mask};
use super::stuffing::stuff;
use super::{Block, MARKER, RST0};
use crate::base::buffer::{Buffer, fill_start};
use crate::bits::{BitWriter, bit_width};
use crate::simd::{Cpu, Isa, SetBits, dispatch, mask_of};

/// Each coefficient takes at most a word of 16 bits, and as many of its own.
const MAX_BLOCK_LEN: usize = 64 * 4 + 16;

type Words = [Word; 256];
/// A block, and the magnitudes of its coefficients without the bits that a scan leaves out.
type Shifted<'a> = (&'a Block, &'a [u16; 64]);

/// Fills some room with a part of a scan. It fails where the blocks take more.
pub(crate) struct ScanWriter<'a> {
    order: Order,
    /// For the DC and the AC coefficients of each member.
    words: Vec<[Words; 2]>,
    state: State<'a>,
    room: &'a mut [u8],
}

struct State<'a> {
    scan: &'a Scan<'a>,
    progress: Progress,
    oddities: OddityReader,
    blocks: usize,
    padding: u8,
    /// The length of the end-of-band run that has yet to be written, and the correction bits that follow it,
    /// in strings of up to 32.
    run: u16,
    max_run: u16,
    corrections: Vec<(u32, u32)>,
}

impl<'a> ScanWriter<'a> {
    pub(crate) fn new(
        frame: &Frame,
        scan: &'a Scan,
        progress: Progress,
        room: &'a mut [u8],
    ) -> Self {
        let (max_run, corrections) = (scan.max_run(), Vec::new());
        Self {
            order: Order::of(frame, scan),
            words: scan.members.iter().map(|it| [it.dc.encoder(), it.ac.encoder()]).collect(),
            state: State {
                scan,
                progress,
                oddities: OddityReader::default(),
                blocks: 0,
                padding: u8::MAX,
                run: 0,
                max_run,
                corrections,
            },
            room,
        }
    }

    /// Writes the `row` with this `number`. The list of `oddities` is the same each time, or has grown.
    pub(crate) fn write_row(
        &mut self,
        cpu: Cpu,
        number: usize,
        row: &Row,
        oddities: &[u8],
        scratch: &mut Buffer,
    ) -> Option<()> {
        self.state.oddities.look_ahead(oddities);
        dispatch!(cpu, |isa| {
            for stretch in self.order.stretches(number) {
                if let Some(marker) = stretch.restart {
                    self.restart(marker, oddities, scratch)?;
                }
                self.write(
                    scratch,
                    #[inline(always)]
                    |state, order, words, bits| {
                        order.visit(
                            stretch,
                            #[inline(always)]
                            |member, at| {
                                state.write_block(
                                    isa,
                                    member,
                                    &words[member],
                                    &row[at],
                                    oddities,
                                    bits,
                                )
                            },
                        )
                    },
                )?;
            }
            Some(())
        })
    }

    /// Ends it, where the last end-of-band run covers `run_left` blocks of later rows. A byte that is not
    /// full is left to those. Returns how much room is left.
    pub(crate) fn finish(
        mut self,
        run_left: u16,
        oddities: &[u8],
        scratch: &mut Buffer,
    ) -> Option<usize> {
        if self.state.run > 0 {
            self.state.run =
                self.state.run.checked_add(run_left).filter(|&it| it <= self.state.max_run)?;
        }
        self.write(scratch, |state, _, words, bits| state.end_run(&words[0][1], bits))?;
        self.state.oddities.has_used_up(oddities).then_some(self.room.len())
    }

    fn restart(&mut self, number: u8, oddities: &[u8], scratch: &mut Buffer) -> Option<()> {
        self.write(scratch, |state, _, words, bits| {
            if let Some(padding) = state.oddities.take(oddities, state.blocks, Oddity::Padding) {
                state.padding = padding;
            }
            state.end_run(&words[0][1], bits);
            let count = (bits.position().wrapping_neg() % 8) as u32;
            bits.write(u64::from(state.padding) & ((1 << count) - 1), count);
        })?;
        self.state.progress = Progress::default();
        fill_start(&[MARKER, RST0 + number], &mut self.room)
    }

    /// Moves the whole bytes among the bits that `write` makes to the room.
    #[inline(always)]
    fn write(
        &mut self,
        scratch: &mut Buffer,
        write: impl FnOnce(&mut State, &Order, &[[Words; 2]], &mut BitWriter),
    ) -> Option<()> {
        let Self { order, words, state, room } = self;
        let held = 4 * state.corrections.len();
        let bytes = scratch.lend((order.max_stretch_len() + 1) * MAX_BLOCK_LEN + held);
        let (mut bits, odd_bits) = (BitWriter::new(bytes), state.progress.odd_bits);
        if let Some(count) = odd_bits.checked_ilog2() {
            bits.put((odd_bits ^ 1 << count).into(), count);
        }
        write(state, order, words, &mut bits);
        let len = bits.position();
        bits.finish();
        state.progress.odd_bits = Progress::odd_bits_at(bytes, len);
        // Correction bits must not pile up without end. Any two strings of them make four bytes.
        stuff(&bytes[..(len / 8) as usize], room)
            .filter(|()| state.corrections.len() <= room.len() + 2)
    }
}

/// Writes the word of a `symbol`, and as many low bits of `value` as its low half says.
#[inline(always)]
fn write_symbol(words: &Words, symbol: usize, value: i32, bits: &mut BitWriter) {
    let (Word { bits: word, len }, size) = (words[symbol % 256], symbol as u32 % 16);
    let value = (value + (value >> 31)) as u64 & ((1 << size) - 1);
    bits.write(u64::from(word) << size | value, u32::from(len) + size);
}

/// The next bit of each of the `magnitudes` in `mask`, in two strings with their lengths.
#[inline(always)]
fn corrections(magnitudes: &[u16; 64], mask: u64) -> [(u32, u32); 2] {
    let bits = SetBits(mask).fold(0, |bits, at| bits << 1 | u64::from(magnitudes[at] % 2));
    let count = mask.count_ones();
    [((bits >> 32) as u32, count.saturating_sub(32)), (bits as u32, count.min(32))]
}

#[inline(always)]
fn write_corrections(magnitudes: &[u16; 64], mask: u64, bits: &mut BitWriter) {
    for (string, len) in corrections(magnitudes, mask) {
        bits.write(string.into(), len);
    }
}

impl State<'_> {
    #[inline(always)]
    fn write_block(
        &mut self,
        isa: impl Isa,
        member: usize,
        [dc, ac]: &[Words; 2],
        block: &Block,
        oddities: &[u8],
        bits: &mut BitWriter,
    ) {
        let (pass, shift, mut magnitudes) = (self.scan.pass, self.scan.shift, [0; 64]);
        for (magnitude, value) in magnitudes.iter_mut().zip(block) {
            *magnitude = value.unsigned_abs() >> (shift % 16);
        }
        if let Pass::Sequential | Pass::FirstDc = pass {
            let (value, prediction) =
                (block[0] >> shift, &mut self.progress.predictions[member % 4]);
            let difference = value.wrapping_sub(std::mem::replace(prediction, value));
            write_symbol(
                dc,
                bit_width(difference.unsigned_abs().into()) as usize,
                difference.into(),
                bits,
            );
        }
        if self.oddities.take(oddities, self.blocks, Oddity::EndOfRun).is_some() {
            self.end_run(ac, bits);
        }
        match pass {
            Pass::Sequential | Pass::FirstAc => {
                let zero_runs =
                    self.oddities.take(oddities, self.blocks, Oddity::ZeroRuns).unwrap_or(0) % 4;
                self.write_ac(isa, ac, (block, &magnitudes), zero_runs.into(), bits)
            }
            Pass::RefinedAc => self.refine_ac(isa, ac, (block, &magnitudes), bits),
            Pass::RefinedDc => bits.write((block[0] >> shift & 1) as u64, 1),
            Pass::FirstDc => {}
        }
        self.blocks += 1;
    }

    #[inline(always)]
    fn write_ac(
        &mut self,
        isa: impl Isa,
        words: &Words,
        (block, magnitudes): Shifted,
        zero_runs: usize,
        bits: &mut BitWriter,
    ) {
        if self.progress.run_left > 0 {
            return self.progress.run_left -= 1;
        }
        let band = self.scan.band.clone();
        let present = mask_of(isa, |at| magnitudes[at] != 0) & band_mask(band.clone());
        if present != 0 || zero_runs > 0 {
            self.end_run(words, bits);
        }
        let mut next = band.start;
        for at in SetBits(present) {
            while at - next >= 16 {
                write_symbol(words, ZERO_RUN.into(), 0, bits);
                next += 16;
            }
            let magnitude = i32::from(magnitudes[at]);
            let symbol = 16 * (at - next) + bit_width(magnitude as u64) as usize;
            write_symbol(words, symbol, if block[at] < 0 { -magnitude } else { magnitude }, bits);
            next = at + 1;
        }
        (0..zero_runs).for_each(|_| write_symbol(words, ZERO_RUN.into(), 0, bits));
        if next + 16 * zero_runs < band.end {
            self.join_run(words, bits);
        }
    }

    #[inline(always)]
    fn refine_ac(
        &mut self,
        isa: impl Isa,
        words: &Words,
        (block, magnitudes): Shifted,
        bits: &mut BitWriter,
    ) {
        let mut left = band_mask(self.scan.band.clone());
        let (known, new) =
            (mask_of(isa, |at| magnitudes[at] > 1), mask_of(isa, |at| magnitudes[at] == 1) & left);
        if self.progress.run_left > 0 {
            self.progress.run_left -= 1;
            return write_corrections(magnitudes, known & left, bits);
        }
        if new != 0 {
            self.end_run(words, bits);
        }
        while let Some(next) = SetBits(new & left).next() {
            let zeros = left & !known & band_mask(0..next);
            let (at, symbol) = match zeros.count_ones() as usize {
                count @ ..16 => (next, 16 * count + 1),
                _ => (SetBits(zeros).nth(15).unwrap_or(next), ZERO_RUN.into()),
            };
            let passed = left & band_mask(0..at + 1);
            write_symbol(words, symbol, i32::from(block[at] >> 15 | 1), bits);
            write_corrections(magnitudes, passed & known, bits);
            left ^= passed;
        }
        if left != 0 {
            for (string, len) in corrections(magnitudes, left & known) {
                match self.corrections.last_mut().filter(|(_, held)| held + len <= 32) {
                    Some(last) => *last = (last.0.unbounded_shl(len) | string, last.1 + len),
                    None => self.corrections.push((string, len)),
                }
            }
            self.join_run(words, bits);
        }
    }

    #[inline(always)]
    fn join_run(&mut self, words: &Words, bits: &mut BitWriter) {
        self.run += 1;
        if self.run == self.max_run {
            self.end_run(words, bits);
        }
    }

    #[inline(always)]
    fn end_run(&mut self, words: &Words, bits: &mut BitWriter) {
        let Some(size) = self.run.checked_ilog2() else { return };
        write_symbol(words, 16 * size as usize, 0, bits);
        bits.write((std::mem::take(&mut self.run) ^ 1 << size).into(), size);
        for &(string, len) in &self.corrections {
            bits.write(string.into(), len);
        }
        self.corrections.clear();
    }
}
