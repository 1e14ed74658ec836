//! The rANS loops in AVX2, eight states to a register. The plain ones beside this define them.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::frequencies::{SCALE, SCALE_BITS};
use super::{DecodingTable, EncodingTable, LOWEST, MAX_LANES, Spill};
use crate::bits::{load_padded, store};
use crate::simd::Avx2;

type Group = [u8; MAX_LANES];
type States = [u32; MAX_LANES];

pub(super) fn encode(
    _: Avx2,
    groups: &[Group],
    table: &EncodingTable,
    states: &mut States,
    spill: &mut Spill,
) {
    // SAFETY: an `Avx2` proves that the processor has the function's features.
    unsafe { encode_groups(groups, table, states, spill) }
}

pub(super) fn decode(
    _: Avx2,
    groups: &mut [Group],
    table: &DecodingTable,
    states: &mut States,
    words: &[u8],
    position: usize,
) -> usize {
    // SAFETY: an `Avx2` proves that the processor has the function's features.
    unsafe { decode_groups(groups, table, states, words, position) }
}

/// For each set of lanes, the permutation that gathers them at the top, or that deals them the
/// lowest lanes.
const fn permutations(gather: bool) -> [[u32; 8]; 256] {
    let mut table = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (set, lane) = (index / 8, index % 8);
        if set >> lane & 1 == 1 {
            if gather {
                table[set][8 - (set >> lane).count_ones() as usize] = lane as u32;
            } else {
                table[set][lane] = (set & ((1 << lane) - 1)).count_ones();
            }
        }
        index += 1;
    }
    table
}

static GATHER: [[u32; 8]; 256] = permutations(true);
static DEAL: [[u32; 8]; 256] = permutations(false);

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn encode_groups(groups: &[Group], table: &EncodingTable, states: &mut States, spill: &mut Spill) {
    let mut registers: [__m256i; 4] = cast(*states);
    let (room, mut start) = (&mut *spill.room, spill.start);
    for group in groups.iter().rev() {
        for (state, bytes) in registers.iter_mut().zip(group.as_chunks::<8>().0).rev() {
            let entry = |lane: usize| _mm256_set1_epi64x(table[usize::from(bytes[lane])] as i64);
            let entries = |first: usize| {
                let low = _mm256_blend_epi32::<0x0c>(entry(first), entry(first + 2));
                let high = _mm256_blend_epi32::<0xc0>(entry(first + 4), entry(first + 6));
                _mm256_blend_epi32::<0xf0>(low, high)
            };
            let (even, odd) = (entries(0), entries(1));
            let fields = _mm256_blend_epi32::<0xaa>(_mm256_srli_epi64::<32>(even), odd);
            let frequency = _mm256_and_si256(fields, _mm256_set1_epi32(0x1fff));
            let first_slot =
                _mm256_and_si256(_mm256_srli_epi32::<13>(fields), _mm256_set1_epi32(0xfff));

            let keeps = _mm256_cmpgt_epi32(frequency, _mm256_srli_epi32::<19>(*state));
            let shedding = !_mm256_movemask_ps(_mm256_castsi256_ps(keeps)) as u8;
            let low_words = _mm256_and_si256(*state, _mm256_set1_epi32(0xffff));
            let shed = _mm256_permutevar8x32_epi32(low_words, cast(GATHER[usize::from(shedding)]));
            let shed =
                _mm_packus_epi32(_mm256_castsi256_si128(shed), _mm256_extracti128_si256::<1>(shed));
            store::<16>(room, start - 16, cast(shed));
            start -= 2 * shedding.count_ones() as usize;
            let x = _mm256_blendv_epi8(_mm256_srli_epi32::<16>(*state), *state, keeps);

            let doubled = _mm256_add_epi32(x, x);
            let high_products = _mm256_blend_epi32::<0xaa>(
                _mm256_srli_epi64::<32>(_mm256_mul_epu32(doubled, even)),
                _mm256_mul_epu32(_mm256_srli_epi64::<32>(doubled), odd),
            );
            let quotient = _mm256_srlv_epi32(high_products, _mm256_srli_epi32::<27>(fields));
            let others = _mm256_sub_epi32(_mm256_set1_epi32(SCALE as i32), frequency);
            *state = _mm256_add_epi32(
                _mm256_add_epi32(x, first_slot),
                _mm256_mullo_epi32(quotient, others),
            );
        }
    }
    (*states, spill.start) = (cast(registers), start);
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn decode_groups(
    groups: &mut [Group],
    table: &DecodingTable,
    states: &mut States,
    words: &[u8],
    mut position: usize,
) -> usize {
    let mut registers: [__m256i; 4] = cast(*states);
    let slot_mask = _mm256_set1_epi32(SCALE as i32 - 1);
    for group in groups {
        let mut bytes = [slot_mask; 4];
        for (state, bytes) in registers.iter_mut().zip(&mut bytes) {
            let slots = _mm256_and_si256(*state, slot_mask);
            // SAFETY: each slot is masked to below `SCALE`, the length of the table.
            let entries = unsafe { _mm256_i32gather_epi32::<4>(table.as_ptr().cast(), slots) };
            *bytes = _mm256_and_si256(entries, _mm256_set1_epi32(0xff));
            let distance = _mm256_and_si256(_mm256_srli_epi32::<8>(entries), slot_mask);
            let high = _mm256_srli_epi32::<{ SCALE_BITS as i32 }>(*state);
            let product = _mm256_mullo_epi32(high, _mm256_srli_epi32::<20>(entries));
            *state = _mm256_add_epi32(product, _mm256_add_epi32(high, distance));
        }
        for state in &mut registers {
            let low = _mm256_cmpgt_epi32(_mm256_set1_epi32(LOWEST as i32), *state);
            let hungry = _mm256_movemask_ps(_mm256_castsi256_ps(low)) as u8;
            let next = _mm256_cvtepu16_epi32(cast(load_padded::<16>(words, position)));
            let dealt = _mm256_permutevar8x32_epi32(next, cast(DEAL[usize::from(hungry)]));
            position += 2 * hungry.count_ones() as usize;
            let refilled = _mm256_or_si256(_mm256_slli_epi32::<16>(*state), dealt);
            *state = _mm256_blendv_epi8(*state, refilled, low);
        }
        let packed = _mm256_packus_epi16(
            _mm256_packus_epi32(bytes[0], bytes[1]),
            _mm256_packus_epi32(bytes[2], bytes[3]),
        );
        *group =
            cast(_mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)));
    }
    *states = cast(registers);
    position
}
