//! Decodes a scan, a row at a time, and notes what [`ScanWriter`](super::ScanWriter) would do differently.

use super::huffman::{Decoder, SYMBOLS_FOR_REFILL, ZERO_RUN};
use super::oddities::{Oddity, OddityWriter};
use super::scan::{Frame, Order, Pass, Progress, Row, Scan, band_mask};
use super::{Block, MARKER, RST0};
use crate::bits::BitReader;
use crate::simd::{Cpu, Isa, SetBits, dispatch, mask_of};

pub(crate) struct ScanReader<'a> {
    scan: &'a Scan<'a>,
    order: Order,
    /// For the DC and the AC coefficients of each member.
    decoders: Vec<[Decoder; 2]>,
    bytes: &'a [u8],
    state: State<'a>,
    oddities: OddityWriter,
}

/// What changes from block to block. A copy of it stays in registers.
#[derive(Clone, Copy)]
struct State<'a> {
    bits: BitReader<'a>,
    progress: Progress,
    blocks: usize,
    max_run: u16,
    /// Whether the last end-of-band run could have been longer.
    is_run_open: bool,
    padding: u8,
}

impl<'a> ScanReader<'a> {
    /// For the unstuffed `bytes` of a `scan`, where a row starts in the first of them with this `progress`.
    pub(crate) fn new(frame: &Frame, scan: &'a Scan, bytes: &'a [u8], progress: Progress) -> Self {
        let bits = BitReader::at(bytes, progress.odd_bits.checked_ilog2().unwrap_or(0).into());
        let max_run = scan.max_run();
        Self {
            scan,
            order: Order::of(frame, scan),
            decoders: scan.members.iter().map(|it| [it.dc, it.ac].map(Decoder::new)).collect(),
            bytes,
            state: State {
                bits,
                progress,
                blocks: 0,
                max_run,
                is_run_open: false,
                padding: u8::MAX,
            },
            oddities: OddityWriter::default(),
        }
    }

    /// How many bytes have been read whole.
    pub(crate) fn position(&self) -> usize {
        (self.state.bits.position() / 8) as usize
    }

    /// The list of those that it has met.
    pub(crate) fn oddities(&self) -> &[u8] {
        &self.oddities.list
    }

    /// Whether it has read past the end, where any error means only that.
    pub(crate) fn has_run_out(&self) -> bool {
        self.position() + 2 >= self.bytes.len()
    }

    /// It must have read its last row without an error.
    pub(crate) fn progress(&self) -> Progress {
        let odd_bits = Progress::odd_bits_at(self.bytes, self.state.bits.position());
        Progress { odd_bits, ..self.state.progress }
    }

    /// Adds what the scan has of the row with this `number`, to what the scans before it have put in `row`.
    pub(crate) fn read_row(&mut self, cpu: Cpu, number: usize, row: &mut Row) -> Option<()> {
        let Self { scan, order, decoders, oddities, .. } = self;
        let (mut state, mut is_sound) = (self.state, true);
        dispatch!(cpu, |isa| {
            for stretch in order.stretches(number) {
                if let Some(marker) = stretch.restart {
                    is_sound = state.restart(marker, oddities);
                }
                if is_sound {
                    order.visit(
                        stretch,
                        #[inline(always)]
                        |member, at| {
                            let (decoders, block) = (&decoders[member], &mut row[at]);
                            is_sound = is_sound
                                && state
                                    .read_block(isa, scan, member, decoders, block, oddities)
                                    .is_some();
                            state.blocks += 1;
                        },
                    );
                }
                if !is_sound || state.bits.is_overrun() {
                    break;
                }
            }
        });
        self.state = state;
        (is_sound && !state.bits.is_overrun()).then_some(())
    }
}

