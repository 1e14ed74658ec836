//! Makes the original bytes of a stream from its command lists and literals, a section at a time.
//!
//! Literals arrive a block at a time, and a section may need those of several blocks. So this is a state
//! machine: it reads a section's commands, places literals as they come, and then makes the copies.
//!
//! In recovery, some literals or sources may be lost. A section then has holes, and its checksum is of no
//! use. What lies between the holes is given all the same, as it was made of checked bytes by checked
//! commands. That holds only while the history is known to be the encoder's.
//!
//! A range is made in the same way. The records that it does not [depend on](super::dependencies) are
//! never decoded, and so are like lost ones.

use std::sync::Arc;

use super::assembly::{Assembly, Failure};
use super::base::Base;
use super::commands::CommandReader;
use super::history::History;
use super::holes::Holes;
use super::ranges::Ranges;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, Result, require};

/// What a replay is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    BetweenSections,
    /// The section waits for literals.
    Placing,
    /// Nothing of the section is needed, and this many of its literals are still to be passed.
    Passing(usize),
    /// The section has holes, and what lies between them is handed out from here on.
    Salvaging(usize),
}

/// The literals of a span, as they arrive.
#[derive(Default)]
struct Supply {
    /// How many have arrived or are known to be lost.
    announced: usize,
    /// How many are lost before those at hand.
    lost: usize,
    at_hand: Buffer,
    used: usize,
}

pub(crate) struct Replay {
    history: History,
    /// What has been lost, or cannot be made without a base.
    holes: Holes,
    recovers: bool,
    /// The positions in the stream that have to be made, unless all do.
    needed: Option<Arc<Ranges>>,
    /// Whether the history may be other than the encoder's, so that only a checksum will do.
    is_suspect: bool,
    commands: CommandReader,
    /// Where the span ends in the stream.
    span_end: u64,
    supply: Supply,
    assembly: Assembly,
    phase: Phase,
}

impl Replay {
    /// The least memory that one takes, beside a command list and literals. It counts a section
    /// that was handed out.
    pub(crate) const MEMORY: u64 =
        History::MEMORY + Assembly::MEMORY + super::MAX_SECTION as u64 + Holes::MEMORY;

    /// One that `recovers` goes on without what is lost.
    pub(crate) fn new(base: Option<Base>, window: u64, recovers: bool) -> Self {
        Self {
            history: History::new(base, window),
            holes: Holes::default(),
            recovers,
            needed: None,
            is_suspect: false,
            commands: CommandReader::default(),
            span_end: 0,
            supply: Supply::default(),
            assembly: Assembly::default(),
            phase: Phase::BetweenSections,
        }
    }

    /// For a stream that no longer says what its window and its base are.
    pub(crate) fn guessing(base: Option<Base>) -> Self {
        Self { is_suspect: base.is_some(), ..Self::new(base, super::MAX_WINDOW, true) }
    }

    /// For a patch whose base is not at hand, and has this length if that is known. It checks all
    /// commands, and gives the sections that need nothing of the base.
    pub(crate) fn without_base(base_len: Option<u64>, window: u64, recovers: bool) -> Self {
        const LONGER_THAN_ANY: u64 = 1 << 60;
        let history = History::without_base(base_len.unwrap_or(LONGER_THAN_ANY), window);
        let mut holes = Holes::default();
        holes.add(0..history.end());
        Self { history, holes, is_suspect: true, ..Self::new(None, window, recovers) }
    }

    /// The same replay, which makes little more than what is `needed`, and expects only the literals for that.
    pub(crate) fn limited_to(self, needed: Option<Arc<Ranges>>) -> Self {
        Self { needed, ..self }
    }

    fn may_lack_literals(&self) -> bool {
        self.recovers || self.needed.is_some()
    }

    /// Notes that the history may be other than the encoder's from here on.
    pub(crate) fn suspect(&mut self) {
        self.is_suspect = true;
    }

    /// Lets it take `bytes` beyond [`Self::MEMORY`].
    pub(crate) fn allow(&mut self, bytes: u64) -> Result<()> {
        self.history.stream.allow(bytes)
    }

    /// How many bytes of the stream have been made, or are known to be lost.
    pub(crate) fn len(&self) -> u64 {
        self.history.stream.len()
    }

    /// Whether all of the last span has been handed out.
    pub(crate) fn is_idle(&self) -> bool {
        self.phase == Phase::BetweenSections && self.history.stream.len() >= self.span_end
    }

    /// Whether literals that say their span ends at `offset` are for this one.
    pub(crate) fn awaits(&self, offset: u64) -> bool {
        !self.is_idle() && offset == self.span_end
    }

    /// Takes all before `offset` for lost that has not been made.
    fn lose_up_to(&mut self, offset: u64) {
        let start = self.history.end();
        self.history.stream.skip(offset.saturating_sub(self.history.stream.len()));
        self.holes.add(start..self.history.end());
    }

    /// Takes a block that stands for itself, at `offset` in the stream. It must be idle.
    pub(crate) fn add_block(&mut self, offset: u64, bytes: &[u8]) -> Result<()> {
        self.lose_up_to(offset);
        self.history.stream.append(bytes)
    }

    /// Starts on a span of `len` bytes at `offset` in the stream. It must be idle.
    pub(crate) fn add_commands(
        &mut self,
        offset: u64,
        len: u64,
        commands: Buffer,
    ) -> Result<(), Corrupt> {
        self.lose_up_to(offset);
        (self.commands, self.supply) = (CommandReader::new(commands)?, Supply::default());
        self.span_end = offset + len;
        Ok(())
    }

