//! Times one way of coding some blocks, and checks the round trip.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// The least time that `action` takes, over a few runs or a fifth of a second.
fn fastest(mut action: impl FnMut()) -> f64 {
    let (started, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
    while runs < 2 || started.elapsed() < Duration::from_millis(200) {
        let start = Instant::now();
        action();
        (best, runs) = (best.min(start.elapsed()), runs + 1);
    }
    best.as_secs_f64()
}

/// Coded bytes, and the seconds to encode and to decode.
#[derive(Clone, Copy)]
pub struct Lap {
    pub bytes: usize,
    pub encode: f64,
    pub decode: f64,
}

impl Lap {
    /// Times the coding of `blocks`, each by itself. `size` gives the bytes of a coded one.
    pub fn run<Coded: Default>(
        blocks: &[&[u8]],
        mut encode: impl FnMut(&[u8], &mut Coded),
        mut decode: impl FnMut(&Coded, &mut [u8]),
        size: impl Fn(&Coded) -> usize,
    ) -> Self {
        let mut coded: Vec<Coded> = blocks.iter().map(|_| Coded::default()).collect();
        let mut decoded: Vec<Vec<u8>> = blocks.iter().map(|block| vec![0; block.len()]).collect();
        let encode = fastest(|| {
            blocks
                .iter()
                .zip(&mut coded)
                .for_each(|(block, coded)| encode(black_box(block), coded));
        });
        let decode = fastest(|| {
            coded
                .iter()
                .zip(&mut decoded)
                .for_each(|(coded, block)| decode(black_box(coded), block));
        });
        assert!(decoded == blocks, "the round trip failed");
        Self { bytes: coded.iter().map(size).sum(), encode, decode }
    }
}
