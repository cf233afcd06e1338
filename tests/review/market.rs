//! A small synthetic market for the tests of rule books.

use indexlog_model::Date;
use indexlog_projections::At;

use crate::support::{World, basket, date};

pub(super) const FIRST: &str = "2023-01-02";
pub(super) const LAST: &str = "2024-03-29";

/// Stocks that close at 100 on every weekday from `FIRST` through `LAST`, until a change says otherwise.
#[derive(Clone)]
pub(super) struct Market {
    ids: Vec<String>,
    attributes: Vec<String>,
    closes: Vec<(String, Date, String)>,
    actions: String,
}

impl Market {
    /// The table is CSV with rows that end in `;`. Its first column is `id`, and the others are attributes.
    /// A stock's issuer is the first letter of its id.
    pub(super) fn new(table: &str) -> Self {
        let mut rows = table.split(';').map(str::trim);
        let (titles, rows): (_, Vec<&str>) = (rows.next().unwrap(), rows.collect());
        let dated: String = rows.iter().map(|row| format!("\n{FIRST},{row}")).collect();
        let ids = rows.iter().map(|row| row.split(',').next().unwrap().into()).collect();
        Self {
            ids,
            attributes: vec![format!("date,{titles}{dated}")],
            closes: Vec::new(),
            actions: String::new(),
        }
    }

    /// From a day on, which is in 2024 unless it names a year. `-` is no close, and `5,70` also gives a volume.
    pub(super) fn close(mut self, id: &str, day: &str, close: &str) -> Self {
        self.closes.push((id.into(), full(day), close.into()));
        self
    }

    pub(super) fn set(mut self, id: &str, day: &str, name: &str, value: &str) -> Self {
        self.attributes.push(format!("date,id,{name}\n{},{id},{value}", full(day)));
        self
    }

    /// `terms` are `type,amount,new,old`.
    pub(super) fn action(mut self, id: &str, day: &str, terms: &str) -> Self {
        self.actions += &format!("\n{},{id},{terms}", full(day));
        self
    }

    pub(super) fn ends(self, id: &str, day: &str) -> Self {
        self.action(id, day, "delisting,,,").close(id, day, "-")
    }

    /// Each file, after its kind.
    pub(super) fn files(&self) -> Vec<(&'static str, String)> {
        let instruments: String =
            self.ids.iter().map(|id| format!("\n{id},USD,US,weekdays,{}", &id[..1])).collect();
        let mut prices = String::from("date,id,close,volume");
        for day in date(FIRST).through(date(LAST)).filter(|day| day.is_weekday()) {
            for id in &self.ids {
                match self
                    .closes
                    .iter()
                    .rfind(|(of, from, _)| of == id && *from <= day)
                    .map_or("100", |own| &own.2)
                {
                    "-" => {}
                    close => {
                        prices +=
                            &format!("\n{day},{id},{close}{}", if close.contains(',') { "" } else { ",10" })
                    }
                }
            }
        }
        let mut files = vec![
            ("instruments", format!("id,currency,country,exchange,issuer{instruments}")),
            ("prices", prices),
        ];
        files.push(("actions", format!("ex_date,id,type,amount,new,old{}", self.actions)));
        files.extend(self.attributes.iter().map(|text| ("attributes", text.clone())));
        files
    }

    pub(super) fn world(&self) -> World {
        let mut world = World::new();
        self.files().iter().for_each(|(kind, text)| _ = world.import(kind, text));
        world
    }

    /// With the index `x`, which starts on 2024-01-02.
    #[track_caller]
    pub(super) fn index(&self, settings: &str) -> World {
        let mut world = self.world();
        world.define(&rules(settings));
        world
    }
}

fn full(day: &str) -> Date {
    date(&if day.len() == 5 { format!("2024-{day}") } else { day.into() })
}

/// A rule book that selects. It can read the number `x` and the text `g`.
pub(super) fn rules(settings: &str) -> String {
    basket(
        &[],
        &format!("attributes.x = 'number'; attributes.g = 'text'; selection.allow_fewer = true; {settings}"),
    )
}

impl World {
    /// The members at the close of a day of 2024.
    #[track_caller]
    pub(super) fn members(&self, day: &str) -> String {
        let held = self.composition(&format!("2024-{day}"), At::Close).unwrap().constituents;
        held.iter().map(|member| &*member.id).collect::<Vec<_>>().join(" ")
    }

    #[track_caller]
    pub(super) fn at_close(&self, day: &str) -> String {
        self.weights(&format!("2024-{day}"), At::Close)
    }

    /// Rows of `month-day,index,type,id,other_id,value`.
    #[track_caller]
    pub(super) fn decide(&mut self, rows: &[&str]) -> &mut Self {
        let rows: String = rows.iter().map(|row| format!("\n2024-{row},Synthetic")).collect();
        self.import("decisions", &format!("date,index,type,id,other_id,value,reason{rows}"))
    }

    /// Why a stock is in or out of the review that selects on a day of 2024.
    #[track_caller]
    pub(super) fn reason(&self, day: &str, id: &str) -> String {
        let verdicts = self.review(&format!("2024-{day}")).unwrap().verdicts;
        verdicts.into_iter().find(|verdict| &*verdict.id == id).unwrap().reason
    }

    /// Tries a rule book on this market, and gives its members at the base. They are none if no stock is left.
    #[track_caller]
    pub(super) fn selected(&self, settings: &str) -> String {
        let mut trial = World { known: self.known.with(&[]).unwrap(), ..World::new() };
        trial.define(&rules(settings));
        match trial.composition("2024-01-02", At::Close) {
            Err(error) if error.contains("no stock is left") => String::new(),
            _ => trial.members("01-02"),
        }
    }

    /// Checks which stocks pass each of some conditions on 2024-01-02.
    #[track_caller]
    pub(super) fn check_screens(&self, settings: &str, table: &[(&str, &str)]) {
        for (rule, passing) in table {
            assert_eq!(
                self.selected(&format!("screens = [{{ name = 'S', rule = \"{rule}\" }}]; {settings}")),
                *passing,
                "{rule}"
            );
        }
    }
}
