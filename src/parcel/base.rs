//! Appends to the base of a patch what its DEFLATE streams hold, so that the contents of a parcel can
//! be copied from those.
//!
//! The decoder does the same, and the patch says nothing of where the streams are. So which are found,
//! and what is kept of each, is part of the format. `docs/format/far.md` has the rules.

use super::{MAX_LAYERS, starts};
use crate::base::buffer::Buffer;
use crate::base::error::Result;
use crate::base::fraction::Fraction;
use crate::far::base::{Base, BaseBuilder};
use crate::parts::deflate::decode::{Decoder, Pause, keep_window};
use crate::simd::Cpu;

/// A stream that ends or breaks off within fewer bytes than this is passed over. Most are chance.
const MIN_STREAM: u64 = 32;
/// All contents together end at this many times the length of the base.
const MAX_RATIO: u64 = 256;

/// Only the encoder minds this: it leaves the contents out unless they are this much of the base.
const WORTHWHILE: Fraction = Fraction(1, 512);

/// No header is longer, with the start of its stream.
const MAX_HEADER: usize = 132 << 10;
/// How much of a base is read at a time.
const WINDOW_LEN: usize = 4 * MAX_HEADER;

/// The `base`, followed by the contents of its streams, by those of the streams in them, and so on.
pub(crate) fn inflated(mut base: Base) -> Result<Base> {
    let (mut layer, mut room) = (base.clone(), base.len().saturating_mul(MAX_RATIO));
    for _ in 0..MAX_LAYERS {
        layer = contents(&layer, &mut room)?;
        base = base.followed_by(&layer);
    }
    Ok(base)
}

/// The same, unless it adds too little to be worth a decoder's time.
pub(crate) fn inflated_if_worthwhile(base: Base) -> Result<Base> {
    let inflated = inflated(base.clone())?;
    let [len, added] = [base.len(), inflated.len() - base.len()].map(|len| len as usize);
    Ok(if WORTHWHILE.exceeds(added, len) { base } else { inflated })
}

/// What the streams in a `layer` hold, as far as there is `room` left.
fn contents(layer: &Base, room: &mut u64) -> Result<Base> {
    let (cpu, mut window, mut contents) =
        (Cpu::detect(), Window::new(layer), BaseBuilder::default());
    let (mut decoder, mut output, mut from) = (Decoder::new(cpu), Buffer::new(), 0);
    let find = |bytes: &[u8]| starts::find(cpu, bytes, 0, |at| starts::header_len(&bytes[at..]));
    while *room > 0
        && let Some((header, header_len)) = window.find(from, find)?
    {
        let start = header + header_len as u64;
        let (mut end, mut odd_bits, mut kept) = (start, 0, 0);
        decoder.restart();
        output.clear();
        loop {
            let (input, mut position) = (window.from(end)?, odd_bits);
            let is_last = end + input.len() as u64 >= layer.len();
            let outcome = decoder.decode(input, &mut position, &mut output);
            (end, odd_bits) = (end + position as u64 / 8, position % 8);
            // A stream that is still too short has not filled the output, and so ends here.
            if end < start + MIN_STREAM {
                break;
            }
            let new = &output[kept..][..(*room).min((output.len() - kept) as u64) as usize];
            contents.append(new)?;
            *room -= new.len() as u64;
            match outcome {
                Ok(Pause::NeedsInput) if !is_last => {}
                Ok(Pause::NeedsRoom) if *room > 0 => keep_window(&mut output),
                _ => break,
            }
            kept = output.len();
        }
        from = if end < start + MIN_STREAM { header + 1 } else { end };
    }
    Ok(contents.finish())
}

/// Goes through a base from front to back, with room for any header ahead.
pub(super) struct Window<'a> {
    base: &'a Base,
    start: u64,
    bytes: Vec<u8>,
}

impl<'a> Window<'a> {
    pub(super) fn new(base: &'a Base) -> Self {
        Self { base, start: 0, bytes: Vec::new() }
    }

    /// The bytes from `at` on: at least twice [`MAX_HEADER`], or all that are left.
    pub(super) fn from(&mut self, at: u64) -> Result<&[u8]> {
        let (len, end) = (self.base.len(), self.start + self.bytes.len() as u64);
        if at < self.start || end < len.min(at + 2 * MAX_HEADER as u64) {
            self.start = at.min(len);
            self.bytes.resize((len - self.start).min(WINDOW_LEN as u64) as usize, 0);
            self.base.read(self.start, &mut self.bytes)?;
        }
        Ok(self.bytes.get((at - self.start) as usize..).unwrap_or_default())
    }

    /// The first header from `from` on, and what `find` has made of it. That gives the first in some bytes.
    pub(super) fn find<T>(
        &mut self,
        mut from: u64,
        find: impl Fn(&[u8]) -> Option<(usize, T)>,
    ) -> Result<Option<(u64, T)>> {
        let len = self.base.len();
        while from < len {
            let bytes = self.from(from)?;
            // A header that starts later may be cut by the end of the window.
            let is_last = from + bytes.len() as u64 == len;
            let sure = if is_last { bytes.len() } else { bytes.len() - MAX_HEADER };
            if let Some((at, found)) = find(bytes).filter(|&(at, _)| at < sure) {
                return Ok(Some((from + at as u64, found)));
            }
            from += sure as u64;
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::testing::archives::{Sizes, gzip, zip_entry, zlib};

    /// What is appended to `bytes`.
    fn appended(bytes: &[u8]) -> Vec<u8> {
        let base = inflated(bytes.to_vec().into()).unwrap();
        let mut all = vec![0; base.len() as usize];
        base.read(0, &mut all).unwrap();
        all.split_off(bytes.len())
    }

    /// Letters, among which no header starts.
    fn letters(random: &mut Rng, len: usize) -> Vec<u8> {
        Vec::from_iter((0..len).map(|_| random.u8(b'a'..=b'g')))
    }

    #[test]
    fn streams_of_any_length_are_found_wherever_they_start() {
        let mut random = Rng::with_seed(1);
        let (mut base, mut expected) = (Vec::new(), Vec::new());
        for round in 0..24 {
            let len = if round % 8 == 7 { 2 * WINDOW_LEN } else { random.usize(200..9000) };
            let (content, gap) = (letters(&mut random, len), random.usize(..MAX_HEADER));
            base.extend(letters(&mut random, gap));
            base.extend(match round % 3 {
                0 => gzip(&content, random.i32(0..2)),
                1 => zlib(&content, random.i32(0..2)),
                _ => zip_entry(&content, Sizes::InDescriptor),
            });
            expected.extend(content);
        }
        assert!(appended(&base) == expected);
    }

    #[test]
    fn a_stream_counts_from_32_bytes_on_and_as_far_as_it_goes() {
        let content = letters(&mut Rng::with_seed(2), 100);
        let stored = |len: usize| appended(&zlib(&content, 0)[..2 + len]);
        assert_eq!([stored(31), stored(32), stored(60)], [&[], &content[..27], &content[..55]]);
    }

    #[test]
    fn layers_follow_each_other_three_deep() {
        let mut layers = vec![letters(&mut Rng::with_seed(3), 3000)];
        for _ in 0..4 {
            layers.insert(0, gzip(&layers[0], 6));
        }
        assert!(appended(&layers[0]) == layers[1..4].concat());
    }

    #[test]
    fn contents_end_at_256_times_the_base() {
        let bomb = gzip(&vec![7; 1 << 20], 9);
        assert!(appended(&bomb) == vec![7; 256 * bomb.len()]);
    }
}
