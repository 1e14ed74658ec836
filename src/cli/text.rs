//! Numbers and lines, as reports show them.

/// Reports fit a terminal this wide.
pub const COLUMNS: usize = 80;

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

/// `1536` as `1.5 KiB`.
pub fn amount(bytes: u64) -> String {
    const UNITS: [&str; 6] = ["KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    match bytes.checked_ilog(1024).unwrap_or(0) {
        0 => format!("{bytes} B"),
        power => format!(
            "{:.1} {}",
            bytes as f64 / 1024f64.powi(power as i32),
            UNITS[power as usize - 1]
        ),
    }
}

/// `a / b`, or 0 where that has no meaning.
pub fn quotient(a: f64, b: f64) -> f64 {
    if b > 0.0 { a / b } else { 0.0 }
}

pub fn ratio(original: u64, compressed: u64) -> f64 {
    quotient(original as f64, compressed as f64)
}

pub fn bits_per_byte(original: u64, compressed: u64) -> f64 {
    quotient(8.0 * compressed as f64, original as f64)
}

/// Millions of bytes a second.
pub fn speed(bytes: u64, seconds: f64) -> f64 {
    quotient(bytes as f64 / 1e6, seconds)
}

/// `1 block`, `2 blocks`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(count), if count == 1 { "" } else { "s" })
}

/// Breaks `text` at spaces into lines that fit. The first is indented by `indent`, the rest more.
pub fn wrapped(text: &str, indent: usize) -> String {
    let mut lines = vec![" ".repeat(indent)];
    for (number, word) in text.split(' ').enumerate() {
        let line = lines.last_mut().expect("there is one");
        if number == 0 {
            line.push_str(word);
        } else if line.chars().count() + 1 + word.chars().count() <= COLUMNS {
            line.extend([" ", word]);
        } else {
            lines.push(" ".repeat(indent + 2) + word);
        }
    }
    lines.join("\n") + "\n"
}
