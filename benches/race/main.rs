//! Races wring against whichever peers are installed, as whole processes on one thread.
//!
//! `cargo bench --bench race -- FOLDER [--chart FILE.svg]` prints a table for the files in FOLDER,
//! each compressed alone, and can draw it. Every round trip is checked. With `--long`, the contestants
//! are those that find far copies; with `--patch-from OLD`, those that make patches; with
//! `--gzip` or `--zstd`, those that write that format; with `--read`, those that read Zstandard, xz and
//! LZ4; with `--zipped`, the levels that open DEFLATE streams; with `--photos`, those that open JPEG; with
//! `--rsyncable`, those that suit rsync; and with `--parity`, those that add repair data. With
//! `--archive`, FOLDER is packed as a whole.

mod archives;
mod chart;
mod heats;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use heats::Heat;

/// Each file is timed up to this often, and the fastest run counts.
const RUNS: usize = 3;
/// A run that takes this many seconds is steady enough without another.
const LONG_RUN: f64 = 3.0;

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

    fn race(&mut self, file: &Path, base: &Path, scratch: &Path) -> Result<()> {
        let (packed, restored) = (scratch.join("packed"), scratch.join("restored"));
        self.seconds[0] += fastest(&self.commands[0], [file, &packed, base])?;
        self.seconds[1] += fastest(&self.commands[1], [&packed, &restored, base])?;
        ensure!(std::fs::read(file)? == std::fs::read(&restored)?, "the round trip failed");
        let (original, compressed) = (file.metadata()?.len(), packed.metadata()?.len());
        self.original += original;
        self.compressed += compressed;
        self.ratios.push(original as f64 / compressed as f64);
        Ok(())
    }
}

fn fastest(command: &str, paths @ [_, to, _]: [&Path; 3]) -> Result<f64> {
    let mut best = f64::MAX;
    for _ in 0..RUNS {
        let _ = std::fs::remove_file(to).or_else(|_| std::fs::remove_dir_all(to));
        let start = Instant::now();
        let mut shell = Command::new("sh");
        let ran = shell.args(["-c", command, env!("CARGO_BIN_EXE_wring")]).args(paths).output()?;
        best = best.min(start.elapsed().as_secs_f64());
        ensure!(ran.status.success(), "{}", String::from_utf8_lossy(&ran.stderr));
        if best > LONG_RUN {
            break;
        }
    }
    Ok(best)
}

/// The files in a `folder`, the shortest first.
fn files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        files.extend(Some(entry?.path()).filter(|it| it.is_file()));
    }
    files.sort_by_cached_key(|file| file.metadata().map_or(0, |it| it.len()));
    Ok(files)
}

/// Those of a `heat`, but for peers that cannot compress a `sample` of its files. Some take only one kind.
fn entries(heat: &Heat, sample: &Path, base: &Path, scratch: &Path) -> Vec<Entry> {
    let works = |[name, command, _]: &&heats::Peer| {
        let outcome = fastest(command, [sample, &scratch.join("packed"), base]);
        outcome.inspect_err(|error| eprint!("{name} is left out: {error}")).is_ok()
    };
    let ours = heat.wring.iter().map(|arguments| {
        let command = |arguments| format!(r#""$0" {arguments} {} -T1 <"$1" >"$2""#, heat.both_ways);
        [format!("wring {arguments}"), command(*arguments), command("-d")]
    });
    let theirs = heat.peers.iter().filter(works).map(|peer| peer.map(String::from));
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
    if arguments.contains(&"--archive".into()) {
        return archives::race(folder, scratch.path());
    }
    let value_of = |option: &str| arguments.iter().skip_while(|it| *it != Path::new(option)).nth(1);
    let (heat, base) = match value_of("--patch-from") {
        Some(base) => (heats::PATCH, base.as_path()),
        None if arguments.contains(&"--rsyncable".into()) => (heats::RSYNCABLE, Path::new("")),
        None if arguments.contains(&"--long".into()) => (heats::LONG, Path::new("")),
        None if arguments.contains(&"--gzip".into()) => (heats::GZIP, Path::new("")),
        None if arguments.contains(&"--zstd".into()) => (heats::ZSTD, Path::new("")),
        None if arguments.contains(&"--read".into()) => (heats::READ, Path::new("")),
        None if arguments.contains(&"--photos".into()) => (heats::PHOTOS, Path::new("")),
        None if arguments.contains(&"--zipped".into()) => (heats::ZIPPED, Path::new("")),
        None if arguments.contains(&"--parity".into()) => (heats::PARITY, Path::new("")),
        None => (heats::PLAIN, Path::new("")),
    };
    let files = files_in(folder)?;
    let sample = files.first().with_context(|| format!("{folder:?} has no files"))?;
    let mut entries = entries(&heat, sample, base, scratch.path());
    for file in &files {
        for entry in &mut entries {
            entry
                .race(file, base, scratch.path())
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
    if let Some(target) = value_of("--chart") {
        std::fs::write(target, chart::draw(&entries))?;
    }
    Ok(())
}
