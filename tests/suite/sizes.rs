//! How small each level makes each kind of content. An encoder may change, but not get worse unseen.

use bitwring::{Method, Options, compress};

use crate::common::{archives, pictures, samples};

/// Longer than what a level tries in every way.
const LEN: usize = 70_000;

fn inputs() -> Vec<(&'static str, Vec<u8>)> {
    let mut inputs = samples::all(LEN);
    inputs.extend([
        ("json", samples::records(LEN)),
        ("sqlite", samples::database()),
        ("utf16", samples::utf16(&samples::table(LEN / 2))),
        ("weights", samples::weights(LEN, 2)),
        ("gzip", archives::gzip(&samples::prose(LEN), 6)),
        ("png", archives::png(&pictures::picture(96, pictures::RGB, false), 8192)),
    ]);
    inputs
}

/// A line for each input, with its size at each level.
fn table() -> String {
    let levels = (1..=9).map(|level| (format!("-{level}"), Method::level(level)));
    let fast = (4..=9).map(|level| (format!("fast{level}"), Method::fast_decode(level)));
    let (names, methods): (Vec<_>, Vec<_>) =
        levels.chain(fast).map(|(name, it)| (name, it.unwrap())).unzip();
    let line = |name: &str, cells: &[String]| {
        format!("{name:10}{}\n", String::from_iter(cells.iter().map(|cell| format!("{cell:>6}"))))
    };
    let rows = inputs().into_iter().map(|(name, input)| {
        let size = |method: &Method| compress(&input, &Options::new(method.clone())).unwrap().len();
        line(name, &Vec::from_iter(methods.iter().map(|method| size(method).to_string())))
    });
    line("kind", &names) + &String::from_iter(rows)
}

/// A size that has shrunk fails too, so that the gain is kept. Run this with `UPDATE_SNAPSHOTS=1`, and
/// read the difference.
#[test]
fn no_size_has_moved_by_one_percent() {
    let (path, found) =
        (concat!(env!("CARGO_MANIFEST_DIR"), "/tests/snapshots/sizes.txt"), table());
    if std::env::var_os("UPDATE_SNAPSHOTS").is_some() {
        std::fs::write(path, &found).unwrap();
    }
    let recorded = std::fs::read_to_string(path).unwrap();
    let is_close = |(old, new): (&str, &str)| match (old.parse::<u64>(), new.parse()) {
        (Ok(old), Ok(new)) => 100 * old.abs_diff(new) < old,
        _ => old == new,
    };
    assert_eq!(recorded.len(), found.len(), "{found}");
    for (old, new) in recorded.lines().zip(found.lines()) {
        assert!(old.split_whitespace().zip(new.split_whitespace()).all(is_close), "\n{old}\n{new}");
    }
}
