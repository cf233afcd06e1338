//! Snapshots change how long an answer takes, and never the answer.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use indexlog_admin::correction::{Correction, propose};
use indexlog_admin::{
    Acceptance, Approval, Desk, Identity, Plan, Publish, Refusal, Snapshots, announce, approve, define,
    import, publish, verify,
};
use indexlog_import::{Files, Input};
use indexlog_log::{Log, SnapshotFile};
use indexlog_model::Date;
use indexlog_model::event::{Hash, Position};
use indexlog_model::rulebook::Outcome;
use indexlog_projections::{
    At, Checkpoint, Checkpoints, Known, KnownAt, LevelQuery, Series, composition, levels,
};

use crate::support::{Shell, assert_has, basket, date};

const STOCKS: usize = 9;

/// Counts the snapshots that were used.
struct Counting(Snapshots, Arc<AtomicUsize>);

impl Checkpoints for Counting {
    fn latest(
        &self,
        series: &Series,
        span: (Date, Date),
        basis: &dyn Fn(Date) -> Option<Hash>,
    ) -> Option<Arc<Checkpoint>> {
        self.0.latest(series, span, basis).inspect(|_| _ = self.1.fetch_add(1, Ordering::Relaxed))
    }

    fn wants(&self, date: Date, newest: Date) -> bool {
        self.0.wants(date, newest)
    }

    fn keep(&self, series: Series, basis: Hash, checkpoint: Checkpoint) {
        self.0.keep(series, basis, checkpoint);
    }
}

/// An administration in which every command is a new process, with snapshots.
struct History {
    folder: tempfile::TempDir,
    random: Rng,
    used: Arc<AtomicUsize>,
    today: Date,
    corrections: usize,
}

fn rule_books(random: &mut Rng, cap: u32) -> [String; 3] {
    let schedule = "schedule.months = [2, 3, 4, 5, 6]; schedule.rebalance = 'third friday'; schedule.selection = '9 weekdays before the rebalance'
                    schedule.weighting = '4 weekdays before the rebalance'; variants = ['PR', 'GTR', 'NTR', 'AR']; fee.rate = '1%'";
    let reinvest = ["index-open", "index-close", "stock-open"][random.usize(..3)];
    let rules = "weighting.method = 'market-cap'; selection.rank = ['highest market_cap']; selection.count = 4; selection.buffer = 5; attributes.score = 'number'
                 screens = [{ name = 'Score', rule = 'score > 1 and price > 1' }]; selection.allow_fewer = true";
    [
        basket(
            &["S0", "S1", "S2", "S8"],
            &format!(
                "{schedule}; calculation.reinvest = '{reinvest}'; actions.delisting = 'freeze'; weighting.cap = '{cap}%'; weighting.method = 'market-cap'"
            ),
        ),
        basket(&[], &format!("{schedule}; {rules}; id = 'y'; weighting.hold = 'fixed-shares'")),
        basket(&[], &format!("{schedule}; {rules}; id = 'z'; currency = 'EUR'; rounding.prices = 1")),
    ]
}

impl History {
    fn log(&self) -> Log {
        Log::open_for_writing(&self.folder.path().join("log.db").to_string_lossy()).unwrap()
    }

    fn desk(&self) -> Desk {
        let snapshots = Snapshots::new(SnapshotFile::new(self.folder.path().join("log.db.snapshots")), true);
        Desk::new(self.log()).with_checkpoints(Some(Arc::new(Counting(snapshots, self.used.clone()))))
    }

    /// A command must decide the same with snapshots as without.
    fn run<T>(
        &self,
        actor: &str,
        command: impl Fn(&Known) -> Result<Plan<T>, Refusal>,
    ) -> Result<Option<Position>, String> {
        let events =
            |known: &Known| command(known).map(|plan| plan.drafts).map_err(|refusal| refusal.to_string());
        let (desk, plain) = (self.desk(), events(&Desk::new(self.log()).known(KnownAt::Head).unwrap()));
        assert_eq!(events(&desk.known(KnownAt::Head).unwrap()), plain);
        let identity = Identity { actor: actor.parse().unwrap(), key: None };
        desk.execute(&identity, |known, _| command(known))
            .map(|done| done.position())
            .map_err(|refusal| refusal.to_string())
    }

