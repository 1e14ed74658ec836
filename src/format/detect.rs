//! Tells formats apart by their first bytes.

use super::reading::DamagedInput;
use super::source::Source;
use super::table::TABLE;
use super::{Format, bz2, foreign, frames};
use crate::base::error::{Error, Result};

/// This many bytes tell the formats apart that wring reads.
pub(crate) const MAX_MAGIC_LEN: u64 = 16;

/// The format of `source`. This reads no further than it must, so as not to wait on a slow pipe.
pub(crate) fn detect(source: &mut Source) -> Result<Format> {
    let own = TABLE.iter().map(|entry| entry.magic);
    let magics = own.chain(frames::magics()).chain(foreign::magics());
    while source.is_short_of(magics.clone()) && !source.has_ended() {
        source.read_more(1)?;
    }
    format_of(source.at_hand())
}

/// The format of an input with this `start`.
pub(crate) fn format_of(start: &[u8]) -> Result<Format> {
    if start.is_empty() {
        Err(Error::Empty)
    } else if let Some(entry) = TABLE.iter().find(|entry| (entry.claims)(start)) {
        Ok(entry.format)
    } else {
        Err(foreign::refusal(start, 0).unwrap_or(Error::Unrecognised))
    }
}

/// The format to recover `source` as, though its first bytes are lost. It may be `expected`.
pub(crate) fn detect_damaged(source: &mut Source, expected: Format) -> Result<Format> {
    // That much of a `.bz2` stream holds a block mark.
    source.peek(bz2::MAX_CODED)?;
    let (start, is_whole) = (source.at_hand(), source.has_ended());
    let claimant = TABLE.iter().find(|entry| {
        let is_expected = entry.format == expected;
        (entry.claims_damaged)(&DamagedInput { start, is_whole, is_expected })
    });
    Ok(claimant.map_or(Format::Wr, |entry| entry.format))
}
