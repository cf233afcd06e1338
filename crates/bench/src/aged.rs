//! Logs that have grown by small commands: a feed of ticks, and years of daily imports.

use std::path::PathBuf;
use std::process::Command;
use std::time::SystemTime;

use indexlog_log::{Author, Log};
use indexlog_model::event::{Entry, Event, Facts, Imported, Kind, Scope};
use indexlog_model::facts::Tick;
use indexlog_model::{Date, Timestamp};

use crate::product::{Product, median};
use crate::rule_books::name;
use crate::{Bench, Result, market, report};

impl Bench<'_> {
    pub(crate) fn ticks(&mut self) -> Result<()> {
        self.load()?;
        self.read_and_import("without ticks", self.last + 3)?;
        // A process starts with its parent's peak of memory, so this one must stay small.
        let log = self.arguments.log.clone().map_or(self.product.folder.join(Product::LOG), PathBuf::from);
        let mut feed = Command::new(std::env::current_exe()?);
        feed.args(["feed", "--ticks", &self.arguments.ticks.to_string(), "--log"])
            .arg(log)
            .arg("--binary")
            .arg(&self.product.binary);
        if !feed.status()?.success() {
            return Err("the feed of ticks has failed".into());
        }
        let first = self.product.cost(&format!("composition {} --date {}", name(0), self.last))?;
        report("The first read, which makes the index", first)?;
        self.read_and_import(&format!("with {} more entries", self.arguments.ticks), self.last + 4)
    }

    fn read_and_import(&self, when: &str, date: Date) -> Result<()> {
        let read = format!("composition {} --date {}", name(0), self.last);
        report(&format!("A read, {when}"), self.product.median_cost(&read)?)?;
        let imports = ["CHF", "CAD", "AUD", "SEK", "NOK"].into_iter().map(|quote| {
            std::fs::write(
                self.product.folder.join("rate.csv"),
                format!("date,base,quote,rate\n{date},EUR,{quote},1.5\n"),
            )?;
            self.product.cost("import fx rate.csv")
        });
        report(&format!("An import, {when}"), median(imports)?)
    }

    /// Appends what a feed leaves: one command for each second. A real one would take days, so this goes round the binary.
    pub(crate) fn feed(&self) -> Result<()> {
        let log = Log::open(&self.product.log)?;
        let seconds = SystemTime::UNIX_EPOCH.elapsed()?.as_secs().try_into()?;
        let time = Timestamp::start_of("1970-01-01".parse()?).plus_seconds(seconds);
        let author = Author { actor: "feed".parse()?, time, key: None };
        let closing = Imported { kind: Kind::Ticks, files: Vec::new(), added: 1, unchanged: 0 }
            .draft(Scope::default())?;
        let mut drafts = Vec::new();
        for second in 0..i64::from(self.arguments.ticks / 2) {
            let time = Timestamp::start_of(self.last - 30).plus_seconds(second);
            let tick = Tick { time, id: market::id(0).parse()?, price: 100.into() };
            let scope = Scope::of([(Some(time.date()), None)]);
            drafts
                .extend([Facts { facts: vec![tick], withdrawn: Vec::new() }.draft(scope)?, closing.clone()]);
        }
        let end = Entry::end_of(&log.entries()?);
        Ok(log.append(end, &author, &drafts).map(drop)?)
    }

    pub(crate) fn day_by_day(&mut self) -> Result<()> {
        let folder = self.product.folder.join("daily");
        std::fs::create_dir(&folder)?;
        let product = Product { binary: self.product.binary.clone(), folder, log: Product::LOG.into() };
        let mut daily = Bench::new(product, self.arguments)?;
        daily.last = daily.base_date();
        daily.import("history", daily.first, daily.last)?;
        daily.define()?;
        while daily.last < self.last {
            daily.next_day()?;
        }
        self.load()?;
        for (bench, how) in [(&mut *self, "in one go"), (&mut daily, "day by day")] {
            report(&format!("Loaded {how}:"), "")?;
            bench.size("Log")?;
            let replay = format!("levels {} --snapshots off", name(0));
            report("Replay of one index", bench.product.median_cost(&replay)?)?;
            report("Replay from nothing, by verify", bench.product.cost("verify")?)?;
            bench.days()?;
        }
        Ok(())
    }
}
