//! What every stage must do, on the portable path and the vector path alike.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::kind::Kind;
use super::*;
use crate::base::error::require;
use crate::codec::Scratch;
use crate::codec::lz78::fast::Lz78;
use crate::codec::lzw::fast::Lzw;
use crate::filter;
use crate::parts::survey::Machine;
use crate::simd::Cpu;
use crate::testing::{self, round_trip};

#[test]
fn every_stage_round_trips_every_kind_of_data() {
    let samples = testing::all(140_001);
    for stage in Stage::all() {
        for (name, sample) in &samples {
            println!("{stage} on {name}");
            let coded = round_trip(stage.codec(), sample);
            assert!(stage.codec().tables(&coded, sample.len()).is_ok());
        }
    }
}

#[test]
fn every_stage_round_trips_every_short_length() {
    let samples = [testing::prose(1024), testing::runs(1024), testing::noise(1024)];
    for stage in Stage::all() {
        println!("{stage}");
        for len in 0..=1024 {
            round_trip(stage.codec(), &samples[len % 3][..len]);
        }
    }
}

#[test]
fn both_paths_treat_damage_alike_and_never_panic() {
    let mut random = fastrand::Rng::with_seed(21);
    let (mut portable, mut fast) = (Scratch::portable(), Scratch::new());
    for stage in Stage::all() {
        for (sample, rounds) in [(testing::mixed(600), 300), (testing::mixed(40_000), 30)] {
            let coded = round_trip(stage.codec(), &sample);
            for round in 0..rounds {
                let (mut damaged, mut len) = (coded.clone(), sample.len());
                let reach = if round % 2 == 0 { damaged.len() } else { damaged.len().min(48) };
                match round % 5 {
                    0 => damaged.truncate(random.usize(..reach)),
                    1 => random.fill(&mut damaged[random.clone().usize(..reach)..]),
                    2 => len = random.usize(..2 * len),
                    _ => damaged[random.usize(..reach)] ^= 1 << random.u8(..8),
                }
                let [plain, vector] = [&mut portable, &mut fast].map(|scratch| {
                    let mut output = vec![0; len];
                    stage.codec().decode(&damaged, &mut output, scratch).map(|()| output)
                });
                assert!(plain == vector, "{stage}, round {round}");
                assert!(stage.codec().tables(&damaged, len).is_ok() || plain.is_err(), "{stage}");
            }
        }
    }
}

#[test]
fn a_length_that_the_coded_bytes_cannot_fill_is_given_up_on_early() {
    for stage in Stage::all() {
        let coded = round_trip(stage.codec(), &testing::mixed(3000));
        let mut output = vec![0xee; 4 << 20];
        assert!(stage.codec().decode(&coded, &mut output, &mut Scratch::new()).is_err(), "{stage}");
        assert!(output[2 << 20..3 << 20].iter().all(|&byte| byte == 0xee), "{stage}");
    }
}

#[test]
fn filters_survive_damage_to_their_tables() {
    let mut random = fastrand::Rng::with_seed(23);
    let samples = [
        (Kind::X86, testing::x86_code(9000)),
        (Kind::Arm64, testing::arm64_code(9000)),
        (Kind::Delta, testing::audio(100_000)),
        (Kind::Columns, testing::table(3000)),
        (Kind::Words, testing::prose(3000)),
        (Kind::Fields, testing::records(9000)),
        (Kind::Sqlite, testing::database()),
        (Kind::Floats, testing::weights(9000, 2)),
        (Kind::Pixels, testing::pictures::gallery(16)),
    ];
    for (kind, sample) in samples {
        let stage = Stage::of(kind);
        let coded = round_trip(stage.codec(), &sample);
        assert!(!coded.ends_with(&sample), "{stage} did nothing");
        for _ in 0..300 {
            let (mut damaged, distance) = (coded.clone(), random.usize(..40));
            let at = if coded.len() > sample.len() { coded.len() - 1 - distance } else { distance };
            damaged[at] = random.u8(..);
            let [plain, vector] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
                let mut output = vec![0; sample.len()];
                stage.codec().decode(&damaged, &mut output, &mut scratch).map(|()| output)
            });
            assert!(plain == vector, "{stage}");
        }
    }
}

