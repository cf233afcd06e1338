//! Findings that a person lets through.

use indexlog_model::event::{Accepted, Draft, Event, Finding, Scope};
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
        self.0.as_ref().is_some_and(|(keys, _)| keys.iter().any(names))
    }

    pub(crate) fn events(&self, accepted: &[Finding]) -> Result<Vec<Draft>, Invalid> {
        let event = |(findings, (_, reason)): (&[Finding], &(_, Text))| {
            let scope = Scope::of(findings.iter().map(|finding| (Some(finding.date), None)));
            Accepted { reason: reason.clone(), findings: findings.to_vec() }.draft(scope)
        };
        accepted.chunks(500).zip(self.0.iter().cycle()).map(event).collect()
    }
}
