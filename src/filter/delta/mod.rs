//! Delta and byte-plane coding, for arrays of numbers and of fixed-size records.
//!
//! A region is rows of fields, each an integer of 1, 2, 4 or 8 bytes; a float counts as the integer
//! with its bits. A field is kept as it is, or replaced by its distance from a prediction. Then the
//! first byte of the first field of every row is written, then the second byte, and so on.
//!
//! The layout is the block with its regions so rearranged, then each region with its [`RecordLayout`].

mod fit;
mod proposal;

use std::ops::Range;

pub(crate) use proposal::{Proposal, propose};

use crate::base::buffer::Buffer;
use crate::base::error::{Corrupt, require};
use crate::bits::{ByteReader, load, put_varint, store, unzigzag, zigzag};
use crate::codec::{Codec, Scratch};
use crate::parts::regions::{for_each_region, write_region};
use crate::parts::survey::{Class, survey};
use crate::simd::{Cpu, dispatch};

/// The delta filter.
#[derive(Default)]
pub(crate) struct Delta {
    /// The regions and their layouts, if they are known already.
    pub regions: Option<Vec<(Range<usize>, RecordLayout)>>,
}

const MAX_FIELDS: usize = 256;
const MAX_TAPS: usize = 16;
/// Weights are in units of 2^-10.
const WEIGHT_BITS: u32 = 10;

/// A weighted difference between two earlier fields, each named by how many fields back it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Tap {
    lags: [usize; 2],
    weight: i64,
}

/// `None` keeps a field as it is. Otherwise its prediction is the field above it plus the taps.
type Predictor = Option<Vec<Tap>>;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct RecordLayout {
    /// Bytes in a field.
    size: usize,
    is_big_endian: bool,
    /// One for each field of a row.
    predictors: Vec<Predictor>,
}

/// Fields of `SIZE` bytes, as numbers that wrap at that size.
#[derive(Clone, Copy)]
struct Numbers<const SIZE: usize, const BIG_ENDIAN: bool>;

impl<const SIZE: usize, const BIG_ENDIAN: bool> Numbers<SIZE, BIG_ENDIAN> {
    #[inline(always)]
    fn wrap(value: i64) -> i64 {
        value << (64 - 8 * SIZE) >> (64 - 8 * SIZE)
    }

    #[inline(always)]
    fn get(bytes: &[u8], index: usize) -> i64 {
        let mut word = [0; 8];
        word[..SIZE].copy_from_slice(&load::<SIZE>(bytes, index * SIZE));
        if BIG_ENDIAN {
            i64::from_be_bytes(word) >> (64 - 8 * SIZE)
        } else {
            i64::from_le_bytes(word)
        }
    }

    #[inline(always)]
    fn set(bytes: &mut [u8], index: usize, value: i64) {
        let word =
            if BIG_ENDIAN { (value << (64 - 8 * SIZE)).to_be_bytes() } else { value.to_le_bytes() };
        store::<SIZE>(bytes, index * SIZE, load(&word, 0));
    }

    /// The prediction for field `index`, from those before it. A tap that reaches back before the
    /// region counts for nothing, and so does the field above the first row.
    #[inline(always)]
    fn predict(bytes: &[u8], index: usize, fields: usize, taps: &[Tap]) -> i64 {
        let mut sum = 1i64 << (WEIGHT_BITS - 1);
        for &Tap { lags: [a, b], weight } in taps {
            if index >= a.max(b) {
                let difference = Self::wrap(
                    Self::get(bytes, index - a).wrapping_sub(Self::get(bytes, index - b)),
                );
                sum = sum.wrapping_add(difference.wrapping_mul(weight));
            }
        }
        let above = if index >= fields { Self::get(bytes, index - fields) } else { 0 };
        above.wrapping_add(sum >> WEIGHT_BITS)
    }

