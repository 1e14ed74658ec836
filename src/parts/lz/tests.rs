//! The parts, for formats that are unlike those which use them.

use super::greedy::{self, Pace};
use super::ladder::{BATCH, Ladder, Rung, rungs};
use super::matches::Matches;
use super::optimal::{
    self, Arrivals, BIT, Effort, Fork, LengthPrices, MAX_WEIGHED, Parser, Price, Source,
};
use super::table::{self, Table};
use super::*;
use crate::simd::{Cpu, Isa, Portable};
use crate::testing;

/// A small window, short copies, and no recent distances, much as in DEFLATE.
struct Narrow(LengthPrices);

impl CostModel for Narrow {
    const REACH: Reach = Reach { window: 1000, min_len: 3, max_len: 258 };
    const LITERAL: i32 = 8;
    const RECENT_SAVING: Option<i32> = None;
}

impl Pace for Narrow {
    const RECENT: usize = 2;
    const TAILS: Option<[usize; 2]> = Some([1, 4]);
    const HURRY: u32 = 6;
}

impl Narrow {
    const LITERAL: Price = 8 * BIT;

    fn new() -> Self {
        Self(LengthPrices::new(Self::REACH, Self::length))
    }

    fn length(len: usize) -> Price {
        2 * len.ilog2() * BIT
    }

    fn distance(distance: usize) -> Price {
        (5 + distance.ilog2()) * BIT
    }

    fn cost(sequences: &[Sequence], len: usize) -> Price {
        let copied: u32 = sequences.iter().map(|it| it.len).sum();
        let copy =
            |it: &Sequence| Self::length(it.len as usize) + Self::distance(it.distance as usize);
        (len as u32 - copied) * Self::LITERAL + sequences.iter().map(copy).sum::<Price>()
    }
}

impl optimal::Prices for Narrow {
    type State = ();

    fn recent((): &()) -> &[u32] {
        &[]
    }

    fn after((): &(), _: u32, _: u32) {}

    fn fork(&self, _: impl Isa, (): &(), _: u32, _: &[u8], _: usize) -> Fork {
        Fork { literal: Self::LITERAL, copy: 0 }
    }

    fn copy(&self, (): &(), _: u32, source: Source) -> (Price, &LengthPrices) {
        let Source::Distance(distance) = source else { unreachable!("none is recent") };
        (Self::distance(distance as usize), &self.0)
    }
}

const RUNGS: [Rung; 16] = rungs([3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 16, 20, 32, 64], [16; _]);

fn with_matches<T>(input: &[u8], run: impl FnOnce(&mut Matches) -> T) -> T {
    let mut memory = vec![7; Matches::words(&RUNGS, Narrow::REACH, input.len(), input.len())];
    run(&mut Matches::new(Cpu::detect(), input, &RUNGS, Narrow::REACH, input.len(), &mut memory))
}

fn parse_optimally(input: &[u8], arrivals: Arrivals, patience: i32) -> Vec<Sequence> {
    let effort = Effort { arrivals, margin: 8 * BIT, patience, enough: MAX_WEIGHED };
    let parser = Parser { input, reach: Narrow::REACH, prices: &Narrow::new(), effort };
    with_matches(input, |finder| parser.parse(Cpu::detect(), finder, 0..input.len(), ()).sequences)
}

/// The quick parsers take their input in two ranges, and so give two lists.
fn parse_quickly(input: &[u8], is_lazy: bool) -> [(usize, Vec<Sequence>); 2] {
    let mut tables = [0, 1].map(|_| vec![7; table::words(12, input.len())]);
    let [short, long] = &mut tables;
    let (mut short, mut long) = (Table::<4>::new(short), Table::<8>::new(long));
    let mut memory = vec![7; Ladder::words(&RUNGS, Narrow::REACH, input.len())];
    let mut ladder = Ladder::new(input, &RUNGS, Narrow::REACH, &mut memory);
    let middle = input.len() / 2 / BATCH * BATCH;
    [0..middle, middle..input.len()].map(|range| {
        let (start, mut found) = (range.start, Vec::new());
        let rest = if is_lazy {
            lazy::parse::<Narrow>(Portable, input, range.clone(), &mut ladder, &mut found)
        } else {
            let tables = (short.reborrow(), long.reborrow());
            greedy::parse::<Narrow, Narrow>(Portable, input, range.clone(), tables, &mut found)
        };
        assert!(rest == check(input, start, &found) && rest <= range.end);
        (start, found)
    })
}

