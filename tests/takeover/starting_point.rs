//! Base levels and base divisors, the rounded divisor, and a review that the base date cuts in two.

use indexlog_model::precise;
use indexlog_model::rulebook::RuleBook;

use super::GIVEN;
use crate::support::{Shell, World, assert_has, basket, check, scenario};

fn divisors(world: &World) -> String {
    let all = world.history().unwrap().levels.into_iter().filter_map(|level| level.divisor);
    all.map(|divisor| precise(divisor).to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn each_variant_starts_at_its_own_level_and_ar_at_that_of_ar() {
    let world = check(
        &format!(
            "{GIVEN}; variants = ['PR', 'NTR', 'AR']; base_level = {{ PR = 500, NTR = 800, AR = 400 }}; fee.rate = 0.36"
        ),
        "date   A    | level                | events
         01-02  100  | 500.00 800.00 400.00 | list shares A=10
         01-03  110  | 550.00 880.00 439.60 |",
    );
    assert_eq!(divisors(&world), "2 1.25 2 1.25");
}

#[test]
fn a_base_divisor_is_used_as_it_is_and_must_give_the_base_level() {
    let table = "date   A    | level  | events
                 01-02  100  | 333.33 | list shares A=10
                 01-03  300  | 1000.00 |";
    assert_eq!(divisors(&check(&format!("{GIVEN}; base_level = 333.33; base_divisor = 3"), table)), "3 3");
    let refusal = scenario(&format!("{GIVEN}; base_level = 333.34; base_divisor = 3"), table).err().unwrap();
    assert_has(refusal, "the base_divisor 3 gives PR a level of 333.33, but its base_level is 333.34");
}

#[test]
fn with_weights_the_shares_are_worth_the_level_times_the_base_divisor() {
    let world =
        check("base_divisor = 40", "date A B | level\n01-02 100 50 | 1000.00\n01-03 110 50 | 1050.00");
    assert_eq!(divisors(&world), "40 40");
}

#[test]
fn the_divisor_is_rounded_after_a_reinvestment_and_again_after_a_list() {
    // 1 × 900 / 1000 = 0.9 at the reinvestment, and 0.9 × 1260 / 900 = 1.26 at the list, which is rounded to 1.3.
    // On 01-05 the level is 1260 / 1.3, and only then does the divisor go to 1.3 × 1120 / 1260 = 1.16, rounded to 1.2.
    let world = check(
        &format!("{GIVEN}; variants = ['GTR']; rounding.divisor = 1"),
        "date   A    | level   | events
         01-02  100  | 1000.00 | list shares A=10
         01-03  90   | 1000.00 | A dividend amount=10; list shares A=14
         01-04  90   | 969.23  |
         01-05  80   | 969.23  | A dividend amount=10
         01-08  80   | 933.33  |",
    );
    assert_eq!(divisors(&world), "1 0.9 1.3 1.2 1.2");
}

#[test]
fn a_faulty_starting_point_is_named() {
    for (settings, fault) in [
        ("variants = ['PR', 'GTR']; base_level = { PR = 1 }", "GTR is missing"),
        ("base_level = { PR = 1, GTR = 2 }", "GTR is not among the variants"),
        ("base_level = { PR = 0 }", "not from 0.01"),
        ("base_level = { XR = 1 }", "is not a variant"),
        ("variants = ['PR', 'GTR']; base_divisor = 2", "give a table"),
        ("variants = ['AR']; fee.rate = 0.01; base_divisor = 2", "AR has no divisor"),
        ("base_divisor = 0", "not from 1e-12"),
        ("base_divisor = 2.345; rounding.divisor = 2", "more decimals than rounding.divisor"),
        ("base_divisor = 2; calculation.formula = 'standard'", "takes no base_divisor"),
        ("rounding.divisor = 2; calculation.formula = 'standard'", "takes no rounding.divisor"),
        ("weighting.method = 'given'; basket.members = ['A']", "takes no basket"),
        ("weighting.method = 'given'; weighting.cap = 0.5", "takes no weighting.cap"),
        (
            "weighting.method = 'given'; schedule.months = [1]; schedule.rebalance = 'first monday'",
            "takes no schedule",
        ),
    ] {
        assert_has(RuleBook::parse(&basket(&["A"], settings)).unwrap_err().to_string(), fault);
    }
}

#[test]
fn a_skipped_review_is_reported_until_a_list_stands_in_for_it() {
    let settings = "base_date = 2024-01-10; committee.discretion = false
        schedule.months = [1]; schedule.selection = 'second monday'; schedule.rebalance = 'third monday'";
    let shell = Shell::market("", &[]);
    let rules = basket(&["A", "B"], &format!("id = 'y'; {settings}"));
    assert_has(
        shell.write("y.toml", rules).warnings("define y.toml"),
        "the review that selects on 2024-01-08 is skipped",
    );
    assert_has(shell.ok("status --date 2024-01-11"), "import a list for the rebalance of 2024-01-15");
    shell.ok("publish y --through 2024-01-12");
    assert_has(shell.fails(1, "publish y --through 2024-01-15"), "[skipped-review:2024-01-08]");
    shell.import("compositions", "date,index,id,weight\n2024-01-15,y,C,1");
    assert!(!shell.ok("status --date 2024-01-11").contains("import a list"));
    shell.ok("publish y --through 2024-01-16");
    shell.ok("verify");
}
