//! Ways in which a file gets damaged.

use fastrand::Rng;

pub const SECTOR: usize = 4096;

#[derive(Clone, Copy, Debug)]
pub enum Harm {
    Overwrite,
    Zero,
    Insert,
    Drop,
    /// Inserts what comes before, as a transfer does that resumes too early.
    Repeat,
}

impl Harm {
    pub const ALL: [Self; 5] =
        [Self::Overwrite, Self::Zero, Self::Insert, Self::Drop, Self::Repeat];

    /// Does so to up to `len` bytes from byte `at` on.
    pub fn apply(self, bytes: &mut Vec<u8>, at: usize, len: usize) {
        let (at, end) = (at.min(bytes.len()), bytes.len().min(at + len));
        let mut noise = vec![0; len];
        Rng::with_seed(!at as u64).fill(&mut noise);
        match self {
            Self::Overwrite => {
                bytes[at..end].iter_mut().zip(noise).for_each(|(it, by)| *it ^= by | 1)
            }
            Self::Zero => bytes[at..end].fill(0),
            Self::Insert => drop(bytes.splice(at..at, noise)),
            Self::Drop => drop(bytes.drain(at..end)),
            Self::Repeat => drop(bytes.splice(at..at, bytes[at.saturating_sub(len)..at].to_vec())),
        }
    }

    /// The same to a copy.
    pub fn of(self, bytes: &[u8], at: usize, len: usize) -> Vec<u8> {
        let mut bytes = bytes.to_vec();
        self.apply(&mut bytes, at, len);
        bytes
    }
}
