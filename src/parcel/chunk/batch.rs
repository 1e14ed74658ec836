//! A **batch** is a block, or as much of one as lies in a chunk and is held at a time.

use super::Token;
use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, LsbWriter, put_varint};
use crate::parts::deflate::codes::{Codes, Header};
use crate::parts::deflate::symbols::{
    DISTANCE_SYMBOLS, DISTANCES, END_OF_BLOCK, FIRST_LENGTH, LENGTHS, LITLEN_SYMBOLS,
    distance_symbol, length_index,
};
use crate::parts::deflate::{DYNAMIC, REACH, STORED, TYPE_BITS};
use crate::parts::prefix::{Code, mirrored};

/// It is part of the format.
pub(super) const MAX_TOKENS: usize = 1 << 17;
/// No header, with the end of its block, and no token takes more.
const MAX_HEADER_BITS: usize = 8 << 10;
const MAX_TOKEN_BITS: usize = 48;

/// By length.
const LENGTH_INDICES: [u8; REACH.max_len + 1] = {
    let (mut indices, mut len) = ([0; _], REACH.min_len);
    while len <= REACH.max_len {
        indices[len] = length_index(len) as u8;
        len += 1;
    }
    indices
};

/// What a manifest says of a batch.
#[derive(Clone, Copy, Default)]
pub(super) struct Outline {
    /// The block's type.
    pub kind: u64,
    pub is_last: bool,
    pub lacks_start: bool,
    pub lacks_end: bool,
    pub has_corrected_codes: bool,
    /// How many tokens or stored bytes it has, unless it has all that are left of its chunk.
    pub count: Option<usize>,
    /// How many tokens are as forecast before the first that is not, if there is one.
    pub foreseen: Option<usize>,
    /// How many bytes of a stored block come after it.
    pub beyond: usize,
}

impl Outline {
    pub(super) fn write(&self, output: &mut Buffer) {
        let flags = [
            self.is_last,
            self.lacks_start,
            self.lacks_end,
            self.has_corrected_codes,
            self.count.is_some(),
            self.foreseen.is_some(),
        ];
        let flags = flags.into_iter().rfold(0, |bits, flag| bits << 1 | u8::from(flag));
        output.push(flags << TYPE_BITS | self.kind as u8);
        let beyond = (self.kind == STORED && self.lacks_end).then_some(self.beyond);
        [self.count, self.foreseen, beyond]
            .into_iter()
            .flatten()
            .for_each(|it| put_varint(output, it));
    }

    pub(super) fn read(fields: &mut ByteReader) -> Result<Self, Corrupt> {
        let flags = fields.byte()?;
        let kind = u64::from(flags) % (1 << TYPE_BITS);
        let [is_last, lacks_start, lacks_end, has_corrected_codes, has_count, has_misses] =
            std::array::from_fn(|bit| flags >> TYPE_BITS >> bit & 1 == 1);
        let is_sound = kind <= DYNAMIC
            && (kind == DYNAMIC || !has_corrected_codes)
            && (kind != STORED || !has_misses);
        require(is_sound, "a batch is of no known kind")?;
        let mut number = |is_there: bool| is_there.then(|| fields.size(MAX_TOKENS)).transpose();
        let (count, foreseen) = (number(has_count)?, number(has_misses)?);
        let beyond = number(kind == STORED && lacks_end)?.unwrap_or(0);
        Ok(Self {
            kind,
            is_last,
            lacks_start,
            lacks_end,
            has_corrected_codes,
            count,
            foreseen,
            beyond,
        })
    }
}

/// How often a batch has each symbol. The end of the block always counts once.
pub(super) struct Uses {
    pub litlen: [u32; LITLEN_SYMBOLS],
    pub distance: [u32; DISTANCE_SYMBOLS],
}

