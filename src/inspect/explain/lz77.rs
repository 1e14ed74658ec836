//! LZ77: the greedy parse, and the optimal one where that is cheaper.

use super::{Sheet, show_phrase};
use crate::codec::lz77::{Lz77, MIN_MATCH};
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{
    self, Arrivals, BIT, Effort, Fork, LengthPrices, MAX_WEIGHED, Parser, Price, Source,
};
use crate::parts::lz::{Reach, Sequence};
use crate::parts::show::show_byte;
use crate::simd::{Cpu, Isa, Portable};

const REACH: Reach = Reach { window: usize::MAX, min_len: MIN_MATCH, max_len: usize::MAX };
const RUNGS: [Rung; 16] =
    rungs([4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 24, 32, 40, 50, 64], [16; _]);
const THOROUGH: Effort = Effort {
    arrivals: Arrivals::Four,
    margin: 16 * BIT,
    patience: 64 * BIT as i32,
    enough: MAX_WEIGHED,
};

/// The prices of the `lz77` stage before Huffman coding, and with no recent distances.
struct PlainPrices(LengthPrices);

impl optimal::Prices for PlainPrices {
    type State = ();

    fn recent((): &()) -> &[u32] {
        &[]
    }

    fn after((): &(), _: u32, _: u32) {}

    fn fork(&self, _: impl Isa, (): &(), _: u32, _: &[u8], _: usize) -> Fork {
        Fork { literal: u8::BITS * BIT, copy: 0 }
    }

    fn copy(&self, (): &(), literals: u32, source: Source) -> (Price, &LengthPrices) {
        let Source::Distance(distance) = source else { unreachable!("none is recent") };
        (
            Lz77::bits_of_copy(literals as usize, MIN_MATCH, distance as usize) as Price * BIT,
            &self.0,
        )
    }
}

/// Takes the longest match wherever there is one.
fn greedy(finder: &mut Matches, len: usize) -> Vec<Sequence> {
    let (mut sequences, mut anchor, mut at) = (Vec::new(), 0, 0);
    while at < len {
        let Some(&found) = finder.at(Portable, at).last() else {
            at += 1;
            continue;
        };
        sequences.push(Sequence {
            literals: (at - anchor) as u32,
            len: found.len,
            distance: found.distance,
        });
        at += found.len as usize;
        anchor = at;
    }
    sequences
}

fn optimal(finder: &mut Matches, input: &[u8]) -> Vec<Sequence> {
    let bits = |len| Lz77::bits_of_copy(0, len, 1) as Price;
    let prices = PlainPrices(LengthPrices::new(REACH, |len| (bits(len) - bits(MIN_MATCH)) * BIT));
    let parser = Parser { input, reach: REACH, prices: &prices, effort: THOROUGH };
    parser.parse(Cpu::Portable, finder, 0..input.len(), ()).sequences
}

/// A parse, as it is shown.
struct Steps {
    rows: Vec<[String; 6]>,
    output: Vec<String>,
    bits: usize,
}

impl Steps {
    fn of(input: &[u8], sequences: &[Sequence]) -> Self {
        let mut steps = Self { rows: Vec::new(), output: Vec::new(), bits: 0 };
        let mut done = 0;
        for &Sequence { literals, len, distance } in sequences {
            let (start, len, distance) =
                (done + literals as usize, len as usize, distance as usize);
            let (copy, bits) =
                (format!("({distance},{len})"), Lz77::bits_of_copy(start - done, len, distance));
            let note = if distance < len { "overlaps itself" } else { "" };
            steps.add(
                done,
                &input[done..start],
                [copy, show_phrase(&input[start..start + len]), note.into()],
                bits,
            );
            done = start + len;
        }
        if done < input.len() {
            steps.add(done, &input[done..], Default::default(), 0);
        }
        steps
    }

    fn add(
        &mut self,
        at: usize,
        literals: &[u8],
        [copy, copied, note]: [String; 3],
        copy_bits: usize,
    ) {
        let bits = u8::BITS as usize * literals.len() + copy_bits;
        self.output.extend(literals.iter().map(|&byte| show_byte(byte)).chain([copy.clone()]));
        self.rows.push([
            at.to_string(),
            show_phrase(literals),
            copy,
            copied,
            bits.to_string(),
            note,
        ]);
        self.bits += bits;
    }

    fn show(&self, sheet: &mut Sheet) {
        sheet.table([">at", "literals", "copy", "copied", ">bits", ""], self.rows.clone());
    }
}

pub(super) fn parses(sheet: &mut Sheet, input: &[u8]) -> usize {
    let mut memory = vec![0; Matches::words(&RUNGS, REACH, input.len(), input.len())];
    let mut finder = Matches::new(Cpu::Portable, input, &RUNGS, REACH, input.len(), &mut memory);
    let greedy = Steps::of(input, &greedy(&mut finder, input.len()));
    let optimal = Steps::of(input, &optimal(&mut finder, input));

    sheet.heading("Greedy parse: the longest copy of four or more bytes, as (distance,length)");
    greedy.show(sheet);
    let best = if optimal.bits < greedy.bits {
        sheet.heading("Optimal parse: the cheapest path through all copies, as at levels 4 to 9");
        optimal.show(sheet);
        let mut pairs = greedy.rows.iter().zip(&optimal.rows);
        let at = pairs.find(|(a, b)| a != b).map_or("0", |(row, _)| &row[0]);
        sheet.heading(&format!(
            "They part at byte {at}. A copy costs about the same at any length, so the"
        ));
        sheet.continued(
            "first that is found may be worth giving up or cutting short, for the sake of",
        );
        sheet.continued(&format!(
            "a better one. That takes {} bits here, where greedy takes {}.",
            optimal.bits, greedy.bits
        ));
        optimal
    } else {
        sheet.heading("The optimal parse, which weighs all copies, finds nothing cheaper.");
        greedy
    };
    sheet.heading("Output, counted before Huffman coding");
    sheet.items(best.output, "");
    best.bits
}
