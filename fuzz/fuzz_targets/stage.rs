//! Gives the decoders any bytes, with no checksum in the way. Both instruction sets must agree.
//!
//! The first byte picks a stage. If the second is odd, the rest is encoded and then damaged, which
//! reaches deeper than bytes that were never valid.
#![no_main]

use std::sync::LazyLock;

use bitwring::{Buffer, Scratch, Stage};

static STAGES: LazyLock<Vec<Stage>> = LazyLock::new(|| {
    let wanted = std::env::var("WRING_FUZZ_STAGE").unwrap_or_default();
    let is_wanted =
        |stage: &Stage| wanted.split(',').any(|name| stage.to_string().starts_with(name));
    Stage::all().filter(is_wanted).collect()
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let &[choice, way, a, b, ref rest @ ..] = data else { return };
    let codec = STAGES[usize::from(choice) % STAGES.len()].codec();
    let (mut coded, mut len) = (Buffer::new(), usize::from(u16::from_le_bytes([a, b])));
    if way % 2 == 0 {
        coded.extend_from_slice(rest);
    } else {
        codec.encode(rest, &mut coded, &mut Scratch::new());
        let mut output = vec![0; rest.len()];
        codec.decode(&coded, &mut output, &mut Scratch::new()).unwrap();
        assert_eq!(output, rest);
        if let Some(at) = len.checked_rem(coded.len()) {
            coded[at] ^= way / 2;
        }
        len = rest.len();
    }
    let [plain, vector] = [Scratch::portable(), Scratch::new()].map(|mut scratch| {
        let mut output = vec![0; len];
        codec.decode(&coded, &mut output, &mut scratch).map(|()| output)
    });
    assert_eq!(plain, vector);
    assert!(codec.tables(&coded, len).is_ok() || plain.is_err());
});
