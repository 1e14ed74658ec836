//! `-l`: what is in compressed files.

use std::path::Path;

use anyhow::Result;
use bitwring::{BlockInfo, Content, Format, Report};
use serde_json::{Value, json};

use super::input::Input;
use super::plan::Plan;
use super::stats::{sizes_as_json, stored_name, what_is_opened};
use super::text::{amount, counted, ratio, wrapped};
use super::walk;
use super::{damage, names, print};

pub fn run(plan: &Plan) -> Result<()> {
    let (mut total, mut files) = (Report::default(), 0);
    let is_table = !plan.flags.json && plan.flags.verbose == 0;
    walk::for_each(plan, |path| {
        let report = list(plan, path)?;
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
        damage::check(plan, path, &report, false)
    });
    if is_table && files > 1 {
        print(row(&total, &format!("total of {files} files")))?;
    }
    Ok(())
}

/// Reads one input, and prints it unless it is to be a row of the table.
fn list(plan: &Plan, path: &Path) -> Result<Report> {
    let input = Input::open_compressed(path, plan.flags.force)?;
    let decoder = plan.decoder(path, &input);
    let advise = |error| damage::with_advice(plan, path, error);
    let verbose = plan.flags.verbose > 0;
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
                if number == 1 && printed.is_ok() {
                    printed = print(block_columns([
                        "block",
                        "offset",
                        "original",
                        "compressed",
                        "content",
                    ]));
                }
                if printed.is_ok() {
                    printed = print(block_as_text(number, &block, plan.flags.verbose > 1));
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
        &codec(report),
        name,
    ])
}

/// The method, in one word that also says whether it is an archive, whether it has far copies, and how much parity.
fn codec(report: &Report) -> String {
    let layer = match (report.base, report.window) {
        (Some(_), _) => "+patch",
        (None, Some(_)) => "+long",
        (None, None) => "",
    };
    let parity = report.parity.map(|percent| format!("+parity:{percent}%")).unwrap_or_default();
    let archive = if report.members.is_some() { "+archive" } else { "" };
    format!("{}{archive}{layer}{parity}", report.method)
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
    let copies = report.window.map(amount).map(|window| match report.format {
        Format::Wr => {
            format!("far copies: {} bytes, from up to {window} back", report.copied_bytes)
        }
        _ => format!("window: {window}"),
    });
    let base = report.base.map(|base| format!("base: {} bytes, BLAKE3 {}", base.len, base.hex()));
    let opened = (report.opened_to_bytes > 0).then(|| {
        let (from, to) = (report.opened_from_bytes, report.opened_to_bytes);
        format!("opened: {}, {from} -> {to} bytes", what_is_opened(report))
    });
    let parity =
        report.parity.map(|percent| format!("parity: {percent}%, {} bytes", report.parity_bytes));
    let index = (report.index_bytes > 0).then(|| format!("index: {} bytes", report.index_bytes));
    let name = stored_name(report).map(|name| format!("stored name: {}", names::escape(name)));
    let checksums =
        (!report.checksums.is_empty()).then(|| format!("checksum: {}", checksums(report)));
    [line]
        .into_iter()
        .chain(checksums)
        .chain(name)
        .chain(report.members.map(|members| format!("archive: {}", counted(members, "member"))))
        .chain(opened)
        .chain(copies)
        .chain(base)
        .chain(index)
        .chain(parity)
        .map(|line| wrapped(&line, 2))
        .collect()
}

/// The kinds that the frames of an input have, as zstd and xz name them.
pub fn checksums(report: &Report) -> String {
    Vec::from_iter(report.checksums.iter().map(|name| name.unwrap_or("None"))).join(",")
}

fn content_name(content: Content) -> &'static str {
    match content {
        Content::Script => "script",
        Content::Literals => "literals",
        Content::Parcel => "parcel",
        _ => "original",
    }
}

fn block_columns([block, offset, original, compressed, content]: [&str; 5]) -> String {
    format!("{block:>7} {offset:>13} {original:>11} {compressed:>11}  {content}\n")
}

/// A row for the block with this `number`, and if they are wanted, its checksum and its tables.
fn block_as_text(number: u64, block: &BlockInfo, with_tables: bool) -> String {
    let BlockInfo { original, compressed, chain, decoded_bytes, tables, .. } = block;
    let content = match block.content {
        Content::Parcel => {
            let kinds = chain.split(',').map(|kind| match kind {
                "text" => "encoded texts",
                "jpeg" => "JPEG pictures",
                _ => "DEFLATE streams",
            });
            let kinds = Vec::from_iter(kinds).join(" and ");
            format!("{kinds} that open to {decoded_bytes} bytes")
        }
        Content::Script => format!("a command list for far copies: {chain}"),
        Content::Literals => format!("{decoded_bytes} bytes for that: {chain}"),
        _ => chain.clone(),
    };
    let [number, offset, len, size] =
        [number, original.start, original.end - original.start, compressed.end - compressed.start]
            .map(|it| it.to_string());
    let [offset, len] = if original.is_empty() { ["", ""] } else { [&*offset, &*len] };
    let row = block_columns([&number, offset, len, &size, &content]);
    if !with_tables {
        return row;
    }
    let checksum = block
        .long_checksum
        .map_or(format!("{:08x}", block.checksum), |long| format!("{long:016x}"));
    let place = format!("kept at {compressed:?}, checksum {checksum}");
    row + &String::from_iter([&place].into_iter().chain(tables).map(|line| wrapped(line, 9)))
}

fn block_as_json(block: BlockInfo) -> Value {
    json!({
        "offset": block.original.start,
        "original_bytes": block.original.end - block.original.start,
        "compressed_offset": block.compressed.start,
        "compressed_bytes": block.compressed.end - block.compressed.start,
        "chain": block.chain,
        "content": content_name(block.content),
        "decoded_bytes": block.decoded_bytes,
        "checksum": block.checksum,
        "long_checksum": block.long_checksum.map(|checksum| format!("{checksum:016x}")),
        "tables": block.tables,
    })
}
