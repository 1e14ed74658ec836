//! Carries out the chooser's treatments on a piece, and then codes it.

use std::ops::Range;

use super::chooser::{self, Piece, Treatment};
use crate::chain::kind::{ArithModel, Kind};
use crate::chain::{Encoded, Run, Stage, Workspace, max_before_sorting};
use crate::codec::Codec;
use crate::filter::repeats::Repeats;
use crate::filter::{Columns, Delta, MachineCode, Words};
use crate::parts::survey::Machine;

/// What follows the filters.
#[derive(Clone, Copy)]
pub(super) enum Finish {
    /// Block sorting, where that can pay, and a coder. Repeats from some length on go first.
    Sort { coder: Kind, min_repeat: Option<usize> },
    /// This context-mixing model.
    Mix(Kind),
}

/// A shorter text cannot pay for a dictionary.
const MIN_WORDY: usize = 32 << 10;

type Treatments = [(Range<usize>, Treatment)];

/// Also returns how many bytes were spent on pointing at short repeats.
pub(super) fn encode(
    input: &[u8],
    piece: &Piece,
    finish: Finish,
    workspace: &mut Workspace,
) -> (Encoded, usize) {
    let mut run = Run::new(input, workspace);
    let mut treatments = &piece.treatments;
    let late_treatments;
    if piece.has_copies {
        shrink(&mut run, Kind::Repeats, Repeats::LONG, 0);
        late_treatments = run.inspect(chooser::treatments);
        treatments = &late_treatments;
    }
    let len = run.current().len();
    filter(&mut run, treatments, max_before_sorting(input.len()));
    let mut pointers = 0;
    match finish {
        Finish::Mix(model) => run.apply(&Stage::of(model)),
        Finish::Sort { coder, min_repeat } => {
            let tables = run.tables();
            if let Some(min_len) = min_repeat {
                shrink(&mut run, Kind::Repeats, Repeats { min_len, ..Repeats::SHORT }, 1);
            }
            pointers = run.tables() - tables;
            sort(&mut run, treatments, len, coder);
        }
    }
    (run.finish(), pointers)
}

/// Applies `codec`, the encoder of the stage `name`, if it saves `percent` of the block.
fn shrink(run: &mut Run, name: Kind, codec: impl Codec + 'static, percent: usize) {
    let len = run.current().len();
    run.apply_within(
        &Stage::with_encoder(name, codec),
        len.saturating_sub(len.div_ceil(100) * percent),
    );
}

/// Applies the filters that the treatments call for. All but the last keep positions as they are.
fn filter(run: &mut Run, treatments: &Treatments, limit: usize) {
    let len = run.current().len();
    let (mut x86, mut arm64, mut numbers, mut table) = (Vec::new(), Vec::new(), Vec::new(), None);
    for (range, treatment) in treatments.iter().cloned() {
        match treatment {
            Treatment::Code(Machine::X86) => x86.push(range),
            Treatment::Code(Machine::Arm64) => arm64.push(range),
            Treatment::Numbers(layout) | Treatment::Signal(layout, _) => {
                numbers.push((range, layout))
            }
            Treatment::Table(layout) if range.len() > len - len / 8 => table = Some(layout),
            _ => {}
        }
    }
    for (name, machine, regions) in
        [(Kind::X86, Machine::X86, x86), (Kind::Arm64, Machine::Arm64, arm64)]
    {
        if !regions.is_empty() {
            run.apply_within(
                &Stage::with_encoder(name, MachineCode { machine, regions: Some(regions) }),
                limit,
            );
        }
    }
    if !numbers.is_empty() {
        run.apply_within(
            &Stage::with_encoder(Kind::Delta, Delta { regions: Some(numbers) }),
            limit,
        );
    }
    if table.is_some() {
        run.apply_within(&Stage::with_encoder(Kind::Columns, Columns { layout: table }), limit);
    }
}

/// Sorts the block, unless it is better off without. The treatments were chosen for `len` bytes.
fn sort(run: &mut Run, treatments: &Treatments, len: usize, coder: Kind) {
    let mut text = 0;
    for (range, treatment) in treatments {
        let is_all = range.len() >= len - len / 16;
        match treatment {
            Treatment::Incompressible if is_all => {
                return run.apply(&Stage::of(Kind::Arith(ArithModel::Static)));
            }
            Treatment::Signal(_, coder) if is_all => return run.apply(&Stage::of(*coder)),
            Treatment::Text | Treatment::Table(_) => text += range.len(),
            _ => {}
        }
    }
    if text >= MIN_WORDY.max(len / 2) {
        shrink(run, Kind::Words, Words, 8);
    }
    run.apply(&Stage::of(Kind::Bwt));
    run.apply(&Stage::of(coder));
}
