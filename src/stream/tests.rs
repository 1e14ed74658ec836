//! Every combination of the layers of a `.wr` stream.

use std::io::Cursor;

use super::decoder::Decoder;
use super::encoder::{Encoder, compress};
use crate::base::error::Error;
use crate::base::limits::{Limits, MIN_BLOCK_SIZE as BLOCK};
use crate::far::base::Base;
use crate::format::options::Options;
use crate::format::report::Report;
use crate::level::method::Method;
use crate::testing::{archives, noise, table};

type InMemory = Decoder<Cursor<Vec<u8>>>;

/// Each field is named here, so a new option does not compile until it is part of the list.
fn every_stack(base: &Base) -> impl Iterator<Item = Options> {
    const LAYERS: usize = 5;
    (0..1 << LAYERS).map(move |bits| {
        let [opens, long, patch, is_rsyncable, parity]: [bool; LAYERS] =
            std::array::from_fn(|layer| bits >> layer & 1 == 1);
        Options {
            method: Method::level(if opens { 7 } else { 1 }).ok(),
            window: long.then_some(1 << 20),
            base: patch.then(|| base.clone()),
            is_rsyncable,
            parity: parity.then_some(5),
            block_size: Some(BLOCK),
            // An archive has its own tests of all that goes with it.
            is_archive: false,

            // These add no layer.
            format: Default::default(),
            width: None,
            limits: Limits::new().threads(3),
            verifies: false,
            gzip_header: Default::default(),
            dictionary: None,
            content_len: None,
        }
    })
}

/// What both directions must agree on.
fn sizes(it: &Report) -> ([u64; 7], Option<u64>) {
    let sizes = [
        it.original_bytes,
        it.compressed_bytes,
        it.framing_bytes,
        it.blocks,
        it.copied_bytes,
        it.opened_streams,
        it.parity_bytes,
    ];
    (sizes, it.window)
}

#[test]
fn each_layer_does_its_work_whatever_others_there_are() {
    let (bytes, in_base) = (noise(BLOCK + 9000), BLOCK..);
    let base = Base::from(bytes[in_base].to_vec());
    let original = [&bytes[..], &bytes[..9000], &archives::gzip(&table(20_000), 6)].concat();
    for options in every_stack(&base) {
        let mut encoder = Encoder::new(Vec::new(), &options).unwrap();
        encoder.read_from(&original[..]).unwrap();
        let (stream, written) = encoder.finish().unwrap();
        let copies =
            usize::from(options.far_window().is_some()) + usize::from(options.base.is_some());
        assert_eq!(written.copied_bytes as usize / 8000, copies, "{options:?}");
        assert_eq!(written.opened_streams, options.opens_streams().into(), "{options:?}");
        assert_eq!(written.parity, options.parity);

        // Verifying on one thread, in the least memory, gives the same bytes.
        let within = |bytes| options.clone().verify(true).limits(Limits::new().memory(bytes));
        let Err(Error::Memory { needed, .. }) = compress(&original, &within(1)) else {
            panic!("it fitted")
        };
        assert!(compress(&original, &within(needed)).unwrap() == stream, "{options:?}");

        let decode = |stream: &[u8], setting: fn(InMemory) -> InMemory| {
            let mut decoder = setting(Decoder::new(Cursor::new(stream.to_vec())).patch_from(&base));
            let mut output = Vec::new();
            decoder.write_to(&mut output).map(|_| (output, decoder.report()))
        };
        let (output, read) = decode(&stream, Decoder::check_parity).unwrap();
        assert!(output == original && sizes(&read) == sizes(&written), "{read:?}, not {written:?}");
        assert!(decode(&stream, Decoder::recover).unwrap().0 == original, "{options:?}");
        let (range, _) = decode(&stream, |it| it.seekable().range(70_000..84_000)).unwrap();
        assert!(range == original[70_000..84_000], "{options:?}");

        let mut damaged = stream;
        damaged[999] ^= 1;
        let mended = decode(&damaged, Decoder::repair).ok().map(|(output, _)| output == original);
        assert_eq!(mended, options.parity.map(|_| true), "{options:?}");
    }
}
