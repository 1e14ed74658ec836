//! Huffman's tree: how it grew, what it looks like, and how it can be stored.

use std::cmp::Reverse;

use super::notation::{Notation, join};
use super::sheet::{Sheet, shortened};
use crate::codec::huffman::Tree;

/// The symbols of a `tree` with their counts, in the order of their words.
pub(super) fn leaves(tree: &Tree) -> Vec<(u8, usize)> {
    match tree {
        Tree::Leaf(symbol, count) => vec![(*symbol, *count)],
        Tree::Inner(children) => children.iter().flat_map(leaves).collect(),
    }
}

/// The pairs that were merged, in their order. That is the tree read from its last level up.
fn merges(tree: &Tree) -> Vec<&[Tree; 2]> {
    let (mut merges, mut level) = (Vec::new(), vec![tree]);
    while !level.is_empty() {
        let pairs = Vec::from_iter(level.into_iter().filter_map(|tree| match tree {
            Tree::Leaf(..) => None,
            Tree::Inner(children) => Some(&**children),
        }));
        level = pairs.iter().copied().flatten().collect();
        merges.splice(..0, pairs);
    }
    merges
}

/// `branch` is what the drawing has before the root of `tree`, and `margin` before its children.
fn draw(tree: &Tree, notation: Notation, branch: &str, margin: &str) -> Vec<String> {
    match tree {
        Tree::Leaf(symbol, count) => {
            vec![format!("{branch}{} ({count})", notation.symbol(*symbol))]
        }
        Tree::Inner(children) => {
            let [zero, one] = &**children;
            let below = |tree, fork, bar| {
                draw(tree, notation, &format!("{margin}{fork}"), &format!("{margin}{bar}"))
            };
            let root = vec![format!("{branch}({})", tree.weight())];
            [root, below(zero, "├0─ ", "│   "), below(one, "└1─ ", "    ")].concat()
        }
    }
}

pub(super) fn show_growth(sheet: &mut Sheet, notation: Notation, tree: &Tree) {
    let mut counts = leaves(tree);
    counts.sort_by_key(|&(symbol, count)| (Reverse(count), symbol));
    let counts =
        counts.iter().map(|&(symbol, count)| format!("{}={count}", notation.symbol(symbol)));
    sheet.line("Frequencies", join(counts, "  "));

    let show = |tree: &Tree| {
        let symbols = Vec::from_iter(leaves(tree).into_iter().map(|(symbol, _)| symbol));
        format!("{} ({})", notation.phrase(&symbols), tree.weight())
    };
    let rows = merges(tree)
        .into_iter()
        .map(|[zero, one]| [show(zero), show(one), (zero.weight() + one.weight()).to_string()]);
    sheet.steps("Merges: the two lightest trees become one", ["0", "1", ">weight"], rows);
    sheet.lines("Tree, with the weight of each node", draw(tree, notation, "", ""));
}

/// Notes each item of the post-order dump of `tree`, with the `stack` that it leaves.
fn dump(tree: &Tree, notation: Notation, stack: &mut Vec<String>, rows: &mut Vec<[String; 2]>) {
    let (item, node) = match tree {
        Tree::Leaf(symbol, _) => {
            (format!("L{}", notation.symbol(*symbol)), notation.symbol(*symbol))
        }
        Tree::Inner(children) => {
            children.iter().for_each(|child| dump(child, notation, stack, rows));
            ("I".into(), format!("({})", stack.split_off(stack.len() - 2).join(" ")))
        }
    };
    stack.push(node);
    rows.push([item, shortened(&stack.join("  "), 68)]);
}

pub(super) fn show_dump(sheet: &mut Sheet, notation: Notation, tree: &Tree) {
    let mut rows = Vec::new();
    dump(tree, notation, &mut Vec::new(), &mut rows);
    let len = rows.len() + leaves(tree).len();
    sheet.line(
        format!("Tree dump in post-order, {len} bytes: L and a symbol is a leaf, I an inner node"),
        join(rows.iter().map(|[item, _]| item), notation.gap()),
    );
    sheet.table(
        "A stack rebuilds the tree: L pushes a leaf, I joins the top two",
        ["read", "stack"],
        rows,
    );
}
