//! Races wring against whichever peers are installed, as whole processes on one thread.
//!
//! `cargo bench --bench race -- FOLDER [--chart FILE.svg]` prints a table for the files in FOLDER,
//! each compressed alone, and can draw it. Every round trip is checked.

mod chart;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};

/// Each file is timed up to this often, and the fastest run counts.
const RUNS: usize = 3;
/// A run that takes this many seconds is steady enough without another.
const LONG_RUN: f64 = 3.0;

const WRING: &[&str] = &[
    "huffman",
    "arith",
    "lzw",
    "lz78",
    "bwt",
    "--format Z",
    "--format bz2",
    "-1",
    "-2",
    "-3",
    "-4",
    "-5",
    "-6",
    "-7",
    "-8",
    "-9",
    "--fast-decode -4",
    "--fast-decode -5",
    "--fast-decode -6",
    "--fast-decode -7",
    "--fast-decode -8",
    "--fast-decode -9",
    "-1 --verify",
    "-6 --verify",
];

/// A name, and shell commands that compress and decompress from `$1` to `$2`.
const PEERS: &[[&str; 3]] = &[
    ["huff0", r#"fse -f -h "$1" "$2""#, r#"fse -f -d "$1" "$2""#],
    ["FSE", r#"fse -f -e "$1" "$2""#, r#"fse -f -d "$1" "$2""#],
    ["compress", r#"compress -fc <"$1" >"$2""#, r#"compress -dc <"$1" >"$2""#],
    ["zstd -1", r#"zstd -q -1 --single-thread <"$1" >"$2""#, r#"zstd -qd <"$1" >"$2""#],
    ["zstd -3", r#"zstd -q -3 --single-thread <"$1" >"$2""#, r#"zstd -qd <"$1" >"$2""#],
    ["zstd -9", r#"zstd -q -9 --single-thread <"$1" >"$2""#, r#"zstd -qd <"$1" >"$2""#],
    ["zstd -19", r#"zstd -q -19 --single-thread <"$1" >"$2""#, r#"zstd -qd <"$1" >"$2""#],
    ["gzip -6", r#"gzip -6 <"$1" >"$2""#, r#"gzip -d <"$1" >"$2""#],
    ["bzip2 -9", r#"bzip2 -9 <"$1" >"$2""#, r#"bzip2 -d <"$1" >"$2""#],
    ["lbzip2 -9", r#"lbzip2 -9 -n1 <"$1" >"$2""#, r#"lbzip2 -d -n1 <"$1" >"$2""#],
    ["xz -6", r#"xz -6 -T1 <"$1" >"$2""#, r#"xz -d <"$1" >"$2""#],
    ["bzip3", r#"bzip3 -e <"$1" >"$2""#, r#"bzip3 -d <"$1" >"$2""#],
    ["bsc", r#"bsc e "$1" "$2" -tT"#, r#"bsc d "$1" "$2" -tT"#],
    [
        "kanzi -l 7",
        r#"kanzi -c -f -v 0 -j 1 -l 7 -i "$1" -o "$2""#,
        r#"kanzi -d -f -v 0 -j 1 -i "$1" -o "$2""#,
    ],
    [
        "kanzi -l 9",
        r#"kanzi -c -f -v 0 -j 1 -l 9 -i "$1" -o "$2""#,
        r#"kanzi -d -f -v 0 -j 1 -i "$1" -o "$2""#,
    ],
];

/// A contestant and its totals.
#[derive(Default)]
struct Entry {
    name: String,
    commands: [String; 2],
    original: u64,
    compressed: u64,
    /// Of each file.
    ratios: Vec<f64>,
    /// To compress, and to decompress.
    seconds: [f64; 2],
}

impl Entry {
    /// The geometric mean, so that one large file cannot hide the rest.
    fn ratio(&self) -> f64 {
        (self.ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / self.ratios.len() as f64).exp()
    }

    /// Millions of original bytes a second, compressing and decompressing.
    fn speeds(&self) -> [f64; 2] {
        self.seconds.map(|seconds| self.original as f64 / seconds / 1e6)
    }

    fn race(&mut self, file: &Path, scratch: &Path) -> Result<()> {
        let (packed, restored) = (scratch.join("packed"), scratch.join("restored"));
        self.seconds[0] += fastest(&self.commands[0], file, &packed)?;
        self.seconds[1] += fastest(&self.commands[1], &packed, &restored)?;
        ensure!(std::fs::read(file)? == std::fs::read(&restored)?, "the round trip failed");
        let (original, compressed) = (file.metadata()?.len(), packed.metadata()?.len());
        self.original += original;
        self.compressed += compressed;
        self.ratios.push(original as f64 / compressed as f64);
        Ok(())
    }
}

fn fastest(command: &str, from: &Path, to: &Path) -> Result<f64> {
    let mut best = f64::MAX;
    for _ in 0..RUNS {
        let _ = std::fs::remove_file(to);
        let start = Instant::now();
        let mut shell = Command::new("sh");
        let ran =
            shell.args(["-c", command, env!("CARGO_BIN_EXE_wring")]).args([from, to]).output()?;
        best = best.min(start.elapsed().as_secs_f64());
        ensure!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
        if best > LONG_RUN {
            break;
        }
    }
    Ok(best)
}

fn entries() -> Vec<Entry> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_installed = |[name, command, _]: &&[&str; 3]| {
        let program = command.split(' ').next().unwrap_or_default();
        let found = std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
        if !found {
            eprintln!("{name}: {program} is not installed");
        }
        found
    };
    let ours = WRING.iter().map(|arguments| {
        let command = |arguments| format!(r#""$0" {arguments} -T1 <"$1" >"$2""#);
        [format!("wring {arguments}"), command(*arguments), command("-d")]
    });
    let theirs = PEERS.iter().filter(is_installed).map(|peer| peer.map(String::from));
    ours.chain(theirs)
        .map(|[name, commands @ ..]| Entry { name, commands, ..Entry::default() })
        .collect()
}

fn main() -> Result<()> {
    let arguments: Vec<PathBuf> = std::env::args_os().skip(1).map(PathBuf::from).collect();
    let Some(folder) = arguments.iter().find(|argument| argument.is_dir()) else {
        println!(
            "To race other compressors: cargo bench --bench race -- FOLDER [--chart FILE.svg]"
        );
        return Ok(());
    };
    let scratch = tempfile::tempdir_in("/dev/shm").or_else(|_| tempfile::tempdir())?;
    let mut entries = entries();
    for file in std::fs::read_dir(folder)? {
        let file = file?.path();
        for entry in entries.iter_mut().filter(|_| file.is_file()) {
            entry
                .race(&file, scratch.path())
                .with_context(|| format!("{} on {file:?}", entry.name))?;
        }
    }

    entries.sort_by(|a, b| b.ratio().total_cmp(&a.ratio()));
    println!(
        "| Compressor | Bytes | Mean ratio | Compress MB/s | Decompress MB/s |\n|---|--:|--:|--:|--:|"
    );
    for entry in &entries {
        let [there, back] = entry.speeds();
        println!(
            "| {} | {} | {:.3} | {there:.1} | {back:.1} |",
            entry.name,
            entry.compressed,
            entry.ratio()
        );
    }
    if let Some(target) =
        arguments.iter().skip_while(|argument| *argument != Path::new("--chart")).nth(1)
    {
        std::fs::write(target, chart::draw(&entries))?;
    }
    Ok(())
}
