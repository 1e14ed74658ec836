//! The bytes of a tar, from a decoder that may be passing over damage.

use std::collections::VecDeque;
use std::io::{BufRead, Read};

use crate::base::error::{Corrupt, Error};
use crate::format::damage::Damage;
use crate::stream::decoder::Decoder;

/// Why a tar cannot be read on.
#[derive(Debug)]
pub(in crate::archive) enum Fault {
    /// The next bytes are lost. Those after them are where they should be.
    Lost,
    /// An unknown number of bytes is missing here.
    Cut,
    /// It has ended, and not between two members.
    End,
    Invalid(Corrupt),
    /// No recovery gets past this.
    Fatal(Error),
}

impl From<Corrupt> for Fault {
    fn from(cause: Corrupt) -> Self {
        Self::Invalid(cause)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Fatal(error)
    }
}

impl Fault {
    pub fn cause(&self) -> String {
        match self {
            Self::Lost | Self::Cut => "some of its bytes are lost".into(),
            Self::End => "the tar ends in the middle of a member".into(),
            Self::Invalid(cause) => cause.to_string(),
            Self::Fatal(error) => error.to_string(),
        }
    }

    /// The error for a fault that is met `at` this byte of the tar.
    pub fn at(self, at: u64) -> Error {
        match self {
            Self::Fatal(error) => error,
            _ => Error::BadArchive { at, cause: self.cause() },
        }
    }
}

pub(super) struct Input<'a, R: Read> {
    decoder: &'a mut Decoder<R>,
    /// Where the decoder has found cuts that have not been reached, and how much of its damage that is from.
    cuts: VecDeque<u64>,
    damage_seen: usize,
}

impl<'a, R: Read> Input<'a, R> {
    pub(super) fn new(decoder: &'a mut Decoder<R>) -> Self {
        Self { decoder, cuts: VecDeque::new(), damage_seen: 0 }
    }

    pub(super) fn position(&self) -> u64 {
        self.decoder.position()
    }

    pub(super) fn recovers(&self) -> bool {
        self.decoder.recovers()
    }

    /// One to `max` of the next bytes. A cut is reported once, and a loss until it is passed.
    pub(super) fn fill(&mut self, max: u64) -> Result<&[u8], Fault> {
        let has_ended = self.decoder.next_bytes()?.is_empty();
        let (damage, position) = (self.decoder.damage(), self.decoder.position());
        let new = damage.get(self.damage_seen..).unwrap_or_default();
        self.cuts.extend(
            new.iter().filter_map(|it| if let Damage::Cut(at) = it { Some(at) } else { None }),
        );
        self.damage_seen = damage.len();
        let before_cut = self.cuts.front().map_or(u64::MAX, |cut| cut.saturating_sub(position));
        if before_cut == 0 {
            self.cuts.pop_front();
            return Err(Fault::Cut);
        } else if has_ended {
            return Err(Fault::End);
        } else if self.decoder.lost_until().is_some() {
            return Err(Fault::Lost);
        }
        let bytes = self.decoder.next_bytes()?;
        Ok(&bytes[..max.min(before_cut).min(bytes.len() as u64) as usize])
    }

    pub(super) fn consume(&mut self, len: usize) {
        self.decoder.consume(len);
    }

    pub(super) fn read_exact(&mut self, mut room: &mut [u8]) -> Result<(), Fault> {
        while !room.is_empty() {
            let bytes = self.fill(room.len() as u64)?;
            let len = bytes.len();
            room.split_off_mut(..len).expect("there are no more").copy_from_slice(bytes);
            self.consume(len);
        }
        Ok(())
    }

    /// Moves past the bytes that have just been found to be lost, but not past `end`.
    pub(super) fn pass_loss(&mut self, end: u64) {
        self.decoder
            .skip_to(self.decoder.lost_until().map_or(self.position(), |until| until.min(end)));
    }

    /// Moves on to `end`, whether or not there are that many bytes.
    pub(super) fn jump_to(&mut self, end: u64) {
        self.decoder.skip_to(end.max(self.position()));
    }

    /// Moves on to `end`, and fails unless it gets there. Only recovery needs all the bytes on the way.
    pub(super) fn skip_to(&mut self, end: u64) -> Result<(), Fault> {
        if !self.recovers() {
            self.jump_to(end.saturating_sub(1));
        }
        while self.position() < end {
            match self.fill(end - self.position()).map(<[u8]>::len) {
                Err(Fault::Lost) => self.pass_loss(end),
                len => self.consume(len?),
            }
        }
        Ok(())
    }
}
