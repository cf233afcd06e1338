//! The currencies in which stocks are quoted, for telling a column of currencies from one of other codes.

use indexlog_model::{Currency, Unit, Zone};

use super::words::{self, fold};

/// Each with the time zone of its main exchange.
const CURRENCIES: &str = "\
AED Asia/Dubai|ARS America/Argentina/Buenos_Aires|AUD Australia/Sydney|BRL America/Sao_Paulo|CAD America/Toronto|\
CHF Europe/Zurich|CLP America/Santiago|CNH Asia/Hong_Kong|CNY Asia/Shanghai|COP America/Bogota|CZK Europe/Prague|\
DKK Europe/Copenhagen|EGP Africa/Cairo|EUR Europe/Berlin|GBP Europe/London|HKD Asia/Hong_Kong|HUF Europe/Budapest|\
IDR Asia/Jakarta|ILS Asia/Jerusalem|INR Asia/Kolkata|ISK Atlantic/Reykjavik|JPY Asia/Tokyo|KRW Asia/Seoul|\
KWD Asia/Kuwait|MXN America/Mexico_City|MYR Asia/Kuala_Lumpur|NGN Africa/Lagos|NOK Europe/Oslo|NZD Pacific/Auckland|\
PEN America/Lima|PHP Asia/Manila|PKR Asia/Karachi|PLN Europe/Warsaw|QAR Asia/Qatar|RON Europe/Bucharest|\
RUB Europe/Moscow|SAR Asia/Riyadh|SEK Europe/Stockholm|SGD Asia/Singapore|THB Asia/Bangkok|TRY Europe/Istanbul|\
TWD Asia/Taipei|USD America/New_York|VND Asia/Ho_Chi_Minh|ZAR Africa/Johannesburg";

const NAMES: &str = "\
EUR|euro|euros
GBP|pound|pounds|pound sterling|british pound
GBp|pence|penny|british pence
USD|us dollar|us dollars|u s dollar
CHF|swiss franc|swiss francs
JPY|yen|japanese yen
ILA|agorot|agora";

fn zone_name(currency: Currency) -> Option<&'static str> {
    CURRENCIES.split('|').find_map(|line| line.strip_prefix(currency.as_str())).map(str::trim)
}

/// The time zone of the main exchange that trades in a currency.
pub(crate) fn home_zone(currency: Currency) -> Option<Zone> {
    zone_name(currency)?.parse().ok()
}

/// The quote unit that a text surely names, by its code or in words.
pub(crate) fn named_unit(text: &str) -> Option<Unit> {
    let unit = words::unit(words::look_up(NAMES, text)).ok()?;
    zone_name(unit.currency).map(|_| unit)
}

/// The unit in a title such as `Close USD` or `price_in_pence`.
pub(crate) fn unit_in_title(title: &str) -> Option<Unit> {
    let is_english = |word: &str| ["try", "pen", "cop"].contains(&word);
    let mut units =
        title.split(|c: char| !c.is_alphabetic()).filter(|word| !is_english(word)).filter_map(named_unit);
    units.next().filter(|_| units.next().is_none() && fold(title).contains(' '))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_currency_has_a_zone_and_other_codes_are_no_currency() {
        for code in CURRENCIES.split('|').map(|line| &line[..3]) {
            assert!(home_zone(named_unit(code).unwrap().currency).is_some(), "{code}");
        }
        let named = |text| named_unit(text).map(|unit| unit.to_string());
        assert_eq!(["GBX", "Pence", "usd"].map(named), ["GBp", "GBp", "USD"].map(|code| Some(code.into())));
        assert_eq!(["IBM", "USA", "EQ"].map(named), [None, None, None]);
    }
}
