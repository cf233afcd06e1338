//! What the API answers.

use serde_json::{Value, json};

use crate::support::{Server, Shell, assert_has};

/// One field of each item of a list, as the command line's CSV would show it.
fn each(list: &Value, pointer: &str) -> Vec<String> {
    let text = |value: &Value| {
        value
            .as_str()
            .map_or_else(|| if value.is_null() { String::new() } else { value.to_string() }, String::from)
    };
    list.as_array().unwrap().iter().map(|item| text(item.pointer(pointer).expect(pointer))).collect()
}

/// An index with reviews, dividends, decisions and two corrections. `visit` sees the log after each command.
fn administer(mut visit: impl FnMut(&Shell)) -> Shell {
    let settings = "variants = ['PR', 'NTR', 'AR']; fee.rate = 0.02; weighting.hold = 'fixed-shares'
        schedule.months = [2, 3]; schedule.weighting = 'first friday'; schedule.rebalance = 'third friday'";
    let shell =
        Shell::market(settings, &[("A", "01-15", "50"), ("B", "02-19", "110"), ("C", "03-05", "93.1")]);
    let steps: [&dyn Fn(&Shell); 9] = [
        &|_| (),
        &|shell| _ = shell.import("actions", "ex_date,id,type,amount\n2024-02-07,B,dividend,2"),
        &|shell| drop(shell.ok("publish x --through 2024-02-15 --accept all --reason Synthetic")),
        &|shell| drop(shell.propose("actions", "ex_date,id,type,new,old\n2024-01-15,A,split,2,1", "")),
        &|shell| shell.approve(&shell.head(), "--outcome link --reason Synthetic"),
        &|shell| {
            _ = shell
                .import("decisions", "date,index,type,id,other_id,reason\n2024-02-27,x,replace,B,C,Synthetic")
        },
        &|shell| drop(shell.ok("publish x --through 2024-03-20")),
        &|shell| shell.approve(&shell.propose("prices", "date,id,close\n2024-03-19,C,95", "").0, ""),
        &|shell| _ = shell.import("prices", "date,id,close\n2024-04-01,A,51\n2024-04-01,C,92"),
    ];
    for step in steps {
        step(&shell);
        visit(&shell);
    }
    shell
}

fn assert_agreement(shell: &Shell, server: &Server, position: &str) {
    for (fields, list, command, columns) in [
        (
            "levels(first: 1000) { nodes { date calculated published } }",
            "/levels/nodes",
            "levels x",
            &[("/date", "date"), ("/calculated", "level"), ("/published", "published")][..],
        ),
        (
            "levels(first: 1000, published: true) { nodes { value divisor } }",
            "/levels/nodes",
            "levels x --published",
            &[("/value", "level"), ("/divisor", "divisor")],
        ),
        (
            "composition(date: \"2024-03-21\", variant: NTR) { constituents { shares weight } }",
            "/composition/constituents",
            "composition x --date 2024-03-21 --variant NTR",
            &[("/shares", "shares"), ("/weight", "weight")],
        ),
        (
            "composition(date: \"2024-03-12\", at: PROFORMA) { constituents { shares } }",
            "/composition/constituents",
            "composition x --date 2024-03-12 --at proforma",
            &[("/shares", "shares")],
        ),
        (
            "review(date: \"2024-03-01\") { verdicts { nodes { weight reason } } }",
            "/review/verdicts/nodes",
            "review x --date 2024-03-01",
            &[("/weight", "weight"), ("/reason", "reason")],
        ),
        (
            "explain(date: \"2024-02-16\") { terms { value } }",
            "/explain/terms",
            "explain x --date 2024-02-16",
            &[("/value", "value")],
        ),
        ("schedule { nodes { rebalance } }", "/schedule/nodes", "schedule x", &[("/rebalance", "rebalance")]),
        (
            "esg(date: \"2024-03-01\") { factor coverage }",
            "/esg",
            "esg x --date 2024-03-01",
            &[("/factor", "factor"), ("/coverage", "coverage")],
        ),
    ] {
        let data = server
            .ask(&format!("{{ index(id: \"x\", knownAt: {{ position: {position} }}) {{ {fields} }} }}"));
        for (pointer, column) in columns {
            assert_eq!(
                each(data["index"].pointer(list).unwrap(), pointer),
                shell.column(&format!("{command} --known-at {position}"), column),
                "{command} at {position}"
            );
        }
    }
}

