//! What the fuzz targets share: which subject to fuzz, and inputs to start from.

#[path = "../../tests/common/archives.rs"]
pub mod archives;
#[path = "../../tests/common/harm.rs"]
pub mod harm;
#[path = "../../tests/common/jpeg.rs"]
pub mod jpeg;
#[path = "../../tests/common/members.rs"]
pub mod members;
#[path = "../../tests/common/pictures.rs"]
pub mod pictures;
#[path = "../../tests/common/records.rs"]
pub mod records;
#[path = "../../tests/common/samples.rs"]
pub mod samples;
#[path = "../../tests/common/tars.rs"]
pub mod tars;
#[path = "../../tests/common/texts.rs"]
pub mod texts;

use std::path::PathBuf;

use bitwring::Stage;

/// Whether `name` starts with one of the comma-separated words in `WRING_FUZZ`, if that is set.
pub fn is_wanted(name: &str) -> bool {
    let wanted = std::env::var("WRING_FUZZ").unwrap_or_default();
    wanted.split(',').any(|start| name.starts_with(start))
}

/// The stages that are wanted.
pub fn stages() -> Vec<Stage> {
    Stage::all().filter(|stage| is_wanted(&stage.to_string())).collect()
}

/// Each kind of data at each of `lengths`, a page, and what the filters for structure work on.
pub fn originals(lengths: &[usize]) -> Vec<Vec<u8>> {
    let kinds = lengths.iter().flat_map(|&len| samples::all(len)).map(|(_, bytes)| bytes);
    let page = [b"P4 61 40\n", &samples::page(8, 40)[..]].concat();
    let (records, database) = (samples::records(4000), samples::database());
    let others = [page, samples::utf16(&records[..900]), records, samples::weights(5000, 2)];
    kinds
        .chain(others)
        .chain([pictures::gallery(16)])
        .chain(database.chunks(2048).take(12).map(Vec::from))
        .collect()
}

/// Writes `seeds` to the folder that `WRING_FUZZ_SEEDS` names, if it is set.
pub fn sow(seeds: impl IntoIterator<Item = Vec<u8>>) {
    let Some(folder) = std::env::var_os("WRING_FUZZ_SEEDS").map(PathBuf::from) else { return };
    for (number, seed) in seeds.into_iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed).expect("the folder exists");
    }
}
