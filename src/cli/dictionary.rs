//! `-D`: reading a dictionary, and keeping it from harm. What was compressed with it is of no use without it.

use std::fs::Metadata;
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use bitwring::Dictionary;

use super::input::Input;
use super::output::Output;
use super::text::amount;
use super::{names, sys};

/// No copy reaches further back.
const MAX_LEN: u64 = 2 << 30;

pub struct DictionaryFile {
    pub dictionary: Dictionary,
    metadata: Metadata,
}

impl DictionaryFile {
    /// Decoding keeps a dictionary twice, and both must fit in any `memory` that is given.
    pub fn read(path: &Path, memory: Option<u64>) -> Result<Self> {
        let read = || {
            let (input, most) =
                (Input::open(path)?, memory.map_or(MAX_LEN, |it| MAX_LEN.min(it / 2)));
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
            Ok(Self { dictionary: bytes.into(), metadata: input.metadata })
        };
        read().with_context(|| format!("-D {}", names::show(path)))
    }

    /// Whether it is the file with that `metadata`.
    pub fn is(&self, metadata: &Metadata) -> bool {
        sys::is_same_file(&self.metadata, metadata) && sys::holds_data(metadata)
    }

    /// Fails if `output` would take its place.
    pub fn refuse_as(&self, output: &Output) -> Result<()> {
        let is_same = output.existing().is_some_and(|metadata| self.is(&metadata));
        ensure!(!is_same, "the output is the dictionary; name another with -o");
        Ok(())
    }
}
