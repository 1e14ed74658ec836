//! Codes the input of a parcel closed as well, where that may be smaller.
//!
//! Each chunk was judged on a sample, or by rule of thumb. Only the coded parcel shows what opening
//! has really gained.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::base::buffer::Buffer;
use crate::base::fraction::Fraction;
use crate::chain::Workspace;
use crate::chain::kind::{Kind, Lz77Effort, LzMixEffort};
use crate::filter::repeats::Repeats;
use crate::format::writing::{Cut, total_size};

/// What the first parcel adds to a stream beside its own records: a feature record, and a longer end mark.
const UPGRADE_LEN: usize = 48;

/// Closed input is taken to lose no more than its long repeats, this share of it, and so many times
/// what a quick coder takes off. Zipped files lose far less, so few are coded twice.
const HIDDEN_SAVING: Fraction = Fraction(1, 8);
const TIMES_QUICK_SAVING: usize = 2;
/// The streams of long runs hold few codes, which only a context model notices. It is given this much.
const SAMPLE_LEN: usize = 16 << 10;

/// Says, once a job has run, whether it has left its input closed.
#[derive(Clone, Default)]
pub(super) struct Choice(Arc<AtomicBool>);

impl Choice {
    pub(super) fn is_closed(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// The cut of some original bytes. It has the blocks of `open`, whose job is given the `parcel` in
/// their place, unless `closed` makes smaller ones.
pub(super) fn smaller(open: Cut, mut parcel: Buffer, closed: Cut, choice: Choice) -> Cut {
    let (chosen, [mut as_open, mut as_closed]) = (choice.clone(), [open.verifier, closed.verifier]);
    Cut {
        len: closed.len,
        job: Box::new(move |original, workspace| {
            let opened = (open.job)(&mut parcel, workspace);
            let size = total_size(&opened) + UPGRADE_LEN;
            if least_size(original, workspace) < size {
                let blocks = (closed.job)(original, workspace);
                if total_size(&blocks) <= size {
                    choice.0.store(true, Relaxed);
                    return blocks;
                }
            }
            *original = parcel;
            opened
        }),
        verifier: Box::new(move |block, data, workspace, show| {
            let verifier = if chosen.is_closed() { &mut as_closed } else { &mut as_open };
            verifier(block, data, workspace, show)
        }),
    }
}

/// Less than any level is likely to make of `bytes`.
fn least_size(bytes: &[u8], Workspace { scratch, spares }: &mut Workspace) -> usize {
    let mut coded = spares.take();
    let mut saving_by = |kind: Kind, part: &[u8]| {
        coded.clear();
        kind.codec().encode(part, &mut coded, scratch);
        Fraction(part.len().saturating_sub(coded.len()) as u64, part.len() as u64).of(bytes.len())
    };
    let sample = &bytes[bytes.len() / 2..];
    let quick_saving = saving_by(Kind::Lz77(Lz77Effort::Fast), bytes)
        .max(saving_by(Kind::LzMix(LzMixEffort::Fast), &sample[..SAMPLE_LEN.min(sample.len())]));
    let saving = TIMES_QUICK_SAVING * quick_saving
        + HIDDEN_SAVING.of(bytes.len())
        + Repeats::LONG.repeated_len(bytes, scratch);
    spares.give(coded);
    bytes.len().saturating_sub(saving)
}
