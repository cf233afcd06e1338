//! Values from the past. The base date, 2024-01-02, is a Tuesday.

use super::market::Market;

fn market() -> Market {
    Market::new("id,x,g; A,1,p; B,1,p")
}

#[test]
fn ago_reads_the_data_of_the_earlier_date() {
    let market = market().set("A", "2023-12-02", "x", "2").set("B", "2023-12-03", "x", "2");
    market.close("B", "2023-01-02", "-").close("B", "2023-12-28", "50").world().check_screens(
        "",
        &[
            ("ago(x, 1 month) = 2", "A"),
            ("ago(price, 3 trading days) > 0", "A B"),
            ("ago(price, 4 trading days) > 0", "A"),
        ],
    );
}

#[test]
fn averages_and_medians_count_sessions_from_the_first_close() {
    let market =
        market().close("A", "2023-12-29", "130,40").close("A", "01-01", "-").close("A", "01-02", "160,70");
    market
        .close("B", "2023-01-02", "-")
        .close("B", "01-01", "10")
        .close("B", "01-02", "20")
        .world()
        .check_screens(
            "",
            &[
                ("average(price, 4 trading days) = 130", "A"),
                ("average(price, 3 trading days) = 140", "A"),
                ("median(price, 2 trading days) = 145 and median(price, 3 trading days) = 130", "A"),
                ("average(volume, 4 trading days) = 30 and volume = 70", "A"),
                ("average(price, 3 months) = 15", "B"),
            ],
        );
}

#[test]
fn a_price_return_passes_over_splits_but_not_dividends() {
    let market = market().action("A", "2023-12-20", "split,,2,1").close("A", "2023-12-20", "55");
    market.action("B", "2023-12-20", "dividend,10,,").close("B", "2023-12-20", "90").world().check_screens(
        "",
        &[
            ("price_return(1 month) = 10%", "A"),
            ("price_return(1 month) = -10%", "B"),
            ("price_return(9 trading days) = 0 and price_return(10 trading days) != 0", "A B"),
            ("daily_volatility(2 months) = 0 and daily_volatility(2 months, price) > 0", "B"),
            ("price_return(12 months) > -1", "A B"),
            ("price_return(13 months) > -1", ""),
        ],
    );
}

#[test]
fn a_weekly_volatility_needs_twenty_weeks() {
    // A's two moves of one week cancel out. B has one week of 10% among twenty, which gives 10% / sqrt(20).
    let market = market().close("A", "2023-12-19", "120").close("A", "2023-12-21", "100").close(
        "B",
        "2023-12-19",
        "110",
    );
    market.world().check_screens(
        "",
        &[
            ("weekly_volatility(93 trading days) < 0.000000000001", "A"),
            ("abs(weekly_volatility(93 trading days) - 10% / sqrt(20)) < 0.000000000001", "B"),
            ("weekly_volatility(92 trading days) >= 0", ""),
        ],
    );
}

#[test]
fn previous_is_the_value_at_the_last_review_of_the_same_kind() {
    let market =
        market().set("B", "02-01", "x", "2").set("A", "03-01", "x", "5").set("B", "03-01", "x", "2.5");
    let screen = "screens = [{ name = 'S', rule = 'first(x - previous(x), 0) < 1' }]";
    let world =
        market.index(&format!("{screen}; schedule = {{ months = [2, 3], rebalance = 'second friday' }}"));
    assert_eq!(["01-02", "02-12", "03-11"].map(|day| world.members(day)), ["A B", "A", "B"]);
    let kinds = "schedule = [{ months = [3], rebalance = 'second friday' }, { months = [2], rebalance = 'second friday' }]";
    let world = market.set("A", "03-04", "x", "1.5").index(&format!("{screen}; {kinds}"));
    assert_eq!(["02-12", "03-11"].map(|day| world.members(day)), ["A B", "A"]);
}
