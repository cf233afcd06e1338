//! Weighting in steps.

use indexlog_model::{Decimal, round};

use super::market::Market;
use crate::support::assert_has;

const BY_X: &str = "weighting.method = 'proportional'; weighting.by = 'x'";

fn market() -> Market {
    Market::new("id,x,g; A1,30,p; A2,10,p; B,30,q; C,20,q; D,10,q")
}

#[test]
fn each_key_of_a_step_does_its_part() {
    for (step, weights) in [
        ("cap = '25%'", "A1 25.00, A2 12.50, B 25.00, C 25.00, D 12.50"),
        ("floor = '15%'", "A1 26.25, A2 15.00, B 26.25, C 17.50, D 15.00"),
        ("per = 'issuer', cap = '30%'", "A1 22.50, A2 7.50, B 30.00, C 26.67, D 13.33"),
        ("when = 'largest(weight) > 30%', cap = '20%'", "A1 30.00, A2 10.00, B 30.00, C 20.00, D 10.00"),
        ("when = 'largest(weight) >= 30%', cap = '20%'", "A1 20.00, A2 20.00, B 20.00, C 20.00, D 20.00"),
        ("where = 'weight > 20%', total = '44%'", "A1 22.00, A2 14.00, B 22.00, C 28.00, D 14.00"),
        (
            "where = 'weight > 20%', total = '44%', keep_order = true",
            "A1 22.00, A2 17.00, B 22.00, C 22.00, D 17.00",
        ),
        ("cap = 'if rank(weight) = 5 then 0 else 1'", "A1 33.33, A2 11.11, B 33.33, C 22.22"),
    ] {
        assert_eq!(
            market().index(&format!("{BY_X}; weighting.steps = [{{ {step} }}]")).at_close("01-02"),
            weights,
            "{step}"
        );
    }
}

#[test]
fn two_steps_give_the_weights_that_were_worked_out_by_hand() {
    let small: String = (10..45).map(|number| format!("; Z{number},1")).collect();
    let steps = "weighting.steps = [{ when = 'largest(weight) > 24%', cap = 'if weight > 24% then 23% else max(weight, 4.5%)' }, \
        { where = 'weight > 4.8%', total = '45%', floor = 'if weight > 4.8% then 4.5% else 0', cap = 'if weight > 4.8% then weight else 4.5%' }]";
    let review = Market::new(&format!("id,x; A,30; B,15; C,10; D,6; E,4{small}"))
        .index(&format!("{BY_X}; {steps}"))
        .review("2024-01-02")
        .unwrap();
    let shown = |slot: usize| {
        let weights = review.weighting.steps[slot].weights[..6].iter();
        weights
            .map(|(.., after)| round(after * Decimal::ONE_HUNDRED, 6).normalize().to_string())
            .collect::<Vec<_>>()
            .join(" ")
    };
    assert_eq!([shown(0), shown(1)], ["23 15 10 6 4.5 1.185714", "19.166667 12.5 8.333333 5 4.5 1.442857"]);
    assert_eq!(review.weighting.steps[0].reason, "largest(weight) 0.3 > 0.24");
}

#[test]
fn steps_repeat_until_no_condition_holds() {
    let step =
        "weighting.steps = [{ when = 'largest(weight) > 28%', cap = 'if rank(weight) = 1 then 22% else 1' }]";
    assert_eq!(
        market().index(&format!("{BY_X}; {step}")).review("2024-01-02").unwrap().weighting.steps.len(),
        1
    );
    let world = market().index(&format!("{BY_X}; {step}; weighting.repeat = true"));
    let ran: Vec<bool> =
        world.review("2024-01-02").unwrap().weighting.steps.iter().map(|step| step.ran).collect();
    assert_eq!(ran, [true, true, false]);
    let endless = "weighting.repeat = true; weighting.steps = [{ when = 'count() > 0', cap = 1 }]";
    assert_has(market().index(endless).error(), "another round after 100");
}

#[test]
fn limits_that_cannot_hold_stop_the_review_until_they_are_waived() {
    for (step, arithmetic) in [
        ("cap = '19%'", "in step 1 of the weighting, 5 units at their caps make 95% and not 100%"),
        ("floor = '21%'", "5 units at their floors make 105% and not 100%"),
        (
            "where = 'x > 20', total = '20%', keep_order = true",
            "3 units without x > 20 at their caps make 30% and not 80%",
        ),
    ] {
        let mut world = market().index(&format!("{BY_X}; weighting.steps = [{{ {step} }}]"));
        assert_has(world.error(), arithmetic);
        assert_has(world.decide(&["01-02,x,waive,,,steps"]).at_close("01-02"), "A1 30.00");
    }
}

#[test]
fn target_weights_go_through_the_steps_again_when_a_stock_ends() {
    let schedule = "schedule = { months = [2], weighting = 'first friday', rebalance = 'third friday' }";
    let world = market()
        .ends("C", "02-07")
        .index(&format!("{BY_X}; {schedule}; weighting.steps = [{{ cap = '30%' }}]"));
    assert_eq!(world.at_close("02-19"), "A1 30.00, A2 20.00, B 30.00, D 20.00");
}