    /// Takes the span's `literals` from number `first` on. It must be waiting for them.
    pub(crate) fn add_literals(&mut self, first: usize, literals: Buffer) -> Result<(), Corrupt> {
        let lost = first.checked_sub(self.supply.announced);
        let lost = lost.filter(|&lost| lost == 0 || self.may_lack_literals());
        let lost =
            lost.ok_or(Corrupt("a block of literals is missing, repeated or out of order"))?;
        self.supply =
            Supply { announced: first + literals.len(), lost, at_hand: literals, used: 0 };
        Ok(())
    }

    /// Notes that no more literals will come for a span that waits for them.
    pub(crate) fn forgo_literals(&mut self) -> Result<(), Corrupt> {
        self.supply.lost = usize::MAX;
        require(self.may_lack_literals(), "a command list lacks literals")
    }

    /// Gives back the buffer of literals that have all been used.
    pub(crate) fn spent_literals(&mut self) -> Option<Buffer> {
        let Supply { at_hand, used, .. } = &mut self.supply;
        (*used > 0 && *used == at_hand.len()).then(|| {
            *used = 0;
            std::mem::take(at_hand)
        })
    }

    /// Puts the next bytes in `chunk`, and returns where they start in the stream. `None` says that
    /// it is idle, or waits for literals.
    pub(crate) fn next(&mut self, chunk: &mut Buffer) -> Result<Option<u64>, Failure> {
        while !self.is_idle() {
            match self.step(chunk) {
                Ok(None) if self.lacks_literals() && self.supply.is_empty() => break,
                Ok(None) => {}
                // The rest of a command list that makes no sense is of no use.
                Err(Failure::Corrupt(_)) if self.recovers => {
                    (self.phase, self.is_suspect) = (Phase::BetweenSections, true);
                    self.lose_up_to(self.span_end);
                }
                outcome => return outcome,
            }
        }
        Ok(None)
    }

    fn lacks_literals(&mut self) -> bool {
        matches!(self.phase, Phase::Passing(1..))
            || self.phase == Phase::Placing && self.assembly.lacks_literals()
    }

    fn step(&mut self, chunk: &mut Buffer) -> Result<Option<u64>, Failure> {
        let Self { history, assembly, commands, supply, .. } = self;
        match self.phase {
            Phase::BetweenSections => {
                assembly.start(commands, history.end(), self.span_end - history.stream.len())?;
                let section =
                    history.stream.len()..history.stream.len() + assembly.bytes.len() as u64;
                let is_needed = self.needed.as_ref().is_none_or(|needed| needed.meets(section));
                self.phase = if is_needed {
                    Phase::Placing
                } else {
                    Phase::Passing(assembly.pass(commands)?)
                };
            }
            Phase::Passing(0) => {
                self.lose_up_to(self.len() + self.assembly.bytes.len() as u64);
                self.phase = Phase::BetweenSections;
            }
            Phase::Passing(count) => self.phase = Phase::Passing(count - supply.pass(count)),
            Phase::Placing => {
                supply.lost -= assembly.place_lost(supply.lost);
                supply.used += assembly.place(&supply.at_hand[supply.used..]);
                if !assembly.lacks_literals() {
                    return self.complete(chunk);
                }
            }
            Phase::Salvaging(at) => return Ok(self.salvage(at, chunk)?),
        }
        Ok(None)
    }

    /// Finishes a section that has its literals, and hands it out if it is whole.
    fn complete(&mut self, chunk: &mut Buffer) -> Result<Option<u64>, Failure> {
        let Self { history, assembly, commands, supply, .. } = self;
        assembly.complete(commands, history, &self.holes, self.recovers)?;
        let (start, len) = (history.stream.len(), assembly.bytes.len());
        if start + len as u64 == self.span_end {
            commands.finish()?;
            require(supply.used == supply.at_hand.len(), "a span has literals left over")?;
        }
        if !assembly.is_whole() {
            if self.is_suspect {
                assembly.lose(0..len);
            } else if let Some(needed) = &self.needed {
                // Otherwise there would be no bound to the number of holes.
                assembly.keep_only(needed, start);
            }
            self.phase = Phase::Salvaging(0);
            return Ok(None);
        }
        history.stream.append(&assembly.bytes)?;
        std::mem::swap(chunk, &mut assembly.bytes);
        self.phase = Phase::BetweenSections;
        Ok(Some(start))
    }

    /// Goes past the run of the section that starts `at`, and hands it out unless it is lost.
    fn salvage(&mut self, at: usize, chunk: &mut Buffer) -> Result<Option<u64>> {
        let (start, (end, is_lost)) = (self.history.stream.len(), self.assembly.first_run(at));
        let is_last = end == self.assembly.bytes.len();
        self.phase = if is_last { Phase::BetweenSections } else { Phase::Salvaging(end) };
        if is_lost || self.holes.is_full() {
            self.lose_up_to(start + (end - at) as u64);
            return Ok(None);
        }
        chunk.clear();
        chunk.extend_from_slice(&self.assembly.bytes[at..end]);
        self.history.stream.append(chunk).map(|()| Some(start))
    }
}

impl Supply {
    /// Passes up to `count` of those that have arrived or are lost, and returns how many.
    fn pass(&mut self, count: usize) -> usize {
        let lost = self.lost.min(count);
        let unused = (self.at_hand.len() - self.used).min(count - lost);
        (self.lost, self.used) = (self.lost - lost, self.used + unused);
        lost + unused
    }

    fn is_empty(&self) -> bool {
        self.lost == 0 && self.used == self.at_hand.len()
    }
}
