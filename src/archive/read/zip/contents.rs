//! The data of a member of a zip, stored or in DEFLATE, and its checks.

use std::io::Read;

use crate::archive::contents::{Contents, Failure};
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Error, Result, checks_out, require};
use crate::base::meter::MeterShare;
use crate::parts::deflate::decode::{Decoder, Pause, keep_window};
use crate::simd::Cpu;

/// How much is read at a time.
const CHUNK: u64 = 128 << 10;

/// What the headers say of a member's data.
#[derive(Clone, Copy)]
pub(super) struct Claim {
    pub is_stored: bool,
    pub size: u64,
    pub crc: u32,
}

/// Decodes one member after the other, in the same buffers.
pub(super) struct Unzipper {
    decoder: Decoder,
    input: Vec<u8>,
    output: Buffer,
    meter_share: MeterShare,
    /// How many bytes it has made in all.
    pub decoded: u64,
}

impl Unzipper {
    pub(super) fn new(meter_share: MeterShare) -> Self {
        Self {
            decoder: Decoder::new(Cpu::detect()),
            input: Vec::new(),
            output: Buffer::new(),
            meter_share,
            decoded: 0,
        }
    }

    pub(super) fn open<R: Read>(&mut self, reader: R, claim: Claim) -> ZipContents<'_, R> {
        self.decoder.restart();
        self.input.clear();
        self.output.clear();
        let crc = crc32fast::Hasher::new();
        ZipContents {
            unzipper: self,
            reader,
            claim,
            passed: 0,
            position: 0,
            taken: 0,
            has_ended: false,
            len: 0,
            crc,
        }
    }
}

pub(super) struct ZipContents<'a, R> {
    unzipper: &'a mut Unzipper,
    reader: R,
    claim: Claim,
    /// How many bytes have left the input, and how many bits of it have been decoded.
    passed: u64,
    position: usize,
    /// How much of the output has been handed out, or is the window before that.
    taken: usize,
    has_ended: bool,
    /// Of all the output so far.
    len: u64,
    crc: crc32fast::Hasher,
}

impl<R: Read> ZipContents<'_, R> {
    /// How many bytes of the zip have been decoded.
    pub(super) fn compressed_len(&self) -> u64 {
        self.passed + self.position.div_ceil(8) as u64
    }

    /// Decodes all, and returns what its headers would have to say.
    pub(super) fn measure(&mut self) -> Result<Claim, Failure> {
        while !self.has_ended {
            self.advance()?;
        }
        Ok(Claim { size: self.len, crc: self.crc.clone().finalize(), ..self.claim })
    }

    /// Adds to the input, and says whether there was more.
    fn read_more(&mut self) -> Result<bool> {
        let Unzipper { input, meter_share, .. } = self.unzipper;
        self.passed += input.drain(..self.position / 8).len() as u64;
        self.position %= 8;
        let len = (&mut self.reader).take(CHUNK).read_to_end(input).map_err(Error::Read)?;
        meter_share.add(0, len as u64);
        Ok(len > 0)
    }

    /// Makes more output, or else more input for that.
    fn advance(&mut self) -> Result<(), Failure> {
        let Unzipper { decoder, input, output, meter_share, decoded } = self.unzipper;
        keep_window(output);
        self.taken = output.len();
        let pause = if self.claim.is_stored {
            output.extend_from_slice(&input[self.position / 8..]);
            self.position = 8 * input.len();
            Pause::NeedsInput
        } else {
            decoder.decode(input, &mut self.position, output)?
        };
        let new = &output[self.taken..];
        self.crc.update(new);
        self.len += new.len() as u64;
        *decoded += new.len() as u64;
        meter_share.add(new.len() as u64, 0);
        require(self.len <= self.claim.size, "it is longer than its header says")?;
        self.has_ended = pause == Pause::End;
        if pause == Pause::NeedsInput && new.is_empty() && !self.read_more()? {
            require(self.claim.is_stored, Corrupt::ENDS_EARLY.0)?;
            self.has_ended = true;
        }
        Ok(())
    }
}

impl<R: Read> Contents for ZipContents<'_, R> {
    fn fill(&mut self) -> Result<(u64, &[u8]), Failure> {
        while self.taken == self.unzipper.output.len() && !self.has_ended {
            self.advance()?;
        }
        let bytes = &self.unzipper.output[self.taken..];
        if bytes.is_empty() {
            require(self.len == self.claim.size, "it is shorter than its header says")?;
            require(checks_out(self.claim.crc, self.crc.clone().finalize()), "it fails its CRC")?;
        }
        Ok((self.len - bytes.len() as u64, bytes))
    }

    fn consume(&mut self, len: usize) {
        self.taken += len;
    }
}
