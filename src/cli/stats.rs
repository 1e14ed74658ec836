//! The reports of `--stats` and `-v`.

use std::path::Path;

use bitwring::{Entropy, Error, Format, Report};
use serde_json::{Value, json};

use super::args::{Flags, StatsForm};
use super::plan::Action;
use super::text::{amount, bits_per_byte, counted, grouped, ratio, speed};
use super::{damage, names, tell};

pub struct Stats<'a> {
    pub path: &'a Path,
    pub action: Action,
    pub report: &'a Report,
    pub entropy: Option<Entropy>,
    pub seconds: f64,
}

/// Such as `2 DEFLATE streams, 1 JPEG picture`.
pub fn what_is_opened(report: &Report) -> String {
    let kinds = [
        (report.opened_texts, "encoded text"),
        (report.opened_streams, "DEFLATE stream"),
        (report.opened_pictures, "JPEG picture"),
    ];
    let present = kinds.into_iter().filter(|&(count, _)| count > 0);
    let present = Vec::from_iter(present.map(|(count, noun)| counted(count, noun)));
    // A parcel may have only the rest of a stream, which counts where it starts.
    if present.is_empty() { counted(0, "DEFLATE stream") } else { present.join(", ") }
}

/// The JSON fields that `--stats` and `-l` share.
pub fn sizes_as_json(path: &Path, report: &Report) -> Value {
    let (original, compressed) = (report.original_bytes, report.compressed_bytes);
    json!({
        "file": names::for_json(path),
        "format": report.format.suffix(),
        "codec": codec_name(&report.method),
        "original_bytes": original,
        "compressed_bytes": compressed,
        "ratio": ratio(original, compressed),
        "bits_per_byte": bits_per_byte(original, compressed),
        "framing_bytes": report.framing_bytes,
        "streams": report.streams,
        "blocks": report.blocks,
        "stored_blocks": report.stored_blocks,
        "window": report.window,
        "copied_bytes": report.copied_bytes,
        "opened_streams": report.opened_streams,
        "opened_texts": report.opened_texts,
        "opened_pictures": report.opened_pictures,
        "opened_from_bytes": report.opened_from_bytes,
        "opened_to_bytes": report.opened_to_bytes,
        "base": report.base.map(|base| json!({ "bytes": base.len, "blake3": base.hex() })),
        "parity_percent": report.parity,
        "parity_bytes": report.parity_bytes,
        "index_bytes": report.index_bytes,
        "members": report.members,
        "stored_name": stored_name(report).map(names::text_for_json),
        "stored_time": report.gzip_header.as_ref().and_then(|header| header.time),
    })
}

pub fn stored_name(report: &Report) -> Option<&[u8]> {
    report.gzip_header.as_ref()?.name.as_deref()
}

/// A method without its parameter: the subcommand's name, or the level.
fn codec_name(method: &str) -> &str {
    if method.contains(',') { "chain" } else { method.split(':').next().unwrap_or(method) }
}