    fn import(&self, kind: &str, text: String) -> Result<Option<Position>, String> {
        let input = [Input::text("f", text)];
        self.run("maker", |known| import(known, kind.parse().unwrap(), Files::new(&input), self.today))
    }

    /// What would change published levels goes through a correction.
    fn record(&mut self, kind: &str, text: String) {
        if kind != "rulebook" && self.import(kind, text.clone()).is_ok() {
            return;
        }
        let (input, reason) = ([Input::text("f", text)], || "Synthetic".parse().unwrap());
        let (files, withdraw, redo_reviews) = (Files::new(&input), Files::new(&[]), self.random.bool());
        let request = Correction {
            error: kind.parse().unwrap(),
            files,
            withdraw,
            reason: reason(),
            redo_reviews,
            base_date: None,
        };
        let Ok(Some(proposal)) = self.run("maker", |known| propose(known, &request)) else { return };
        let outcomes =
            vec![(None, [Outcome::Restate, Outcome::Forward, Outcome::Link][self.random.usize(..3)])];
        let approval = Approval { proposal, outcomes, reason: Some(reason()) };
        self.corrections +=
            usize::from(self.run("checker", |known| approve(known, &approval, self.today)).is_ok());
    }

    fn trade(&mut self, days: i32) {
        let (mut closes, mut rates) =
            (String::from("date,id,close\n"), String::from("date,base,quote,rate\n"));
        for day in (self.today + 1).through(self.today + days).filter(|day| day.is_weekday()) {
            (0..STOCKS).for_each(|stock| {
                closes += &format!("{day},S{stock},{}.{}\n", self.random.u32(95..105), self.random.u8(..))
            });
            rates += &format!("{day},EUR,USD,1.{}\n{day},EUR,GBP,0.8{0}\n", self.random.u32(1000..1200));
        }
        self.today = self.today + days;
        self.import("fx", rates).and(self.import("prices", closes)).unwrap();
    }

    fn step(&mut self) {
        let (stock, back) = (self.random.usize(..STOCKS), self.random.i32(-3..25));
        let (day, value) = ((self.today - back).max(date("2024-01-03")), self.random.u32(1..9));
        let accept = Acceptance(Some((vec!["all".into()], "Synthetic".parse().unwrap())));
        match self.random.u8(..12) {
            0 => self.record("prices", format!("date,id,close\n{},S{stock},10{value}", day.min(self.today))),
            1 | 2 => {
                self.record("actions", format!("ex_date,id,type,amount\n{day},S{stock},dividend,{value}"))
            }
            3 => self.record(
                "attributes",
                format!("date,id,score,shares_outstanding\n{day},S{stock},{value},{value}000"),
            ),
            4 => self.record(
                "instruments",
                format!("id,currency,country,date\nS{stock},,{},{day}", ["US", "GB"][value as usize % 2]),
            ),
            5 => self.record("instruments", format!("id,currency\nN{},USD", self.today)),
            6 => self.record("actions", format!("ex_date,id,type\n{day},S8,delisting")),
            7 => {
                let [changed, ..] = rule_books(&mut self.random, 35 + value);
                self.record("rulebook", changed + "withholding.GB = 0\n");
            }
            8 => drop(self.run("maker", |known| announce(known, "y", None, &accept, self.today))),
            _ => {}
        }
        self.trade(value as i32);
        let request = Publish { accept, skip_blocked: true, ..Publish::default() };
        self.run("maker", |known| publish(known, &request, self.today)).unwrap();
    }
}

