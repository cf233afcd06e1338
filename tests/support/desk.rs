//! An administrator's steps, through the binary.

use std::time::SystemTime;

use indexlog_log::{Author, Log};
use indexlog_model::event::{Draft, Position, SecretKey};

use super::{Shell, basket, date};

impl Shell {
    /// The index `x` of A and B, with closes on the weekdays from 2024-01-02 through 2024-03-29. C is no member.
    /// Each stands at 100, until a step such as `("A", "01-15", "50")`. A close of `-` is none.
    pub(crate) fn market(settings: &str, steps: &[(&str, &str, &str)]) -> Self {
        let mut prices = String::from("date,id,close\n");
        for day in date("2024-01-02").through(date("2024-03-29")).filter(|day| day.is_weekday()) {
            for id in ["A", "B", "C"] {
                let step =
                    steps.iter().rfind(|(of, from, _)| *of == id && date(&format!("2024-{from}")) <= day);
                prices.extend(
                    Some(step.map_or("100", |step| step.2))
                        .filter(|close| *close != "-")
                        .map(|close| format!("{day},{id},{close}\n")),
                );
            }
        }
        let shell = Self::new();
        shell
            .import("instruments", "id,currency,country\nA,USD,US\nB,USD,US\nC,USD,US")
            .import("prices", &prices);
        let members: &[&str] = if settings.contains("selection.") { &[] } else { &["A", "B"] };
        shell.write("x.toml", basket(members, settings)).ok("define x.toml");
        shell
    }

    #[track_caller]
    pub(crate) fn import(&self, kind: &str, text: &str) -> &Self {
        self.write(&format!("{kind}.csv"), text).ok(&format!("import {kind} {kind}.csv"));
        self
    }

    /// Records decisions of `x`, each as `month-day,type,id,other_id,value`. Returns the warnings.
    #[track_caller]
    pub(crate) fn decide(&self, decisions: &[&str]) -> String {
        let rows: String = decisions.iter().map(|row| format!("\n2024-{row},x,Synthetic")).collect();
        self.write("decisions.csv", format!("date,type,id,other_id,value,index,reason{rows}"));
        self.warnings("import decisions decisions.csv")
    }

    /// The members of `x` at the close of a day of 2024.
    #[track_caller]
    pub(crate) fn members(&self, day: &str) -> String {
        self.column(&format!("composition x --date 2024-{day}"), "id").join(" ")
    }

    #[track_caller]
    pub(crate) fn head(&self) -> String {
        self.column("head", "position").remove(0)
    }

    /// Proposes a correction. Returns its id, and each impact as `index first_date max_bp outcome`.
    #[track_caller]
    pub(crate) fn propose(&self, kind: &str, text: &str, flags: &str) -> (String, Vec<String>) {
        let shown = self
            .write("fix", text)
            .ok(&format!("correction propose {kind} {flags} fix --reason Synthetic --format csv"));
        let impacts =
            shown.lines().skip(1).map(|row| row.split(',').skip(1).take(4).collect::<Vec<_>>().join(" "));
        (self.head(), impacts.collect())
    }

    #[track_caller]
    pub(crate) fn approve(&self, id: &str, flags: &str) {
        self.ok(&format!("correction approve {id} --actor checker {flags}"));
    }

    /// The published levels of some days of 2024, in the order of the variants.
    #[track_caller]
    pub(crate) fn published(&self, days: &str) -> String {
        let on =
            |day| self.column(&format!("levels x --published --from 2024-{day} --to 2024-{day}"), "level");
        days.split(' ').flat_map(on).collect::<Vec<_>>().join(" ")
    }

    /// Appends events with a sound chain, as someone with access to the store could.
    pub(crate) fn forge(&self, actor: &str, key: Option<SecretKey>, drafts: &[Draft]) {
        let log = Log::open(&self.path("indexlog.db").to_string_lossy()).unwrap();
        let author = Author { actor: actor.parse().unwrap(), time: SystemTime::now().into(), key };
        log.append(Position(self.head().parse().unwrap()), &author, drafts).unwrap();
    }
}
