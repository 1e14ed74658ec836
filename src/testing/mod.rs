//! What the unit tests share.

#[allow(dead_code, reason = "the integration tests use the rest")]
#[path = "../../tests/common/archives.rs"]
pub(crate) mod archives;
#[path = "../../tests/common/jpeg.rs"]
pub(crate) mod jpeg;
#[allow(dead_code, reason = "the integration tests use the rest")]
#[path = "../../tests/common/members.rs"]
pub(crate) mod members;
#[path = "../../tests/common/pictures.rs"]
pub(crate) mod pictures;
#[path = "../../tests/common/samples.rs"]
mod samples;
#[path = "../../tests/common/texts.rs"]
pub(crate) mod texts;

pub(crate) use samples::*;

use crate::base::buffer::Buffer;
use crate::codec::{Codec, Scratch};

/// Seeded texts of up to `max_len` bytes, most of them much shorter. They differ in how many
/// symbols they have, in how skewed those are, and in the length of their runs. The first is empty.
pub(crate) fn texts(max_len: usize) -> impl Iterator<Item = Vec<u8>> {
    let texts = (0..200).map(move |seed| {
        let mut random = fastrand::Rng::with_seed(seed);
        let len = (random.usize(..=max_len) >> random.u32(..8)).max(1);
        let mut alphabet = crate::simd::ascending();
        random.shuffle(&mut alphabet[usize::from(seed % 2 == 0)..]);
        let (symbols, skew) = (1usize << random.u32(..=8), random.u32(1..4));
        let longest_run = [1, 1, 5, 600][random.usize(..4)];
        generate(seed, len, |random, text| {
            let rank = (0..skew).map(|_| random.usize(..symbols)).min().unwrap();
            text.extend(std::iter::repeat_n(alphabet[rank], random.usize(1..=longest_run)));
        })
    });
    [Vec::new()].into_iter().chain(texts)
}

/// Codes `input` and back, on the portable path and on the fastest one. Returns the coded form.
#[track_caller]
pub(crate) fn round_trip(codec: &dyn Codec, input: &[u8]) -> Vec<u8> {
    let [portable, fast] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
        // Codecs must not rely on what their memory held before.
        let mut coded = Buffer::new();
        coded.spare(input.len().min(1 << 16) + 64).fill(0xa5);
        scratch.memory.spare(codec.memory(input.len()).min(1 << 16) as usize).fill(0x5a);
        let tables = codec.encode(input, &mut coded, &mut scratch);
        assert!(tables <= coded.len());
        let mut output = vec![0xee; input.len()];
        assert_eq!(
            codec.decode(&coded, &mut output, &mut scratch),
            Ok(()),
            "{} bytes",
            input.len()
        );
        assert!(output == input, "{} bytes do not come back", input.len());
        coded.to_vec()
    });
    assert!(portable == fast, "the two paths differ on {} bytes", input.len());
    fast
}
