//! Shares a total weight out among stocks, under a cap and a floor for each.

use indexlog_model::{Decimal, Num, counted, num, round, significant};

use crate::{Error, Result};

pub(super) struct Limits {
    pub(super) cap: Decimal,
    pub(super) floor: Decimal,
}

impl Limits {
    /// A stock whose plain weight is at or beyond a limit is pinned to it. The others get
    /// `min(cap, max(floor, k × size))`. Only where no `k` makes the total are the floor's pins released.
    pub(super) fn solve(&self, sizes: &[Decimal], total: Decimal, whose: &str) -> Result<Vec<Decimal>> {
        let whole: Num = sizes.iter().copied().sum();
        let plain =
            sizes.iter().map(|size| (num(*size) / whole * total).get()).collect::<Result<Vec<_>, _>>()?;
        if !plain.is_empty() && plain.iter().all(|weight| self.floor <= *weight && *weight <= self.cap) {
            return Ok(plain);
        }
        for pin_floor in [true, false] {
            // Rounding away the last digits keeps a weight that is exactly at a limit from missing it.
            let pin = |weight: &Decimal| match round(*weight, 22) {
                weight if weight >= self.cap => Some(self.cap),
                weight if weight <= self.floor && pin_floor => Some(self.floor),
                _ => None,
            };
            let free: Vec<Decimal> = plain.iter().copied().filter(|weight| pin(weight).is_none()).collect();
            let rest = (num(total) - plain.iter().filter_map(pin).sum::<Num>()).get()?;
            if let Some(k) = self.factor(&free, rest)? {
                return plain
                    .iter()
                    .map(|weight| pin(weight).map_or_else(|| self.clamp(k, *weight), Ok))
                    .collect();
            }
        }
        let pinned = plain.iter().filter(|weight| round(**weight, 22) >= self.cap).count();
        Err(Error::ReviewStopped(self.arithmetic(sizes.len(), pinned, total, whose)?))
    }

    fn clamp(&self, k: Decimal, size: Decimal) -> Result<Decimal> {
        Ok((num(k) * size).get()?.min(self.cap).max(self.floor))
    }

    /// The `k` with which the clamped weights add up to `total`, if there is one.
    fn factor(&self, sizes: &[Decimal], total: Decimal) -> Result<Option<Decimal>> {
        let (least, most) = ((num(self.floor) * sizes.len()).get()?, (num(self.cap) * sizes.len()).get()?);
        if total < least || total > most || (total.is_zero() && !sizes.is_empty()) {
            return Ok(None);
        }
        // The sum is a straight line between the values of k at which some stock meets a limit.
        let mut corners = vec![Decimal::ZERO];
        for size in sizes {
            corners.extend([(num(self.floor) / *size).get()?, (num(self.cap) / *size).get()?]);
        }
        corners.sort();
        let sum = |k: Decimal| {
            Ok::<_, Error>(
                sizes.iter().map(|size| self.clamp(k, *size).map(num)).sum::<Result<Num>>()?.get()?,
            )
        };
        let (mut low, mut high) = (0, corners.len() - 1);
        while high - low > 1 {
            let middle = low.midpoint(high);
            if sum(corners[middle])? < total { low = middle } else { high = middle }
        }
        let (from, to) = (corners[low], corners[high]);
        let (at_from, at_to) = (sum(from)?, sum(to)?);
        if at_from == at_to {
            return Ok(Some(to));
        }
        Ok(Some(((num(total) - at_from) / (num(at_to) - at_from) * (num(to) - from) + from).get()?))
    }

