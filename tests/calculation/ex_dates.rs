//! Stocks that leave or join on the ex-date of a cash distribution.

use indexlog_model::{Decimal, round};
use indexlog_projections::At;

use crate::support::{Mornings, check};

const WAYS: [&str; 3] = ["index-close", "index-open", "stock-open"];

fn variants(reinvest: &str, more: &str) -> String {
    format!("variants = ['PR', 'NTR', 'GTR']; calculation.reinvest = '{reinvest}'; {more}")
}

#[test]
fn a_leaver_without_a_stated_price_takes_no_distribution_and_moves_no_level() {
    for exit in ["A acquisition amount=90", "A delisting", "A nationalisation", "decide remove A"] {
        for (cash, reinvest) in ["dividend", "special_dividend", "return_of_capital"]
            .iter()
            .flat_map(|cash| WAYS.map(|way| (cash, way)))
        {
            check(
                &variants(reinvest, ""),
                &format!(
                    "date  A    B
                     01-02 100  100
                     01-03 90   100 | 1000.00 1000.00 1000.00 | A {cash} amount=10; {exit}
                     01-04 -    110 | 1100.00 1100.00 1100.00"
                ),
            );
        }
    }
}

#[test]
fn a_leaver_at_a_stated_price_takes_the_dividend_and_its_fall_is_a_real_loss() {
    // Reinvested in the stock, NTR has 5 × 100 / 93 shares, which leave at 90.
    for (reinvest, net) in [("index-close", "985.00"), ("index-open", "985.00"), ("stock-open", "983.87")] {
        check(
            &variants(reinvest, ""),
            &format!(
                "date  A    B
                 01-02 100  100
                 01-03 -    100 | 950.00 {net} 1000.00 | A dividend amount=10; A delisting price=90"
            ),
        );
    }
}

#[test]
fn a_successor_is_bought_before_its_dividend_and_takes_it() {
    // A's 500 buy 10 of C at 50, which then falls by its dividend of 5.
    for (reinvest, net) in [("index-close", "985.00"), ("index-open", "984.46"), ("stock-open", "983.87")] {
        check(
            &variants(reinvest, ""),
            &format!(
                "date  A    B    (C)
                 01-02 100  100  50
                 01-03 90   100  45 | 950.00 {net} 1000.00 | A dividend amount=10; C dividend amount=5; decide replace A other_id=C"
            ),
        );
    }
}

#[test]
fn shares_that_an_acquirer_gains_or_the_committee_adds_take_the_dividend() {
    // Either way the index holds 10 of B at 100 when it goes ex 10.
    for trade in ["A acquisition new=1 old=1 other_id=B", "decide remove A; decide shares B value=2"] {
        check(
            &variants("index-close", "actions.acquisition = 'acquirer-shares'"),
            &format!(
                "date  A    B
                 01-02 100  100
                 01-03 -    90  | 900.00 970.00 1000.00 | B dividend amount=10; {trade}"
            ),
        );
    }
}

#[test]
fn an_acquirer_s_new_shares_grow_by_a_dividend_that_is_reinvested_in_the_stock() {
    // 5 shares of A become 5 of B, so GTR has 10 × 100 / 90 of B, and C is untouched.
    check(
        "variants = ['GTR']; base_level = 1500; calculation.reinvest = 'stock-open'; actions.acquisition = 'acquirer-shares'",
        "date  A    B    C
         01-02 100  100  100
         01-03 -    99   100 | 1600.00 | B dividend amount=10; A acquisition new=1 old=1 other_id=B",
    );
}

#[test]
fn a_newcomer_has_its_weight_after_its_dividend() {
    // It gets 250 / 45 shares, which cost 50 each. So PR falls by 27.78 of 1277.78.
    let world = check(
        &variants("index-close", ""),
        "date  A    B    (C)
         01-02 100  100  50
         01-03 100  100  45 | 978.26 993.48 1000.00 | C dividend amount=5; decide add C value=0.2",
    );
    assert_eq!(world.weights("2024-01-03", At::Open), "A 40.00, B 40.00, C 20.00");
}

#[test]
fn no_mix_of_actions_and_decisions_on_one_morning_moves_gtr_at_theoretical_prices() {
    for seed in 0..300 {
        let world = Mornings { prices_move: false, real_losses: false }.record(seed);
        let history = world.history().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let gross: Vec<_> = history.levels.iter().filter(|level| level.variant.as_str() == "GTR").collect();
        assert_eq!(gross.len(), 41);
        for level in gross {
            assert_eq!(round(level.value, 12), Decimal::from(1000), "seed {seed}, {}", level.date);
        }
    }
}