#[test]
fn a_block_that_grew_and_was_sorted_has_a_length_that_decoders_accept() {
    let start_rows = 4 * 64;
    for len in [1 << 10, 1 << 16, 1 << 25, crate::base::limits::MAX_BLOCK_SIZE] {
        assert!(max_before_sorting(len) + start_rows <= max_between(len), "{len}");
    }
}

#[test]
fn a_tail_goes_past_the_stages_that_follow() {
    let (input, workspace) = (testing::table(20_000), &mut Workspace::default());
    for chain in ["fields", "fields,bwt,ranks", "fields,x86", "fields,fields,lz77", "mtf,fields"] {
        let chain: Chain = chain.parse().unwrap();
        let encoded = chain.encode(&input, workspace);
        let mut payload = encoded.preamble();
        payload.extend_from_slice(&encoded.output);
        let total = encoded.steps.totals().last().unwrap();
        assert!((total..total + 12).contains(&payload.len()), "{chain}");
        assert_eq!(
            chain.decode_aside(&payload, input.len(), workspace, |it| require(
                it == input,
                "it differs"
            )),
            Ok(())
        );
        assert_eq!(chain.decode(&mut payload, input.len(), workspace, |_, _, _| Ok(())), Ok(()));
        assert!(payload[..] == input, "{chain}");
    }
    let sizes = "fields,bwt".parse::<Chain>().unwrap().encode(&input, workspace).steps.sizes;
    assert!(sizes[1] < 300 && sizes[0] > 1500, "{sizes:?}");
}

#[test]
fn a_dictionary_resets_when_the_data_changes() {
    let first = testing::prose(200_000);
    let second: Vec<u8> = first.iter().map(|byte| byte ^ 0x80).collect();
    let both = [first.as_slice(), &second].concat();
    for codec in [&Lzw { bits: 12 } as &dyn Codec, &Lz78 { bits: 12 }] {
        let apart = 2 * round_trip(codec, &first).len();
        assert!(round_trip(codec, &both).len() < apart + apart / 20);
    }
}

/// Bytes with the structure that codecs look for: runs, small alphabets and repeats.
fn structured_bytes() -> impl Strategy<Value = Vec<u8>> {
    let piece =
        (prop::collection::vec(prop_oneof![0..4u8, b'a'..b'h', any::<u8>()], 1..40), 1..60usize);
    prop::collection::vec(piece, 0..12)
        .prop_map(|pieces| pieces.iter().flat_map(|(bytes, times)| bytes.repeat(*times)).collect())
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(22), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_stage_round_trips_arbitrary_bytes(
        input in prop_oneof![structured_bytes(), prop::collection::vec(any::<u8>(), 0..3000)],
    ) {
        for stage in Stage::all() {
            round_trip(stage.codec(), &input);
        }
    }

    #[test]
    fn code_filters_round_trip_whatever_is_taken_for_code(
        input in prop::collection::vec(prop_oneof![prop::sample::select(&[0, 0xff, 0xe8, 0x8b, 0x05, 0x94, 0x90]), any::<u8>()], 1..3000),
    ) {
        for machine in [Machine::X86, Machine::Arm64] {
            let regions = Some(std::iter::once(input.len() / 5..input.len()).collect());
            round_trip(&filter::MachineCode { machine, regions }, &input);
        }
    }

    #[test]
    fn delta_round_trips_whatever_is_taken_for_records(input in prop::collection::vec(any::<u8>(), 4000..6000), stride in 1..25usize) {
        let proposal = filter::delta::propose(Cpu::detect(), &input, 3..input.len(), stride).unwrap();
        round_trip(&filter::Delta { regions: Some(vec![(proposal.region, proposal.layout)]) }, &input);
    }

    #[test]
    fn columns_round_trip_whatever_is_taken_for_a_table(input in "([0-9]{1,3}|[0-9]{19,22}|[,\n\"a.-]|,|\n){0,400}") {
        for layout in filter::columns::layouts(&testing::table(9000)) {
            round_trip(&filter::Columns { layout: Some(layout) }, input.as_bytes());
        }
    }
}
