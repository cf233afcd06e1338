//! Adjusted figures are told from traded ones by their own file.

use super::reader::Reader;
use crate::support::assert_has;

/// Four days of one stock under some titles. The events are on the third.
fn series(titles: &str, closes: [&str; 4], events: &str, none: &str) -> String {
    let row = |(day, close): (usize, &str)| {
        format!("\n2024-06-0{},{close},{}", day + 3, if day == 2 { events } else { none })
    };
    format!("Date,{titles}{}", closes.into_iter().enumerate().map(row).collect::<String>())
}

fn plain(closes: [&str; 4]) -> String {
    series("close,id", closes, "A", "A")
}

#[test]
fn closes_that_do_not_step_at_a_split_are_adjusted() {
    let (reader, flat, stepped) =
        (Reader::of("prices"), ["25", "25.5", "25.2", "25"], ["100", "102", "25.2", "25"]);
    for (titles, split, none) in
        [("Close,Stock Splits", "4", "0"), ("close,splitFactor", "4", "1"), ("Close,Split", "4:1", "")]
    {
        let adjusted = series(titles, flat, split, none);
        reader.refuses(&adjusted, "--id A", "split of 2024-06-05|--allow-adjusted").reads(
            &adjusted,
            "--id A --allow-adjusted",
            &plain(flat),
        );
        let traded = series(titles, stepped, split, none);
        assert!(
            !reader.reads(&traded, "--id A", &plain(stepped)).warnings(&traded, "--id A").contains("Yahoo")
        );
    }
}

#[test]
fn closes_from_yfinance_without_an_adjusted_column_are_adjusted_unless_they_show_otherwise() {
    let (reader, titles) = (Reader::of("prices"), "Close,Dividends,Stock Splits");
    let computed = ["183.73342895507812", "182.35771179199219", "180.04173278808594", "179.31921386718750"];
    reader
        .refuses(series(titles, ["96"; 4], "4,0", "0,0"), "--id A", "auto_adjust=False")
        .refuses(series(titles, computed, "0,0", "0,0"), "--id A", "more decimals")
        .refuses(series("Close,Dividend", ["96"; 4], "4", "0"), "--id A", "dividend of 2024-06-05");
    for (titles, closes, events, none) in [
        (titles, ["100", "100", "96", "96"], "4,0", "0,0"),
        (titles, ["96"; 4], "0,0", "0,0"),
        ("Close,Dividend", ["96", "97", "97.5", "96"], "0.3", "0"),
        ("Close,Adj Close,Dividends,Stock Splits", ["96"; 4], "96,0.3,0", "95.7,0,0"),
    ] {
        let file = series(titles, closes, events, none);
        assert!(!reader.reads(&file, "--id A", &plain(closes)).warnings(&file, "--id A").contains("Yahoo"));
    }
}

#[test]
fn yahoos_closes_get_a_warning_only_where_nothing_shows_what_they_are() {
    let reader = Reader::of("prices");
    assert_has(reader.warnings(&series("Close,Adj Close", ["96"; 4], "90", "90"), "--id A"), "Yahoo");
    assert!(
        !reader
            .warnings(&series("Close,Adj Close", ["96", "96", "48", "48"], "48", "48"), "--id A")
            .contains("Yahoo")
    );
}

#[test]
fn a_dividend_before_a_split_is_adjusted_where_the_closes_are() {
    let both = "ex_date,id,type,amount,ratio\n2024-06-04,A,dividend,1,\n2024-06-06,A,split,,4";
    let with_closes = |before: u32| {
        format!(
            "date,close,divCash,splitFactor\n2024-06-04,{before},1,1\n2024-06-05,{before},0,1\n2024-06-06,24,0,4"
        )
    };
    Reader::of("actions")
        .refuses(
            "Date,Dividends,Stock Splits\n2024-06-04,1,0\n2024-06-06,0,4",
            "--id A",
            "dividend of 2024-06-04|--allow-adjusted",
        )
        .refuses(with_closes(24), "--id A", "adjusted")
        .reads(with_closes(96), "--id A", both)
        .reads(
            "Date,Dividends,Stock Splits\n2024-06-04,0,4\n2024-06-06,1,0",
            "--id A",
            "ex_date,id,type,amount,ratio\n2024-06-06,A,dividend,1,\n2024-06-04,A,split,,4",
        );
}