impl Uses {
    /// Of the `tokens` that make the start of `content`.
    #[inline(always)]
    pub(super) fn of(tokens: &[Token], content: &[u8]) -> Self {
        let (mut uses, mut at) = (Self { litlen: [0; _], distance: [0; _] }, 0);
        uses.litlen[END_OF_BLOCK] = 1;
        for &token in tokens {
            if token == Token::LITERAL {
                uses.litlen[usize::from(content[at])] += 1;
            } else {
                uses.litlen[FIRST_LENGTH + usize::from(LENGTH_INDICES[token.len()])] += 1;
                uses.distance[distance_symbol(token.distance() as u32).0 as usize] += 1;
            }
            at += token.len();
        }
        uses
    }
}

/// What a batch is written from.
pub(super) enum Payload<'a> {
    Stored,
    Coded { tokens: &'a [Token], codes: &'a Codes, header: Option<&'a Header> },
}

/// The bytes that batches have made. The last may be only partly made.
pub(super) struct Output<'a> {
    pub bytes: &'a mut Buffer,
    /// How many bits of the last are made, unless all are.
    pub odd_bits: u32,
}

impl Output<'_> {
    /// Appends the batch that stands for `content`.
    #[inline(always)]
    pub(super) fn write(&mut self, outline: &Outline, payload: Payload, content: &[u8]) {
        let whole = self.bytes.len() - usize::from(self.odd_bits > 0);
        let odd = self.bytes.get(whole).copied().unwrap_or(0);
        self.bytes.truncate(whole);
        let body_bits = match payload {
            Payload::Stored => 8 * content.len(),
            Payload::Coded { tokens, .. } => MAX_TOKEN_BITS * tokens.len(),
        };
        let bits = LsbWriter::append(
            self.bytes,
            (MAX_HEADER_BITS + body_bits) as u64,
            #[inline(always)]
            |writer| {
                writer.write(odd.into(), self.odd_bits);
                if !outline.lacks_start {
                    writer.write(outline.kind << 1 | u64::from(outline.is_last), 1 + TYPE_BITS);
                }
                match payload {
                    Payload::Stored => write_stored(writer, outline, content),
                    Payload::Coded { tokens, codes, header } => {
                        header.inspect(|header| header.write(writer));
                        write_tokens(writer, outline, tokens, codes, content);
                    }
                }
            },
        );
        self.odd_bits = bits as u32 % 8;
    }
}

fn write_stored(writer: &mut LsbWriter, outline: &Outline, content: &[u8]) {
    if !outline.lacks_start {
        let len = (content.len() + outline.beyond) as u16;
        writer.write_aligned([len, !len].map(u16::to_le_bytes).as_flattened());
    }
    writer.write_aligned(content);
}

/// Each symbol's word as it is put, and its length.
fn words<const N: usize>(code: &Code<N>) -> [(u32, u32); N] {
    let words = code.words();
    std::array::from_fn(|symbol| {
        let length = code.lengths[symbol].into();
        (mirrored(words[symbol], length), length)
    })
}

#[inline(always)]
fn write_tokens(
    writer: &mut LsbWriter,
    outline: &Outline,
    tokens: &[Token],
    codes: &Codes,
    content: &[u8],
) {
    let (litlens, distances, mut at) = (words(&codes.litlen), words(&codes.distance), 0);
    let put = |writer: &mut LsbWriter, (value, bits): (u32, u32)| writer.put(value.into(), bits);
    for &token in tokens {
        if token == Token::LITERAL {
            put(writer, litlens[usize::from(content[at])]);
        } else {
            let index = usize::from(LENGTH_INDICES[token.len()]);
            let extra = (token.len() - usize::from(LENGTHS[index].base)) as u32;
            put(writer, litlens[FIRST_LENGTH + index]);
            put(writer, (extra, LENGTHS[index].extra_bits.into()));
            let (symbol, extra) = distance_symbol(token.distance() as u32);
            put(writer, distances[symbol as usize]);
            put(writer, (extra, DISTANCES[symbol as usize].extra_bits.into()));
        }
        writer.flush();
        at += token.len();
    }
    if !outline.lacks_end {
        put(writer, litlens[END_OF_BLOCK]);
    }
}
