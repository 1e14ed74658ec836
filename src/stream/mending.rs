//! When a decoder turns to parity, and how it starts again.
//!
//! Parity is skipped for as long as the data is intact. At the first damage, the decoder lets its
//! reader go, and starts a new one on the mended input, with a range that begins where it had got
//! to. Recovery and a check of the parity would not fail at all damage, so they read the mended
//! input from the start.

use std::io::Read;

use super::mendable::Mendable;
use crate::base::error::{Error, Result};
use crate::format::damage::Damage;
use crate::format::detect::detect;
use crate::format::reading::ReadingOf;
use crate::format::report::Report;
use crate::format::{Format, Mender, announced_parity, ends_with_run, holds_run};

/// How far beyond some damage its parity is sought: past two groups, the longest block, and the runs
/// that stand before that one's.
const PARITY_REACH: u64 = 3 << 30;

impl<R: Read> ReadingOf<Mendable<R>> {
    pub(super) fn is_mending(&self) -> bool {
        self.source.input.mender.is_some()
    }

    /// Puts what mending has changed so far, if anything, first among the damage.
    pub(super) fn note_repair(&mut self) {
        if let Some(repair) = self.source.input.mender.as_ref().and_then(Mender::repair) {
            let is_noted = matches!(self.damage.first(), Some(Damage::Repaired(_)));
            self.damage.splice(..usize::from(is_noted), [Damage::Repaired(repair)]);
        }
    }

    /// Whether the input has parity, and is read in a way that would not fail at all its damage.
    pub(super) fn must_mend_first(&mut self) -> Result<bool> {
        let source = &mut self.source;
        let is_headless = match detect(source) {
            Ok(Format::Wr) => false,
            Err(error @ Error::Read(_)) if !source.input.is_stored() => return Err(error),
            Err(Error::Unrecognised | Error::Read(_)) => true,
            _ => return Ok(false),
        };
        if self.recovers {
            let is_pipe = !source.input.is_stored();
            let may_lack_parity = is_pipe && !is_headless && announced_parity(source)?.is_none();
            let start = source.at_hand().to_vec();
            source.input.start_spooling(&start);
            if !may_lack_parity {
                source.input.finish_spooling()?;
            }
            source.input.probe(|file| holds_run(file, u64::MAX))
        } else if is_headless {
            Ok(self.copies_plain_input && source.input.probe(ends_with_run)?)
        } else {
            Ok(self.checks_parity
                && announced_parity(source)?.is_some()
                && source.input.probe(|_| true)?)
        }
    }

    /// Whether recovery, having read a pipe so far without parity, must start again with it. A file
    /// would have been searched for that first. A pipe is read ahead only once there is a reason.
    pub(super) fn must_mend_after_all(&mut self) -> Result<bool> {
        let (has_parity, input) = (self.report.parity_bytes > 0, &mut self.source.input);
        let is_due = input.is_spooling() && (has_parity || !self.damage.is_empty());
        if is_due {
            input.finish_spooling()?;
        }
        if has_parity {
            input.check_spool()?;
        }
        Ok(is_due && input.probe(|file| holds_run(file, u64::MAX))?)
    }

    /// Passes if mending may get past an `error`. Otherwise fails with it, and with why not.
    pub(super) fn try_parity(&mut self, error: Error) -> Result<()> {
        let (end, input) = (self.source.position() + PARITY_REACH, &mut self.source.input);
        if input.mender.is_some() {
            return Err(error.beyond_repair());
        } else if !input.is_stored() {
            return Err(self.unrepaired(error));
        }
        let may_help = (error.may_be_mended() || matches!(error, Error::Read(_)))
            && self.report.format == Format::Wr
            && !self.recovers;
        match may_help && input.probe(|file| holds_run(file, end)).unwrap_or(false) {
            true => Ok(()),
            false if self.report.parity.is_some() => Err(error.beyond_repair()),
            false => Err(error),
        }
    }

    /// An `error` that no parity was tried on, marked if some might have helped.
    pub(super) fn unrepaired(&self, error: Error) -> Error {
        let might_help = self.report.parity.is_some() && error.may_be_mended();
        if might_help { Error::Unrepaired(Box::new(error)) } else { error }
    }

    /// Goes back to the start of the input, and forgets what has been read.
    pub(super) fn restart(&mut self) -> Result<()> {
        if self.source.input.mend_again(self.limits) {
            self.source.rewind();
        } else {
            self.source.seek_to(0)?;
        }
        (self.report, self.damage) = (Report::default(), Vec::new());
        (self.taken, self.retraced) = Default::default();
        Ok(())
    }

    /// Starts again on the mended input, for the original from `position` on.
    pub(super) fn start_mending(&mut self, position: u64) -> Result<()> {
        self.limits = self.source.input.mend(self.limits)?;
        self.source.rewind();
        (self.report, self.damage) = (Report::default(), Vec::new());
        (self.range.start, self.retraced) = (position, self.taken);
        Ok(())
    }
}
