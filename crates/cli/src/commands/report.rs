//! The report of an audit pack.

use std::io::Write;
use std::sync::Arc;

use indexlog_admin::Pack;
use indexlog_model::event::{Accepted, Entry, Kind, Position, RecordType, Recorded};
use indexlog_model::facts::{Disruption, TaxRate};
use indexlog_model::{Date, counted};
use indexlog_projections::audit::statements;
use indexlog_projections::governance::{Proposal, State, amendments};
use indexlog_projections::{ENGINE, Index, Known, Sourced};

use super::{corrections, governance, history, operators, proposals};
use crate::failure::{CommandResult, Failure};
use crate::output::escape_control_chars;
use crate::table::{Cell, Table, row};

type Section<R> = fn(&mut R) -> CommandResult;

pub(super) struct Report<'a, W> {
    pub(super) known: &'a Known,
    pub(super) index: &'a Index,
    pub(super) from: Date,
    pub(super) to: Date,
    pub(super) pack: &'a Pack,
    pub(super) out: &'a mut W,
}

impl<'a, W: Write> Report<'a, W> {
    fn say(&mut self, text: impl std::fmt::Display) -> CommandResult {
        Ok(writeln!(self.out, "{}", escape_control_chars(&text.to_string(), true))?)
    }

    fn heading(&mut self, text: &str) -> CommandResult {
        self.say(format_args!("\n\n{text}\n{}", "=".repeat(text.len())))
    }

    fn table(&mut self, title: &str, table: &Table) -> CommandResult {
        self.say(format_args!("\n{title}{}", if table.is_empty() { ": none." } else { ":" }))?;
        if table.is_empty() { Ok(()) } else { Ok(table.write_text(self.out)?) }
    }

    fn within(&self, date: Date) -> bool {
        (self.from..=self.to).contains(&date)
    }

    pub(super) fn write(mut self) -> CommandResult {
        let (index, pack) = (self.index, self.pack);
        let (id, verified) = (index.id(), &pack.verified);
        self.say(format!(
            "AUDIT PACK: {id}, {} to {}\n{}",
            self.from,
            self.to,
            escape_control_chars(&index.rules_on(self.to).name, false)
        ))?;
        self.say("\nThis report supports the record-keeping of Regulation (EU) 2016/1011, Article 8(1).")?;
        self.say(format_args!(
            "It is drawn from a log of {}, which ends in\n  {}",
            counted(verified.head.0 as usize, "entry"),
            verified.hash
        ))?;
        let (levels, reviews) =
            (counted(verified.levels, "published level"), counted(verified.reviews, "review result"));
        let reservations = verified.reservations();
        let verdict =
            if reservations.is_empty() { ", and they agree." } else { ", with these reservations:" };
        self.say(format_args!(
            "Engine {ENGINE} has replayed {levels} and {reviews} from the inputs known at the time{verdict}"
        ))?;
        reservations
            .iter()
            .try_for_each(|line| self.say(format_args!("  {}", escape_control_chars(line, false))))?;
        self.say(format_args!(
            "To do so again:\n  indexlog verify --log log.jsonl --head {}",
            verified.hash
        ))?;
        let sections: [(&str, Section<Self>); 8] = [
            ("(a) Input data, and its use", Self::inputs),
            ("(b) Methodology", Self::methodology),
            ("(c) Judgement and discretion", Self::judgement),
            ("(d) Input data that was disregarded", Self::disregarded),
            ("(e) Changes and deviations from procedure", Self::deviations),
            ("(f) Who submitted, and who determined", Self::people),
            ("(g) Complaints", |report| report.matters("Complaints and answers", &[RecordType::Complaint])),
            ("(h) Messages with contributors", |report| report.matters("Messages", &[RecordType::Message])),
        ];
        sections
            .into_iter()
            .try_for_each(|(heading, section)| self.heading(heading).and_then(|()| section(&mut self)))
    }

    /// The commands that the pack holds entries of, where those are of the kinds wanted.
    fn commands(&self, wanted: impl Fn(Kind) -> bool) -> Vec<Position> {
        let all = self.known.entries().split_inclusive(|entry| entry.header.commit);
        let is_held = |entry: &&Arc<Entry>| self.pack.entries.contains(&entry.header.position);
        let used =
            all.filter(|command| command.iter().filter(is_held).any(|entry| wanted(entry.header.kind)));
        used.filter_map(|command| Some(command.last().filter(is_held)?.header.position)).collect()
    }