#[test]
fn the_api_and_the_command_line_agree_as_the_log_grows_and_back_in_time() {
    let (mut server, mut positions) = (None, Vec::new());
    let shell = administer(|shell| {
        let server: &Server = server.get_or_insert_with(|| shell.serve(""));
        server.catch_up(shell);
        positions.push(shell.head());
        assert_agreement(shell, server, &shell.head());
    });
    positions.iter().rev().for_each(|position| assert_agreement(&shell, server.as_ref().unwrap(), position));
}

#[test]
fn a_level_is_the_published_one_where_there_is_one_and_says_which() {
    let shell = administer(|_| ());
    let (server, time) = (shell.serve(""), shell.column("log --kind published", "time").remove(0));
    let level = |at: &str, date: &str| {
        server.ask(&format!("{{ index(id: \"x\" {at}) {{ level(date: \"2024-{date}\", variant: PR) {{ value source differs restated }} }} }}"))["index"]["level"].take()
    };
    assert_eq!(
        level("", "01-16"),
        json!({ "value": "750.00", "source": "PUBLISHED", "differs": true, "restated": false })
    );
    assert_eq!(level(&format!("knownAt: {{ time: \"{time}\" }}"), "01-16")["differs"], false);
    assert_eq!(
        [&level("", "03-19")["restated"], &level("", "03-21")["source"]],
        [&json!(true), &json!("CALCULATED")]
    );
}

#[test]
fn everything_else_that_the_command_line_reads_is_there() {
    let shell = administer(|_| ());
    let published = shell.column("log --kind published", "position").remove(1);
    shell.ok("record complaint x.toml --summary Synthetic");
    let data = shell.serve("").ask(&format!(
        r#"{{ instrument(id: "B") {{ memberships {{ nodes {{ joined left }} }} actions {{ nodes {{ type }} }} closes(first: 1) {{ totalCount }} }}
        index(id: "x") {{ diff(since: {{ position: {published} }}) {{ shifts {{ nodes {{ after causes {{ kind }} }} }} }} history(date: "2024-03-19") {{ event }}
            changes(variant: NTR) {{ nodes {{ kind }} }} decisions {{ nodes {{ successor {{ id }} }} }} comingActions(date: "2024-02-01") {{ nodes {{ amount }} }} }}
        proposals {{ nodes {{ id facts {{ nodes {{ after }} }} }} }} notices {{ nodes {{ text }} }} records {{ nodes {{ documents {{ name }} }} }}
        entries(instrument: "C", kinds: ["prices"]) {{ nodes {{ position }} }} calendarDays(calendar: "XNYS", from: "2024-11-01", to: "2024-11-30") {{ nodes {{ status }} }} }}"#
    ));
    let list = |path, field| each(data.pointer(path).expect(path), field);
    let newest_first = |command, column| shell.column(command, column).into_iter().rev().collect::<Vec<_>>();
    assert_eq!(
        data["instrument"],
        json!({ "memberships": { "nodes": [{ "joined": "2024-01-02", "left": "2024-02-27" }] }, "actions": { "nodes": [{ "type": "dividend" }] }, "closes": { "totalCount": 64 } })
    );
    assert_eq!(
        list("/index/diff/shifts/nodes", "/after"),
        shell.column(&format!("diff x --since {published}"), "after")
    );
    assert_eq!(list("/index/history", "/event"), shell.column("history x --date 2024-03-19", "event"));
    assert_eq!(
        list("/index/changes/nodes", "/kind").join(" "),
        "rebalance split dividend reinvestment link rebalance decision decision rebalance"
    );
    assert_eq!(
        [
            list("/index/decisions/nodes", "/successor/id"),
            list("/index/comingActions/nodes", "/amount"),
            list("/records/nodes", "/documents/0/name")
        ],
        [["C"], ["2"], ["x.toml"]]
    );
    assert_eq!(
        [list("/proposals/nodes", "/id"), list("/notices/nodes", "/text")],
        [newest_first("proposals", "proposal"), newest_first("notices", "text")]
    );
    assert_eq!(list("/entries/nodes", "/position"), newest_first("log --id C --kind prices", "position"));
    assert_eq!(list("/calendarDays/nodes", "/status"), ["closed", "early-close"]);

    let server = shell.serve("");
    assert_eq!(
        each(&server.ask("{ status(date: \"2024-04-02\") { nodes { text } } }")["status"]["nodes"], "/text"),
        shell.column("status --date 2024-04-02", "text")
    );
    assert_eq!(
        server.ask("{ verification { levels } }")["verification"]["levels"].to_string(),
        shell.column("verify", "levels")[0]
    );
    let source = json!(std::fs::read_to_string(shell.path("x.toml")).unwrap());
    assert_eq!(
        each(
            &server.ask(&format!("{{ backtest(ruleBook: {source}) {{ variants {{ totalReturn }} }} }}"))["backtest"]
                ["variants"],
            "/totalReturn"
        ),
        shell.column("backtest x.toml", "total_return")
    );
}

