//! Synthetic indices of 100 members in three variants. A fifth are selected by rules from the whole market.

use fastrand::Rng;
use indexlog_model::Date;

use crate::market::{RATINGS, SECTORS, VENUES, id, is_lasting, venue_of};

pub(crate) const MEMBERS: usize = 100;

pub(crate) fn name(number: usize) -> String {
    format!("synthetic-{number:04}")
}

pub(crate) fn rule_book(number: usize, slots: usize, base_date: Date, has_volumes: bool) -> String {
    let (mut random, name, by_rules) =
        (Rng::with_seed(number as u64), name(number), number.is_multiple_of(5));
    // Half hold American stocks alone. The others hold four currencies.
    let (is_american, months) =
        (random.bool(), if by_rules && random.bool() { "6, 12" } else { "3, 6, 9, 12" });
    let currency = if is_american || random.bool() { "USD" } else { "EUR" };
    let calendar = if is_american { "XNYS" } else { "weekdays" };
    let weighting = ["method = 'equal'", "method = 'free-float-market-cap'\ncap = '10%'"][random.usize(..2)];
    let reinvest = ["index-close", "index-open", "stock-open"][random.usize(..3)];
    let taxes: String = VENUES.iter().map(|venue| format!("{} = 0.15\n", venue.country)).collect();
    let members = if by_rules {
        rules(&mut random, is_american, has_volumes)
    } else {
        basket(&mut random, slots, is_american)
    };
    format!(
        "id = '{name}'\nname = 'Synthetic index {number}'\ncurrency = '{currency}'\ncalendar = '{calendar}'\n\
         base_date = {base_date}\nbase_level = 1000\nvariants = ['PR', 'GTR', 'NTR']\n{members}\n\
         [schedule]\nmonths = [{months}]\nrebalance = 'third friday'\nselection = '10 weekdays before the rebalance'\n\
         [weighting]\n{weighting}\n[calculation]\nreinvest = '{reinvest}'\n[withholding]\n{taxes}"
    )
}

fn basket(random: &mut Rng, slots: usize, is_american: bool) -> String {
    let eligible = (0..slots).filter(|slot| is_lasting(*slot) && (venue_of(*slot) == 0 || !is_american));
    let members: Vec<String> = random.choose_multiple(eligible, MEMBERS).into_iter().map(id).collect();
    format!("[basket]\nmembers = {members:?}")
}

fn rules(random: &mut Rng, is_american: bool, has_volumes: bool) -> String {
    let countries = if is_american { "'US'" } else { "'US', 'JP', 'GB', 'DE', 'FR'" };
    let (sector, rating, size) =
        (SECTORS[random.usize(..SECTORS.len())], RATINGS[random.usize(3..6)], random.u32(5..15) * 10);
    let (traded, least) = (random.u32(2..6) * 100, size * 8 / 10);
    let liquid = if has_volumes { format!(" and liquidity(3 months) >= {traded}k") } else { String::new() };
    let rank = [
        "'highest market_cap'",
        "'highest rating', 'highest market_cap'",
        "'highest liquidity(3 months)'",
        "'lowest daily_volatility(3 months)'",
    ][random.usize(..if has_volumes { 4 } else { 2 })];
    format!(
        "[attributes]\nsector = 'text'\nrating = {{ type = 'scale', values = {RATINGS:?} }}\n[lists]\nmarkets = [{countries}]\n\
         [[screens]]\nname = 'Market'\nrule = 'country in markets'\n\
         [[screens]]\nname = 'Conduct'\nrule = \"sector != '{sector}' and rating >= '{rating}'\"\n\
         [[screens]]\nname = 'Size'\nrule = 'market_cap >= {size}m{liquid}'\n\
         members = 'market_cap >= {least}m{liquid}'\n\
         [selection]\nrank = [{rank}]\ncount = {MEMBERS}\nbuffer = 120\nallow_fewer = true"
    )
}
