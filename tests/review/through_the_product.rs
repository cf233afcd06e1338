//! The newer parts of a rule book in publications, corrections, snapshots, audit packs and the API.

use serde_json::json;

use super::market::{Market, rules};
use crate::support::{Shell, assert_has};

const PARENT: &str = "id = 'y'; variants = ['PR', 'GTR']; selection.rank = ['highest x']; selection.count = 4; selection.refill = 'last review'; selection.reserves = 1
    weighting.method = 'units'; weighting.hold = 'units'; weighting.units = 'x'; weighting.update_at = '5%'
    schedule = { months = [2], weighting = 'first friday', fixing = 'second monday', rebalance = 'third friday' }";
const CHILD: &str = "variants = ['GTR']; parent = { index = 'y', follow = 'all' }; fee.trading = '0.1%'; publication.repeated_closes_members = 9
    weighting.method = 'proportional'; weighting.by = \"weight_in('y') + first(previous(x), 0) / 1000\"
    weighting.steps = [{ when = 'largest(weight) > 35%', cap = '34%' }]; weighting.targets = [{ average = 'x', at_most = 8 }]
    schedule = [{ name = 'main', months = [2], weighting = 'second friday', rebalance = 'third friday', days = 3 }, \
    { name = 'cap', select = false, start = 'held', when = 'largest(weight) > 38%', weighting = 'every trading day', rebalance = '2 trading days after the weighting' }]";

fn desk() -> Shell {
    let market = Market::new("id,x,g; A,9,p; B,8,p; C,7,p; D,6,p; E,5,p; F,4,p; G,3,p")
        .action("E", "01-10", "dividend,1,,")
        .close("E", "01-10", "99")
        .ends("B", "01-10")
        .set("C", "01-17", "x", "8")
        .action("C", "01-17", "dividend,2,,")
        .close("C", "01-17", "98")
        .set("F", "01-30", "x", "7")
        .close("D", "02-19", "103")
        .close("A", "03-04", "120")
        .close("A", "03-05", "145")
        .ends("D", "03-13")
        .ends("F", "03-20");
    let shell = Shell::new();
    market.files().iter().for_each(|(kind, text)| _ = shell.import(kind, text));
    shell.write("y.toml", rules(PARENT)).write("x.toml", rules(CHILD));
    shell.ok("define y.toml");
    shell.ok("define x.toml");
    shell
}

#[test]
fn a_family_is_published_day_by_day_and_verified() {
    let shell = desk();
    let divisors = shell.column("levels x --snapshots off", "divisor");
    assert_eq!(shell.column("schedule x --to 2024-03-29", "selection")[..2], ["2024-02-09", "2024-03-05"]);
    assert_has(shell.ok("announce x --date 2024-02-09"), "weighting");
    for day in ["01-11", "02-05", "02-13", "02-16", "02-19", "03-06", "03-29"] {
        shell.ok(&format!("publish --all --through 2024-{day}"));
    }
    assert_eq!(
        shell.column("levels x --published", "level"),
        shell.column("levels x --snapshots off", "level")
    );
    assert_eq!(shell.column("levels x --published", "divisor"), divisors);
    for (index, day) in [("x", "02-20"), ("x", "03-07"), ("y", "02-13"), ("y", "03-21")] {
        let ask = |flags| shell.ok(&format!("composition {index} --date 2024-{day} --format csv {flags}"));
        assert_eq!(ask(""), ask("--snapshots off"));
    }
    shell.ok("verify");
    assert_has(shell.ok("explain x --date 2024-01-10"), "it follows a change of its parent y");
    assert_has(shell.ok("explain y --date 2024-01-10"), "it fills the place of B");
    assert_has(shell.ok("explain y --date 2024-01-17"), "the shares follow the member's new units");
    assert_has(shell.ok("explain x --date 2024-02-19"), "the trading fee takes");
    let parts = shell.ok("contributions x --from 2024-01-02 --to 2024-03-29 --format csv");
    assert!(parts.contains("fee") && !parts.contains("unexplained"), "{parts}");
    assert_has(String::from_utf8(shell.run("status").stdout).unwrap(), "the place of F is empty");
    for (index, notice) in [
        ("y", "E takes the place of B."),
        ("y", "The reserves are E."),
        ("x", "E joins, as it joins the parent y."),
    ] {
        assert_has(shell.ok(&format!("notices {index}")), notice);
    }
}