impl State<'_> {
    /// Passes a restart marker, and says whether it is the one with this `number`.
    #[inline(always)]
    fn restart(&mut self, number: u8, oddities: &mut OddityWriter) -> bool {
        let count = (self.bits.position().wrapping_neg() % 8) as u32;
        let padding = self.bits.read(count) as u8;
        if padding != self.padding & ((1 << count) - 1) {
            // The higher bits are guessed to be like the highest that has been seen.
            self.padding = ((padding << (8 - count)) as i8 >> (8 - count)) as u8;
            oddities.add(self.blocks, Oddity::Padding, self.padding);
        }
        let is_due = self.progress.run_left == 0;
        (self.progress, self.is_run_open) = (Progress::default(), false);
        self.bits.take(16) == u16::from_be_bytes([MARKER, RST0 + number]).into() && is_due
    }

    #[inline(always)]
    fn read_block(
        &mut self,
        isa: impl Isa,
        scan: &Scan,
        member: usize,
        [dc, ac]: &[Decoder; 2],
        block: &mut Block,
        oddities: &mut OddityWriter,
    ) -> Option<()> {
        if let Pass::Sequential | Pass::FirstDc = scan.pass {
            self.bits.refill();
            let (_, difference) = dc.read(&mut self.bits).filter(|&(size, _)| size < 16)?;
            let prediction = &mut self.progress.predictions[member % 4];
            *prediction = prediction.wrapping_add(difference);
            block[0] = *prediction << scan.shift;
        }
        match scan.pass {
            Pass::Sequential | Pass::FirstAc => return self.read_ac(scan, ac, block, oddities),
            Pass::RefinedAc => return self.refine_ac(isa, scan, ac, block, oddities),
            Pass::RefinedDc => block[0] |= (self.bits.read(1) as i16) << scan.shift,
            Pass::FirstDc => {}
        }
        Some(())
    }

    #[inline(always)]
    fn read_ac(
        &mut self,
        scan: &Scan,
        decoder: &Decoder,
        block: &mut Block,
        oddities: &mut OddityWriter,
    ) -> Option<()> {
        if self.progress.run_left > 0 {
            self.progress.run_left -= 1;
            return Some(());
        }
        let (mut at, mut after_last, mut end) = (scan.band.start, scan.band.start, None);
        let (band_end, shift) = (scan.band.end, scan.shift % 16);
        'band: loop {
            self.bits.refill();
            for _ in 0..SYMBOLS_FOR_REFILL {
                let (symbol, value) = decoder.read(&mut self.bits)?;
                at += usize::from(symbol / 16) + 1;
                if symbol % 16 != 0 {
                    (block[(at - 1) % 64], after_last) = (value << shift, at);
                } else if symbol != ZERO_RUN {
                    (at, end) = (at - usize::from(symbol / 16) - 1, Some(symbol));
                    break 'band;
                }
                if at >= band_end {
                    break 'band;
                }
            }
        }
        if at > after_last {
            oddities.add(self.blocks, Oddity::ZeroRuns, ((at - after_last) / 16) as u8);
        }
        self.end_band(end, at == scan.band.start, oddities).filter(|()| at <= scan.band.end)
    }

    /// Reads the length of the run, if a `symbol` has ended the band. It `is_empty` if that was its first.
    #[inline(always)]
    fn end_band(
        &mut self,
        symbol: Option<u8>,
        is_empty: bool,
        oddities: &mut OddityWriter,
    ) -> Option<()> {
        if std::mem::take(&mut self.is_run_open) && is_empty {
            oddities.add(self.blocks, Oddity::EndOfRun, 0);
        }
        let Some(symbol) = symbol else { return Some(()) };
        let run = 1 << (symbol / 16) | self.bits.read((symbol / 16).into()) as u16;
        (self.progress.run_left, self.is_run_open) = (run - 1, run < self.max_run);
        (run <= self.max_run).then_some(())
    }

    /// Symbols place the coefficients that are no longer zero. Each of the others that they pass has a bit.
    #[inline(always)]
    fn refine_ac(
        &mut self,
        isa: impl Isa,
        scan: &Scan,
        decoder: &Decoder,
        block: &mut Block,
        oddities: &mut OddityWriter,
    ) -> Option<()> {
        let (band, known) = (band_mask(scan.band.clone()), mask_of(isa, |at| block[at] != 0));
        let mut left = band;
        if self.progress.run_left > 0 {
            self.progress.run_left -= 1;
        } else {
            let mut end = None;
            while left != 0 {
                self.bits.refill();
                let (symbol, value) = decoder.read(&mut self.bits)?;
                if symbol % 16 == 0 && symbol != ZERO_RUN {
                    end = Some(symbol);
                    break;
                }
                let at = SetBits(left & !known)
                    .nth((symbol / 16).into())
                    .filter(|_| symbol % 16 <= 1)?;
                let passed = left & band_mask(0..at + 1);
                self.correct(passed & known, scan.shift, block);
                block[at] = value << scan.shift;
                left ^= passed;
            }
            self.end_band(end, left == band, oddities)?;
        }
        self.correct(left & known, scan.shift, block);
        Some(())
    }

    /// Reads one more bit of the magnitude of each of the coefficients in `mask`.
    #[inline(always)]
    fn correct(&mut self, mask: u64, shift: u32, block: &mut Block) {
        let count = mask.count_ones();
        let high = if count > 32 { self.bits.read(count - 32) } else { 0 };
        let mut bits = (high << 32 | self.bits.read(count.min(32))).wrapping_shl(64 - count);
        for at in SetBits(mask) {
            let step = (block[at] >> 15 | 1) << shift;
            block[at] = block[at].wrapping_add(step & (bits as i64 >> 63) as i16);
            bits <<= 1;
        }
    }
}