#[test]
fn pages_follow_on_from_each_other_while_the_log_grows() {
    let shell = Shell::quickstart();
    let (server, mut seen, mut after) = (shell.serve(""), Vec::new(), Value::Null);
    loop {
        let response = server.response(&format!("{{ entries(first: 5, after: {after}) {{ edges {{ node {{ position }} }} pageInfo {{ hasNextPage endCursor }} }} }}"));
        assert_eq!(response["extensions"]["position"].to_string(), shell.head());
        let page = &response["data"]["entries"];
        seen.extend(each(&page["edges"], "/node/position"));
        if page["pageInfo"]["hasNextPage"] == false {
            break;
        }
        after = page["pageInfo"]["endCursor"].clone();
        shell.ok("record message --summary Synthetic");
        server.catch_up(&shell);
    }
    assert_eq!(seen, (1..=12).rev().map(|position| position.to_string()).collect::<Vec<_>>());
    let page = server.ask(r#"{ index(id: "trio") { levels(first: 2, after: "2024-03-26 GTR") { totalCount nodes { value } } } }"#);
    assert_eq!(
        page["index"]["levels"],
        json!({ "totalCount": 10, "nodes": [{ "value": "1010.00" }, { "value": "1010.00" }] })
    );
}

#[test]
fn errors_have_codes() {
    let shell = Shell::market("", &[]);
    shell.import("actions", "ex_date,id,type,amount\n2024-02-07,B,dividend,200");
    let server = shell.serve("");
    for (query, refusal) in [
        (r#"{ index(id: "y") { id } }"#, "NOT_FOUND: there is no index \"y\""),
        (r#"{ index(id: "x", knownAt: { position: 99 }) { id } }"#, "UNKNOWN_POSITION"),
        (
            r#"{ index(id: "x", knownAt: { position: 1, time: "2024-01-01T00:00:00Z" }) { id } }"#,
            "BAD_REQUEST",
        ),
        (
            r#"{ index(id: "x") { level(date: "2024-01-06") { value } } }"#,
            "NO_ANSWER: x has no level on 2024-01-06",
        ),
        (
            r#"{ index(id: "x") { level(date: "2024-02-07") { value } } }"#,
            "CANNOT_CALCULATE: x on 2024-02-07",
        ),
        (r#"{ index(id: "x") { level(date: "2024-02-30") { value } } }"#, "BAD_REQUEST"),
        (
            r#"{ index(id: "x") { levels(to: "2024-01-31", after: "x") { totalCount } } }"#,
            "BAD_REQUEST: the cursor names nothing",
        ),
        ("{ entries(first: -1) { totalCount } }", "BAD_REQUEST"),
        ("mutation { publish }", "BAD_REQUEST"),
        ("{ index(", "BAD_REQUEST"),
    ] {
        assert_has(server.refusal(query), refusal);
    }
    server.ask(r#"{ index(id: "x") { level(date: "2024-02-06") { value } } }"#);
}

#[test]
fn every_type_field_and_value_is_documented() {
    let shell = Shell::quickstart();
    let schema = shell.serve("").ask("{ __schema { types { name description fields { name description } inputFields { name description } enumValues { name description } } } }");
    let own = schema["__schema"]["types"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|kind| !kind["name"].as_str().unwrap().starts_with("__"));
    let mut count = 0;
    for kind in own.filter(|kind| kind["name"] != "ID") {
        let name = kind["name"].as_str().unwrap();
        assert!(kind["description"].is_string() || name.ends_with("Connection"), "{name}");
        for member in ["fields", "inputFields", "enumValues"]
            .iter()
            .filter_map(|members| kind[members].as_array())
            .flatten()
        {
            assert!(member["description"].is_string(), "{name}.{}", member["name"]);
            count += 1;
        }
    }
    assert!(count > 300);
}
