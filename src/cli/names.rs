//! File names: how outputs are named, and how names are shown.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use bitwring::Format;

use super::sys;

/// Each suffix of a compressed file, what replaces it, and the format that it stands for.
const SUFFIXES: &[(&str, &str, Format)] = &[
    ("wr", "", Format::Wr),
    ("Z", "", Format::Z),
    ("bz2", "", Format::Bz2),
    ("tbz2", ".tar", Format::Bz2),
    ("tbz", ".tar", Format::Bz2),
    ("gz", "", Format::Gz),
    ("tgz", ".tar", Format::Gz),
    ("taz", ".tar", Format::Z),
    ("taZ", ".tar", Format::Z),
];

/// The suffixes of well-known formats that wring does not write.
const FOREIGN_SUFFIXES: &[&str] =
    &["xz", "txz", "lzma", "zst", "tzst", "zip", "7z", "lz", "lz4", "lzo", "br", "bz3"];

/// Whether `path` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn known_suffix(path: &Path) -> Option<(&'static str, &'static str, Format)> {
    let suffix = path.extension()?;
    SUFFIXES.iter().copied().find(|(known, ..)| suffix == *known)
}

/// The format that the suffix of `path` stands for.
pub fn format_of(path: &Path) -> Option<Format> {
    known_suffix(path).map(|(.., format)| format)
}

/// How compressed files are named.
pub struct Naming {
    format: Format,
    /// What is added to a name, with any dot.
    pub suffix: String,
}

impl Naming {
    pub fn new(format: Format, suffix: Option<&str>) -> Self {
        Self { format, suffix: suffix.map_or(format!(".{}", format.suffix()), str::to_owned) }
    }

    pub fn compressed(&self, path: &Path) -> PathBuf {
        let mut name = path.as_os_str().to_owned();
        name.push(&self.suffix);
        name.into()
    }

    /// The name that `path` decompresses to, if it has a known suffix.
    pub fn decompressed(&self, path: &Path) -> Option<PathBuf> {
        let name = self.without_suffix(path).map(OsStr::to_owned).or_else(|| {
            let ((_, replacement, _), mut name) =
                (known_suffix(path)?, path.file_stem()?.to_owned());
            name.push(replacement);
            Some(name)
        });
        name.map(|name| path.with_file_name(name))
    }

    /// The name for a repaired copy of `path`.
    pub fn repaired(&self, path: &Path) -> PathBuf {
        let mut name =
            self.without_suffix(path).or(path.file_name()).unwrap_or_default().to_owned();
        name.push(".repaired");
        self.compressed(&path.with_file_name(name))
    }

    /// Whether `path` is named as if it had been compressed already.
    pub fn has_suffix(&self, path: &Path) -> bool {
        self.without_suffix(path).is_some()
    }

    /// Whether the name `path` promises another format than the one that is written.
    pub fn misleads(&self, path: &Path) -> bool {
        let is_foreign =
            FOREIGN_SUFFIXES.iter().any(|foreign| path.extension() == Some(foreign.as_ref()));
        !self.has_suffix(path)
            && (is_foreign || format_of(path).is_some_and(|other| other != self.format))
    }

    fn without_suffix<'a>(&self, path: &'a Path) -> Option<&'a OsStr> {
        sys::strip_suffix(path.file_name()?, &self.suffix).filter(|stem| !stem.is_empty())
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

/// An input's name, for JSON, which has its own escapes for all but bytes that are not UTF-8.
pub fn for_json(path: &Path) -> String {
    path.to_str().map_or_else(|| show(path), str::to_owned)
}
