//! Tells another version of some data from data that is merely repetitive.
//!
//! The rows of a table share many short stretches. Taking those out leaves shreds, which code up to
//! 40% worse than the rows did. But they come from all over, and the copies in a new version share a
//! few distances. Seeds that do are on a **diagonal**.

use super::index::Seed;
use crate::base::fraction::Fraction;
use crate::bits::HASH_FACTOR;

/// Seeds are on a diagonal once they stand for this many bytes.
const MIN_DIAGONAL: u32 = 256;
/// One that is this many times as long, and leaves its span, is followed wherever it is.
const SURE: u32 = 8;
/// Shorter distances are those between rows of the same length.
const MIN_DISTANCE: u64 = 4096;
/// For all of a part's seeds to be followed, this share of them must be on diagonals that leave its span.
const FAR_SHARE: Fraction = Fraction(1, 20);
/// Diagonals within the span are something that the codec can find too. So they take this share, both
/// in the part and lately.
const NEAR_SHARE: Fraction = Fraction(1, 10);
/// What "lately" keeps of itself with each part.
const MEMORY: Fraction = Fraction(15, 16);
/// This many anchors are counted as seeds, or a handful of seeds would decide.
const BALLAST: Fraction = Fraction(1, 16);
/// How many bits of its distance a diagonal keeps to. Inserts make that drift, as where a source map
/// quotes a file. With two fewer, tables of molecules start to have diagonals.
const PRECISION: u32 = 14;
const DIAGONAL_BITS: u32 = 10;
/// A part with fewer seeds than this for each anchor is noise. Any level codes that about as fast as
/// a full search would go, and its copies are whole files.
const NOISE_SHARE: Fraction = Fraction(1, 1024);
/// Where fewer anchors than this have been on diagonals lately, half as many will do.
const QUIET_SHARE: Fraction = Fraction(1, 64);

#[derive(Clone, Copy, Default)]
struct Diagonal {
    /// Rounded down.
    distance: u64,
    seeds: u32,
}

impl Diagonal {
    /// Adds a seed to the diagonal for its `distance`, which replaces any other in its slot.
    fn join(diagonals: &mut [Self; 1 << DIAGONAL_BITS], distance: u64) -> Self {
        let vague_bits = distance.ilog2().saturating_sub(PRECISION);
        let distance = distance >> vague_bits << vague_bits;
        let diagonal = &mut diagonals
            [(distance.wrapping_mul(HASH_FACTOR) >> (u64::BITS - DIAGONAL_BITS)) as usize];
        *diagonal = Self {
            distance,
            seeds: if diagonal.distance == distance { diagonal.seeds + 1 } else { 1 },
        };
        *diagonal
    }
}

#[derive(Default)]
pub(super) struct SeedFilter {
    /// Whether a sure diagonal is followed within its span too. An archive has its duplicates side by side.
    follows_near: bool,
    /// Fading counts of anchors, and of those on diagonals.
    recent_anchors: usize,
    recently_on_diagonals: usize,
    was_noise: bool,
    sure: Vec<Seed>,
}

impl SeedFilter {
    pub(super) fn new(follows_near: bool) -> Self {
        Self { follows_near, ..Self::default() }
    }

    /// Keeps those of a part's `seeds` that are worth following. The part has this many `anchors` of
    /// that `density`, and `span_len` bytes before it in its span.
    pub(super) fn select(
        &mut self,
        seeds: &mut Vec<Seed>,
        anchors: usize,
        density: u8,
        span_len: u64,
    ) {
        let min_seeds = MIN_DIAGONAL * u32::from(density) / 256;
        let mut diagonals = [Diagonal::default(); 1 << DIAGONAL_BITS];
        let (mut on_diagonals, mut on_far_diagonals) = (0, 0);
        self.sure.clear();
        for &seed @ Seed { at, distance } in
            seeds.iter().filter(|seed| seed.distance >= MIN_DISTANCE)
        {
            let diagonal = Diagonal::join(&mut diagonals, distance);
            let is_far = distance > span_len + at as u64;
            on_diagonals += usize::from(diagonal.seeds >= min_seeds);
            on_far_diagonals += usize::from(diagonal.seeds >= min_seeds && is_far);
            if diagonal.seeds >= SURE * min_seeds && (is_far || self.follows_near) {
                self.sure.push(seed);
            }
        }
        self.was_noise = NOISE_SHARE.exceeds(seeds.len(), anchors);
        self.recent_anchors = MEMORY.of(self.recent_anchors) + anchors;
        self.recently_on_diagonals = MEMORY.of(self.recently_on_diagonals) + on_diagonals;

        let count = seeds.len() + BALLAST.of(anchors);
        let lacks_near = NEAR_SHARE.exceeds(on_diagonals, count)
            || NEAR_SHARE.exceeds(self.recently_on_diagonals, self.recent_anchors);
        if FAR_SHARE.exceeds(on_far_diagonals, count) && lacks_near {
            std::mem::swap(seeds, &mut self.sure);
        }
    }

    /// How dense the anchors of the next part should be, if they are to be no more than `full`.
    pub(super) fn next_density(&self, full: u8) -> u8 {
        if self.was_noise {
            1
        } else if QUIET_SHARE.exceeds(self.recently_on_diagonals, self.recent_anchors) {
            full / 2
        } else {
            full
        }
    }
}
