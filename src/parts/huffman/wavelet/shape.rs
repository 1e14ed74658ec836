//! The tree that a code's lengths stand for. All of this is part of the format.
//!
//! Bytes whose words are equally long are taken in **groups** of 16, 8, 4, 2 or 1, the largest that
//! fit first. A group is a leaf, as the rest of its words is just a number, which needs no merging.
//! The leaves then make a canonical code: shorter ones first, and equally long ones in byte order.

use super::MAX_LENGTH;
use crate::parts::huffman::code::ByteCode;

/// One shuffle looks up a byte of a group as large as this.
pub(super) const MAX_GROUP: usize = 16;

/// A leaf: some bytes whose words differ only in their last `bits`.
#[derive(Clone, Copy)]
pub(super) struct Group {
    /// In ascending order, and padded with zeros.
    pub bytes: [u8; MAX_GROUP],
    pub bits: u8,
    /// How many bytes the groups before it have. With its number, that makes a byte's **rank**.
    pub first_rank: u8,
    depth: u8,
}

/// The leaves below a node, from its 0 side to its 1 side.
#[derive(Clone, Copy)]
pub(super) struct Node<'a> {
    groups: &'a [Group],
    depth: u8,
}

pub(super) enum Branching<'a> {
    Leaf(&'a Group),
    Fork { zero: Node<'a>, one: Node<'a> },
}

/// The groups of a complete `code`, in the order of the tree.
pub(super) fn groups(code: &ByteCode) -> Vec<Group> {
    let (mut by_length, mut counts) = ([[0; 256]; 1 + MAX_LENGTH as usize], [0; 256]);
    for (byte, length) in (0..=u8::MAX).zip(code.lengths.map(usize::from)) {
        by_length[length][counts[length]] = byte;
        counts[length] += 1;
    }
    let mut groups = Vec::with_capacity(64);
    for length in 1..=MAX_LENGTH {
        let mut rest = &by_length[usize::from(length)][..counts[usize::from(length)]];
        while let Some(bits) = rest.len().min(MAX_GROUP).checked_ilog2() {
            let (members, mut bytes);
            ((members, rest), bytes) = (rest.split_at(1 << bits), [0; MAX_GROUP]);
            bytes[..members.len()].copy_from_slice(members);
            let bits = bits as u8;
            groups.push(Group { bytes, bits, first_rank: 0, depth: length - bits });
        }
    }
    groups.sort_unstable_by_key(|group| (group.depth, group.bytes[0]));
    let mut rank = 0u8;
    for group in &mut groups {
        (group.first_rank, rank) = (rank, rank.wrapping_add(1 << group.bits));
    }
    groups
}

impl<'a> Node<'a> {
    pub(super) fn root(groups: &'a [Group]) -> Self {
        Self { groups, depth: 0 }
    }

    pub(super) fn is_root(self) -> bool {
        self.depth == 0
    }

    pub(super) fn first_rank(self) -> u8 {
        self.groups[0].first_rank
    }

    #[inline(always)]
    pub(super) fn branching(self) -> Branching<'a> {
        if let [group] = self.groups {
            return Branching::Leaf(group);
        }
        let (depth, mut rest) = (self.depth + 1, self.groups);
        let mut space = 1u32 << (MAX_LENGTH - depth);
        while space > 0 {
            space -= 1 << (MAX_LENGTH - rest[0].depth);
            rest = &rest[1..];
        }
        let zero = Self { groups: &self.groups[..self.groups.len() - rest.len()], depth };
        Branching::Fork { zero, one: Self { groups: rest, depth } }
    }
}
