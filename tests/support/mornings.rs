//! Seeded histories in which many actions and decisions fall on one morning, on leavers and newcomers too.

use std::collections::BTreeSet;

use fastrand::Rng;
use indexlog_model::Date;
use indexlog_model::facts::{ActionType, Treatment};

use super::{World, basket, date};

const MEMBERS: [&str; 7] = ["A", "B", "C", "D", "E", "F", "G"];
const OUTSIDERS: [&str; 5] = ["M", "N", "O", "P", "Q"];
const UNITS: [&str; 4] = ["USD", "GBp", "EUR", "JPY"];
const LAST: &str = "2024-02-29";

/// What a history may contain.
#[derive(Clone, Copy)]
pub(crate) struct Mornings {
    /// Without this there are closes and fixings on the base date only, so every later price is theoretical.
    pub(crate) prices_move: bool,
    /// Stated exit prices and the treatments `ignore` and `stay`, which make real gains and losses.
    pub(crate) real_losses: bool,
}

struct Writer {
    kind: Mornings,
    random: Rng,
    is_price_weighted: bool,
    members: BTreeSet<&'static str>,
    outsiders: BTreeSet<&'static str>,
    children: Vec<String>,
    actions: Vec<String>,
    decisions: Vec<String>,
}

impl Mornings {
    /// The index `x`, in PR, GTR, NTR and AR.
    pub(crate) fn record(self, seed: u64) -> World {
        let mut random = Rng::with_seed(seed);
        let mut writer = Writer {
            kind: self,
            is_price_weighted: random.u8(..5) == 0,
            random,
            members: MEMBERS.into(),
            outsiders: OUTSIDERS.into(),
            children: Vec::new(),
            actions: Vec::new(),
            decisions: Vec::new(),
        };
        let rules = writer.rules();
        // Every fifth date also meets weekends and the holiday of 19 February.
        date("2024-01-05").through(date(LAST)).step_by(5).for_each(|day| writer.morning(day));
        let mut world = World::new();
        writer.market(&mut world);
        let file = |titles: &str, rows: &[String]| format!("{titles}\n{}", rows.join("\n"));
        world.import(
            "actions",
            &file("ex_date,id,type,amount,currency,new,old,price,other_id", &writer.actions),
        );
        world.define(&rules);
        world
            .try_import("decisions", file("date,index,type,id,other_id,value,reason", &writer.decisions))
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        world
    }
}

impl Writer {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn rules(&mut self) -> String {
        let (method, formula, reinvest) = match self.is_price_weighted {
            true => ("price", "divisor", self.pick(&["index-open", "index-close"])),
            false => (
                "equal",
                self.pick(&["divisor", "standard"]),
                self.pick(&["index-open", "index-close", "stock-open"]),
            ),
        };
        let mut settings = format!(
            "variants = ['PR', 'GTR', 'NTR', 'AR']; fee.rate = 0.036; calendar = 'XNYS'
             weighting.method = '{method}'; weighting.hold = '{}'; fee.form = '{}'
             calculation.formula = '{formula}'; calculation.reinvest = '{reinvest}'
             schedule.months = [2]; schedule.weighting = 'first monday'; schedule.rebalance = 'third friday'",
            self.pick(&["fixed-shares", "target-weights"]),
            self.pick(&["subtractive", "multiplicative", "points"]),
        );
        use ActionType::*;
        for action in [SpecialDividend, Rights, Buyback, SpinOff, Acquisition, Delisting] {
            let is_allowed = |treatment: &Treatment| {
                (self.kind.real_losses || !matches!(treatment, Treatment::Ignore | Treatment::Stay))
                    && (!self.is_price_weighted || treatment.suits_price_weighting())
            };
            let choices: Vec<Treatment> = action.treatments().iter().copied().filter(is_allowed).collect();
            settings += &format!("; actions.{action} = '{}'", self.pick(&choices));
        }
        basket(&MEMBERS, &settings)
    }

