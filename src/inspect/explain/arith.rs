//! The interval of arithmetic coding, in exact arithmetic, which the coder itself only nears.

use num_bigint::BigUint;

use super::Sheet;
use super::sheet::shortened;
use crate::parts::histogram::{self, starts};
use crate::parts::show::show_byte;

/// The interval `low / scale .. (low + width) / scale`.
struct Interval {
    low: BigUint,
    width: BigUint,
    scale: BigUint,
}

impl Interval {
    /// The part of it that is `start..start + count` of `total`.
    fn part(&self, start: u32, count: u32, total: usize) -> Self {
        Self {
            low: &self.low * total + &self.width * start,
            width: &self.width * count,
            scale: &self.scale * total,
        }
    }

    /// Both ends, with enough digits to tell them apart. One that goes on ends in an ellipsis.
    fn show(&self) -> String {
        let digits = (&self.scale / &self.width).to_string().len() + 4;
        let decimal = |numerator: &BigUint| {
            let scaled = numerator * BigUint::from(10u8).pow(digits as u32);
            let text = format!("{:01$}", &scaled / &self.scale, digits + 1);
            let text = format!("{}.{}", &text[..1], &text[1..]);
            let is_exact = scaled % &self.scale == BigUint::ZERO;
            shortened(
                &if is_exact {
                    text.trim_end_matches('0').trim_end_matches('.').into()
                } else {
                    text + "…"
                },
                32,
            )
        };
        format!("[{}, {})", decimal(&self.low), decimal(&(&self.low + &self.width)))
    }

    /// The shortest binary fraction that stays inside, whatever digits follow it.
    fn shortest_bits(&self) -> String {
        let mut bits = (self.scale.bits() - self.width.bits()).saturating_sub(1) as usize;
        loop {
            let first = ((&self.low << bits) + &self.scale - 1u8) / &self.scale;
            if (&first + 1u8) * &self.scale <= (&self.low + &self.width) << bits {
                return if bits == 0 { String::new() } else { format!("{first:0bits$b}") };
            }
            bits += 1;
        }
    }
}

pub(super) fn narrow(sheet: &mut Sheet, input: &[u8]) -> usize {
    let counts = histogram::count(input);
    let starts = starts(&counts);
    let part = |interval: &Interval, byte: u8| {
        interval.part(starts[usize::from(byte)], counts[usize::from(byte)], input.len())
    };
    let mut interval = Interval { low: BigUint::ZERO, width: 1u8.into(), scale: 1u8.into() };

    sheet.heading("Ranges: each symbol gets its share of [0, 1), in byte order");
    let present = (0..=255).zip(counts).filter(|&(_, count)| count != 0);
    let ranges = present.map(|(byte, count)| {
        [show_byte(byte), format!("{count}/{}", input.len()), part(&interval, byte).show()]
    });
    sheet.table(["symbol", ">share", "range"], ranges);

    sheet.heading("Narrowing: each symbol keeps its range of the interval so far");
    let steps = input.iter().map(|&byte| {
        interval = part(&interval, byte);
        [show_byte(byte), interval.show()]
    });
    sheet.table(["symbol", "interval"], steps);

    let bits = interval.shortest_bits();
    sheet.heading("Output: every binary fraction that starts like this lies in the last interval");
    sheet.line(&format!("0.{bits}"));
    bits.len()
}
