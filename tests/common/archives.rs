//! Files with DEFLATE inside, whose streams the `zlib-rs` crate writes.

use zlib_rs::{Deflate, DeflateFlush};

use super::pictures::{Picture, chunk};

fn compressed(content: &[u8], level: i32, has_wrapper: bool) -> Vec<u8> {
    let (mut zlib, mut output) =
        (Deflate::new(level, has_wrapper, 15), vec![0; 2 * content.len() + 99]);
    zlib.compress(content, &mut output, DeflateFlush::Finish).unwrap();
    output.truncate(zlib.total_out() as usize);
    output
}

pub fn zlib(content: &[u8], level: i32) -> Vec<u8> {
    compressed(content, level, true)
}

fn deflated_with_trailer(content: &[u8], level: i32) -> Vec<u8> {
    let trailer = [crc32fast::hash(content), content.len() as u32].map(u32::to_le_bytes);
    [&compressed(content, level, false)[..], trailer.as_flattened()].concat()
}

pub fn gzip(content: &[u8], level: i32) -> Vec<u8> {
    [b"\x1f\x8b\x08\x08\0\0\0\0\0\x03a name\0", &deflated_with_trailer(content, level)[..]].concat()
}

/// Where the sizes of a zip entry are.
#[derive(Clone, Copy)]
pub enum Sizes {
    InHeader,
    InDescriptor,
    InZip64Field,
}

pub fn zip_entry(content: &[u8], sizes: Sizes) -> Vec<u8> {
    named_zip_entry("name", content, sizes)
}

pub fn named_zip_entry(name: &str, content: &[u8], sizes: Sizes) -> Vec<u8> {
    let stream = compressed(content, 6, false);
    let [crc, packed, len] = [crc32fast::hash(content), stream.len() as u32, content.len() as u32];
    let numbers = |numbers: &[u32]| Vec::from_iter(numbers.iter().flat_map(|it| it.to_le_bytes()));
    let (flags, stated, extra, descriptor) = match sizes {
        Sizes::InHeader => (0, [crc, packed, len], vec![], vec![]),
        Sizes::InDescriptor => (8, [0; 3], vec![], numbers(&[0x0807_4b50, crc, packed, len])),
        Sizes::InZip64Field => {
            (0, [crc, !0, !0], numbers(&[0x0010_0001, len, 0, packed, 0]), vec![])
        }
    };
    let start = [b'P', b'K', 3, 4, 45, 0, flags, 0, 8, 0, 0, 0, 0, 0];
    let lens = [name.len() as u8, 0, extra.len() as u8, 0];
    [&start[..], &numbers(&stated), &lens, name.as_bytes(), &extra, &stream, &descriptor].concat()
}

pub fn pdf_object(content: &[u8]) -> Vec<u8> {
    let start = b"7 0 obj\n<< /Filter /FlateDecode >>\nstream\r\n";
    [start, &zlib(content, 9)[..], b"\nendstream\nendobj\n"].concat()
}

/// With its stream in chunks of `chunk_len` bytes.
pub fn png(picture: &Picture, chunk_len: usize) -> Vec<u8> {
    let stream = zlib(&picture.rows, 6);
    let data = stream.chunks(chunk_len).flat_map(|data| chunk(b"IDAT", data));
    picture.head.iter().copied().chain(data).chain(chunk(b"IEND", b"")).collect()
}

/// `content` in members of `member_len` bytes that say how long they are, and the empty one that
/// ends them.
pub fn bgzf(content: &[u8], member_len: usize) -> Vec<u8> {
    const HEADER: &[u8] = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0";
    let member = |content: &[u8]| {
        let body = deflated_with_trailer(content, 1);
        [HEADER, &((HEADER.len() + 1 + body.len()) as u16).to_le_bytes(), &body].concat()
    };
    content.chunks(member_len).chain([&[][..]]).flat_map(member).collect()
}
