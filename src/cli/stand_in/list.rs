//! `gzip -l`, in the columns that scripts read.

use std::io::{self, Write};
use std::path::Path;
use std::time::SystemTime;

use anyhow::Result;
use bitwring::{Format, Report};

use crate::cli::input::Input;
use crate::cli::plan::Plan;
use crate::cli::text::quotient;
use crate::cli::walk;
use crate::cli::{damage, names, print, stored_name, sys};

const HEADER: &str = "         compressed        uncompressed  ratio uncompressed_name\n";
/// `-v` puts these first.
const VERBOSE_HEADER: &str = "method  crc     date  time  ";

pub fn run(plan: &Plan) -> Result<()> {
    let (mut total, mut files) = (Report::default(), 0);
    let verbose = |columns: String| if plan.flags.verbose > 0 { columns } else { String::new() };
    walk::for_each(plan, |path| {
        let input = Input::open_compressed(path, plan.flags.force)?;
        let (mut decoder, mut crc) = (plan.decoder(path, &input), Crc::default());
        decoder.write_to(&mut crc).map_err(|error| damage::with_advice(plan, path, error))?;
        let report = decoder.report();
        if files == 0 && !plan.flags.quiet {
            print(verbose(VERBOSE_HEADER.into()) + HEADER)?;
        }
        let time = stored_name::time(plan, &report).or(input.metadata.modified().ok());
        let details = details(report.format, crc.0.finalize(), time);
        print(verbose(details) + &row(&report, &original_name(plan, path, &report)))?;
        total.compressed_bytes += report.compressed_bytes;
        total.original_bytes += report.original_bytes;
        total.framing_bytes += report.framing_bytes;
        files += 1;
        damage::check(plan, path, &report, false)
    });
    if files > 1 && !plan.flags.quiet {
        print(verbose(" ".repeat(VERBOSE_HEADER.len())) + &row(&total, "(totals)"))?;
    }
    Ok(())
}

/// The share that is saved leaves headers and trailers out.
fn row(report: &Report, name: &str) -> String {
    let Report { original_bytes: original, compressed_bytes: compressed, .. } = *report;
    let coded = compressed.saturating_sub(report.framing_bytes);
    let saved = 100.0 * quotient(original as f64 - coded as f64, original as f64);
    format!("{compressed:>19} {original:>19} {saved:5.1}% {name}\n")
}

fn details(format: Format, crc: u32, time: Option<SystemTime>) -> String {
    let method = match format {
        Format::Gz => "defla",
        Format::Z => "compr",
        other => other.suffix(),
    };
    let time = time
        .and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok())
        .and_then(|since| sys::local_time(since.as_secs() as i64, c"%b %e %H:%M"))
        .unwrap_or("??? ?? ??:??".into());
    format!("{method:5} {crc:08x} {time} ")
}

fn original_name(plan: &Plan, path: &Path, report: &Report) -> String {
    let usual = match names::is_standard(path) {
        true => "stdout".into(),
        false => plan.naming.decompressed(path).unwrap_or(path.to_owned()),
    };
    names::show(&stored_name::renamed(
        usual,
        report.gzip_header.as_ref().filter(|_| plan.flags.name),
    ))
}

/// Keeps only the CRC-32 of what is written.
#[derive(Default)]
struct Crc(crc32fast::Hasher);

impl Write for Crc {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.update(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
