//! The benchmark of docs/performance.md. It makes its own synthetic data, and drives the binary as a user would.

mod aged;
mod clients;
mod many;
mod market;
mod product;
mod reviews;
mod rule_books;

use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};
use indexlog_model::Date;

use market::{KINDS, Market, VENUES};
use product::{Cost, Product};
use rule_books::{name, rule_book};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

#[derive(Clone, Copy, ValueEnum)]
enum Job {
    /// Loads the years in one go, and then publishes, corrects and queries
    Bulk,
    /// The first load and some more days, and nothing else
    Days,
    /// A read and a small import, before and after a feed of ticks
    Ticks,
    /// Appends the ticks of that job to a log
    #[value(hide = true)]
    Feed,
    /// The same years imported and published day by day, and in one go
    DayByDay,
    /// Defines all indices in one command, and publishes them through a review
    Many,
}

/// Times the indexlog binary on a synthetic market.
#[derive(Parser)]
struct Arguments {
    #[arg(value_enum, default_value_t = Job::Bulk)]
    job: Job,
    /// How many stocks trade on any day
    #[arg(long, default_value_t = 10_000, value_parser = clap::value_parser!(u32).range(300..=50_000))]
    stocks: u32,
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(i32).range(1..=24))]
    years: i32,
    #[arg(long, default_value_t = 1000, value_parser = clap::value_parser!(u32).range(2..=40_000))]
    indices: u32,
    /// Closes get volumes, and every review by rules measures the liquidity of the whole market; some also its volatility
    #[arg(long)]
    volumes: bool,
    /// For how many seconds the API is under each load
    #[arg(long, default_value_t = 5)]
    seconds: u64,
    /// How many entries the feed of ticks leaves
    #[arg(long, default_value_t = 1_000_000)]
    ticks: u32,
    /// The URL of an empty log on a server [default: a file of SQLite]
    #[arg(long)]
    log: Option<String>,
    /// The binary [default: the one beside this program]
    #[arg(long)]
    binary: Option<PathBuf>,
    /// Work in this new folder, and keep it
    #[arg(long)]
    keep: Option<PathBuf>,
}

fn main() -> ExitCode {
    match run(&Arguments::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _ = writeln!(std::io::stderr(), "Error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn report(job: &str, figures: impl std::fmt::Display) -> Result<()> {
    Ok(writeln!(std::io::stdout(), "{job:<44}{figures}")?)
}

fn run(arguments: &Arguments) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    arguments.keep.iter().try_for_each(std::fs::create_dir)?;
    let binary = arguments.binary.clone().unwrap_or(std::env::current_exe()?.with_file_name("indexlog"));
    let binary = binary.canonicalize().map_err(|error| format!("{}: {error}", binary.display()))?;
    let folder = arguments.keep.clone().unwrap_or(scratch.path().into());
    let product = Product { binary, folder, log: arguments.log.clone().unwrap_or(Product::LOG.into()) };
    let mut bench = Bench::new(product, arguments)?;
    match arguments.job {
        Job::Bulk => {
            bench.history()?;
            bench.reviews()?;
            bench.days()?;
            bench.resumed_verify()?;
            bench.correction()?;
            bench.queries()
        }
        Job::Days => {
            bench.load()?;
            bench.days()
        }
        Job::Ticks => bench.ticks(),
        Job::Feed => bench.feed(),
        Job::DayByDay => bench.day_by_day(),
        Job::Many => bench.many(),
    }
}

struct Bench<'a> {
    product: Product,
    market: Market,
    arguments: &'a Arguments,
    first: Date,
    /// The newest date that has been published.
    last: Date,
}

impl<'a> Bench<'a> {
    fn new(product: Product, arguments: &'a Arguments) -> Result<Self> {
        let last: Date = "2024-11-29".parse()?;
        let first = last.plus_months(-12 * arguments.years);
        let holidays = |exchange: &str| {
            let (_, rows) =
                product.run(&format!("calendars {exchange} --from {first} --to {}", last + 30))?;
            rows.iter().filter(|row| row[1] == "closed").map(|row| Ok(row[0].parse()?)).collect::<Result<_>>()
        };
        let market = Market::new(
            arguments.stocks as usize,
            arguments.volumes,
            VENUES.iter().map(|venue| holidays(venue.exchange)).collect::<Result<_>>()?,
        );
        Ok(Self { product, market, arguments, first, last })
    }

    /// A Wednesday in February, when all exchanges are open, and there are enough returns for a volatility.
    fn base_date(&self) -> Date {
        let after = self.first + 84;
        after + (6 - after.number()).rem_euclid(7)
    }

    fn import(&mut self, folder: &str, from: Date, through: Date) -> Result<Cost> {
        self.market.write(&self.product.folder.join(folder), from, through)?;
        KINDS.iter().try_fold(Cost::default(), |cost, kind| {
            Ok(cost.then(self.product.cost(&format!("import {kind} {folder}/{kind}.csv"))?))
        })
    }

