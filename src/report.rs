//! What a stream is made of, in numbers.

use crate::codec::histogram;
use crate::options::Format;

/// The sizes of a stream and of its parts. Tables and stages are known only when compressing.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The format of the compressed side.
    pub format: Format,
    /// The codec or level that was asked for. Where concatenated streams differ, `mixed`.
    pub method: String,
    /// The size of the original.
    pub original_bytes: u64,
    /// The size of the compressed side: framing, tables and payload.
    pub compressed_bytes: u64,
    /// Bytes of stream headers, block headers, end marks and the zeros that may pad the last.
    pub framing_bytes: u64,
    /// Bytes of code tables, start rows and lengths between stages.
    pub table_bytes: u64,
    /// How many streams there are, one after the other.
    pub streams: u64,
    /// How many blocks there are.
    pub blocks: u64,
    /// How many blocks would have grown, and are stored as they are.
    pub stored_blocks: u64,
    /// How many blocks were decoded again before they were written.
    pub verified_blocks: u64,
    /// How much larger the output would be if no block were stored.
    pub avoided_bytes: u64,
    /// The stages that ran, each with the total size of its output.
    pub stage_bytes: Vec<(String, u64)>,
    /// Where [trailing data](crate::Damage::Trailing) starts, if there is any. No size counts it.
    pub trailing_from: Option<u64>,
}

impl Report {
    /// Bytes that are neither framing nor tables.
    pub fn payload_bytes(&self) -> u64 {
        self.compressed_bytes.saturating_sub(self.framing_bytes + self.table_bytes)
    }

    /// Adds the sizes of a part.
    pub(crate) fn add(&mut self, part: &Self) {
        self.original_bytes += part.original_bytes;
        self.framing_bytes += part.framing_bytes;
        self.table_bytes += part.table_bytes;
        self.blocks += part.blocks;
        self.stored_blocks += part.stored_blocks;
        self.verified_blocks += part.verified_blocks;
        self.avoided_bytes += part.avoided_bytes;
        // A stage may occur twice in a chain, so each is sought after the one before.
        let mut next = 0;
        for (name, bytes) in &part.stage_bytes {
            match self.stage_bytes[next..].iter().position(|(known, _)| known == name) {
                Some(skipped) => next += skipped,
                None => self.stage_bytes.insert(next, (name.clone(), 0)),
            }
            self.stage_bytes[next].1 += bytes;
            next += 1;
        }
    }

    /// Notes that another stream starts.
    pub(crate) fn add_stream(&mut self, method: String) {
        self.method =
            if self.streams == 0 || self.method == method { method } else { "mixed".into() };
        self.streams += 1;
    }
}

/// Counts bytes, to tell their entropy.
#[derive(Clone, Debug)]
pub struct Entropy {
    /// How often each byte occurs; in order 1, after each byte.
    contexts: Vec<[u64; 256]>,
    previous: Option<u8>,
}

impl Entropy {
    /// Measures bytes by their own frequencies.
    pub fn order0() -> Self {
        Self { contexts: vec![[0; 256]], previous: None }
    }

    /// Measures bytes by their frequencies after the byte before.
    pub fn order1() -> Self {
        Self { contexts: vec![[0; 256]; 256], previous: None }
    }

    /// Counts `bytes`, which follow those counted so far.
    pub fn update(&mut self, bytes: &[u8]) {
        if let [totals] = &mut self.contexts[..] {
            for counts in bytes.chunks(1 << 30).map(histogram::count) {
                totals.iter_mut().zip(counts).for_each(|(total, count)| *total += u64::from(count));
            }
            return;
        }
        for &byte in bytes {
            if let Some(previous) = self.previous.replace(byte) {
                self.contexts[usize::from(previous)][usize::from(byte)] += 1;
            }
        }
    }

    /// The mean information in a byte; 0 if none was counted.
    pub fn bits_per_byte(&self) -> f64 {
        let (mut bits, mut bytes) = (0.0, 0);
        for counts in &self.contexts {
            let total: u64 = counts.iter().sum();
            for &count in counts.iter().filter(|&&count| count != 0) {
                bits += count as f64 * (total as f64 / count as f64).log2();
            }
            bytes += total;
        }
        bits / bytes.max(1) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::Entropy;

    fn measure(mut entropy: Entropy, text: &str) -> f64 {
        entropy.update(text.as_bytes());
        entropy.bits_per_byte()
    }

    #[test]
    fn textbook_entropies() {
        for (text, bits) in
            [("", 0.0), ("AAAA", 0.0), ("AABC", 1.5), ("ABCD", 2.0), ("AAAABBCD", 1.75)]
        {
            assert_eq!(measure(Entropy::order0(), text), bits);
        }
        assert_eq!(measure(Entropy::order1(), "ABABABAB"), 0.0);
        assert_eq!(measure(Entropy::order1(), "AABBA"), 1.0);
    }
}
