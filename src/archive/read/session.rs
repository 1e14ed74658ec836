//! What is done with the members of an archive, whatever its format.

use crate::archive::contents::{Contents, Failure, Visit};
use crate::archive::event::{Problem, Reporter};
use crate::archive::member::Entry;
use crate::archive::selection::Selection;
use crate::base::error::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Only the members are wanted, without their contents and attributes.
    List,
    Read,
    /// All that can be checked is.
    Test,
}

pub(super) struct Session<'a, 'b> {
    pub purpose: Purpose,
    pub selection: Selection,
    pub reporter: &'a mut Reporter<'b>,
    pub visit: Visit<'a>,
}

impl Session<'_, '_> {
    /// Does the work on a member that is wanted, and reports how that went.
    pub(super) fn work_on(&mut self, entry: &Entry, contents: &mut dyn Contents) -> Result<()> {
        let outcome = self.visit(entry, contents);
        self.conclude(entry, outcome)
    }

    /// The first half of that.
    pub(super) fn visit(
        &mut self,
        entry: &Entry,
        contents: &mut dyn Contents,
    ) -> Result<(), Failure> {
        (self.visit)(entry, contents, self.reporter)
    }

    pub(super) fn conclude(&mut self, entry: &Entry, outcome: Result<(), Failure>) -> Result<()> {
        let outcome = match outcome {
            Ok(()) => Ok(()),
            Err(Failure::Member(problem)) => Err(problem),
            Err(Failure::Archive(error)) => return Err(error),
        };
        self.reporter.conclude(&entry.member, outcome);
        Ok(())
    }

    pub(super) fn report_unmatched(&mut self) {
        self.selection
            .unmatched()
            .for_each(|pattern| self.reporter.fail(pattern, Problem::NotFound));
    }
}
