//! Times each codec in memory, beside its baseline, and checks every round trip.
//!
//! `cargo bench --bench codecs -- [FOLDER] [STAGE]...` uses the files in FOLDER, or generated data.
//! A file named `ptt5` in FOLDER takes the place of the generated fax page. With `--features peers`,
//! `huffman` and `arith:static` have baselines too.

mod baselines;
#[cfg(any(feature = "peers", clippy))]
mod peers;
#[path = "../../tests/common/samples.rs"]
mod samples;

use std::hint::black_box;
use std::path::Path;
use std::time::{Duration, Instant};

use baselines::Baseline;
use bitwring::{Buffer, Method, Scratch, Stage};

/// The least time that `action` takes, over a few runs or a fifth of a second.
fn fastest(mut action: impl FnMut()) -> f64 {
    let (started, mut best, mut runs) = (Instant::now(), Duration::MAX, 0);
    while runs < 2 || started.elapsed() < Duration::from_millis(200) {
        let start = Instant::now();
        action();
        (best, runs) = (best.min(start.elapsed()), runs + 1);
    }
    best.as_secs_f64()
}

/// Coded bytes, and the seconds to encode and to decode.
#[derive(Clone, Copy, Default)]
struct Lap {
    bytes: usize,
    encode: f64,
    decode: f64,
}

impl Lap {
    /// Times the coding of `blocks`, each by itself.
    fn run<Coded: Default + std::ops::Deref<Target = [u8]>, State>(
        blocks: &[&[u8]],
        mut state: State,
        encode: impl Fn(&[u8], &mut Coded, &mut State),
        decode: impl Fn(&[u8], &mut [u8], &mut State),
    ) -> Self {
        let mut coded: Vec<Coded> = blocks.iter().map(|_| Coded::default()).collect();
        let mut decoded: Vec<Vec<u8>> = blocks.iter().map(|block| vec![0; block.len()]).collect();
        let encode = fastest(|| {
            blocks
                .iter()
                .zip(&mut coded)
                .for_each(|(block, coded)| encode(black_box(block), coded, &mut state));
        });
        let decode = fastest(|| {
            coded
                .iter()
                .zip(&mut decoded)
                .for_each(|(coded, block)| decode(black_box(coded), block, &mut state));
        });
        assert!(decoded == blocks, "the round trip failed");
        Self { bytes: coded.iter().map(|coded| coded.len()).sum(), encode, decode }
    }

    fn of_stage(stage: &Stage, blocks: &[&[u8]]) -> Self {
        let encode = |block: &[u8], coded: &mut Buffer, scratch: &mut Scratch| {
            coded.clear();
            stage.codec().encode(block, coded, scratch);
        };
        Self::run(blocks, Scratch::new(), encode, |coded, block, scratch| {
            stage.codec().decode(coded, block, scratch).expect("it was just encoded");
        })
    }

    fn of_baseline(baseline: &Baseline, blocks: &[&[u8]]) -> Self {
        let encode = |block: &[u8], coded: &mut Vec<u8>, _: &mut ()| {
            coded.clear();
            (baseline.encode)(block, coded);
        };
        Self::run(blocks, (), encode, |coded, block, _| (baseline.decode)(coded, block))
    }
}

/// Prints one row, and one more for the baseline if there is one.
fn compare(stage: &Stage, baseline: Option<&Baseline>, data: &str, files: &[Vec<u8>]) {
    let block_size = Method::codec(stage.clone()).block_size();
    let blocks: Vec<&[u8]> = files.iter().flat_map(|file| file.chunks(block_size)).collect();
    let len = files.iter().map(Vec::len).sum::<usize>() as f64;
    let row = |name: &str, lap: Lap| {
        let (ratio, encode, decode) =
            (len / lap.bytes as f64, len / lap.encode / 1e6, len / lap.decode / 1e6);
        format!("| {name:<26} | {data:<11} | {ratio:>7.3} | {encode:>7.0} | {decode:>7.0} |")
    };
    let ours = Lap::of_stage(stage, &blocks);
    let Some(baseline) = baseline else { return println!("{} |", row(&stage.to_string(), ours)) };
    let theirs = Lap::of_baseline(baseline, &blocks);
    let (encode, decode) = (theirs.encode / ours.encode, theirs.decode / ours.decode);
    println!("{} {encode:.2}×, {decode:.2}× |", row(&stage.to_string(), ours));
    println!("{} |", row(&format!("({})", baseline.name), theirs));
}

fn last_column(text: &[u8]) -> Vec<u8> {
    let mut column = Buffer::new();
    let stage: Stage = "bwt".parse().expect("it exists");
    stage.codec().encode(text, &mut column, &mut Scratch::new());
    column.to_vec()
}

fn main() -> anyhow::Result<()> {
    let mut wanted: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    let folder = wanted.extract_if(.., |word| Path::new(word).is_dir()).last();
    let (mut files, mut page) = (Vec::new(), ("fax page", samples::page(216, 2376)));
    for entry in
        folder.iter().map(std::fs::read_dir).collect::<Result<Vec<_>, _>>()?.into_iter().flatten()
    {
        let path = entry?.path();
        if path.is_file() {
            files.push(std::fs::read(&path)?);
        }
        if path.ends_with("ptt5") {
            page = ("ptt5", std::fs::read(&path)?);
        }
    }
    if folder.is_none() {
        files = vec![samples::prose(2 << 20), samples::runs(1 << 20)];
    }
    anyhow::ensure!(files.iter().any(|file| !file.is_empty()), "the folder holds no data");
    let mut texts: Vec<Vec<u8>> =
        files.iter().filter(|file| file.len() > 999 && file.is_ascii()).cloned().collect();
    if texts.is_empty() {
        texts.push(samples::prose(2 << 20));
    }
    let columns: Vec<Vec<u8>> = texts.iter().map(|text| last_column(text)).collect();
    let bitmaps = [(page.0, [page.1]), ("sparse bits", [samples::sparse_bits(8_000_000, 400_000)])];

    println!(
        "| Codec (baseline) | Data | Ratio | Encode MB/s | Decode MB/s | Against the baseline |"
    );
    println!("|---|---|--:|--:|--:|--:|");
    for stage in Stage::all() {
        let name = stage.to_string();
        let is_dictionary = ["lzw", "lz78"].contains(&stage.name());
        let is_usual = !is_dictionary || ["lzw:12", "lzw:16", "lz78:18"].contains(&&*name);
        let is_named = wanted.iter().any(|word| [stage.name(), &name].contains(&&**word));
        if !(is_named || wanted.is_empty() && is_usual) {
            continue;
        }
        let baseline = baselines::of(&name);
        match name.as_str() {
            "mtf" => [("text", &texts), ("BWT output", &columns)]
                .iter()
                .for_each(|(data, files)| compare(&stage, baseline, data, files)),
            "rle:packets" | "presence:plain" => {
                bitmaps.iter().for_each(|(data, files)| compare(&stage, baseline, data, files));
                compare(&stage, Some(&baselines::MEMCPY), bitmaps[0].0, &bitmaps[0].1);
            }
            _ => compare(&stage, baseline, "all", &files),
        }
    }
    Ok(())
}