    /// What stands for field `index` in the planes.
    #[inline(always)]
    fn residual(bytes: &[u8], index: usize, fields: usize, predictor: &Predictor) -> u64 {
        let value = Self::get(bytes, index);
        match predictor {
            None => value as u64,
            Some(taps) => {
                zigzag(Self::wrap(value.wrapping_sub(Self::predict(bytes, index, fields, taps))))
            }
        }
    }

    /// The same for up to a [`TILE`] of rows, from field `index` down.
    #[inline(always)]
    fn residuals(
        bytes: &[u8],
        index: usize,
        fields: usize,
        predictor: &Predictor,
        output: &mut [u64],
    ) {
        let is_within = |taps: &&Vec<Tap>| {
            taps.iter().flat_map(|tap| tap.lags).chain([fields]).all(|lag| lag <= index)
        };
        let Some(taps) = predictor.as_ref().filter(is_within) else {
            for (row, residual) in output.iter_mut().enumerate() {
                *residual = Self::residual(bytes, index + row * fields, fields, predictor);
            }
            return;
        };
        // A tap at a time spares each field all checks.
        let rows = output.len();
        let column = |lag: usize| {
            let all = &bytes.as_chunks::<SIZE>().0[index - lag..][..=(rows - 1) * fields];
            (0..rows).map(move |row| Self::get(&all[row * fields], 0))
        };
        let mut sums = [1i64 << (WEIGHT_BITS - 1); TILE];
        for &Tap { lags: [a, b], weight } in taps {
            for (sum, (a, b)) in sums.iter_mut().zip(column(a).zip(column(b))) {
                *sum = sum.wrapping_add(Self::wrap(a.wrapping_sub(b)).wrapping_mul(weight));
            }
        }
        for ((residual, sum), (value, above)) in
            output.iter_mut().zip(sums).zip(column(0).zip(column(fields)))
        {
            let prediction = above.wrapping_add(sum >> WEIGHT_BITS);
            *residual = zigzag(Self::wrap(value.wrapping_sub(prediction)));
        }
    }

    #[inline(always)]
    fn split(bytes: &[u8], predictors: &[Predictor], planes: &mut [u8]) {
        let (fields, rows) = (predictors.len(), bytes.len() / (predictors.len() * SIZE));
        for first in (0..rows).step_by(TILE) {
            for (field, predictor) in predictors.iter().enumerate() {
                let residuals = &mut [0; TILE][..TILE.min(rows - first)];
                match fields {
                    // Apart, this becomes vector code.
                    1 => Self::residuals(bytes, first, 1, predictor, residuals),
                    _ => {
                        Self::residuals(bytes, first * fields + field, fields, predictor, residuals)
                    }
                }
                for byte in 0..SIZE {
                    let plane = &mut planes[(field * SIZE + byte) * rows + first..];
                    plane
                        .iter_mut()
                        .zip(&*residuals)
                        .for_each(|(slot, value)| *slot = (value >> (8 * byte)) as u8);
                }
            }
        }
    }

    /// [`Self::join`], where no field has taps. Each is then restored by itself, several times as fast.
    #[inline(always)]
    fn join_apart(planes: &[u8], predictors: &[Predictor], bytes: &mut [u8]) {
        let (fields, rows) = (predictors.len(), bytes.len() / (predictors.len() * SIZE));
        let mut above = vec![0i64; fields];
        for (first, tile) in (0..).step_by(TILE).zip(bytes.chunks_mut(TILE * fields * SIZE)) {
            let count = TILE.min(rows - first);
            for (field, (predictor, above)) in predictors.iter().zip(&mut above).enumerate() {
                let column = &mut [[0; SIZE]; TILE][..count];
                let planes: [&[u8]; SIZE] = std::array::from_fn(|byte| {
                    &planes[(field * SIZE + byte) * rows + first..][..count]
                });
                let residual = |row: usize| {
                    (0..SIZE)
                        .fold(0, |value, byte| value | u64::from(planes[byte][row]) << (8 * byte))
                };
                if predictor.is_none() {
                    (0..count).for_each(|row| Self::set(&mut column[row], 0, residual(row) as i64));
                } else {
                    for (row, value) in column.iter_mut().enumerate() {
                        *above = above.wrapping_add(unzigzag(residual(row)));
                        Self::set(value, 0, *above);
                    }
                }
                if fields == 1 {
                    tile.copy_from_slice(column.as_flattened());
                } else {
                    let slots = tile.as_chunks_mut().0[field..].iter_mut().step_by(fields);
                    slots.zip(column).for_each(|(slot, value)| *slot = *value);
                }
            }
        }
    }

