//! PNG pictures, written from the specification with none of the library's code.

use fastrand::Rng;

/// A colour type and a bit depth.
pub type Form = (u8, u8);
pub const GREY: Form = (0, 8);
pub const RGB: Form = (2, 8);
pub const INDEXED: Form = (3, 8);
pub const BITS: Form = (0, 1);
pub const GREY_ALPHA: Form = (4, 8);
pub const RGBA: Form = (6, 8);

pub struct Picture {
    /// All that comes before its first chunk of data.
    pub head: Vec<u8>,
    /// Each under another filter.
    pub rows: Vec<u8>,
}

pub fn chunk(kind: &[u8], data: &[u8]) -> Vec<u8> {
    let body = [kind, data].concat();
    [&(data.len() as u32).to_be_bytes(), &body[..], &crc32fast::hash(&body).to_be_bytes()].concat()
}

fn guess(filter: usize, [left, up, corner]: [i32; 3]) -> i32 {
    let nearest = [left, up, corner].into_iter().min_by_key(|it| (left + up - corner - it).abs());
    [0, left, up, (left + up) / 2, nearest.unwrap()][filter]
}

/// Four bands from left to right: flat, a pattern that repeats, a noisy slope, and some noise.
fn sample(random: &mut Rng, [x, y, channel]: [usize; 3], side: usize) -> u8 {
    match 16 * x / side {
        ..4 => 200,
        4..8 => [9, 250, 77, 9, 130][(x * x + y % 7 + channel) % 5],
        8..15 => (3 * x + 2 * y + 20 * channel + random.usize(..3)) as u8,
        _ => random.u8(..),
    }
}

/// A square one, whose `side` is a multiple of 8.
pub fn picture(side: usize, (colour, depth): Form, is_interlaced: bool) -> Picture {
    let size = (side as u32).to_be_bytes();
    let fields = [&size[..], &size, &[depth, colour, 0, 0, is_interlaced.into()]].concat();
    let head = [b"\x89PNG\r\n\x1a\n", &chunk(b"IHDR", &fields)[..]].concat();
    let (channels, mut random) = ([1, 0, 3, 1, 2, 0, 4][usize::from(colour)], Rng::with_seed(5));
    let steps = [(8, 8), (8, 8), (4, 8), (4, 4), (2, 4), (2, 2), (1, 2)];
    let mut rows = Vec::new();
    for &(across, down) in if is_interlaced { &steps[..] } else { &[(1, 1)] } {
        let len = (side / across * channels * usize::from(depth)).div_ceil(8);
        let mut above = vec![0; len];
        for y in 0..side / down {
            let place = |at: usize| [at / channels * across, y * down, at % channels];
            let row = Vec::from_iter((0..len).map(|at| sample(&mut random, place(at), side)));
            rows.push((y % 5) as u8);
            for at in 0..len {
                let before = |row: &[u8]| at.checked_sub(channels).map_or(0, |at| row[at]);
                let known = [before(&row), above[at], before(&above)].map(i32::from);
                rows.push(row[at].wrapping_sub(guess(y % 5, known) as u8));
            }
            above = row;
        }
    }
    Picture { head, rows }
}

/// A square one in RGB, whose pixels are each one of so many `colours` at random.
pub fn scattered(side: usize, colours: usize) -> Picture {
    let mut random = Rng::with_seed(6);
    let palette = Vec::from_iter((0..colours).map(|_| [(); 3].map(|()| random.u8(..))));
    let mut rows = Vec::new();
    for _ in 0..side {
        rows.push(0);
        rows.extend((0..side).flat_map(|_| palette[random.usize(..colours)]));
    }
    Picture { rows, ..picture(side, RGB, false) }
}

impl Picture {
    /// As it is once its stream has been opened.
    pub fn opened(&self) -> Vec<u8> {
        [&self.head, &b"\0\0\x10\0IDAT\x78\x9c"[..], &self.rows, b"the end"].concat()
    }
}

/// One of each form, opened.
pub fn gallery(side: usize) -> Vec<u8> {
    let forms = [GREY, RGB, INDEXED, BITS, GREY_ALPHA, RGBA];
    let plain = forms.into_iter().map(|form| picture(side, form, false));
    plain.chain([picture(side, RGBA, true)]).flat_map(|it| it.opened()).collect()
}
