//! What the strategies for a piece's stretches add up to.

use super::backend::MIN_ALONE;
use super::trial::{Assignment, STATIC_CODER, Strategy};
use crate::base::fraction::Fraction;
use crate::chain::Stage;
use crate::chain::kind::Kind;
use crate::filter::{Delta, Floats, MachineCode, floats};
use crate::parts::survey::Machine;

/// This share of a piece that is spared the sort may be something else, which then gets a weak coder.
const BESIDE_UNSORTED: Fraction = Fraction(1, 16);

/// The filters that the `assignments` call for. They keep positions.
pub(super) fn filters(assignments: &[Assignment]) -> impl Iterator<Item = Stage> + use<> {
    let (mut x86, mut arm64, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
    let mut reals = Vec::new();
    for Assignment { range, strategy } in assignments.iter().cloned() {
        match strategy {
            Strategy::Code(Machine::X86) => x86.push(range),
            Strategy::Code(Machine::Arm64) => arm64.push(range),
            Strategy::Numbers(layout) | Strategy::Signal(layout, _) => {
                numbers.push((range, layout))
            }
            Strategy::Floats(size) => reals.push(floats::Region { range, size }),
            Strategy::Text | Strategy::Incompressible => {}
        }
    }
    let code = |kind, machine, regions: Vec<_>| {
        (!regions.is_empty())
            .then(|| Stage::with_encoder(kind, MachineCode { machine, regions: Some(regions) }))
    };
    let delta = (!numbers.is_empty())
        .then(|| Stage::with_encoder(Kind::Delta, Delta { regions: Some(numbers) }));
    let floats = (!reals.is_empty())
        .then(|| Stage::with_encoder(Kind::Floats, Floats { regions: Some(reals) }));
    [code(Kind::X86, Machine::X86, x86), code(Kind::Arm64, Machine::Arm64, arm64), delta, floats]
        .into_iter()
        .flatten()
}

pub(super) fn direct_coder(assignments: &[Assignment], len: usize) -> Option<Kind> {
    let is_nearly_all = |it: &&Assignment| it.range.len() >= len - BESIDE_UNSORTED.of(len);
    match assignments.iter().find(is_nearly_all)?.strategy {
        Strategy::Incompressible | Strategy::Floats(_) => Some(STATIC_CODER),
        Strategy::Signal(_, coder) => Some(coder),
        _ => None,
    }
}

pub(super) fn text_len(assignments: &[Assignment]) -> usize {
    let is_text = |it: &&Assignment| matches!(it.strategy, Strategy::Text);
    assignments.iter().filter(is_text).map(|text| text.range.len()).sum()
}

pub(super) fn code_len(assignments: &[Assignment]) -> usize {
    let is_code = |it: &&Assignment| matches!(it.strategy, Strategy::Code(_));
    assignments.iter().filter(is_code).map(|code| code.range.len()).sum()
}

/// Whether machine code is enough of `len` bytes to matter more than their text. It takes about twice
/// as much once it is coded.
pub(super) fn has_much_code(assignments: &[Assignment], len: usize) -> bool {
    const MUCH: Fraction = Fraction(1, 16);
    code_len(assignments) > MUCH.of(len)
}

/// How many bytes go through `delta`, if they are in several regions that are all short.
pub(super) fn short_deltas_len(assignments: &[Assignment]) -> Option<usize> {
    let is_delta =
        |it: &&Assignment| matches!(it.strategy, Strategy::Numbers(_) | Strategy::Signal(..));
    let lens: Vec<usize> = assignments.iter().filter(is_delta).map(|it| it.range.len()).collect();
    (lens.len() > 1 && lens.iter().all(|&len| len < MIN_ALONE)).then(|| lens.iter().sum())
}