fn answers(known: &Known, day: Date) -> String {
    let answer = |index| {
        let moments = [At::Open, At::Close, At::Proforma].map(|at| composition(known, index, day, at, None));
        format!(
            "{:?}\n{moments:?}\n",
            levels(known, index, LevelQuery { from: Some(day), ..LevelQuery::default() })
        )
    };
    known.indices().unwrap().all().unwrap().into_iter().map(answer).collect()
}

fn agree(seed: u64) -> (usize, usize, String) {
    let (folder, random) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
    let mut history =
        History { folder, random, used: Arc::default(), today: date("2024-01-01"), corrections: 0 };
    let rows = |row: &dyn Fn(usize) -> String| (0..STOCKS).map(row).collect::<String>();
    history.record(
        "instruments",
        format!(
            "id,currency,country\n{}",
            rows(&|stock| format!("S{stock},{},US\n", ["USD", "GBP", "EUR"][stock % 3]))
        ),
    );
    history.record(
        "attributes",
        format!(
            "date,id,score,shares_outstanding\n{}",
            rows(&|stock| format!("2024-01-01,S{stock},5,50{stock}0\n"))
        ),
    );
    for text in rule_books(&mut history.random, 40) {
        let input = Input::text("f", text + "withholding.GB = 0\n");
        history.run("maker", |known| define(known, &input, None, None, Date::FIRST)).unwrap();
    }
    history.trade(3);
    let (mut following, mut all) = (history.desk().known(KnownAt::Head).unwrap(), String::new());
    for step in 0..24 {
        history.step();
        let (plain, day) = (Desk::new(history.log()), history.today - history.random.i32(0..12));
        following = following.moved_to(&plain.log().entries().unwrap()).unwrap();
        let replayed = answers(&plain.known(KnownAt::Head).unwrap(), day);
        assert_eq!(
            answers(&history.desk().known(KnownAt::Head).unwrap(), day),
            replayed,
            "seed {seed}, step {step}"
        );
        assert_eq!(answers(&following, day), replayed, "seed {seed}, step {step}");
        let earlier = KnownAt::Position(Position(history.random.u64(12..=following.position().0)));
        assert_eq!(
            answers(&history.desk().known(earlier).unwrap(), day - 9),
            answers(&plain.known(earlier).unwrap(), day - 9),
            "seed {seed}, step {step}"
        );
        all += &replayed;
    }
    let desk = history.desk();
    assert!(
        verify(desk.log(), &desk.known(KnownAt::Head).unwrap(), None, &|_, _, _| ()).unwrap().levels > 500
    );
    (history.used.load(Ordering::Relaxed), history.corrections, all)
}

#[test]
fn snapshots_incremental_updates_and_a_full_replay_agree_through_corrections_on_any_number_of_threads() {
    for seed in 0..3 {
        let on = |threads| {
            rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| agree(seed))
        };
        let ((used, corrections, alone), (.., together)) = (on(1), on(4));
        assert!(used > 100 && corrections > 1, "seed {seed}: {used} snapshots, {corrections} corrections");
        assert!(alone == together, "seed {seed}");
    }
}

#[test]
fn a_damaged_or_foreign_file_of_snapshots_costs_only_time() {
    let (shell, question) = (Shell::quickstart(), "composition trio --date 2024-04-03");
    let right = shell.ok(&format!("{question} --snapshots off"));
    assert!(!shell.path("indexlog.db.snapshots").exists());
    shell.ok("publish trio");
    let (whole, mut random) =
        (std::fs::read(shell.path("indexlog.db.snapshots")).unwrap(), Rng::with_seed(1));
    let filled: Vec<usize> = (0..whole.len()).filter(|place| whole[*place] != 0).collect();
    for round in 0..60 {
        let (mut damaged, place) = (whole.clone(), filled[random.usize(..filled.len())]);
        if round % 10 == 0 {
            damaged.truncate(place)
        } else {
            damaged[place] ^= 1 << random.u8(..8)
        }
        assert_eq!(shell.write("indexlog.db.snapshots", damaged).ok(question), right, "byte {place}");
    }
    // Those of another log with the same names and dates are not this one's.
    let other = Shell::quickstart();
    other
        .write("p.csv", "date,id,close\n2024-03-26,ALFA,90")
        .ok("correction propose prices p.csv --reason Synthetic");
    other.ok("publish trio");
    assert_eq!(
        shell.ok(&format!("{question} --snapshots {}", other.path("indexlog.db.snapshots").display())),
        right
    );
    let log = std::fs::read(other.path("indexlog.db")).unwrap();
    assert_eq!(shell.ok(&format!("{question} --snapshots {}", other.path("indexlog.db").display())), right);
    assert!(std::fs::read(other.path("indexlog.db")).unwrap() == log);
}

