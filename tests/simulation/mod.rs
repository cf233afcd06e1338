//! Random histories on failing stores, against a plain model. `SEEDS=100..2000 cargo test simulation` runs more.

mod administration;
mod faults;
mod forgeries;
mod history;
mod lawful;
mod model;
mod rig;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use indexlog_testbed::{Place, on_every_store};

/// How often each kind of step came to each end.
type Tally = BTreeMap<String, usize>;

const QUICK: Range<u64> = 0..8;
const STEPS: usize = 120;

fn seeds_or(quick: Range<u64>) -> Range<u64> {
    std::env::var("SEEDS").map_or(quick, |seeds| {
        let (first, end) = seeds.split_once("..").expect("SEEDS is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    })
}

on_every_store!(random_histories_agree_with_the_model);

fn random_histories_agree_with_the_model(store: fn() -> Place) {
    let seeds = seeds_or(QUICK);
    // On one thread, the same seed meets the same faults.
    let (alone, mut tally) = (rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(), Tally::new());
    for seed in seeds.clone() {
        let place = store();
        let run = catch_unwind(AssertUnwindSafe(|| {
            alone.install(|| history::run(seed, STEPS, &place, &mut tally))
        }));
        assert!(run.is_ok(), "seed {seed} failed; run it alone with SEEDS={seed}..{}", seed + 1);
    }
    let kinds = [
        "import Refused",
        "import NothingNew",
        "restate Recorded",
        "forward Recorded",
        "link Recorded",
        "reject Recorded",
        "fault",
        "doubt",
    ];
    assert!(seeds != QUICK || kinds.iter().all(|kind| tally.contains_key(*kind)), "{tally:?}");
}
