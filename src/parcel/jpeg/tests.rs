use fastrand::Rng;

use super::model::{Decoder, Encoder, Model};
use super::*;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Limits;
use crate::parts::jpeg::Picture;
use crate::simd::Cpu;
use crate::testing::jpeg::{photo, random_picture, with_thumbnail};
use crate::testing::noise;

const MODELS: [ModelKind; 2] = [ModelKind::Quick, ModelKind::Thorough];

fn rebuilt(cpu: Cpu, opened: &Opened, len: usize) -> Option<Vec<u8>> {
    let Opened { pictures, bytes, entries, codes, .. } = opened;
    let layer = Layer { pictures: *pictures, entries, opened: bytes, codes };
    rebuild_layer(layer, len, cpu, &IdleThreads::default()).ok().map(|it| it.to_vec())
}

/// What `opener` makes of the next `bytes`, which must come back.
fn open_with(opener: &mut Opener, bytes: &[u8], goes_on: bool) -> Option<Opened> {
    let input = Input { bytes, flow: 0..bytes.len(), goes_on };
    let opened = opener.open(input, Limits::new(), &IdleThreads::default()).unwrap()?;
    assert!(rebuilt(Cpu::detect(), &opened, bytes.len()).unwrap() == bytes);
    Some(opened)
}

fn open(cpu: Cpu, model: ModelKind, bytes: &[u8]) -> Option<Opened> {
    open_with(&mut Opener::new(cpu, model), bytes, false)
}

/// Only `--verify` decodes the codes that are written, so this asks that any blocks come back.
#[test]
fn the_models_take_any_coefficients_alike_on_both_paths() {
    for seed in 0..24 {
        let (mut random, model) = (Rng::with_seed(seed), MODELS[seed as usize % 2]);
        let bytes = random_picture(&mut random).to_bytes();
        let mut frame = Picture::parse(&bytes[2..]).frame;
        frame
            .components
            .iter_mut()
            .for_each(|it| it.quantization.fill_with(|| random.u16(1..) >> random.u8(..16) | 1));
        let value = |random: &mut Rng| {
            [0, 0, random.i16(..) >> random.u8(..16), i16::MIN, i16::MAX]
                [random.usize(..3 + seed as usize % 3)]
        };
        let mut block = || {
            let end = random.usize(..=64);
            std::array::from_fn(|at| if at < end { value(&mut random) } else { 0 })
        };
        let rows = [(); 2].map(|()| Vec::from_iter((0..frame.row_len()).map(|_| block())));
        let (mut encoding, mut encoder) = (Model::new(model, &frame), Encoder::default());
        rows.iter()
            .for_each(|row| encoding.code_row(Cpu::detect(), &mut encoder, &mut row.clone()));
        let codes = encoder.finish();
        let (mut decoding, mut decoder) = (Model::new(model, &frame), Decoder::new(&codes));
        for row in rows {
            let mut again = vec![[0; 64]; row.len()];
            decoding.code_row(Cpu::Portable, &mut decoder, &mut again);
            assert!(again == row, "{seed}");
        }
        decoder.finish().unwrap();
    }
}

#[test]
fn pictures_of_every_kind_are_opened() {
    for seed in 0..40 {
        let (mut random, model) = (Rng::with_seed(seed), MODELS[usize::from(seed % 4 == 0)]);
        let mut picture = random_picture(&mut random);
        // Random padding after every block, or hardly any coefficients, leave little to gain.
        (picture.amplitude, picture.restart_interval) =
            (picture.amplitude.max(40), 3 * picture.restart_interval);
        let bytes = [noise(99), picture.to_bytes(), noise(7)].concat();
        let opened = open(Cpu::detect(), model, &bytes).unwrap_or_else(|| panic!("{seed}"));
        assert!(
            opened.pictures.count == 1 && opened.bytes.len() < 600 + 20 * picture.scans.len(),
            "{seed}"
        );
    }
}

#[test]
fn a_picture_without_its_last_scans_is_spared_their_bits() {
    let mut picture = photo(128, 128).progressive(2);
    picture.scans.truncate(7);
    let opened = open(Cpu::detect(), ModelKind::Quick, &picture.to_bytes()).unwrap();
    assert!(opened.codes.len() < opened.replaced * 9 / 10);
}

