//! A fault in a rule book points at its line, and says what was meant.

use indexlog_model::rulebook::RuleBook;

use crate::support::{World, assert_has, basket};

fn fault(members: &[&str], settings: &str) -> String {
    RuleBook::parse(&basket(members, settings)).expect_err(settings).to_string()
}

#[test]
fn faults_are_listed_with_their_lines() {
    let text = indexlog_rulebooks::get("ecpi-longevity-winners").unwrap();
    let text = text
        .replace("esg_rating >= 'E-'", "esg_ratng >= 'E-'")
        .replace("buffer = 10", "buffer = 5")
        .replace("\"AU\",", "\"UK\",");
    let line = |part| text.lines().position(|line| line.contains(part)).unwrap() + 1;
    let refusal = World::new().try_define(&text, None).unwrap_err();
    assert_has(&refusal, "x.toml has 3 faults");
    assert_has(
        &refusal,
        &format!(
            "line {}: there is no attribute or measure \"esg_ratng\"; did you mean \"esg_rating\"?\n    | rule = ",
            line("esg_ratng")
        ),
    );
    assert_has(&refusal, &format!("line {}: a buffer needs a count", line("buffer = 5")));
    assert_has(&refusal, &format!("line {}: \"UK\" is not a country code", line("country in")));
}

#[test]
fn keys_and_values() {
    for (settings, cause) in [
        ("rounding.lvel = 2", "line 11: unknown key \"lvel\"; did you mean \"level\"?"),
        ("calculation.reinvest = 'index_close'", "did you mean \"index-close\"?"),
        ("base_level = 0", "the base level is not from"),
        ("base_level = nan", "\"nan\" is not a number"),
        ("base_date = 2024-01-02T10:00:00", "is not a date"),
        ("id = 'a b'", "an id starts with"),
        ("variants = ['PR', 'PR']", "PR is listed twice"),
        ("variants = ['AR']", "AR needs a [fee]"),
        ("withholding.US = 30", "write 15% as 0.15"),
        ("rounding.level = 99", "at most 10 decimals"),
        ("actions.rights = 'freeze'", "choose from keep-weight, subscribe, divisor, ignore"),
        (
            "weighting.method = 'price'; actions.spin_off = 'keep-weight'",
            "in a price-weighted index; choose from divisor",
        ),
        ("weighting.method = 'price'; calculation.formula = 'standard'", "needs a divisor"),
        ("weighting.cap = 0.1; weighting.floor = 0.2", "the floor is above the cap"),
        ("weighting.method = 'proportional'", "the key by"),
        ("weighting.group = { by = 'country', caps = { us = 0.5 } }", "write it as \"US\""),
        ("schedule.months = [13]; schedule.rebalance = 'first day'", "months run from 1 to 12"),
        ("schedule.months = [1]", "the key \"rebalance\" is missing"),
        ("selection.count = 5", "not both"),
        ("attributes.price = 'number'", "price is built in"),
        ("attributes.q = { type = 'flag', default = 2 }", "the default does not fit"),
        ("measures.a = 'b + 1'; measures.b = 'a'", "defined by itself"),
        ("name = ", "line 10"),
    ] {
        assert_has(fault(&["A"], settings), cause);
    }
    assert_has(fault(&[], ""), "needs a [basket] or a [selection]");
}

#[test]
fn expressions() {
    let long = ["member"; 600].join(" or ");
    for (rule, cause) in [
        ("market_cap", "is a number, but a condition is needed"),
        ("market_cap > 'big'", "is text, but a number is needed"),
        ("country < 'US'", "has no order"),
        ("grade >= 'C'", "\"C\" is not one of A, B"),
        ("type = 'etf'", "is not a type of instrument"),
        ("country = US", "put text in quotes"),
        ("country in euroep", "did you mean \"europe\"?"),
        ("liquidity > 1", "expected \"(\""),
        ("liquidity(6 weeks) > 1", "expected \"months\""),
        ("price > 5x", "is not a number such as"),
        ("price > 1 && member", "joined by and, or and not"),
        ("1 < price < 2", "expected \"and\", \"or\" or the end"),
        ("(member", "the expression ends where"),
        (&"(".repeat(5000), "nested at most"),
        (&"not ".repeat(3000), "nested at most"),
        (&long, "at most 500 terms"),
    ] {
        let settings = format!(
            "selection = {{}}; lists.europe = ['DE']; attributes.grade = {{ type = 'scale', values = ['A', 'B'] }}; screens = [{{ name = 'S', rule = \"{rule}\" }}]"
        );
        assert_has(fault(&[], &settings), cause);
    }
}

#[test]
fn numbers_never_pass_through_a_float() {
    let rules = RuleBook::parse(&basket(&["A"], "base_level = 1_000.000000000000000000001")).unwrap();
    assert_eq!(rules.base_level.0.to_string(), "1000.000000000000000000001");
}

#[test]
fn no_edit_of_a_shipped_rule_book_makes_the_reader_panic() {
    let mut random = fastrand::Rng::with_seed(6);
    let (mut read, mut refused) = (0, 0);
    for (_, text) in indexlog_rulebooks::SHIPPED {
        let words: Vec<&str> = text.split(' ').collect();
        for _ in 0..300 {
            let mut edited = words.clone();
            edited[random.usize(..words.len())] = words[random.usize(..words.len())];
            *if RuleBook::parse(&edited.join(" ")).is_ok() { &mut read } else { &mut refused } += 1;
        }
    }
    assert!(read > 100 && refused > 100);
    assert_has(fault(&["A"], &format!("name = {}", "[".repeat(50_000))), "line 10");
    assert_has(fault(&["A"], &"# padding\n".repeat(30_000)), "at most 256 KiB");
}

#[test]
fn identifiers_take_further_keys_but_no_misspelt_ones() {
    let shell = crate::support::Shell::market(
        "identifiers.PR = { ticker = 'X1', wkn = 'A0B1C2', sedol = 'B0YBKJ7' }",
        &[],
    );
    assert_eq!(shell.column("indices", "other_identifiers"), ["sedol=B0YBKJ7; wkn=A0B1C2"]);
    let found = shell.serve("").ask(r#"{ index(id: "x") { variants { otherIdentifiers { key value } } } }"#);
    assert_eq!(found["index"]["variants"][0]["otherIdentifiers"][1]["value"], "A0B1C2");
    shell.write("y.toml", crate::support::basket(&["A"], "id = 'y'; identifiers.PR.tiker = 'X1'"));
    crate::support::assert_has(shell.fails(1, "define y.toml"), "did you mean \"ticker\"?");
}
