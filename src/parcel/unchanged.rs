//! Tells which streams stand in the base of a patch as they are. One copy then makes each, which costs
//! less than its reconstruction data would, and takes no time to rebuild.

use super::base::Window;
use super::starts;
use crate::base::error::Result;
use crate::base::identity::checksum;
use crate::far::base::Base;
use crate::simd::Cpu;

/// A stream is looked up by this many of its first bytes.
const KEY_LEN: usize = 32;
/// Later streams than this many are not known, and are copied from their contents.
const MAX_STREAMS: usize = 1 << 17;
/// How many streams with the same key are compared.
const MAX_COMPARED: usize = 16;
/// How many bytes are compared at a time.
const STEP: usize = 4 << 10;

pub(super) struct Unchanged {
    base: Base,
    /// The hash of each stream's key, and where it starts. They are sorted.
    starts: Vec<(u64, u64)>,
}

impl Unchanged {
    pub(super) fn new(base: Base, cpu: Cpu) -> Result<Self> {
        let (mut window, mut starts, mut from) = (Window::new(&base), Vec::new(), 0);
        let find = |bytes: &[u8]| {
            starts::next(cpu, bytes, 0).map(|(at, start)| (at, start.position() - at))
        };
        while starts.len() < MAX_STREAMS
            && let Some((header, header_len)) = window.find(from, find)?
        {
            let start = header + header_len as u64;
            starts.extend(window.from(start)?.get(..KEY_LEN).map(|key| (checksum(key), start)));
            from = start;
        }
        starts.sort_unstable();
        Ok(Self { base, starts })
    }

    /// Whether the base has the bytes of a `stream`.
    pub(super) fn has(&self, stream: &[u8]) -> Result<bool> {
        let Some(key) = stream.get(..KEY_LEN).map(checksum) else { return Ok(false) };
        let first = self.starts.partition_point(|&(hash, _)| hash < key);
        let alike = self.starts[first..].iter().take_while(|&&(hash, _)| hash == key);
        for &(_, start) in alike.take(MAX_COMPARED) {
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
