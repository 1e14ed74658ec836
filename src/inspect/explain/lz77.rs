//! LZ77: the greedy parse, and the optimal one where that is cheaper. The result is the literals,
//! and each copy's distance and length: `abc(3,9)`.

use super::notation::{Notation, join, take_decimal, unreadable};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for, spell_bits};
use crate::base::error::{Result, StepError};
use crate::bits::BitString;
use crate::codec::lz77::{Lz77, MIN_MATCH};
use crate::parts::lz::ladder::{Rung, rungs};
use crate::parts::lz::matches::Matches;
use crate::parts::lz::optimal::{
    self, Arrivals, BIT, Effort, Fork, LengthPrices, MAX_WEIGHED, Parser, Price, Source,
};
use crate::parts::lz::{Reach, Sequence};
use crate::simd::{Cpu, Isa, Portable};

pub(super) const LZ77: Subject = Subject {
    name: "lz77",
    command: "lz77",
    options: || options_for("lz77"),
    difference: "It has a quicker parse, five streams with their lengths, and Huffman codes.",
    takes_bits: false,
    takes_alphabet: false,
    has_table: false,
    output: Output::Final,
    encode,
    decode,
    spell: spell_bits,
};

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
struct Parse {
    rows: Vec<[String; 6]>,
    result: String,
    bits: usize,
}

impl Parse {
    fn of(notation: Notation, text: &[u8], sequences: &[Sequence]) -> Self {
        let (mut rows, mut items, mut total, mut done) = (Vec::new(), Vec::new(), 0, 0);
        for sequence in sequences.iter().map(Some).chain([None]) {
            let [literals, len, distance] = match sequence {
                Some(it) => [it.literals, it.len, it.distance].map(|field| field as usize),
                None if done < text.len() => [text.len() - done, 0, 0],
                None => break,
            };
            let (literals, copied) = text[done..][..literals + len].split_at(literals);
            let copy = sequence.map(|_| format!("({distance},{len})"));
            let copy_bits = sequence
                .map_or(0, |_| Lz77::bits_of_copy(literals.len(), len.max(MIN_MATCH), distance));
            let bits = 8 * literals.len() + copy_bits;
            let symbols = literals.iter().map(|&byte| notation.symbol(byte).replace('(', r"\x28"));
            items.extend(symbols.chain(copy.clone()));
            rows.push([
                done.to_string(),
                notation.phrase(literals),
                copy.unwrap_or_default(),
                notation.phrase(copied),
                bits.to_string(),
                if distance < len { "overlaps".into() } else { String::new() },
            ]);
            total += bits;
            done += literals.len() + len;
        }
        Self { rows, result: join(items, notation.gap()), bits: total }
    }

    fn show(&self, sheet: &mut Sheet, heading: &str) {
        sheet.steps(heading, [">at", "literals", "copy", "copied", ">bits", ""], self.rows.clone());
    }
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let text = &text.to_bytes();
    let mut memory = vec![0; Matches::words(&RUNGS, REACH, text.len(), text.len())];
    let mut finder = Matches::new(Cpu::Portable, text, &RUNGS, REACH, text.len(), &mut memory);
    let greedy = Parse::of(setup.notation, text, &greedy(&mut finder, text.len()));
    let optimal = Parse::of(setup.notation, text, &optimal(&mut finder, text));

    greedy
        .show(sheet, "Greedy parse: the longest copy of four or more bytes, as (distance,length)");
    let best = if optimal.bits < greedy.bits {
        optimal.show(
            sheet,
            "Optimal parse: the cheapest path through all copies, as at levels 4 to 9",
        );
        let mut pairs = greedy.rows.iter().zip(&optimal.rows);
        let at = pairs.find(|(a, b)| a != b).map_or("0", |(row, _)| &row[0]);
        sheet.remark(format!(
            "They part at byte {at}. A copy costs about the same at any length, so the first that \
             is found may be worth giving up or cutting short, for the sake of a better one."
        ));
        sheet.remark(format!(
            "That takes {} bits here, where greedy takes {}, before Huffman coding.",
            optimal.bits, greedy.bits
        ));
        optimal
    } else {
        sheet.remark("The optimal parse, which weighs all copies, finds nothing cheaper.");
        greedy
    };
    Ok(Coded { size: best.bits, ..Coded::new(best.result, BitString::new()) })
}

/// Appends `len` symbols from `distance` back, one by one, so that a copy may reach into itself.
pub(super) fn copy(text: &mut Vec<u8>, step: usize, distance: usize, len: usize) -> Result<()> {
    if !(1..=text.len()).contains(&distance) {
        let cause =
            format!("a copy cannot reach {distance} back in a text of {} so far", text.len());
        return Err(StepError::new(step, cause).into());
    }
    check_len(text.len().saturating_add(len))?;
    (0..len).for_each(|_| text.push(text[text.len() - distance]));
    Ok(())
}

/// Takes `distance,length)` off the front of `text`.
fn take_copy(text: &mut &str) -> Option<[u32; 2]> {
    let distance = take_decimal(text)?;
    *text = text.strip_prefix(',')?.trim_start();
    let len = take_decimal(text).filter(|&len| len > 0)?;
    *text = text.strip_prefix(')')?;
    Some([distance, len])
}

fn decode(sheet: &mut Sheet, setup: &Setup, result: &str) -> Result<Decoded> {
    let (notation, result) = (setup.notation, setup.notation.unwrapped(result));
    let (mut text, mut sequences, mut literals) = (Vec::new(), Vec::new(), 0);
    let mut rest = result.trim_start_matches(notation.gap());
    while !rest.is_empty() {
        let (step, start) = (sequences.len() + 1, rest);
        let expected = || unreadable(step, "a symbol or (DISTANCE,LENGTH)", start);
        if let Some(inside) = rest.strip_prefix('(') {
            rest = inside;
            let [distance, len] = take_copy(&mut rest).ok_or_else(expected)?;
            copy(&mut text, step, distance as usize, len as usize)?;
            sequences.push(Sequence { literals: std::mem::take(&mut literals), len, distance });
            rest = rest.trim_start_matches(notation.gap());
        } else {
            text.push(notation.take_symbol(&mut rest).ok_or_else(expected)?);
            literals += 1;
        }
    }
    check_len(text.len())?;
    let parse = Parse::of(notation, &text, &sequences);
    parse.show(
        sheet,
        "Decoding: write the literals, and then copy symbols one by one, from the distance back",
    );
    Ok(Decoded::text(&text, parse.bits))
}
