//! A picture that is to be opened, or what an input has of one: where its strips start, and where it goes on.

use std::cmp::min_by_key;
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::MIN_LEN;
use super::entry::Strip;
use super::model::ModelKind;
use super::strip::{Position, Rows, Source};
use crate::parts::jpeg::{Picture, Progress, scan_len};
use crate::simd::Cpu;

/// The most bytes of its headers, or of one row, that a picture may carry into the next input.
const MAX_CARRIED: usize = 1 << 20;

/// A picture of up to this length may end before the thorough model has learnt it, so the quick one is tried as well.
const MAX_SHORT: usize = 128 << 10;

/// A picture of one scan, which goes on in the next input.
pub(super) struct Paused {
    headers: Vec<u8>,
    /// The first row that is not whole, and the bytes that there are of it.
    row: usize,
    progress: Progress,
    tail: Vec<u8>,
}

impl Paused {
    /// Reads the rest of the row that was cut, from `start` on in the `input`. That row stays closed.
    pub(super) fn resume<'a>(
        &'a self,
        cpu: Cpu,
        input: &'a [u8],
        start: usize,
    ) -> Option<Candidate<'a>> {
        let (picture, end) = (Picture::parse(&self.headers), start + scan_len(&input[start..]));
        let joined = [&self.tail, &input[start..end.min(start + MAX_CARRIED)]].concat();
        let (sources, starts) = ([Source::new(&joined)], [self.progress.into()]);
        let mut rows = Rows::new(cpu, &picture, &sources, &starts);
        rows.read(self.row)?;
        let Position { at, progress, .. } = rows.positions()[0];
        let data = start + at.checked_sub(self.tail.len())?..end;
        Some(Candidate {
            carried_headers: Some(&self.headers),
            rows: self.row + 1..picture.frame.height,
            starts: Mutex::new(vec![vec![progress.into()]]),
            ..Candidate::new(
                input,
                data.start,
                Picture { is_cut: end == input.len(), ..picture },
                vec![data],
            )
        })
    }
}

pub(super) struct Candidate<'a> {
    /// Where it starts in the input. If that is within its scan, it has brought its headers.
    pub start: usize,
    pub carried_headers: Option<&'a [u8]>,
    pub picture: Picture<'a>,
    /// Where the data of each scan is in the input.
    pub data: Vec<Range<usize>>,
    pub sources: Vec<Source<'a>>,
    pub rows: Range<usize>,
    /// Where each strip starts in each scan, as far as that is known.
    starts: Mutex<Vec<Vec<Position>>>,
}

impl<'a> Candidate<'a> {
    fn new(input: &'a [u8], start: usize, picture: Picture<'a>, data: Vec<Range<usize>>) -> Self {
        Self {
            start,
            carried_headers: None,
            sources: data.iter().map(|range| Source::new(&input[range.clone()])).collect(),
            rows: 0..picture.frame.height,
            starts: Mutex::new(vec![vec![Position::default(); data.len()]]),
            picture,
            data,
        }
    }

    /// The `picture` that has this `start`. If it is progressive and cut, it has the scans that are whole, provided that it `goes_on`.
    pub(super) fn of(
        input: &'a [u8],
        start: usize,
        mut picture: Picture<'a>,
        goes_on: bool,
    ) -> Option<Self> {
        if picture.is_cut && picture.frame.is_progressive {
            let whole = picture.data.iter().rfind(|it| goes_on && start + it.end < input.len())?;
            picture = Picture { is_cut: false, ..Picture::parse(&input[start..start + whole.end]) };
        }
        let data = picture.data.iter().map(|it| start + it.start..start + it.end).collect();
        picture.has_all_components().then(|| Self::new(input, start, picture, data))
    }

    /// How many bytes its scans have.
    pub(super) fn len(&self) -> usize {
        self.data.iter().map(Range::len).sum()
    }

    pub(super) fn is_worth_opening(&self) -> bool {
        self.len() >= MIN_LEN && !self.rows.is_empty()
    }

    /// If it is cut within a row, leaves that and the later ones to the next input.
    pub(super) fn pause(&mut self, cpu: Cpu, input: &[u8]) -> Option<Paused> {
        let [data] = &self.data[..] else { return None };
        let headers = self.carried_headers.unwrap_or(&input[self.start..data.start]);
        (self.picture.is_cut && headers.len() <= MAX_CARRIED).then_some(())?;
        let starts = self.start_of(cpu, &[], 0)?;
        let mut rows = Rows::new(cpu, &self.picture, &self.sources, &starts);
        let row = self
            .rows
            .clone()
            .find(|&number| rows.read(number).is_none())
            .filter(|_| rows.has_run_out())?;
        let Position { at, progress, .. } = self.skim(cpu, &starts, self.rows.start..row)?[0];
        let tail = Some(&self.sources[0].bytes[at..]).filter(|it| it.len() <= MAX_CARRIED)?;
        self.rows.end = row;
        Some(Paused { headers: headers.to_vec(), row, progress, tail: tail.to_vec() })
    }

    /// The rows of each strip, where those should have about `strip_len` bytes. An even number suits two cores.
    pub(super) fn strips(&self, strip_len: usize) -> Vec<Range<usize>> {
        let count = if self.len() > strip_len {
            self.len().div_ceil(strip_len).next_multiple_of(2)
        } else {
            1
        };
        let step = self.rows.len().div_ceil(count);
        self.rows
            .clone()
            .step_by(step)
            .map(|first| first..self.rows.end.min(first + step))
            .collect()
    }

    /// Encodes the one of the `strips` that has this `number`, unless the picture is damaged or does not come back.
    pub(super) fn encode(
        &self,
        cpu: Cpu,
        model: ModelKind,
        strips: &[Range<usize>],
        number: usize,
    ) -> Option<(Strip, Vec<u8>)> {
        let start = self.start_of(cpu, strips, number)?;
        let mut rows = Rows::new(cpu, &self.picture, &self.sources, &start);
        let mut coded = rows.encode(model, strips[number].clone())?;
        if model > ModelKind::Quick && self.len() <= MAX_SHORT {
            let mut again = Rows::new(cpu, &self.picture, &self.sources, &start);
            coded = min_by_key(
                again.encode(ModelKind::Quick, strips[number].clone())?,
                coded,
                |(_, codes)| codes.len(),
            );
        }
        let mut starts = self.starts.lock().unwrap_or_else(PoisonError::into_inner);
        if starts.len() == number + 1 {
            starts.push(rows.positions());
        }
        Some(coded)
    }

    /// Only reading a strip shows where the next starts. So a thread that cannot wait for another to have encoded the strip
    /// before its own reads through that. A single thread never has to.
    fn start_of(&self, cpu: Cpu, strips: &[Range<usize>], number: usize) -> Option<Vec<Position>> {
        let mut starts = self.starts.lock().unwrap_or_else(PoisonError::into_inner);
        while starts.len() <= number {
            let last = starts.len().checked_sub(1)?;
            match self.skim(cpu, &starts[last], strips[last].clone()) {
                Some(next) => starts.push(next),
                None => starts.clear(),
            }
        }
        Some(starts[number].clone())
    }

    /// Where some `rows` end, given their `starts`.
    fn skim(&self, cpu: Cpu, starts: &[Position], mut rows: Range<usize>) -> Option<Vec<Position>> {
        let mut reader = Rows::new(cpu, &self.picture, &self.sources, starts);
        rows.try_for_each(|number| reader.read(number)).map(|()| reader.positions())
    }
}
