//! Huffman's algorithm, and coding with any prefix code.

use bitvec::prelude::*;

use super::{Bits, Sheet, invalid, parse_bits, show_bits, show_phrase, show_text};
use crate::base::error::Result;
use crate::inspect::entropy::Entropy;
use crate::parts::histogram;
use crate::parts::huffman::code_for;
use crate::parts::prefix::Tree;
use crate::parts::show::show_byte;

/// The longest word that a given code may have.
const MAX_WORD: usize = 60;

/// Symbols and their words, of which none starts another.
pub(super) struct PrefixCode(Vec<(u8, Bits)>);

fn parse_symbol(text: &str) -> Option<u8> {
    match (text, text.as_bytes()) {
        (_, &[byte]) => Some(byte),
        ("space", _) => Some(b' '),
        ("comma", _) => Some(b','),
        _ => (0..=255).find(|&byte| {
            show_byte(byte) == text || format!("\\x{byte:02x}") == text.to_lowercase()
        }),
    }
}

impl PrefixCode {
    pub(super) fn parse(text: &str) -> Result<Self> {
        let mut entries: Vec<(u8, Bits)> = Vec::new();
        for entry in text.split(',') {
            let parts = entry.rsplit_once('=');
            let parts = parts.and_then(|(symbol, word)| {
                Some((parse_symbol(symbol).or(parse_symbol(symbol.trim()))?, word))
            });
            let Some((symbol, word)) = parts else {
                return invalid(format!(
                    "{entry:?} is not SYMBOL=BITS; a symbol is one byte, space, comma or \\xNN"
                ));
            };
            let (word, name) = (parse_bits(word.as_bytes())?, show_byte(symbol));
            if !(1..=MAX_WORD).contains(&word.len()) {
                return invalid(format!("the word for {name} must have 1 to {MAX_WORD} bits"));
            }
            for (other, others) in &entries {
                if *other == symbol {
                    return invalid(format!("the code has {name} twice"));
                } else if word.starts_with(others) || others.starts_with(&word) {
                    let (other, others, word) =
                        (show_byte(*other), show_bits(others), show_bits(&word));
                    return invalid(format!(
                        "not a prefix code: one of {other}={others} and {name}={word} starts the other"
                    ));
                }
            }
            entries.push((symbol, word));
        }
        Ok(Self(entries))
    }

    fn word(&self, symbol: u8) -> Result<&Bits> {
        let entry = self.0.iter().find(|(known, _)| *known == symbol);
        entry.map_or_else(
            || invalid(format!("the code has no word for {}", show_byte(symbol))),
            |(_, word)| Ok(word),
        )
    }

    fn show(&self, sheet: &mut Sheet) {
        sheet.heading("Code");
        sheet.table(
            ["symbol", "word"],
            self.0.iter().map(|(symbol, word)| [show_byte(*symbol), show_bits(word)]),
        );
    }

    /// Shows the bits of `input`, and returns their number.
    fn apply(&self, sheet: &mut Sheet, input: &[u8]) -> Result<usize> {
        let words: Vec<String> =
            input.iter().map(|&byte| Ok(show_bits(self.word(byte)?))).collect::<Result<_>>()?;
        let bits = words.concat();
        sheet.heading("Code words");
        sheet.items(&words, " ");
        sheet.heading("Bit string");
        sheet.line(&bits);
        let mut entropy = Entropy::order0();
        entropy.update(input);
        let (mean, entropy) = (bits.len() as f64 / input.len() as f64, entropy.bits_per_byte());
        sheet.heading(&format!(
            "Mean code length: {mean:.3} bits per symbol. Entropy: {entropy:.3}."
        ));
        Ok(bits.len())
    }
}

pub(super) fn encode(sheet: &mut Sheet, code: &PrefixCode, input: &[u8]) -> Result<usize> {
    code.show(sheet);
    code.apply(sheet, input)
}

/// Returns the length of the text.
pub(super) fn decode(sheet: &mut Sheet, code: &PrefixCode, bits: &Bits) -> Result<usize> {
    let (mut at, mut text, mut steps) = (0, Vec::new(), Vec::new());
    while at < bits.len() {
        let rest = &bits[at..];
        let Some((symbol, word)) = code.0.iter().find(|(_, word)| rest.starts_with(word)) else {
            let place = format!("at bit {}, after \"{}\"", at + 1, show_phrase(&text));
            let shown = show_bits(&rest[..rest.len().min(16)]);
            return invalid(match code.0.iter().any(|(_, word)| word.starts_with(rest)) {
                true => format!("the bits end inside a code word: {shown} is left {place}"),
                false => format!("no code word matches {shown} {place}"),
            });
        };
        steps.push([(at + 1).to_string(), show_bits(word), show_byte(*symbol)]);
        text.push(*symbol);
        at += word.len();
    }
    code.show(sheet);
    sheet.heading("Decoding: read bits until they spell a word");
    sheet.table([">bit", "word", "symbol"], steps);
    sheet.heading("Text");
    sheet.line(&show_text(&text));
    Ok(text.len())
}

