//! Times each codec in memory, beside its baselines, and checks every round trip.
//!
//! `cargo bench --bench codecs -- [FOLDER] [STAGE]...` uses the files in FOLDER, or generated data.
//! A file named `ptt5` in FOLDER takes the place of the generated fax page. With `--features peers`,
//! `huffman` and `arith:static` race two coders in C too.

mod baselines;
mod lap;
#[cfg(any(feature = "peers", clippy))]
mod peers;
#[path = "../../tests/common/samples.rs"]
mod samples;

use std::path::Path;

use bitwring::{Buffer, Method, Scratch, Stage};
use lap::Lap;

/// The plain versions are timed on this many bytes from the start of each file.
const PLAIN_SAMPLE: usize = 256 << 10;

fn time_stage(stage: &Stage, blocks: &[&[u8]]) -> Lap {
    let (mut encoding, mut decoding) = (Scratch::new(), Scratch::new());
    let encode = |block: &[u8], coded: &mut Buffer| {
        coded.clear();
        stage.codec().encode(block, coded, &mut encoding);
    };
    let decode = |coded: &Buffer, block: &mut [u8]| {
        stage.codec().decode(coded, block, &mut decoding).expect("it was just encoded");
    };
    Lap::run(blocks, encode, decode, |coded| coded.len())
}

/// A name, and what times it.
type Timed<'a> = (&'a str, &'a dyn Fn(&[&[u8]]) -> Lap);

/// Prints one row, and one more for the baseline if there is one.
fn compare(stage: &Stage, baseline: Option<Timed>, data: &str, files: &[&[u8]]) {
    let block_size = Method::codec(stage.clone()).block_size();
    let blocks: Vec<&[u8]> = files.iter().flat_map(|file| file.chunks(block_size)).collect();
    let len = files.iter().map(|file| file.len()).sum::<usize>() as f64;
    let row = |name: &str, lap: Lap| {
        let (ratio, encode, decode) =
            (len / lap.bytes as f64, len / lap.encode / 1e6, len / lap.decode / 1e6);
        format!("| {name:<26} | {data:<18} | {ratio:>7.3} | {encode:>7.1} | {decode:>7.1} |")
    };
    let ours = time_stage(stage, &blocks);
    let Some((name, time)) = baseline else {
        return println!("{} |", row(&stage.to_string(), ours));
    };
    let theirs = time(&blocks);
    let (encode, decode) = (theirs.encode / ours.encode, theirs.decode / ours.decode);
    println!("{} {encode:.2}×, {decode:.2}× |", row(&stage.to_string(), ours));
    println!("{} |", row(&format!("({name})"), theirs));
}

/// Prints the rows of a `stage` on whole `files`, and then beside its plain version on samples.
fn compare_all(stage: &Stage, data: &str, files: &[Vec<u8>]) {
    let (name, whole) = (stage.to_string(), Vec::from_iter(files.iter().map(Vec::as_slice)));
    match baselines::peer(&name) {
        Some(peer) => compare(stage, Some((peer.name, &|blocks| peer.time(blocks))), data, &whole),
        None => compare(stage, None, data, &whole),
    }
    if let Some(time) = baselines::plain(&name) {
        let samples =
            Vec::from_iter(whole.iter().map(|file| &file[..file.len().min(PLAIN_SAMPLE)]));
        compare(stage, Some(("plain version", &time)), &format!("{data}, sample"), &samples);
    }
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
        match name.as_str() {
            "mtf" => {
                compare_all(&stage, "text", &texts);
                compare_all(&stage, "BWT output", &columns);
            }
            "rle:packets" | "presence:plain" => {
                bitmaps.iter().for_each(|(data, files)| compare_all(&stage, data, files));
                let (memcpy, (data, [page])) = (&baselines::MEMCPY, &bitmaps[0]);
                compare(&stage, Some((memcpy.name, &|blocks| memcpy.time(blocks))), data, &[page]);
            }
            _ => compare_all(&stage, "all", &files),
        }
    }
    Ok(())
}
