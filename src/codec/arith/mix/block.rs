//! Lets one model drive both directions.

/// A block as the model sees it: all there when encoding, and filled in when decoding.
pub(super) trait Block {
    /// Puts `byte` at `at`, and returns the block up to and including it.
    fn settle(&mut self, at: usize, byte: u8) -> &[u8];
    fn bytes(&self) -> &[u8];
}

impl Block for &[u8] {
    #[inline(always)]
    fn settle(&mut self, at: usize, _: u8) -> &[u8] {
        &self[..=at]
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        self
    }
}

impl Block for &mut [u8] {
    #[inline(always)]
    fn settle(&mut self, at: usize, byte: u8) -> &[u8] {
        self[at] = byte;
        &self[..=at]
    }

    #[inline(always)]
    fn bytes(&self) -> &[u8] {
        self
    }
}
