//! Codes the input of a parcel closed as well, where that may be smaller.
//!
//! Each chunk was judged on a sample, or by rule of thumb. Only the coded parcel shows what opening
//! has really gained.

use crate::base::fraction::Fraction;
use crate::chain::Workspace;
use crate::chain::kind::{Kind, Lz77Effort, LzMixEffort};
use crate::filter::repeats::Repeats;
use crate::format::writing::Job;

/// What the first parcel adds to a stream beside its own records: a feature record, and a longer end mark.
const UPGRADE_LEN: usize = 48;

/// Closed input is taken to lose no more than its long repeats, this share of it, and this many times
/// what a quick coder takes off. Zipped files lose far less, so few are coded twice.
const HIDDEN_SAVING: Fraction = Fraction(1, 8);
const TIMES_QUICK_SAVING: usize = 2;
/// The streams of long runs hold few codes, which only a context model notices. It is given this much.
const SAMPLE_LEN: usize = 16 << 10;

/// A job with the input of `closed`. It gives the blocks of `open`, unless its own are smaller.
pub(super) fn smaller(open: Job, closed: Job) -> Job {
    let Job { input: mut parcel, code: code_open, memory, .. } = open;
    Job::new(closed.input, memory.max(closed.memory), move |original, workspace| {
        let opened = code_open(&mut parcel, workspace);
        let size = opened.size() + UPGRADE_LEN;
        if least_size(original, workspace) < size {
            let coded = (closed.code)(original, workspace);
            workspace.trace.note(0, format_args!("opened {size}, closed {}", coded.size()));
            if coded.size() <= size {
                return coded;
            }
        }
        *original = parcel;
        opened
    })
}

/// Less than any level is likely to make of `bytes`.
fn least_size(bytes: &[u8], Workspace { scratch, spares, .. }: &mut Workspace) -> usize {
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