impl Stats<'_> {
    /// Prints whichever report the flags ask for.
    pub fn print(&self, flags: &Flags) {
        match flags.stats {
            Some(StatsForm::Json) => tell(self.as_json()),
            Some(StatsForm::Text) => tell(self.as_text()),
            None if flags.verbose > 0 => tell(self.as_line()),
            None => {}
        }
    }

    /// Prints the JSON of a test that an `error` has ended. Its sizes are of what came before that.
    pub fn print_failure(&self, flags: &Flags, error: &Error) {
        if self.action == Action::Test && flags.stats == Some(StatsForm::Json) {
            let mut object = self.as_json();
            object["damaged"] = damage::shows_damage(error).then_some(true).into();
            object["error"] = error.to_string().into();
            tell(object);
        }
    }

    /// That of an archive is not measured.
    fn entropy(&self) -> Option<f64> {
        self.entropy.as_ref().map(Entropy::bits_per_byte)
    }

    fn as_json(&self) -> Value {
        let report = self.report;
        let mut object = sizes_as_json(self.path, report);
        object["method"] = report.method.as_str().into();
        object["entropy"] = self.entropy().into();
        object["seconds"] = self.seconds.into();
        object["mb_s"] = speed(report.original_bytes, self.seconds).into();
        if self.action == Action::Compress {
            object["table_bytes"] = report.table_bytes.into();
            object["payload_bytes"] = report.payload_bytes().into();
            object["gained_bytes"] = report.gained_bytes.into();
            object["verified_blocks"] = report.verified_blocks.into();
            object["unstored_bytes"] = (report.compressed_bytes + report.avoided_bytes).into();
            let stages = report.stage_bytes.iter();
            object["stages"] =
                stages.map(|(stage, bytes)| json!({ "stage": stage, "bytes": bytes })).collect();
        } else {
            object["damaged"] = damage::is_damaged(report).into();
            object["unchecked_bytes"] = report.unchecked_bytes.into();
        }
        object
    }

    fn as_line(&self) -> String {
        let Report { original_bytes: original, compressed_bytes: compressed, .. } = *self.report;
        let (from, to) = if self.action == Action::Compress {
            (original, compressed)
        } else {
            (compressed, original)
        };
        let verdict = match self.action {
            _ if damage::is_damaged(self.report) => "damaged, ",
            Action::Test if self.report.damage.is_empty() => "ok, ",
            _ => "",
        };
        format!(
            "{}: {verdict}{} -> {} bytes, ratio {:.3}, {:.1} MB/s",
            names::show(self.path),
            grouped(from),
            grouped(to),
            ratio(original, compressed),
            speed(original, self.seconds),
        )
    }

    fn as_text(&self) -> String {
        let report = self.report;
        let (original, compressed) = (report.original_bytes, report.compressed_bytes);
        let mut lines = vec![format!("{}: {}", names::show(self.path), report.method)];
        let mut row = |label: &str, value: String, unit: &str| {
            lines.push(format!("  {label:<24}{value:>15} {unit}").trim_end().to_owned());
        };
        row("original", grouped(original), "bytes");
        if let Some(members) = report.members {
            row(
                "  an archive of",
                grouped(members),
                if members == 1 { "member" } else { "members" },
            );
        }
        if report.opened_to_bytes > 0 {
            let opened = original - report.opened_from_bytes + report.opened_to_bytes;
            row("  opened to", grouped(opened), &format!("bytes, with {}", what_is_opened(report)));
        }
        if report.gained_bytes > 0 {
            row("  which gained about", grouped(report.gained_bytes), "bytes");
        }
        let counts_copies = report.format == Format::Wr || self.action == Action::Compress;
        if let Some(window) = report.window.filter(|_| counts_copies) {
            let reach = format!("bytes, up to {} back", amount(window));
            row("  far copies", grouped(report.copied_bytes), &reach);
        }
        if let Some(base) = report.base {
            row("  with a base of", grouped(base.len), "bytes");
        }
        if report.unchecked_bytes > 0 {
            row("  unchecked", grouped(report.unchecked_bytes), "bytes, for lack of that");
        }
        for (stage, bytes) in report.stage_bytes.iter().filter(|_| report.stage_bytes.len() > 1) {
            row(&format!("  after {stage}"), grouped(*bytes), "bytes");
        }
        row(
            "compressed",
            grouped(compressed),
            &format!("bytes in {}", counted(report.blocks, "block")),
        );
        row(
            "  framing",
            grouped(report.framing_bytes.saturating_sub(report.parity_bytes + report.index_bytes)),
            "bytes",
        );
        if report.index_bytes > 0 {
            row("  index", grouped(report.index_bytes), "bytes");
        }
        if let Some(percent) = report.parity {
            row("  parity", grouped(report.parity_bytes), &format!("bytes, for {percent}%"));
        }
        if self.action == Action::Compress {
            row("  tables", grouped(report.table_bytes), "bytes");
            row("  payload", grouped(report.payload_bytes()), "bytes");
        } else {
            row("  tables and payload", grouped(report.payload_bytes()), "bytes");
        }
        if report.stored_blocks > 0 {
            row(
                "stored",
                grouped(report.stored_blocks),
                &format!("of {}, not coded", counted(report.blocks, "block")),
            );
        }
        if report.avoided_bytes > 0 {
            row("  codec would have made", grouped(compressed + report.avoided_bytes), "bytes");
        }
        if report.verified_blocks > 0 {
            let blocks = format!("of {}", counted(report.blocks, "block"));
            row("verified", grouped(report.verified_blocks), &blocks);
        }
        row("ratio", format!("{:.3}", ratio(original, compressed)), "");
        row("bits per byte", format!("{:.3}", bits_per_byte(original, compressed)), "");
        if let Some(entropy) = self.entropy() {
            row("entropy", format!("{entropy:.3}"), "bits per byte, order 0");
        }
        let time = format!("MB/s, in {:.3} s", self.seconds);
        row("speed", format!("{:.1}", speed(original, self.seconds)), &time);
        lines.join("\n")
    }
}
