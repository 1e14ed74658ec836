//! Decodes blocks again before they are written.
//!
//! A block is compressed in place, and a copy of it would not fit in the memory that each level is
//! promised. So what comes back is compared with a cryptographic digest of what went in.

use crate::base::error::{Corrupt, require};
use crate::chain::Workspace;
use crate::format::writing::{Coded, Packed};

/// The blocks that a job has `coded` in `data`, unless they decode to bytes with another `digest`.
pub(crate) fn verify(
    Coded { mut blocks, verifier }: Coded,
    digest: blake3::Hash,
    data: &mut [u8],
    workspace: &mut Workspace,
) -> Result<Vec<Packed>, Corrupt> {
    let mut decoded = blake3::Hasher::new();
    verifier(&blocks, data, workspace, &mut |bytes| _ = decoded.update(bytes))?;
    require(decoded.finalize() == digest, "it decodes to other bytes")?;
    for block in &mut blocks {
        block.report.verified_blocks = block.report.blocks;
    }
    Ok(blocks)
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;
    use crate::base::buffer::Buffer;
    use crate::base::error::Error;
    use crate::base::limits::{Limits, MIN_BLOCK_SIZE as BLOCK};
    use crate::chain::Stage;
    use crate::chain::kind::{Kind, RleMode};
    use crate::codec::{Codec, Scratch};
    use crate::format::Format;
    use crate::format::options::Options;
    use crate::format::writing::{FlushMode, Idle, Job};
    use crate::level::method::Method;
    use crate::stream::encoder::Encoder;
    use crate::testing::prose;

    /// Codes runs faithfully, but of a block whose first `!` it has made a `?`.
    struct Liar;

    impl Codec for Liar {
        fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
            let mut lie = input.to_vec();
            lie.iter_mut().filter(|byte| **byte == b'!').take(1).for_each(|byte| *byte = b'?');
            Stage::of(Kind::Rle(RleMode::Packets)).codec().encode(&lie, output, scratch)
        }

        fn decode(
            &self,
            input: &[u8],
            output: &mut [u8],
            scratch: &mut Scratch,
        ) -> Result<(), Corrupt> {
            Stage::of(Kind::Rle(RleMode::Packets)).codec().decode(input, output, scratch)
        }
    }

    #[test]
    fn a_codec_that_lies_is_caught_before_its_block_is_written() {
        let mut input = vec![b'a'; 4 * BLOCK];
        input[2 * BLOCK + 9] = b'!';
        let liar = Method::codec(Stage::with_encoder(Kind::Rle(RleMode::Packets), Liar));
        let options = Options::new(liar).block_size(BLOCK);
        assert!(
            crate::stream::decoder::decompress(
                &crate::stream::encoder::compress(&input, &options).unwrap()
            )
            .is_err()
        );

        for threads in [1, 3] {
            let options = options.clone().verify(true).limits(Limits::new().threads(threads));
            let (mut stream, mut output) = (Vec::new(), Vec::new());
            let mut encoder = Encoder::new(&mut stream, &options).unwrap();
            let outcome = encoder.read_from(&input[..]).and_then(|_| encoder.finish().map(drop));
            assert!(matches!(outcome, Err(Error::Unverified { at, .. }) if at == 2 * BLOCK as u64));

            let end = crate::stream::decoder::Decoder::new(&stream[..]).write_to(&mut output);
            assert!(matches!(end, Err(Error::Truncated { .. })) && output == input[..2 * BLOCK]);
        }
    }

    #[test]
    fn a_failed_verification_is_not_forgotten() {
        let liar = Method::codec(Stage::with_encoder(Kind::Rle(RleMode::Packets), Liar));
        let mut encoder = Encoder::new(Vec::new(), &Options::new(liar).verify(true)).unwrap();
        assert!(encoder.write_all(&[b'!'; 99]).and_then(|()| encoder.flush()).is_err());
        assert!(encoder.finish().is_err());
    }

    /// Verifies a job of `format` that is given other bytes `before` it, or spoiled `after` it.
    fn verdict(
        format: Format,
        before: fn(&mut Buffer),
        after: fn(&mut Buffer, &mut Vec<Packed>),
    ) -> bool {
        let mut data = Buffer::new();
        data.extend_from_slice(&prose(5000));
        let (digest, workspace) = (blake3::hash(&data), &mut Workspace::default());
        before(&mut data);
        let mut writer = Options::default().format(format).writer().unwrap();
        let idle = Idle { threads: &Default::default(), free_memory: &|| {} };
        let job = writer.next_job(&mut data, FlushMode::Finish, idle);
        let Job { mut input, code, .. } = job.unwrap().unwrap();
        let mut coded = code(&mut input, workspace);
        after(&mut input, &mut coded.blocks);
        verify(coded, digest, &mut input, workspace).is_ok()
    }

    #[test]
    fn every_format_is_verified_even_against_a_checksum_that_agrees() {
        for format in [Format::Wr, Format::Z, Format::Bz2, Format::Gz, Format::Zst] {
            assert!(verdict(format, |_| {}, |_, _| {}), "{format:?}");
            assert!(!verdict(format, |data| data[4000] ^= 1, |_, _| {}), "{format:?}");
            assert!(!verdict(format, |data| data.truncate(4999), |_, _| {}), "{format:?}");
            assert!(!verdict(format, |_| {}, |data, _| data[500] ^= 4), "{format:?}");
            assert!(!verdict(format, |_| {}, |_, blocks| blocks[0].body.end -= 2), "{format:?}");
            assert!(!verdict(format, |_| {}, |_, blocks| blocks.clear()), "{format:?}");
        }
    }

    #[test]
    fn what_joins_blocks_is_verified_too() {
        for format in [Format::Wr, Format::Z, Format::Zst] {
            assert!(!verdict(format, |_| {}, |_, blocks| blocks[0].header.fill(0)), "{format:?}");
        }
        for format in [Format::Wr, Format::Bz2, Format::Gz] {
            assert!(!verdict(format, |_| {}, |_, blocks| blocks[0].checksum ^= 1), "{format:?}");
        }
        assert!(!verdict(Format::Zst, |_| {}, |data, _| *data.last_mut().unwrap() ^= 1));
        assert!(!verdict(Format::Bz2, |_| {}, |_, blocks| blocks[0].padding ^= 1));
    }
}
