//! A damaged input, read at any place.

use std::io;
use std::ops::Range;

/// How much is read at a time.
const WINDOW: usize = 256 << 10;
/// Where that fails, it is read again in pieces of this size, which a disk fails by.
const SECTOR: u64 = 4096;
/// A search ends after this many unreadable bytes in a row, which no parity mends. An input that
/// cannot be read at all may claim any length.
const MAX_UNREADABLE: u64 = 32 << 20;

/// An input that can be read at any place.
pub(crate) trait Medium {
    /// Fills `room` from byte `at` on.
    fn read_at(&mut self, at: u64, room: &mut [u8]) -> io::Result<()>;
}

/// The bytes of a medium that were read last.
#[derive(Default)]
pub(crate) struct Window {
    at: u64,
    bytes: Vec<u8>,
    /// How many have failed since any could be read.
    unreadable: u64,
}

pub(crate) struct DamagedFile<'a> {
    pub medium: &'a mut dyn Medium,
    pub len: u64,
    pub window: &'a mut Window,
}

impl DamagedFile<'_> {
    /// Those bytes of `range` that there are. Sectors that cannot be read give zeros, which are
    /// then found to be damaged like any others.
    pub(crate) fn bytes(&mut self, range: Range<u64>) -> &[u8] {
        let (start, end) = (range.start, range.end.min(self.len));
        if start >= end {
            return &[];
        }
        if start < self.window.at || end > self.window.at + self.window.bytes.len() as u64 {
            self.load(start - start % SECTOR..end.max(start + WINDOW as u64).min(self.len));
        }
        &self.window.bytes[(start - self.window.at) as usize..][..(end - start) as usize]
    }

    /// The first bytes of `range` and any rest of it, or the error that reading them meets.
    pub(crate) fn start_of(
        &mut self,
        range: Range<u64>,
    ) -> io::Result<(Vec<u8>, Option<Range<u64>>)> {
        let end = range.end.min(range.start + WINDOW as u64);
        let mut bytes = vec![0; (end - range.start) as usize];
        self.medium.read_at(range.start, &mut bytes)?;
        Ok((bytes, (end < range.end).then_some(end..range.end)))
    }

    fn load(&mut self, range: Range<u64>) {
        let Window { at, bytes, unreadable } = self.window;
        *at = range.start;
        bytes.resize((range.end - range.start) as usize, 0);
        if self.medium.read_at(range.start, bytes).is_ok() {
            *unreadable = 0;
            return;
        }
        for (at, sector) in range.step_by(SECTOR as usize).zip(bytes.chunks_mut(SECTOR as usize)) {
            if self.medium.read_at(at, sector).is_ok() {
                *unreadable = 0;
            } else {
                sector.fill(0);
                *unreadable += SECTOR;
            }
        }
    }

    /// The first place in `range` where `pattern` starts and `parse` makes something of the bytes,
    /// of which it is shown at least `reach` unless the input ends.
    pub(crate) fn find<T>(
        &mut self,
        range: Range<u64>,
        pattern: &[u8],
        reach: usize,
        parse: impl Fn(&[u8]) -> Option<T>,
    ) -> Option<(u64, T)> {
        const STEP: u64 = WINDOW as u64 / 8;
        let (finder, end) = (memchr::memmem::Finder::new(pattern), range.end.min(self.len));
        for start in (range.start..end).step_by(STEP as usize) {
            let len = STEP.min(end - start);
            let bytes = self.bytes(start..start + len + reach as u64);
            let mut places = finder.find_iter(bytes).take_while(|&at| at < len as usize);
            let found = places.find_map(|at| Some((start + at as u64, parse(&bytes[at..])?)));
            if found.is_some() || self.window.unreadable > MAX_UNREADABLE {
                return found;
            }
        }
        None
    }
}