    fn arithmetic(&self, count: usize, pinned: usize, total: Decimal, whose: &str) -> Result<String> {
        let (stocks, wanted) = (counted(count, "stock"), percent(total));
        let (cap, floor) = (percent(self.cap), percent(self.floor));
        let most = (num(self.cap) * count).get()?;
        let least = (num(self.floor) * count).get()?;
        Ok(if most < total {
            format!("{stocks}{whose}, at most {cap} each, make {} and not {wanted}", percent(most))
        } else if least > total {
            format!("{stocks}{whose}, at least {floor} each, make {} and not {wanted}", percent(least))
        } else {
            let sum = percent((num(self.cap) * pinned + num(self.floor) * (count - pinned)).get()?);
            format!(
                "of {stocks}{whose}, {pinned} at the cap of {cap} and the rest at the floor of {floor} make {sum} and not {wanted}"
            )
        })
    }
}

pub(super) fn percent(fraction: Decimal) -> String {
    format!("{}%", significant(fraction.saturating_mul(Decimal::ONE_HUNDRED), 6).normalize())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Limits and weights are in percent.
    fn solve(cap: i64, floor: i64, sizes: &[i64]) -> std::result::Result<Vec<String>, String> {
        let limits = Limits { cap: Decimal::new(cap, 2), floor: Decimal::new(floor, 2) };
        let sizes: Vec<Decimal> = sizes.iter().copied().map(Decimal::from).collect();
        let weights = limits.solve(&sizes, Decimal::ONE, "").map_err(|error| error.to_string())?;
        Ok(weights.into_iter().map(percent).collect())
    }

    #[test]
    fn what_a_cap_takes_goes_to_the_others_until_they_meet_it_too() {
        assert_eq!(solve(35, 0, &[60, 25, 10, 5]).unwrap(), ["35%", "35%", "20%", "10%"]);
    }

    #[test]
    fn a_stock_at_the_floor_stays_there_although_the_cap_frees_weight() {
        assert_eq!(solve(40, 5, &[70, 15, 10, 5]).unwrap(), ["40%", "33%", "22%", "5%"]);
    }

    #[test]
    fn the_floor_s_pins_are_released_only_when_nothing_else_makes_the_total() {
        assert_eq!(solve(30, 5, &[60, 34, 4, 2]).unwrap(), ["30%", "30%", "26.6667%", "13.3333%"]);
    }

    #[test]
    fn limits_that_just_hold_are_met_exactly() {
        assert_eq!(solve(25, 0, &[70, 20, 7, 3]).unwrap(), ["25%"; 4]);
        assert_eq!(solve(100, 25, &[24, 24, 26, 26]).unwrap(), ["25%"; 4]);
    }

    #[test]
    fn limits_that_cannot_hold_give_the_arithmetic() {
        assert!(
            solve(30, 0, &[1, 2, 3])
                .unwrap_err()
                .contains("3 stocks, at most 30% each, make 90% and not 100%")
        );
        assert!(
            solve(100, 40, &[1, 2, 3])
                .unwrap_err()
                .contains("3 stocks, at least 40% each, make 120% and not 100%")
        );
        assert!(
            solve(45, 10, &[48, 48, 2, 2])
                .unwrap_err()
                .contains("2 at the cap of 45% and the rest at the floor of 10% make 110%")
        );
    }

    #[test]
    fn any_solution_adds_up_stays_within_its_limits_and_keeps_the_order_of_sizes() {
        let mut random = fastrand::Rng::with_seed(4);
        let mut solved = 0;
        for _ in 0..400 {
            let mut sizes: Vec<Decimal> =
                (0..random.usize(4..40)).map(|_| random.u64(1..1000).pow(random.u32(1..4)).into()).collect();
            sizes.sort();
            let limits =
                Limits { cap: Decimal::new(random.i64(4..40), 2), floor: Decimal::new(random.i64(0..20), 3) };
            let Ok(weights) = limits.solve(&sizes, Decimal::ONE, "") else { continue };
            assert_eq!(round(weights.iter().sum(), 18), Decimal::ONE);
            assert!(
                weights.iter().all(|weight| (limits.floor..=limits.cap).contains(weight))
                    && weights.is_sorted()
            );
            solved += 1;
        }
        assert!(solved > 300);
    }
}
