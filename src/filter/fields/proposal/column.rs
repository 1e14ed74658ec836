//! Decides how each column is coded.

use super::costs::{self, Words};
use super::neighbours::{Best, Guesses, Neighbourhood, differences};
use super::sample::Sample;
use super::series::{Id, Series, texts};
use crate::base::fraction::Fraction;
use crate::base::idle_threads::IdleThreads;
use crate::bits::bit_width;
use crate::filter::fields::layout::{Column, MAX_WORD_BITS, Notation, UsualCode};

/// Numbers below this have all their bits modelled, so contexts can tell them as well as words.
const MODELLED: u64 = 1 << 15;
/// No cost here knows of contexts, so differences must bring such numbers under this. Without it, a
/// table of flights is 8% larger.
const OF_MODELLED: Fraction = Fraction(7, 8);
/// What differences must bring words under, for sorting to have no chance.
const CLEAR_GAIN: Fraction = Fraction(3, 4);
/// A column remembers no words if more than this of them are new.
const NEW_WORDS: Fraction = Fraction(15, 16);
/// Room for words such as `NULL`, among numbers.
const MIN_WORD_BITS: u32 = 4;
/// Words share prefixes if those are this much of them, and this long. Short ones sort better.
const SHARED: Fraction = Fraction(3, 16);
const MIN_SHARED_LEN: Fraction = Fraction(5, 2);
/// A usual code has no contexts, so it may seldom be broken.
const USUAL: Fraction = Fraction(15, 16);

pub(super) struct Analysis {
    /// Without its lead and its next.
    pub column: Column,
    /// Whether it has what sorting cannot see.
    pub gains_clearly: bool,
    /// How each field differed from its guess.
    steps: Vec<Id>,
}

/// The analyses of the columns that have `all` these series.
pub(super) fn analyse(all: &[&Series], sample: &Sample, threads: &IdleThreads) -> Vec<Analysis> {
    let columns: Vec<_> =
        (0..all.len()).map(|column| Neighbourhood::of(all, column, sample)).collect();
    let mut analyses = threads.map(&columns, |it| analysis(it.series, it.best_guesses(), sample));
    let steps: Vec<&[Id]> = analyses.iter().map(|it| &it.steps[..]).collect();
    let contexts = |(column, analysis): (&Neighbourhood, &Analysis)| {
        let is_difference = analysis.column.notation == Notation::Differences;
        column.contexts(if is_difference { &analysis.steps } else { &column.series.ids }, &steps)
    };
    let contexts = threads.map(columns.iter().zip(&analyses), contexts);
    analyses.iter_mut().zip(contexts).for_each(|(it, contexts)| it.column.contexts = contexts);
    analyses
}

fn analysis(series: &Series, Best { likeliest, nearest }: Best, sample: &Sample) -> Analysis {
    let ids = &series.ids[..];
    let words = Words::of(&texts(&series.indices, sample), ids, &likeliest.values);
    let unless_guessed =
        |(&id, &guess): (&Id, &Id)| if id == guess { Id::of_number(0) } else { id };
    let missed: Vec<Id> = ids.iter().zip(&likeliest.values).map(unless_guessed).collect();
    let Some((nearest, picture)) = nearest.zip(series.picture.clone()) else {
        return as_words(&likeliest, &missed, &words, sample);
    };

    let numbers = || missed.iter().filter_map(|id| id.number());
    let (whole_cost, is_modelled) =
        (costs::of_integers(numbers()), numbers().all(|it| it.unsigned_abs() < MODELLED));
    let to_beat = whole_cost.min(words.cost()) as usize;
    let column = Column { picture, word_bits: MIN_WORD_BITS, ..Column::default() };
    if nearest.score < if is_modelled { OF_MODELLED.of(to_beat) } else { to_beat } {
        let steps: Vec<Id> = differences(&nearest.values, ids)
            .map(|it| it.map_or(Id::NONE, Id::of_number))
            .collect();
        let usual_code = usual_code_of_stepping(&steps);
        Analysis {
            column: Column {
                notation: Notation::Differences,
                guess: nearest.guess,
                usual_code,
                ..column
            },
            gains_clearly: nearest.score < CLEAR_GAIN.of(words.cost() as usize),
            steps,
        }
    } else if is_modelled || whole_cost < words.cost() {
        let (guess, usual_code) = (likeliest.guess, usual_code_of_guessing(&likeliest));
        let column = Column { notation: Notation::Numbers, guess, usual_code, ..column };
        Analysis { column, gains_clearly: false, steps: missed }
    } else {
        as_words(&likeliest, &missed, &words, sample)
    }
}

/// `missed` has 0 for each field that is its guess.
fn as_words(guesses: &Guesses, missed: &[Id], words: &Words, sample: &Sample) -> Analysis {
    let word_bits = match words.distinct > NEW_WORDS.of(words.missed) {
        true => 0,
        false => bit_width((2 * words.distinct * sample.scale) as u64)
            .clamp(MIN_WORD_BITS, MAX_WORD_BITS),
    };
    let shares_prefix =
        words.shared_len > SHARED.of(words.len).max(MIN_SHARED_LEN.of(words.distinct));
    let is_always_new = !shares_prefix && words.distinct > USUAL.of(missed.len());
    let usual_code = if is_always_new { UsualCode::New } else { usual_code_of_guessing(guesses) };
    Analysis {
        column: Column {
            guess: guesses.guess,
            word_bits,
            shares_prefix,
            usual_code,
            ..Column::default()
        },
        gains_clearly: false,
        steps: missed
            .iter()
            .map(|&id| if id == Id::of_number(0) { id } else { Id::NONE })
            .collect(),
    }
}

fn usual_code_of_guessing(Guesses { values, score: misses, .. }: &Guesses) -> UsualCode {
    if values.len() - misses > USUAL.of(values.len()) { UsualCode::Same } else { UsualCode::None }
}

fn usual_code_of_stepping(steps: &[Id]) -> UsualCode {
    let usual_codes = [(0, UsualCode::Same), (1, UsualCode::One)];
    let count = |step| steps.iter().filter(|&&it| it == Id::of_number(step)).count();
    let found = usual_codes.into_iter().find(|&(step, _)| count(step) > USUAL.of(steps.len()));
    found.map_or(UsualCode::None, |(_, usual_code)| usual_code)
}
