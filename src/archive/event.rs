//! How the work on each member went.

use std::io;

use super::member::Member;
use crate::format::report::Report;

/// What an observer is told while an archive is made or read.
#[derive(Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// All files have been found. The archive will hold about this many bytes before it is compressed.
    Planned(u64),
    /// A member has been stored, extracted or checked.
    Done(&'a Member),
    /// Something that is not content has been left out of the member with this name, or changed.
    Warning(&'a [u8], Problem),
    /// What has this name is missing from the result, or is not whole in it. The name is empty if it
    /// is not known.
    Failure(&'a [u8], Problem),
}

/// What is wrong with one member.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Problem {
    /// The system refused what this names.
    #[error("cannot {0}: {1}")]
    System(&'static str, io::Error),
    /// The archive has some of its old bytes and some of its new ones, or zeros in their place.
    #[error("it changed while it was read, so its copy may be wrong")]
    Changed,
    /// Another of the paths that were given has the same name in the archive.
    #[error("another file has the same name in the archive")]
    SameName,
    /// It exceeds [`MAX_NAME_LEN`](super::MAX_NAME_LEN) or [`MAX_DEPTH`](super::MAX_DEPTH).
    #[error("its name is too long, or lies too deep")]
    NameTooLong,
    /// The format of the archive has no place for this, or wring cannot read it.
    #[error("{0} is not supported")]
    Unsupported(String),
    /// Its name starts at the root, and is counted from the destination instead. Only the first is reported.
    #[error("absolute names are extracted without their first slash")]
    Absolute,
    /// Its name, or that which it is a hard link to, goes upwards.
    #[error("not extracted, as .. could lead out of the folder")]
    Outside,
    /// One of the folders in its name is a symbolic link.
    #[error("its path leads through a symbolic link, which is not followed")]
    ThroughLink,
    /// Something else has its name, and may not be [replaced](super::Destination::replace).
    #[error("already exists")]
    Exists,
    /// It is a hard link to a member that has not been extracted.
    #[error("is a hard link to a file that was not extracted")]
    NoLinkTarget,
    /// This takes a [privileged](super::Destination::privileged) destination.
    #[error("{0} is not restored")]
    Privileged(&'static str),
    /// Zeros stand before it. They end another tar, or are all that is left of some members.
    #[error("follows an end mark; unless two tars were joined, members are missing before it")]
    AfterEndMark,
    /// No member matches this pattern.
    #[error("not found in the archive")]
    NotFound,
    /// The archive is damaged where it lies, in this way.
    #[error("damaged: {0}")]
    Damaged(String),
}

impl Problem {
    /// What makes a problem of the error that an `action` meets.
    pub(super) fn of(action: &'static str) -> impl Fn(io::Error) -> Self + Copy {
        move |error| Self::System(action, error)
    }
}

/// What has come of making or reading an archive.
#[derive(Clone, Debug, Default)]
#[must_use = "some members may have failed"]
#[non_exhaustive]
pub struct Summary {
    /// How many members are [done](Event::Done).
    pub members: u64,
    /// How many [failures](Event::Failure) there were. The result is whole only if there were none.
    pub failures: u64,
    /// The sizes of what was written or decoded, and any damage to that.
    pub report: Report,
}

/// Counts events, and passes them on.
pub(super) struct Reporter<'a> {
    observer: Box<dyn FnMut(Event) + 'a>,
    summary: Summary,
}

impl<'a> Reporter<'a> {
    pub(super) fn new(observer: impl FnMut(Event) + 'a) -> Self {
        Self { observer: Box::new(observer), summary: Summary::default() }
    }

    pub(super) fn tell(&mut self, event: Event) {
        self.summary.members += u64::from(matches!(event, Event::Done(_)));
        self.summary.failures += u64::from(matches!(event, Event::Failure(..)));
        (self.observer)(event);
    }

    pub(super) fn warn(&mut self, name: &[u8], problem: Problem) {
        self.tell(Event::Warning(name, problem));
    }

    pub(super) fn fail(&mut self, name: &[u8], problem: Problem) {
        self.tell(Event::Failure(name, problem));
    }

    /// Reports the `outcome` of the work on a `member`.
    pub(super) fn conclude(&mut self, member: &Member, outcome: Result<(), Problem>) {
        match outcome {
            Ok(()) => self.tell(Event::Done(member)),
            Err(problem) => self.fail(&member.name, problem),
        }
    }

    pub(super) fn finish(self, report: Report) -> Summary {
        let members = report.members.or(Some(self.summary.members));
        Summary { report: Report { members, ..report }, ..self.summary }
    }
}

impl Default for Reporter<'_> {
    fn default() -> Self {
        Self::new(|_| {})
    }
}
