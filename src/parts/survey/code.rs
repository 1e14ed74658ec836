//! Tells machine code by its commonest opcodes.
//!
//! Lowering a threshold finds sparser code, and takes more data for code, which a filter then
//! spoils.

use super::{Class, Machine, Recognised, SAMPLE, Sample};
use crate::bits::load;
use crate::simd::Isa;

/// The commonest first bytes of x86 instructions.
const X86_COMMON: [u8; 4] = {
    let (store, load, load_address, two_byte_escape) = (0x89, 0x8b, 0x8d, 0x0f);
    [store, load, load_address, two_byte_escape]
};
/// Four bytes of distance follow it.
pub(crate) const X86_CALL: u8 = 0xe8;
/// Random bytes would have 15 common opcodes in a sample, and next to no near calls.
const MIN_X86_COMMON: u32 = 36;
const MIN_X86_CALLS: u32 = 2;

/// The top bytes of ARM64 instructions: `LDR` and `STR` of 64 bits, `STP` and `LDP`, and `LDR` and
/// `STR` of 32 bits, of a byte and of a double.
const ARM64_MEMORY: [u8; 5] = [0xf9, 0xa9, 0xb9, 0x39, 0xfd];
/// `ORR`, which is `MOV`, of 64 and 32 bits; `MOVZ` of both; `ADD` of a constant and of a register.
const ARM64_ARITHMETIC: [u8; 6] = [0xaa, 0x2a, 0xd2, 0x52, 0x91, 0x8b];
/// `BL` forwards and backwards, `B.cond`, and `B` forwards and backwards.
const ARM64_BRANCHES: [u8; 5] = [0x94, 0x97, 0x54, 0x14, 0x17];
/// Of the 240 instructions that are looked at, this many are in those groups, and some in each.
const MIN_ARM64_COMMON: u32 = 90;
const MIN_ARM64_IN_GROUP: u32 = 4;
/// In a mask of 64 bytes, the top byte of each little-endian word that starts at offset 0.
const TOP_BYTES: u64 = 0x8888_8888_8888_8888;

/// Bit `i` is set where `bytes[i]` is one of `values`.
#[inline(always)]
fn any_of<const N: usize>(isa: impl Isa, bytes: [u8; 64], values: [u8; N]) -> u64 {
    let mut mask = 0;
    for value in values {
        mask |= isa.equal_mask(bytes, [value; 64]);
    }
    mask
}

/// Where each 64 bytes of a sample start, but for the last, which operands may reach into.
fn starts() -> impl Iterator<Item = usize> {
    (0..SAMPLE - 64).step_by(64)
}

#[inline(always)]
pub(super) fn recognise(isa: impl Isa, sample: &Sample) -> Option<Recognised> {
    match arm64_offset(isa, sample) {
        Some(offset) => Some(Recognised { content: Class::Code(Machine::Arm64), offset }),
        None => x86_content(isa, sample).map(|content| Recognised { content, offset: 0 }),
    }
}

/// Where the first whole instruction starts, if `sample` is ARM64 code.
#[inline(always)]
pub(crate) fn arm64_offset(isa: impl Isa, sample: &Sample) -> Option<usize> {
    let mut counts_by_offset = [[0; 3]; 4];
    for at in starts() {
        let bytes = load(sample, at);
        let groups = [
            any_of(isa, bytes, ARM64_MEMORY),
            any_of(isa, bytes, ARM64_ARITHMETIC),
            any_of(isa, bytes, ARM64_BRANCHES),
        ];
        for (offset, counts) in (0..).zip(&mut counts_by_offset) {
            for (count, group) in counts.iter_mut().zip(groups) {
                *count += (group & TOP_BYTES.rotate_left(offset)).count_ones();
            }
        }
    }
    counts_by_offset.iter().position(|counts| {
        counts.iter().all(|&count| count >= MIN_ARM64_IN_GROUP)
            && counts.iter().sum::<u32>() >= MIN_ARM64_COMMON
    })
}

/// What `sample` is best taken for, if it is x86 code.
#[inline(always)]
fn x86_content(isa: impl Isa, sample: &Sample) -> Option<Class> {
    let (mut common, mut near_calls, mut blank_calls) = (0, 0, 0);
    for at in starts() {
        let (bytes, operand_tops) = (load(sample, at), load(sample, at + 4));
        let (calls, zeros) = (any_of(isa, bytes, [X86_CALL]), any_of(isa, bytes, [0]));
        common += any_of(isa, bytes, X86_COMMON).count_ones();
        near_calls += (calls & any_of(isa, operand_tops, [0x00, 0xff])).count_ones();
        blank_calls += (calls & zeros >> 1 & zeros >> 2 & zeros >> 3).count_ones();
    }
    // Before linking, most calls are all zeros, which converting would only spoil.
    let is_linked = near_calls > 2 * blank_calls;
    let content = if is_linked { Class::Code(Machine::X86) } else { Class::Other };
    (common >= MIN_X86_COMMON && near_calls >= MIN_X86_CALLS).then_some(content)
}
