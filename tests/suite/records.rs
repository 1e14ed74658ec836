//! Version 2 of the container, against streams that are written from its specification.

use bitwring::{Base, Decoder, Error, Options, compress, decompress};

use crate::common::records::{
    self, COMMANDS, CommandList, END, FEATURES, LONG_LABEL, NOTICE, PARITY, Stream, random_stream,
    varints,
};
use crate::common::{example, patched, samples};
use fastrand::Rng;

#[test]
fn commands_with_every_origin_decode() {
    let old = samples::noise(500);
    for seed in 0..60 {
        let base = Some(&old[..]).filter(|_| seed % 2 == 0);
        let (stream, original) = random_stream(&mut Rng::with_seed(seed), base, 1 + seed * 3);
        assert!(patched(&stream, &Base::from(old.clone())).unwrap() == original, "seed {seed}");
    }
}

#[test]
fn the_example_of_a_commands_decodes() {
    let commands = example(include_str!("../../docs/format/far.md"), "commands");
    let stream =
        Stream::new(13, None).commands(29, &commands).literals(0, b"to be or not , n").end();
    assert_eq!(decompress(&stream).unwrap(), b"to be or not to bf, not to bf");
}

#[track_caller]
fn assert_refused(outcome: Result<Vec<u8>, Error>, words: &str) {
    let error = outcome.unwrap_err();
    assert!(matches!(error, Error::Corrupt { .. }) && error.to_string().contains(words), "{error}");
}

/// A command list that makes `section` with one copy.
fn one_copy(section: &[u8], distance: u64) -> CommandList {
    let mut commands = CommandList::default();
    commands.add_section(section, 1, 0);
    commands.add_copy(0, section.len(), 0, distance);
    commands
}

#[test]
fn a_copy_stays_within_its_window_or_its_base_and_clear_of_itself() {
    let base = Base::from(b"ABCDEF".to_vec());
    let copy = |has_base: bool, section: &[u8], distance| {
        let stream = Stream::new(8, has_base.then_some(b"ABCDEF")).block(b"0123456789");
        patched(
            &stream.commands(section.len(), &one_copy(section, distance).to_bytes()).end(),
            &base,
        )
    };
    assert_eq!(copy(false, b"234", 8).unwrap(), b"0123456789234");
    assert_eq!(copy(false, b"789", 3).unwrap(), b"0123456789789");
    assert_eq!(copy(true, b"ABCDEF", 16).unwrap(), b"0123456789ABCDEF");
    for (has_base, section, distance) in [
        (false, b"123", 9),
        (false, b"ABC", 16),
        (true, b"123", 9),
        (true, b"EF0", 12),
        (true, b"?AB", 17),
    ] {
        assert_refused(copy(has_base, section, distance), "outside the window");
    }
    assert_refused(copy(true, b"???", (1 << 63) - 1), "outside the window");
    assert_refused(copy(false, b"898", 2), "points at itself");
    assert_refused(copy(false, b"???", 0), "points at itself");
    assert_refused(copy(false, b"235", 8), "fail their checksum");
}

#[test]
fn a_commands_that_breaks_a_rule_is_refused() {
    let with_edit = |commands: &mut CommandList, edit: &[u8], change: &[u64]| {
        (commands.sections[2], commands.edits, commands.changes) =
            (1, edit.to_vec(), varints(change));
    };
    type Fault<'a> = &'a dyn Fn(&mut CommandList);
    let faults: [(Fault, &str); 10] = [
        (&|commands| commands.sections[0] = 0, "a section is empty"),
        (&|commands| commands.sections[0] = 4, "out of range"),
        (&|commands| commands.lengths[0] = 0, "a copy is empty"),
        (&|commands| commands.lengths[0] = 4, "out of range"),
        (&|commands| commands.origins[0] = 17, "distance is out of range"),
        (&|commands| commands.origins[0] = 1, "distance is out of range"),
        (&|commands| commands.changes.push(0), "longer than its content"),
        (&|commands| with_edit(commands, &[3, 0], &[]), "past the last copy"),
        (&|commands| with_edit(commands, &[0, 128], &[0]), "an edit is out of range"),
        (&|commands| with_edit(commands, &[0, 120], &[1 << 32]), "an edit is out of range"),
    ];
    for (spoil, words) in faults {
        let mut commands = one_copy(b"abc", 3);
        spoil(&mut commands);
        let stream = Stream::new(9, None).block(b"abc").commands(3, &commands.to_bytes());
        assert_refused(decompress(&stream.end()), words);
    }
}

