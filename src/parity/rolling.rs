//! The CRC-32C of a window that slides by a byte at a time, to find shards that have moved.

use crc32c::crc32c;

/// A CRC is linear but for a constant. So a byte that enters or leaves changes it by what that byte
/// alone would, which is found by asking for the CRCs of a few strings.
pub(super) struct Rolling {
    len: usize,
    /// By the byte that enters, combined with the low byte of the CRC.
    entering: [u32; 256],
    /// By the byte that leaves.
    leaving: [u32; 256],
}

impl Rolling {
    /// For windows of `len` bytes.
    pub(super) fn new(len: usize) -> Self {
        let entering = std::array::from_fn(|byte| crc32c(&[byte as u8]));
        let mut bytes = vec![0; 1 + len];
        let of_zeros = crc32c(&bytes[1..]);
        let leaving = std::array::from_fn(|byte| {
            bytes[0] = byte as u8;
            crc32c(&bytes) ^ of_zeros
        });
        Self { len, entering, leaving }
    }

    /// The CRC of each whole window of `bytes`, in order.
    pub(super) fn crcs(&self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        let (first, rest) = bytes.split_at_checked(self.len).unzip();
        let mut steps = bytes.iter().zip(rest.unwrap_or_default());
        std::iter::successors(first.map(crc32c), move |&crc| {
            let (&old, &new) = steps.next()?;
            let longer = self.entering[usize::from(crc as u8 ^ new)] ^ crc >> 8;
            Some(longer ^ self.leaving[usize::from(old)])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_window_has_its_own_crc() {
        for (window, len) in [(64, 0), (64, 63), (64, 64), (64, 500), (4096, 5000)] {
            let bytes = crate::testing::noise(len);
            assert!(Rolling::new(window).crcs(&bytes).eq(bytes.windows(window).map(crc32c)));
        }
    }
}
