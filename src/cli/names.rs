//! File names: how outputs are named, and how names are shown.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bitwring::Format;

use super::program::Program;
use super::sys;

/// The suffix of a compressed file, what replaces it, and the format that it stands for.
type Suffix = (&'static str, &'static str, Format);

/// They count in any case, but an exact match comes first.
const SUFFIXES: &[Suffix] = &[
    (".wr", "", Format::Wr),
    (".gz", "", Format::Gz),
    ("-gz", "", Format::Gz),
    (".z", "", Format::Gz),
    (".bgz", "", Format::Gz),
    (".tgz", ".tar", Format::Gz),
    (".bz2", "", Format::Bz2),
    (".bz", "", Format::Bz2),
    (".tbz2", ".tar", Format::Bz2),
    (".tbz", ".tar", Format::Bz2),
    (".Z", "", Format::Z),
    (".taz", ".tar", Format::Z),
    (".zst", "", Format::Zst),
    (".zstd", "", Format::Zst),
    (".tzst", ".tar", Format::Zst),
    (".xz", "", Format::Xz),
    (".txz", ".tar", Format::Xz),
    (".lz4", "", Format::Lz4),
    (".tlz4", ".tar", Format::Lz4),
];

/// gzip and pigz also know these, which too many other files end with.
const RARE_SUFFIXES: [&str; 2] = ["-z", "_z"];

/// The suffixes of other well-known formats, in which wring does not write a single file.
const FOREIGN_SUFFIXES: &[&str] = &["lzma", "zip", "7z", "lz", "lzo", "br", "bz3"];

/// Whether `path` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// The name of the file at `path` without `suffix`, if it ends with that in any case and has more.
fn stem<'a>(path: &'a Path, suffix: &str) -> Option<&'a OsStr> {
    let name = path.file_name()?.as_encoded_bytes();
    let (stem, end) = name.split_at(name.len().checked_sub(suffix.len()).filter(|&len| len > 0)?);
    sys::name_from_bytes(stem).filter(|_| end.eq_ignore_ascii_case(suffix.as_bytes()))
}

fn ends_with(path: &Path, suffix: &str) -> bool {
    stem(path, suffix).is_some() && path.as_os_str().as_encoded_bytes().ends_with(suffix.as_bytes())
}

fn known_suffix(path: &Path) -> Option<Suffix> {
    let matches = SUFFIXES.iter().copied().filter(|(suffix, ..)| stem(path, suffix).is_some());
    matches.min_by_key(|(suffix, ..)| !ends_with(path, suffix))
}

/// The format that the suffix of `path` stands for.
pub fn format_of(path: &Path) -> Option<Format> {
    known_suffix(path).map(|(.., format)| format)
}

/// The same for an archive, which may also be a plain tar or a zip.
pub fn archive_format_of(path: &Path) -> Option<Format> {
    let is_it = |format: &Format| stem(path, &format!(".{}", format.suffix())).is_some();
    format_of(path).or([Format::Tar, Format::Zip].into_iter().find(is_it))
}

/// How compressed files are named.
pub struct Naming {
    format: Format,
    program: Program,
    /// What is added to a name, with any dot.
    pub suffix: String,
}

impl Naming {
    pub fn new(format: Format, suffix: Option<&str>, program: Program) -> Self {
        Self {
            format,
            program,
            suffix: suffix.map_or(format!(".{}", format.suffix()), str::to_owned),
        }
    }

    pub fn compressed(&self, path: &Path) -> PathBuf {
        with_suffix(path, &self.suffix)
    }

    /// The name that `path` decompresses to, if it has a known suffix.
    pub fn decompressed(&self, path: &Path) -> Option<PathBuf> {
        let known = known_suffix(path).map(|(suffix, replacement, _)| (suffix, replacement));
        let knows_rare = matches!(self.program, Program::Gzip | Program::Pigz);
        let rare = RARE_SUFFIXES.into_iter().filter(|_| knows_rare).map(|suffix| (suffix, ""));
        [(&*self.suffix, "")].into_iter().chain(known).chain(rare).find_map(
            |(suffix, replacement)| {
                let mut name = stem(path, suffix)?.to_owned();
                name.push(replacement);
                Some(path.with_file_name(name))
            },
        )
    }

    /// The name for a repaired copy of `path`.
    pub fn repaired(&self, path: &Path) -> PathBuf {
        let mut name = stem(path, &self.suffix).or(path.file_name()).unwrap_or_default().to_owned();
        name.push(".repaired");
        self.compressed(&path.with_file_name(name))
    }

    /// Whether `path` is named as if it had been compressed already.
    pub fn has_suffix(&self, path: &Path) -> bool {
        let takes_any = matches!(self.program, Program::Gzip | Program::Bzip2);
        ends_with(path, &self.suffix) || takes_any && format_of(path) == Some(self.format)
    }

    /// Whether the name `path` promises another format than the one that is written.
    pub fn misleads(&self, path: &Path) -> bool {
        let is_foreign =
            FOREIGN_SUFFIXES.iter().any(|foreign| path.extension() == Some(foreign.as_ref()));
        stem(path, &self.suffix).is_none()
            && (is_foreign || format_of(path).is_some_and(|other| other != self.format))
    }
}

/// `bytes` as text that is safe to print on one line.
pub fn escape(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for character in chunk.valid().chars() {
            // Besides control characters, these break lines or reverse the text around them.
            let reorders = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
            match u8::try_from(character) {
                Ok(byte) if byte.is_ascii_control() => {
                    text.extend(byte.escape_ascii().map(char::from))
                }
                _ if character.is_control() || reorders => text.extend(character.escape_unicode()),
                _ => text.push(character),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text
}

/// An input's name, for people.
pub fn show(path: &Path) -> String {
    if is_standard(path) { "(stdin)".into() } else { escape(path.as_os_str().as_encoded_bytes()) }
}

/// A name for JSON, which has its own escapes for all but bytes that are not UTF-8.
pub fn text_for_json(name: &[u8]) -> String {
    str::from_utf8(name).map_or_else(|_| escape(name), str::to_owned)
}

/// The same for an input's.
pub fn for_json(path: &Path) -> String {
    text_for_json(path.as_os_str().as_encoded_bytes())
}
