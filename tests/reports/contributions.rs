//! Each member's part of a move.

use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, fixed};
use indexlog_projections::reports::{OtherCause, contributions};

use crate::support::{Mornings, Shell, World, assert_has, date, scenario};

/// Each member as `id points price fx dividend`, and then each other part as `cause points`.
fn parts(world: &World, from: Option<&str>, to: &str, variant: Variant) -> Vec<String> {
    let found = contributions(&world.known, world.index(), from.map(date), date(to), Some(variant)).unwrap();
    let shown = |points: Decimal| fixed(points, 2).normalize();
    let members = found.members.iter().map(|own| {
        let [points, price, fx, dividend] = [own.points, own.price, own.fx, own.dividend].map(shown);
        format!("{} {points} {price} {fx} {dividend}", own.id)
    });
    members
        .chain(found.others.iter().map(|(cause, points)| format!("{} {}", cause.as_str(), shown(*points))))
        .collect()
}

#[test]
fn a_day_is_split_into_price_fx_and_dividend() {
    let world = scenario(
        "variants = ['PR', 'GTR', 'NTR', 'AR']; base_level = 1500; fee.rate = 0.072",
        "date  A    B:GBp  C
         01-02 100  8000   50 | | fx GBP 1.25
         01-03 110  8000   47 | | fx GBP 1.30; C dividend amount=2",
    )
    .unwrap();
    let day = |variant| parts(&world, None, "2024-01-03", variant);
    assert_eq!(day(Variant::Price), ["A 50 50 0 0", "B 20 0 20 0", "C -30 -30 0 0"]);
    assert_eq!(day(Variant::Gross)[2], "C -10 -30 0 20");
    assert_eq!(day(Variant::Adjusted)[2..], ["C -16 -30 0 14", "fee -0.3"]);
}

#[test]
fn a_split_contributes_nothing_and_a_leaver_its_step_to_a_stated_price() {
    let world = scenario(
        "",
        "date  A    B
         01-02 100  100
         01-05 100  120
         01-08 50   -   | | A split new=2 old=1; B delisting price=90",
    )
    .unwrap();
    assert_eq!(parts(&world, None, "2024-01-08", Variant::Price), ["A 0 0 0 0", "B -150 -150 0 0"]);
    // A Saturday stands for the Friday before it.
    assert_eq!(parts(&world, Some("2024-01-02"), "2024-01-06", Variant::Price)[0], "B 100 100 0 0");
    let refusal =
        |to| contributions(&world.known, world.index(), None, date(to), None).unwrap_err().to_string();
    assert_has(refusal("2024-01-06"), "no level on 2024-01-06");
    assert_has(refusal("2024-01-02"), "no move before the close of its base date");
}

#[test]
fn on_random_histories_the_members_and_the_fee_add_up_to_every_step() {
    for seed in 0..40 {
        let world = Mornings { prices_move: true, real_losses: true }.record(seed);
        let levels = world.history().unwrap().levels;
        for variant in Variant::ALL {
            let own: Vec<_> = levels.iter().filter(|level| level.variant == *variant).collect();
            // A wrong step on any day would be left over in the whole period. Single days are sampled.
            let last = own.len() - 1;
            for (from, to) in [(0, last), (seed as usize % last, seed as usize % last + 1)] {
                let (from, to) = (own[from], own[to]);
                let found =
                    contributions(&world.known, world.index(), Some(from.date), to.date, Some(*variant))
                        .unwrap();
                assert!(
                    found.others.iter().all(|(cause, _)| *cause != OtherCause::Unexplained),
                    "seed {seed}"
                );
                let fee =
                    found.others.iter().filter(|(cause, _)| *cause == OtherCause::Fee).map(|(_, fee)| *fee);
                let sum: Decimal = found.members.iter().map(|member| member.points).chain(fee).sum();
                let rest = (to.value - from.value - sum).abs();
                assert!(rest < Decimal::new(1, 4), "seed {seed}, {variant} to {}: {rest} is left", to.date);
            }
        }
    }
}

#[test]
fn a_level_that_a_correction_left_standing_is_named_on_the_command_line_and_in_the_api() {
    for (outcome, correction) in [("forward", "50.000000"), ("link", "")] {
        let shell = Shell::market("", &[]);
        shell.ok("publish x --through 2024-01-15");
        let (id, _) = shell.propose("prices", "date,id,close\n2024-01-15,A,110", "");
        shell.approve(&id, &format!("--outcome {outcome} --reason Synthetic"));
        shell.ok("publish x --through 2024-01-16");
        let command = "contributions x --date 2024-01-16";
        let (points, causes) = (shell.column(command, "points"), shell.column(command, "cause"));
        let named = causes.iter().position(|cause| cause == "correction").map_or("", |row| &points[row]);
        assert_eq!(named, correction, "{outcome}");
        let sum: Decimal = points.iter().map(|points| points.parse::<Decimal>().unwrap()).sum();
        assert_eq!(fixed(sum + Decimal::from(1000), 2).to_string(), shell.published("01-16"));

        let query = r#"{ index(id: "x") { contributions(to: "2024-01-16") {
            fromLevel members { nodes { instrument { id } points } } } } }"#;
        let found = &shell.serve("").ask(query)["index"]["contributions"];
        assert_eq!(found["fromLevel"], "1000.00");
        assert_eq!(found["members"]["nodes"][1]["points"], *points[1]);
    }
}
