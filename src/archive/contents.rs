//! The bytes of a member as they come out of an archive, and what takes them.

use std::io::{self, Read};

use super::event::{Problem, Reporter};
use super::member::Entry;
use crate::base::error::{Corrupt, Error};

/// Why the work on a member has ended early.
#[derive(Debug)]
pub(super) enum Failure {
    /// The others can still be done.
    Member(Problem),
    Archive(Error),
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Member(problem)
    }
}

impl From<Corrupt> for Failure {
    fn from(cause: Corrupt) -> Self {
        Problem::Damaged(cause.to_string()).into()
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Archive(error)
    }
}

/// What lies between the bytes that it gives, and after them, is a hole.
pub(super) trait Contents {
    /// The next bytes, after their offset in the file. There are none once all have passed their checks.
    fn fill(&mut self) -> Result<(u64, &[u8]), Failure>;

    /// Moves past `len` of those.
    fn consume(&mut self, len: usize);
}

/// Those of a member that has none.
pub(super) struct NoContents;

impl Contents for NoContents {
    fn fill(&mut self) -> Result<(u64, &[u8]), Failure> {
        Ok((0, &[]))
    }

    fn consume(&mut self, _: usize) {}
}

/// Does something with each member that is wanted. It need not read the contents.
pub(super) type Visit<'a> =
    &'a mut dyn FnMut(&Entry, &mut dyn Contents, &mut Reporter) -> Result<(), Failure>;

/// Reads contents, with zeros for the holes.
pub(super) struct ContentsReader<'a> {
    contents: &'a mut dyn Contents,
    size: u64,
    position: u64,
    /// What has made a read fail, which an `io::Error` cannot say.
    pub failure: Option<Failure>,
}

impl<'a> ContentsReader<'a> {
    pub(super) fn new(contents: &'a mut dyn Contents, size: u64) -> Self {
        Self { contents, size, position: 0, failure: None }
    }
}

impl Read for ContentsReader<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        let damaged = || io::Error::new(io::ErrorKind::InvalidData, "the member cannot be read");
        if self.failure.is_some() {
            return Err(damaged());
        }
        let (offset, mut bytes) = self.contents.fill().map_err(|failure| {
            self.failure = Some(failure);
            damaged()
        })?;
        let hole = if bytes.is_empty() { self.size } else { offset }.saturating_sub(self.position);
        let len = if hole > 0 {
            io::repeat(0).take(hole).read(room)?
        } else {
            bytes.read(room).inspect(|&len| self.contents.consume(len))?
        };
        self.position += len as u64;
        Ok(len)
    }
}
