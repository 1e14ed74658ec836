//! The presence loops in AVX2, for the whole 32-byte groups of a block. Nibbles are spread out to a
//! byte each, where byte shuffles can drop or restore the zeros.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::cast;

use crate::bits::{load, load_padded, store};
use crate::simd::Avx2;

const GROUP: usize = 32;
/// The groups whose nibbles are spread out at a time.
const BATCH: usize = 64;
const SPREAD_LEN: usize = 2 * GROUP * BATCH;

/// Returns how many bytes it coded, and how many nibbles it kept. `kept` needs 64 bytes of slack.
pub(super) fn encode(_: Avx2, input: &[u8], flags: &mut [u8], kept: &mut [u8]) -> (usize, usize) {
    let groups = input.as_chunks().0;
    // SAFETY: an `Avx2` proves that the processor has the function's features.
    (groups.len() * GROUP, unsafe { encode_groups(groups, flags.as_chunks_mut().0, kept) })
}

/// Returns how many bytes it decoded, and how many nibbles it used.
pub(super) fn decode(_: Avx2, flags: &[u8], kept: &[u8], output: &mut [u8]) -> (usize, usize) {
    let groups = output.as_chunks_mut().0;
    // SAFETY: an `Avx2` proves that the processor has the function's features.
    (groups.len() * GROUP, unsafe { decode_groups(flags.as_chunks().0, kept, groups) })
}

/// For each byte of flags, the shuffle that drops the absent nibbles, or the one that restores them.
const fn shuffles(drop: bool) -> [[u8; 16]; 256] {
    let mut table = [[0x80; 16]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        let (flags, nibble): (usize, usize) = (index / 8, index % 8);
        if flags >> (7 - nibble) & 1 == 1 {
            let rank = (flags >> (8 - nibble)).count_ones() as usize;
            if drop {
                table[flags][rank] = nibble as u8;
            } else {
                table[flags][nibble] = rank as u8;
            }
        }
        index += 1;
    }
    table
}

static DROP: [[u8; 16]; 256] = shuffles(true);
static RESTORE: [[u8; 16]; 256] = shuffles(false);

/// The 32 nibbles of 16 bytes, a byte each.
#[target_feature(enable = "avx2")]
fn spread(bytes: [u8; 16]) -> __m256i {
    let words = _mm256_cvtepu8_epi16(cast(bytes));
    let both = _mm256_or_si256(_mm256_srli_epi16::<4>(words), _mm256_slli_epi16::<8>(words));
    _mm256_and_si256(both, _mm256_set1_epi8(15))
}

/// The inverse of [`spread`], for twice as much.
#[target_feature(enable = "avx2")]
fn pack(nibbles: [__m256i; 2]) -> [u8; 32] {
    let weights = _mm256_set1_epi16(0x0110);
    let (low, high) =
        (_mm256_maddubs_epi16(nibbles[0], weights), _mm256_maddubs_epi16(nibbles[1], weights));
    cast(_mm256_permute4x64_epi64::<0xd8>(_mm256_packus_epi16(low, high)))
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn encode_groups(groups: &[[u8; GROUP]], flags: &mut [[u8; 8]], kept: &mut [u8]) -> usize {
    let reverse_eights: __m256i = cast(std::array::from_fn::<u8, 32, _>(|at| (at as u8 % 16) ^ 7));
    let mut nibbles = [0; 2 * SPREAD_LEN + 16];
    let (mut packed, mut count) = (0, 0);
    for (groups, flags) in groups.chunks(BATCH).zip(flags.chunks_mut(BATCH)) {
        for (group, flags) in groups.iter().zip(flags) {
            if _mm256_testz_si256(cast(*group), cast(*group)) == 1 {
                *flags = [0; 8];
                continue;
            }
            for (&half, flags) in group.as_chunks().0.iter().zip(flags.as_chunks_mut::<4>().0) {
                let spread = spread(half);
                let present = _mm256_cmpgt_epi8(spread, _mm256_setzero_si256());
                *flags = _mm256_movemask_epi8(_mm256_shuffle_epi8(present, reverse_eights))
                    .to_le_bytes();
                let [low, high]: [__m128i; 2] = cast(spread);
                let eights = [low, _mm_srli_si128::<8>(low), high, _mm_srli_si128::<8>(high)];
                for (eight, flags) in eights.into_iter().zip(*flags) {
                    let dropped = _mm_shuffle_epi8(eight, cast(DROP[usize::from(flags)]));
                    store::<16>(&mut nibbles, count % (2 * SPREAD_LEN), cast(dropped));
                    count += flags.count_ones() as usize;
                }
            }
        }
        for at in (0..count).step_by(64) {
            store(kept, packed + at / 2, pack(cast(load::<64>(&nibbles, at))));
        }
        packed += count / 2;
        nibbles[0] = nibbles[count / 2 * 2];
        count %= 2;
    }
    2 * packed + count
}

#[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
fn decode_groups(flags: &[[u8; 8]], kept: &[u8], groups: &mut [[u8; GROUP]]) -> usize {
    let mut nibbles = [0; 2 * SPREAD_LEN + 16];
    let mut used = 0;
    for (groups, flags) in groups.chunks_mut(BATCH).zip(flags.chunks(BATCH)) {
        let flags = &flags[..groups.len()];
        let count: u32 = flags.iter().map(|&flags| u64::from_le_bytes(flags).count_ones()).sum();
        let mut next = used % 2;
        for at in (0..next + count as usize).step_by(32) {
            store::<32>(&mut nibbles, at, cast(spread(load_padded(kept, (used + at) / 2))));
        }
        used += count as usize;
        for (group, flags) in groups.iter_mut().zip(flags) {
            if *flags == [0; 8] {
                *group = [0; GROUP];
                continue;
            }
            let mut eights = [_mm_setzero_si128(); 8];
            for (eight, &flags) in eights.iter_mut().zip(flags) {
                let source = cast(load::<16>(&nibbles, next % (2 * SPREAD_LEN)));
                *eight = _mm_shuffle_epi8(source, cast(RESTORE[usize::from(flags)]));
                next += flags.count_ones() as usize;
            }
            let join = |at: usize| _mm_unpacklo_epi64(eights[at], eights[at + 1]);
            *group = pack([_mm256_set_m128i(join(2), join(0)), _mm256_set_m128i(join(6), join(4))]);
        }
    }
    used
}
