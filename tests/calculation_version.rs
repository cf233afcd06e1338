//! No digit changes while the calculation's version stays the same.

use std::fmt::Write;

use indexlog_admin::Desk;
use indexlog_log::Log;
use indexlog_model::Versions;
use indexlog_model::event::Hash;
use indexlog_projections::{At, Known, KnownAt, LevelQuery, composition, levels};

use crate::support::{Mornings, Shell};

/// The digest of each version of the calculation, from version 1. Never edit one. To change a digit, raise
/// `Versions::CURRENT`, keep the old arithmetic for the old versions, and add a digest.
const DIGESTS: &[&str] = &[
    "5b2a79b6f6dc4b83cbd948dce3fa0b223dedc37b4813815333acc2ad3a12e5be",
    "1d781857a1e12f8652e5434d5e856c9bd23949fb48d6aa39bf11e1d1df9b9732",
];

/// Every digit of each index's levels, divisors and last holdings.
fn digits(known: &Known) -> String {
    let mut text = String::new();
    for index in known.indices().unwrap().all().unwrap() {
        let history = levels(known, index, LevelQuery::default()).unwrap();
        for level in &history.levels {
            let divisor = level.divisor.unwrap_or_default().normalize();
            writeln!(text, "{} {} {} {divisor}", level.date, level.variant, level.value.normalize()).unwrap();
        }
        let last = history.levels.last().unwrap().date;
        for member in composition(known, index, last, At::Close, None).unwrap().constituents {
            writeln!(text, "{} {}", member.id, member.shares.normalize()).unwrap();
        }
    }
    text
}

#[test]
fn a_changed_digit_needs_a_new_version_of_the_calculation() {
    let shell = Shell::new();
    shell.ok("demo");
    let demo = Desk::new(Log::open(&shell.path("indexlog.db").to_string_lossy()).unwrap());
    let digest = |calculation| {
        let mornings =
            (0..60).map(|seed| Mornings { prices_move: true, real_losses: true }.record(seed).known);
        let all = mornings.chain([demo.known(KnownAt::Head).unwrap()]);
        let versions = Versions { calculation, ..Versions::CURRENT };
        Hash::of(all.map(|known| digits(&known.with_versions(versions))).collect::<String>().as_bytes())
            .to_string()
    };
    assert_eq!((1..=Versions::CURRENT.calculation).map(digest).collect::<Vec<_>>(), DIGESTS);
}
