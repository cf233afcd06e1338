//! The synthetic companies' sectors, ratings and other attributes.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use indexlog_model::Date;

use crate::between;

const RATINGS: [&str; 9] = ["EEE", "EEE-", "EE+", "EE", "EE-", "E+", "E", "E-", "F"];
const SECTORS: [&str; 6] =
    ["Insurance", "Big Pharma", "Medical", "Real Estate", "Consumer", "Technology & Industrial"];
const BROAD_SECTORS: [&str; 6] =
    ["Technology", "Health", "Financials", "Industrials", "Consumer", "Utilities"];
const INDUSTRIES: [&str; 4] =
    ["Health Care Products", "Health Care Services", "Medical Devices", "Senior Homes"];
/// A theme, with the economy, industry group and industry of its companies.
const CLUSTERS: [[&str; 4]; 7] = [
    ["Financial Planning", "Finance", "Insurance", "Life/Health Insurance"],
    ["Healthcare Facilities and Services", "Healthcare", "Patient Care", "Hospital/Nursing Management"],
    ["Pharmaceutical & Life Science", "Healthcare", "Biopharmaceuticals", "Pharmaceuticals: Major"],
    ["Medical Devices and Services", "Healthcare", "Medical Equipment", "Medical Specialties"],
    ["Active Lifestyle", "Consumer Services", "Sporting and Athletic Goods", "Recreational Products"],
    ["Healthy Nutrition", "Consumer Non-Cyclicals", "Food Production", "Food: Specialty"],
    ["Personal Care", "Consumer Non-Cyclicals", "Skin Care Products", "Household/Personal Care"],
];
/// One for each of the themes.
const NACE: [&str; 7] = ["K65.11", "Q86.10", "C21.20", "C32.50", "R93.13", "C10.86", "C20.42"];
/// What a few companies are involved in. Some of it passes the screens, and some does not.
const INVOLVEMENTS: [&[(&str, &str)]; 9] = [
    &[("norms_violation", "true")],
    &[("controversial_weapons", "true"), ("weapons_revenue", "0.3")],
    &[("tobacco_revenue", "0.02"), ("weapons_revenue", "0.07")],
    &[("gambling_revenue", "0.4"), ("adult_revenue", "0.01")],
    &[
        ("coal_involved", "true"),
        ("coal_expansion", "false"),
        ("coal_output_rising", "false"),
        ("coal_revenue", "0.02"),
        ("coal_transport_revenue", "0"),
        ("coal_enabling_revenue", "0.1"),
    ],
    &[
        ("unconventional_involved", "true"),
        ("unconventional_expansion", "true"),
        ("unconventional_output_rising", "true"),
        ("unconventional_revenue", "0.2"),
        ("unconventional_enabling_revenue", "0"),
    ],
    &[
        ("oil_gas_involved", "true"),
        ("oil_gas_expansion", "false"),
        ("oil_gas_revenue", "0.3"),
        ("oil_gas_enabling_revenue", "0"),
        ("sbti_target", "true"),
        ("renewable_or_gas_share", "0.55"),
    ],
    &[
        ("power_involved", "true"),
        ("power_expansion", "false"),
        ("power_output_rising", "false"),
        ("power_revenue", "0.2"),
        ("power_contributing_revenue", "0.6"),
    ],
    &[
        ("coal_power_share", "0.1"),
        ("oil_gas_nuclear_power_share", "0.2"),
        ("thermal_power_share", "0.3"),
        ("carbon_intensity", "340"),
    ],
];

type Values = BTreeMap<&'static str, String>;

#[derive(Default)]
pub(crate) struct Attributes(Vec<(String, Values)>);

impl Attributes {
    /// A company's yearly report. The first also says what never changes.
    pub(crate) fn report(
        &mut self,
        date: Date,
        id: &str,
        serial: usize,
        is_first: bool,
        (shares, dividend): (f64, f64),
        random: &mut Rng,
    ) {
        // A company keeps close to its usual rating, and now and then slips two grades.
        let grade = serial / 7 % 6 + random.usize(..2) + 2 * usize::from(random.u8(..12) == 0);
        let mut values = Values::from([
            ("shares_outstanding", format!("{shares:.0}")),
            ("forward_dividend", format!("{:.2}", dividend * between(random, 0.9, 1.1))),
            ("esg_rating", RATINGS[grade].into()),
            ("esg_score", format!("{:.1}", 35.0 + (serial * 37 % 50) as f64 + between(random, 0.0, 10.0))),
        ]);
        if is_first {
            let names = ["silver_cluster", "rbics_economy", "rbics_industry_group", "factset_industry"];
            values.extend(names.into_iter().zip(CLUSTERS[serial % CLUSTERS.len()].map(String::from)));
            values.extend([
                ("longevity_sector", SECTORS[serial / 2 % SECTORS.len()].into()),
                ("longevity_focus", random.u8(1..=5).to_string()),
                ("longevity_industry", INDUSTRIES[random.usize(..INDUSTRIES.len())].into()),
                ("longevity_revenue", format!("{:.2}", between(random, 0.0, 0.8))),
                ("longevity_primary_business", (random.u8(..10) == 0).to_string()),
                ("free_float", format!("{:.2}", between(random, 0.07, 1.0))),
                ("in_gbs", (random.u8(..10) > 0).to_string()),
            ]);
            values.extend([
                ("sector", BROAD_SECTORS[serial % 23 % BROAD_SECTORS.len()].into()),
                ("high_impact", (serial % 5 < 2).to_string()),
                ("roe", format!("0.{:02}", serial * 29 % 41)),
                ("debt_to_equity", format!("{:.2}", (serial * 31 % 170) as f64 / 100.0)),
            ]);
            values.extend(
                (!serial.is_multiple_of(6))
                    .then(|| ("earnings_variability", format!("0.{:02}", 5 + serial * 19 % 60))),
            );
            // A few companies disclose nothing, so that coverage is not complete.
            if !serial.is_multiple_of(9) {
                values.extend([
                    ("nace", NACE[serial % NACE.len()].into()),
                    ("ghg_intensity", (20 + serial * 53 % 240).to_string()),
                    ("emissions_reported", (!serial.is_multiple_of(4)).to_string()),
                    ("ilo_due_diligence", (!serial.is_multiple_of(11)).to_string()),
                    ("gender_pay_gap", format!("0.{:02}", serial * 7 % 25)),
                    ("independent_directors", format!("0.{}", 45 + serial * 13 % 50)),
                    ("female_directors", format!("0.{}", 15 + serial * 17 % 35)),
                ]);
            }
            let involvement =
                INVOLVEMENTS.get(random.usize(..INVOLVEMENTS.len() * 8)).copied().unwrap_or_default();
            values.extend(involvement.iter().map(|(name, value)| (*name, value.to_string())));
        }
        self.0.push((format!("{date},{id}"), values));
    }

    pub(crate) fn file(&self) -> String {
        let columns: BTreeSet<&str> = self.0.iter().flat_map(|(_, values)| values.keys().copied()).collect();
        let line = |start: &str, cell: &dyn Fn(&str) -> String| {
            columns.iter().fold(start.to_string(), |line, name| line + "," + &cell(name)) + "\n"
        };
        let rows = self
            .0
            .iter()
            .map(|(start, values)| line(start, &|name| values.get(name).cloned().unwrap_or_default()));
        line("date,id", &str::to_string) + &rows.collect::<String>()
    }
}
