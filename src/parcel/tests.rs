use fastrand::Rng;

use super::*;
use crate::base::idle_threads::IdleThreads;
use crate::base::limits::Limits;
use crate::bits::LsbReader;
use crate::parts::deflate::block::{Block, Body};
use crate::parts::deflate::decode::{Decoder, Item, Tables};
use crate::simd::Cpu;
use crate::testing::archives::{Sizes, gzip, png, zip_entry, zlib};
use crate::testing::jpeg::photo;
use crate::testing::members::random_member;
use crate::testing::pictures::{RGB, chunk, picture};
use crate::testing::texts::{ascii85, attachment, wrapped};
use crate::testing::{mixed, noise, prose};

const ROOMY: usize = 1 << 20;

/// The label and the bytes of each parcel that is made of `input`, when it comes in these `lens`.
/// Each is rebuilt.
fn parcels(
    cpu: Cpu,
    input: &[u8],
    max_len: usize,
    mut lens: impl FnMut() -> usize,
) -> Vec<(Label, Vec<u8>)> {
    let (mut opener, mut rest, mut all) =
        (Opener::new(cpu, max_len, ModelKind::Quick, [0; 2]), input, Vec::new());
    opener.set_scope(Scope { streams: Streams::All, max_ratio: 256 });
    while !rest.is_empty() {
        let at_hand = &rest[..lens().min(rest.len())];
        let sequel = if at_hand.len() < rest.len() { Sequel::Later } else { Sequel::Nothing };
        let (len, parcel) =
            opener.open(at_hand, sequel, Limits::new(), &IdleThreads::default()).unwrap();
        let original = rest.split_off(..len).unwrap();
        if let Some(parcel) = parcel {
            let (label, bytes) = (parcel.label, parcel.into_bytes().to_vec());
            assert!(
                rebuild(&label, &bytes, cpu, &IdleThreads::default()).unwrap()[..] == *original
            );
            all.push((label, bytes));
        }
    }
    all
}

fn at_once(input: &[u8]) -> Vec<(Label, Vec<u8>)> {
    parcels(Cpu::detect(), input, ROOMY, || usize::MAX)
}

fn opened_len(parcels: &[(Label, Vec<u8>)]) -> usize {
    parcels.iter().map(|(label, _)| label.len - label.manifest_len).sum()
}

/// A picture and an entry in a member, within another.
fn nest() -> Vec<u8> {
    let files =
        [png(&picture(96, RGB, false), 999), zip_entry(&mixed(60_000), Sizes::InDescriptor)];
    gzip(&[gzip(&files.concat(), 6), prose(9000)].concat(), 9)
}

#[test]
fn streams_of_any_encoder_give_the_same_parcel_on_both_paths() {
    for level in [0, 1, 2, 6, 9] {
        let input = gzip(&mixed(150_000), level);
        let made = at_once(&input);
        assert!(made == parcels(Cpu::Portable, &input, ROOMY, || usize::MAX), "{level}");
        assert!(
            opened_len(&made) > 150_000 && made[0].0.manifest_len < input.len() / 16,
            "{level}"
        );
    }
}

#[test]
fn streams_go_on_in_all_layers_wherever_the_input_is_cut() {
    let (input, mut random) = (nest(), Rng::with_seed(1));
    let whole = at_once(&input);
    assert_eq!((whole.len(), whole[0].0.streams), (1, 4));
    for _ in 0..6 {
        let cut = parcels(Cpu::detect(), &input, ROOMY, || random.usize(3000..9000));
        assert_eq!(cut.iter().map(|(label, _)| label.streams).sum::<u64>(), 4);
        assert!(opened_len(&cut) > opened_len(&whole));
    }
    // A few bytes can pay for their reconstruction data only if they are stored.
    let chunks = Vec::from_iter(zlib(&noise(400), 0).chunks(7).flat_map(|it| chunk(b"IDAT", it)));
    for (input, most) in [(chunks, 30), (gzip(&noise(400), 0), 9)] {
        // The first has all of the header.
        let mut lens = [60].into_iter().chain(std::iter::repeat_with(|| random.usize(1..most)));
        assert!(parcels(Cpu::detect(), &input, ROOMY, || lens.next().unwrap()).len() > 30);
    }
}

