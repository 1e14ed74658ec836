use std::sync::Arc;

use fastrand::Rng;

use super::base::Base;
use super::deduplicator::{Deduplicator, Settings, Span};
use super::estimator::Estimator;
use super::holes::Holes;
use super::replay::Replay;
use super::search::anchors;
use super::spill_buffer::SpillBuffer;
use super::{DEFAULT_WINDOW, Effort, MAX_SECTION, MIN_WINDOW};
use crate::base::buffer::Buffer;
use crate::simd::{Cpu, dispatch};
use crate::testing::{all, mixed, noise, prose, revised, versions};

fn settings(effort: Effort, base: Option<&[u8]>, window: u64) -> Settings {
    let base = base.map(|bytes| Base::from(bytes.to_vec()));
    Settings { base, window, effort, estimator: None, block_size: 1 << 20, verifies: true }
}

/// Each span of `span_len` bytes, with its literals. All but the latest of the history is on disk.
fn deduplicate(settings: &Settings, input: &[u8], span_len: usize) -> Vec<(Span, Buffer)> {
    let mut deduplicator = Deduplicator::new(settings.clone(), input.len() as u64, 0).unwrap();
    let spans = input.chunks(span_len).map(|chunk| {
        let mut literals = buffer(chunk);
        let len = deduplicator.deduplicate(&mut literals).unwrap();
        literals.truncate(len);
        (deduplicator.finish_span(&mut literals).unwrap(), literals)
    });
    spans.collect()
}

fn buffer(bytes: &[u8]) -> Buffer {
    let mut buffer = Buffer::new();
    buffer.extend_from_slice(bytes);
    buffer
}

/// What `spans` make, up to any that is refused.
fn replay(settings: &Settings, spans: &[(Span, Buffer)]) -> Vec<u8> {
    let mut replay = Replay::new(settings.base.clone(), settings.window, false);
    let (mut output, mut chunk) = (Vec::new(), Buffer::new());
    for (Span { len, commands }, literals) in spans {
        let start = output.len() as u64;
        let Some(commands) = commands else {
            replay.add_block(start, literals).unwrap();
            output.extend_from_slice(literals);
            continue;
        };
        if replay.add_commands(start, *len, buffer(commands)).is_ok() {
            replay.add_literals(0, buffer(literals)).unwrap();
            while let Ok(Some(start)) = replay.next(&mut chunk) {
                assert_eq!(start, output.len() as u64);
                output.extend(&chunk[..]);
            }
        }
        if output.len() as u64 != start + len {
            break;
        }
    }
    output
}

#[test]
fn whatever_is_deduplicated_comes_back() {
    let mut random = Rng::with_seed(1);
    for (name, sample) in all(120_000) {
        for effort in [Effort::QUICK, Effort::THOROUGH, Effort::PATCH] {
            let old = &sample[..random.usize(..=sample.len())];
            let input =
                [revised(old, random.u64(..), 8 << random.u8(..10)), versions(&sample, 2)].concat();
            let window = MIN_WINDOW << random.u8(..10);
            let mut settings = settings(effort, Some(old).filter(|_| random.bool()), window);
            let ratio = random.usize(1..50);
            if random.bool() {
                settings.estimator = Some(Arc::new(move |sample| sample.len() / ratio));
            }
            let spans = deduplicate(&settings, &input, random.usize(1000..300_000));
            assert!(replay(&settings, &spans) == input, "{name}, {effort:?}");
        }
    }
}

#[test]
fn a_copy_goes_on_from_section_to_section() {
    let (input, settings) =
        (noise(100_000).repeat(90), settings(Effort::QUICK, None, DEFAULT_WINDOW));
    assert!(input.len() > 2 * MAX_SECTION);
    let spans = deduplicate(&settings, &input, input.len());
    assert!(spans[0].1.len() < 101_000 && replay(&settings, &spans) == input);
}

