//! What the audit report of one index and period lists.

use std::collections::BTreeSet;
use std::sync::Arc;

use indexlog_model::event::{
    Accepted, Approved, Entry, Finding, Kind, NotableInput, OfficialLevel, Position, RecordType,
};
use indexlog_model::facts::{CompositionList, Decision, Disruption, ReviewResult, TaxRate};
use indexlog_model::{Date, Id, Text};

use super::{statements, summary};
use crate::definition::{Index, Version};
use crate::governance::{ComplianceRecord, compliance_records};
use crate::state::{Proposal, Sourced, State};
use crate::{Known, Result};

/// The content of an audit report. `audit-pack` makes it from the log as the pack holds it, so `verify` can make the
/// same from the pack alone. Whatever governs the period is listed, whatever its own date.
#[derive(Clone, Copy)]
pub struct AuditReport<'k> {
    pub known: &'k Known,
    pub index: &'k Index,
    pub from: Date,
    pub to: Date,
    /// The entries whose payloads the pack holds.
    pub held: &'k BTreeSet<Position>,
}

impl<'k> AuditReport<'k> {
    fn covers(&self, date: Date) -> bool {
        (self.from..=self.to).contains(&date)
    }

    fn concerns(&self, index: Option<&Id>) -> bool {
        index.is_none_or(|index| index == self.index.id())
    }

