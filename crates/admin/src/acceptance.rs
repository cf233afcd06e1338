//! Findings that a person lets through.

use indexlog_model::event::{Accepted, Check, Draft, Event, Finding, Scope};
use indexlog_model::{Invalid, Text};

/// Which findings, each `all`, a check or `check:subject`; and why. By default none.
#[derive(Debug, Clone, Default)]
pub struct Acceptance(pub Option<(Vec<String>, Text)>);

impl Acceptance {
    pub(crate) fn covers(&self, finding: &Finding) -> bool {
        let names = |key: &String| match key.split_once(':') {
            Some((check, subject)) => check == finding.check.as_str() && subject == finding.subject,
            None => key == "all" || key == finding.check.as_str(),
        };
        finding.check != Check::FutureDate && self.0.as_ref().is_some_and(|(keys, _)| keys.iter().any(names))
    }

    /// Those of the findings that it does not cover.
    pub(crate) fn open<'a>(&'a self, findings: &'a [Finding]) -> impl Iterator<Item = Finding> + 'a {
        findings.iter().filter(|finding| !self.covers(finding)).cloned()
    }

    /// The findings of one index follow one another. Each index gets events of its own.
    pub(crate) fn events(&self, accepted: &[Finding]) -> Result<Vec<Draft>, Invalid> {
        let event = |(findings, (_, reason)): (&[Finding], &(_, Text))| {
            let dates = Scope::of(findings.iter().map(|finding| (Some(finding.date), None))).dates;
            let scope = Scope { dates, ..Scope::of_index(&findings[0].index) };
            Accepted { reason: reason.clone(), findings: findings.to_vec() }.draft(scope)
        };
        let by_index = accepted.chunk_by(|a, b| a.index == b.index);
        by_index.flat_map(|own| own.chunks(500)).zip(self.0.iter().cycle()).map(event).collect()
    }
}
