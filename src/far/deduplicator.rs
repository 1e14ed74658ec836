//! Takes far copies out of the input, and writes the command list that puts them back.

use super::assembly::{Assembly, Failure};
use super::base::Base;
use super::commands::CommandWriter;
use super::history::History;
use super::holes::Holes;
use super::search::{Effort, Finder, SizeEstimator};
use super::{FarCopy, MAX_SECTION};
use crate::base::buffer::Buffer;
use crate::base::error::{Error, Result, require};

/// Where copies may come from, and how they are sought.
#[derive(Clone)]
pub(crate) struct Settings {
    pub base: Option<Base>,
    pub window: u64,
    pub effort: Effort,
    /// Tells what copies have to beat.
    pub estimator: Option<SizeEstimator>,
    pub block_size: usize,
    /// Whether each section is replayed, and compared with the input.
    pub verifies: bool,
}

impl Settings {
    /// How long a command list may get.
    fn max_commands(&self) -> usize {
        (self.block_size / 4).max(64 << 10)
    }

    /// How many bytes copies may come from, in an input of `len`.
    fn reach(&self, len: u64) -> u64 {
        self.base.as_ref().map_or(0, Base::len) + len.min(self.window)
    }

    /// The least memory that a deduplicator takes for an input of up to `len` bytes.
    pub(crate) fn memory(&self, len: u64) -> u64 {
        // Verifying is always allowed for.
        self.effort.memory(self.reach(len))
            + History::MEMORY
            + Assembly::MEMORY
            + self.max_commands() as u64
    }

    /// The memory that each thread takes for a command list.
    pub(crate) fn commands_memory(&self) -> u64 {
        self.max_commands() as u64
    }
}

/// The original bytes that one block of literals is for.
pub(crate) struct Span {
    pub len: u64,
    /// None if it has no copies, so that the literals are the original.
    pub commands: Option<Buffer>,
}

pub(crate) struct Deduplicator {
    settings: Settings,
    history: History,
    finder: Finder,
    commands: CommandWriter,
    /// Those of the last section.
    copies: Vec<FarCopy>,
    assembly: Assembly,
}

impl Deduplicator {
    /// For an input of up to `len` bytes. Of the history, it keeps `spare_memory` more in memory.
    pub(crate) fn new(settings: Settings, len: u64, spare_memory: u64) -> Result<Self> {
        let mut history = History::new(settings.base.clone(), settings.window);
        history.stream.allow(spare_memory)?;
        Ok(Self {
            finder: Finder::new(
                settings.effort,
                settings.estimator.clone(),
                settings.reach(len),
                &mut history,
            )?,
            settings,
            history,
            commands: CommandWriter::default(),
            copies: Vec::new(),
            assembly: Assembly::default(),
        })
    }

    pub(crate) fn span_len(&self) -> u64 {
        self.commands.span_len()
    }

    /// Whether the span should end, as its command list has got long.
    pub(crate) fn is_full(&self) -> bool {
        self.commands.len() > self.settings.max_commands() / 2
    }

    /// Adds `input` to the span. Moves its literals to its front, and returns how many there are.
    pub(crate) fn deduplicate(&mut self, input: &mut [u8]) -> Result<usize> {
        let mut kept = 0;
        for start in (0..input.len()).step_by(MAX_SECTION) {
            let section = start..input.len().min(start + MAX_SECTION);
            self.add_section(&input[section.clone()])?;
            let (mut from, end) =
                (start, FarCopy { start: section.len(), end: section.len(), distance: 0 });
            for copy in self.copies.iter().chain([&end]) {
                if kept < from {
                    input.copy_within(from..start + copy.start, kept);
                }
                (kept, from) = (kept + (start + copy.start - from), start + copy.end);
            }
        }
        Ok(kept)
    }

    fn add_section(&mut self, section: &[u8]) -> Result<()> {
        let Self { history, commands, copies, .. } = self;
        history.stream.append(section)?;
        self.finder.find(section, commands.span_len(), history, copies)?;
        commands.add_section(section, copies, history)?;
        if commands.len() > self.settings.max_commands() {
            commands.remove_section();
            copies.clear();
            commands.add_section(section, copies, history)?;
        }
        if !self.settings.verifies {
            return Ok(());
        }
        self.verify(section).map_err(|failure| match failure {
            Failure::Corrupt(cause) => {
                Error::Unverified { at: self.history.stream.len() - section.len() as u64, cause }
            }
            Failure::Storage(error) => error,
        })
    }

    /// Replays the last section as a decoder would, and fails unless that gives `section`.
    fn verify(&mut self, section: &[u8]) -> Result<(), Failure> {
        let (mut commands, assembly) = (self.commands.last_section(), &mut self.assembly);
        assembly.start(
            &mut commands,
            self.history.end() - section.len() as u64,
            section.len() as u64,
        )?;
        let mut from = 0;
        for copy in &self.copies {
            assembly.place(&section[from..copy.start]);
            from = copy.end;
        }
        assembly.place(&section[from..]);
        assembly.complete(&mut commands, &mut self.history, &Holes::default(), false)?;
        commands.finish()?;
        Ok(require(
            !assembly.lacks_literals() && assembly.bytes[..] == *section,
            "its copies give other bytes",
        )?)
    }

    /// Ends the span, and starts another. If its copies hardly pay, they are given up, and its
    /// `literals` become all its bytes again.
    pub(crate) fn finish_span(&mut self, literals: &mut Buffer) -> Result<Span> {
        let (len, commands) = (self.commands.span_len(), self.commands.finish());
        let can_be_restored = len <= self.settings.window.min(self.settings.block_size as u64);
        if !self.finder.finish_span(literals) && can_be_restored {
            literals.clear();
            self.history.read(self.history.end() - len, literals.append(len as usize))?;
        }
        Ok(Span { len, commands: ((literals.len() as u64) < len).then_some(commands) })
    }

    /// Fails if the base has changed since it was hashed.
    pub(crate) fn finish(&self) -> Result<()> {
        self.history.base().map_or(Ok(()), Base::require_unchanged)
    }
}
