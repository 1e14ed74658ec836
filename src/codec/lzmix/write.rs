//! Goes through the steps of a parse, to code them or only to learn from them.

use bytemuck::Zeroable;

use super::Alignment;
use super::copies::History;
use super::facts::{Facts, bytes_before};
use super::model::{Logits, Model};
use super::prices::Tally;
use crate::base::meter::MeterShare;
use crate::parts::lz::optimal::Parse;
use crate::parts::lz::{Match, Sequence};
use crate::parts::range::RangeEncoder;
use crate::simd::{Cpu, Isa, dispatch};

/// A stretch that has been parsed.
pub(super) struct Stretch {
    pub alignment: Alignment,
    pub parse: Parse<History>,
}

/// Where the next step starts, and all that its price depends on.
pub(super) struct Learner<'a> {
    input: &'a [u8],
    pub at: usize,
    pub history: History,
    literals: u32,
    pub logits: Logits<'a>,
    pub tally: Tally,
}

impl<'a> Learner<'a> {
    pub(super) fn new(input: &'a [u8], logits: Logits<'a>) -> Self {
        Self { input, at: 0, history: History::START, literals: 0, logits, tally: Tally::zeroed() }
    }

    /// Comes to the same prices as coding `stretch` would, in about a third of the time.
    pub(super) fn learn(&mut self, cpu: Cpu, stretch: &Stretch) {
        dispatch!(cpu, |isa| self.follow(isa, stretch, None));
    }

    #[inline(always)]
    fn follow(&mut self, isa: impl Isa, stretch: &Stretch, mut coder: Option<&mut RangeEncoder>) {
        let (input, Stretch { alignment, parse }) = (self.input, stretch);
        let Self { at, history, literals, logits, tally, .. } = self;
        let mut model = Model::new(logits, *alignment, *at);
        // Of a literal, or of `None` for the start of a copy. It gives the facts of that step.
        macro_rules! announce {
            ($byte:expr) => {{
                let before = bytes_before(input, *at);
                let facts = Facts::new(input, *at, before, history, *literals, *alignment);
                match &mut coder {
                    Some(coder) => _ = model.literal(isa, *coder, facts, $byte),
                    None => model.learn_literal(isa, facts, $byte),
                }
                facts
            }};
        }
        tally.fade();
        let rest = Sequence { literals: parse.literals, ..Sequence::default() };
        for &Sequence { literals: count, len, distance } in parse.sequences.iter().chain([&rest]) {
            for _ in 0..count {
                announce!(Some(input[*at]));
                (*at, *literals) = (*at + 1, *literals + 1);
            }
            if len == 0 {
                continue;
            }
            let copy = Match { len, distance };
            tally.add(history, *literals, copy);
            let facts = announce!(None);
            match &mut coder {
                Some(coder) => _ = model.copy(isa, *coder, facts, &input[..*at], history, copy),
                None => *history = history.after(history.source_of(distance), distance),
            }
            (*at, *literals) = (*at + len as usize, 0);
        }
    }
}

/// Codes the stretches, in order.
pub(super) struct Writer<'a> {
    pub learner: Learner<'a>,
    pub coder: RangeEncoder<'a>,
    pub meter_share: &'a mut MeterShare,
}

impl Writer<'_> {
    pub(super) fn write(&mut self, cpu: Cpu, stretch: &Stretch) {
        let Self { learner, coder, meter_share } = self;
        let (start, size) = (learner.at, coder.position());
        stretch.alignment.code(coder);
        dispatch!(cpu, |isa| learner.follow(isa, stretch, Some(coder)));
        meter_share.add((learner.at - start) as u64, (coder.position() - size) as u64);
    }
}