#[test]
fn records_out_of_place_are_refused() {
    let mut commands = CommandList::default();
    commands.add_section(b"abcd", 0, 0);
    let span = |window| Stream::new(window, None).commands(4, &commands.to_bytes());
    assert_eq!(decompress(&span(9).literals(0, b"ab").literals(2, b"cd").end()).unwrap(), b"abcd");
    for (stream, words) in [
        (span(9), "lacks literals"),
        (span(9).literals(0, b"ab").block(b"cd"), "lacks literals"),
        (span(9).literals(0, b"ab").literals(3, b"cd"), "out of order"),
        (span(9).literals(0, b"abcde"), "left over"),
        (span(9).literals(0, b"abcd").literals(4, b"e"), "left over"),
        (span(0).literals(0, b"abcd"), "without a window"),
        (Stream::unopened().block(b"a"), "lacks its feature record"),
        (Stream::new(9, None).record(FEATURES, 0, &[0, 9], &[]), "opens twice"),
        (Stream::new(9, None).record(END, 0, &[1; 8], &[]), "does not match"),
        (Stream::new((1 << 40) + 1, None), "out of range"),
        (Stream::new(9, None).record(COMMANDS, 1, &[0; 3], b"x"), "out of range"),
        (Stream::new(9, None).record(200, 1, &[], &[]), "out of range"),
    ] {
        assert_refused(decompress(&stream.end()), words);
    }

    let (old, new) = (compress(b"a", &Options::default()).unwrap(), span(9).end());
    assert_refused(decompress(&[&old[..6], &new[6..]].concat()), "another version");
}

#[test]
fn later_kinds_and_features_need_a_newer_decoder_unless_they_are_skippable() {
    let is_known =
        |kind: &u8| (FEATURES..=LONG_LABEL).contains(kind) || [NOTICE, PARITY].contains(kind);
    for kind in (0..=255).filter(|kind| !is_known(kind)) {
        let stream =
            Stream::new(0, None).block(b"a").record(kind, 0, b"x", b"yz").block(b"b").end();
        match decompress(&stream) {
            Ok(original) => assert!(kind >= 128 && original == b"ab"),
            Err(error) => assert!(kind < 128 && matches!(error, Error::Unsupported { .. })),
        }
    }
    let stream = Stream::unopened().record(FEATURES, 0, &[4, 9], &[]).end();
    assert!(matches!(decompress(&stream), Err(Error::Unsupported { .. })));
}

#[test]
fn the_kinds_of_parity_are_not_skipped_unread() {
    for kind in [NOTICE, PARITY] {
        let stream = Stream::new(0, None).block(b"a").record(kind, 0, b"any", b"thing").end();
        assert!(matches!(decompress(&stream), Err(Error::Corrupt { .. })), "kind {kind}");
    }
}

#[test]
fn a_span_that_claims_to_be_vast_costs_nothing() {
    let stream = Stream::new(1 << 40, None)
        .block(b"abc")
        .commands(1 << 48, &one_copy(b"abc", 3).to_bytes())
        .end();
    assert_eq!(Decoder::new(&stream[..]).list(true, drop).unwrap().original_bytes, 3 + (1 << 48));
    assert!(matches!(decompress(&stream), Err(Error::Corrupt { .. })));
}

#[test]
fn any_damage_or_cut_is_noticed_outside_what_is_skipped() {
    let (stream, original) = records::random_stream(&mut Rng::with_seed(1), None, 3);
    for at in 0..stream.len() {
        assert!(decompress(&stream[..at]).is_err(), "cut at {at}");
        let mut damaged = stream.clone();
        damaged[at] ^= 0x10;
        let is_skipped =
            (at.saturating_sub(4)..=at).any(|start| stream[start..].starts_with(b"thing"));
        assert_eq!(decompress(&damaged).ok(), is_skipped.then(|| original.clone()), "byte {at}");
    }
}
