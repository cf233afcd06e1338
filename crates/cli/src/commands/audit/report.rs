//! Lays out the report of an audit pack.

use std::io::Write;

use indexlog_admin::Pack;
use indexlog_model::counted;
use indexlog_model::event::RecordType;
use indexlog_projections::ENGINE;
use indexlog_projections::audit::AuditReport;
use indexlog_projections::governance::{State, amendments};

use crate::commands::audit::history;
use crate::commands::governance::{operators, proposals, records};
use crate::commands::publication::corrections;
use crate::failure::CommandResult;
use crate::output::escape_control_chars;
use crate::table::{Cell, Table, row};

type Section<R> = fn(&mut R) -> CommandResult;

pub(crate) struct Report<'a, W> {
    pub(crate) content: AuditReport<'a>,
    pub(crate) pack: &'a Pack,
    pub(crate) out: &'a mut W,
}

impl<W: Write> Report<'_, W> {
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

    pub(crate) fn write(mut self) -> CommandResult {
        let (index, pack) = (self.content.index, self.pack);
        let (id, verified) = (index.id(), &pack.verified);
        self.say(format!(
            "AUDIT PACK: {id}, {} to {}\n{}",
            self.content.from,
            self.content.to,
            escape_control_chars(&index.rules_on(self.content.to).name, false)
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
        super::verify::inherited_note(verified.inherited).map_or(Ok(()), |line| self.say(line))?;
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
            ("(g) Complaints", |report| report.records("Complaints and answers", &[RecordType::Complaint])),
            ("(h) Messages with contributors", |report| report.records("Messages", &[RecordType::Message])),
        ];
        sections
            .into_iter()
            .try_for_each(|(heading, section)| self.heading(heading).and_then(|()| section(&mut self)))
    }

    fn inputs(&mut self) -> CommandResult {
        self.say("\nlog.jsonl holds every input that the levels are calculated from, since the base date. For the use of each on a day:")?;
        self.say(format!(
            "  indexlog explain {} --date {} --log log.jsonl",
            self.content.index.id(),
            self.content.to
        ))?;
        let rows =
            self.content.sources()?.into_iter().map(|(entry, text)| {
                row![entry.header.position, entry.header.time, &entry.header.actor, text]
            });
        self.table("Sources", &Table::new("entry,time,actor,source", rows))?;
        let (known, lists, inherited) =
            (self.content.known, self.content.lists()?, self.content.inherited_levels()?);
        // Most indices have neither, and their reports need no word about that.
        if !lists.is_empty() {
            let rows = lists
                .iter()
                .map(|list| row![list.date, list.by.as_str(), list.members.len(), known.cite(list.entry)]);
            self.table("Lists that give the composition", &Table::new("date,by,members,recorded", rows))?;
        }
        if !inherited.is_empty() {
            let rows = inherited
                .chunk_by(|a, b| a.entry == b.entry)
                .map(|own| row![own[0].date, own[own.len() - 1].date, own.len(), known.cite(own[0].entry)]);
            self.table("Inherited levels of the period", &Table::new("from,to,levels,recorded", rows))?;
        }
        Ok(())
    }

    fn methodology(&mut self) -> CommandResult {
        self.records(
            "Reviews of the methodology, and consultations",
            &[RecordType::MethodologyReview, RecordType::Consultation],
        )?;
        for version in self.content.versions() {
            let from = version.rules.effective.unwrap_or(version.rules.base_date);
            self.say(format_args!(
                "\nThe rule book from {from} ({}):",
                self.content.known.cite(version.definition.entry)
            ))?;
            version.definition.source.lines().try_for_each(|line| self.say(format_args!("  | {line}")))?;
        }
        Ok(())
    }

    fn judgement(&mut self) -> CommandResult {
        let known = self.content.known;
        let decisions = self.content.decisions().iter().map(|decision| {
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
        let rates = self.content.tax_rates()?.into_iter().map(|rate| {
            row![rate.date, &*rate.country, rate.rate, rate.index.as_ref(), known.cite(rate.entry)]
        });
        self.table(
            "Tax rates that stand in for those of the rule book",
            &Table::new("date,country,rate,index,recorded", rates),
        )?;
        let notable = self.content.notable_inputs()?.into_iter();
        let notable = notable
            .map(|input| row![input.date, input.r#type.as_str(), known.cite(input.entry), &*input.text]);
        self.table("Notable inputs", &Table::new("date,type,recorded,what", notable))?;
        let accepted = self.content.accepted_findings()?.into_iter();
        let rows = accepted
            .map(|(finding, reason)| row![finding.date, &*finding.text, known.cite(finding.entry), &*reason]);
        self.table(
            "Findings that were accepted at publication",
            &Table::new("date,finding,recorded,reason", rows),
        )?;
        let decided = self.content.resolved_corrections()?.into_iter();
        self.table("Outcomes of corrections", &proposals::list(known, decided))
    }

    fn disregarded(&mut self) -> CommandResult {
        let flags = self.pack.flags.iter().map(|flag| row![flag.date, flag.entry, &*flag.text]);
        self.table("Set aside or remarked on by the calculation", &Table::new("date,entry,what", flags))?;
        let rows =
            self.content.skipped_rows()?.into_iter().map(|(entry, text)| row![entry.header.position, text]);
        self.table("Rows of those files that were skipped", &Table::new("entry,what", rows))?;
        for proposal in self.content.corrections()? {
            let fate = match proposal.state {
                State::Waiting => "is waiting, so its facts are not used",
                State::Rejected(_) => "was rejected, so its facts are not used",
                State::InForce | State::Approved(_) => "put these facts in the place of others",
            };
            let facts = amendments(
                &proposal.knowledge_before(self.content.known)?,
                &self.content.known.body(proposal.id)?,
            )?;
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
        let known = self.content.known;
        self.table("Corrections", &proposals::list(known, self.content.corrections()?.into_iter()))?;
        let reviews = self.content.reviews_with_short_notice()?.into_iter();
        let short = reviews
            .map(|own| row![own.rebalance, own.stage.as_str(), own.entry, own.short_notice.as_deref()]);
        self.table("Reviews with short notice", &Table::new("rebalance,stage,entry,note", short))?;
        let shortened = self.content.approvals_with_short_notice()?.into_iter().map(|own| {
            row![own.proposal, known.cite(own.entry), own.short_notice.as_deref(), own.reason.as_deref()]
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
        let rows = self.content.disruptions()?.into_iter().map(|each| {
            row![each.date, each.exchange.as_deref(), each.id.as_ref(), known.cite(each.entry), &*each.reason]
        });
        self.table("Disruptions, in any market", &Table::new("date,exchange,id,recorded,reason", rows))?;
        self.records("Recorded deviations", &[RecordType::Deviation])
    }

    fn people(&mut self) -> CommandResult {
        let known = self.content.known;
        self.say(format_args!(
            "\n{} Those who submitted are named under (a).",
            known.register()?.assurance()
        ))?;
        self.table("Operators", &operators::list(known.register()?))?;
        let positions = self.content.publications()?;
        self.table("Publications", &history::commands(known, positions)?)
    }

    fn records(&mut self, title: &str, types: &[RecordType]) -> CommandResult {
        self.table(title, &records::list(self.content.known, &self.content.records(types)?))
    }
}
