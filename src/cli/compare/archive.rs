//! `compare -a`: each method makes an archive of the same paths.

use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use bitwring::archive::Archive;
use bitwring::{Decoder, Entropy, Format, Options};

use super::methods::{self, Entrant};
use super::{Row, Table};
use crate::cli::archive::{self, create::archiver};
use crate::cli::plan::Plan;

struct Entropies([Entropy; 2]);

impl Write for Entropies {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.iter_mut().for_each(|entropy| entropy.update(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The original is the plain tar. What is wrong with a file is said only while that is measured.
pub fn compare(plan: &Plan, chosen: &[Entrant], name: &Path) -> Result<Table> {
    let mut entropies = Entropies([Entropy::order0(), Entropy::order1()]);
    let plain = archiver(plan)?.observe(|event| archive::report(plan, name, &event));
    let original =
        plain.write(&mut entropies, &Options::default().format(Format::Tar))?.report.original_bytes;
    let chosen = if chosen.is_empty() { &methods::usual(&[])? } else { chosen };
    let mut rows = chosen.iter().map(|entrant| race(plan, entrant)).collect::<Result<Vec<_>>>()?;
    rows.sort_by_key(|row| (row.bytes, row.avoided));
    Ok(Table { original, entropies: entropies.0.map(|entropy| entropy.bits_per_byte()), rows })
}

fn race(plan: &Plan, entrant: &Entrant) -> Result<Row> {
    let (mut file, limits) =
        (tempfile::tempfile().context("cannot create a temporary file")?, plan.limits.threads(1));
    let started = Instant::now();
    let report =
        archiver(plan)?.write(BufWriter::new(&file), &entrant.options(plan).limits(limits))?.report;
    let (compress_time, started) = (started.elapsed(), Instant::now());
    file.rewind()?;
    let decoder = plan
        .base()
        .into_iter()
        .fold(Decoder::new(file).seekable().limits(limits), Decoder::patch_from);
    let decoder = plan.dictionary().into_iter().fold(decoder, Decoder::dictionary);
    ensure!(Archive::new(decoder).test()?.failures == 0, "the round trip failed");
    Ok(Row {
        arguments: entrant.arguments(&plan.flags),
        bytes: report.compressed_bytes,
        avoided: report.avoided_bytes,
        seconds: [compress_time, started.elapsed()].map(|time| time.as_secs_f64()),
    })
}
