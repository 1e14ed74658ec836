//! The entropy of an input, which is what codecs are measured against.

use crate::parts::histogram;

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
