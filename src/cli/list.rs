//! `-l`: what is in compressed files.

use std::path::Path;

use anyhow::Result;
use bitwring::{BlockInfo, Damage, Report};
use serde_json::{Value, json};

use super::input::{self, Input};
use super::plan::Plan;
use super::stats::sizes_as_json;
use super::text::{counted, ratio, wrapped};
use super::{damage, names, print};

/// Says whether every input was listed.
pub fn run(plan: &Plan) -> Result<bool> {
    let (mut total, mut files) = (Report::default(), 0);
    let is_table = !plan.flags.json && !plan.flags.verbose;
    let is_ok = input::for_each(plan, |path| {
        let report = list(plan, path)?;
        if let Some(at) = report.trailing_from {
            plan.warn(path, Damage::Trailing(at));
        }
        if is_table {
            if files == 0 {
                print(columns(["compressed", "original", "ratio", "blocks", "codec", "file"]))?;
            }
            print(row(&report, &names::show(path)))?;
        }
        total.compressed_bytes += report.compressed_bytes;
        total.original_bytes += report.original_bytes;
        total.blocks += report.blocks;
        files += 1;
        Ok(())
    });
    if is_table && files > 1 {
        print(row(&total, &format!("total of {files} files")))?;
    }
    Ok(is_ok)
}

/// Reads one input, and prints it unless it is to be a row of the table.
fn list(plan: &Plan, path: &Path) -> Result<Report> {
    let input = Input::open_compressed(path, plan.flags.force)?;
    let decoder = plan.decoder(path, &input);
    let advise = |error| damage::with_advice(plan, path, error);
    let verbose = plan.flags.verbose;
    if plan.flags.json {
        let mut blocks = Vec::new();
        let report = decoder
            .list(verbose, |block| blocks.extend(verbose.then(|| block_as_json(block))))
            .map_err(advise)?;
        let mut object = sizes_as_json(path, &report);
        if verbose {
            object["block_list"] = blocks.into();
        }
        print(format!("{object}\n")).map(|()| report)
    } else if verbose {
        let (mut printed, mut number) = (print(format!("{}\n", names::show(path))), 0);
        let report = decoder
            .list(true, |block| {
                number += 1;
                if printed.is_ok() {
                    printed = print(block_as_text(number, &block));
                }
            })
            .map_err(advise)?;
        printed.and_then(|()| print(summary(&report))).map(|()| report)
    } else {
        decoder.list(false, |_| {}).map_err(advise)
    }
}

fn columns([compressed, original, ratio, blocks, codec, file]: [&str; 6]) -> String {
    format!("{compressed:>13} {original:>14} {ratio:>8} {blocks:>7}  {codec:<9} {file}\n")
}

fn row(report: &Report, name: &str) -> String {
    let (original, compressed) = (report.original_bytes, report.compressed_bytes);
    let ratio = format!("{:.3}", ratio(original, compressed));
    columns([
        &compressed.to_string(),
        &original.to_string(),
        &ratio,
        &report.blocks.to_string(),
        &report.method,
        name,
    ])
}

fn summary(report: &Report) -> String {
    let (original, compressed) = (report.original_bytes, report.compressed_bytes);
    let line = format!(
        "total: {original} -> {compressed} bytes, ratio {:.3}; .{}, {}, {}, {}",
        ratio(original, compressed),
        report.format.suffix(),
        report.method,
        counted(report.streams, "stream"),
        counted(report.blocks, "block"),
    );
    wrapped(&line, 2)
}

fn block_as_text(number: u64, block: &BlockInfo) -> String {
    let BlockInfo { original, compressed, chain, checksum, tables, .. } = block;
    let title = format!("block {number}: {chain}");
    let sizes = format!("bytes {original:?}, kept at {compressed:?}, checksum {checksum:08x}");
    let details = [&sizes].into_iter().chain(tables).map(|line| wrapped(line, 4));
    wrapped(&title, 2) + &details.collect::<String>()
}

fn block_as_json(block: BlockInfo) -> Value {
    json!({
        "offset": block.original.start,
        "original_bytes": block.original.end - block.original.start,
        "compressed_offset": block.compressed.start,
        "compressed_bytes": block.compressed.end - block.compressed.start,
        "chain": block.chain,
        "checksum": block.checksum,
        "tables": block.tables,
    })
}