    /// The corrections that moved this index, or whose facts its calculation reads, whichever indices they moved.
    fn corrections(&self) -> Result<Vec<&'a Proposal>, Failure> {
        let (id, read) = (self.index.id(), self.commands(Kind::is_input));
        let concerns = |proposal: &&Proposal| {
            read.contains(&proposal.id) || proposal.impacts.iter().any(|impact| impact.index == *id)
        };
        Ok(self
            .known
            .proposals()?
            .all()
            .filter(|proposal| proposal.error.is_some())
            .filter(concerns)
            .collect())
    }

    fn inputs(&mut self) -> CommandResult {
        self.say("\nlog.jsonl holds every input that the levels are calculated from, since the base date. For the use of each on a day:")?;
        self.say(format!("  indexlog explain {} --date {} --log log.jsonl", self.index.id(), self.to))?;
        let mut rows = Vec::new();
        for entry in self
            .commands(|kind| kind.is_input() && kind != Kind::Reviews)
            .into_iter()
            .filter_map(|position| self.known.entry(position))
        {
            let header = &entry.header;
            let mut add = |text: &dyn std::fmt::Display| {
                rows.push(row![header.position, header.time, &header.actor, Cell::text(text)])
            };
            statements(self.known, entry, &self.known.payload(entry)?, &mut |statement| add(statement.text))?;
        }
        self.table("Sources", &Table::new("entry,time,actor,source", rows))
    }

    fn methodology(&mut self) -> CommandResult {
        self.matters(
            "Reviews of the methodology, and consultations",
            &[RecordType::MethodologyReview, RecordType::Consultation],
        )?;
        let (index, first) = (self.index, self.index.version_on(self.from).rules.effective);
        for version in index
            .versions()
            .filter(|version| (first..=Some(self.to)).contains(&version.rules.effective))
            .collect::<Vec<_>>()
        {
            let from = version.rules.effective.unwrap_or(version.rules.base_date);
            self.say(format_args!(
                "\nThe rule book from {from} ({}):",
                self.known.cite(version.definition.entry)
            ))?;
            version.definition.source.lines().try_for_each(|line| self.say(format_args!("  | {line}")))?;
        }
        Ok(())
    }

    fn judgement(&mut self) -> CommandResult {
        let (known, id) = (self.known, self.index.id());
        // The holdings of the period follow from every decision before it too.
        let decisions = self.index.decisions(Date::FIRST, self.to).iter().map(|decision| {
            row![
                decision.date,
                decision.r#type.as_str(),
                decision.id.as_ref(),
                decision.other_id.as_ref(),
                decision.value.as_deref(),
                known.cite(decision.entry),
                &*decision.reason
            ]
        });
        self.table(
            "Decisions of the committee",
            &Table::new("date,type,id,other_id,value,recorded,reason", decisions),
        )?;
        let rates = known
            .all_facts::<TaxRate>()?
            .into_values()
            .filter(|rate| rate.date <= self.to && rate.index.as_ref().is_none_or(|index| index == id));
        let rates = rates.map(|rate| {
            row![rate.date, &*rate.country, rate.rate, rate.index.as_ref(), known.cite(rate.entry)]
        });
        self.table(
            "Tax rates that stand in for those of the rule book",
            &Table::new("date,country,rate,index,recorded", rates),
        )?;
        let notable = known.notable_inputs(id)?.into_iter().filter(|input| input.date <= self.to);
        let notable = notable
            .map(|input| row![input.date, input.r#type.as_str(), known.cite(input.entry), &*input.text]);
        self.table("Notable inputs", &Table::new("date,type,recorded,what", notable))?;
        let mut rows = Vec::new();
        for accepted in known.events::<Accepted>()? {
            let own =
                accepted.findings.iter().filter(|finding| finding.index == *id && self.within(finding.date));
            rows.extend(own.map(|finding| {
                row![finding.date, &*finding.text, known.cite(accepted.entry), &*accepted.reason]
            }));
        }
        self.table(
            "Findings that were accepted at publication",
            &Table::new("date,finding,recorded,reason", rows),
        )?;
        let decided = self.corrections()?.into_iter().filter(|proposal| proposal.resolution(id).is_some());
        self.table("Outcomes of corrections", &proposals::list(known, decided))
    }

    fn disregarded(&mut self) -> CommandResult {
        let flags = self.pack.flags.iter().map(|flag| row![flag.date, flag.entry, &*flag.text]);
        self.table("Set aside or remarked on by the calculation", &Table::new("date,entry,what", flags))?;
        let mut rows = Vec::new();
        for skipped in self.known.entries().iter().filter(|entry| {
            entry.header.kind == Kind::Skipped && self.pack.entries.contains(&entry.header.position)
        }) {
            let mut add =
                |text: &dyn std::fmt::Display| rows.push(row![skipped.header.position, Cell::text(text)]);
            statements(self.known, skipped, &self.known.payload(skipped)?, &mut |statement| {
                add(statement.text)
            })?;
        }
        self.table("Rows of those files that were skipped", &Table::new("entry,what", rows))?;
        for proposal in self.corrections()? {
            let fate = match proposal.state {
                State::Waiting => "is waiting, so its facts are not used",
                State::Rejected(_) => "was rejected, so its facts are not used",
                State::InForce | State::Approved(_) => "put these facts in the place of others",
            };
            let facts = amendments(&proposal.knowledge_before(self.known)?, &self.known.body(proposal.id)?)?;
            self.table(
                &format!(
                    "Correction {} {fate} ({})",
                    proposal.id,
                    escape_control_chars(&proposal.reason, false)
                ),
                &corrections::facts(&facts),
            )?;
        }
        Ok(())
    }

    fn deviations(&mut self) -> CommandResult {
        let known = self.known;
        self.table("Corrections", &proposals::list(known, self.corrections()?.into_iter()))?;
        let reviews = known.recorded_reviews(self.index.id())?.since(Date::FIRST)?;
        let reviews = reviews.values().filter(|result| self.within(result.rebalance));
        let short = reviews.filter_map(|result| {
            Some(row![result.rebalance, result.stage.as_str(), result.entry, result.short_notice.as_deref()?])
        });
        self.table("Reviews with short notice", &Table::new("rebalance,stage,entry,note", short))?;
        let shortened = self.corrections()?.into_iter().filter_map(|proposal| {
            let State::Approved(approval) = &proposal.state else { return None };
            Some(row![
                proposal.id,
                known.cite(approval.entry),
                approval.short_notice.as_deref()?,
                approval.reason.as_deref()
            ])
        });
        self.table(
            "Changes of the rule book with short notice",
            &Table::new("proposal,approved,note,reason", shortened),
        )?;
        let acknowledged = self
            .pack
            .verified
            .acknowledged
            .iter()
            .map(|own| row![own.proposal, Cell::text(&own.problem), &*own.reason]);
        self.table(
            "Breaches and differences that were acknowledged",
            &Table::new("proposal,what,reason", acknowledged),
        )?;
        let disruptions =
            known.all_facts::<Disruption>()?.into_values().filter(|disruption| self.within(disruption.date));
        let rows = disruptions.map(|each| {
            row![each.date, each.exchange.as_deref(), each.id.as_ref(), known.cite(each.entry), &*each.reason]
        });
        self.table("Disruptions, in any market", &Table::new("date,exchange,id,recorded,reason", rows))?;
        self.matters("Recorded deviations", &[RecordType::Deviation])
    }

    fn people(&mut self) -> CommandResult {
        let known = self.known;
        self.say(format_args!(
            "\n{} Those who submitted are named under (a).",
            known.register()?.assurance()
        ))?;
        self.table("Operators", &operators::list(known.register()?))?;
        let publication = known.publication(self.index.id())?;
        let editions = publication
            .editions()
            .iter()
            .filter(|edition| edition.span.from <= self.to && self.from <= edition.span.through);
        let mut positions: Vec<Position> = editions.map(|edition| edition.since).collect();
        positions.dedup();
        self.table("Publications", &history::commands(known, positions)?)
    }

    /// Those of the period, and all later ones, since they may be about it.
    fn matters(&mut self, title: &str, types: &[RecordType]) -> CommandResult {
        let is_wanted = |matter: &Sourced<Recorded>| {
            types.contains(&matter.r#type)
                && matter.date >= self.from
                && matter.index.as_ref().is_none_or(|index| index == self.index.id())
        };
        let table = governance::list(self.known, &self.known.events()?, is_wanted);
        self.table(title, &table)
    }
}
