use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Date, Decimal, fixed};
use indexlog_projections::At;

use crate::support::{World, date};

const DANAHER: &str = "US2358511028";

/// Its 25 stocks, known by other ids than their ISINs, with no close after their start prices. Every rate is 1.
fn world() -> World {
    let text = indexlog_rulebooks::get("solactive-demographic-trend").unwrap();
    let basket = RuleBook::parse(text).unwrap().basket.unwrap();
    let rows: String = basket
        .start_prices
        .iter()
        .map(|(isin, start)| format!("synthetic-{isin},{isin},{},US,XNYS\n", start.unit))
        .collect();
    let rates = ["USD", "EUR", "DKK", "SEK", "JPY", "GBP"]
        .map(|currency| format!("2014-04-11,{currency},CHF,1\n"))
        .concat();
    let mut world = World::new();
    world
        .import("instruments", &format!("id,isin,currency,country,exchange\n{rows}CLOCK,,USD,,"))
        .import("fx", &format!("date,base,quote,rate\n{rates}"));
    world.import("prices", "date,id,close\n2014-06-30,CLOCK,1").define(text);
    world
}

#[test]
fn it_starts_at_99_with_4_percent_each_and_is_never_reviewed() {
    let world = world();
    let members = world.composition("2014-04-11", At::Close).unwrap().constituents;
    assert_eq!((members.len(), world.levels_on("2014-04-11")), (25, "99.00".into()));
    assert!(members.iter().all(
        |member| fixed(member.weight, 4) == Decimal::new(4, 2) && member.shares.normalize().scale() <= 6
    ));
    assert_eq!(world.schedule("2014-01-01", "2030-01-01").unwrap(), [""; 0]);
}

#[test]
fn a_level_returns_on_the_eighth_disrupted_day() {
    let days: Vec<Date> =
        date("2014-05-05").through(date("2014-05-14")).filter(|day| day.is_weekday()).collect();
    let mut world = world();
    world.import(
        "disruptions",
        &format!(
            "date,id,reason\n{}",
            days.iter().map(|day| format!("{day},{DANAHER},Synthetic\n")).collect::<String>()
        ),
    );
    assert_eq!(
        [world.levels_on("2014-05-05"), world.levels_on("2014-05-13"), world.levels_on("2014-05-14")],
        ["", "", "99.00"]
    );
}

#[test]
fn a_special_dividend_counts_net_a_takeover_freezes_and_an_insolvent_stock_stays() {
    // Danaher starts at 72.8, and is 3.96 points. Half its price, less 30% tax, leaves 3.96 × 0.5 / 0.65.
    for (action, level) in [
        ("special_dividend,36.4", "98.09"),
        ("dividend,36.4", "97.02"),
        ("acquisition,100", "99.00"),
        ("insolvency,", "95.04"),
    ] {
        let mut world = world();
        world.import("actions", &format!("ex_date,id,type,amount\n2014-05-05,{DANAHER},{action}"));
        assert_eq!(
            (
                world.levels_on("2014-05-06").as_str(),
                world.composition("2014-05-06", At::Close).unwrap().constituents.len()
            ),
            (level, 25)
        );
    }
}
