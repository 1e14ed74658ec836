//! Makes relative addresses in machine code absolute, so that references to one place look alike.
//!
//! The layout is the block with its regions of code converted, then those regions.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{ByteReader, load, load_padded, store};
use crate::codec::{Codec, Scratch};
use crate::parts::regions::{for_each_region, write_region};
use crate::parts::survey::{Content, Machine, survey};
use crate::simd::{Isa, SetBits, dispatch};

/// The filter for one machine.
pub(crate) struct MachineCode {
    pub machine: Machine,
    /// Where the code is, if that is known already.
    pub regions: Option<Vec<Range<usize>>>,
}

/// Adds `position` to a field of `bits` bits, or takes it away again.
#[inline(always)]
fn shifted<const ENCODE: bool>(field: u32, position: usize, bits: u32) -> u32 {
    let change = if ENCODE { position as u32 } else { (position as u32).wrapping_neg() };
    field.wrapping_add(change) & ((1 << bits) - 1)
}

/// Whether `opcode` is commonly followed by a ModRM byte, directly or after `0F`.
#[inline(always)]
fn takes_operand(opcode: u8) -> bool {
    matches!(
        opcode,
        0x01 | 0x03 | 0x10 | 0x11 | 0x28 | 0x29 | 0x2b | 0x2e | 0x2f | 0x33 | 0x39 | 0x3b | 0x54 | 0x57..=0x59
            | 0x5c | 0x5e | 0x63 | 0x6f | 0x7e | 0x7f | 0x80 | 0x81 | 0x83 | 0x88..=0x8b | 0x8d | 0xb6 | 0xb7
            | 0xc6 | 0xc7 | 0xd6 | 0xf6 | 0xff
    )
}

const CALL: u8 = 0xe8;
/// A ModRM byte, less its register field.
const RIP_RELATIVE: u8 = 0x05;

/// Converts the 32-bit operands of calls and RIP-relative instructions, and puts their high bytes
/// first. Jumps mostly stay within a function, where the distance repeats more than the target.
///
/// An operand is skipped whether it was converted or not, and no byte that marks one is ever inside
/// another, so both directions find the same ones.
#[inline(always)]
fn convert_x86<const ENCODE: bool>(isa: impl Isa, block: &mut [u8], region: Range<usize>) {
    let code = &mut block[..region.end];
    let mut free = region.start;
    for start in region.step_by(64) {
        let bytes = load_padded::<64>(code, start);
        let marks = isa.equal_mask(bytes, [CALL; 64])
            | isa.equal_mask(bytes.map(|byte| byte & 0xc7), [RIP_RELATIVE; 64]);
        for mark in SetBits(marks) {
            let (at, end) = (start + mark, start + mark + 5);
            if at < free
                || end > code.len()
                || code[at] != CALL && (at == free || !takes_operand(code[at - 1]))
            {
                continue;
            }
            free = end;
            // Far operands are probably not addresses. The rest keep their sign in the top byte.
            let [a, b, c, top] = load(code, at + 1);
            if top == 0 || top == 0xff {
                let field =
                    u32::from_le_bytes(if ENCODE { [a, b, c, top] } else { [c, b, a, top] });
                let [a, b, c, sign] = shifted::<ENCODE>(field, end, 25).to_le_bytes();
                let top = sign.wrapping_neg();
                store(code, at + 1, if ENCODE { [c, b, a, top] } else { [a, b, c, top] });
            }
        }
    }
}

/// Converts the operands of `BL` and `ADRP`, and puts every instruction's opcode byte first.
#[inline(always)]
fn convert_arm64<const ENCODE: bool>(block: &mut [u8], region: Range<usize>) {
    for (bytes, at) in block[region.clone()].as_chunks_mut().0.iter_mut().zip(region.step_by(4)) {
        let word = if ENCODE { u32::from_le_bytes(*bytes) } else { u32::from_be_bytes(*bytes) };
        let call = word & 0xfc00_0000 | shifted::<ENCODE>(word, at / 4, 26);
        let page = shifted::<ENCODE>(word >> 3 & 0x1f_fffc | word >> 29 & 3, at >> 12, 21);
        let address = word & 0x9f00_001f | (page & 3) << 29 | (page >> 2) << 5;
        let word = if word >> 26 == 0x25 {
            call
        } else if word & 0x9f00_0000 == 0x9000_0000 {
            address
        } else {
            word
        };
        *bytes = if ENCODE { word.to_be_bytes() } else { word.to_le_bytes() };
    }
}

impl MachineCode {
    /// A filter that finds the code itself.
    pub(crate) fn detecting(machine: Machine) -> Self {
        Self { machine, regions: None }
    }

    fn convert<const ENCODE: bool>(
        &self,
        block: &mut [u8],
        region: Range<usize>,
        scratch: &Scratch,
    ) {
        dispatch!(scratch.cpu, |isa| match self.machine {
            Machine::X86 => convert_x86::<ENCODE>(isa, block, region),
            Machine::Arm64 => convert_arm64::<ENCODE>(block, region),
        });
    }
}

impl Codec for MachineCode {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let regions = self.regions.clone().unwrap_or_else(|| {
            let sections = survey(scratch.cpu, input).into_iter();
            sections
                .filter(|section| section.content == Content::Code(self.machine))
                .map(|section| section.range)
                .collect()
        });
        let (start, mut done) = (output.len(), 0);
        output.extend_from_slice(input);
        for region in regions {
            write_region(output, &mut done, &region);
            self.convert::<true>(&mut output[start..], region, scratch);
        }
        output.len() - start - input.len()
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        output.copy_from_slice(ByteReader::new(input).take(output.len())?);
        for_each_region(input, output.len(), |region, _| {
            self.convert::<false>(output, region, scratch);
            Ok(())
        })
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut line = String::from("code at");
        for_each_region(input, len, |region, _| {
            line += &format!(" {region:?}");
            Ok(())
        })?;
        Ok(vec![line])
    }
}
