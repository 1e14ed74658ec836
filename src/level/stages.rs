//! What the treatments of a piece's sections add up to.

use super::judge::MIN_ALONE;
use super::trial::{STATIC_CODER, Treated, Treatment};
use crate::base::fraction::Fraction;
use crate::chain::Stage;
use crate::chain::kind::Kind;
use crate::filter::{Delta, Floats, MachineCode, floats};
use crate::parts::survey::Machine;

/// So much of a piece that is spared the sort may be something else, which then gets a weak coder.
const BESIDE_UNSORTED: Fraction = Fraction(1, 16);

/// The filters that the `treatments` call for. They keep positions.
pub(super) fn filters(treatments: &[Treated]) -> impl Iterator<Item = Stage> + use<> {
    let (mut x86, mut arm64, mut numbers) = (Vec::new(), Vec::new(), Vec::new());
    let mut reals = Vec::new();
    for Treated { range, treatment } in treatments.iter().cloned() {
        match treatment {
            Treatment::Code(Machine::X86) => x86.push(range),
            Treatment::Code(Machine::Arm64) => arm64.push(range),
            Treatment::Numbers(layout) | Treatment::Signal(layout, _) => {
                numbers.push((range, layout))
            }
            Treatment::Floats(size) => reals.push(floats::Region { range, size }),
            Treatment::Text | Treatment::Incompressible => {}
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

pub(super) fn direct_coder(treatments: &[Treated], len: usize) -> Option<Kind> {
    let is_nearly_all = |it: &&Treated| it.range.len() >= len - BESIDE_UNSORTED.of(len);
    match treatments.iter().find(is_nearly_all)?.treatment {
        Treatment::Incompressible | Treatment::Floats(_) => Some(STATIC_CODER),
        Treatment::Signal(_, coder) => Some(coder),
        _ => None,
    }
}

pub(super) fn text_len(treatments: &[Treated]) -> usize {
    let is_text = |it: &&Treated| matches!(it.treatment, Treatment::Text);
    treatments.iter().filter(is_text).map(|text| text.range.len()).sum()
}

pub(super) fn code_len(treatments: &[Treated]) -> usize {
    let is_code = |it: &&Treated| matches!(it.treatment, Treatment::Code(_));
    treatments.iter().filter(is_code).map(|code| code.range.len()).sum()
}

/// Whether machine code is enough of `len` bytes to matter more than their text. It takes about twice
/// as much once it is coded.
pub(super) fn has_much_code(treatments: &[Treated], len: usize) -> bool {
    const MUCH: Fraction = Fraction(1, 16);
    code_len(treatments) > MUCH.of(len)
}

/// How many bytes go through `delta`, if they are in several regions that are all short.
pub(super) fn short_deltas_len(treatments: &[Treated]) -> Option<usize> {
    let is_delta =
        |it: &&Treated| matches!(it.treatment, Treatment::Numbers(_) | Treatment::Signal(..));
    let lens: Vec<usize> = treatments.iter().filter(is_delta).map(|it| it.range.len()).collect();
    (lens.len() > 1 && lens.iter().all(|&len| len < MIN_ALONE)).then(|| lens.iter().sum())
}
