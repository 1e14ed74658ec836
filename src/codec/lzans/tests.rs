use super::literal::{Mode, Surroundings};
use super::model::{Fitter, Literals};
use super::symbols::Symbols;
use super::token::{DistanceCode, History};
use super::*;
use crate::parts::clusters::Clusterer;
use crate::parts::lz::Sequence;
use crate::simd::Cpu;
use crate::testing::{self, round_trip};

const CODEC: LzAns = LzAns { effort: Effort::SIX };

fn sequence(literals: u32, len: u32, distance: u32) -> Sequence {
    Sequence { literals, len, distance }
}

/// One frame of `symbols`, with its literals in `modes` if there are any.
fn frame_of(symbols: Symbols, modes: Option<[Mode; 2]>) -> Vec<u8> {
    let (chunks, mut coded) = ([symbols], Buffer::new());
    let mut fitter = Fitter {
        clusterer: Clusterer::new(Cpu::detect()),
        decoding_cost: Effort::SIX.decoding_cost,
    };
    let mut model = fitter.fit(&chunks);
    let [symbols] = &chunks;
    let mut group = |pairs: Vec<(u8, u8)>| fitter.clusterer.count(pairs.into_iter()).group(0);
    model.literals = match modes {
        None => {
            Literals::Plain(Box::new(group(symbols.literals.iter().map(|&it| (0, it)).collect())))
        }
        Some(modes) => Literals::Modelled(Box::new([0, 1].map(|kind| {
            (
                modes[kind],
                group(symbols.by_kind[kind].iter().map(|it| it.pair(modes[kind])).collect()),
            )
        }))),
    };
    write::frame(Cpu::detect(), &chunks, &model, &mut coded, &mut Buffer::new());
    coded.to_vec()
}

fn each_way_of_literals() -> impl Iterator<Item = Option<[Mode; 2]>> {
    Mode::ALL
        .into_iter()
        .flat_map(|first| Mode::ALL.map(|later| Some([first, later])))
        .chain([None])
}

fn decode(coded: &[u8], len: usize) -> Result<Vec<u8>, Corrupt> {
    let [plain, vector] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
        let mut output = vec![0xee; len];
        CODEC.decode(coded, &mut output, &mut scratch).map(|()| output)
    });
    assert!(plain == vector);
    vector
}

/// Sequences of all kinds, and the bytes that they make. The literals follow their contexts.
fn random_sequences(random: &mut fastrand::Rng, modes: [Mode; 2]) -> (Vec<u8>, Vec<Sequence>) {
    let (mut input, mut sequences, mut history) =
        (vec![0; 8], vec![sequence(8, 0, 1)], History::START);
    for _ in 0..700 {
        let [literals, len, spelled] = [5, 11, 15].map(|most| {
            let bits = random.u32(0..most);
            random.u32(..1 << bits)
        });
        let literals = if random.u8(..) == 0 { 200 } else { literals };
        for index in 0..literals {
            let mode = modes[usize::from(index > 0)];
            let near = Surroundings::of(&input, input.len(), history.recent[0]);
            input
                .push((mode.context(near) % 3 * 50 + random.u8(..4)).wrapping_add(mode.base(near)));
        }
        let recent = history.recent.get(random.usize(..2 * token::RECENT));
        let distance = recent.copied().unwrap_or(1 + spelled % input.len() as u32);
        (0..len).for_each(|_| input.push(input[input.len() - distance as usize]));
        sequences.push(sequence(literals, len, distance));
        history = history.after(literals, distance);
    }
    (input, sequences)
}

#[test]
fn any_sequences_come_back_with_literals_in_any_modes() {
    let mut random = fastrand::Rng::with_seed(8);
    for modes in each_way_of_literals() {
        let (input, sequences) = random_sequences(&mut random, modes.unwrap_or([Mode::ALL[0]; 2]));
        let coded = frame_of(Symbols::of(&input, 0, History::START, &sequences), modes);
        assert!(decode(&coded, input.len()) == Ok(input), "{modes:?}");
    }
}

