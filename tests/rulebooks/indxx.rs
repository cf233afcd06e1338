use super::universe::{Universe, chosen, percent, verdict};
use crate::support::assert_has;

const INDUSTRIES: [&str; 4] =
    ["Health Care Products", "Health Care Services", "Medical Devices", "Senior Homes"];

fn stock(place: usize, shares: usize) -> String {
    format!("longevity_industry={}|shares_outstanding={shares}", INDUSTRIES[place % 4])
}

const UNIVERSE: Universe = Universe {
    rulebook: "indxx-longevity",
    base_date: "2023-09-08",
    selection: "2024-03-15",
    usual: "currency=USD|country=US|exchange=XNYS|close=100|traded=50000000|shares_outstanding=10000000|free_float=1|longevity_revenue=1|longevity_industry=Senior Homes",
    fillers: || (0..40).map(|place| stock(place, 10_000_000)).collect(),
};

#[test]
fn screens() {
    UNIVERSE.check_screens(&[
        ("Developed market", "country=BR", "exchange=BVMF"),
        ("Developed market", "exchange=XTAE", "exchange=XLUX"),
        ("Size", "shares_outstanding=5000000", "shares_outstanding=4999999"),
        ("Size", "later.shares_outstanding=4000000", "later.shares_outstanding=3999999"),
        ("Liquidity", "traded=2000000", "traded=1999900"),
        ("Liquidity", "later.traded=1400000", "later.traded=1399900"),
        ("Listing age", "listed=2023-06-08", "listed=2023-06-09"),
        // Six months have 127 sessions, and three have 63.
        ("Days traded", "idle=12", "idle=13"),
        ("Days traded", "listed=2023-03-09|idle=6", "listed=2023-03-09|idle=7"),
        ("Days traded", "listed=2023-03-08|idle=12", "listed=2023-03-09|idle=12"),
        ("Free float", "free_float=0.1", "free_float=0.099"),
        ("Price", "close=9999.99", "close=10000"),
        ("Price", "later.close=20000", "close=20000"),
        ("Security type", "type=reit", "type=preferred"),
        ("Security type", "type=gdr", "type=preferred"),
        ("Industry", "longevity_industry=Medical Devices", "longevity_industry=Banks"),
        ("Pure play", "longevity_revenue=0.501", "longevity_revenue=0.5"),
        ("Pure play", "longevity_revenue=|longevity_primary_business=true", "longevity_revenue="),
    ]);
}

#[test]
fn an_issuer_s_adr_goes_first_and_else_its_most_liquid_line() {
    let lines = [
        "issuer=X",
        "issuer=X|type=adr|traded=3000000",
        "issuer=Y",
        "issuer=Y|traded=50000100",
        "issuer=Z",
        "issuer=Z|type=adr|traded=100",
    ];
    assert_eq!(chosen(&UNIVERSE.with(&lines).review("2023-09-08").unwrap(), 6), "-+-++-");
}

#[test]
fn the_largest_hundred_but_a_member_stays_at_rank_120_and_leaves_at_121() {
    // The last 21 grow past all the members, which moves the 99th to 120 and the 100th to 121.
    let grown = |place| if place >= 100 { "|later.shares_outstanding=20000000" } else { "" };
    let world = UNIVERSE
        .of(&(0..121).map(|place| stock(place, 10_000_000 - place) + grown(place)).collect::<Vec<_>>());
    assert_eq!(chosen(&world.review("2023-09-08").unwrap(), 121), "+".repeat(100) + &"-".repeat(21));
    let review = world.review("2024-03-15").unwrap();
    assert_eq!(
        (chosen(&review, 121), verdict(&review, 98).rank),
        ("+".repeat(99) + "-+" + &"-".repeat(20), Some(120))
    );
    assert_eq!(
        world.schedule("2024-01-01", "2025-12-31").unwrap(),
        ["2024-03-15 2024-04-10 2024-04-19", "2025-03-14 2025-04-09 2025-04-18"]
    );
}

#[test]
fn a_stock_weighs_from_the_floor_to_the_cap() {
    // Of 10,000 million shares, 300 million are 3% and 30 million 0.3%.
    let weights = |first: usize, second: usize| {
        let rest = (0..50).map(|place| stock(place, (10_000_000_000 - first - second) / 50));
        let review = UNIVERSE
            .of(&[stock(0, first), stock(1, second)].into_iter().chain(rest).collect::<Vec<_>>())
            .review("2023-09-08")
            .unwrap();
        [percent(&review, 0), percent(&review, 1)]
    };
    assert_eq!(weights(299_000_000, 31_000_000), ["2.990", "0.310"]);
    assert_eq!(weights(301_000_000, 29_000_000), ["3.000", "0.300"]);
    assert_has(
        UNIVERSE.of(&(UNIVERSE.fillers)()[..33]).error(),
        "33 stocks, at most 3% each, make 99% and not 100%",
    );
    assert!(UNIVERSE.of(&(UNIVERSE.fillers)()[..34]).review("2023-09-08").is_ok());
}

#[test]
fn an_industry_weighs_at_most_60_percent() {
    for (homes, weight) in [(30, "2.000"), (32, "1.875")] {
        let stocks: Vec<String> =
            (0..50).map(|place| stock(if place < homes { 3 } else { 0 }, 10_000_000)).collect();
        assert_eq!(percent(&UNIVERSE.of(&stocks).review("2023-09-08").unwrap(), 0), weight);
    }
}
