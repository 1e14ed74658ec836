//! The rANS loops in AVX2, eight states to a register. The plain ones beside this define them.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use super::frequencies::{SCALE, SCALE_BITS};
use super::{Aligned, DecodingTable, EncodingTable, LOWEST, MAX_LANES, Spill};
use crate::bits::{load, load_padded, store};
use crate::simd::{Avx2, opaque};

/// The states of a register.
type Eight = [u32; 8];

/// Encodes whole groups of `LANES` bytes, which is 32 or 64.
pub(super) fn encode<const LANES: usize>(
    _: Avx2,
    groups: &[[u8; LANES]],
    table: &EncodingTable,
    states: &mut [u32; LANES],
    spill: &mut Spill,
) {
    // SAFETY: an `Avx2` proves that the processor has the function's features.
    unsafe { encode_groups(groups, table, states, spill) }
}

/// Decodes `groups` with the words from `position` on, and moves that. Returns how many it did,
/// which is all unless the words run out.
pub(super) fn decode<const LANES: usize>(
    _: Avx2,
    groups: &mut [[u8; LANES]],
    table: &DecodingTable,
    states: &mut [u32; LANES],
    words: &[u8],
    position: &mut usize,
) -> usize {
    let mut run = |groups: &mut [[u8; LANES]], words: &[u8], position: &mut usize| {
        // SAFETY: an `Avx2` proves that the processor has the function's features.
        let (done, used) = unsafe { decode_groups(groups, table, states, words) };
        *position += used;
        done
    };
    let done = run(groups, words.get(*position..).unwrap_or_default(), position);
    done + run(&mut groups[done..], &load_padded::<{ 4 * MAX_LANES }>(words, *position), position)
}

/// A row for each set of lanes.
type BySet = Aligned<[Eight; 256]>;

/// The permutation that gathers them at the top, and the shuffle of bytes that deals each a word.
const fn rows(gather: bool) -> BySet {
    const NOTHING: u32 = 0x8080_8080;
    let mut table = [[if gather { 0 } else { NOTHING }; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (set, lane) = (index / 8, index % 8);
        if set >> lane & 1 == 1 {
            if gather {
                table[set][8 - (set >> lane).count_ones() as usize] = lane as u32;
            } else {
                let byte = 2 * (set & ((1 << lane) - 1)).count_ones();
                table[set][lane] = NOTHING << 16 | (byte + 1) << 8 | byte;
            }
        }
        index += 1;
    }
    Aligned(table)
}

static GATHER: BySet = rows(true);
static DEAL: BySet = rows(false);

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn encode_groups<const LANES: usize>(
    groups: &[[u8; LANES]],
    table: &EncodingTable,
    states: &mut [u32; LANES],
    spill: &mut Spill,
) {
    let (room, mut start) = (&mut *spill.room, spill.start);
    for group in groups.iter().rev() {
        for (eight, bytes) in
            states.as_chunks_mut().0.iter_mut().zip(group.as_chunks::<8>().0).rev()
        {
            let state = cast::<Eight, __m256i>(*eight);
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

            let keeps = _mm256_cmpgt_epi32(frequency, _mm256_srli_epi32::<19>(state));
            let shedding = !_mm256_movemask_ps(_mm256_castsi256_ps(keeps)) as u8;
            let low_words = _mm256_and_si256(state, _mm256_set1_epi32(0xffff));
            let shed =
                _mm256_permutevar8x32_epi32(low_words, cast(GATHER.0[usize::from(shedding)]));
            let shed =
                _mm_packus_epi32(_mm256_castsi256_si128(shed), _mm256_extracti128_si256::<1>(shed));
            store::<16>(room, start - 16, cast(shed));
            start -= 2 * shedding.count_ones() as usize;
            let x = _mm256_blendv_epi8(_mm256_srli_epi32::<16>(state), state, keeps);

            let doubled = _mm256_add_epi32(x, x);
            let high_products = _mm256_blend_epi32::<0xaa>(
                _mm256_srli_epi64::<32>(_mm256_mul_epu32(doubled, even)),
                _mm256_mul_epu32(_mm256_srli_epi64::<32>(doubled), odd),
            );
            let quotient = _mm256_srlv_epi32(high_products, _mm256_srli_epi32::<27>(fields));
            let others = _mm256_sub_epi32(_mm256_set1_epi32(SCALE as i32), frequency);
            *eight = cast(_mm256_add_epi32(
                _mm256_add_epi32(x, first_slot),
                _mm256_mullo_epi32(quotient, others),
            ));
        }
    }
    spill.start = start;
}

/// Repeats `body` for each value. The compiler would leave so long a loop rolled, and its states in memory.
macro_rules! unrolled {
    ($index:ident in [$($value:literal),+], $body:expr) => {
        $({
            let $index: usize = $value;
            $body
        })+
    };
}

/// Decodes for as long as there is a word for every state. Returns how many groups and bytes that took.
///
/// A step is one long chain of waits. So all states take its first half before any takes the second, which
/// keeps the processor's queues full of work that is ready.
#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn decode_groups<const LANES: usize>(
    groups: &mut [[u8; LANES]],
    table: &DecodingTable,
    states: &mut [u32; LANES],
    words: &[u8],
) -> (usize, usize) {
    let mut all = [0; MAX_LANES];
    all[..LANES].copy_from_slice(states);
    let mut registers: [__m256i; MAX_LANES / 8] = cast(all);
    let mut slots = registers.map(|states| Slots::of(states));
    let (lowest, mut done, mut position) = (opaque(_mm256_set1_epi32(LOWEST as i32)), 0, 0);
    for group in groups {
        let Some(window) = words[position..].first_chunk::<{ 2 * MAX_LANES }>() else { break };
        let mut bytes = [lowest; MAX_LANES / 8];
        unrolled!(index in [0, 1, 2, 3, 4, 5, 6, 7], if index < LANES / 8 {
            bytes[index] = shrink(&mut registers[index], slots[index].look_up(table));
            if index % 4 == 3 {
                store(group, index / 4 * 32, pack(bytes.as_chunks().0[index / 4]));
            }
        });
        let mut used = 0;
        for (states, slots) in registers.iter_mut().zip(&mut slots).take(LANES / 8) {
            used += refill(states, lowest, load(window, used));
            *slots = Slots::of(*states);
        }
        (done, position) = (done + 1, position + used);
    }
    states.copy_from_slice(&cast::<_, [u32; MAX_LANES]>(registers)[..LANES]);
    (done, position)
}

