//! Context mixing in a form that two threads can share.
//!
//! One model learns from the **primer**, the middle fifth of the block. Then it is copied, and each
//! twin codes one side, as if that followed the primer. What the sides have in common is mostly in
//! there, so little has to be learnt twice.
//!
//! The layout is the profile; the stream of the primer and the back, with its size as a `u32`
//! before it; and the stream of the front.

use std::ops::Range;

use super::block::Block;
use super::contexts::Profile;
use super::model::{Model, Sizes};
use super::{describe, profile, room_for};
use crate::base::buffer::Buffer;
use crate::base::error::Corrupt;
use crate::base::idle_threads::IdleThreads;
use crate::base::meter::MeterShare;
use crate::bits::{ByteReader, store};
use crate::codec::{Codec, Scratch};
use crate::parts::logits::Coder;
use crate::parts::range::{RangeDecoder, RangeEncoder};
use crate::simd::Cpu;

/// The codec, with `N` contexts.
pub(crate) struct Twins<const N: usize>;

const SIZE_FIELD: usize = size_of::<u32>();

/// Where the primer lies in a block of `len` bytes. This is part of the format.
fn primer(len: usize, profile: Profile) -> Range<usize> {
    // Both twins must find records in the same columns.
    let unit = 4 * usize::from(u8::from(profile).max(1));
    let [start, primer_len] = [len / 5 * 2, len / 5].map(|it| it / unit * unit);
    start..start + primer_len
}

/// Of each twin. The logits by guess make up for most of what the copying costs. This is part of
/// the format.
fn sizes<const N: usize>(len: usize) -> Sizes {
    // With eight contexts, this is what the memory of level 9 has room for.
    let most = if N == 4 { 1 << 20 } else { 13 << 17 };
    Sizes::new((len / (32 / N)).min(most), (len / 8).min(1 << 21)).with_logits_by_guess()
}

/// Two models, and a copy of the primer and the front.
fn memory<const N: usize>(len: usize) -> usize {
    2 * Model::<N>::memory(sizes::<N>(len)) + len / 5 * 3
}

/// A model that has yet to be copied, and all that it needs for that.
struct Primer<'a, const N: usize> {
    cpu: Cpu,
    idle_threads: &'a IdleThreads,
    meter_share: &'a mut MeterShare,
    len: usize,
    model: Model<'a, N>,
    room_for_twin: &'a mut [u8],
}

impl<'a, const N: usize> Primer<'a, N> {
    /// Also lends room for the second twin's view of the block: the primer, and then the front.
    fn new(len: usize, profile: Profile, scratch: &'a mut Scratch) -> (Self, &'a mut [u8]) {
        let Scratch { cpu, idle_threads, meter_share, memory, .. } = scratch;
        let (size, primer) = (Model::<N>::memory(sizes::<N>(len)), primer(len, profile));
        let (room, rest) = memory.lend(2 * size + primer.end).split_at_mut(size);
        let (room_for_twin, view) = rest.split_at_mut(size);
        // Fresh pages are slow to touch, and both twins would wait for them.
        let touch = || room_for_twin.fill(0);
        let (_, model) = idle_threads
            .for_len(len)
            .meanwhile(touch, || Model::new(sizes::<N>(len), profile, room));
        (
            Self { cpu: *cpu, idle_threads, meter_share, len: primer.len(), model, room_for_twin },
            view,
        )
    }

    fn code<C: Coder>(&mut self, coder: C, view: impl Block) -> C {
        self.model.code(self.cpu, coder, view, 0..self.len, self.meter_share)
    }

    /// Codes what follows the primer in each of the `views`.
    fn branch<C: Coder + Send>(self, coders: [C; 2], views: [impl Block + Send; 2]) -> Vec<C> {
        let twin = self.model.copy_to(self.room_for_twin);
        let mut shares = [self.meter_share.another(), self.meter_share.another()];
        let jobs = [self.model, twin].into_iter().zip(coders).zip(views).zip(&mut shares);
        let coders = self.idle_threads.map(jobs, |(((mut model, coder), view), share)| {
            let branch = self.len..view.bytes().len();
            model.code(self.cpu, coder, view, branch, share)
        });
        shares.into_iter().for_each(|share| self.meter_share.take_over(share));
        coders
    }
}

impl<const N: usize> Codec for Twins<N> {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let profile = profile(scratch.cpu, input);
        output.push(profile.into());
        let (front, rest) = input.split_at(primer(input.len(), profile).start);
        let mut rooms = [rest.len(), front.len()].map(room_for);
        loop {
            let (mut primer, view) = Primer::<N>::new(input.len(), profile, scratch);
            view[..primer.len].copy_from_slice(&rest[..primer.len]);
            view[primer.len..].copy_from_slice(front);
            let whole = output.spare(SIZE_FIELD + rooms[0] + rooms[1]);
            let (first, second) = whole[SIZE_FIELD..].split_at_mut(rooms[0]);
            let coders = [primer.code(RangeEncoder::new(first), rest), RangeEncoder::new(second)];
            let lens = Vec::from_iter(
                primer.branch(coders, [rest, view]).into_iter().map(RangeEncoder::finish),
            );
            if lens[0] <= rooms[0] && lens[1] <= rooms[1] {
                store(whole, 0, (lens[0] as u32).to_le_bytes());
                whole[SIZE_FIELD..].copy_within(rooms[0]..rooms[0] + lens[1], lens[0]);
                output.commit(SIZE_FIELD + lens[0] + lens[1]);
                return 1 + SIZE_FIELD;
            }
            rooms = [lens[0], lens[1]];
        }
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut fields = ByteReader::new(input);
        let (profile, size) = (fields.byte()?.into(), u32::from_le_bytes(fields.array()?));
        let [first, second] = [fields.take(size as usize)?, fields.rest()].map(RangeDecoder::new);
        let len = output.len();
        let (front, rest) = output.split_at_mut(primer(len, profile).start);
        let (mut primer, view) = Primer::<N>::new(len, profile, scratch);
        let first = primer.code(first, &mut *rest);
        if first.has_run_out() {
            return first.finish();
        }
        view[..primer.len].copy_from_slice(&rest[..primer.len]);
        primer
            .branch([first, second], [rest, view])
            .into_iter()
            .try_for_each(RangeDecoder::finish)?;
        front.copy_from_slice(&view[view.len() - front.len()..]);
        Ok(())
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        describe(N, input, memory::<N>(len))
    }

    fn encoding_memory(&self, len: usize) -> u64 {
        memory::<N>(len) as u64
    }

    fn decoding_memory(&self, len: usize) -> u64 {
        memory::<N>(len) as u64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noise, round_trip};

    #[test]
    fn both_twins_know_the_primer() {
        let primer = noise(4000);
        // One that did not would pay for it a second time.
        assert!(round_trip(&Twins::<4>, &primer.repeat(5)).len() < primer.len() / 2 * 3);
    }
}
