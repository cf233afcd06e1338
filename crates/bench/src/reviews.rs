//! Two hard reviews of the whole market, each timed as a `backtest` that ends on its base date.

use indexlog_model::Date;

use crate::market::SECTORS;

fn rule_book(base_date: Date, rules: &str) -> String {
    format!(
        "id = 'trial'\nname = 'Synthetic trial'\ncurrency = 'USD'\ncalendar = 'weekdays'\nbase_date = {base_date}\n\
         base_level = 1000\nvariants = ['PR']\nattributes.sector = 'text'\n{rules}"
    )
}

/// Every stock is a candidate. It takes six functions across stocks, selects by issuer, and weights in a step.
pub(crate) fn across_stocks(base_date: Date) -> String {
    let rules = "[measures]\n\
        company = 'sum(line_market_cap * free_float among eligible within issuer)'\n\
        place = 'rank(company among eligible)'\n\
        score = 'zscore(winsorised(ln(company), 5% among eligible) within sector)'\n\
        share = 'running(company among eligible within sector) / sum(company among eligible within sector)'\n\
        [[screens]]\nname = 'Float'\nrule = 'free_float >= 35%'\n\
        [selection]\nper = 'issuer'\ncount = 100\n\
        rank = ['place <= 90 first', 'share <= 50% first', 'highest score']\n\
        [weighting]\nmethod = 'free-float-market-cap'\n[[weighting.steps]]\nper = 'issuer'\ncap = '2%'";
    rule_book(base_date, rules)
}

/// The largest stocks are weighted to ten targets: a higher free float, and another weight for each of nine sectors.
pub(crate) fn targets(base_date: Date, count: u32) -> String {
    let bound = |slot: usize| if slot.is_multiple_of(2) { "at_most = '6%'" } else { "at_least = '14%'" };
    let sector = |(slot, name)| {
        format!("[[weighting.targets]]\naverage = \"if sector = '{name}' then 1 else 0\"\n{}\n", bound(slot))
    };
    let sectors: String = SECTORS[..9].iter().enumerate().map(sector).collect();
    let rules = format!(
        "[selection]\nrank = ['highest market_cap']\ncount = {count}\n[weighting]\nmethod = 'market-cap'\ncap = '2%'\n\
         {sectors}[[weighting.targets]]\naverage = 'free_float'\nat_least = '80%'"
    );
    rule_book(base_date, &rules)
}
