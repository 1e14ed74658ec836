//! Run-length coding: a run of equal bytes or bits becomes its length.

pub(crate) mod bit_runs;
mod packets;
mod pairs;

pub(crate) use bit_runs::BitRuns;
pub(crate) use packets::Packets;
pub(crate) use pairs::Pairs;

const PAST_THE_END: &str = "a run goes past the end of the block";

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, round_trip};

    #[test]
    fn textbook_pairs() {
        assert_eq!(round_trip(&Pairs, &[b'a'; 15]), [15, b'a']);
        assert_eq!(round_trip(&Pairs, b"aaaaabbbbbbccccddddd"), b"\x05a\x06b\x04c\x05d");
        assert_eq!(round_trip(&Pairs, b"aabccdeefghijklmnooopqrstttttuuvwxyz").len(), 52);
    }

    #[test]
    #[expect(clippy::unusual_byte_groupings, reason = "grouped by code word")]
    fn textbook_bit_runs() {
        assert_eq!(round_trip(&BitRuns, &[0b0000_0111]), [0b0_00101_01, 0b1_0000000]);
    }

    #[test]
    fn packets_barely_grow_data_without_runs() {
        assert!(round_trip(&Packets, &noise(1 << 20)).len() <= (1 << 20) + 8);
    }
}
