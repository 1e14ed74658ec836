//! The plain algorithm, and the static coder against it.

use super::fast::Static;
use super::*;
use crate::base::buffer::Buffer;
use crate::codec::{Codec, Scratch};
use crate::inspect::entropy::Entropy;
use crate::parts::rans;
use crate::simd::ascending;
use crate::testing::texts;

#[test]
fn a_text_comes_back_with_either_model() {
    for text in texts(300) {
        for model in [Model::of(&text, &ascending()), Model::adaptive(&ascending())] {
            let number = Fraction::binary(&encode(&text, &model).unwrap());
            assert_eq!(decode(&number, text.len(), &model).unwrap(), text);
        }
    }
}

#[test]
fn a_text_takes_its_entropy_and_at_most_two_bits_more() {
    for text in texts(1000) {
        let mut entropy = Entropy::order0();
        entropy.update(&text);
        let bits = encode(&text, &Model::of(&text, &ascending())).unwrap().len();
        let excess = bits as f64 - entropy.bits_per_byte() * text.len() as f64;
        assert!((-0.001..2.001).contains(&excess), "{excess}");
    }
}

/// Each of two states starts with 15 bits, and ends up in 32 bits with up to 16 of the text's.
#[test]
fn rans_takes_as_many_bits_with_the_same_frequencies_and_its_states_besides() {
    for text in texts(1000).skip(1) {
        let mut coded = Buffer::new();
        let tables = Static.encode(&text, &mut coded, &mut Scratch::new());
        let mut stored = Model { counts: Vec::new(), learns: false };
        rans::for_each_table(&coded, text.len(), |_, frequencies| {
            stored.counts = (0..=255).zip(frequencies).collect();
        })
        .unwrap();
        let [best, plain] = [Model::of(&text, &ascending()), stored]
            .map(|model| encode(&text, &model).unwrap().len());
        let fast = 8 * (coded.len() - tables);
        assert!((plain + 28..=plain + 66).contains(&fast), "{fast} bits for {plain}");
        // The stored frequencies are rounded, which costs under a bit for each.
        assert!(plain <= best + 2 + Model::of(&text, &ascending()).counts.len(), "{plain} {best}");
    }
}