#[test]
fn a_picture_goes_on_within_a_stream_within_a_text() {
    let picture = photo(64, 2000).to_bytes();
    let (member, mut random) = (gzip(&picture, 6), Rng::with_seed(5));
    for input in [attachment(&member), wrapped(&ascii85(&member), 71, "\r\n")] {
        let cut = parcels(Cpu::detect(), &input, ROOMY, || random.usize(9000..20_000));
        let sum = |count: fn(&Label) -> u64| cut.iter().map(|(label, _)| count(label)).sum::<u64>();
        assert_eq!(
            [
                sum(|it| it.texts.unwrap()),
                sum(|it| it.streams),
                sum(|it| it.pictures.unwrap().count)
            ],
            [1; 3]
        );
        assert!(cut.len() > 4);
    }
}

#[test]
fn a_parcel_keeps_to_its_length_however_its_layers_swell() {
    let member = gzip(&prose(20_000).repeat(9), 6);
    let input = gzip(&[member, noise(40_000)].concat().repeat(12), 1);
    let made = parcels(Cpu::detect(), &input, ROOMY / 2, || usize::MAX);
    assert!(made.iter().all(|(label, _)| label.len <= ROOMY / 16 * 9));
    assert!(opened_len(&made) >= 12 * 220_000);
}

/// Verifying would hide a fault by leaving the stream closed, so this asks that none is.
#[test]
fn made_up_streams_with_every_oddity_are_described_exactly() {
    let (mut reconstructor, mut bytes, mut exact) =
        (chunk::Reconstructor::new(Cpu::detect()), Default::default(), 0);
    for seed in 0..400 {
        let (member, content) = random_member(&mut Rng::with_seed(seed), 300);
        let Some((0, starts::Start::Bare(start))) =
            starts::next(Cpu::detect(), &member, 0, Streams::Deflate)
        else {
            panic!("the header of {seed} was missed");
        };
        let (stream, mut decoder) = (&member[start..member.len() - 8], Decoder::new(Cpu::detect()));
        let mut end = 0;
        decoder.decode(stream, &mut end, &mut Default::default()).unwrap();
        let source = chunk::Source { bytes: stream, bits: 0..end, block: None };
        let text = chunk::Text { bytes: &content, start: 0 };
        let subject = chunk::Subject { source, text, max_len: 1 << 16 };
        let reconstruction = reconstructor.describe(&subject, &mut Default::default()).unwrap();
        reconstructor.redo(&reconstruction, text, &mut bytes, stream.len() + 9).unwrap();
        // All but odd padding, and the second way to write the longest length, can be described.
        assert_eq!(bytes[..] == *stream, !has_padding_or_odd_length(stream), "{seed}");
        exact += usize::from(bytes[..] == *stream);
    }
    assert!((200..400).contains(&exact), "{exact}");
}

fn has_padding_or_odd_length(stream: &[u8]) -> bool {
    let mut reader = LsbReader::new(stream);
    loop {
        let mut after_type = reader;
        let block = Block::read(&mut reader).unwrap();
        after_type.read(3);
        if let Body::Stored { left } = block.body {
            if after_type.align().is_err() {
                return true;
            }
            reader = LsbReader::at(stream, reader.position() + 8 * left as u64);
        }
        let tables = block.body.codes().map(|codes| Tables::new(&codes).unwrap());
        while let Some(tables) = &tables {
            reader.refill();
            let symbol = tables.litlen.take(&mut reader.clone());
            match tables.take(&mut reader).unwrap() {
                Item::Copy { len: 258, .. } if symbol == Some(284) => return true,
                Item::End => break,
                _ => {}
            }
        }
        if block.is_last {
            return false;
        }
    }
}

#[test]
fn a_damaged_manifest_gives_an_error_or_other_bytes_alike_on_both_paths() {
    let [(label, bytes)] =
        &at_once(&[png(&picture(24, RGB, false), 99), gzip(&mixed(3000), 3)].concat())[..]
    else {
        panic!("it is one parcel");
    };
    let (mut random, mut refused) = (Rng::with_seed(2), 0);
    for _ in 0..1000 {
        let mut damaged = bytes.clone();
        damaged[label.len - 1 - random.usize(..label.manifest_len)] =
            random.u8(..) >> random.u8(..8);
        let [plain, vector] = [Cpu::Portable, Cpu::detect()].map(|cpu| {
            rebuild(label, &damaged, cpu, &IdleThreads::default()).map(|made| made.to_vec())
        });
        assert!(plain == vector && plain.iter().all(|made| made.len() == label.original_len));
        refused += usize::from(plain.is_err());
    }
    assert!(refused > 200, "{refused}");
}
