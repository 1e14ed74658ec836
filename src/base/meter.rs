//! How far the work has got, for another thread to show.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// Counts the bytes that an [`Encoder`](crate::Encoder) or a [`Decoder`](crate::Decoder) has coded.
/// Clones share their counts, so another thread can watch.
///
/// The counts move as blocks are done, on whichever thread. Context mixing is slow enough to move
/// them within a block too, by estimate. For exact sizes, see the [`Report`](crate::Report).
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<Counts>);

#[derive(Debug, Default)]
struct Counts {
    original: AtomicU64,
    compressed: AtomicU64,
}

impl Meter {
    /// A meter at zero.
    pub fn new() -> Self {
        Self::default()
    }

    /// About how many original bytes have been coded.
    pub fn original_bytes(&self) -> u64 {
        self.0.original.load(Relaxed)
    }

    /// About how many compressed bytes stand for those.
    pub fn compressed_bytes(&self) -> u64 {
        self.0.compressed.load(Relaxed)
    }

    pub(crate) fn share(&self) -> MeterShare {
        MeterShare { meter: Some(self.clone()), ..MeterShare::default() }
    }
}

/// One job's share of a meter's counts. The default counts for none.
#[derive(Debug, Default)]
pub(crate) struct MeterShare {
    meter: Option<Meter>,
    original: u64,
    compressed: u64,
}

impl MeterShare {
    pub(crate) fn add(&mut self, original: u64, compressed: u64) {
        self.set(self.original + original, self.compressed + compressed);
    }

    /// A share of the same meter for a helper, which [`Self::take_over`] makes part of this one again.
    pub(crate) fn another(&self) -> Self {
        Self { meter: self.meter.clone(), ..Self::default() }
    }

    pub(crate) fn take_over(&mut self, share: Self) {
        self.original += share.original;
        self.compressed += share.compressed;
    }

    /// Replaces the share, which may have been too high an estimate.
    pub(crate) fn set(&mut self, original: u64, compressed: u64) {
        if let Some(Meter(counts)) = &self.meter {
            counts.original.fetch_add(original.wrapping_sub(self.original), Relaxed);
            counts.compressed.fetch_add(compressed.wrapping_sub(self.compressed), Relaxed);
        }
        (self.original, self.compressed) = (original, compressed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::buffer::Buffer;
    use crate::base::limits::MIN_BLOCK_SIZE;
    use crate::chain::Stage;
    use crate::chain::kind::{ArithModel, Kind};
    use crate::codec::Scratch;
    use crate::format::Format;
    use crate::format::options::Options;
    use crate::stream::decoder::Decoder;
    use crate::stream::encoder::Encoder;
    use crate::testing::prose;

    #[test]
    fn context_mixing_counts_as_it_goes() {
        let (input, meter, mut coded) = (prose(9000), Meter::new(), Buffer::new());
        let mut scratch = Scratch { meter_share: meter.share(), ..Scratch::new() };
        Stage::of(Kind::Arith(ArithModel::Mix)).codec().encode(&input, &mut coded, &mut scratch);
        assert_eq!(meter.original_bytes(), 9000);
        assert!(meter.compressed_bytes().abs_diff(coded.len() as u64) < 16);
    }

    #[test]
    fn each_byte_is_counted_once_in_the_end() {
        let input = prose(200_000);
        for format in [Format::Wr, Format::Z, Format::Bz2, Format::Gz, Format::Zst] {
            let options = Options::new("-8".parse().unwrap()).block_size(MIN_BLOCK_SIZE);
            let (written, read) = (Meter::new(), Meter::new());
            let encoder = Encoder::new(Vec::new(), &options.format(format).verify(true)).unwrap();
            let mut encoder = encoder.meter(&written);
            encoder.read_from(&input[..]).unwrap();
            let (stream, _) = encoder.finish().unwrap();
            Decoder::new(&stream[..]).meter(&read).finish().unwrap();
            for meter in [written, read] {
                assert_eq!(meter.original_bytes(), input.len() as u64, "{format:?}");
                assert!(meter.compressed_bytes().abs_diff(stream.len() as u64) < 128, "{format:?}");
            }
        }
    }
}
