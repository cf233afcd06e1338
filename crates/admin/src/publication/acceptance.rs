//! Findings that a person lets through.

use indexlog_model::event::{Accepted, Check, Draft, Event, Finding, Scope};
use indexlog_model::{Invalid, Text};

/// Which findings, each `all`, a check, `check:subject` or `check:date`; and why. By default none.
#[derive(Debug, Clone, Default)]
pub struct Acceptance(pub Option<(Vec<String>, Text)>);

impl Acceptance {
    pub(crate) fn covers(&self, finding: &Finding) -> bool {
        let names = |key: &String| match key.split_once(':') {
            Some((check, subject)) => {
                check == finding.check.as_str()
                    && (subject == finding.subject || subject == finding.date.to_string())
            }
            None => key == "all" || key == finding.check.as_str(),
        };
        let is_named = self.0.as_ref().is_some_and(|(keys, _)| keys.iter().any(names));
        !finding.check.blocks() || (is_named && finding.check != Check::FutureDate)
    }

    /// Those of the findings that it does not cover.
    pub(crate) fn open<'a>(&'a self, findings: &'a [Finding]) -> impl Iterator<Item = Finding> + 'a {
        findings.iter().filter(|finding| !self.covers(finding)).cloned()
    }

    /// The findings of one index follow one another. Each index gets events of its own.
    pub(crate) fn events(&self, accepted: &[Finding]) -> Result<Vec<Draft>, Invalid> {
        let standard: Text = "A missing fixing blocks nothing, and the last earlier one stands in".parse()?;
        let mut drafts = Vec::new();
        for own in accepted.chunk_by(|a, b| a.index == b.index) {
            let (blocking, others): (Vec<_>, Vec<_>) =
                own.iter().cloned().partition(|own| own.check.blocks());
            let given = self.0.iter().map(|(_, reason)| (blocking.as_slice(), reason));
            for (all, reason) in given.chain([(others.as_slice(), &standard)]) {
                for findings in all.chunks(500) {
                    let dates = Scope::of(findings.iter().map(|finding| (Some(finding.date), None))).dates;
                    let scope = Scope { dates, ..Scope::of_index(&findings[0].index) };
                    drafts
                        .push(Accepted { reason: reason.clone(), findings: findings.to_vec() }.draft(scope)?);
                }
            }
        }
        Ok(drafts)
    }
}