#[test]
fn strips_start_anywhere_and_are_the_same_however_they_are_reached() {
    for seed in 0..40 {
        let bytes = random_picture(&mut Rng::with_seed(seed)).to_bytes();
        let candidate =
            || candidate::Candidate::of(&bytes, 2, Picture::parse(&bytes[2..]), false).unwrap();
        let (in_turn, skimmed, cpu) = (candidate(), candidate(), Cpu::detect());
        let plan = in_turn.strips(1);
        let strips = Vec::from_iter(
            (0..plan.len()).map(|number| in_turn.encode(cpu, MODELS[0], &plan, number).unwrap()),
        );
        assert!(skimmed.encode(cpu, MODELS[0], &plan, plan.len() - 1).as_ref() == strips.last());
        let mut left = Vec::from_iter(in_turn.sources.iter().map(|it| it.bytes));
        for (strip, codes) in &strips {
            let mut rooms = Vec::from_iter(strip.pieces.iter().map(|it| vec![0; it.len]));
            let lent = rooms.iter_mut().map(|it| &mut it[..]).collect();
            strip::decode(cpu, &in_turn.picture, (strip, codes), lent).unwrap();
            assert!(
                rooms
                    .iter()
                    .zip(&mut left)
                    .all(|(room, left)| left.split_off(..room.len()).unwrap() == room)
            );
        }
        assert!(left.iter().all(|it| it.len() <= 2), "{seed}");
    }
}

#[test]
fn a_sequential_picture_goes_on_wherever_its_scan_is_cut() {
    let mut random = Rng::with_seed(4);
    for restart_interval in [0, 1, 7].repeat(4) {
        let mut picture = photo(64, 400);
        (picture.restart_interval, picture.seed) = (restart_interval, random.u64(..));
        let (bytes, mut opener) = (picture.to_bytes(), Opener::new(Cpu::detect(), MODELS[0]));
        // One cut parts a byte from its stuffing, or a marker in two.
        let after_marker = 4000 + bytes[4000..].iter().position(|&byte| byte == 0xff).unwrap() + 1;
        let cuts = [0, after_marker, random.usize(9000..14_000), bytes.len()];
        let parts = cuts
            .windows(2)
            .map(|it| open_with(&mut opener, &bytes[it[0]..it[1]], it[1] < bytes.len()).unwrap());
        let (count, replaced) =
            parts.fold((0, 0), |(count, len), it| (count + it.pictures.count, len + it.replaced));
        assert!(count == 1 && replaced > bytes.len() * 17 / 20 && !opener.is_paused());
    }
}

#[test]
fn a_damaged_layer_gives_an_error_or_other_bytes_alike_on_both_paths() {
    let mut thumbnail = photo(48, 32).progressive(1);
    (thumbnail.restart_interval, thumbnail.padding) = (5, Some(0));
    let bytes = with_thumbnail(&photo(48, 32).to_bytes(), &thumbnail.to_bytes());
    let (mut random, mut refused) = (Rng::with_seed(2), 0);
    for (model, rounds) in MODELS.into_iter().zip([300, 30]) {
        let mut opened = open(Cpu::detect(), model, &bytes).unwrap();
        assert_eq!(opened.pictures.count, 2);
        for round in 0..rounds {
            let toggle = {
                let (at, flip) = (random.usize(..), random.u8(1..) >> random.u8(..8) | 1);
                move |opened: &mut Opened| {
                    let part = [&mut opened.entries[..], &mut opened.bytes, &mut opened.codes]
                        .into_iter()
                        .nth(round % 3)
                        .unwrap();
                    part[at % part.len()] ^= flip;
                }
            };
            toggle(&mut opened);
            let [plain, vector] =
                [Cpu::Portable, Cpu::detect()].map(|cpu| rebuilt(cpu, &opened, bytes.len()));
            assert!(plain == vector);
            refused += usize::from(plain.is_none());
            toggle(&mut opened);
        }
    }
    assert!(refused > 200, "{refused}");
}