/// The slots of eight states, two to a word. Each is below [`SCALE`].
#[repr(align(32))]
struct Slots([u64; 4]);

impl Slots {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn of(states: __m256i) -> Self {
        Self(cast(_mm256_and_si256(states, _mm256_set1_epi32(SCALE as i32 - 1))))
    }

    /// Their entries. Eight loads are faster than a gather.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn look_up(&self, table: &DecodingTable) -> __m256i {
        let entry = |slot: u32| {
            // SAFETY: a slot is below the length of the table.
            opaque(_mm256_set1_epi32(unsafe { *table.get_unchecked(slot as usize) } as i32))
        };
        let two = |index: usize| {
            // SAFETY: it is read through a reference. A plain read would become a slower one from a
            // register.
            let pair = unsafe { std::ptr::read_volatile(&self.0[index]) };
            _mm256_blend_epi32::<0xaa>(entry(pair as u32), entry((pair >> 32) as u32))
        };
        let four = |index: usize| _mm256_blend_epi32::<0xcc>(two(index), two(index + 1));
        _mm256_blend_epi32::<0xf0>(four(0), four(2))
    }
}

/// Takes the byte of its entry out of each state, and returns those.
#[inline]
#[target_feature(enable = "avx2")]
fn shrink(states: &mut __m256i, entries: __m256i) -> __m256i {
    let distance =
        _mm256_and_si256(_mm256_srli_epi32::<8>(entries), _mm256_set1_epi32(SCALE as i32 - 1));
    let high = _mm256_srli_epi32::<{ SCALE_BITS as i32 }>(*states);
    let product = _mm256_mullo_epi32(high, _mm256_srli_epi32::<20>(entries));
    *states = _mm256_add_epi32(product, _mm256_add_epi32(high, distance));
    _mm256_and_si256(entries, _mm256_set1_epi32(0xff))
}

#[inline]
#[target_feature(enable = "avx2")]
fn pack([a, b, c, d]: [__m256i; 4]) -> [u8; 32] {
    let packed = _mm256_packus_epi16(_mm256_packus_epi32(a, b), _mm256_packus_epi32(c, d));
    cast(_mm256_permutevar8x32_epi32(packed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7)))
}

/// Gives each state that is below `lowest` one of the `next` words, and returns how many bytes that took.
#[inline]
#[target_feature(enable = "avx2,popcnt")]
fn refill(states: &mut __m256i, lowest: __m256i, next: [u8; 16]) -> usize {
    let is_low = _mm256_cmpgt_epi32(lowest, *states);
    let hungry = _mm256_movemask_ps(_mm256_castsi256_ps(is_low)) as usize;
    let dealt = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(next)), cast(DEAL.0[hungry]));
    let shifted = _mm256_sllv_epi32(*states, _mm256_and_si256(is_low, _mm256_set1_epi32(16)));
    *states = _mm256_or_si256(shifted, dealt);
    2 * hungry.count_ones() as usize
}
