//! Writes a `.bz2` stream.

use std::io::{self, Write};

use super::decode::decode;
use super::rotations::Walks;
use super::{
    BLOCK_MARK, BLOCK_UNIT, Crc, END_MARK, MAGIC, MARK_BITS, MAX_BLOCK, METHOD, combine, encode,
    runs,
};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result, require};
use crate::bits::{BitReader, BitWriter, REGISTER_BITS};
use crate::chain::kind::Kind;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::format::writing::{Cut, FlushMode, Job, Packed, StreamWriter, Verifier};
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

/// Decodes blocks of a stream in which none may be longer than `max_block`.
fn verifier(max_block: usize) -> Verifier {
    Box::new(move |packed, data, workspace, show| {
        let coded = &data[packed.body.clone()];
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
    })
}

impl StreamWriter for Writer {
    fn method(&self) -> String {
        METHOD.into()
    }

    /// Runs shrink before they count towards a block, so it takes more input to fill one.
    fn gather_len(&self) -> usize {
        3 * self.level * BLOCK_UNIT
    }

    fn memory(&self, len: usize) -> u64 {
        2 * len as u64 + 9 * (len + len / 4).min(self.level * BLOCK_UNIT) as u64
    }

    fn cut(&mut self, gathered: &[u8], _: FlushMode) -> Result<Cut> {
        let (len, text) =
            dispatch!(self.cpu, |isa| runs::shorten(isa, gathered, self.level * BLOCK_UNIT));
        let job: Job = Box::new(move |data, workspace| {
            let mut crc = Crc::default();
            crc.update(workspace.scratch.cpu, data);
            let checksum = crc.finish();
            let (bits, table_bits) = encode::encode(text, checksum, data, workspace);
            let report = Report {
                original_bytes: len as u64,
                blocks: 1,
                framing_bytes: u64::from(MARK_BITS + 32) / 8,
                table_bytes: table_bits / 8,
                ..Report::default()
            };
            let padding = (bits.wrapping_neg() % 8) as u32;
            vec![Packed {
                body: 0..data.len(),
                padding,
                checksum: checksum.into(),
                report,
                ..Packed::default()
            }]
        });
        Ok(Cut { len, job, verifier: verifier(self.level * BLOCK_UNIT) })
    }

    fn header(&mut self) -> Vec<u8> {
        (self.crc, self.loose) = (0, Loose::default());
        [&MAGIC[..], &[b'0' + self.level as u8]].concat()
    }

    fn write(&mut self, block: &Packed, data: &mut [u8], sink: &mut dyn Write) -> io::Result<()> {
        self.crc = combine(self.crc, block.checksum as u32);
        let bits = block.bits();
        let mut reader = BitReader::new(&data[block.body.clone()]);
        self.append(bits, |writer| {
            for done in (0..bits).step_by(REGISTER_BITS as usize) {
                let count = (bits - done).min(REGISTER_BITS.into()) as u32;
                writer.write(reader.read(count), count);
            }
        });
        sink.write_all(&self.shifted[..self.shifted.len() - usize::from(self.loose.count > 0)])
    }

    fn trailer(&mut self) -> Vec<u8> {
        let crc = self.crc.into();
        self.append(80, |writer| {
            writer.write(END_MARK, MARK_BITS);
            writer.write(crc, 32);
        });
        self.shifted.to_vec()
    }

    /// Blocks end within a byte, and most readers wait for what follows even when they do not.
    fn holds_bits_back(&self) -> bool {
        true
    }
}
