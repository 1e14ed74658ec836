//! Takes far copies out of the input, and writes the script that puts them back.

use super::assembly::{Assembly, Failure};
use super::base::Base;
use super::past::Past;
use super::script::ScriptWriter;
use super::search::{Effort, Finder};
use super::{FarCopy, MAX_LEG};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result, require};

/// Where copies may come from, and how they are sought.
#[derive(Clone)]
pub(crate) struct Settings {
    pub base: Option<Base>,
    pub window: u64,
    pub effort: Effort,
    pub block_size: usize,
    /// Whether each leg is replayed, and compared with the input.
    pub verifies: bool,
}

impl Settings {
    /// How long a script may get.
    fn max_script(&self) -> usize {
        (self.block_size / 4).max(64 << 10)
    }

    /// How many bytes copies may come from, in an input of `len`.
    fn reach(&self, len: u64) -> u64 {
        self.base.as_ref().map_or(0, |base| base.id().len) + len.min(self.window)
    }

    /// The least memory that a sieve takes for an input of up to `len` bytes.
    pub(crate) fn memory(&self, len: u64) -> u64 {
        // Verifying is always allowed for.
        self.effort.memory(self.reach(len))
            + Past::MEMORY
            + Assembly::MEMORY
            + self.max_script() as u64
    }

    /// The memory that each thread takes for a script.
    pub(crate) fn script_memory(&self) -> u64 {
        self.max_script() as u64
    }
}

/// The original bytes that one block of literals is for.
pub(crate) struct Span {
    pub len: u64,
    /// None if it has no copies, so that the literals are the original.
    pub script: Option<Buffer>,
}

pub(crate) struct Sieve {
    settings: Settings,
    past: Past,
    finder: Finder,
    script: ScriptWriter,
    /// Whether the span has any copies.
    has_copies: bool,
    /// Those of the last leg.
    copies: Vec<FarCopy>,
    assembly: Assembly,
}

impl Sieve {
    /// For an input of up to `len` bytes. Of the past, it keeps `spare_memory` more in memory.
    pub(crate) fn new(settings: Settings, len: u64, spare_memory: u64) -> Result<Self> {
        let mut past = Past::new(settings.base.clone(), settings.window);
        past.history.allow(spare_memory)?;
        Ok(Self {
            finder: Finder::new(settings.effort, settings.reach(len), &mut past)?,
            settings,
            past,
            script: ScriptWriter::default(),
            has_copies: false,
            copies: Vec::new(),
            assembly: Assembly::default(),
        })
    }

    pub(crate) fn span_len(&self) -> u64 {
        self.script.span_len()
    }

    /// Whether the span should end, as its script has got long.
    pub(crate) fn is_full(&self) -> bool {
        self.script.len() > self.settings.max_script() / 2
    }

    /// Adds `input` to the span. Moves its literals to its front, and returns how many there are.
    pub(crate) fn sift(&mut self, input: &mut [u8]) -> Result<usize> {
        let mut kept = 0;
        for start in (0..input.len()).step_by(MAX_LEG) {
            let leg = start..input.len().min(start + MAX_LEG);
            self.add_leg(&input[leg.clone()])?;
            let (mut from, end) =
                (start, FarCopy { start: leg.len(), end: leg.len(), distance: 0 });
            for copy in self.copies.iter().chain([&end]) {
                if kept < from {
                    input.copy_within(from..start + copy.start, kept);
                }
                (kept, from) = (kept + (start + copy.start - from), start + copy.end);
            }
        }
        Ok(kept)
    }

    fn add_leg(&mut self, leg: &[u8]) -> Result<()> {
        let Self { past, script, copies, .. } = self;
        past.history.append(leg)?;
        self.finder.find(leg, script.span_len(), past, copies)?;
        script.add_leg(leg, copies, past)?;
        if script.len() > self.settings.max_script() {
            script.remove_leg();
            copies.clear();
            script.add_leg(leg, copies, past)?;
        }
        self.has_copies |= !copies.is_empty();
        if !self.settings.verifies {
            return Ok(());
        }
        self.verify(leg).map_err(|failure| match failure {
            Failure::Corrupt(cause) => {
                Error::Unverified { at: self.past.history.len() - leg.len() as u64, cause }
            }
            Failure::Storage(error) => error,
        })
    }

    /// Replays the last leg as a decoder would, and fails unless that gives `leg`.
    fn verify(&mut self, leg: &[u8]) -> Result<(), Failure> {
        let (mut script, assembly) = (self.script.last_leg(), &mut self.assembly);
        assembly.start(&mut script, self.past.end() - leg.len() as u64, leg.len() as u64)?;
        let mut from = 0;
        for copy in &self.copies {
            assembly.place(&leg[from..copy.start]);
            from = copy.end;
        }
        assembly.place(&leg[from..]);
        assembly.complete(&mut script, &mut self.past, None)?;
        script.finish()?;
        Ok(require(
            !assembly.lacks_literals() && assembly.bytes[..] == *leg,
            "its copies give other bytes",
        )?)
    }

    /// Ends the span, and starts another.
    pub(crate) fn finish_span(&mut self) -> Span {
        let (len, script) = (self.script.span_len(), self.script.finish());
        Span { len, script: std::mem::take(&mut self.has_copies).then_some(script) }
    }

    /// Fails if the base has changed since it was hashed.
    pub(crate) fn finish(&self) -> Result<()> {
        self.past.base().map_or(Ok(()), Base::require_unchanged)
    }
}
