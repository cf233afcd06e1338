use super::universe::{Universe, chosen, percent, verdict};
use crate::support::assert_has;

const UNIVERSE: Universe = Universe {
    rulebook: "solactive-cure",
    base_date: "2024-01-09",
    selection: "2024-01-10",
    usual: "currency=EUR|country=US|exchange=XNYS|close=100|swing=125|traded=50000000|in_gbs=true|esg_score=50|forward_dividend=5|rbics_economy=Healthcare|factset_industry=Other",
    fillers: || vec!["forward_dividend=1".into(); 32],
};

#[test]
fn screens() {
    const POWER: &str = "Power generation";
    const COAL: &str = "Coal and unconventional extraction";
    UNIVERSE.check_screens(&[
        ("Universe", "in_gbs=true", "in_gbs="),
        ("Region", "country=PL", "country=GR"),
        ("Liquidity", "traded=20000000", "traded=19999500"),
        ("Liquidity", "traded=20000000|early_traded=0", "traded=19999500|early_traded=900000000"),
        (
            "Theme",
            "rbics_economy=Other|rbics_industry_group=Skin Care Products",
            "rbics_economy=Other|rbics_industry_group=Banks",
        ),
        ("Theme", "rbics_economy=Other|factset_industry=Pharmaceuticals: Other", "rbics_economy=Other"),
        (
            "Theme",
            "rbics_economy=Other|factset_industry=Multi-Line Insurance",
            "rbics_economy=Other|factset_industry=Specialty Insurance",
        ),
        ("Norms and controversial weapons", "norms_violation=false", "norms_violation=true"),
        ("Norms and controversial weapons", "controversial_weapons=false", "controversial_weapons=true"),
        ("Weapons and tobacco", "weapons_revenue=0.1", "weapons_revenue=0.101"),
        ("Weapons and tobacco", "tobacco_revenue=0", "tobacco_revenue=0.001"),
        (COAL, "coal_revenue=0", "coal_revenue=0.001"),
        (COAL, "unconventional_involved=false", "unconventional_involved=true"),
        (COAL, "unconventional_revenue=0", "unconventional_revenue=0.001"),
        (POWER, "coal_power_share=0", "coal_power_share=0.001"),
        (POWER, "oil_gas_nuclear_power_share=0.3", "oil_gas_nuclear_power_share=0.301"),
        (POWER, "thermal_power_share=0.3", "thermal_power_share=0.301"),
        (POWER, "carbon_intensity=315", "carbon_intensity=315.1"),
        (
            "Oil and gas",
            "oil_gas_involved=true|renewable_or_gas_share=0.4",
            "oil_gas_involved=true|renewable_or_gas_share=0.399",
        ),
        ("Oil and gas", "renewable_or_gas_share=0", "oil_gas_involved=true"),
        ("Excluded industries", "factset_industry=Hotels", "factset_industry=Casino/Gaming"),
        ("Excluded industries", "factset_industry=Airlines", "factset_industry=Aerospace&Defense"),
        ("Adult entertainment and gambling", "adult_revenue=0.25", "adult_revenue=0.251"),
        ("Adult entertainment and gambling", "gambling_revenue=0.25", "gambling_revenue=0.251"),
        ("ESG score", "esg_score=50", "esg_score="),
        ("Yield", "forward_dividend=20", "forward_dividend=20.01"),
    ]);
}

#[test]
fn the_best_70_percent_of_the_scored_stocks_in_the_universe_pass() {
    let scored = (0..50)
        .map(|place| format!("esg_score={}|country={}", 99 - place, if place == 0 { "JP" } else { "US" }));
    let uncounted = ["esg_score=", "esg_score=100|in_gbs=false"].map(String::from);
    let review = UNIVERSE.of(&scored.chain(uncounted).collect::<Vec<_>>()).review("2024-01-09").unwrap();
    assert!(verdict(&review, 34).rank.is_some());
    assert_eq!(verdict(&review, 35).reason, "ESG score: percentile(esg_score among in_gbs) 0.72 > 0.7");
}

#[test]
fn thirty_by_yield_with_one_line_for_each_issuer() {
    let review = UNIVERSE.with(&["issuer=X", "issuer=X|forward_dividend=5.01"]).review("2024-01-09").unwrap();
    assert_eq!(chosen(&review, 34), format!("-{}---", "+".repeat(30)));
    assert_has(UNIVERSE.of(&(UNIVERSE.fillers)()[..29]).error(), "it fills 29 of 30 places");
}

#[test]
fn at_most_seven_insurers_and_at_least_fifteen_in_healthcare() {
    let insurers = ["rbics_economy=Finance|factset_industry=Life/Health Insurance|forward_dividend=6"; 8];
    let others = ["rbics_economy=Consumer|rbics_industry_group=Personal Services"; 9];
    let review = UNIVERSE.with(&[&insurers[..], &others].concat()).review("2024-01-09").unwrap();
    assert_eq!(chosen(&review, 33), format!("+++++++-++++++++-{}-", "+".repeat(15)));
}

#[test]
fn a_calm_stock_weighs_at_most_7_percent_and_a_new_one_needs_20_returns() {
    // A swing to 125 is returns of 25% and -20%, 45 points apart; one to 111.2 is 21.27 apart, and weighs 2.115 times as much.
    for (swing, weight) in [("111.2", "6.799"), ("110.8", "7.000")] {
        assert_eq!(
            percent(&UNIVERSE.with(&[format!("swing={swing}")]).review("2024-01-09").unwrap(), 0),
            weight
        );
    }
    let review = UNIVERSE.with(&["listed=2023-12-08", "listed=2023-12-11"]).review("2024-01-09").unwrap();
    assert_eq!(chosen(&review, 2), "+-");
    assert_has(&verdict(&review, 1).reason, "with 19 of the 20 returns needed");
}

#[test]
fn the_committee_may_take_a_stock_out_but_not_in_and_the_rebalance_waits_for_all_four_exchanges() {
    let mut world = UNIVERSE.with(&[""]);
    assert_has(
        world
            .try_import("decisions", "date,index,type,id,reason\n2024-01-10,solactive-cure,include,P000,Why")
            .unwrap_err(),
        "does not allow the decision include",
    );
    world.import("decisions", "date,index,type,id,reason\n2024-01-10,solactive-cure,exclude,P000,Sanctions");
    // Eurex is closed on 1 May 2024, and Tokyo from 3 to 6 May 2026.
    assert_eq!(world.schedule("2024-05-01", "2024-05-31").unwrap(), ["2024-04-04 2024-04-04 2024-05-02"]);
    assert_eq!(world.schedule("2026-05-01", "2026-05-31").unwrap(), ["2026-04-09 2026-04-09 2026-05-07"]);
}