    #[inline(always)]
    fn join(planes: &[u8], predictors: &[Predictor], bytes: &mut [u8]) {
        let (fields, rows) = (predictors.len(), bytes.len() / (predictors.len() * SIZE));
        let mut residuals = vec![[0u64; TILE]; fields];
        for first in (0..rows).step_by(TILE) {
            let count = TILE.min(rows - first);
            for (field, residuals) in residuals.iter_mut().enumerate() {
                *residuals = [0; TILE];
                for byte in 0..SIZE {
                    let plane = &planes[(field * SIZE + byte) * rows + first..][..count];
                    residuals
                        .iter_mut()
                        .zip(plane)
                        .for_each(|(value, &slot)| *value |= u64::from(slot) << (8 * byte));
                }
            }
            for row in 0..count {
                for (field, (predictor, residuals)) in predictors.iter().zip(&residuals).enumerate()
                {
                    let index = (first + row) * fields + field;
                    let value = match predictor {
                        None => residuals[row] as i64,
                        Some(taps) => unzigzag(residuals[row])
                            .wrapping_add(Self::predict(bytes, index, fields, taps)),
                    };
                    Self::set(bytes, index, value);
                }
            }
        }
    }
}

/// How many rows go to the planes at a time.
const TILE: usize = 128;

/// Evaluates `body` with `$numbers` naming the [`Numbers`] of a size and a byte order.
macro_rules! with_numbers {
    ($size:expr, $is_big_endian:expr, |$numbers:ident| $body:expr) => {
        with_numbers!(@ ($size, $is_big_endian), $numbers, $body, 2 false, 2 true, 4 false, 4 true, 8 false, 8 true)
    };
    (@ $format:expr, $numbers:ident, $body:expr, $($size:literal $big:literal),*) => {
        match $format {
            $(($size, $big) => {
                type $numbers = Numbers<$size, $big>;
                $body
            })*
            _ => {
                type $numbers = Numbers<1, false>;
                $body
            }
        }
    };
}
use with_numbers;

impl RecordLayout {
    /// Bytes in a row.
    pub(crate) fn stride(&self) -> usize {
        self.size * self.predictors.len()
    }

    /// Predicts each field from the one above it alone, which is much faster to undo.
    pub(crate) fn drop_taps(&mut self) {
        self.predictors.iter_mut().flatten().for_each(Vec::clear);
    }

    /// Turns whole rows into planes of the same length.
    pub(crate) fn split(&self, cpu: Cpu, rows: &[u8], planes: &mut [u8]) {
        with_numbers!(self.size, self.is_big_endian, |N| dispatch!(cpu, |_| N::split(
            rows,
            &self.predictors,
            planes
        )));
    }

    fn join(&self, cpu: Cpu, planes: &[u8], rows: &mut [u8]) {
        let has_taps = self.predictors.iter().flatten().any(|taps| !taps.is_empty());
        with_numbers!(self.size, self.is_big_endian, |N| if has_taps {
            dispatch!(cpu, |_| N::join(planes, &self.predictors, rows));
        } else {
            dispatch!(cpu, |_| N::join_apart(planes, &self.predictors, rows));
        });
    }

