//! Keeps copies only where they beat the model that would otherwise code their bytes.
//!
//! A copy is not free. A row of a table may cost the model six bytes, and a copy of half of it four,
//! while the other half, which has most of the information, is left as a fragment that no model
//! understands. So each stretch of a section is either **copied**, with whatever fragments lie between
//! its copies, or **modelled**, and then loses all its copies. The stretches end between
//! [records](Boundaries).
//!
//! The cheapest such division is found as by Viterbi's algorithm. With two states, that needs only the
//! **lead** of one over the other. Once the lead would pay for a switch, the best paths into both
//! states come from the leader, so all that is undecided goes to it.

use std::ops::Range;

use super::bridge::CostModel;
use super::rates::{self, BIT, BYTE, Cost, Rates, SizeEstimator};
use crate::base::error::Result;
use crate::bits::bit_width;
use crate::content::Boundaries;
use crate::far::FarCopy;
use crate::far::commands::{Distances, edit};
use crate::far::history::History;

/// What a copy costs, beside the bits of its distance and half of those of its length and its gap.
const COPY: Cost = 8 * BIT;
/// What an edit costs, and what each unit of its [`CostModel`] adds.
const EDIT: Cost = 2 * BIT;
const EDIT_UNIT: Cost = 3 * BIT;
/// What a model loses where it is interrupted. Between two records, it loses half as much.
const SWITCH: Cost = 40 * BIT;
/// A fragment forgoes this percentage of what the model would have saved on its bytes.
const FRAGMENT_PERCENT: Cost = 40;

/// What copied bytes would cost the model, as a percentage of the rate of a sample. It learns from the
/// literals, so the first is for a span of nothing else, and the second for one that has none.
type Worth = [Cost; 2];
const NEW_TO_THE_MODEL: Worth = [55, 95];
/// The same where the source is among the literals, so that the model finds the copy by itself. With
/// anything but 0 first, a base that is of no use could start a run of such copies.
const KNOWN_TO_THE_MODEL: Worth = [0, 60];
/// A source counts as such up to this far from a modelled stretch. Otherwise one short copy from the
/// base would make all its repeats look new.
const NEAR_MODELLED: u64 = 4096;
/// A span counts as starting with this many literals.
const FIRST_LITERALS: Cost = 256 << 10;

/// Any change to a block can sway a level's choices by a percent or two. So the copies of a span must
/// save at least one part in this many.
const LEAST_SAVING: Cost = 48;

/// What has been decided in a span.
#[derive(Default)]
struct Decisions {
    /// Positions in the history, in order and apart.
    modelled: Vec<Range<u64>>,
    modelled_len: Cost,
    copied_len: Cost,
    /// What the copied stretches save.
    saving: Cost,
}

impl Decisions {
    fn add_modelled(&mut self, stretch: Range<u64>) {
        self.modelled_len += (stretch.end - stretch.start) as Cost;
        match self.modelled.last_mut() {
            _ if stretch.is_empty() => {}
            Some(last) if stretch.start - last.end <= NEAR_MODELLED => last.end = stretch.end,
            _ => self.modelled.push(stretch),
        }
    }

    fn is_near_modelled(&self, at: u64) -> bool {
        let next = self.modelled.partition_point(|it| it.end + NEAR_MODELLED <= at);
        self.modelled.get(next).is_some_and(|it| it.start <= at + NEAR_MODELLED)
    }

    /// What a copied byte saves, where a sample has this `rate`.
    fn saving(&self, rate: Cost, [least, most]: Worth) -> Cost {
        let literals = FIRST_LITERALS + self.modelled_len;
        let percent = (least * literals + most * self.copied_len) / (literals + self.copied_len);
        rate * percent / 100
    }
}

pub(super) struct Selector {
    estimator: SizeEstimator,
    decisions: Decisions,
}

impl Selector {
    pub(super) fn new(estimator: SizeEstimator) -> Self {
        Self { estimator, decisions: Decisions::default() }
    }

    pub(super) fn start_span(&mut self) {
        self.decisions = Decisions::default();
    }

    /// Whether the copies of the span are sure to pay, beside its `literals`.
    pub(super) fn is_worthwhile(&self, literals: &[u8]) -> bool {
        self.decisions.saving * LEAST_SAVING >= rates::total(literals, &self.estimator)
    }

    /// Passes a section of `len` bytes whose copies, of `copied_len`, are kept without being weighed.
    pub(super) fn accept(&mut self, len: usize, copied_len: usize) {
        self.decisions.modelled_len += (len - copied_len) as Cost;
        self.decisions.copied_len += copied_len as Cost;
        self.decisions.saving += copied_len as Cost * BYTE;
    }

