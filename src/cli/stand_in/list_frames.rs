//! `zstd -l` and `xz -l`, in the columns of those programs.

use anyhow::Result;
use bitwring::Report;

use crate::cli::input::Input;
use crate::cli::plan::Plan;
use crate::cli::program::Program;
use crate::cli::text::quotient;
use crate::cli::{damage, list, names, print, walk};

const ZSTD_HEADER: &str = "Frames  Skips  Compressed  Uncompressed  Ratio  Check  Filename\n";
const XZ_HEADER: &str = "Strms  Blocks   Compressed Uncompressed  Ratio  Check   Filename\n";

pub fn run(plan: &Plan) -> Result<()> {
    let is_xz = plan.flags.program == Program::Xz;
    let (header, row): (_, fn(&Report, &str) -> String) =
        if is_xz { (XZ_HEADER, xz_row) } else { (ZSTD_HEADER, zstd_row) };
    let (mut total, mut files) = (Report::default(), 0);
    walk::for_each(plan, |path| {
        let input = Input::open_compressed(path, plan.flags.force)?;
        let report = plan.decoder(path, &input).finish();
        let report = report.map_err(|error| damage::with_advice(plan, path, error))?;
        print(if files == 0 { header } else { "" }.to_owned() + &row(&report, &names::show(path)))?;
        total.streams += report.streams;
        total.skippable_frames += report.skippable_frames;
        total.blocks += report.blocks;
        total.compressed_bytes += report.compressed_bytes;
        total.original_bytes += report.original_bytes;
        total.checksums.extend(&report.checksums);
        files += 1;
        damage::check(plan, path, &report, false)
    });
    if files > 1 {
        total.checksums.sort();
        total.checksums.dedup();
        print(format!("{}\n{}", "-".repeat(header.len()), row(&total, &format!("{files} files"))))?;
    }
    Ok(())
}

fn zstd_row(report: &Report, name: &str) -> String {
    let Report { streams, skippable_frames: skips, compressed_bytes, original_bytes, .. } = *report;
    let [compressed, original] = [compressed_bytes, original_bytes].map(|bytes| {
        let (value, unit) = scaled(bytes, 1024.0);
        let digits =
            if unit == "B" { 0 } else { 2 - (value as u32).clamp(1, 100).ilog10() as usize };
        format!("{value:.digits$} {unit:>3}")
    });
    let (ratio, checks) =
        (quotient(original_bytes as f64, compressed_bytes as f64), list::checksums(report));
    format!(
        "{:6} {skips:6} {compressed:>11} {original:>13} {ratio:6.3}  {checks:>5}  {name}\n",
        streams + skips
    )
}

fn xz_row(report: &Report, name: &str) -> String {
    let Report { streams, blocks, compressed_bytes, original_bytes, .. } = *report;
    let [compressed, original] = [compressed_bytes, original_bytes].map(|bytes| {
        let (value, unit) = scaled(bytes, 10_000.0);
        format!("{value:.*} {unit}", usize::from(unit != "B"))
    });
    let (ratio, checks) =
        (quotient(compressed_bytes as f64, original_bytes as f64), list::checksums(report));
    format!(
        "{streams:5} {blocks:7} {compressed:>12} {original:>12} {ratio:6.3}  {checks:7} {name}\n"
    )
}

/// `bytes` in the smallest binary unit in which they are below a `bound`.
fn scaled(bytes: u64, bound: f64) -> (f64, &'static str) {
    let in_unit = |(power, unit)| (bytes as f64 / 1024_f64.powi(power), unit);
    let mut all = (0..).zip(["B", "KiB", "MiB", "GiB"]).map(in_unit);
    all.find(|&(value, _)| value < bound).unwrap_or(in_unit((4, "TiB")))
}
