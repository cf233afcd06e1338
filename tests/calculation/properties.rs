//! Seeded properties of the whole engine. A failure names its seed.

use fastrand::Rng;
use indexlog_admin::{Desk, Identity, define, import};
use indexlog_import::{Files, Input};
use indexlog_log::Log;
use indexlog_model::event::Position;
use indexlog_model::facts::{ActionType, Treatment};
use indexlog_model::{Decimal, round};
use indexlog_projections::{At, Known, KnownAt, LevelQuery, composition, levels};

use crate::support::{World, basket, date};

const STOCKS: [&str; 8] = ["A", "B", "C", "D", "E", "F", "G", "H"];
const UNITS: [&str; 4] = ["USD", "GBp", "EUR", "JPY"];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// A rule book that keeps the level through every action, and the files of a market for it.
struct Case {
    rules: String,
    /// Each kind, with its header and its rows.
    files: Vec<(&'static str, &'static str, Vec<String>)>,
}

impl Case {
    /// With `moving` false there are closes on the base date only, so every later price is theoretical.
    fn new(random: &mut Rng, moving: bool) -> Self {
        let days: Vec<_> = date("2024-01-02").through(date("2024-04-30")).collect();
        let mut rows: [Vec<String>; 6] = Default::default();
        for id in STOCKS.iter().chain(&["NEW", "CHILD", "CLOCK"]) {
            rows[0].push(format!("{id},{},US,XNYS", pick(random, &UNITS)));
            rows[4].push(format!("2024-01-01,{id},{}", random.u32(1000..9000)));
        }
        for (place, day) in days.iter().enumerate() {
            for id in STOCKS.iter().chain(&["NEW"]).filter(|_| place == 0 || moving) {
                rows[2].extend(
                    (place == 0 || random.u8(..5) > 0)
                        .then(|| format!("{day},{id},{}.{}", random.u32(900..1100), random.u32(..9999))),
                );
            }
            for currency in ["GBP", "USD", "JPY"].iter().filter(|_| place == 0 || moving) {
                rows[1].push(format!("{day},EUR,{currency},1.{}", random.u32(1000..3000)));
            }
        }
        rows[2].push("2024-04-30,CLOCK,1".into());
        for day in days.iter().skip(1).step_by(2) {
            let (new, old, money) = (random.u32(1..4), random.u32(8..14), Decimal::new(random.i64(1..30), 3));
            let terms = [
                format!("split,,{old},7,,"),
                format!("capital_reduction,,{new},4,,"),
                format!("bonus,,{new},{old},,"),
                format!("dividend,{money},,,,"),
                format!("special_dividend,{money},,,,"),
                format!("return_of_capital,{money},,,,"),
                format!("rights,{money},{new},{old},{},", random.u32(..1200)),
                format!("buyback,,1,{old}0,{},", random.u32(500..1500)),
                format!("spin_off,,{new},{old},{money},CHILD"),
            ];
            for terms in random.choose_multiple(terms, 3) {
                rows[3].push(format!("{day},{},{terms}", pick(random, &STOCKS[..6])));
            }
        }
        rows[3].extend([
            format!("{},G,acquisition,,2,3,,A", pick(random, &days[1..])),
            format!("{},H,delisting,,,,,", pick(random, &days[1..])),
        ]);
        rows[5].extend([
            "2024-02-07,x,replace,B,NEW,,Why".into(),
            "2024-03-07,x,remove,C,,,Why".into(),
            "2024-03-20,x,add,B,,0.1,Why".into(),
        ]);
        let headers = [
            ("instruments", "id,currency,country,exchange"),
            ("fx", "date,base,quote,rate"),
            ("prices", "date,id,close"),
            ("actions", "ex_date,id,type,amount,new,old,price,other_id"),
            ("attributes", "date,id,shares_outstanding"),
            ("decisions", "date,index,type,id,other_id,value,reason"),
        ];
        Self {
            rules: Self::rules(random),
            files: headers.into_iter().zip(rows).map(|((kind, header), rows)| (kind, header, rows)).collect(),
        }
    }

    fn rules(random: &mut Rng) -> String {
        let method = pick(random, &["equal", "market-cap", "price"]);
        let (formula, reinvest) = match method {
            "price" => ("divisor", pick(random, &["index-open", "index-close"])),
            _ => (
                pick(random, &["divisor", "standard"]),
                pick(random, &["index-open", "index-close", "stock-open"]),
            ),
        };
        let mut settings = format!(
            "variants = ['GTR', 'NTR']; withholding.US = 0; calendar = 'XNYS'; weighting.method = '{method}'; weighting.hold = '{}'
             calculation.formula = '{formula}'; calculation.reinvest = '{reinvest}'
             schedule.months = [2, 3, 4]; schedule.weighting = 'first monday'; schedule.rebalance = 'third friday'",
            pick(random, &["fixed-shares", "target-weights"])
        );
        use ActionType::*;
        for action in [SpecialDividend, Rights, Buyback, SpinOff, Acquisition, Delisting] {
            let neutral = |treatment: &&Treatment| {
                !matches!(treatment, Treatment::Ignore | Treatment::Stay)
                    && (method != "price" || treatment.suits_price_weighting())
            };
            let choices: Vec<&Treatment> = action.treatments().iter().filter(neutral).collect();
            settings += &format!("; actions.{action} = '{}'", pick(random, &choices));
        }
        basket(&STOCKS, &settings)
    }