    fn morning(&mut self, day: Date) {
        for id in self.members.union(&self.outsiders).copied().collect::<Vec<_>>() {
            self.adjust(day, id);
        }
        let mut newcomers = Vec::new();
        // A and B stay throughout, so the index always has members, and an acquirer among them.
        for id in self.members.clone() {
            let may_leave = id > "B";
            let ends = may_leave && self.one_in(9);
            if ends {
                self.end(day, id);
            }
            let successor = self
                .outsiders
                .first()
                .copied()
                .filter(|_| may_leave && self.one_in(if ends { 2 } else { 12 }));
            if let Some(successor) = successor {
                self.decisions.push(format!("{day},x,replace,{id},{successor},,Synthetic"));
                newcomers.extend(self.outsiders.take(successor));
            }
            let is_removed = may_leave && successor.is_none() && self.one_in(if ends { 4 } else { 16 });
            if is_removed {
                self.decisions.push(format!("{day},x,remove,{id},,,Synthetic"));
            }
            if ends || is_removed || successor.is_some() {
                self.members.remove(id);
            } else if !self.is_price_weighted && self.one_in(6) {
                let factor = self.pick(&["0.6", "1.25"]);
                self.decisions.push(format!("{day},x,shares,{id},,{factor},Synthetic"));
            }
        }
        if let Some(id) = self.outsiders.last().copied().filter(|_| self.one_in(4)) {
            self.decisions.push(format!("{day},x,add,{id},,0.1,Synthetic"));
            newcomers.extend(self.outsiders.take(id));
        }
        self.members.extend(newcomers);
    }

    /// The amounts are small enough that no price runs out, whatever the splits and the quote unit.
    fn adjust(&mut self, day: Date, id: &str) {
        let (new, old, amount) = (self.random.u32(1..4), self.random.u32(8..14), self.random.u32(1..9));
        let child = match self.one_in(4) && id != "B" {
            true => "B".to_string(),
            false => format!("CHILD{}", self.children.len()),
        };
        let terms = [
            (8, format!("split,,,{old},7,,")),
            (12, format!("bonus,,,{new},{old},,")),
            (2, format!("dividend,{amount},,,,,")),
            (5, format!("special_dividend,{amount},,,,,")),
            (9, format!("return_of_capital,0.0{amount},{},,,,", self.pick(&UNITS))),
            (7, format!("rights,,,{new},{old},{},", self.random.u32(300..1200))),
            (9, format!("buyback,,,1,{old}0,{},", self.random.u32(500..1500))),
            (8, format!("spin_off,,,{new},{old},{amount},{child}")),
        ];
        for (odds, terms) in terms {
            if self.one_in(odds) {
                self.children.extend(terms.contains("CHILD").then(|| child.clone()));
                self.actions.push(format!("{day},{id},{terms}"));
            }
        }
    }

    fn end(&mut self, day: Date, id: &str) {
        let price = if self.kind.real_losses { self.random.u32(500..900).to_string() } else { String::new() };
        let terms =
            ["acquisition,,,2,3,,A".into(), "delisting,,,,,,".into(), format!("delisting,,,,,{price},")];
        self.actions.push(format!("{day},{id},{}", terms[self.random.usize(..3)]));
    }

    fn market(&mut self, world: &mut World) {
        let priced: Vec<&str> = MEMBERS.into_iter().chain(OUTSIDERS).collect();
        let mut instruments = String::from("id,currency,country,exchange\nCLOCK,USD,US,XNYS");
        for id in priced.iter().map(|id| id.to_string()).chain(self.children.clone()) {
            instruments += &format!("\n{id},{},US,XNYS", self.pick(&UNITS));
        }
        let (mut prices, mut fx) =
            (format!("date,id,close\n{LAST},CLOCK,1"), String::from("date,base,quote,rate"));
        let last = if self.kind.prices_move { LAST } else { "2024-01-02" };
        for day in date("2024-01-02").through(date(last)).filter(|day| day.is_weekday()) {
            for id in &priced {
                if day == date("2024-01-02") || !self.one_in(6) {
                    prices +=
                        &format!("\n{day},{id},{}.{}", self.random.u32(900..1100), self.random.u32(..9999));
                }
            }
            for currency in ["GBP", "USD", "JPY"] {
                fx += &format!("\n{day},EUR,{currency},1.{}", self.random.u32(1000..3000));
            }
        }
        world.import("instruments", &instruments).import("prices", &prices).import("fx", &fx);
    }
}
