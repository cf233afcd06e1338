//! The versions of indexlog and of its calculation.

use crate::event::Rule;

/// The version of indexlog. Every entry that it writes names it.
pub const ENGINE: &str = env!("CARGO_PKG_VERSION");

words! {
    /// The versions of indexlog that may have written to a log.
    EngineVersion is "a version of indexlog", ordered by order_of_release {
        V0_1_0 = "0.1.0",
        V0_2_0 = "0.2.0",
    }
}

/// The rules of procedure and the arithmetic that apply at some point of a log.
///
/// Both only move forward: a command is judged by the newest versions that had written to the log by then.
/// Every earlier calculation can still be run, so that `verify` can tell an old version's error from tampering.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Versions {
    pub engine: EngineVersion,
    /// It goes up whenever any digit of a level, divisor, share count or review can change.
    pub calculation: u32,
}

impl Versions {
    pub const FIRST: Self = Self { engine: EngineVersion::V0_1_0, calculation: 1 };
    pub const CURRENT: Self = Self { engine: EngineVersion::V0_2_0, calculation: 2 };

    /// The versions that apply once an entry by this engine and calculation is in the log.
    /// An engine that we never released gets the strictest rules, so that naming one wins nothing.
    pub fn after(self, engine: &str, calculation: Option<u32>) -> Self {
        let Ok(engine) = engine.parse::<EngineVersion>() else { return Self::CURRENT };
        let calculation =
            calculation.unwrap_or(0).clamp(engine.first_calculation(), Self::CURRENT.calculation);
        Self { engine: self.engine.max(engine), calculation: self.calculation.max(calculation) }
    }

    /// Whether shares that join or leave on an ex-date are traded at the price before the cash distributions.
    pub fn trades_before_distributions(self) -> bool {
        self.calculation >= 2
    }

    /// Whether the first morning of a new version of a rule book always values the holdings at that version's rates.
    pub fn revalues_under_new_rules(self) -> bool {
        self.calculation >= 2
    }

    /// Whether the basis `old` covers the terms of a spin-off or a rights issue, and not only its amount.
    pub fn rebases_terms(self) -> bool {
        self.calculation >= 2
    }

    /// Whether a review searches for a choice that meets `at_least` limits which overlap.
    pub fn meets_overlapping_floors(self) -> bool {
        self.calculation >= 2
    }

    /// Whether publications get the checks that 0.2.0 added.
    pub fn checks_for_mistakes(self) -> bool {
        self.engine >= EngineVersion::V0_2_0
    }

    /// Whether a rule of procedure applies.
    pub fn has(self, rule: Rule) -> bool {
        rule.since() <= self.engine
    }
}

impl EngineVersion {
    /// A later release has a higher number.
    fn order_of_release(self) -> u8 {
        match self {
            Self::V0_1_0 => 1,
            Self::V0_2_0 => 2,
        }
    }

    fn first_calculation(self) -> u32 {
        match self {
            Self::V0_1_0 => 1,
            Self::V0_2_0 => 2,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn this_engine_is_the_newest_known_version() {
        assert_eq!(EngineVersion::WORDS.last(), Some(&ENGINE));
        assert_eq!(Versions::CURRENT.engine.as_str(), ENGINE);
    }

    #[test]
    fn claiming_an_older_or_an_unknown_version_wins_nothing() {
        assert_eq!(Versions::FIRST.after("0.1.0", None), Versions::FIRST);
        assert_eq!(Versions::CURRENT.after("0.1.0", Some(1)), Versions::CURRENT);
        assert_eq!(Versions::FIRST.after("0.2.0", Some(1)).calculation, 2);
        assert_eq!(Versions::FIRST.after("0.0.9", None), Versions::CURRENT);
    }
}
