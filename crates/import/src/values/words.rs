//! Countries, exchanges, currencies and types, by the names that vendors give them.

use indexlog_model::facts::{ActionType, InstrumentType};
use indexlog_model::rulebook::Variant;
use indexlog_model::{CalendarName, Country, Invalid, Unit};

/// Lower case, with one space for everything that is no letter or digit.
pub(crate) fn fold(text: &str) -> String {
    text.to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// A table has a line for each of our words: that word, and then its other names in folded form, all between bars.
fn look_up<'a>(table: &'a str, text: &'a str) -> &'a str {
    let folded = fold(text);
    let mut lines = table.lines().filter_map(|line| line.split_once('|'));
    lines.find(|(_, names)| names.split('|').any(|name| name == folded)).map_or(text, |(word, _)| word)
}

/// Those whose usual English name is not that of ISO 3166, and the German and French names of the main markets.
const COUNTRIES: &str = "\
AE|uae|vereinigte arabische emirate
AT|österreich|autriche
AU|australien|australie
BE|belgien|belgique
BR|brasilien|brésil
CA|kanada
CH|schweiz|suisse
CZ|czech republic|tschechien
DE|deutschland|allemagne
DK|dänemark|danemark
ES|spanien|espagne
FI|finnland|finlande
FR|frankreich
GB|uk|united kingdom|great britain|vereinigtes königreich|großbritannien|royaume uni
GR|griechenland|grèce
HK|hongkong|hong kong sar
HU|ungarn|hongrie
IE|irland|irlande
IN|indien|inde
IT|italien|italie
JP|japon
KR|south korea|korea south|südkorea
LU|luxemburg
MX|mexiko|mexique
NL|netherlands|the netherlands|niederlande|pays bas
NO|norwegen|norvège
NZ|neuseeland|nouvelle zélande
PH|philippines|philippinen
PL|polen|pologne
RU|russia|russland|russie
SE|schweden|suède
SG|singapur|singapour
TR|turkey|türkei|turquie
TW|taiwan
US|united states|u s|u s a|vereinigte staaten|états unis
VN|vietnam
ZA|südafrika|afrique du sud";

pub(crate) fn country(text: &str) -> Result<Country, Invalid> {
    let by_iso_name = || {
        let folded = fold(text);
        let named = || rust_iso3166::ALL.iter().find(|country| fold(country.name) == folded).copied();
        rust_iso3166::from_alpha3(&text.to_ascii_uppercase()).or_else(named)?.alpha2.parse().ok()
    };
    text.parse().or_else(|_| look_up(COUNTRIES, text).parse()).or_else(|cause| by_iso_name().ok_or(cause))
}

const EXCHANGES: &str = "\
XAMS|euronext amsterdam|nyse euronext euronext amsterdam
XASX|asx|asx all markets|australian securities exchange
XBRU|euronext brussels|nyse euronext euronext brussels
XCSE|nasdaq copenhagen|omx nordic exchange copenhagen a s
XDUB|euronext dublin|irish stock exchange|irish stock exchange all market
XETR|xetra|deutsche börse xetra|deutsche boerse xetra
XEUR|eurex|eurex deutschland
XHEL|nasdaq helsinki|nasdaq omx helsinki ltd
XHKG|hkex|hong kong exchanges and clearing ltd
XLIS|euronext lisbon|nyse euronext euronext lisbon
XLON|lse|london stock exchange
XMAD|bolsa de madrid
XMIL|borsa italiana|euronext milan
XNAS|nasdaq
XNYS|nyse|new york stock exchange|new york stock exchange inc
XNZE|nzx|new zealand exchange ltd
XOSL|oslo børs|oslo bors|oslo bors asa
XPAR|euronext paris|nyse euronext euronext paris
XSES|sgx|singapore exchange
XSTO|nasdaq stockholm|nasdaq omx nordic
XSWX|six|six swiss exchange
XTAE|tase|tel aviv stock exchange
XTKS|tokyo stock exchange
XTSE|tsx|toronto stock exchange
XWAR|warsaw stock exchange|warsaw stock exchange equities main market
XWBO|wiener börse|wiener boerse ag|vienna stock exchange";

pub(crate) fn exchange(text: &str) -> Result<CalendarName, Invalid> {
    look_up(EXCHANGES, text).parse()
}

/// In lower case, a currency that has a minor unit of the same letters could be either.
pub(crate) fn unit(text: &str) -> Result<Unit, Invalid> {
    let is_safe = text.bytes().all(|byte| byte.is_ascii_lowercase()) && !["gbp", "ils"].contains(&text);
    if is_safe { text.to_ascii_uppercase().parse() } else { text.parse() }
}

const ACTIONS: &str = "\
split|stock split|share split|reverse split|reverse stock split
capital_reduction|capital reduction
bonus|bonus issue|stock dividend
dividend|cash dividend|regular dividend|ordinary dividend
special_dividend|special dividend|special cash dividend|extraordinary dividend
return_of_capital|return of capital|capital repayment
rights|rights issue|rights offering
buyback|buy back|share buyback
spin_off|spin off|spinoff|demerger
acquisition|merger|takeover
nationalisation|nationalization
insolvency|bankruptcy";

pub(crate) fn action_type(text: &str) -> Result<ActionType, Invalid> {
    text.parse().or_else(|_| look_up(ACTIONS, text).parse())
}

const TYPES: &str = "\
common|common stock|ordinary|ordinary share|ordinary shares|equity|equities|stock|aktie|aktien|actions
preferred|preferred stock|preference share|preference shares|vorzugsaktien";

pub(crate) fn instrument_type(text: &str) -> Result<InstrumentType, Invalid> {
    look_up(TYPES, text).parse()
}

const VARIANTS: &str = "\
PR|price|price return|price index|kursindex
GTR|tr|gr|gross|gross return|total return|gross total return|performanceindex
NTR|nr|net|net return|net total return
AR|adjusted return|decrement";

pub(crate) fn variant(text: &str) -> Result<Variant, Invalid> {
    look_up(VARIANTS, text).parse()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_in_the_tables_leads_to_its_own_word() {
        type Reader = fn(&str) -> Result<String, Invalid>;
        let readers: [(&str, Reader); 4] = [
            (COUNTRIES, |text| Ok(country(text)?.to_string())),
            (EXCHANGES, |text| Ok(exchange(text)?.to_string())),
            (ACTIONS, |text| Ok(action_type(text)?.to_string())),
            (TYPES, |text| Ok(instrument_type(text)?.to_string())),
        ];
        for (table, read) in readers {
            for (word, names) in table.lines().map(|line| line.split_once('|').unwrap()) {
                names.split('|').for_each(|name| assert_eq!(read(&format!("{name}.")).as_deref(), Ok(word)));
            }
        }
        for iso in rust_iso3166::ALL {
            assert_eq!(
                [iso.name, iso.alpha3].map(|text| country(text).unwrap().to_string()),
                [iso.alpha2; 2]
            );
        }
        assert!(country("Korea").is_err() && unit("gbp").is_err() && unit("usd") == unit("USD"));
    }
}