#[test]
fn a_command_list_that_would_be_too_long_gives_way_to_literals() {
    let old = noise(1 << 20);
    let new = revised(&old, 1, 20);
    let settings =
        Settings { block_size: 64 << 10, ..settings(Effort::PATCH, Some(&old), MIN_WINDOW) };
    let spans = deduplicate(&settings, &new, new.len());
    assert!(spans[0].0.commands.is_none() && spans[0].1[..] == new);
}

#[test]
fn a_damaged_command_list_makes_no_wrong_bytes() {
    let (old, mut random) = (mixed(3000), Rng::with_seed(2));
    let (new, settings) = (revised(&old, 1, 50), settings(Effort::PATCH, Some(&old), MIN_WINDOW));
    let mut spans = deduplicate(&settings, &new, new.len());
    let (intact, mut refusals) = (spans[0].0.commands.take().unwrap(), 0);
    for _ in 0..1000 {
        let mut commands = buffer(&intact);
        commands[random.usize(..intact.len())] = random.u8(..);
        spans[0].0.commands = Some(commands);
        let output = replay(&settings, &spans);
        assert!(output.is_empty() || output == new);
        refusals += usize::from(output.is_empty());
    }
    assert!(refusals > 900, "{refusals}");
}

#[test]
fn a_history_gives_back_all_within_reach_as_its_memory_changes() {
    let (bytes, mut random) = (noise(3 << 20), Rng::with_seed(3));
    for reach in [1, 100_000, 1 << 20] {
        let (mut history, mut len) = (SpillBuffer::new(reach as u64), 0);
        while let Some(more) = bytes.get(len..len + random.usize(1..150_000)) {
            history.allow(random.u64(..400_000)).unwrap();
            history.append(more).unwrap();
            len += more.len();
            for start in [len.saturating_sub(reach), random.usize(len.saturating_sub(reach)..len)] {
                let mut room = vec![0; random.usize(..=len - start) >> random.u8(..12)];
                history.read(start as u64, &mut room).unwrap();
                assert!(bytes[start..].starts_with(&room));
            }
        }
    }
}

#[test]
fn holes_join_where_they_touch_and_take_bounded_memory() {
    let mut holes = Holes::default();
    [2..4, 4..6, 7..7, 9..10].into_iter().for_each(|hole| holes.add(hole));
    let runs = [0..99, 3..99, 3..5, 6..99, 10..99].map(|range| holes.first_run(range));
    assert_eq!(runs, [(2, false), (6, true), (5, true), (9, false), (99, false)]);

    (10..1 << 20).for_each(|number| holes.add(2 * number..2 * number + 1));
    assert!(holes.is_full() && holes.first_run(2_000_001..2_000_002) == (2_000_002, true));
}

#[test]
fn anchors_move_with_the_content_on_any_processor() {
    let find = |cpu: Cpu, bytes: &[u8]| {
        let mut found = Vec::new();
        dispatch!(cpu, |isa| anchors::find(isa, bytes, 16, &mut found));
        Vec::from_iter(found.iter().map(|anchor| (bytes.len() - anchor.at, anchor.hash)))
    };
    let inner = |anchors: Vec<(usize, u64)>| {
        Vec::from_iter(anchors.into_iter().filter(|(from_end, _)| (200..9000).contains(from_end)))
    };
    let text = prose(10_000);
    let expected = inner(find(Cpu::Portable, &text));
    assert!(expected.len() > 200 && expected == inner(find(Cpu::detect(), &text[37..])));
    assert!((0..=255).all(|byte| find(Cpu::detect(), &[byte; 1000]).len() <= 1));
}

#[test]
fn the_estimator_counts_only_copies_from_earlier_blocks() {
    let estimate = |block_len| {
        let mut estimator = Estimator::default();
        noise(16 << 20).repeat(2).chunks(block_len).for_each(|block| estimator.watch(block));
        estimator.estimate()
    };
    assert!((8 << 20..28 << 20).contains(&estimate(1 << 20)), "{}", estimate(1 << 20));
    assert_eq!(estimate(32 << 20), 0);
}
