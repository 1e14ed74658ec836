//! From frequencies to code lengths: Huffman's tree, and package-merge where it grows too deep.

use std::hint::select_unpredictable;

/// The depth of each leaf in Huffman's tree, for `weights` in ascending order.
///
/// Nodes are numbered leaves first, then inner nodes in the order in which they are made. That is
/// also their order of weight, so the lightest node heads one of two queues, and nothing is sorted.
fn depths(mut weights: Vec<u64>) -> Vec<u8> {
    let leaves = weights.len();
    weights.resize((2 * leaves).saturating_sub(1), u64::MAX);
    let (mut leaf, mut inner) = (0, leaves);
    let mut merges = Vec::with_capacity(leaves);
    for parent in leaves..weights.len() {
        let children = [(); 2].map(|()| {
            let is_leaf = (leaf < leaves) & (weights[leaf] <= weights[inner]);
            let lightest = select_unpredictable(is_leaf, leaf, inner);
            leaf += usize::from(is_leaf);
            inner += usize::from(!is_leaf);
            lightest
        });
        weights[parent] = weights[children[0]] + weights[children[1]];
        merges.push(children);
    }

    let mut depths = vec![0; weights.len()];
    for (number, children) in merges.iter().enumerate().rev() {
        let depth = depths[leaves + number] + 1;
        children.iter().for_each(|&child| depths[child] = depth);
    }
    depths.truncate(leaves);
    depths
}

/// The symbols whose count is not zero, and those counts, from the lightest.
fn leaves(counts: &[u32]) -> (Vec<u16>, Vec<u64>) {
    let mut leaves: Vec<u64> =
        counts.iter().zip(0..).map(|(&count, symbol)| u64::from(count) << 16 | symbol).collect();
    leaves.retain(|leaf| leaf >> 16 != 0);
    leaves.sort_unstable();
    leaves.iter().map(|&leaf| (leaf as u16, leaf >> 16)).unzip()
}

/// The lengths of an optimal prefix code with no word longer than `limit`, which must leave room
/// for every symbol. A symbol that does not occur gets 0, and one that is alone gets 1.
pub(super) fn code_lengths<const N: usize>(counts: &[u32; N], limit: u8) -> [u8; N] {
    let (symbols, weights) = leaves(counts);
    // With a symbol as rare as this, the tree is all but sure to grow too deep.
    let is_skewed = weights.first().is_some_and(|&rarest| rarest << limit < weights.iter().sum());
    let depths = (!is_skewed)
        .then(|| depths(weights.clone()))
        .filter(|depths| depths.iter().all(|&depth| depth <= limit))
        .unwrap_or_else(|| package_merge(&weights, limit));
    let mut lengths = [0; N];
    for (&symbol, depth) in symbols.iter().zip(depths) {
        lengths[usize::from(symbol)] = depth.max(1);
    }
    lengths
}

/// Larmore and Hirschberg's package-merge, on weights in ascending order.
///
/// This starts with every word at `limit` bits, and spends the code space that is left on making
/// words shorter. A word's first step takes one unit of space, its second two, its third four, and
/// each gains its weight. A step's list is the leaves merged with the pairs of the list before,
/// heaviest first, and ends where the space would: so the later lists are short.
fn package_merge(weights: &[u64], limit: u8) -> Vec<u8> {
    let spare = (1 << limit) - weights.len();
    let odd_item = |step: usize| spare >> step & 1;
    // Both queues end in zeros, which are lighter than anything real.
    let leaves: Vec<u64> = weights.iter().rev().copied().chain([0; 2]).collect();
    let mut packages = vec![0; 2];
    let row = 2 * weights.len() + 1;
    let mut list = vec![0; row];
    // For each step and each prefix of its list, how many of the items are leaves.
    let mut leaf_counts = vec![0u16; usize::from(limit) * row];
    for (step, counts) in leaf_counts.chunks_exact_mut(row).enumerate() {
        let list = &mut list[..(spare >> step).min(weights.len() + packages.len() - 2)];
        let (mut leaf, mut package) = (0, 0);
        let (mut single, mut pair) = (leaves[0], packages[0]);
        for (item, count) in list.iter_mut().zip(&mut counts[1..]) {
            // Both successors are loaded before it is known which is wanted.
            let (is_leaf, next_single, next_pair) =
                (single > pair, leaves[leaf + 1], packages[package + 1]);
            *item = single.max(pair);
            single = select_unpredictable(is_leaf, next_single, single);
            pair = select_unpredictable(is_leaf, pair, next_pair);
            leaf += usize::from(is_leaf);
            package += usize::from(!is_leaf);
            *count = leaf as u16;
        }
        let pairs = list[odd_item(step)..].chunks_exact(2);
        packages.clear();
        packages.extend(pairs.map(|pair| pair[0] + pair[1]));
        packages.extend([0; 2]);
    }

    let mut lengths = vec![limit; weights.len()];
    let mut taken_packages = 0;
    for (step, counts) in leaf_counts.chunks_exact(row).enumerate().rev() {
        let taken = 2 * taken_packages + odd_item(step);
        let taken_leaves = usize::from(counts[taken]);
        lengths[weights.len() - taken_leaves..].iter_mut().for_each(|length| *length -= 1);
        taken_packages = taken - taken_leaves;
    }
    lengths
}
