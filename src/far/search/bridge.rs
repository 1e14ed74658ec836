//! Carries a copy across changed bytes, where edits are cheaper than ending it.
//!
//! Costs are in units of what a literal byte takes once it is compressed.

use crate::bits::{bit_width, common_len, common_tail_len, zigzag};
use crate::far::commands::edit;

/// How far a copy is followed through changes without having gained anything.
pub(super) const MAX_BRIDGE: usize = 256;
/// How far the cost of edits may run ahead of what they save. More finds slightly longer copies,
/// and takes longer to give up on each that has ended.
const MAX_DEBT: usize = 24;
/// What an edit costs if its change was made lately.
const KNOWN_CHANGE: usize = 1;
/// What it costs otherwise, beside one for this many bits of the change.
const NEW_CHANGE: usize = 4;
const BITS_PER_UNIT: u32 = 2;

/// The latest changes, which are cheap to make again.
#[derive(Clone, Copy, Default)]
pub(super) struct CostModel([i32; 8]);

impl CostModel {
    /// What it costs to make the first bytes of `new` of those of `old`, which differ.
    #[inline]
    pub(super) fn charge(&mut self, old: &[u8], new: &[u8]) -> usize {
        self.charge_for(edit::between(old, new))
    }

    /// What it costs to make a `change`.
    #[inline]
    pub(super) fn charge_for(&mut self, change: i32) -> usize {
        if self.0.contains(&change) {
            return KNOWN_CHANGE;
        }
        self.0.rotate_right(1);
        self.0[0] = change;
        NEW_CHANGE + (bit_width(zigzag(change.into())) / BITS_PER_UNIT) as usize
    }

    /// Where the first run starts that `old` and `new` share, and that pays for the edits before it.
    pub(super) fn bridge(&mut self, old: &[u8], new: &[u8]) -> Option<usize> {
        let (mut cost_model, mut at, mut cost) = (*self, 0, 0);
        while at + edit::WIDTH < new.len() && cost <= at + MAX_DEBT {
            cost += cost_model.charge(&old[at..], &new[at..]);
            let start = at + edit::WIDTH;
            at = start + common_len(&old[start..], &new[start..]);
            if at > cost && at > start {
                *self = cost_model;
                return Some(start);
            }
        }
        None
    }

    /// The same from their ends: how many bytes it takes to reach the start of such a run.
    pub(super) fn bridge_back(mut self, old: &[u8], new: &[u8]) -> Option<usize> {
        let (mut at, mut cost) = (new.len(), 0);
        while at > 0 && cost <= new.len() - at + MAX_DEBT {
            if old[at - 1] != new[at - 1] {
                // An edit starts at the first byte that differs.
                let first = at.saturating_sub(edit::WIDTH);
                at = first + common_len(&old[first..], &new[first..]);
                cost += self.charge(&old[at..], &new[at..]);
            }
            let same = common_tail_len(&old[..at], &new[..at]);
            at -= same;
            if new.len() - at > cost && same > 0 {
                return Some(new.len() - at);
            }
        }
        None
    }
}
