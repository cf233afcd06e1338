//! Dates and times.

use indexlog_model::{Date, Invalid, Timestamp, Zone};

use crate::DateOrder;

pub(crate) const ORDERS: [DateOrder; 3] = [DateOrder::Day, DateOrder::Month, DateOrder::Year];

/// A text's date under each of [`ORDERS`]. One that needs no order is the same under all.
pub(crate) type Readings = [Option<Date>; 3];

/// In English, German, French, Spanish, Italian and Dutch.
const MONTHS: [&str; 12] = [
    "january januar janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The date, and the time of day with all that follows it.
fn split(text: &str) -> (&str, &str) {
    let start =
        text.find(':').map(|colon| text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    start.map_or((text, ""), |start| (text[..start].trim_end_matches([' ', 'T', ',']), &text[start..]))
}

pub(crate) fn readings(text: &str) -> Readings {
    readings_under(text, None)
}

/// Spreadsheets put the day first in `24-Jan-05`, so only a stated order makes that the year.
pub(crate) fn readings_under(text: &str, order: Option<DateOrder>) -> Readings {
    let (date, clock) = split(text);
    if text.len() > 80 || !(clock.is_empty() || time_of_day(clock).is_some()) {
        return [None; 3];
    }
    if let Some(date) = date.parse().ok().or_else(|| unbroken(date)) {
        return [Some(date); 3];
    }
    let lower = date.to_lowercase();
    let is_weekday = |word: &str| word.len() >= 3 && WEEKDAYS.iter().any(|day| day.starts_with(word));
    let words: Vec<&str> =
        lower.split([' ', '-', '/', '.', ',']).filter(|word| !word.is_empty() && !is_weekday(word)).collect();
    let [a, b, c] = words[..] else { return [None; 3] };
    match (month(a), month(b)) {
        (Some(month), None) => [build(c, Some(month), b); 3],
        (None, Some(month)) if a.len() == 4 && year(a).is_some() => [build(a, Some(month), c); 3],
        (None, Some(month)) if order == Some(DateOrder::Year) && c.len() < 4 => [build(a, Some(month), c); 3],
        (None, Some(month)) => [build(c, Some(month), a); 3],
        _ if a.len() == 4 => [build(a, small(b), c); 3],
        _ => [build(c, small(b), a), build(c, small(a), b), build(a, small(b), c).filter(|_| c.len() == 2)],
    }
}

/// `20240131`, or the days since 1899-12-30 that a spreadsheet counts, perhaps with a part of a day.
fn unbroken(text: &str) -> Option<Date> {
    let (whole, fraction) = text.split_once(['.', ',']).unwrap_or((text, ""));
    if !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    match whole.len() {
        8 if fraction.is_empty() => build(&whole[..4], small(&whole[4..6]), &whole[6..]),
        5 => Date::from_number(whole.parse::<i64>().ok()? - 25_569),
        _ => None,
    }
}

/// The days from the start of a spreadsheet's usual count to the start of one that counts from 1904.
pub(crate) const DAYS_TO_1904: i32 = 1462;

/// Whether it is a spreadsheet's count of days.
pub(crate) fn is_serial(text: &str) -> bool {
    text.split(['.', ',']).next().is_some_and(|whole| whole.len() == 5) && unbroken(text).is_some()
}

/// Whether it is a date that could not be an amount or a code as well.
pub(crate) fn is_clear(text: &str) -> bool {
    !is_serial(text) && readings(text) != [None; 3]
}

/// A Unix time in seconds, milliseconds, microseconds or nanoseconds, as RFC 3339 writes it.
/// Digits such as 2024060316 are left alone, since they could also be a date and an hour.
pub(crate) fn from_unix(text: &str) -> Option<String> {
    let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
    if !(9..=19).contains(&whole.len())
        || !whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit())
    {
        return None;
    }
    let could_be_calendar = whole.len() % 2 == 0 && &whole[..4] >= "1970" && unbroken(&whole[..8]).is_some();
    if whole.len() % 3 == 2 || (could_be_calendar && whole.len() <= 14) {
        return None;
    }
    let (seconds, rest) = whole.split_at(9 + whole.len() % 3);
    let micros: i64 = format!("{:0<6.6}", format!("{rest}{fraction}")).parse().ok()?;
    Some(clock_text(seconds.parse::<i64>().ok()? * 1_000_000 + micros)? + "Z")
}

/// What a clock shows some microseconds after the start of 1970, with its date.
pub(crate) fn clock_text(micros: i64) -> Option<String> {
    const DAY: i64 = 86_400_000_000;
    let (date, seconds) = (Date::from_number(micros.div_euclid(DAY))?, micros.rem_euclid(DAY) / 1_000_000);
    let fraction =
        Some(micros.rem_euclid(1_000_000)).filter(|part| *part > 0).map(|part| format!(".{part:06}"));
    Some(format!(
        "{date}T{:02}:{:02}:{:02}{}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60,
        fraction.unwrap_or_default()
    ))
}

/// Whether it is a time of day without a date.
pub(crate) fn is_clock(text: &str) -> bool {
    has_clock(text) && split(text).0.is_empty()
}

pub(crate) fn has_clock(text: &str) -> bool {
    !split(text).1.is_empty()
}

/// Whether it has no time of day, or shows midnight.
pub(crate) fn is_midnight(text: &str) -> bool {
    time_of_day(split(text).1).is_none_or(|(clock, _)| clock.chars().all(|c| "0:.".contains(c)))
}

pub(crate) fn has_offset(text: &str) -> bool {
    time_of_day(split(text).1).is_some_and(|(_, offset)| offset.is_some())
}

/// The next day, for a time in UTC at which that day begins in a zone.
pub(crate) fn day_begun(text: &str, date: Date, zone: Zone) -> Option<Date> {
    let is_utc = matches!(time_of_day(split(text).1)?.1?.as_str(), "Z" | "+00:00");
    let next = Timestamp::start_of(date + 1);
    (is_utc && zone.instant(next) == instant(text, date, None).ok()).then_some(date + 1)
}

fn small(text: &str) -> Option<u32> {
    Some(text).filter(|text| text.len() <= 2 && text.bytes().all(|byte| byte.is_ascii_digit()))?.parse().ok()
}

/// Two digits are a year from 1970 to 2069.
fn year(text: &str) -> Option<i32> {
    match (text.len(), text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))?) {
        (4, year) => Some(year),
        (2, year) => Some(year + if year < 70 { 2000 } else { 1900 }),
        _ => None,
    }
}

