//! The everyday options of xz, and what each is in wring's. Those for compressing are taken, so that what
//! is refused is the compressing itself, and so that `XZ_OPT` may hold them.

use std::ffi::OsString;

use bitwring::Format;
use clap::Args;

use crate::cli::args::{Flags, parse_size, parse_suffix};

/// What wring takes beside the decoder, which is all that xz counts against its limit.
const BESIDE_DECODER: u64 = 10 << 20;

#[derive(Args)]
pub struct Xz {
    /// List streams, blocks and sizes
    #[arg(short, long)]
    list: bool,
    /// Also take SUFFIX for that of a compressed file
    #[arg(short = 'S', long, allow_hyphen_values = true, value_parser = parse_suffix)]
    suffix: Option<String>,
    /// Threads to use [default: the cores available]
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// The most memory for the decoder; 0, max or a percentage leaves that to the system
    #[arg(short = 'M', long, aliases = ["memory", "memlimit-decompress"], value_name = "SIZE")]
    #[arg(value_parser = parse_limit)]
    memlimit: Option<u64>,
    /// Write every zero
    #[arg(long)]
    no_sparse: bool,
    /// Exit with 0 after a warning
    #[arg(short = 'Q', long)]
    no_warn: bool,
    #[arg(short = 'z', long, overrides_with_all = ["decompress", "test", "list"], hide = true)]
    compress: bool,
    #[arg(short, long, short_alias = '0', aliases = ["no-adjust", "no-sync"], hide = true)]
    extreme: bool,
    #[arg(short = 'C', long, short_alias = 'F', hide = true)]
    #[arg(aliases = ["format", "block-size", "memlimit-compress", "memlimit-mt-decompress"])]
    check: Option<OsString>,
}

/// A size, or 0 for none.
fn parse_limit(text: &str) -> Result<u64, String> {
    if text == "max" || text.ends_with('%') { Ok(0) } else { parse_size(text) }
}

impl Xz {
    pub fn apply(self, flags: &mut Flags) {
        flags.format = Some(Format::Xz);
        flags.list = self.list;
        flags.suffix = self.suffix;
        flags.threads = self.threads;
        let limit = self.memlimit.filter(|&limit| limit > 0);
        flags.memory = limit.map(|limit| limit.saturating_add(BESIDE_DECODER));
        flags.no_sparse = self.no_sparse;
        flags.forgives_warnings = self.no_warn;
    }
}