    fn size(&self, job: &str) -> Result<()> {
        let bytes = self.product.bytes(Product::LOG)?;
        if self.arguments.log.is_some() {
            return Ok(());
        }
        report(
            job,
            format_args!(
                "{:.1} bytes a close, {} MB",
                bytes as f64 / self.market.closes as f64,
                bytes / 1_000_000
            ),
        )
    }

    /// Defines all indices in one command.
    fn define(&self) -> Result<Cost> {
        std::fs::create_dir_all(self.product.folder.join("rules"))?;
        let (Arguments { stocks, indices, volumes, .. }, mut command) =
            (self.arguments, String::from("define"));
        for number in 0..*indices as usize {
            let (file, text) = (
                format!("rules/{number}.toml"),
                rule_book(number, *stocks as usize, self.base_date(), *volumes),
            );
            std::fs::write(self.product.folder.join(&file), text)?;
            command = command + " " + &file;
        }
        self.product.cost(&command)
    }

    /// Imports all years at once, and publishes them.
    fn load(&mut self) -> Result<()> {
        let cost = self.import("history", self.first, self.last)?;
        report(&format!("Import of {} closes", self.market.closes), cost)?;
        report(&format!("Definition of {} indices", self.arguments.indices), self.define()?)?;
        self.size("Log, with all inputs")?;
        report("Replay from nothing, checks and publish", self.product.cost("publish --all")?)?;
        self.size("Log, with all levels and reviews too")
    }

    fn history(&mut self) -> Result<()> {
        self.load()?;
        report("Replay from nothing, by verify", self.product.cost("verify --resume verified")?)
    }

    fn reviews(&self) -> Result<()> {
        let (date, stocks) = (self.last, self.arguments.stocks);
        for (job, rules) in [
            (format!("A review of {stocks} candidates"), reviews::across_stocks(date)),
            (
                format!("Weights of {} stocks with 10 targets", stocks.min(1500)),
                reviews::targets(date, stocks.min(1500)),
            ),
        ] {
            std::fs::write(self.product.folder.join("trial.toml"), rules)?;
            report(&job, self.product.cost("backtest trial.toml --levels")?)?;
        }
        Ok(())
    }

    /// Imports and publishes the next weekday.
    fn next_day(&mut self) -> Result<Cost> {
        self.last = (self.last + 1)
            .through(self.last + 3)
            .find(|date| date.is_weekday())
            .ok_or("no weekday follows")?;
        Ok(self.import("day", self.last, self.last)?.then(self.product.cost("publish --all")?))
    }

    fn resumed_verify(&mut self) -> Result<()> {
        self.product.cost("verify --resume verified")?;
        self.next_day()?;
        report("verify --resume, after one more day", self.product.cost("verify --resume verified")?)
    }

    /// Sixteen weekdays, with the selection and the rebalance of every index among them.
    fn days(&mut self) -> Result<()> {
        let mut costs = Vec::new();
        while costs.len() < 16 {
            costs.push((self.next_day()?, self.last));
        }
        costs.sort();
        report("One more day, median", costs[costs.len() / 2].0)?;
        costs
            .iter()
            .rev()
            .take(2)
            .try_for_each(|(cost, date)| report(&format!("One more day, slow: {date}"), cost))
    }

    fn correction(&self) -> Result<()> {
        let date = self.last - 7;
        let (_, members) = self.product.run(&format!("composition {} --date {date}", name(0)))?;
        let id = &members.first().ok_or("an index is empty")?[0];
        let (_, closes) = self.product.run(&format!("prices {id} --from {date} --to {date}"))?;
        let close: f64 = closes.first().ok_or("a close is missing")?[1].parse()?;
        std::fs::write(
            self.product.folder.join("wrong.csv"),
            format!("date,id,close\n{date},{id},{:.2}\n", close * 1.1),
        )?;
        let (cost, impacts) = self.product.run("correction propose prices wrong.csv --reason Synthetic")?;
        report(
            "Impact of a wrong close last week",
            format_args!("{cost}; it moves {} indices", impacts.len()),
        )?;
        report(
            "Snapshots beside the log",
            format_args!("{} MB", self.product.bytes(&format!("{}.snapshots", Product::LOG))? / 1_000_000),
        )
    }

    fn queries(&self) -> Result<()> {
        let mut random = fastrand::Rng::with_seed(2);
        let mut question = |_| {
            (
                name(random.usize(..self.arguments.indices as usize)),
                self.base_date() + random.i32(0..self.last - self.base_date()),
            )
        };
        let questions: Vec<(String, Date)> = (0..500).map(&mut question).collect();
        let ask =
            |(index, date): &(String, Date)| self.product.cost(&format!("composition {index} --date {date}"));
        let mut costs = questions[..21].iter().map(ask).collect::<Result<Vec<_>>>()?;
        costs.sort();
        report("A past composition, median of 21", costs[10])?;
        report("A past composition, slowest", costs[20])?;
        let time = Duration::from_secs(self.arguments.seconds);
        report("GraphQL, 500 past compositions in turn", clients::measure(&self.product, &questions, time)?)
    }
}
