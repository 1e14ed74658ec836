//! What the codecs are measured against: the plain way to write each, or a well-known crate.

use weezl::BitOrder;

pub struct Baseline {
    pub name: &'static str,
    pub encode: fn(&[u8], &mut Vec<u8>),
    pub decode: fn(&[u8], &mut [u8]),
}

pub fn of(stage: &str) -> Option<&'static Baseline> {
    match stage {
        #[cfg(any(feature = "peers", clippy))]
        "huffman" => Some(&crate::peers::ZSTD),
        #[cfg(any(feature = "peers", clippy))]
        "arith:static" => Some(&crate::peers::HTSCODECS),
        "lzw:12" => Some(&WEEZL),
        "mtf" => Some(&SEARCH_AND_SHIFT),
        "rle:packets" => Some(&BYTEWISE_RUNS),
        "presence:plain" => Some(&BYTEWISE_PRESENCE),
        "arith:order0" => Some(&BITWISE_RANGE_CODER),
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

fn move_to_front(list: &mut [u8; 256], rank: usize) -> u8 {
    let byte = list[rank];
    for index in (0..rank).rev() {
        list[index + 1] = list[index];
    }
    list[0] = byte;
    byte
}

static SEARCH_AND_SHIFT: Baseline = Baseline {
    name: "search and shift",
    encode: |input, output| {
        let mut list = std::array::from_fn(|byte| byte as u8);
        output.extend(input.iter().map(|byte| {
            let rank = list.iter().position(|entry| entry == byte).expect("every byte is listed");
            move_to_front(&mut list, rank);
            rank as u8
        }));
    },
    decode: |input, output| {
        let mut list = std::array::from_fn(|byte| byte as u8);
        for (byte, &rank) in output.iter_mut().zip(input) {
            *byte = move_to_front(&mut list, rank.into());
        }
    },
};

/// A count below 128 is followed by that many literals plus one; any other by a byte to repeat.
static BYTEWISE_RUNS: Baseline = Baseline {
    name: "byte-at-a-time packets",
    encode: |input, output| {
        let (mut at, mut open_count) = (0, None);
        while at < input.len() {
            let run = input[at..].iter().take(131).take_while(|&&byte| byte == input[at]).count();
            if run >= 4 {
                output.extend([128 + (run - 4) as u8, input[at]]);
                (at, open_count) = (at + run, None);
                continue;
            }
            match open_count {
                Some(count) if output[count] < 127 => output[count] += 1,
                _ => {
                    open_count = Some(output.len());
                    output.push(0);
                }
            }
            output.push(input[at]);
            at += 1;
        }
    },
    decode: |input, output| {
        let (mut input, mut left, mut repeated) = (input.iter().copied(), 0, None);
        let mut next = || input.next().expect("it was just encoded");
        for byte in output {
            if left == 0 {
                let count = next();
                (left, repeated) =
                    if count < 128 { (count + 1, None) } else { (count - 124, Some(next())) };
            }
            *byte = repeated.unwrap_or_else(&mut next);
            left -= 1;
        }
    },
};

static BYTEWISE_PRESENCE: Baseline = Baseline {
    name: "byte-at-a-time nibbles",
    encode: |input, output| {
        output.resize(input.len().div_ceil(4), 0);
        let mut is_odd = false;
        for (at, &byte) in input.iter().enumerate() {
            for (half, nibble) in [byte >> 4, byte & 15].into_iter().enumerate() {
                if nibble != 0 {
                    output[at / 4] |= 0x80 >> (at % 4 * 2 + half);
                    match output.last_mut() {
                        Some(last) if is_odd => *last |= nibble,
                        _ => output.push(nibble << 4),
                    }
                    is_odd = !is_odd;
                }
            }
        }
    },
    decode: |input, output| {
        let mut next = 2 * output.len().div_ceil(4);
        for (at, byte) in output.iter_mut().enumerate() {
            *byte = 0;
            for half in 0..2 {
                if input[at / 4] & 0x80 >> (at % 4 * 2 + half) != 0 {
                    *byte |= (input[next / 2] << (next % 2 * 4) & 0xf0) >> (4 * half);
                    next += 1;
                }
            }
        }
    },
};

/// An interval that each bit of a byte splits, by the adaptive probability of its tree node.
struct BitModel {
    low: u32,
    high: u32,
    ones: [u16; 256],
}

impl BitModel {
    fn new() -> Self {
        Self { low: 0, high: u32::MAX, ones: [2048; 256] }
    }

    fn split(&self, node: usize) -> u32 {
        self.low + ((self.high - self.low) >> 12) * u32::from(self.ones[node])
    }

    /// Takes `bit`, and shows `shift` each byte that this settles.
    fn update(&mut self, node: usize, bit: bool, mut shift: impl FnMut(u8)) {
        let split = self.split(node);
        if bit {
            self.high = split;
            self.ones[node] += (4096 - self.ones[node]) >> 5;
        } else {
            self.low = split + 1;
            self.ones[node] -= self.ones[node] >> 5;
        }
        while (self.low ^ self.high) >> 24 == 0 {
            shift((self.low >> 24) as u8);
            (self.low, self.high) = (self.low << 8, self.high << 8 | 255);
        }
    }
}

static BITWISE_RANGE_CODER: Baseline = Baseline {
    name: "bit-by-bit range coder",
    encode: |input, output| {
        let mut model = BitModel::new();
        for &byte in input {
            let path = 256 | usize::from(byte);
            for shift in (0..8).rev() {
                model.update(path >> (shift + 1), path >> shift & 1 == 1, |byte| output.push(byte));
            }
        }
        output.extend(model.low.to_be_bytes());
    },
    decode: |input, output| {
        let (mut model, mut input) = (BitModel::new(), input.iter());
        let mut push = |code: u32| code << 8 | u32::from(*input.next().unwrap_or(&0));
        let mut code = (0..4).fold(0, |code, _| push(code));
        for byte in output {
            let mut node = 1;
            while node < 256 {
                let bit = code <= model.split(node);
                model.update(node, bit, |_| code = push(code));
                node = 2 * node + usize::from(bit);
            }
            *byte = node as u8;
        }
    },
};
