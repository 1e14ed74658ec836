//! `-D`: reading a dictionary, which is kept in memory.

use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bitwring::Dictionary;

use super::input::Input;
use super::names;
use super::text::amount;

/// No copy reaches further back.
const MAX_LEN: u64 = 2 << 30;

/// The dictionary at `path`. Decoding keeps it twice, and both must fit in any `memory` that is given.
pub fn read(path: &Path, memory: Option<u64>) -> Result<Dictionary> {
    let read = || {
        let (input, most) = (Input::open(path)?, memory.map_or(MAX_LEN, |it| MAX_LEN.min(it / 2)));
        let (expected, mut bytes) = (input.expected_len().unwrap_or(0), Vec::new());
        if expected <= most {
            bytes.try_reserve_exact(expected as usize)?;
            (&input).take(most + 1).read_to_end(&mut bytes).context("cannot read")?;
        }
        let reason = if most == MAX_LEN { "the longest window" } else { "half of --memory" };
        ensure!(
            expected.max(bytes.len() as u64) <= most,
            "is longer than {}, {reason}",
            amount(most)
        );
        Ok(bytes.into())
    };
    read().with_context(|| format!("-D {}", names::show(path)))
}
