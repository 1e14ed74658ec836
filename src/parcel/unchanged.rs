//! Tells which streams and pictures stand in the base of a patch as they are. One copy then makes each, which costs
//! less than opening it would, and takes no time to rebuild.

use super::base::Window;
use crate::base::error::Result;
use crate::base::identity::checksum;
use crate::far::base::Base;
use crate::simd::Cpu;

/// Later streams than this many are not known, and are copied from their contents.
const MAX_STREAMS: usize = 1 << 17;
/// How many streams with the same key are compared.
const MAX_COMPARED: usize = 16;
/// How many bytes are compared at a time.
const STEP: usize = 4 << 10;

/// Finds the first header of its kind in some bytes: where it is, and how long.
type Finder = fn(Cpu, &[u8]) -> Option<(usize, usize)>;

pub(super) struct Unchanged {
    base: Base,
    find: Finder,
    /// A stream is looked up by this many of its first bytes.
    key_len: usize,
    /// The hash of each stream's key, and where it starts, in order. The base is searched only once one is asked for.
    starts: Option<Vec<(u64, u64)>>,
}

impl Unchanged {
    pub(super) fn new(base: Base, find: Finder, key_len: usize) -> Self {
        Self { base, find, key_len, starts: None }
    }

    fn search(&self) -> Result<Vec<(u64, u64)>> {
        let (mut window, mut starts, mut from, cpu) =
            (Window::new(&self.base), Vec::new(), 0, Cpu::detect());
        while starts.len() < MAX_STREAMS
            && let Some((header, header_len)) =
                window.find(from, |bytes| (self.find)(cpu, bytes))?
        {
            let start = header + header_len as u64;
            starts
                .extend(window.from(start)?.get(..self.key_len).map(|key| (checksum(key), start)));
            from = start;
        }
        starts.sort_unstable();
        Ok(starts)
    }

    /// Where some streams start that have the key of this `stream`.
    fn alike(&mut self, stream: &[u8]) -> Result<Vec<u64>> {
        let Some(key) = stream.get(..self.key_len).map(checksum) else { return Ok(Vec::new()) };
        let starts = match &self.starts {
            Some(starts) => starts,
            None => self.starts.insert(self.search()?),
        };
        let alike = starts[starts.partition_point(|&(hash, _)| hash < key)..].iter();
        Ok(alike
            .take_while(|&&(hash, _)| hash == key)
            .map(|&(_, start)| start)
            .take(MAX_COMPARED)
            .collect())
    }

    /// Whether the base may have one that starts as this `stream` does.
    pub(super) fn may_have(&mut self, stream: &[u8]) -> Result<bool> {
        Ok(!self.alike(stream)?.is_empty()
            || self.starts.as_ref().is_some_and(|it| it.len() == MAX_STREAMS))
    }

    /// Whether the base has the bytes of a `stream`.
    pub(super) fn has(&mut self, stream: &[u8]) -> Result<bool> {
        for start in self.alike(stream)? {
            if self.stands_at(start, stream)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn stands_at(&self, start: u64, stream: &[u8]) -> Result<bool> {
        if start + stream.len() as u64 > self.base.len() {
            return Ok(false);
        }
        for (at, new) in (start..).step_by(STEP).zip(stream.chunks(STEP)) {
            let old = &mut [0; STEP][..new.len()];
            self.base.read(at, old)?;
            if old != new {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