    /// The last entries of the commands that the pack holds entries of, where those are of the kinds wanted.
    fn commands(&self, wanted: impl Fn(Kind) -> bool) -> Vec<&'k Entry> {
        let all = self.known.entries().split_inclusive(|entry| entry.header.commit);
        let is_held = |entry: &&Arc<Entry>| self.held.contains(&entry.header.position);
        let used =
            all.filter(|command| command.iter().filter(is_held).any(|entry| wanted(entry.header.kind)));
        used.filter_map(|command| command.last().filter(is_held).map(Arc::as_ref)).collect()
    }

    /// Each file or other source of the inputs, with the entry that names it.
    pub fn sources(&self) -> Result<Vec<(&'k Entry, String)>> {
        statements_of(self.known, self.commands(|kind| kind.is_input() && kind != Kind::Reviews))
    }

    /// The rows of those files that were left out.
    pub fn skipped_rows(&self) -> Result<Vec<(&'k Entry, String)>> {
        let held = self.held.iter().filter_map(|position| self.known.entry(*position));
        statements_of(self.known, held.filter(|entry| entry.header.kind == Kind::Skipped))
    }

    /// The versions of the rule book that are in force in the period.
    pub fn versions(&self) -> Vec<&'k Version> {
        let dates = self.index.version_on(self.from).rules.effective..=Some(self.to);
        self.index.versions().filter(|version| dates.contains(&version.rules.effective)).collect()
    }

    /// The holdings of the period follow from every decision before it too.
    pub fn decisions(&self) -> &'k [Sourced<Decision>] {
        self.index.decisions(Date::FIRST, self.to)
    }

    /// The lists of the period, and the last one before it.
    pub fn lists(&self) -> Result<Vec<Sourced<CompositionList>>> {
        let lists = self.known.lists(self.index)?;
        lists
            .between(Date::FIRST, self.from - 1)
            .next_back()
            .into_iter()
            .chain(lists.between(self.from, self.to))
            .collect()
    }

    /// The levels of the period that someone else published.
    pub fn inherited_levels(&self) -> Result<Vec<Sourced<OfficialLevel>>> {
        Ok(self.known.publication(self.index.id())?.inherited(self.from, self.to).to_vec())
    }

    pub fn tax_rates(&self) -> Result<Vec<Sourced<TaxRate>>> {
        let all = self.known.all_facts::<TaxRate>()?.into_values();
        Ok(all.filter(|rate| rate.date <= self.to && self.concerns(rate.index.as_ref())).collect())
    }

    pub fn notable_inputs(&self) -> Result<Vec<Sourced<NotableInput>>> {
        Ok(self
            .known
            .notable_inputs(self.index.id())?
            .into_iter()
            .filter(|input| input.date <= self.to)
            .collect())
    }

    /// Each with the reason that was given.
    pub fn accepted_findings(&self) -> Result<Vec<(Sourced<Finding>, Text)>> {
        let mut all = Vec::new();
        for Sourced { fact: Accepted { reason, findings }, entry } in self.known.events::<Accepted>()? {
            let own =
                findings.into_iter().filter(|own| own.index == *self.index.id() && self.covers(own.date));
            all.extend(own.map(|fact| (Sourced { fact, entry }, reason.clone())));
        }
        Ok(all)
    }

    /// The corrections that moved this index, or whose facts its calculation reads, whichever indices they moved.
    pub fn corrections(&self) -> Result<Vec<&'k Proposal>> {
        let read: BTreeSet<Position> =
            self.commands(Kind::is_input).iter().map(|entry| entry.header.position).collect();
        let concerns = |proposal: &&Proposal| {
            read.contains(&proposal.id)
                || proposal.impacts.iter().any(|impact| impact.index == *self.index.id())
        };
        Ok(self
            .known
            .proposals()?
            .all()
            .filter(|proposal| proposal.error.is_some())
            .filter(concerns)
            .collect())
    }

    /// Those of the corrections that were approved with an outcome for this index.
    pub fn resolved_corrections(&self) -> Result<Vec<&'k Proposal>> {
        Ok(self
            .corrections()?
            .into_iter()
            .filter(|proposal| proposal.resolution(self.index.id()).is_some())
            .collect())
    }

    pub fn reviews_with_short_notice(&self) -> Result<Vec<Sourced<ReviewResult>>> {
        let all = self.known.recorded_reviews(self.index.id())?.since(Date::FIRST)?.into_values();
        Ok(all.filter(|result| self.covers(result.rebalance) && result.short_notice.is_some()).collect())
    }

    /// The approvals by which oversight shortened the notice of a corrected rule book.
    pub fn approvals_with_short_notice(&self) -> Result<Vec<&'k Sourced<Approved>>> {
        let approval = |proposal: &'k Proposal| match &proposal.state {
            State::Approved(approval) if approval.short_notice.is_some() => Some(approval),
            _ => None,
        };
        Ok(self.corrections()?.into_iter().filter_map(approval).collect())
    }

    pub fn disruptions(&self) -> Result<Vec<Sourced<Disruption>>> {
        let all = self.known.all_facts::<Disruption>()?.into_values();
        Ok(all.filter(|own| self.covers(own.date) && self.concerns(own.index.as_ref())).collect())
    }

    /// The entries that made levels of the period official.
    pub fn publications(&self) -> Result<Vec<Position>> {
        let publication = self.known.publication(self.index.id())?;
        let editions = publication
            .editions()
            .iter()
            .filter(|own| own.span.from <= self.to && self.from <= own.span.through);
        let mut positions: Vec<Position> = editions.map(|edition| edition.since).collect();
        positions.dedup();
        Ok(positions)
    }

    /// The records of these types from the period, and all later ones, since they may be about it.
    pub fn records(&self, types: &[RecordType]) -> Result<Vec<ComplianceRecord>> {
        let mut all = compliance_records(self.known)?;
        all.retain(|own| {
            let record = &own.record;
            types.contains(&record.r#type) && record.date >= self.from && self.concerns(record.index.as_ref())
        });
        Ok(all)
    }
}

/// Every statement of some entries, each with its entry.
pub fn statements_of<'k>(
    known: &Known,
    entries: impl IntoIterator<Item = &'k Entry>,
) -> Result<Vec<(&'k Entry, String)>> {
    let mut all = Vec::new();
    for entry in entries {
        statements(known, entry, &known.payload(entry)?, &mut |statement| {
            all.push((entry, statement.text.to_string()))
        })?;
    }
    Ok(all)
}

/// The last entry of a command, in one line. An approval or a rejection also says what was proposed, and by whom.
pub fn command_summary(known: &Known, entry: &Entry) -> Result<String> {
    let (text, decided) = (
        summary(known, entry, &known.payload(entry)?)?,
        known.proposals()?.decided_by(entry.header.position),
    );
    Ok(match decided.and_then(|proposal| known.entry(proposal.id)) {
        Some(proposed) => {
            format!(
                "{text} ({}; proposed by {})",
                summary(known, proposed, &known.payload(proposed)?)?,
                proposed.header.actor
            )
        }
        None => text,
    })
}