fn build(of: &str, month: Option<u32>, day: &str) -> Option<Date> {
    let day = ["st", "nd", "rd", "th"].iter().find_map(|ending| day.strip_suffix(ending)).unwrap_or(day);
    Date::new(year(of)?, month?, small(day)?)
}

/// By three letters or more that only one month starts with.
fn month(word: &str) -> Option<u32> {
    let mut found = (1..).zip(MONTHS).filter(|(_, names)| {
        word.chars().count() >= 3 && names.split(' ').any(|name| name.starts_with(word))
    });
    found.next().filter(|_| found.next().is_none()).map(|(number, _)| number)
}

/// `HH:MM:SS` with any fraction, and the offset as RFC 3339 has it, if there is one.
fn time_of_day(text: &str) -> Option<(String, Option<String>)> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()));
    let (clock, fraction) = clock.split_once('.').unwrap_or((clock, "0"));
    let parts: Vec<u32> = clock.split(':').map(small).collect::<Option<_>>()?;
    let [hour, minute, second, ..] = [&parts[..], &[0]].concat()[..] else { return None };
    let rest = rest.trim().to_ascii_uppercase();
    let (hour, rest) = match (rest.strip_prefix("AM"), rest.strip_prefix("PM")) {
        (Some(rest), _) if hour <= 12 => (hour % 12, rest.trim()),
        (_, Some(rest)) if hour <= 12 => (hour % 12 + 12, rest.trim()),
        _ => (hour, &*rest),
    };
    let digits: String = rest.chars().skip(1).filter(|c| *c != ':').collect();
    let offset = match rest {
        "" => None,
        "Z" | "UTC" | "GMT" => Some("Z".into()),
        _ if rest.starts_with(['+', '-'])
            && matches!(digits.len(), 2 | 4)
            && digits.bytes().all(|byte| byte.is_ascii_digit()) =>
        {
            Some(format!("{}{}:{:0>2}", &rest[..1], &digits[..2], &digits[2..]))
        }
        // A name such as EST says which day it is, but stands for several offsets.
        _ if (3..=4).contains(&rest.len()) && rest.bytes().all(|byte| byte.is_ascii_uppercase()) => None,
        _ => return None,
    };
    (parts.len() <= 3 && hour < 24 && minute < 60 && second < 60)
        .then(|| (format!("{hour:02}:{minute:02}:{second:02}.{fraction}"), offset))
}

