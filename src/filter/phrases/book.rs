//! The phrases that have codes, and how coded text is read by them.

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, load_padded, put_sized, store};
use crate::parts::rewrite::Expander;

/// The longest phrase. This is part of the format.
pub(super) const MAX_LEN: usize = 16;
/// The code that says that the next byte stands for itself. This is part of the format.
pub(super) const ESCAPE: u8 = u8::MAX;
pub(super) const MAX_PHRASES: usize = ESCAPE as usize;

/// Up to [`MAX_LEN`] bytes. Phrases compare as their bytes do.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Phrase {
    padded: [u8; MAX_LEN],
    len: u8,
}

impl Phrase {
    pub(super) fn new(bytes: &[u8]) -> Option<Self> {
        (1..=MAX_LEN)
            .contains(&bytes.len())
            .then(|| Self { padded: load_padded(bytes, 0), len: bytes.len() as u8 })
    }

    pub(super) fn bytes(&self) -> &[u8] {
        &self.padded[..self.len.into()]
    }
}

/// Up to [`MAX_PHRASES`], each at its code.
#[derive(Clone)]
pub(super) struct Book(pub Vec<Phrase>);

impl Book {
    pub(super) fn write(&self, output: &mut Buffer) {
        output.push(self.0.len() as u8);
        self.0.iter().for_each(|phrase| put_sized(output, phrase.bytes()));
    }

    pub(super) fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let count = fields.byte()?;
        let phrase = |_| Phrase::new(fields.sized()?).ok_or(Corrupt("a phrase has a bad length"));
        (0..count).map(phrase).collect::<Result<_, _>>().map(Self)
    }

    /// The phrase of each code, which is empty if it has none.
    fn by_code(&self) -> [Phrase; 256] {
        std::array::from_fn(|code| self.0.get(code).copied().unwrap_or_default())
    }
}

impl Expander for Book {
    fn may_cut(&self, [_, last]: [u8; 2]) -> bool {
        last != ESCAPE
    }

    fn expanded_len(&self, mut codes: &[u8]) -> Result<usize, Corrupt> {
        let (lens, mut len) = (self.by_code().map(|phrase| phrase.len), 0);
        loop {
            let escape = memchr::memchr(ESCAPE, codes);
            let plain = &codes[..escape.unwrap_or(codes.len())];
            len += plain.iter().map(|&code| usize::from(lens[usize::from(code)])).sum::<usize>();
            let Some(escape) = escape else { return Ok(len) };
            (len, codes) = (len + 1, codes.get(escape + 2..).ok_or(Corrupt::ENDS_EARLY)?);
        }
    }

    fn expand(&self, codes: &[u8], output: &mut [u8]) -> Result<(), Corrupt> {
        let phrases = self.by_code();
        let (mut codes, mut at) = (codes.iter(), 0);
        while let Some(&code) = codes.next() {
            let phrase = &phrases[usize::from(code)];
            if phrase.len > 0 && at + MAX_LEN <= output.len() {
                store(output, at, phrase.padded);
                at += usize::from(phrase.len);
                continue;
            }
            let bytes = match code {
                ESCAPE => std::slice::from_ref(codes.next().ok_or(Corrupt::ENDS_EARLY)?),
                _ => phrase.bytes(),
            };
            require(!bytes.is_empty(), "a code has no phrase")?;
            output[at..].get_mut(..bytes.len()).ok_or(Corrupt::LEFT_OVER)?.copy_from_slice(bytes);
            at += bytes.len();
        }
        if at == output.len() { Ok(()) } else { Err(Corrupt::ENDS_EARLY) }
    }
}
