//! The built-in measures of a stock.

/// A value that the engine derives. Money is in the index currency.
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
    /// The number of shares that were traded on the day.
    Volume,
    /// The reported number, carried through later splits and the like.
    SharesOutstanding,
    /// Any statistic of closes, over a window of either kind.
    Over(Statistic, Window),
}

/// What is worked out from a stock's closes in a window.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Statistic {
    Liquidity {
        full_sessions_only: bool,
    },
    TradedShare,
    DailyVolatility,
    /// Ordinary dividends count as a fall in price here, and in the two below.
    DailyPriceVolatility,
    WeeklyVolatility,
    PriceReturn,
}

/// A stretch of time that ends on the day in question.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Window {
    /// The dates after the same day so many months earlier.
    Months(u32),
    /// The last so many sessions of the stock's exchange.
    TradingDays(u32),
}

impl std::fmt::Display for Window {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Months(months) => write!(formatter, "{months} months"),
            Self::TradingDays(days) => write!(formatter, "{days} trading days"),
        }
    }
}

/// The names of those that take no argument. The parser has the others.
pub(super) const MEASURES: &[(&str, Measure)] = &[
    ("member", Measure::Member),
    ("price", Measure::Price),
    ("market_cap", Measure::MarketCap),
    ("line_market_cap", Measure::LineMarketCap),
    ("forward_yield", Measure::ForwardYield),
    ("listing_age", Measure::ListingAge),
    ("volume", Measure::Volume),
];
