use super::*;
use crate::testing::pictures::{self, RGB, RGBA, gallery, picture};
use crate::testing::{noise, round_trip};

fn codes_len(input: &[u8]) -> usize {
    Pixels::default().tail_len(&round_trip(&Pixels::default(), input))
}

#[test]
fn each_form_is_found_whole_and_shrinks() {
    use pictures::{BITS, GREY, GREY_ALPHA, INDEXED};
    for form in [GREY, RGB, INDEXED, BITS, GREY_ALPHA, RGBA] {
        for is_interlaced in [false, true] {
            let picture = picture(256, form, is_interlaced);
            let found = headers::pictures(&picture.opened());
            assert_eq!(
                (len_of(&found), found.len()),
                (picture.rows.len(), if is_interlaced { 7 } else { 1 })
            );
            assert!(
                (1..picture.rows.len() / 2).contains(&codes_len(&picture.opened())),
                "{form:?}"
            );
        }
    }
}

#[test]
fn a_picture_that_comes_again_costs_little() {
    let once = picture(128, RGB, false).opened();
    assert!(codes_len(&once.repeat(2)) < codes_len(&once) / 8 * 9);
}

#[test]
fn a_picture_is_taken_as_far_as_it_has_rows() {
    let (whole, stride) = (picture(32, RGBA, false), 1 + 32 * 4);
    let (mut opened, start) = (whole.opened(), whole.head.len() + 10);
    assert_eq!(len_of(&headers::pictures(&opened[..start + 20 * stride + 5])), 20 * stride);
    opened[start + 9 * stride] = 5;
    assert_eq!(len_of(&headers::pictures(&opened)), 9 * stride);
    opened[start + 3 * stride] = 5;
    assert!(headers::pictures(&opened).is_empty());
}

#[test]
fn rows_of_noise_are_left_in_the_block() {
    let mut picture = picture(32, RGB, false);
    let noise = noise(picture.rows.len());
    for (row, noise) in picture.rows.chunks_mut(97).zip(noise.chunks(97)) {
        row[1..].copy_from_slice(&noise[1..]);
    }
    assert!(headers::pictures(&picture.opened()).len() == 1 && codes_len(&picture.opened()) == 0);
}

#[test]
fn damaged_headers_and_rows_come_back() {
    let (gallery, mut random) = (gallery(16), fastrand::Rng::with_seed(3));
    for _ in 0..200 {
        let mut input = gallery[..random.usize(1..gallery.len())].to_vec();
        for _ in 0..9 {
            let at = random.usize(..input.len());
            input[at] = random.u8(..) >> random.u8(..8);
        }
        round_trip(&Pixels::default(), &input);
    }
}

#[test]
fn a_picture_that_deflate_does_better_on_is_left_and_the_others_are_taken() {
    let (good, scattered) =
        (picture(128, RGB, false).opened(), pictures::scattered(128, 64).opened());
    assert_eq!(codes_len(&scattered), 0);
    let both = codes_len(&[&scattered[..], &good].concat());
    assert!(both.abs_diff(codes_len(&good)) < both / 50);
}
