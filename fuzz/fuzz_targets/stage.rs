//! Gives a stage's decoder any bytes, with no checksum in the way. Both instruction sets must
//! agree, whatever their memory held before.
//!
//! An input is a byte that picks the stage, three with the original's length, and the coded form.
#![no_main]

use std::sync::LazyLock;

use bitwring::{Buffer, Scratch, Stage};
use bitwring_fuzz::{originals, samples, sow, stages};

static STAGES: LazyLock<Vec<Stage>> = LazyLock::new(stages);

/// Enough for two segments or frames.
const MAX_LEN: usize = 300_000;

fn seeds() -> impl Iterator<Item = Vec<u8>> {
    STAGES.iter().enumerate().flat_map(|(choice, stage)| {
        let mut originals = originals(&[0, 200, 3000]);
        // Longer blocks have other layouts. Those that are mostly zeros are quick to decode.
        let is_slow = stage.to_string().starts_with("arith:mix");
        for zeros in [33_000, 270_000].into_iter().filter(|_| !is_slow) {
            originals.push([samples::mixed(1500), vec![0; zeros], samples::prose(500)].concat());
        }
        originals.extend((stage.name() == "delta").then(|| samples::audio(40_000)));
        originals.extend((stage.name() == "huffman").then(|| samples::sparse_bits(40_000, 60)));
        // Only a longer one has modelled literals, and streams for several contexts.
        originals.extend((stage.name() == "lzans").then(|| samples::table(60_000)));
        originals.into_iter().map(move |original| {
            let fields = ((original.len() as u32) << 8 | choice as u32).to_le_bytes();
            let mut coded = Buffer::new();
            stage.codec().encode(&original, &mut coded, &mut Scratch::new());
            [&fields[..], &coded[..]].concat()
        })
    })
}

libfuzzer_sys::fuzz_target!(init: sow(seeds()), |data: &[u8]| {
    let &[choice, a, b, c, ref coded @ ..] = data else { return };
    let codec = STAGES[usize::from(choice) % STAGES.len()].codec();
    let len = u32::from_le_bytes([a, b, c, 0]) as usize;
    if len > MAX_LEN {
        return;
    }
    let [plain, vector] = [(Scratch::portable(), 0), (Scratch::new(), 0xff)].map(|(mut scratch, dirt)| {
        let mut output = vec![dirt; len];
        codec.decode(coded, &mut output, &mut scratch).map(|()| output)
    });
    assert!(plain == vector);
    assert!(codec.tables(coded, len).is_ok() || plain.is_err());
});
