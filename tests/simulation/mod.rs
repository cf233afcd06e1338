//! Random histories on failing stores, against a plain model. `SEEDS=100..2000 cargo test simulation` runs more.

mod faults;
mod history;
mod model;
mod rig;

use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};

use indexlog_testbed::{Place, on_every_store};

/// How often each kind of step came to each end.
type Tally = BTreeMap<String, usize>;

const QUICK: std::ops::Range<u64> = 0..8;

on_every_store!(random_histories_agree_with_the_model);

fn random_histories_agree_with_the_model(store: fn() -> Place) {
    let seeds = std::env::var("SEEDS").map_or(QUICK, |seeds| {
        let (first, end) = seeds.split_once("..").expect("SEEDS is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    // On one thread, the same seed meets the same faults.
    let (alone, mut tally) = (rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap(), Tally::new());
    for seed in seeds.clone() {
        let place = store();
        let run = catch_unwind(AssertUnwindSafe(|| alone.install(|| history::run(seed, &place, &mut tally))));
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
