//! The bytes of a stream in one piece, and where each of them lies in the input.

use std::borrow::Cow;
use std::ops::Range;

use crate::parts::headers::png::{DataChunks, Gap};

/// Bytes of a stream that lie together in the input.
#[derive(Clone, Copy)]
struct Run {
    in_track: usize,
    in_input: usize,
}

/// What may hold a stream, which can end sooner.
pub(super) struct Track<'a> {
    pub bytes: Cow<'a, [u8]>,
    /// One or more. The bytes before the first were in an earlier input.
    runs: Vec<Run>,
    /// Where it has got to at the end of the input, if it is in chunks and gets so far.
    pub chunks: Option<DataChunks>,
    pub is_png: bool,
}

impl<'a> Track<'a> {
    /// What was `carried` over, and then `input` from `start` on: all of it, or the data of `chunks`.
    pub(super) fn new(
        carried: &[u8],
        input: &'a [u8],
        start: usize,
        chunks: Option<DataChunks>,
    ) -> Self {
        let Some(chunks) = chunks else {
            let rest = &input[start..];
            let bytes =
                if carried.is_empty() { rest.into() } else { [carried, rest].concat().into() };
            let runs = vec![Run { in_track: carried.len(), in_input: start }];
            return Self { bytes, runs, chunks: None, is_png: false };
        };
        let mut track =
            Self { bytes: carried.to_vec().into(), runs: Vec::new(), chunks: None, is_png: true };
        track.chunks = track.join(input, start, chunks);
        track
    }

    fn join(&mut self, input: &[u8], mut at: usize, mut chunks: DataChunks) -> Option<DataChunks> {
        loop {
            let data = chunks.take_data(&input[at..]);
            self.runs.push(Run { in_track: self.bytes.len(), in_input: at });
            self.bytes.to_mut().extend(data);
            at += data.len();
            match chunks.take_gap(&input[at..]) {
                Gap::BeforeData(len) => at += len,
                Gap::Incomplete => return Some(chunks),
                Gap::BeforeOtherChunk => return None,
            }
        }
    }

    /// Whether the next input may have more of it.
    pub(super) fn reaches_end(&self) -> bool {
        !self.is_png || self.chunks.is_some()
    }

    /// How many of its bytes were in an earlier input.
    pub(super) fn carried_len(&self) -> usize {
        self.runs[0].in_track
    }

    /// How many runs start at or before `offset`.
    fn runs_up_to(&self, offset: usize) -> usize {
        self.runs.partition_point(|run| run.in_track <= offset)
    }

    /// Where the byte at `offset` is in the input. Those that were carried are at the start.
    pub(super) fn position(&self, offset: usize) -> usize {
        let run = self.runs[self.runs_up_to(offset).saturating_sub(1)];
        run.in_input + offset.saturating_sub(run.in_track)
    }

    /// The seams that follow any of the bytes in `range`: each offset, and its place in the input.
    pub(super) fn seams(&self, range: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs[self.runs_up_to(range.start) - 1..self.runs_up_to(range.end)].windows(2).map(
            |pair| {
                let (before, after) = (pair[0], pair[1]);
                (
                    after.in_track,
                    before.in_input + (after.in_track - before.in_track)..after.in_input,
                )
            },
        )
    }
}