/// What a walk over the tree collects.
#[derive(Default)]
struct Walk {
    drawing: Vec<String>,
    code: Vec<(u8, Bits)>,
    /// In post-order: `L` and the symbol for a leaf, `I` for an inner node.
    dump: Vec<u8>,
}

impl Walk {
    /// `branch` is what the drawing has before this node, and `margin` before its children.
    fn visit(&mut self, tree: &Tree, node: usize, path: &mut Bits, branch: &str, margin: &str) {
        let weight = tree.weights[node];
        let Some(children) = node.checked_sub(tree.symbols.len()).map(|merge| tree.merges[merge])
        else {
            let symbol = tree.symbols[node] as u8;
            self.drawing.push(format!("{branch}{} {weight}", show_byte(symbol)));
            // A symbol that is alone still needs a word.
            self.code
                .push((symbol, if path.is_empty() { bitvec![u8, Msb0; 0] } else { path.clone() }));
            return self.dump.extend([b'L', symbol]);
        };
        self.drawing.push(format!("{branch}({weight})"));
        for (child, bit, fork, below) in
            [(children[0], false, "├0─ ", "│   "), (children[1], true, "└1─ ", "    ")]
        {
            path.push(bit);
            self.visit(tree, child, path, &format!("{margin}{fork}"), &format!("{margin}{below}"));
            path.pop();
        }
        self.dump.push(b'I');
    }
}

/// The stack after each item of a dump.
fn rebuild(mut dump: &[u8]) -> Vec<[String; 2]> {
    let (mut stack, mut steps) = (Vec::<String>::new(), Vec::new());
    while let Some(item) = dump.split_off(..if dump.starts_with(b"L") { 2 } else { 1 }) {
        let node = match item {
            [_, symbol] => show_byte(*symbol),
            _ => format!("({})", stack.split_off(stack.len() - 2).join(" ")),
        };
        stack.push(node);
        steps.push([show_phrase(item), super::sheet::shortened(&stack.join("  "), 68)]);
    }
    steps
}

/// The symbols under a node.
fn leaves(tree: &Tree, node: usize) -> Vec<u8> {
    match node.checked_sub(tree.symbols.len()) {
        None => vec![tree.symbols[node] as u8],
        Some(merge) => tree.merges[merge].iter().flat_map(|&child| leaves(tree, child)).collect(),
    }
}

pub(super) fn build(sheet: &mut Sheet, input: &[u8]) -> Result<usize> {
    let counts = histogram::count(input);
    let tree = Tree::new(&counts);
    sheet.heading("Frequencies");
    let frequencies = tree.symbols.iter().zip(&tree.weights).rev();
    sheet.items(
        frequencies.map(|(&symbol, count)| format!("{} {count}", show_byte(symbol as u8))),
        "   ",
    );

    sheet.heading("Merges: the two lightest nodes become one");
    let show =
        |node: usize| format!("{} {}", show_phrase(&leaves(&tree, node)), tree.weights[node]);
    let merges = (1..).zip(&tree.merges).map(|(step, &[a, b])| {
        [step.to_string(), show(a), show(b), (tree.weights[a] + tree.weights[b]).to_string()]
    });
    sheet.table([">step", "0", "1", ">weight"], merges);

    let mut walk = Walk::default();
    walk.visit(&tree, tree.weights.len() - 1, &mut Bits::new(), "", "");
    sheet.heading("Tree");
    walk.drawing.iter().for_each(|line| sheet.line(line));

    sheet.heading("Code: a .wr file keeps only the lengths, which give the canonical words");
    let code = code_for(&counts);
    let (canonical, lengths) = (code.words(), code.lengths);
    let rows = walk.code.iter().map(|&(symbol, ref word)| {
        let (index, count) = (usize::from(symbol), counts[usize::from(symbol)] as usize);
        let canonical = format!("{:01$b}", canonical[index], lengths[index].into());
        [
            show_byte(symbol),
            count.to_string(),
            show_bits(word),
            (count * word.len()).to_string(),
            canonical,
        ]
    });
    sheet.table(["symbol", ">count", "word", ">bits", "canonical"], rows);

    sheet.heading(&format!(
        "Tree dump in post-order, {} bytes: L and a symbol is a leaf, I an inner node",
        walk.dump.len()
    ));
    sheet.line(&show_text(&walk.dump));
    sheet.heading("A stack rebuilds the tree: L pushes a leaf, I joins the top two");
    sheet.table(["read", "stack"], rebuild(&walk.dump));
    PrefixCode(walk.code).apply(sheet, input)
}
