//! Codes the steps of a parse.
//!
//! A literal is predicted by the copy after it, so those at the end of a stretch wait for the next
//! parse.

use std::collections::VecDeque;

use super::distances::{self, Distance};
use super::model::{Model, Position, Step};
use super::prices::{StepCosts, Tally};
use super::{Alignment, STREAMS, stretch_end};
use crate::parts::lz::{Match, Sequence};
use crate::parts::range::RangeEncoder;
use crate::simd::{Isa, Row};

pub(super) struct Writer<'a> {
    input: &'a [u8],
    model: Model<'a>,
    pub distances: distances::Model<'a>,
    pub tally: Tally,
    pub step_costs: Box<StepCosts>,
    /// For steps, and for distances.
    coders: [[RangeEncoder<'a>; 2]; 2],
    position: Position,
    stretch_end: usize,
    /// Of the stretches that are parsed, and of which nothing is coded yet.
    pub alignments: VecDeque<Alignment>,
}

impl<'a> Writer<'a> {
    pub(super) fn new(
        input: &'a [u8],
        rows: &'a mut [Row],
        rooms: [&'a mut [u8]; STREAMS],
    ) -> Self {
        let (of_distances, of_steps) = rows.split_at_mut(distances::ROWS);
        let [symbols, flags, first, second] = rooms.map(RangeEncoder::new);
        Self {
            input,
            model: Model::new(of_steps, input.len()),
            distances: distances::Model::new(of_distances),
            tally: bytemuck::Zeroable::zeroed(),
            step_costs: StepCosts::new(),
            coders: [[symbols, flags], [first, second]],
            position: Position::START,
            stretch_end: 0,
            alignments: VecDeque::new(),
        }
    }

    /// How many bytes have been made.
    pub(super) fn coded_len(&self) -> usize {
        self.coders.as_flattened().iter().map(RangeEncoder::position).sum()
    }

    /// Codes `sequences`. The literals of the first are counted from the last copy.
    #[inline(always)]
    pub(super) fn write(&mut self, isa: impl Isa, sequences: &[Sequence]) {
        for &Sequence { literals, len, distance } in sequences {
            let next = if len == 0 {
                Distance::NONE
            } else {
                self.tally.add(&self.distances.history, literals, Match { len, distance });
                self.distances.code(isa, &mut self.coders[1], distance)
            };
            let mut position = self.position;
            for &byte in &self.input[position.at..][..literals as usize] {
                self.step(isa, position, next, Step::Literal(byte));
                position = position.after_literal(byte);
            }
            if len > 0 {
                self.step(isa, position, next, Step::Copy { len });
                self.position =
                    Position::after_copy(self.input, position.at + len as usize, distance);
            }
        }
    }

    #[inline(always)]
    fn step(&mut self, isa: impl Isa, position: Position, next: Distance, step: Step) {
        if position.at >= self.stretch_end {
            self.start_stretch(position.at);
        }
        let Self { input, model, coders: [coders, _], .. } = self;
        let prediction = model.predict(isa, position.facts(input, next, model.alignment));
        let begun = model.begin(coders, prediction, &input[..position.at], next, step);
        self.step_costs.add(
            input,
            position,
            model.alignment,
            step,
            begun.chance(&prediction, step),
        );
        model.finish(coders, begun, step);
    }

    #[cold]
    fn start_stretch(&mut self, at: usize) {
        let alignment = self.alignments.pop_front().expect("it was parsed");
        self.model.start_stretch(alignment.code(&mut self.coders[0][1]), at);
        self.stretch_end = stretch_end(at, self.input.len());
    }

    /// The length of each stream, which exceeds its room if it did not fit.
    pub(super) fn finish(self) -> [usize; STREAMS] {
        let [[symbols, flags], [first, second]] = self.coders;
        [symbols, flags, first, second].map(RangeEncoder::finish_trimmed)
    }
}
