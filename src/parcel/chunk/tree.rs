//! Predicts the lengths of a block's words from how often its symbols occur.
//!
//! Any Huffman tree would be as short. Which one an encoder makes depends on how it breaks ties, and
//! zlib's are broken by a binary heap that puts the lower of two equally heavy trees first. So this
//! is not the tree of [`prefix`](crate::parts::prefix), and each move here is part of the format.

use crate::parts::prefix::Code;

#[derive(Clone, Copy)]
struct Subtree {
    /// Its weight, and then its height.
    order: (u32, u8),
    /// Symbols are the first nodes.
    root: usize,
}

/// Moves the entry at `at` down, until no child comes before it.
fn sink(heap: &mut [Subtree], mut at: usize) {
    while let Some(left) = heap.get(2 * at + 1) {
        let goes_right = heap.get(2 * at + 2).is_some_and(|right| right.order <= left.order);
        let child = 2 * at + 1 + usize::from(goes_right);
        if heap[at].order <= heap[child].order {
            return;
        }
        heap.swap(at, child);
        at = child;
    }
}

/// Words that would be longer than `max_length` are cut to it, so the result may be no real code.
pub(super) fn expected_code<const N: usize>(uses: &[u32; N], max_length: u8) -> Code<N> {
    let leaf = |symbol: usize| Subtree { order: (uses[symbol].max(1), 0), root: symbol };
    let mut heap: Vec<Subtree> = (0..N).filter(|&symbol| uses[symbol] > 0).map(leaf).collect();
    match heap[..] {
        [] => heap.extend([leaf(0), leaf(1)]),
        [Subtree { root, .. }] => heap.push(leaf(if root < 2 { root + 1 } else { 0 })),
        _ => {}
    }
    (0..heap.len() / 2).rev().for_each(|at| sink(&mut heap, at));

    let mut children = Vec::with_capacity(heap.len());
    while heap.len() > 1 {
        let first = heap.swap_remove(0);
        sink(&mut heap, 0);
        let second = heap[0];
        let order = (first.order.0 + second.order.0, 1 + first.order.1.max(second.order.1));
        heap[0] = Subtree { order, root: N + children.len() };
        sink(&mut heap, 0);
        children.push([first.root, second.root]);
    }

    let mut depths = vec![0; N + children.len()];
    for (number, pair) in children.iter().enumerate().rev() {
        pair.iter().for_each(|&child| depths[child] = depths[N + number] + 1);
    }
    Code { lengths: std::array::from_fn(|symbol| max_length.min(depths[symbol])) }
}
