//! Finds far copies for a format that has copies of its own, and so no use for edits or command lists.

use std::ops::Range;

use super::MAX_SECTION;
use super::commands::edit;
use super::history::History;
use super::search::{Effort, Finder};
use crate::base::error::Result;

const EFFORT: Effort = Effort::QUICK;

pub(crate) struct Matcher {
    history: History,
    finder: Finder,
}

/// Some bytes that stand `distance` earlier as well, without any change.
pub(crate) struct ExactCopy {
    pub start: usize,
    pub len: usize,
    pub distance: u64,
}

impl Matcher {
    /// The least memory that one takes with this `window`.
    pub(crate) fn memory(window: u64) -> u64 {
        EFFORT.memory(window) + History::MEMORY
    }

    /// Of the history, it keeps `spare_memory` more in memory.
    pub(crate) fn new(window: u64, spare_memory: u64) -> Result<Self> {
        let mut history = History::new(None, window);
        history.stream.allow(spare_memory)?;
        Ok(Self { finder: Finder::new(EFFORT, None, window, &mut history)?, history })
    }

    /// Takes the next `input`, and shows `visit` its copies in order.
    pub(crate) fn find(&mut self, input: &[u8], mut visit: impl FnMut(ExactCopy)) -> Result<()> {
        let (Self { history, finder }, mut copies) = (self, Vec::new());
        for (offset, section) in (0..).step_by(MAX_SECTION).zip(input.chunks(MAX_SECTION)) {
            let origin = history.end();
            history.stream.append(section)?;
            finder.find(section, offset as u64, history, &mut copies)?;
            for copy in &copies {
                let (bytes, distance) = (&section[copy.start..copy.end], copy.distance);
                let mut from = 0;
                let mut cut_out = |changed: Range<usize>| {
                    let (start, len) = (offset + copy.start + from, changed.start - from);
                    visit(ExactCopy { start, len, distance });
                    from = changed.end;
                };
                let source = origin + copy.start as u64 - distance;
                edit::for_each(bytes, source, history, |changed, _| cut_out(changed))?;
                cut_out(bytes.len()..bytes.len());
            }
        }
        Ok(())
    }
}