    /// The commands that record it. With a generator, rows are shuffled, repeated and cut into several files.
    fn commands(&self, mut random: Option<&mut Rng>) -> Vec<(&'static str, String)> {
        let mut commands = Vec::new();
        for (kind, header, rows) in &self.files {
            let (mut rows, mut size) = (rows.clone(), rows.len());
            if let Some(random) = &mut random {
                rows.extend(random.choose_multiple(rows.clone(), 3));
                random.shuffle(&mut rows);
                size =
                    if *kind == "decisions" { rows.len() } else { random.usize(rows.len() / 4..=rows.len()) };
            }
            commands.extend(rows.chunks(size).map(|rows| (*kind, format!("{header}\n{}", rows.join("\n")))));
        }
        let (first, last) =
            (commands.partition_point(|(kind, _)| *kind == "instruments"), commands.len() - 1);
        commands.insert(last, ("rulebook", self.rules.clone()));
        if let Some(random) = random {
            random.shuffle(&mut commands[first..=last]);
        }
        commands
    }

    fn record(&self, random: Option<&mut Rng>) -> World {
        let mut world = World::new();
        for (kind, text) in self.commands(random) {
            if kind == "rulebook" {
                world.define(&text)
            } else {
                world.import(kind, &text)
            };
        }
        world
    }
}

/// Every digit of the levels and of one composition, or the error.
fn answers(known: &Known) -> String {
    let Ok(index) = known.indices().unwrap().get("x") else { return "no index".into() };
    let levels = levels(known, index, LevelQuery::default()).map(|history| history.levels);
    format!("{levels:?} {:?}", composition(known, index, date("2024-04-02"), At::Close, None))
}

#[test]
fn no_action_decision_or_rebalance_moves_the_level_at_theoretical_prices() {
    for seed in 0..150 {
        let history = Case::new(&mut Rng::with_seed(seed), false)
            .record(None)
            .history()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_eq!((history.levels.len(), history.rebalances.len()), (2 * 83, 4));
        for level in history.levels {
            assert_eq!(round(level.value, 12), Decimal::from(1000), "seed {seed}, {}", level.date);
        }
    }
}

#[test]
fn the_order_of_rows_and_their_split_into_files_change_nothing() {
    for seed in 0..25 {
        let mut random = Rng::with_seed(seed);
        let case = Case::new(&mut random, true);
        let plain = answers(&case.record(None).known);
        assert!(plain.starts_with("Ok"), "seed {seed}: {plain}");
        assert_eq!(answers(&case.record(Some(&mut random)).known), plain, "seed {seed}");
    }
}

#[test]
fn an_answer_at_a_position_never_changes_as_the_log_grows() {
    for seed in 0..5 {
        let (mut random, folder) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let open =
            || Desk::new(Log::open_for_writing(&folder.path().join("log.db").to_string_lossy()).unwrap());
        let (desk, actor, mut seen) =
            (open(), Identity { actor: "maker".parse().unwrap(), key: None }, vec!["no index".to_string()]);
        for (kind, text) in Case::new(&mut random, true).commands(Some(&mut random)) {
            let input = [Input::text("f", text)];
            match kind {
                "rulebook" => drop(
                    desk.execute(&actor, |known, today| define(known, &input[0], None, None, today)).unwrap(),
                ),
                _ => drop(
                    desk.execute(&actor, |known, today| {
                        import(known, kind.parse().unwrap(), Files::new(&input), today)
                    })
                    .unwrap(),
                ),
            }
            // Until a command's last entry, the answer is that of the command before.
            let (now, before) = (desk.known(KnownAt::Head).unwrap(), seen[seen.len() - 1].clone());
            seen.resize(now.position().0 as usize, before);
            seen.push(answers(&now));
        }
        let reopened = open();
        for (position, answer) in (0..).zip(&seen) {
            assert_eq!(
                answers(&reopened.known(KnownAt::Position(Position(position))).unwrap()),
                *answer,
                "seed {seed}, position {position}"
            );
        }
        seen.dedup();
        assert!(seen.len() > 2);
    }
}
