//! The built-in measures of a stock.

/// A value that the engine derives. Money is in the index currency, and windows are in months.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measure {
    Member,
    Price,
    /// The issuer's where that is given, else the line's.
    MarketCap,
    LineMarketCap,
    ForwardYield,
    /// Whole months since the first close.
    ListingAge,
    Liquidity {
        months: u32,
        full_sessions_only: bool,
    },
    TradedShare {
        months: u32,
    },
    Volatility {
        months: u32,
    },
}

/// The names of those that take no argument. The parser has the others.
pub(super) const MEASURES: &[(&str, Measure)] = &[
    ("member", Measure::Member),
    ("price", Measure::Price),
    ("market_cap", Measure::MarketCap),
    ("line_market_cap", Measure::LineMarketCap),
    ("forward_yield", Measure::ForwardYield),
    ("listing_age", Measure::ListingAge),
];
