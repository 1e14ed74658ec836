use super::filtered::Filtered;
use super::pieces::Piece;
use super::plan::best_of;
use super::trial::{Assignment, Strategy};
use super::*;
use crate::parts::survey::Machine;
use crate::testing::{fibonacci, prose};

/// `input`, all taken for code so that a filter runs.
fn as_code<'a>(input: &'a [u8], budget: u64, workspace: &mut Workspace) -> Filtered<'a> {
    let code = Assignment { range: 0..input.len(), strategy: Strategy::Code(Machine::X86) };
    let piece = Piece { assignments: vec![code], ..Piece::plain(0..input.len()) };
    Filtered::new(input, &piece, Backend::Sorting, Effort::Normal, budget, workspace)
}

#[test]
fn plans_share_the_filtered_bytes_for_as_long_as_there_is_room() {
    let (input, workspace) = (prose(50_000), &mut Workspace::default());
    let mut piece = as_code(&input, 4 * input.len() as u64, workspace);
    let first = piece.draft(workspace);

    piece.make_room(input.len() as u64, workspace);
    assert_eq!(piece.draft(workspace).bytes().as_ptr(), first.bytes().as_ptr());

    piece.make_room(input.len() as u64 + 1, workspace);
    let made_again = piece.draft(workspace);
    assert!(made_again.bytes().as_ptr() != first.bytes().as_ptr());
    assert!(made_again.bytes() == first.bytes());
}

#[test]
fn a_later_plan_wins_with_the_same_bytes_whether_they_were_kept_or_not() {
    let Search::Contest(contest) = Level::DEFAULT.policy().search else {
        panic!("it has no plans")
    };
    let (input, plans) = (fibonacci(2 << 20), &contest.plans[..2]);
    let [first_only, kept, made_again] =
        [(&plans[..1], 0), (plans, u64::MAX), (plans, 0)].map(|(plans, budget)| {
            let workspace = &mut Workspace::default();
            best_of(plans, NO_DOUBT, as_code(&input, budget, workspace), workspace)
        });
    assert_eq!(first_only.steps.chain.to_string(), "x86,repeats,bwt,ranks");
    assert_eq!(kept.steps.chain.to_string(), "x86,bwt,ranks");
    assert!(kept.size() < first_only.size() && kept.output[..] == made_again.output[..]);
}

#[test]
fn a_shorter_block_never_needs_more_memory() {
    for level in
        (1..=9).flat_map(|number| Level::new(number).map(|it| [it, it.fast_decode()]).unwrap())
    {
        let lens = (1..=256).flat_map(|quarters| [(quarters << 18) - 1, quarters << 18]);
        assert!(lens.map(|len| level.memory(len)).is_sorted(), "{level:?}");
    }
}
