//! The codes and orders that decide stored bytes or digits. New words may join these lists, but none may move.

use indexlog_model::event::Kind;
use indexlog_model::facts::{ActionType, DecisionType, ReviewStage, Waiver};
use indexlog_model::rulebook::Variant;

/// The words must be in this order among themselves, and no two of the type may share a rank.
#[track_caller]
fn assert_order<T: Ord + Copy + ToString>(all: &[T], expected: &str) {
    let mut sorted = all.to_vec();
    sorted.sort();
    assert!(sorted.is_sorted_by(|a, b| a < b), "two words share a rank");
    let words = sorted.iter().map(T::to_string).filter(|word| expected.split(' ').any(|own| own == word));
    assert_eq!(words.collect::<Vec<_>>().join(" "), expected);
}

#[test]
fn each_variant_keeps_its_stored_code() {
    let stored = [0, 1, 2, 3].map(|code| Variant::from_code(code).unwrap().as_str());
    assert_eq!(stored, ["PR", "GTR", "NTR", "AR"]);
    assert_eq!(Variant::ALL.len(), 4, "stored levels have two bits for the variant");
}

#[test]
fn facts_of_one_day_keep_their_order() {
    assert_order(
        ActionType::ALL,
        "split capital_reduction bonus dividend special_dividend return_of_capital rights buyback spin_off \
         acquisition delisting nationalisation insolvency",
    );
    assert_order(
        DecisionType::ALL,
        "treatment include exclude lift waive postpone remove replace shares add",
    );
    assert_order(Waiver::ALL, "count cap floor group-cap");
    assert_order(ReviewStage::ALL, "selection weighting");
}

#[test]
fn each_kind_of_event_keeps_its_role() {
    let role =
        |word: &str| word.parse::<Kind>().map(|kind| (kind.is_input(), kind.closes_command())).unwrap();
    for (words, expected) in [
        (
            "instruments prices fx actions attributes decisions disruptions calendars tax-rates rulebooks reviews terminations",
            (true, false),
        ),
        ("imported announced published corrected proposed approved rejected revoked recorded", (false, true)),
        (
            "ticks skipped operators levels accepted document impact resolution withdrawal notable acknowledged",
            (false, false),
        ),
    ] {
        words.split(' ').for_each(|word| assert_eq!(role(word), expected, "{word}"));
    }
}
