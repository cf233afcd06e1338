//! The ESG factors of Delegated Regulation (EU) 2020/1816, Annex II, for an equity index.
//!
//! A rule book's defaults play no part here: what is not recorded is not covered.

use indexlog_model::rulebook::expression::Value;
use indexlog_model::rulebook::{Attribute, AttributeType, RuleBook};
use indexlog_model::{Date, Decimal, Invalid, Num, num, round};

use super::{At, Constituent, composition};
use crate::definition::Index;
use crate::{Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub enum Reading {
    NoData,
    Number(Decimal),
    Text(String),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Factor {
    pub key: &'static str,
    pub description: &'static str,
    pub mandatory: bool,
    pub attribute: Option<&'static str>,
    pub reading: Reading,
    /// The weight of the members that have a value.
    pub coverage: Option<Decimal>,
}

#[derive(Clone, Copy)]
enum Method {
    /// Weighted, among the members that have a value.
    Average(AttributeType),
    /// The weight, in the whole index, of the members whose flag is this.
    Flagged(bool),
    /// Likewise, of those whose share of revenue is above zero.
    Earning,
    /// Likewise, of those in these NACE divisions.
    Divisions(&'static [(u32, u32)]),
    /// The number of members whose flag is set.
    Count,
    /// That number, over the number of members.
    CountShare,
    Total,
    /// The average grade on the rule book's scale.
    Grade,
}

use AttributeType::{Flag, Fraction, Number};
use Method::{Average, Count, CountShare, Divisions, Earning, Flagged, Grade, Total};

/// Sections A to H, and L.
const HIGH_IMPACT: &[(u32, u32)] = &[(1, 53), (68, 68)];

/// Key, attribute, method and description.
#[rustfmt::skip]
const MANDATORY: &[(&str, &str, Method, &str)] = &[
    ("high_climate_impact", "nace", Divisions(HIGH_IMPACT), "Weight in NACE sections A to H and L"),
    ("ghg_intensity", "ghg_intensity", Average(Number), "Greenhouse gas intensity"),
    ("ghg_reported", "emissions_reported", Average(Flag), "Share with emissions reported, not estimated"),
    ("fossil_fuels", "nace", Divisions(&[(5, 9), (19, 20)]), "Weight in NACE divisions 05 to 09, 19 and 20"),
    ("environmental_goods", "environmental_revenue", Earning, "Weight in environmental goods and services"),
    ("controversial_weapons", "controversial_weapons", Flagged(true), "Weight in controversial weapons"),
    ("tobacco", "tobacco_revenue", Earning, "Weight in tobacco"),
    ("social_violations", "norms_violation", Count, "Members with social violations"),
    ("social_violations_share", "norms_violation", CountShare, "Share of members with social violations"),
    ("no_ilo_due_diligence", "ilo_due_diligence", Flagged(false), "Weight without due diligence on ILO conventions 1 to 8"),
    ("gender_pay_gap", "gender_pay_gap", Average(Number), "Gender pay gap"),
    ("female_to_male_directors", "female_to_male_directors", Average(Number), "Ratio of female to male directors"),
    ("accident_ratio", "accident_ratio", Average(Number), "Ratio of accidents, injuries and fatalities"),
    ("corruption_convictions", "corruption_convictions", Total, "Convictions for corruption and bribery"),
    ("corruption_fines", "corruption_fines", Total, "Fines for corruption and bribery"),
    ("independent_directors", "independent_directors", Average(Fraction), "Share of independent directors"),
    ("female_directors", "female_directors", Average(Fraction), "Share of female directors"),
];

/// Key, attribute, method, description, and how many of the largest members count.
#[rustfmt::skip]
const VOLUNTARY: &[(&str, &str, Method, &str, usize)] = &[
    ("esg_score", "esg_score", Average(Number), "ESG score", usize::MAX),
    ("esg_score_top_ten", "esg_score", Average(Number), "ESG score of the ten largest members", 10),
    ("esg_rating", "esg_rating", Grade, "ESG rating", usize::MAX),
    ("esg_rating_top_ten", "esg_rating", Grade, "ESG rating of the ten largest members", 10),
];

/// At the weights of a day's close.
pub fn esg(known: &Known, index: &Index, date: Date) -> Result<Vec<Factor>> {
    let (rules, mut members) =
        (index.rules_on(date), composition(known, index, date, At::Close, None)?.constituents);
    members.sort_by_key(|member| std::cmp::Reverse(member.weight));
    let all = MANDATORY
        .iter()
        .map(|&(key, attribute, method, description)| (key, attribute, method, description, usize::MAX));
    let mut factors = Vec::new();
    for (slot, (key, attribute, method, description, largest)) in
        all.chain(VOLUNTARY.iter().copied()).enumerate()
    {
        let (reading, coverage) =
            measure(known, rules, date, &members[..largest.min(members.len())], attribute, method)?;
        factors.push(Factor {
            key,
            description,
            mandatory: slot < MANDATORY.len(),
            attribute: Some(attribute),
            reading,
            coverage: Some(coverage),
        });
    }
    let reading = rules
        .publication
        .weapons_treaties
        .as_ref()
        .map_or(Reading::NoData, |treaties| Reading::Text(treaties.to_string()));
    let description = "Treaties that define controversial weapons";
    let slot = factors.iter().position(|factor| factor.key == "controversial_weapons").unwrap_or(0);
    factors.insert(
        slot,
        Factor {
            key: "weapons_treaties",
            description,
            mandatory: true,
            attribute: None,
            reading,
            coverage: None,
        },
    );
    Ok(factors)
}

fn measure(
    known: &Known,
    rules: &RuleBook,
    date: Date,
    members: &[Constituent],
    name: &str,
    method: Method,
) -> Result<(Reading, Decimal)> {
    let declared = rules.attributes.get(name).map(|declared| &declared.0);
    let own = |r#type| Attribute {
        missing: declared.map(|declared| declared.missing.clone()).unwrap_or_default(),
        ..Attribute::of(r#type)
    };
    let attribute = match method {
        Average(r#type) => own(r#type),
        Flagged(_) | Count | CountShare => own(Flag),
        Earning => own(Fraction),
        Total => own(Number),
        Divisions(_) => own(AttributeType::Text),
        Grade => match declared.filter(|declared| declared.r#type == AttributeType::Scale) {
            Some(scale) => scale.clone(),
            None => return Ok((Reading::NoData, Decimal::ZERO)),
        },
    };
    let mut values: Vec<(Decimal, Decimal)> = Vec::new();
    for member in members {
        let Some(fact) = known.attributes().on(known.instruments().find(&member.id)?.number(), name, date)?
        else {
            continue;
        };
        let value =
            attribute.read(&fact.value).and_then(|value| value.map(|value| score(value, method)).transpose());
        values.extend(value.map_err(|cause| fact.inapplicable(cause))?.map(|value| (member.weight, value)));
    }
    if values.is_empty() {
        return Ok((Reading::NoData, Decimal::ZERO));
    }
    let covered: Num = values.iter().map(|(weight, _)| *weight).sum();
    let weighted: Num = values.iter().map(|(weight, value)| num(*weight) * *value).sum();
    let total: Num = values.iter().map(|(_, value)| *value).sum();
    let number = match method {
        Average(_) | Grade => weighted / covered,
        Flagged(_) | Earning | Divisions(_) => weighted,
        Count | Total => total,
        CountShare => total / members.len(),
    };
    let reading = match (method, number.get()) {
        (_, Err(_)) if covered.get()?.is_zero() => Reading::NoData,
        (Grade, height) => {
            let slot = attribute.values.len().saturating_sub(round(height?, 0).try_into().unwrap_or(0));
            attribute.values.get(slot).map_or(Reading::NoData, |grade| Reading::Text(grade.to_string()))
        }
        (_, number) => Reading::Number(number?),
    };
    Ok((reading, (covered / members.iter().map(|member| member.weight).sum::<Num>()).get()?))
}

/// One member's value as a number: a condition counts 1 or 0.
fn score(value: Value<'_>, method: Method) -> Result<Decimal, Invalid> {
    let count = |holds: bool| Decimal::from(u8::from(holds));
    Ok(match (value, method) {
        (Value::Flag(flag), Flagged(wanted)) => count(flag == wanted),
        (Value::Flag(flag), _) => count(flag),
        (Value::Number(share), Earning) => count(share > Decimal::ZERO),
        (Value::Number(number), _) => number,
        (Value::Grade(height, _), _) => height.into(),
        (Value::Text(code), Divisions(ranges)) => {
            let division = nace_division(code)?;
            count(ranges.iter().any(|(first, last)| (*first..=*last).contains(&division)))
        }
        (Value::Text(text), _) => return Err(Invalid::not(text, "a number")),
    })
}

/// From `C21.20`, `21.2` or `06`. A spreadsheet drops the zero of `06.10`, so `6.1` is read too; `610` is not, since it could be 61.0.
fn nace_division(code: &str) -> Result<u32, Invalid> {
    let digits =
        code.trim_start_matches(|letter: char| letter.is_ascii_uppercase()).trim_start_matches([' ', '.']);
    let whole = digits.split('.').next().unwrap_or_default();
    let division = Some(whole)
        .filter(|whole| matches!(whole.len(), 1 | 2 | 4) && whole.bytes().all(|byte| byte.is_ascii_digit()));
    let division = division.and_then(|whole| whole[..whole.len().min(2)].parse().ok());
    division
        .filter(|division| *division > 0)
        .ok_or_else(|| Invalid::not(code, "a NACE code such as C21.20 or 21"))
}