    /// Cuts the `copies` of the `section` that the `history` ends with down to those that pay.
    pub(super) fn select(
        &mut self,
        section: &[u8],
        records: &Boundaries,
        history: &mut History,
        copies: &mut Vec<FarCopy>,
    ) -> Result<()> {
        let origin = history.end() - section.len() as u64;
        let mut path = Trellis {
            origin,
            records,
            rates: Rates::new(section, &self.estimator),
            decisions: &mut self.decisions,
            copied: Vec::new(),
            record: 0..0,
            undecided: 0..0,
            lead: 0,
            decided_lead: 0,
        };
        let (mut distances, mut cost_model) = (Distances::default(), CostModel::default());
        for &copy @ FarCopy { start, end, distance } in &*copies {
            let lengths =
                bit_width((start - path.undecided.end) as u64) + bit_width(copy.len() as u64);
            path.pass_literals(start);
            path.lead -=
                COPY + Cost::from(distances.bits(start as u64, distance) + lengths / 2) * BIT;
            distances.note(distance, end as u64);
            let source = origin + start as u64 - distance;
            let worth = path.worth_of(source);
            edit::for_each(&section[start..end], source, history, |covered, change| {
                path.pass_copied(start + covered.start, worth);
                path.lead -= EDIT + EDIT_UNIT * cost_model.charge_for(change) as Cost;
            })?;
            path.pass_copied(end, worth);
        }
        path.pass_literals(section.len());
        path.decide();
        *copies = within(copies, &path.copied);
        Ok(())
    }
}

/// The parts of `copies` that lie in `stretches`. Both are in order and apart.
fn within(copies: &[FarCopy], mut stretches: &[Range<usize>]) -> Vec<FarCopy> {
    let mut parts = Vec::new();
    for copy in copies {
        stretches = &stretches[stretches.partition_point(|it| it.end <= copy.start)..];
        parts.extend(stretches.iter().take_while(|it| it.start < copy.end).map(|it| FarCopy {
            start: copy.start.max(it.start),
            end: copy.end.min(it.end),
            distance: copy.distance,
        }));
    }
    parts
}

/// The way through one section, from front to back.
struct Trellis<'a> {
    /// Where the section starts in the history.
    origin: u64,
    records: &'a Boundaries<'a>,
    rates: Rates<'a>,
    decisions: &'a mut Decisions,
    copied: Vec<Range<usize>>,
    /// The latest that was entered.
    record: Range<usize>,
    /// It ends where the path has got to.
    undecided: Range<usize>,
    /// How much cheaper it is to have copied up to here than to have modelled, and what that was at the
    /// last decision.
    lead: Cost,
    decided_lead: Cost,
}

impl Trellis<'_> {
    fn worth_of(&self, source: u64) -> Worth {
        let is_undecided = source >= self.origin + self.undecided.start as u64;
        let is_known = self.decisions.is_near_modelled(source) || is_undecided && self.lead < 0;
        if is_known { KNOWN_TO_THE_MODEL } else { NEW_TO_THE_MODEL }
    }

    fn rate_up_to(&mut self, end: usize) -> Cost {
        let at = self.undecided.end;
        if at < end { self.rates.of(at, end - at) } else { 0 }
    }

    fn pass_literals(&mut self, end: usize) {
        let rate = self.rate_up_to(end);
        let as_fragment = rate + (BYTE - rate) * FRAGMENT_PERCENT / 100;
        self.pass(end, self.decisions.saving(rate, NEW_TO_THE_MODEL) - as_fragment);
    }

    fn pass_copied(&mut self, end: usize, worth: Worth) {
        let rate = self.rate_up_to(end);
        self.pass(end, self.decisions.saving(rate, worth));
    }

    /// Goes on to `end`, over bytes that each add `saving` to the lead.
    fn pass(&mut self, end: usize, saving: Cost) {
        while self.undecided.end < end {
            let at = self.undecided.end;
            if at >= self.record.end {
                self.record = self.records.around(at);
            }
            // Whole records that are all alike are passed at once.
            let stop = match self.record.end {
                record_end if at > self.record.start || record_end >= end => record_end.min(end),
                record_end => self.records.around(end).start.max(record_end),
            };
            self.lead += (stop - at) as Cost * saving;
            self.undecided.end = stop;
            let switch = if self.record.len() > 1 { SWITCH / 2 } else { SWITCH };
            if stop >= self.record.end && self.lead.abs() >= switch {
                self.decide();
                self.lead = self.lead.signum() * switch;
                self.decided_lead = self.lead;
            }
        }
    }

    /// Gives what is undecided to the state that leads.
    fn decide(&mut self) {
        let Range { start, end } = self.undecided;
        self.undecided.start = end;
        if self.lead <= 0 {
            return self
                .decisions
                .add_modelled(self.origin + start as u64..self.origin + end as u64);
        }
        self.decisions.copied_len += (end - start) as Cost;
        self.decisions.saving += self.lead - self.decided_lead.abs();
        match self.copied.last_mut() {
            Some(last) if last.end == start => last.end = end,
            _ => self.copied.push(start..end),
        }
    }
}
