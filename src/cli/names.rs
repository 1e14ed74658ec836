//! File names: how outputs are named, and how names are shown.

use std::path::{Path, PathBuf};

use bitwring::Format;

/// Each suffix of a compressed file, and what replaces it.
const SUFFIXES: &[(&str, &str)] = &[
    ("wr", ""),
    ("Z", ""),
    ("bz2", ""),
    ("tbz2", ".tar"),
    ("tbz", ".tar"),
    ("taz", ".tar"),
    ("taZ", ".tar"),
];

/// Whether `path` stands for standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

pub fn compressed(path: &Path, format: Format) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(".");
    name.push(format.suffix());
    name.into()
}

/// The name that `path` decompresses to, if it has a known suffix.
pub fn decompressed(path: &Path) -> Option<PathBuf> {
    let (stem, suffix) = (path.file_stem()?, path.extension()?);
    let (_, replacement) = SUFFIXES.iter().find(|(known, _)| suffix == *known)?;
    let mut name = stem.to_owned();
    name.push(replacement);
    Some(path.with_file_name(name))
}

/// Whether `path` looks like a file that is in `format` already.
pub fn has_suffix(path: &Path, format: Format) -> bool {
    path.extension().is_some_and(|suffix| suffix == format.suffix())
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
