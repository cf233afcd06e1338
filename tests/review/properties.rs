//! What holds of every rule book with the newer parts. The markets are seeded.

use fastrand::Rng;
use indexlog_model::{Decimal, round};
use indexlog_projections::{LevelQuery, levels};

use super::market::{Market, rules};
use crate::support::Mornings;

fn market(random: &mut Rng) -> Market {
    let row = |number| {
        format!(
            "; {}{number},{},{},{}",
            random.char('A'..='T'),
            random.u32(1..30).pow(2),
            random.char('p'..='r'),
            random.u32(1..999)
        )
    };
    Market::new(&format!("id,x,g,shares_outstanding{}", (0..24).map(row).collect::<String>()))
}

#[test]
fn steps_add_up_to_1_and_keep_their_limits() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let (floor, cap) = (Decimal::new(random.i64(0..30), 3), Decimal::new(random.i64(90..200), 3));
        let steps = format!(
            "[{{ where = 'rank(weight) <= 3', total = '30%' }}, {{ per = 'issuer', floor = {floor}, cap = {cap} }}]"
        );
        let world = market(random).index(&format!(
            "weighting.method = 'proportional'; weighting.by = 'x'; weighting.steps = {steps}"
        ));
        let mut issuers = std::collections::BTreeMap::<_, Decimal>::new();
        for verdict in world.review("2024-01-02").unwrap().verdicts {
            *issuers.entry(verdict.id.chars().next()).or_default() += verdict.weight.unwrap();
        }
        assert_eq!(round(issuers.values().sum(), 14), Decimal::ONE, "seed {seed}");
        assert!(issuers.values().all(|weight| (floor..=cap).contains(&round(*weight, 14))), "seed {seed}");
    }
}

/// The optimality conditions are checked without the solver's multipliers. The bounds are the averages of some weights that
/// keep the limits. So is every mixture of those and the answer, and none of them may be nearer to the start.
#[test]
fn targets_are_met_and_no_other_weights_that_meet_them_are_nearer() {
    for seed in 0..25 {
        let random = &mut Rng::with_seed(seed);
        let (count, targets) = (random.usize(4..14), random.usize(1..6));
        let values: Vec<Vec<f64>> =
            (0..=targets).map(|_| (0..count).map(|_| f64::from(random.u32(1..20))).collect()).collect();
        let portfolio = |random: &mut Rng| {
            let sizes: Vec<f64> = (0..count).map(|_| random.f64().powi(3) + 0.001).collect();
            sizes.iter().map(|size| size / sizes.iter().sum::<f64>()).collect::<Vec<_>>()
        };
        let average =
            |weights: &[f64], row: usize| weights.iter().zip(&values[row]).map(|(a, b)| a * b).sum::<f64>();
        let other = portfolio(random);
        let cap = (other.iter().copied().fold(0.0, f64::max) * 1000.0).ceil() / 1000.0;
        let bounds: Vec<f64> =
            (1..=targets).map(|row| (average(&other, row) * 1000.0).ceil() / 1000.0).collect();
        let row = |stock: usize| {
            format!(
                "; S{stock:02},{}",
                values.iter().map(|row| row[stock].to_string()).collect::<Vec<_>>().join(",")
            )
        };
        let titles: String = (1..=targets).map(|row| format!(",v{row}")).collect();
        let declared: String = (1..=targets).map(|row| format!("attributes.v{row} = 'number';")).collect();
        let listed: String = (1..)
            .zip(&bounds)
            .map(|(row, bound)| format!("{{ average = 'v{row}', at_most = {bound} }},"))
            .collect();
        let settings = format!(
            "{declared} weighting.method = 'proportional'; weighting.by = 'x'; weighting.cap = {cap}; weighting.steps = [{{ cap = 1 }}]; weighting.targets = [{listed}]"
        );
        let review = Market::new(&format!("id,x{titles}{}", (0..count).map(row).collect::<String>()))
            .index(&settings)
            .review("2024-01-02")
            .unwrap();
        let float = |value: Decimal| value.to_string().parse::<f64>().unwrap();
        let start: Vec<f64> =
            review.weighting.steps[0].weights.iter().map(|(.., after)| float(*after)).collect();
        let found: Vec<f64> =
            review.verdicts.iter().map(|verdict| float(verdict.weight.unwrap_or_default())).collect();
        let is_feasible = |weights: &[f64], slack: f64| {
            weights.iter().all(|weight| (-slack..=cap + slack).contains(weight))
                && (1..).zip(&bounds).all(|(row, bound)| average(weights, row) <= bound + slack)
        };
        assert!(is_feasible(&found, 1e-9) && (found.iter().sum::<f64>() - 1.0).abs() < 1e-11, "seed {seed}");
        // At the optimum, the distance does not fall in the direction of any weights that meet the targets.
        let slope = |to: &[f64]| {
            (0..count)
                .map(|stock| (found[stock] / start[stock] - 1.0) * (to[stock] - found[stock]))
                .sum::<f64>()
        };
        assert!(slope(&other) > -1e-8, "seed {seed}");
        for _ in 0..3000 {
            let (away, part, back) = (portfolio(random), random.f64().powi(4), random.f64().powi(4));
            let mixed = |stock: usize| {
                (1.0 - part) * ((1.0 - back) * found[stock] + back * other[stock]) + part * away[stock]
            };
            let near: Vec<f64> = (0..count).map(mixed).collect();
            assert!(!is_feasible(&near, 0.0) || slope(&near) > -1e-8, "seed {seed}");
        }
    }
}

