//! A comparison as a table, as JSON and as CSV.

use std::io::IsTerminal;
use std::path::Path;

use serde_json::json;

use super::{Row, Table};
use crate::cli::names;
use crate::cli::text::{COLUMNS, bits_per_byte, grouped, ratio, speed, wrapped};

pub const CSV_HEADER: &str = "file,codec,original_bytes,compressed_bytes,unstored_bytes,ratio,bits_per_byte,\
    compress_mb_s,decompress_mb_s,entropy,entropy_order1\n";

/// The width of the table's first column. A longer name gets a line of its own.
const NAME_WIDTH: usize = 25;

pub fn as_json(name: &str, Table { original, entropies, rows }: &Table) -> String {
    let codecs = rows.iter().map(|row| {
        json!({
            "codec": row.arguments,
            "compressed_bytes": row.bytes,
            "unstored_bytes": row.bytes + row.avoided,
            "ratio": ratio(*original, row.bytes),
            "bits_per_byte": bits_per_byte(*original, row.bytes),
            "compress_mb_s": speed(*original, row.seconds[0]),
            "decompress_mb_s": speed(*original, row.seconds[1]),
        })
    });
    let object = json!({
        "file": name,
        "original_bytes": original,
        "entropy": entropies[0],
        "entropy_order1": entropies[1],
        "codecs": codecs.collect::<Vec<_>>(),
    });
    format!("{object}\n")
}

/// A cell that a spreadsheet takes for neither a formula nor a number.
fn text_cell(text: &str) -> String {
    let is_plain = text.starts_with(|first: char| first.is_alphabetic() || "/_".contains(first))
        || text.starts_with("./")
        || text.starts_with("../");
    let text = format!("{}{text}", if is_plain { "" } else { "'" });
    if text.contains([',', '"', ';']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

pub fn as_csv(
    name: &str,
    &Table { original, entropies: [order0, order1], ref rows }: &Table,
) -> String {
    let line = |Row { arguments, bytes, avoided, seconds }: &Row| {
        let [there, back] = seconds.map(|seconds| speed(original, seconds));
        format!(
            "{},{},{original},{bytes},{},{:.4},{:.4},{there:.1},{back:.1},{order0:.4},{order1:.4}\n",
            text_cell(name),
            text_cell(arguments),
            bytes + avoided,
            ratio(original, *bytes),
            bits_per_byte(original, *bytes),
        )
    };
    rows.iter().map(line).collect()
}

/// `path` as a word for a shell; nothing for standard input.
pub fn operand(path: &Path) -> String {
    let name = names::show(path);
    let is_command_like = name.starts_with('-')
        || !name.contains(['.', '/'])
            && crate::cli::args::Cli::subcommands().iter().any(|it| it.get_name() == name);
    let name = if is_command_like { format!("./{name}") } else { name };
    if names::is_standard(path) { String::new() } else { quoted(&name) }
}

/// A `word` for a shell, in quotes if it needs them.
pub fn quoted(word: &str) -> String {
    let is_plain =
        word.chars().all(|character| character.is_alphanumeric() || "._/-+,:@".contains(character));
    if is_plain { word.into() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// `value` in at most six characters, with as many decimals as fit, up to `decimals`.
fn fitted(value: f64, decimals: usize) -> String {
    let mut spellings = (0..=decimals).rev().map(|decimals| format!("{value:.decimals$}"));
    spellings.find(|text| text.len() <= 6).unwrap_or_else(|| format!("{value:.1e}"))
}

/// A bar of `share` of `width` characters, in eighths of one.
fn bar(share: f64, width: usize) -> String {
    let eighths = ((share * 8.0 * width as f64).round() as usize).clamp(1, 8 * width);
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}

pub fn as_text(name: &str, operand: &str, Table { original, entropies, rows }: &Table) -> String {
    let is_coloured = std::io::stdout().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb");
    let paint = |colour: u8, text: String| {
        if is_coloured { format!("\x1b[{colour}m{text}\x1b[0m") } else { text }
    };
    let largest = rows.iter().map(|row| row.bytes).max().unwrap_or(1);
    let bytes_width = grouped(largest).len().max(5);
    let columns = |[name, bytes, ratio, bits, there, back]: [&str; 6]| {
        let name = if name.len() > NAME_WIDTH {
            format!("{name}\n{:NAME_WIDTH$}", "")
        } else {
            name.into()
        };
        format!(
            "{name:NAME_WIDTH$} {bytes:>bytes_width$} {ratio:>6} {bits:>6} {there:>6} {back:>6} "
        )
    };
    let bar_width = (COLUMNS - columns([""; 6]).len()).max(1);

    let mut text = wrapped(&format!("{name}: {} bytes", grouped(*original)), 0);
    text += &format!(
        "entropy: {:.3} bits per byte at order 0, {:.3} at order 1\n\n",
        entropies[0], entropies[1]
    );
    text += &format!("{}\n", columns(["", "", "", "bits/", "comp", "decomp"]).trim_end());
    text += &format!("{}size\n", columns(["codec", "bytes", "ratio", "byte", "MB/s", "MB/s"]));
    for (place, row) in rows.iter().enumerate() {
        let [there, back] = row
            .seconds
            .map(|seconds| speed(*original, seconds))
            .map(|speed| fitted(speed, usize::from(speed < 100.0)));
        let [ratio, bits] =
            [ratio, bits_per_byte].map(|measure| fitted(measure(*original, row.bytes), 3));
        let colour = match place {
            _ if row.bytes >= *original => 31,
            0 => 32,
            _ => 36,
        };
        text += &columns([&row.arguments, &grouped(row.bytes), &ratio, &bits, &there, &back]);
        text += &(paint(colour, bar(row.bytes as f64 / largest as f64, bar_width)) + "\n");
        if row.avoided > 0 {
            let unstored = grouped(row.bytes + row.avoided);
            text += &format!(
                "{:>NAME_WIDTH$} {unstored:>bytes_width$} if blocks that grow were not stored\n",
                "expands to"
            );
        }
    }
    let smallest = rows.first().map_or("", |row| &row.arguments);
    text + &format!("\n{}\n", format!("smallest: wring {smallest} {operand}").trim_end())
}
