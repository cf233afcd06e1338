//! No digit changes while the calculation's version stays the same.

use std::fmt::Write;

use indexlog_admin::Desk;
use indexlog_log::Log;
use indexlog_model::Versions;
use indexlog_model::event::Hash;
use indexlog_projections::{At, Known, KnownAt, LevelQuery, composition, levels};

use crate::support::{Mornings, Shell};

/// The digest of each version of the calculation, from version 1. To change a digit, raise `Versions::CURRENT`,
/// keep the old arithmetic for the old versions, and add a digest.
///
/// The demo and the shipped rule books are inputs here, so a change to them changes every digest. Only a commit that
/// touches no code of the calculation may replace these.
const DIGESTS: &[&str] = &[
    "91c07f50366cd51be1bebbfc55da904906d17c16dd071102dae291c04b2e7a1b",
    "649b48f67c12eaf12674fc998cb9437640387dfd41a89569b8f03b4bb839c9e7",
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
