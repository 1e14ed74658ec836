//! Coding with Huffman's code, or with any prefix code. The result is the code, unless that was
//! given, and the bits: `a=0,b=10,c=11 01011`.

use super::notation::{Notation, join, take_word};
use super::sheet::Sheet;
use super::subject::{Coded, Decoded, Output, Setup, Subject, check_len, options_for, spell_bits};
use super::{invalid, tree};
use crate::base::error::Result;
use crate::bits::BitString;
use crate::codec::huffman::{self, Code, Tree};
use crate::inspect::entropy::Entropy;
use crate::parts::histogram;
use crate::parts::huffman::code_for;

pub(super) const HUFFMAN: Subject = Subject {
    name: "huffman",
    command: "huffman",
    options: || options_for("huffman"),
    difference: "",
    takes_bits: false,
    takes_alphabet: false,
    has_table: true,
    output: Output::Bits,
    encode,
    decode,
    spell: spell_bits,
};

/// The longest word that a given code may have.
const MAX_WORD: usize = 60;

pub(super) fn parse_code(text: &str, notation: Notation) -> Result<Code> {
    let mut code = Code::new();
    for (symbol, word) in notation.parse_table(text, "BITS")? {
        let (word, name): (BitString, _) = (word.parse()?, notation.symbol(symbol));
        if !(1..=MAX_WORD).contains(&word.len()) {
            return invalid(format!("the word for {name} must have 1 to {MAX_WORD} bits"));
        }
        for (&other, its_word) in &code {
            if word.bits().starts_with(its_word.bits()) || its_word.bits().starts_with(word.bits())
            {
                let other = notation.symbol(other);
                return invalid(format!(
                    "not a prefix code: one of {other}={its_word} and {name}={word} starts the other"
                ));
            }
        }
        code.insert(symbol, word);
    }
    Ok(code)
}

fn show_given(sheet: &mut Sheet, notation: Notation, code: &Code) {
    let rows = code.iter().map(|(&symbol, word)| [notation.symbol(symbol), word.to_string()]);
    sheet.table("Code", ["symbol", "word"], rows);
}

/// Shows how the code for `text`, which is not empty, comes about.
fn build(sheet: &mut Sheet, setup: &Setup, text: &[u8]) -> Code {
    let (tree, notation) = (Tree::of(text).expect("there is a symbol"), setup.notation);
    let (code, leaves) = (tree.code(), tree::leaves(&tree));
    tree::show_growth(sheet, notation, &tree);

    let stored = code_for(&histogram::count(text));
    let (words, lengths) = (stored.words(), stored.lengths.map(usize::from));
    let rows = leaves.iter().map(|&(symbol, count)| {
        let (word, index) = (&code[&symbol], usize::from(symbol));
        [
            notation.symbol(symbol),
            count.to_string(),
            word.to_string(),
            word.len().to_string(),
            (count * word.len()).to_string(),
            format!("{:01$b}", words[index], lengths[index]),
        ]
    });
    sheet.table(
        "Code: a .wr file keeps only the lengths, which give the canonical words",
        ["symbol", ">count", "word", ">length", ">count × length", "canonical"],
        rows,
    );
    if leaves.len() == 1 {
        sheet.remark(
            "A file spends no bits on a symbol that is alone, as it has the text's length.",
        );
    } else if code.iter().any(|(&symbol, word)| word.len() != lengths[usize::from(symbol)]) {
        let bits: usize = text.iter().map(|&symbol| lengths[usize::from(symbol)]).sum();
        sheet.remark(format!("A file limits the length of a word, and so takes {bits} bits."));
    }
    if setup.is_alone {
        tree::show_dump(sheet, notation, &tree);
    }
    code
}

fn encode(sheet: &mut Sheet, setup: &Setup, text: &BitString) -> Result<Coded> {
    let text = text.to_bytes();
    let (code, table) = if let Some(code) = &setup.code {
        show_given(sheet, setup.notation, code);
        (code.clone(), None)
    } else {
        let code = build(sheet, setup, &text);
        let table = setup.notation.table(code.iter().map(|(&symbol, word)| (symbol, word)));
        (code, Some(table))
    };
    let bits = huffman::encode(&text, &code)?;
    sheet.line("Code words", join(text.iter().map(|symbol| &code[symbol]), " "));

    let mut entropy = Entropy::order0();
    entropy.update(&text);
    let (mean, entropy) = (bits.len() as f64 / text.len() as f64, entropy.bits_per_byte());
    sheet.remark(format!("Mean code length: {mean:.3} bits per symbol. Entropy: {entropy:.3}."));
    Ok(Coded { table, ..Coded::new(bits.to_string(), bits) })
}

fn decode(sheet: &mut Sheet, setup: &Setup, mut result: &str) -> Result<Decoded> {
    let code = match &setup.code {
        Some(code) => code.clone(),
        None => parse_code(&take_word(&mut result), setup.notation)?,
    };
    let bits: BitString = result.parse()?;
    if bits.is_empty() {
        return invalid("there is nothing to explain: no bits follow the code");
    }
    let text = huffman::decode(&bits, &code)?;
    check_len(text.len())?;
    show_given(sheet, setup.notation, &code);
    let mut next = 1;
    let rows = text.iter().map(|&symbol| {
        let (word, at) = (&code[&symbol], next);
        next += word.len();
        [at.to_string(), word.to_string(), setup.notation.symbol(symbol)]
    });
    sheet.steps(
        "Decoding: read bits until they spell a word",
        [">from bit", "word", "symbol"],
        rows,
    );
    Ok(Decoded::text(&text, bits.len()))
}