#[test]
fn sequences_must_fill_their_frame_from_within_the_block() {
    for modes in [None, Some([Mode::ALL[5]; 2])] {
        let refusal = |sequences: &[Sequence]| {
            let symbols = Symbols::of(&[b'a'; 50], 0, History::START, sequences);
            decode(&frame_of(Symbols { len: 40, ..symbols }, modes), 40).err().map(|error| error.0)
        };
        assert_eq!(refusal(&[sequence(2, 38, 2)]), None);
        assert_eq!(
            refusal(&[sequence(2, 38, 3)]),
            Some("a match points before the start of the block")
        );
        assert_eq!(
            refusal(&[sequence(40, 0, 41)]),
            Some("a match points before the start of the block")
        );
        assert_eq!(refusal(&[sequence(2, 39, 2)]), Some("a match runs past the end of the block"));
        assert_eq!(refusal(&[sequence(41, 0, 1)]), Some("literals run past the end of the block"));
        assert_eq!(refusal(&[sequence(2, 37, 2)]), Some("a frame is shorter than it says"));
        // Sequences that make nothing would take time without end.
        let idle = [&[sequence(2, 38, 2)][..], &[sequence(0, 0, 2); 50]].concat();
        assert_eq!(refusal(&idle), Some("there are too many symbols"));
    }
}

#[test]
fn no_symbol_may_be_left_over() {
    let spoilers: [fn(&mut Symbols); 4] = [
        |symbols| symbols.lengths.push((0, 5)),
        |symbols| symbols.extras.push(1),
        |symbols| symbols.literals.push(b'a'),
        |symbols| symbols.spellings.push(DistanceCode::of(1)),
    ];
    for spoil in spoilers {
        let mut symbols = Symbols::of(&[b'a'; 40], 0, History::START, &[sequence(3, 37, 3)]);
        spoil(&mut symbols);
        assert!(decode(&frame_of(symbols, None), 40).is_err());
    }
}

#[test]
fn only_the_last_frame_may_be_short() {
    for (len, outcome) in
        [(MIN_FRAME_LEN, Ok(())), (MIN_FRAME_LEN - 1, Err(Corrupt("a frame is too short")))]
    {
        let frame = |len: usize, history| {
            let sequences = [sequence(1, len as u32 - 1, 1)];
            frame_of(Symbols::of(&[0], 0, history, &sequences), None)
        };
        let coded = [frame(len, History::START), frame(10, History::START.after(1, 1))].concat();
        assert_eq!(decode(&coded, len + 10).map(drop), outcome);
    }
}

#[test]
fn every_width_of_distance_is_spelled_so_that_it_comes_back() {
    for distance in
        (1..100).chain((7..=30).flat_map(|bits| [(1 << bits) - 16, (1 << bits) - 15, 1 << bits]))
    {
        let DistanceCode { raw_bits, raw, low } = DistanceCode::of(distance);
        assert!(raw >> raw_bits == 0 && DistanceCode::of(distance).source() < token::SOURCES);
        assert_eq!(
            DistanceCode::least(raw_bits) + (raw << token::LOW_BITS) + u32::from(low),
            distance
        );
    }
}

#[test]
fn frames_end_where_the_content_changes_and_before_they_overflow() {
    let input = [
        testing::prose(600_000),
        testing::noise(1_100_000),
        vec![0; 700_000],
        testing::table(300_000),
    ]
    .concat();
    for effort in [Effort::FOUR, Effort::NINE] {
        let codec = LzAns { effort };
        let coded = round_trip(&codec, &input);
        assert!((4..=8).contains(&codec.tables(&coded, input.len()).unwrap().len()));
        assert!(coded.len() < 1_400_000, "{}", coded.len());
    }
}