/// The instant of a timestamp whose date has been read.
pub(crate) fn instant(text: &str, date: Date, zone: Option<Zone>) -> Result<Timestamp, Invalid> {
    let (clock, offset) = time_of_day(split(text).1)
        .ok_or_else(|| Invalid::not(text, "a time such as 2024-01-31T17:30:00Z"))?;
    let written = format!("{date}T{clock}{}", offset.as_deref().unwrap_or("Z")).parse()?;
    match (offset, zone) {
        (Some(_), _) => Ok(written),
        (None, Some(zone)) => zone.instant(written).ok_or_else(|| {
            Invalid::not(
                text,
                format!("one instant in {zone}, where the clocks change then; give its offset"),
            )
        }),
        (None, None) => {
            Err(Invalid::not(text, "a time with its offset; name the file's zone with --time-zone"))
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn any_date_reads_back_from_any_spelling() {
        let mut random = Rng::with_seed(9);
        for _ in 0..2000 {
            let date = Date::from_number(random.i64(0..36_000)).unwrap();
            let (y, m, d) = (date.year(), date.month(), date - date.first_of_month() + 1);
            let names: Vec<&str> = MONTHS[m as usize - 1].split(' ').collect();
            let (name, short) = (names[random.usize(..names.len())], &names[0][..3]);
            let clock = ["", " 00:00:00+09:00", " 23:30", " 11:59:59 PM", ", 16:00 EST"][random.usize(..5)];
            for (order, text) in [
                (0, format!("{d}/{m}/{y}")),
                (0, format!("{d:02}.{m:02}.{:02}", y % 100)),
                (1, format!("{m:02}-{d:02}-{y}")),
                (2, format!("{:02}/{m:02}/{d:02}", y % 100)),
                (3, format!("{y}/{m}/{d}")),
                (3, format!("{y}{m:02}{d:02}")),
                (3, format!("{d}. {name} {y}")),
                (3, format!("{d:02}-{}-{:02}", short.to_uppercase(), y % 100)),
                (3, format!("Tue, {short} {d}, {y}")),
                (3, (date.number() + 25_569).to_string()),
            ] {
                let found = readings(&format!("{text}{clock}"));
                assert!(
                    found.get(order).map_or(found == [Some(date); 3], |own| *own == Some(date)),
                    "{text}{clock}: {found:?}"
                );
            }
        }
    }

    #[test]
    fn what_is_no_date_has_no_reading() {
        for text in [
            "2024-02-30",
            "13/13/2024",
            "1 jui 2024",
            "2024",
            "1700000000",
            "2024-01-31 25:00",
            "1/2/202",
            "Total",
        ] {
            assert_eq!(readings(text).iter().flatten().count(), 0, "{text}");
        }
        let (mut random, pieces) = (
            Rng::with_seed(10),
            ["1", "12", "2024", "/", ".", ":", " ", "T", "+", "é", "mär", "PM", "45000", "-"],
        );
        let texts = (0..30_000).map(|_| {
            (0..random.usize(..9)).map(|_| pieces[random.usize(..pieces.len())]).collect::<String>()
        });
        assert!(
            texts.filter_map(|text| readings(&text)[0].map(|date| instant(&text, date, None))).count() > 100
        );
    }

    #[test]
    fn a_unix_time_is_read_in_each_of_its_units() {
        for text in ["1717421400", "1717421400.0", "1717421400000", "1717421400000000", "1717421400000000000"]
        {
            assert_eq!(from_unix(text).as_deref(), Some("2024-06-03T13:30:00Z"), "{text}");
        }
        assert_eq!(from_unix("946684800250").as_deref(), Some("2000-01-01T00:00:00.250000Z"));
        for text in ["20240603", "2024060316", "202406031600", "20240603160000", "17174214001", "1717421400é"]
        {
            assert_eq!(from_unix(text), None, "{text}");
        }
    }

    #[test]
    fn a_time_needs_an_offset_or_a_zone_in_which_it_is_one_instant() {
        let berlin = "Europe/Berlin".parse().ok();
        let read =
            |text: &str, zone| instant(text, readings(text)[0].unwrap(), zone).map(|time| time.to_string());
        for (text, zone) in [
            ("2024-07-01 12:30:00.5+0200", None),
            ("1 Jul 2024 12:30:00.5 PM", berlin),
            ("2024-07-01T10:30:00.500Z", berlin),
        ] {
            assert_eq!(read(text, zone).as_deref(), Ok("2024-07-01T10:30:00.500000Z"));
        }
        assert!(read("2024-07-01 12:30", None).unwrap_err().0.contains("--time-zone"));
        assert!(read("2024-10-27 02:30", berlin).unwrap_err().0.contains("the clocks change"));
    }
}
