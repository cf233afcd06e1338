//! Two long-lived writers on a failing store, the model beside them, and the invariants after every command.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fastrand::Rng;
use indexlog_admin::{Desk, Identity, Plan, Refusal, Snapshots, verify};
use indexlog_log::{Location, Log, LogError, SnapshotFile};
use indexlog_model::event::Position;
use indexlog_model::{Date, Decimal};
use indexlog_projections::{Checkpoints, Known, KnownAt, LevelQuery, levels};
use indexlog_testbed::Place;

use super::Tally;
use super::faults::Faulty;
use super::model::{Levels, Model, Verdict};

pub(super) struct Rig<'a> {
    pub(super) model: Model,
    place: &'a Place,
    random: Rng,
    tally: &'a mut Tally,
    folder: tempfile::TempDir,
    has_struck: Arc<AtomicBool>,
    writers: Vec<Desk>,
    /// It meets no fault. Its log refuses to go on if an entry that it has read is changed.
    reader: Desk,
    /// The answer that was given at each position.
    told: Vec<(Position, Answer)>,
}

/// The calculated levels, and the published ones.
type Answer = [Vec<(Date, Decimal)>; 2];

fn answer(known: &Known) -> Option<Answer> {
    let calculated =
        levels(known, known.indices().unwrap().get("x").ok()?, LevelQuery::default()).unwrap().levels;
    let published = known.publication("x").unwrap();
    Some([
        calculated.iter().map(|level| (level.date, level.value)).collect(),
        published.levels(Date::FIRST, Date::LAST).iter().map(|own| (own.date, own.level)).collect(),
    ])
}

#[track_caller]
fn assert_close(found: &[(Date, Decimal)], expected: &Levels) {
    assert_eq!(found.len(), 2 * expected.len());
    let expected = expected.iter().flat_map(|(day, levels)| levels.map(|level| (*day, level)));
    for ((day, found), (on, expected)) in found.iter().zip(expected) {
        let error = found.to_string().parse::<f64>().unwrap() / expected - 1.0;
        assert!(*day == on && error.abs() < 1e-11, "{found} on {day}, but the model has {expected} on {on}");
    }
}

impl<'a> Rig<'a> {
    pub(super) fn new(place: &'a Place, random: Rng, tally: &'a mut Tally) -> Self {
        let (folder, reader) =
            (tempfile::tempdir().unwrap(), Desk::new(Log::open_for_writing(&place.url).unwrap()));
        let (model, has_struck, writers, told) = Default::default();
        let mut rig = Self { model, place, random, tally, folder, has_struck, writers, reader, told };
        rig.restart();
        rig
    }

    fn snapshots(&self) -> Option<Arc<dyn Checkpoints>> {
        Some(Arc::new(Snapshots::new(SnapshotFile::new(self.folder.path().join("snapshots")), true)))
    }

    /// Sometimes the snapshots are lost too.
    pub(super) fn restart(&mut self) {
        self.writers.clear();
        if self.random.u8(..4) == 0 {
            self.folder = tempfile::tempdir().unwrap();
        }
        for _ in 0..2 {
            let store = Location::parse(&self.place.url).unwrap().store().unwrap();
            let faulty =
                Faulty { store, random: self.random.fork().into(), has_struck: self.has_struck.clone() };
            self.writers.push(Desk::new(Log::on(Box::new(faulty))).with_checkpoints(self.snapshots()));
        }
    }

    pub(super) fn head(&self) -> Position {
        Position(self.reader.log().entries().unwrap().len() as u64)
    }

    fn count(&mut self, what: impl Into<String>) {
        *self.tally.entry(what.into()).or_default() += 1;
    }

    /// Gives a command to the model and to a writer, again after each fault, and demands the same verdict.
    #[track_caller]
    pub(super) fn command<T>(
        &mut self,
        name: &str,
        actor: &str,
        in_model: impl FnOnce(&mut Model) -> Verdict,
        command: impl Fn(&Known) -> Result<Plan<T>, Refusal>,
    ) -> Verdict {
        let (expected, before) = (in_model(&mut self.model), self.head());
        let identity = Identity { actor: actor.parse().unwrap(), key: None };
        let (verdict, cause) = loop {
            let result = self.writers[self.random.usize(..2)].execute(&identity, |known, _| command(known));
            let has_struck = self.has_struck.swap(false, Ordering::SeqCst);
            if has_struck {
                self.restart();
            }
            let last = self.reader.log().entries().unwrap().last().map(|entry| entry.hash);
            match result {
                Ok(done) if done.entry.is_none() => break (Verdict::NothingNew, None),
                Ok(done) => {
                    assert_eq!(done.entry.map(|entry| entry.hash), last, "{name} is lost or repeated");
                    break (Verdict::Recorded, None);
                }
                Err(Refusal::Log(LogError::InDoubt { hash, .. })) if last == Some(hash) => {
                    self.count("doubt");
                    break (Verdict::Recorded, None);
                }
                Err(refusal) if !has_struck => break (Verdict::Refused, Some(refusal.to_string())),
                Err(_) => self.count("fault"),
            }
            assert_eq!(self.head(), before, "{name} failed, and yet wrote");
        };
        assert_eq!(
            (&verdict, self.head() > before),
            (&expected, expected == Verdict::Recorded),
            "{name}: {cause:?}"
        );
        self.count(format!("{name} {verdict:?}"));
        self.check();
        verdict
    }

    fn check(&mut self) {
        let known = self.reader.known(KnownAt::Head).unwrap().with_checkpoints(self.snapshots());
        let Some(now) = answer(&known) else { return };
        assert_close(&now[0], &self.model.levels());
        assert_close(&now[1], &self.model.published);
        self.told.push((known.position(), now));
        let (position, then) = &self.told[self.random.usize(..self.told.len())];
        assert_eq!(
            answer(&known.at(KnownAt::Position(*position)).unwrap()).as_ref(),
            Some(then),
            "at {position}"
        );
    }

    /// The log alone, in another store and on several threads, verifies and gives every answer again.
    pub(super) fn finish(self) {
        let place = Place::sqlite();
        let copy = Desk::new(Log::open_for_writing(&place.url).unwrap());
        copy.log().copy_from(self.reader.log()).unwrap();
        rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap().install(|| {
            let known = copy.known(KnownAt::Head).unwrap();
            assert!(
                verify(copy.log(), &known, None, &|_, _, _| ()).unwrap().levels
                    >= 2 * self.model.published.len()
            );
            for (position, then) in &self.told {
                assert_eq!(
                    answer(&known.at(KnownAt::Position(*position)).unwrap()).as_ref(),
                    Some(then),
                    "at {position}"
                );
            }
        });
    }
}
