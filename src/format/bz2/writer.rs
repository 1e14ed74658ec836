//! Writes a `.bz2` stream.

use super::decode::decode;
use super::rotations::Walks;
use super::{
    BLOCK_MARK, BLOCK_UNIT, Crc, END_MARK, FRAMING_LEN, MAGIC, MARK_BITS, MAX_BLOCK, METHOD,
    combine, encode, runs,
};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, require};
use crate::base::limits::Memory;
use crate::bits::{BitReader, BitWriter, REGISTER_BITS};
use crate::chain::Workspace;
use crate::chain::kind::Kind;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Coded, FlushMode, Idle, Job, Next, Packed, Show, Sink, StreamWriter};
use crate::simd::{Cpu, dispatch};

/// The bits that do not yet fill a byte.
#[derive(Default)]
struct Loose {
    bits: u64,
    count: u32,
}

pub(crate) struct Writer {
    cpu: Cpu,
    /// The longest block, in units of [`BLOCK_UNIT`].
    level: usize,
    crc: u32,
    loose: Loose,
    shifted: Buffer,
}

impl Writer {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let level = match options.method.as_ref().filter(|method| method.kind() != Some(Kind::Bwt))
        {
            None => MAX_BLOCK / BLOCK_UNIT,
            Some(method) => (method.as_level().map(usize::from))
                .ok_or_else(|| Error::Invalid("the .bz2 format holds only bwt".into()))?,
        };
        let level = options.block_size.map_or(level, |size| (size / BLOCK_UNIT).clamp(1, level));
        Ok(Self {
            cpu: Cpu::detect(),
            level,
            crc: 0,
            loose: Loose::default(),
            shifted: Buffer::new(),
        })
    }

    /// Leaves in `shifted` the loose bits and the at most `max_bits` that `write` makes, padded.
    fn append(&mut self, max_bits: u64, write: impl FnOnce(&mut BitWriter)) {
        self.shifted.clear();
        let bits = BitWriter::append(&mut self.shifted, max_bits + 8, |writer| {
            writer.write(self.loose.bits, self.loose.count);
            write(writer);
        });
        let count = (bits % 8) as u32;
        let bits = u64::from(self.shifted[self.shifted.len() - 1]) >> (8 - count);
        self.loose = Loose { bits, count };
    }
}

/// Decodes a block of a stream in which none may be longer than `max_block`.
fn verify(
    max_block: usize,
    packed: &Packed,
    coded: &[u8],
    workspace: &mut Workspace,
    show: Show,
) -> Result<(), Corrupt> {
    let buffers = [workspace.spares.take(), workspace.spares.take()];
    let mut block = decode(coded, 0, buffers, Walks::Lean, workspace)?;
    let found = (BitReader::new(coded).read(MARK_BITS), block.bits, block.crc);
    let fits = found == (BLOCK_MARK, packed.bits(), packed.checksum as u32)
        && block.text.len() <= max_block;
    require(fits, "a block does not fit its stream")?;
    let mut chunk = std::mem::take(&mut block.chunk);
    show(&chunk);
    while block.expand(workspace.scratch.cpu, &mut chunk) {
        show(&chunk);
    }
    workspace.spares.give(chunk);
    workspace.spares.give(block.text);
    Ok(())
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    /// Runs shrink before they count towards a block, so it takes more input to fill one.
    fn block_size(&self) -> usize {
        3 * self.level * BLOCK_UNIT
    }

    fn memory(&self, len: usize) -> Memory {
        let sorted = (len + len / 4).min(self.level * BLOCK_UNIT);
        Memory::per_thread(2 * len as u64 + 9 * sorted as u64)
    }

    fn next_job(&mut self, input: &mut Buffer, _: FlushMode, _: Idle) -> Result<Option<Job>> {
        if input.is_empty() {
            return Ok(None);
        }
        let (memory, max_block) = (self.memory(input.len()), self.level * BLOCK_UNIT);
        let (len, text) = dispatch!(self.cpu, |isa| runs::shorten(isa, input, max_block));
        Ok(Some(Job::new(input.take_front(len), memory, move |data, workspace| {
            let mut crc = Crc::default();
            crc.update(workspace.scratch.cpu, data);
            let checksum = crc.finish();
            let (bits, table_bits) = encode::encode(text, checksum, data, workspace);
            let report = Report {
                original_bytes: len as u64,
                blocks: 1,
                framing_bytes: FRAMING_LEN as u64,
                table_bytes: table_bits / 8,
                ..Report::default()
            };
            let padding = (bits.wrapping_neg() % 8) as u32;
            let (body, checksum) = (0..data.len(), checksum.into());
            let packed = Packed { body, padding, checksum, report, ..Packed::default() };
            Coded::single(packed, move |packed, coded, workspace, show| {
                verify(max_block, packed, coded, workspace, show)
            })
        })))
    }

    fn write_header(&mut self, _: Next, sink: &mut Sink) -> Result<()> {
        (self.crc, self.loose) = (0, Loose::default());
        sink.write_framing(&[&MAGIC[..], &[b'0' + self.level as u8]].concat())
    }

    fn write_block(&mut self, block: &Packed, data: &[u8], sink: &mut Sink) -> Result<()> {
        self.crc = combine(self.crc, block.checksum as u32);
        let bits = block.bits();
        let mut reader = BitReader::new(&data[block.body.clone()]);
        self.append(bits, |writer| {
            for done in (0..bits).step_by(REGISTER_BITS as usize) {
                let count = (bits - done).min(REGISTER_BITS.into()) as u32;
                writer.write(reader.read(count), count);
            }
        });
        sink.write(&self.shifted[..self.shifted.len() - usize::from(self.loose.count > 0)])
    }

    fn write_trailer(&mut self, sink: &mut Sink) -> Result<()> {
        let crc = self.crc.into();
        self.append(8 * FRAMING_LEN as u64, |writer| {
            writer.write(END_MARK, MARK_BITS);
            writer.write(crc, 32);
        });
        // Loose bits make it a byte longer, and that is the last block's.
        let (loose, trailer) = self.shifted.split_at(self.shifted.len() - FRAMING_LEN);
        sink.write(loose)?;
        sink.write_framing(trailer)
    }

    /// Blocks end within a byte, and most readers wait for what follows even when they do not.
    fn holds_bits_back(&self) -> bool {
        true
    }
}