#[test]
fn no_review_sees_data_from_after_its_day() {
    let parent = "id = 'y'; selection.rank = ['highest average(line_market_cap, 10 trading days)']; selection.count = 18; selection.refill = 'previous day'
        weighting.method = 'market-cap'; weighting.hold = 'units'; weighting.units = 'shares_outstanding'; weighting.update_at = 0
        schedule = { months = [2], weighting = 'first friday', rebalance = 'third friday' }";
    let child = "parent = { index = 'y', follow = 'all' }; selection.per = 'issuer'; selection.count = 7
        measures.score = 'zscore(x) + zscore(price_return(1 month)) + first(zscore(previous(price)), 0) + ago(median(price, 1 month), 5 trading days) / 100'
        selection.rank = ['highest score']; weighting.method = 'proportional'; weighting.by = \"weight_in('y') * sqrt(x)\"
        weighting.steps = [{ cap = '25%' }]; weighting.targets = [{ average = 'price', at_most = 'largest(price) - 1' }]
        schedule = { months = [2], weighting = 'second friday', rebalance = 'third friday' }";
    for seed in 0..3 {
        let random = &mut Rng::with_seed(seed);
        let mut known = market(random);
        let ids: Vec<String> =
            known.world().known.instruments().all().iter().map(|own| own.id().to_string()).collect();
        let mut change = |market: Market, days: [&str; 2]| {
            ids.iter().fold(market, |market, id| {
                let (day, close, x) = (
                    days[random.usize(..2)],
                    random.u32(80..120).to_string(),
                    random.u32(1..900).to_string(),
                );
                market.close(id, day, &close).set(id, day, "x", &x).set(id, day, "shares_outstanding", &x)
            })
        };
        known = [["2023-12-12", "2023-12-20"], ["01-23", "02-09"]].into_iter().fold(known, &mut change);
        let later = change(known.clone(), ["02-10", "02-12"]).ends(&ids[0], "02-14");
        let verdicts = |market: &Market| {
            market.world().define(&rules(parent)).define(&rules(child)).review("2024-02-09").unwrap().verdicts
        };
        assert_eq!(verdicts(&known), verdicts(&later), "seed {seed}");
    }
}

/// The parent has many actions and decisions on each morning. Its children follow them, fill places and update their units.
#[test]
fn no_change_between_reviews_moves_gtr_at_theoretical_prices() {
    let child = "variants = ['GTR']; calendar = 'XNYS'; parent = { index = 'x', follow = 'all' }; calculation.reinvest = 'index-open'
        selection.rank = ['highest price']; selection.count = 4; actions.rights = 'subscribe'; actions.buyback = 'divisor'";
    let units = "weighting.hold = 'units'; weighting.units = 'first(x, 3)'; weighting.update_at = 0";
    for seed in 0..40 {
        let mut world = Mornings { prices_move: false, real_losses: false }.record(seed);
        world.import(
            "attributes",
            "date,id,x\n2024-01-10,A,5\n2024-01-15,B,7\n2024-01-25,A,2\n2024-01-30,M,9",
        );
        for (id, refill, hold) in
            [("y1", "previous day", ""), ("y2", "last review", ""), ("y3", "previous day", units)]
        {
            world.define(&rules(&format!("id = '{id}'; {child}; selection.refill = '{refill}'; {hold}")));
            let index = world.known.indices().unwrap().get(id).unwrap();
            let history = levels(&world.known, index, LevelQuery::default())
                .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            assert_eq!(history.levels.len(), 41);
            for level in history.levels {
                assert_eq!(round(level.value, 10), Decimal::from(1000), "seed {seed}, {id}, {}", level.date);
            }
        }
    }
}
