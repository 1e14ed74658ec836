//! The heat for archives: one folder is packed, listed, and unpacked whole and a file at a time.

use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use super::fastest;

/// About how many files are extracted alone, and how long those may be.
const SINGLE_FILES: usize = 15;
const MAX_SMALL: u64 = 64 << 10;

/// A name, and the shell commands that pack, list, unpack all, and unpack one file. The folder or that file is `$1`,
/// the archive `$3`, and where it is unpacked to `$2`.
type Contestant = (String, [String; 4]);

fn contestants() -> Vec<Contestant> {
    let own = |level| {
        let pack = format!(r#""$0" -T1 {level} -a "$1" -o "$2""#);
        let unpack = r#""$0" -T1 -xq "$3" -C "$2""#;
        (
            format!("wring -a {level}"),
            [pack, r#""$0" -la "$3""#.into(), unpack.into(), format!(r#"{unpack} "$1""#)],
        )
    };
    let through_tar = |name: &str, pack: &str| {
        let (decode, unpack) =
            (r#""$0" -T1 -dc "$3""#, r#"mkdir "$2" && "$0" -T1 -dc "$3" | tar x -C "$2""#);
        (
            name.into(),
            [pack.into(), format!("{decode} | tar t"), unpack.into(), format!(r#"{unpack} "$1""#)],
        )
    };
    let unpack = r#"7z x -snld20 -o"$2" "$3""#;
    let seven_zip =
        [r#"7z a -snl -t7z "$2" "$1""#, r#"7z l "$3""#, unpack, &format!(r#"{unpack} "$1""#)]
            .map(String::from);
    let mut all = Vec::from(["-1", "-5", "-6", "-7"].map(own));
    all.push(through_tar(r"wring -a, and wring -d \| tar", r#""$0" -T1 -a "$1" -o "$2""#));
    all.push(through_tar(r"tar \| wring", r#"tar c --sort=name "$1" | "$0" -T1 >"$2""#));
    all.extend(Command::new("7z").output().is_ok().then(|| ("7-Zip".into(), seven_zip)));
    all
}

/// Short files from all over a `folder`.
fn small_files(folder: &Path) -> Result<Vec<std::path::PathBuf>> {
    let mut files = Vec::new();
    for entry in walkdir::WalkDir::new(folder).sort_by_file_name() {
        let entry = entry?;
        if entry.file_type().is_file() && (1..=MAX_SMALL).contains(&entry.metadata()?.len()) {
            files.push(entry.into_path());
        }
    }
    ensure!(!files.is_empty(), "the folder has no small file");
    Ok(files.iter().step_by(files.len().div_ceil(SINGLE_FILES)).cloned().collect())
}

/// Prints a table. Its time for one file is the median of some.
pub fn race(folder: &Path, scratch: &Path) -> Result<()> {
    let folder = folder.canonicalize()?;
    std::env::set_current_dir(folder.parent().unwrap_or(&folder))?;
    let folder = Path::new(folder.file_name().unwrap_or(".".as_ref()));
    let (archive, out, files) =
        (&scratch.join("packed.archive"), &scratch.join("out"), small_files(folder)?);
    println!(
        "| Archiver | Bytes | Pack, s | List, s | Unpack all, s | One file, s |\n|---|--:|--:|--:|--:|--:|"
    );
    for (name, [pack, list, unpack, unpack_one]) in contestants() {
        let packing = fastest(&pack, [folder, archive, archive])?;
        let [listing, unpacking] =
            [list, unpack].map(|command| fastest(&command, [folder, out, archive]));
        let compared = Command::new("diff")
            .args(["-rq", "--no-dereference"])
            .args([folder, &out.join(folder)])
            .output()?;
        if !compared.status.success() {
            eprintln!(
                "{name} has changed the folder: {}",
                String::from_utf8_lossy(&compared.stdout)
            );
            ensure!(!name.contains("wring"), "the round trip failed");
        }
        let mut times = files
            .iter()
            .map(|file| fastest(&unpack_one, [file, out, archive]))
            .collect::<Result<Vec<_>>>()?;
        times.sort_by(f64::total_cmp);
        let (bytes, one) = (archive.metadata()?.len(), times[times.len() / 2]);
        println!(
            "| {name} | {bytes} | {packing:.2} | {:.3} | {:.2} | {one:.3} |",
            listing?, unpacking?
        );
    }
    Ok(())
}
