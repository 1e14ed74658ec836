//! Makes relative addresses in machine code absolute, so that references to one place look alike.
//!
//! These are branch filters, as Igor Pavlov's BCJ filters in 7-Zip and xz made known. Every
//! constant here is part of the format.
//!
//! The layout is the block with its regions of code converted, then those regions.

use std::ops::Range;

use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::bits::{load, load_padded, store};
use crate::codec::{Codec, Scratch};
use crate::parts::regions::{for_each_listed, for_each_region, write_region};
use crate::parts::survey::{Class, Machine, X86_CALL, survey};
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
        // ADD, SUB, XOR and CMP, with a register or a constant.
        0x01 | 0x03 | 0x29 | 0x2b | 0x33 | 0x39 | 0x3b | 0x80 | 0x81 | 0x83
        // MOV, MOVSXD, MOVZX and LEA.
        | 0x88..=0x8b | 0xc6 | 0xc7 | 0x63 | 0xb6 | 0xb7 | 0x8d
        // The groups of TEST, and of indirect calls and jumps.
        | 0xf6 | 0xff
        // SSE moves.
        | 0x10 | 0x11 | 0x28 | 0x6f | 0x7e | 0x7f | 0xd6
        // SSE comparisons, logic and arithmetic.
        | 0x2e | 0x2f | 0x54 | 0x57..=0x59 | 0x5c | 0x5e
    )
}

/// The bits of a ModRM byte that are not its register, and their value for a RIP-relative operand.
const MODRM_ADDRESSING: u8 = 0xc7;
const RIP_RELATIVE: u8 = 0x05;
/// An operand is converted if its top byte only repeats the sign of this many bits: within 16 MiB.
const NEAR_BITS: u32 = 25;

/// `BL`, a call: six bits of opcode over a distance in instructions.
const BL_MASK: u32 = 0xfc00_0000;
const BL: u32 = 0x9400_0000;
const BL_BITS: u32 = 26;
/// `ADRP`, the address of a page of 4 KiB. The distance in pages has its low two bits at 29, and
/// the others at 5. Below those is a register.
const ADRP_MASK: u32 = 0x9f00_0000;
const ADRP: u32 = 0x9000_0000;
const ADRP_REGISTER: u32 = 0x1f;
const ADRP_BITS: u32 = 21;
const ADRP_LOW_AT: u32 = 29;
const ADRP_HIGH_AT: u32 = 5;
const PAGE: usize = 4096;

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
        let marks = isa.equal_mask(bytes, [X86_CALL; 64])
            | isa.equal_mask(bytes.map(|byte| byte & MODRM_ADDRESSING), [RIP_RELATIVE; 64]);
        for mark in SetBits(marks) {
            let (at, end) = (start + mark, start + mark + 5);
            if at < free
                || end > code.len()
                || code[at] != X86_CALL && (at == free || !takes_operand(code[at - 1]))
            {
                continue;
            }
            free = end;
            // Far operands are probably not addresses. The rest keep their sign in the top byte.
            let [a, b, c, top] = load(code, at + 1);
            if top == 0 || top == 0xff {
                let field =
                    u32::from_le_bytes(if ENCODE { [a, b, c, top] } else { [c, b, a, top] });
                let [a, b, c, sign] = shifted::<ENCODE>(field, end, NEAR_BITS).to_le_bytes();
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
        let call = BL | shifted::<ENCODE>(word, at / 4, BL_BITS);
        let pages = (word >> ADRP_HIGH_AT) << 2 | word >> ADRP_LOW_AT & 3;
        let pages = shifted::<ENCODE>(pages, at / PAGE, ADRP_BITS);
        let address =
            ADRP | (pages & 3) << ADRP_LOW_AT | (pages >> 2) << ADRP_HIGH_AT | word & ADRP_REGISTER;
        let word = if word & BL_MASK == BL {
            call
        } else if word & ADRP_MASK == ADRP {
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

    /// Undoes the conversion of the `regions` that are listed after `block`.
    fn restore(&self, block: &mut [u8], regions: &[u8], scratch: &Scratch) -> Result<(), Corrupt> {
        for_each_listed(regions, block.len(), |region, _| {
            self.convert::<false>(block, region, scratch);
            Ok(())
        })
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
            let stretches = survey(scratch.cpu, input).into_iter();
            stretches
                .filter(|stretch| stretch.content == Class::Code(self.machine))
                .map(|stretch| stretch.range)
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
        let (block, regions) = input.split_at_checked(output.len()).ok_or(Corrupt::ENDS_EARLY)?;
        output.copy_from_slice(block);
        self.restore(output, regions, scratch)
    }

    fn decode_in_place(
        &self,
        coded: &mut [u8],
        len: usize,
        scratch: &mut Scratch,
    ) -> Option<Result<(), Corrupt>> {
        let (block, regions) = coded.split_at_mut_checked(len)?;
        Some(self.restore(block, regions, scratch))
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
