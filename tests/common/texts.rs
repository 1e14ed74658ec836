//! Base64 and ASCII85, written from their specifications with none of the library's code.

/// With its padding.
pub fn base64(content: &[u8]) -> Vec<u8> {
    let digits = Vec::from_iter((b'A'..=b'Z').chain(b'a'..=b'z').chain(b'0'..=b'9').chain(*b"+/"));
    let group = |bytes: &[u8]| {
        let number =
            (0..3).fold(0, |number, at| number << 8 | usize::from(*bytes.get(at).unwrap_or(&0)));
        [0, 1, 2, 3]
            .map(|at| if at <= bytes.len() { digits[number >> (18 - 6 * at) & 63] } else { b'=' })
    };
    content.chunks(3).flat_map(group).collect()
}

/// Without its marks.
pub fn ascii85(content: &[u8]) -> Vec<u8> {
    let group = |bytes: &[u8]| {
        let number =
            (0..4).fold(0, |number, at| number << 8 | u32::from(*bytes.get(at).unwrap_or(&0)));
        let digits = (0..5).rev().map(|place| b'!' + (number / 85u32.pow(place) % 85) as u8);
        if bytes == [0; 4] { vec![b'z'] } else { digits.take(bytes.len() + 1).collect() }
    };
    content.chunks(4).flat_map(group).collect()
}

/// In lines of `width` bytes, with a `separator` between them.
pub fn wrapped(text: &[u8], width: usize, separator: &str) -> Vec<u8> {
    Vec::from_iter(text.chunks(width)).join(separator.as_bytes())
}

/// As a part of a mail.
pub fn attachment(content: &[u8]) -> Vec<u8> {
    let headers = b"--part\r\nContent-Transfer-Encoding: base64\r\n\r\n";
    [headers, &wrapped(&base64(content), 76, "\r\n")[..], b"\r\n"].concat()
}