    fn write(&self, output: &mut Buffer) {
        output.push(self.size as u8 | u8::from(self.is_big_endian) << 4);
        put_varint(output, self.predictors.len());
        for predictor in &self.predictors {
            put_varint(output, predictor.as_ref().map_or(0, |taps| 1 + taps.len()));
            for tap in predictor.iter().flatten() {
                [tap.lags[0], tap.lags[1], zigzag(tap.weight) as usize]
                    .into_iter()
                    .for_each(|field| put_varint(output, field));
            }
        }
    }

    fn read(table: &mut ByteReader) -> Result<Self, Corrupt> {
        let format = table.byte()?;
        require(
            matches!(format, 1 | 2 | 4 | 8 | 0x12 | 0x14 | 0x18),
            "a field's format is unknown",
        )?;
        let mut predictors = Vec::new();
        for _ in 0..table.size(MAX_FIELDS)? {
            let mut predictor = table
                .size(1 + MAX_TAPS)?
                .checked_sub(1)
                .map(|taps| vec![Tap { lags: [0; 2], weight: 0 }; taps]);
            for tap in predictor.iter_mut().flatten() {
                tap.lags = [table.size(1 << 24)?, table.size(1 << 24)?];
                tap.weight = unzigzag(table.size(1 << 24)? as u64);
                require(!tap.lags.contains(&0), "a field is predicted from itself")?;
            }
            predictors.push(predictor);
        }
        require(!predictors.is_empty(), "a row has no fields")?;
        Ok(Self { size: usize::from(format & 15), is_big_endian: format > 15, predictors })
    }
}

/// Shows `visit` each region that follows the `len` bytes of the block, with its layout.
fn for_each_layout(
    input: &[u8],
    len: usize,
    mut visit: impl FnMut(Range<usize>, RecordLayout),
) -> Result<(), Corrupt> {
    for_each_region(input, len, |region, table| {
        let layout = RecordLayout::read(table)?;
        require(region.len().is_multiple_of(layout.stride()), "a region ends inside a row")?;
        visit(region, layout);
        Ok(())
    })
}

impl Codec for Delta {
    fn encode(&self, input: &[u8], output: &mut Buffer, scratch: &mut Scratch) -> usize {
        let regions = self.regions.clone().unwrap_or_else(|| {
            let proposals = survey(scratch.cpu, input).into_iter().filter_map(|stretch| {
                match stretch.content {
                    Class::Records(stride) => propose(scratch.cpu, input, stretch.range, stride),
                    _ => None,
                }
            });
            proposals.map(|proposal| (proposal.region, proposal.layout)).collect()
        });
        let (start, mut done) = (output.len(), 0);
        output.extend_from_slice(input);
        for (region, layout) in regions {
            write_region(output, &mut done, &region);
            layout.write(output);
            layout.split(scratch.cpu, &input[region.clone()], &mut output[start..][region]);
        }
        output.len() - start - input.len()
    }

    fn decode(
        &self,
        input: &[u8],
        output: &mut [u8],
        scratch: &mut Scratch,
    ) -> Result<(), Corrupt> {
        let mut done = 0;
        for_each_layout(input, output.len(), |region, layout| {
            output[done..region.start].copy_from_slice(&input[done..region.start]);
            done = region.end;
            layout.join(scratch.cpu, &input[region.clone()], &mut output[region]);
        })?;
        let rest = done..output.len();
        output[rest.clone()].copy_from_slice(&input[rest]);
        Ok(())
    }

    fn tables(&self, input: &[u8], len: usize) -> Result<Vec<String>, Corrupt> {
        let mut lines = Vec::new();
        for_each_layout(input, len, |region, RecordLayout { size, is_big_endian, predictors }| {
            let describe = |predictor: &Predictor| match predictor.as_ref().map(Vec::len) {
                None => " kept".into(),
                Some(0) => " delta".into(),
                Some(taps) => format!(" {taps}-tap"),
            };
            let order = if is_big_endian { " big-endian" } else { "" };
            lines.push(format!(
                "{region:?} as{order} {size}-byte fields:{}",
                predictors.iter().map(describe).collect::<String>()
            ));
        })?;
        Ok(lines)
    }
}
