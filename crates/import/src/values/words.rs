//! Countries, exchanges, currencies and types, by the names that vendors give them.

use indexlog_model::facts::{ActionType, InstrumentType};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Country, Invalid, Unit};

/// Lower case, with one space for everything that is no letter or digit.
pub(crate) fn fold(text: &str) -> String {
    text.to_lowercase()
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
}

/// A title in folded form, with a space where it changes to a capital: `exDivDate` is `ex div date`.
pub(crate) fn title_words(title: &str) -> String {
    let (mut spaced, mut last) = (String::new(), ' ');
    for letter in title.replace('%', " percent ").chars() {
        spaced.extend((last.is_lowercase() && letter.is_uppercase()).then_some(' '));
        spaced.push(letter);
        last = letter;
    }
    fold(&spaced)
}

/// Whether a folded text has any of some words or phrases, which stand between bars.
pub(crate) fn has_word(folded: &str, wanted: &str) -> bool {
    let spaced = format!(" {folded} ");
    wanted.split('|').any(|word| spaced.contains(&format!(" {word} ")))
}

/// A table has a line for each of our words: that word, and then its other names in folded form, all between bars.
pub(super) fn look_up<'a>(table: &'a str, text: &'a str) -> &'a str {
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

/// In lower case, a currency that has a minor unit of the same letters could be either.
pub(crate) fn unit(text: &str) -> Result<Unit, Invalid> {
    let is_safe = text.bytes().all(|byte| byte.is_ascii_lowercase()) && !["gbp", "ils"].contains(&text);
    if is_safe { text.to_ascii_uppercase().parse() } else { text.parse() }
}

const ACTIONS: &str = "\
split|stock split|share split|reverse split|reverse stock split
capital_reduction|capital reduction
bonus|bonus issue|stock dividend
dividend|cash dividend|regular dividend|ordinary dividend|cash|regular|regular cash|ordinary|interim|final|interim dividend|final dividend
special_dividend|special dividend|special cash dividend|extraordinary dividend|special|special cash|extra dividend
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
            (VARIANTS, |text| Ok(variant(text)?.to_string())),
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