/// Checks that `sequences` from `at` on are true and within reach, and returns where they end.
fn check(input: &[u8], mut at: usize, sequences: &[Sequence]) -> usize {
    let Reach { window, min_len, max_len } = Narrow::REACH;
    for sequence in sequences {
        let (len, distance) = (sequence.len as usize, sequence.distance as usize);
        assert!(
            (min_len..=max_len).contains(&len) && (1..=window).contains(&distance),
            "{sequence:?}"
        );
        at += sequence.literals as usize;
        assert!(input[at..][..len] == input[at - distance..][..len]);
        at += len;
    }
    at
}

#[test]
fn every_parser_keeps_to_the_reach_of_its_format_and_finds_the_copies() {
    let mut samples = testing::all(9001);
    samples.push(("near copies", testing::noise(900).repeat(10)));
    samples.push(("far copies", testing::noise(1001).repeat(9)));
    for (name, input) in samples {
        let quick =
            [false, true].map(|is_lazy| parse_quickly(&input, is_lazy).map(|it| it.1).concat());
        let thorough = [Arrivals::One, Arrivals::Two, Arrivals::Four]
            .map(|arrivals| parse_optimally(&input, arrivals, 0));
        thorough.iter().for_each(|sequences| _ = check(&input, 0, sequences));
        for sequences in quick.iter().chain(&thorough) {
            let copied: u32 = sequences.iter().map(|it| it.len).sum();
            match name {
                "zeros" | "fibonacci" | "near copies" => assert!(copied > 6000, "{name}: {copied}"),
                "noise" | "far copies" => assert!(copied < 50, "{name}: {copied}"),
                _ => {}
            }
        }
    }
}

/// The length of the match at every distance, by trying each.
fn all_matches(input: &[u8], at: usize) -> impl Iterator<Item = (usize, usize)> {
    (1..=at).map(move |distance| (common_len(&input[at - distance..], &input[at..]), distance))
}

/// Random letters from a small alphabet, which have many short matches.
fn letters(seed: u64) -> Vec<u8> {
    testing::generate(seed, 120, |random, bytes| bytes.push(random.u8(b'a'..=b'c')))
}

#[test]
fn the_ladder_nearly_always_has_the_nearest_match_of_each_length() {
    let (mut expected_count, mut missed) = (0, 0);
    for input in (0..50).map(letters) {
        with_matches(&input, |finder| {
            for at in 0..input.len() {
                let (found, mut longest) = (finder.at(Portable, at), 2);
                for (len, distance) in all_matches(&input, at) {
                    if len > longest {
                        let expected = Match { len: len as u32, distance: distance as u32 };
                        missed += usize::from(!found.contains(&expected));
                        (longest, expected_count) = (len, expected_count + 1);
                    }
                }
            }
        });
    }
    // Two keys may share a slot.
    assert!(expected_count > 5000 && missed < expected_count / 100, "{missed} of {expected_count}");
}

#[test]
fn the_optimal_parse_is_the_cheapest_of_the_matches_that_were_found() {
    for input in (0..50).map(letters) {
        let mut cheapest = vec![Price::MAX; input.len() + 1];
        cheapest[0] = 0;
        with_matches(&input, |finder| {
            for at in 0..input.len() {
                cheapest[at + 1] = cheapest[at + 1].min(cheapest[at] + Narrow::LITERAL);
                for found in finder.at(Portable, at) {
                    for len in Narrow::REACH.min_len..=found.len as usize {
                        let price = Narrow::length(len) + Narrow::distance(found.distance as usize);
                        cheapest[at + len] = cheapest[at + len].min(cheapest[at] + price);
                    }
                }
            }
        });
        for arrivals in [Arrivals::One, Arrivals::Two, Arrivals::Four] {
            let sequences = parse_optimally(&input, arrivals, 100 * BIT as i32);
            assert_eq!(Narrow::cost(&sequences, input.len()), cheapest[input.len()]);
        }
    }
}
