//! Replays a log and judges each of its commands.

use std::sync::{Arc, Mutex, PoisonError};

use indexlog_log::Excerpt;
use indexlog_model::event::{Acknowledged, Entry, Kind, Position, Rule};
use indexlog_model::{Id, Versions};
use indexlog_projections::publication::{
    Difference, Inspection, LeftStanding, Replayed, left_standing, replay_log,
};
use indexlog_projections::{Checkpoints, Error, Known, KnownAt, VersionTimeline};
use rayon::prelude::*;

use super::{AcknowledgedProblem, Progress, Verified};
use crate::Refusal;
use crate::rules::{Breach, Command, LogView, judge};
use crate::state::snapshots::OwnCheckpoints;

/// How much of a log there is to examine. By default all of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Extent<'a> {
    pub(crate) excerpt: Option<&'a Excerpt>,
    /// A pack of 0.1.0 was not made to show the rules kept. A command that needs more than it holds is passed over.
    pub(crate) has_gaps: bool,
    /// The commands up to here have passed before.
    pub(crate) after: Position,
    /// The checkpoints that earlier runs of `verify` have calculated, and that this one adds to.
    pub(crate) kept: Option<&'a Arc<dyn Checkpoints>>,
}

/// All that is wrong with a log, whether or not it has been resolved.
pub(crate) struct Examination {
    /// Each with the last entry of its command.
    breaches: Vec<(Position, Breach)>,
    replayed: Replayed,
    left_standing: LeftStanding,
    /// How many of the examined entries are signed.
    signatures: usize,
}

impl Examination {
    pub(crate) fn of(known: &Known, extent: Extent<'_>, progress: Progress<'_>) -> Result<Self, Refusal> {
        let checkpoints = Arc::new(OwnCheckpoints::new(extent.kept.cloned()));
        let log = known.without_gaps_after(extent.after)?.with_checkpoints(Some(checkpoints));
        let excerpt = extent.excerpt.map(|excerpt| (&excerpt.index, excerpt.from, excerpt.to));
        let replayed =
            replay_log(&log, excerpt, extent.after, &|done, steps| progress("Replaying", done, steps))?;
        let walk =
            Walk { log: &log, replayed: &replayed, newest: Mutex::default(), breaches: Mutex::default() };
        let timeline = VersionTimeline::of(&log);
        let judged = |entries: &&[Arc<Entry>]| {
            let Some(last) = entries.last() else { return Ok(Vec::new()) };
            let position = last.header.position;
            progress("Checking commands", position.0, log.position().0);
            match judge(&Command::stored(&walk, entries, last, timeline.at(position))) {
                Err(Refusal::Projection(Error::Damaged(error))) if extent.has_gaps && !error.is_damage => {
                    Ok(Vec::new())
                }
                breaches => {
                    Ok::<_, Refusal>(breaches?.into_iter().map(|breach| (position, breach)).collect())
                }
            }
        };
        let commands: Vec<&[Arc<Entry>]> =
            super::entries_after(&log, extent.after).split_inclusive(|entry| entry.header.commit).collect();
        // Commands go in order, so that each can go on from the last one's calculations. Batches of ticks need none.
        let is_ticks = |command: &[Arc<Entry>]| command[0].header.kind == Kind::Ticks;
        for run in commands.chunk_by(|a, b| is_ticks(a) && is_ticks(b)) {
            let found: Vec<_> = if run.len() > 1 {
                run.par_iter().map(judged).collect()
            } else {
                run.iter().map(judged).collect()
            };
            for breaches in found {
                walk.breaches.lock().unwrap_or_else(PoisonError::into_inner).extend(breaches?);
            }
        }
        let breaches = walk.breaches.into_inner().unwrap_or_else(PoisonError::into_inner);
        let left_standing = match left_standing(&log, excerpt) {
            Err(Error::Damaged(error)) if extent.has_gaps && !error.is_damage => LeftStanding::default(),
            counted => counted?,
        };
        let signatures = commands.iter().copied().flatten().filter(|entry| entry.signature.is_some()).count();
        Ok(Self { breaches, replayed, left_standing, signatures })
    }

    /// Takes out the breaches that have been acknowledged.
    fn drop_acknowledged(&mut self, known: &Known) -> Result<(), Refusal> {
        let acknowledged = known.events::<Acknowledged>()?;
        self.breaches.retain(|breach| acknowledged.iter().all(|own| own.fact != of_breach(breach)));
        Ok(())
    }

