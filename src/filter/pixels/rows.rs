//! PNG's five filters, which replace each byte of a row by its difference from a guess.

pub(super) const FILTERS: usize = 5;

/// The channels from the lowest byte, with zeros for those that a picture lacks.
pub(super) type Pixel = [u8; 4];

#[inline(always)]
fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let [across, down] = [above, left].map(|it| i16::from(it) - i16::from(corner));
    let [to_left, to_above, to_corner] = [across, down, across + down].map(i16::abs);
    let other = if to_above <= to_corner { above } else { corner };
    if to_left <= to_above.min(to_corner) { left } else { other }
}

#[inline(always)]
fn guess(filter: usize, left: Pixel, above: Pixel, corner: Pixel) -> Pixel {
    match filter {
        0 => [0; 4],
        1 => left,
        2 => above,
        3 => std::array::from_fn(|it| left[it].midpoint(above[it])),
        // Most of a drawing is flat.
        _ if above == corner => left,
        _ => std::array::from_fn(|it| paeth(left[it], above[it], corner[it])),
    }
}

/// Calls a function whose first parameter is the length of a pixel, as a constant.
macro_rules! with_len {
    ($len:expr, $function:ident $arguments:tt) => {
        match $len {
            1 => $function::<1> $arguments,
            2 => $function::<2> $arguments,
            3 => $function::<3> $arguments,
            _ => $function::<4> $arguments,
        }
    };
}

/// Makes the pixels of a `row` from its `filtered` bytes, `len` to a pixel, and the row `above`.
pub(super) fn unfilter(
    filter: usize,
    filtered: &[u8],
    len: usize,
    above: &[Pixel],
    row: &mut [Pixel],
) {
    with_len!(len, unfilter_of(filter, filtered, above, row));
}

/// The inverse.
pub(super) fn refilter(
    filter: usize,
    row: &[Pixel],
    len: usize,
    above: &[Pixel],
    filtered: &mut [u8],
) {
    with_len!(len, refilter_of(filter, row, above, filtered));
}

fn unfilter_of<const LEN: usize>(
    filter: usize,
    filtered: &[u8],
    above: &[Pixel],
    row: &mut [Pixel],
) {
    let (mut left, mut corner) = ([0; 4], [0; 4]);
    for ((pixel, bytes), &above) in row.iter_mut().zip(filtered.as_chunks::<LEN>().0).zip(above) {
        let mut made = guess(filter, left, above, corner);
        if *bytes != [0; LEN] {
            made.iter_mut().zip(bytes).for_each(|(own, &byte)| *own = own.wrapping_add(byte));
        }
        (*pixel, left, corner) = (made, made, above);
    }
}

fn refilter_of<const LEN: usize>(
    filter: usize,
    row: &[Pixel],
    above: &[Pixel],
    filtered: &mut [u8],
) {
    let (mut left, mut corner) = ([0; 4], [0; 4]);
    for ((&pixel, bytes), &above) in row.iter().zip(filtered.as_chunks_mut::<LEN>().0).zip(above) {
        let guess = guess(filter, left, above, corner);
        *bytes = std::array::from_fn(|channel| pixel[channel].wrapping_sub(guess[channel]));
        (left, corner) = (pixel, above);
    }
}
