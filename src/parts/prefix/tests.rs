use std::collections::HashMap;

use super::tree::code_lengths;
use crate::parts::histogram;

const MAX_LENGTH: u8 = 11;

fn total_bits<const N: usize>(counts: [u32; N], limit: u8) -> u64 {
    let lengths = code_lengths(&counts, limit);
    counts.iter().zip(lengths).map(|(&count, length)| u64::from(count) * u64::from(length)).sum()
}

#[test]
fn textbook_totals() {
    assert_eq!(total_bits([45, 65, 13, 45, 18, 53, 22], MAX_LENGTH), 696);
    assert_eq!(total_bits([5, 7, 10, 15, 20, 45], MAX_LENGTH), 228);
    assert_eq!(total_bits([10, 15, 12, 3, 4, 13, 1], MAX_LENGTH), 146);
    assert_eq!(code_lengths(&[4, 2, 1, 1], MAX_LENGTH), [1, 2, 3, 3]);
    assert_eq!(total_bits(histogram::count(b"bananas"), MAX_LENGTH), 13);
}

/// The least cost of giving `weights`, heaviest first, the `free` nodes of this level or deeper ones.
fn best_cost(
    weights: &[u32],
    free: usize,
    levels: u8,
    known: &mut HashMap<(usize, usize, u8), u64>,
) -> u64 {
    if weights.is_empty() {
        return 0;
    } else if free == 0 {
        return u64::MAX / 2;
    } else if let Some(&cost) = known.get(&(weights.len(), free, levels)) {
        return cost;
    }
    let mut cost = best_cost(&weights[1..], free - 1, levels, known);
    if levels > 0 {
        let deeper = best_cost(weights, (2 * free).min(weights.len()), levels - 1, known);
        cost = cost.min(deeper + weights.iter().map(|&weight| u64::from(weight)).sum::<u64>());
    }
    known.insert((weights.len(), free, levels), cost);
    cost
}

#[test]
fn limited_codes_are_optimal_and_complete() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..500 {
        let range = random.u32(1..20);
        let mut counts: [u32; 16] = std::array::from_fn(|_| {
            let scale = random.u32(0..=range);
            random.u32(1..=1 << scale)
        });
        counts.sort_unstable_by(|a, b| b.cmp(a));
        let limit = random.u8(4..10);
        let lengths = code_lengths(&counts, limit);
        assert_eq!(lengths.iter().map(|length| 1 << (limit - length)).sum::<u32>(), 1 << limit);
        assert_eq!(total_bits(counts, limit), best_cost(&counts, 1, limit, &mut HashMap::new()));
    }
}
