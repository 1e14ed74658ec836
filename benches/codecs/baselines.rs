//! What the codecs are measured against: their plain versions, and the work of others.

use bitwring::textbook::arith::{self, Fraction};
use bitwring::textbook::{BitString, StepError, bwt, huffman, lz78, lzw, mtf, presence, rle};
use weezl::BitOrder;

use crate::lap::Lap;

pub struct Baseline {
    pub name: &'static str,
    pub encode: fn(&[u8], &mut Vec<u8>),
    pub decode: fn(&[u8], &mut [u8]),
}

impl Baseline {
    pub fn time(&self, blocks: &[&[u8]]) -> Lap {
        let encode = |block: &[u8], coded: &mut Vec<u8>| {
            coded.clear();
            (self.encode)(block, coded);
        };
        Lap::run(blocks, encode, |coded, block| (self.decode)(coded, block), Vec::len)
    }
}

/// A well-known implementation of what a `stage` does.
pub fn peer(stage: &str) -> Option<&'static Baseline> {
    match stage {
        #[cfg(any(feature = "peers", clippy))]
        "huffman" => Some(&crate::peers::ZSTD),
        #[cfg(any(feature = "peers", clippy))]
        "arith:static" => Some(&crate::peers::HTSCODECS),
        "lzw:12" => Some(&WEEZL),
        _ => None,
    }
}

pub static MEMCPY: Baseline = Baseline {
    name: "memcpy",
    encode: |input, output| output.extend_from_slice(input),
    decode: |input, output| output.copy_from_slice(input),
};

static WEEZL: Baseline = Baseline {
    name: "weezl crate",
    encode: |input, output| {
        let mut encoder = weezl::encode::Encoder::new(BitOrder::Lsb, 8);
        encoder.into_vec(output).encode_all(input).status.expect("any bytes encode");
    },
    decode: |mut input, mut output| {
        let mut decoder = weezl::decode::Decoder::new(BitOrder::Lsb, 8);
        while !output.is_empty() {
            let result = decoder.decode_bytes(input, output);
            result.status.expect("it was just encoded");
            (input, output) = (&input[result.consumed_in..], &mut output[result.consumed_out..]);
        }
    },
};

/// Times the coding of some blocks.
type Timer = fn(&[&[u8]]) -> Lap;

/// What times the plain version of a `stage`. Its sizes are without any table.
pub fn plain(stage: &str) -> Option<Timer> {
    Some(match stage {
        "huffman" => plain_huffman,
        "arith:static" => plain_arith,
        "lz78:18" => |blocks| {
            let decode = |bits: &_| Ok(lz78::decode(&lz78::read(bits)?)?.concat());
            time_plain(blocks, |text| Ok(lz78::write(&lz78::encode(text))), decode, padded_len)
        },
        "lzw:16" => |blocks| {
            let bytes = &all_bytes();
            let encode = |text: &_| Ok(lzw::write(&lzw::encode(text, bytes)?, bytes));
            let decode = |bits: &_| Ok(lzw::decode(&lzw::read(bits, bytes)?, bytes)?.text);
            time_plain(blocks, encode, decode, padded_len)
        },
        "rle:packets" | "rle:pairs" => |blocks| {
            let size = |runs: &Vec<_>| 2 * runs.len();
            time_plain(blocks, |text| Ok(rle::encode(text)), |runs| rle::decode(runs), size)
        },
        "presence:plain" => |blocks| {
            let encode = |text: &_| Ok(presence::encode(&BitString::from_bytes(text)));
            time_plain(blocks, encode, |bits| Ok(presence::decode(bits)?.to_bytes()), padded_len)
        },
        "mtf" => |blocks| {
            let decode = |ranks: &Vec<u8>| mtf::decode(ranks, &mut all_bytes());
            time_plain(blocks, |text| mtf::encode(text, &mut all_bytes()), decode, Vec::len)
        },
        "bwt" => |blocks| {
            time_plain(blocks, |text| Ok(bwt::encode(text)), |column| bwt::decode(column), Vec::len)
        },
        _ => return None,
    })
}

fn all_bytes() -> Vec<u8> {
    (0..=255).collect()
}

fn padded_len(bits: &BitString) -> usize {
    bits.len().div_ceil(8)
}

fn time_plain<Coded>(
    blocks: &[&[u8]],
    encode: impl Fn(&[u8]) -> Result<Coded, StepError>,
    decode: impl Fn(&Coded) -> Result<Vec<u8>, StepError>,
    size: impl Fn(&Coded) -> usize,
) -> Lap {
    let decode = |coded: &Option<Coded>, block: &mut [u8]| {
        let coded = coded.as_ref().expect("any bytes encode");
        block.copy_from_slice(&decode(coded).expect("it was just encoded"));
    };
    let size = |coded: &Option<Coded>| coded.iter().map(&size).sum();
    Lap::run(blocks, |block, coded| *coded = encode(block).ok(), decode, size)
}

fn plain_huffman(blocks: &[&[u8]]) -> Lap {
    let encode = |text: &[u8]| {
        let code = huffman::Tree::of(text).expect("no block is empty").code();
        Ok((huffman::encode(text, &code)?, code))
    };
    time_plain(
        blocks,
        encode,
        |(bits, code)| huffman::decode(bits, code),
        |(bits, _)| padded_len(bits),
    )
}

/// Exact fractions take quadratic time, so each stretch of a block gets a number of its own.
fn plain_arith(blocks: &[&[u8]]) -> Lap {
    const STRETCH: usize = 256;
    type Numbers = Vec<(BitString, usize)>;
    let encode = |text: &[u8]| {
        let model = arith::Model::of(text, &all_bytes());
        let numbers = text.chunks(STRETCH).map(|it| Ok((arith::encode(it, &model)?, it.len())));
        Ok((numbers.collect::<Result<Numbers, _>>()?, model))
    };
    let decode = |(numbers, model): &(Numbers, _)| {
        let stretches =
            numbers.iter().map(|(bits, len)| arith::decode(&Fraction::binary(bits), *len, model));
        Ok(stretches.collect::<Result<Vec<_>, _>>()?.concat())
    };
    let size =
        |(numbers, _): &(Numbers, _)| numbers.iter().map(|(bits, _)| bits.len()).sum::<usize>() / 8;
    time_plain(blocks, encode, decode, size)
}