#[test]
fn a_correction_of_the_parent_is_assessed_for_the_child_whose_pack_verifies() {
    let shell = desk();
    shell.ok("publish --all");
    let (id, impacts) =
        shell.propose("decisions", "date,index,type,id,reason\n2024-03-01,y,remove,A,Synthetic", "");
    assert_eq!(impacts.iter().map(|row| &row[..12]).collect::<Vec<_>>(), ["x 2024-03-04", "y 2024-03-04"]);
    shell.approve(&id, "--outcome restate --reason Synthetic");
    // The next leaves the child as it is, and the last does the reviews of both again.
    let (id, impacts) =
        shell.propose("decisions", "date,index,type,id,value,reason\n2024-03-25,y,shares,C,2,Synthetic", "");
    assert!(impacts.iter().all(|row| row.starts_with('y')), "{impacts:?}");
    shell.approve(&id, "--outcome forward --reason Synthetic");
    let (id, impacts) = shell.propose("attributes", "date,id,x\n2024-01-30,F,1", "--redo-reviews");
    assert_eq!(impacts.len(), 2);
    shell.approve(&id, "--outcome restate --reason Synthetic");
    shell.ok("verify");
    shell.ok("audit-pack x --from 2024-01-02 --to 2024-03-29 --out pack");
    shell.ok("verify --log pack/log.jsonl");
    assert_eq!(
        shell.column("levels x --log pack/log.jsonl", "level"),
        shell.column("levels x --published", "level")
    );
}

#[test]
fn the_review_is_explained_on_the_command_line_and_in_the_api() {
    let shell = desk();
    assert_has(shell.ok("review x --date 2024-03-05"), "Its condition is true: largest(weight) 0.3");
    assert_has(
        shell.ok("review x --date 2024-03-01"),
        "the cap review of 2024-03-01 does nothing: its condition is false",
    );
    assert_eq!(shell.column("review x --date 2024-03-05 --part steps", "after")[0], "0.3400000000");
    assert_eq!(shell.column("review x --date 2024-03-05 --part targets", "at_most"), ["8"]);
    assert_eq!(shell.column("review y --date 2024-01-02 --part reserves", "reserve"), ["E"]);
    assert_eq!(shell.column("composition y --date 2024-01-02", "factor"), ["1"; 4]);
    let server = shell.serve("");
    let fields = "kind lapsed condition { holds } targets { atMost } steps { ran weights(first: 1) { nodes { id after } } }";
    assert_eq!(
        server.ask(&format!("{{ index(id: \"x\") {{ review(date: \"2024-03-05\") {{ {fields} }} }} }}"))["index"]
            ["review"],
        json!({ "kind": "cap", "lapsed": null, "condition": { "holds": true }, "targets": [{ "atMost": "8" }],
            "steps": [{ "ran": true, "weights": { "nodes": [{ "id": "A", "after": "0.3400000000" }] } }] })
    );
    let reserves = server
        .ask("{ index(id: \"y\") { review(date: \"2024-01-02\") { reserves { instrument { id } } } } }");
    assert_eq!(reserves["index"]["review"]["reserves"], json!([{ "instrument": { "id": "E" } }]));
}

#[test]
fn a_parent_cannot_end_before_its_child() {
    let shell = desk();
    assert_has(
        shell.fails(1, "terminate y --last-date 2099-06-30 --reason Synthetic"),
        "x reads y after 2099-06-30",
    );
    shell.ok("terminate x --last-date 2099-06-30 --reason Synthetic");
    shell.ok(&format!("approve {} --actor checker", shell.head()));
    shell.ok("terminate y --last-date 2099-06-30 --reason Synthetic");
}

#[test]
fn the_funnel_of_a_review_that_replaces_failures_can_grow() {
    let settings = "id = 'z'; screens = [{ name = 'S', rule = 'x < 8.5 or price < 110' }]; selection.rank = ['highest x']; selection.count = 2
        schedule = { months = [3], select = 'failures', rebalance = 'second friday' }";
    let shell = desk();
    shell.write("z.toml", rules(settings)).ok("define z.toml");
    assert_eq!(
        shell.ok("review z --date 2024-03-08 --part funnel --format csv"),
        "rule,out,left\nMembers,,1\nStay,1,0\nWith replacements,,1\n"
    );
}

#[test]
fn a_mended_review_whose_weights_ask_who_is_eligible_verifies() {
    let settings = "id = 'z'; screens = [{ name = 'S', rule = 'x >= 7 and price <= 100' }]; weighting.steps = [{ cap = '40%' }]
        weighting.method = 'proportional'; weighting.by = 'company'; measures.company = 'sum(x among eligible within issuer)'
        base_date = 2024-02-01; schedule = { months = [3], weighting = 'first friday', selection = 'the weighting day', rebalance = 'third friday' }";
    let shell = desk();
    shell
        .import("attributes", "date,id,x\n2024-02-28,A,1")
        .write("z.toml", rules(settings))
        .ok("define z.toml");
    assert_has(shell.fails(1, "levels z"), "2 units at their caps make 80%");
    shell.import("decisions", "date,index,type,id,reason\n2024-03-06,z,include,E,Synthetic");
    shell.ok("publish z");
    assert_eq!(shell.column("composition z --date 2024-03-18", "id"), ["C", "E", "F"]);
    shell.ok("verify");
}
