//! Finds the columns that tell most about a column.

use std::cmp::Reverse;

use super::costs;
use super::sample::Sample;
use super::series::{Id, Series};
use crate::base::fraction::Fraction;
use crate::filter::fields::layout::{Guess, Key};
use crate::filter::fields::logits::mix;

/// This many columns before one are looked at. Half as many make a table of flights 3% larger.
const MAX_NEIGHBOURS: usize = 16;
/// The best single key is tried together with each of this many runners-up.
const PAIRS: usize = 3;
/// What a guess must leave of the misses or the cost of an earlier one, which is simpler or nearer.
const FEWER_MISSES: Fraction = Fraction(15, 16);
const LOWER_COST: Fraction = Fraction(31, 32);
/// A column that changes less often than this needs no other.
const STEADY: Fraction = Fraction(1, 64);

/// A guess, what it is for each field, and its misses or its cost.
#[derive(Clone)]
pub(super) struct Guesses {
    pub guess: Guess,
    pub values: Vec<Id>,
    pub score: usize,
}

/// The best guesses of a column.
pub(super) struct Best {
    /// The one that is most often right.
    pub likeliest: Guesses,
    /// The one that leaves the cheapest differences, if the column has numbers.
    pub nearest: Option<Guesses>,
}

impl Best {
    /// Returns how many of `ids` the `values` of `guess` miss.
    fn consider(&mut self, ids: &[Id], guess: Guess, values: Vec<Id>) -> usize {
        if let Some(nearest) = &mut self.nearest {
            let score = costs::of_integers(differences(&values, ids).flatten()) as usize;
            if score < LOWER_COST.of(nearest.score) {
                *nearest = Guesses { guess, values: values.clone(), score };
            }
        }
        let score = values.iter().zip(ids).filter(|(value, id)| value != id).count();
        if score < FEWER_MISSES.of(self.likeliest.score) {
            self.likeliest = Guesses { guess, values, score };
        }
        score
    }
}

/// How each of `ids` differs from its guess. Where that is no number, the last one stands in.
pub(super) fn differences<'a>(
    guesses: &'a [Id],
    ids: &'a [Id],
) -> impl Iterator<Item = Option<i64>> {
    let mut last = 0;
    guesses.iter().zip(ids).map(move |(guess, id)| {
        let origin = guess.number().unwrap_or(last);
        last = id.number()?;
        Some(last - origin)
    })
}

/// For each of `ids`, the one that last had its key.
fn recall(keys: impl Iterator<Item = u64>, ids: &[Id]) -> Vec<Id> {
    let bits = (2 * ids.len()).ilog2().clamp(4, 13);
    let mut memory = vec![(0, Id::NONE); 1 << bits];
    let recall = |(key, &id)| {
        let slot = &mut memory[(mix(0, key) >> (u64::BITS - bits)) as usize];
        let (last_key, last) = std::mem::replace(slot, (key, id));
        if last_key == key { last } else { Id::NONE }
    };
    keys.zip(ids).map(recall).collect()
}

/// A column among all.
pub(super) struct Neighbourhood<'a> {
    all: &'a [&'a Series],
    pub series: &'a Series,
    /// The column itself, and those that come shortly before it, the nearest first.
    columns: Vec<usize>,
}

impl<'a> Neighbourhood<'a> {
    pub(super) fn of(all: &'a [&'a Series], column: usize, sample: &Sample) -> Self {
        let (series, mut columns) = (all[column], vec![column]);
        let before = &sample.fields[..series.indices[series.indices.len() / 2] as usize];
        for field in before.iter().rev().take(4 * MAX_NEIGHBOURS) {
            if let Ok(other) = all.binary_search_by_key(&field.slot, |it| it.slot)
                && columns.len() <= MAX_NEIGHBOURS
                && !columns.contains(&other)
            {
                columns.push(other);
            }
        }
        Self { all, series, columns }
    }

    pub(super) fn best_guesses(&self) -> Best {
        let (ids, columns) = (&self.series.ids[..], &self.columns);
        let latest = |column: usize| self.series.latest(self.all[column], &self.all[column].ids);
        let (own, guess) = (latest(columns[0]), Guess::Latest(columns[0]));
        let none = Guesses { guess, values: Vec::new(), score: u32::MAX as usize };
        let mut best =
            Best { nearest: self.series.picture.as_ref().map(|_| none.clone()), likeliest: none };
        if best.consider(ids, guess, own.clone()) <= 1 + STEADY.of(ids.len()) {
            return best;
        }
        let keys: Vec<Vec<Id>> = columns.iter().map(|&column| latest(column)).collect();
        for (&other, values) in columns.iter().zip(&keys).skip(1) {
            best.consider(ids, Guess::Latest(other), values.clone());
        }
        let mut recalled = |first: usize, second: usize| {
            let pairs = keys[first].iter().zip(&keys[second]).map(|(a, b)| mix(mix(0, a.0), b.0));
            let or_own = |(value, &own)| if value == Id::NONE { own } else { value };
            let values = recall(pairs, ids).into_iter().zip(&own).map(or_own).collect();
            best.consider(ids, Guess::Recalled([columns[first], columns[second]]), values)
        };
        let mut ranked: Vec<usize> = (0..columns.len()).collect();
        ranked.sort_by_cached_key(|&key| recalled(key, key));
        for &second in ranked.iter().skip(1).take(PAIRS) {
            recalled(ranked[0], second);
        }
        best
    }

    /// The key that most often tells what is `coded`, and the one that adds most to that. `steps` are
    /// those of each column.
    pub(super) fn contexts(&self, coded: &[Id], steps: &[&[Id]]) -> [Key; 2] {
        /// A field that only the second key tells counts this many times as much as one that both do.
        const NEWS: usize = 4;
        let keys = self
            .columns
            .iter()
            .flat_map(|&column| [true, false].map(|is_step| Key { column, is_step }));
        let told = |key: Key| {
            let other = self.all[key.column];
            let values =
                self.series.latest(other, if key.is_step { steps[key.column] } else { &other.ids });
            let guesses = recall(values.into_iter().map(|id| id.0), coded);
            (key, guesses.iter().zip(coded).map(|(guess, id)| guess == id).collect())
        };
        let mut told: Vec<(Key, Vec<bool>)> = keys.map(told).collect();
        told.sort_by_cached_key(|(_, hits)| Reverse(hits.iter().filter(|&&hit| hit).count()));
        let (first, known) = told.remove(0);
        let worth =
            |(&hit, &known): (&bool, &bool)| usize::from(hit) * if known { 1 } else { NEWS };
        told.sort_by_cached_key(|(_, hits)| {
            Reverse(hits.iter().zip(&known).map(worth).sum::<usize>())
        });
        [first, told[0].0]
    }
}