#[test]
fn a_spoilt_snapshot_misleads_neither_a_publication_nor_verify() {
    let (shell, honest) = (Shell::quickstart(), Shell::quickstart());
    honest
        .write("p.csv", "date,id,close\n2024-03-26,ALFA,90")
        .ok("correction propose prices p.csv --reason Synthetic");
    honest.ok("publish trio --through 2024-04-02 --accept all --reason Synthetic");
    shell.ok("publish trio --through 2024-04-02");
    // A forger takes the state of another log, and files it under this one's hash.
    let state = |shell: &Shell| {
        let file = rusqlite::Connection::open(shell.path("indexlog.db.snapshots")).unwrap();
        let query =
            "SELECT series, day, basis, bytes FROM list JOIN snapshots USING (series, day) ORDER BY day";
        file.query_row(query, [], |row| <(String, i32, [u8; 32], Vec<u8>)>::try_from(row)).unwrap()
    };
    let ((series, day, basis, _), (.., bytes)) = (state(&shell), state(&honest));
    SnapshotFile::new(shell.path("indexlog.db.snapshots"))
        .add(&[indexlog_log::Snapshot { series, day, basis: Hash(basis), bytes }], &|_, _| false);
    let right = Shell::quickstart();
    assert_has(shell.ok("publish trio 2>&1"), "snapshot");
    assert_eq!(shell.column("levels trio --published", "level"), right.column("levels trio", "level"));
    shell.ok("verify");
}

#[test]
fn a_new_holiday_spares_the_snapshots_that_it_cannot_reach() {
    let settings = "calendar = 'XNYS'; base_date = 2019-01-02; schedule.months = [6]; schedule.rebalance = 'third friday'
                    schedule.selection = '40 trading days before the rebalance'";
    let (folder, random) = (tempfile::tempdir().unwrap(), Rng::with_seed(1));
    let mut history =
        History { folder, random, used: Arc::default(), today: date("2019-01-01"), corrections: 0 };
    history.record(
        "instruments",
        (0..STOCKS).fold("id,currency".into(), |text, stock| format!("{text}\nS{stock},USD")),
    );
    let input = Input::text("f", basket(&["S0", "S1"], settings));
    history.run("maker", |known| define(known, &input, None, None, Date::FIRST)).unwrap();
    history.trade(date("2024-05-31") - history.today);
    let before = answers(&history.desk().known(KnownAt::Head).unwrap(), history.today);

    // It lies ahead, and yet it moves the selection in April.
    history.import("calendars", "calendar,date,status\nXNYS,2024-06-12,closed".into()).unwrap();
    let (known, plain) = (
        history.desk().known(KnownAt::Head).unwrap(),
        Desk::new(history.log()).known(KnownAt::Head).unwrap(),
    );
    let selection = |known: &Known| {
        let run = composition(known, known.index("x").unwrap(), history.today, At::Proforma, None);
        format!("{run:?}")
    };
    assert_eq!(selection(&known), selection(&plain));
    assert_ne!(answers(&plain, history.today), before);
    let used = history.used.load(Ordering::Relaxed);
    let early = |known: &Known| {
        format!("{:?}", composition(known, known.index("x").unwrap(), date("2021-12-01"), At::Close, None))
    };
    assert_eq!(early(&known), early(&plain));
    assert!(history.used.load(Ordering::Relaxed) > used);
}
