use indexlog_projections::At;

use super::universe::{Universe, chosen, percent, verdict};
use crate::support::assert_has;

const SECTORS: [&str; 6] =
    ["Insurance", "Big Pharma", "Medical", "Real Estate", "Consumer", "Technology & Industrial"];

const UNIVERSE: Universe = Universe {
    rulebook: "ecpi-longevity-winners",
    base_date: "2024-03-01",
    selection: "2024-09-30",
    usual: "currency=EUR|country=DE|exchange=XETR|close=100|traded=50000000|shares_outstanding=90000000|esg_rating=EE|longevity_focus=5|longevity_sector=Insurance",
    fillers: || {
        SECTORS
            .iter()
            .flat_map(|sector| vec![format!("longevity_sector={sector}|longevity_focus=1"); 6])
            .collect()
    },
};

#[test]
fn screens() {
    UNIVERSE.check_screens(&[
        ("Sector", "longevity_sector=Medical", "longevity_sector=Banks"),
        ("Developed market", "country=IL", "country=LU"),
        ("ESG rating", "esg_rating=E-", "esg_rating=F"),
        ("ESG rating", "esg_rating=EEE", "esg_rating="),
        ("Size", "shares_outstanding=5000000", "shares_outstanding=4999999"),
        ("Size", "shares_outstanding=1|issuer_market_cap=500000000", "issuer_market_cap=499999999"),
        ("Size", "later.shares_outstanding=4000000", "later.shares_outstanding=3999999"),
        ("Liquidity", "traded=10000000", "traded=9999900"),
        ("Liquidity", "later.traded=8000000", "later.traded=7999900"),
    ]);
    let review = UNIVERSE.with(&["later.traded=7900000"]).review("2024-09-30").unwrap();
    assert_eq!(verdict(&review, 0).reason, "Liquidity: liquidity(6 months) 7.9m < 8.0m for a member");
}

#[test]
fn six_of_each_sector_by_focus_then_rating_then_size() {
    let top = "longevity_focus=6|esg_rating=E-|shares_outstanding=5000000";
    for sixth_and_seventh in [
        ["esg_rating=EEE|longevity_focus=4", top],
        ["esg_rating=EE-|shares_outstanding=99000000", ""],
        ["", "shares_outstanding=90000001"],
    ] {
        let review =
            UNIVERSE.with(&[&[top; 5][..], &sixth_and_seventh].concat()).review("2024-03-01").unwrap();
        assert_eq!((chosen(&review, 7).as_str(), percent(&review, 0).as_str()), ("+++++-+", "2.778"));
    }
    assert_has(UNIVERSE.of(&(UNIVERSE.fillers)()[1..]).error(), "it fills 5 of 6 places in \"Insurance\"");
}

#[test]
fn a_member_stays_at_rank_10_and_leaves_at_11() {
    let climbers = ["longevity_focus=0|later.longevity_focus=9"; 9];
    let review = UNIVERSE
        .with(&[&["longevity_focus=7", "longevity_focus=6"][..], &climbers].concat())
        .review("2024-09-30")
        .unwrap();
    assert_eq!((chosen(&review, 11).as_str(), verdict(&review, 0).rank), ("+-+++++----", Some(10)));
}

#[test]
fn the_rebalance_waits_at_a_fifth_disrupted_and_a_stock_that_ends_is_replaced() {
    for (disrupted, rebalance) in [(7, "2024-10-18"), (8, "2024-10-21")] {
        let mut world = UNIVERSE.with(&["longevity_focus=0|longevity_sector=Medical", "longevity_focus=0"]);
        let rows: String =
            (10..10 + disrupted).map(|place| format!("2024-10-18,P0{place},Synthetic\n")).collect();
        world
            .import("disruptions", &format!("date,id,reason\n{rows}"))
            .import("actions", "ex_date,id,type\n2024-10-01,P002,delisting");
        world.import("prices", "date,id,close\n2024-10-22,P003,100");
        assert_eq!(
            world.schedule("2024-01-01", "2024-12-31").unwrap(),
            [format!("2024-09-30 2024-09-30 {rebalance}")]
        );
        assert!(world.weights("2024-10-22", At::Close).starts_with("P001 2.78, P003 2.78"));
    }
}