    /// Passes the log if nothing is unresolved, and otherwise names each problem.
    pub(crate) fn verdict(mut self, known: &Known) -> Result<Verified, Refusal> {
        self.drop_acknowledged(known)?;
        let breaches = self.breaches.into_iter().map(|(entry, Breach { rule, cause })| {
            (
                entry,
                Refusal::Unauthorised {
                    entry,
                    cause: Box::new(Refusal::Breach { rule, cause: Box::new(cause) }),
                },
            )
        });
        let differences = self
            .replayed
            .differences
            .into_iter()
            .map(|found| (found.entry, Refusal::Differs(Box::new(found))));
        let mut problems: Vec<_> = breaches.chain(differences).collect();
        problems.sort_by_key(|(entry, _)| *entry);
        let mut problems: Vec<Refusal> = problems.into_iter().map(|(_, problem)| problem).collect();
        if problems.len() > 1 {
            return Err(Refusal::Unresolved(problems));
        }
        problems.pop().map_or(Ok(()), Err)?;
        let mut acknowledged = Vec::new();
        for problem in known.events::<Acknowledged>()? {
            let last =
                known.command(problem.entry).last().map(|entry| entry.header.position).unwrap_or_default();
            let proposal = known.proposals()?.get(last)?;
            acknowledged.push(AcknowledgedProblem {
                problem: problem.fact,
                proposal: proposal.id,
                reason: proposal.reason.clone(),
            });
        }
        Ok(Verified {
            head: known.position(),
            hash: known.entries().last().map(|entry| entry.hash).unwrap_or_default(),
            held_at: None,
            signatures: self.signatures,
            levels: self.replayed.levels,
            reviews: self.replayed.reviews,
            inherited: known.histories()?.values().map(Vec::len).sum(),
            differences: self.replayed.resolved,
            acknowledged,
            left_standing: self.left_standing,
        })
    }
}

fn of_breach((entry, breach): &(Position, Breach)) -> Acknowledged {
    Acknowledged { entry: *entry, rule: breach.rule, index: None }
}

fn of_difference(difference: &Difference) -> Acknowledged {
    Acknowledged { entry: difference.entry, rule: Rule::Replay, index: Some(difference.index.clone()) }
}

/// What `verify` finds and nobody has resolved, each as its acknowledgement would name it.
pub(crate) fn unresolved(known: &Known) -> Result<Vec<Acknowledged>, Refusal> {
    known.remembered("unresolved", (), || {
        let mut found = Examination::of(known, Extent::default(), &|_, _, _| ())?;
        found.drop_acknowledged(known)?;
        let mut all: Vec<_> = found
            .breaches
            .iter()
            .map(of_breach)
            .chain(found.replayed.differences.iter().map(of_difference))
            .collect();
        all.sort_by_key(|problem| (problem.entry, problem.rule, problem.index.clone()));
        all.dedup();
        Ok(all)
    })
}

/// The history of each stored command, as `verify` walks through the log.
struct Walk<'a> {
    log: &'a Known,
    replayed: &'a Replayed,
    /// The last position that a rule asked for. The next shares whatever has not changed since.
    newest: Mutex<Option<Arc<Known>>>,
    breaches: Mutex<Vec<(Position, Breach)>>,
}

impl LogView for Walk<'_> {
    fn log(&self) -> &Known {
        self.log
    }

    fn known_at(&self, position: Position, versions: Versions) -> Result<Arc<Known>, Refusal> {
        let mut newest = self.newest.lock().unwrap_or_else(PoisonError::into_inner);
        let near = newest.as_deref().unwrap_or(self.log);
        let known = self.log.at_near(KnownAt::Position(position), near)?.with_versions(versions);
        Ok(newest.insert(Arc::new(known)).clone())
    }

    fn replays(&self) -> bool {
        true
    }

    fn replayed(&self, official_at: Position, index: &Id) -> Result<Inspection, Refusal> {
        Ok(self
            .replayed
            .inspections
            .get(&(official_at, index.clone()))
            .cloned()
            .transpose()?
            .unwrap_or_default())
    }

    fn problems(&self, through: Position) -> Result<Vec<Acknowledged>, Refusal> {
        let differences = self
            .replayed
            .differences
            .iter()
            .chain(self.replayed.resolved.iter().map(|found| &found.difference));
        let breaches = self.breaches.lock().unwrap_or_else(PoisonError::into_inner);
        Ok(breaches
            .iter()
            .map(of_breach)
            .chain(differences.map(of_difference))
            .filter(|problem| problem.entry <= through)
            .collect())
    }
}
