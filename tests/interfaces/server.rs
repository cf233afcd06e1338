//! Who may ask the server, how much, and how it behaves as a service.

use serde_json::json;

use crate::support::{Server, Shell, assert_has};

const QUERY: &str = r#"{ "query": "{ knowledge { position } }" }"#;

#[test]
fn on_loopback_it_refuses_foreign_hosts_and_origins() {
    let shell = Shell::quickstart();
    let server = shell.serve("--allow-host proxy.test");
    for (host, status) in [
        ("localhost:4000", 200),
        ("[::1]", 200),
        ("PROXY.test", 200),
        ("other.test", 403),
        ("localhost.other.test", 403),
        ("127.0.0.1.other.test", 403),
    ] {
        let header = format!("Host: {host}\r\n");
        assert_eq!([server.post(&header, QUERY).0, server.get("/", &header).0], [status; 2], "{host}");
    }
    let upgrade = "Connection: upgrade, close\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Key: c3ludGhldGljIGtleSAxMg==\r\nSec-WebSocket-Protocol: graphql-transport-ws\r\n";
    assert_has(
        server.get("/graphql", &format!("{upgrade}Origin: http://other.test\r\n")).1,
        "another origin",
    );
    assert_eq!(
        Server::finish(server.open("POST /graphql", "Content-Type: text/plain\r\n", QUERY.len()), QUERY).0,
        415
    );
    assert_eq!(server.get("/../Cargo.toml", "").0, 404);
}

#[test]
fn another_address_needs_tokens_and_tokens_are_checked() {
    let shell = Shell::quickstart();
    assert_has(
        shell.fails(1, "serve --listen 0.0.0.0:0"),
        "is no loopback address; give --tokens FILE, or --no-auth",
    );
    assert_has(
        shell.write("weak", "secret").fails(1, "serve --tokens weak"),
        "line 1: a token has 16 or more",
    );
    let server = shell.write("tokens", "# clients\na-synthetic-token-1\n").serve("--tokens tokens");
    for (header, status) in [
        ("", 401),
        ("Authorization: Bearer a-synthetic-token-2\r\n", 401),
        ("Authorization: Bearer a-synthetic-token-1\r\n", 200),
    ] {
        assert_eq!(
            [
                server.post(header, QUERY).0,
                server.get("/metrics", header).0,
                server.get("/healthz", header).0
            ],
            [status, status, 200]
        );
    }
    assert!(!std::fs::read_to_string(shell.path("server.log")).unwrap().contains("synthetic-token"));
}

#[test]
fn a_request_past_a_limit_is_refused() {
    let shell = Shell::quickstart();
    let server = shell.serve("");
    let fragments: String =
        (0..30).map(|level| format!("fragment f{level} on Query {{ ...f{0} ...f{0} }}", level + 1)).collect();
    let positions: String = [5, 7, 9, 0, 15]
        .map(|position| {
            format!("p{position}: knowledge(knownAt: {{ position: {position} }}) {{ position }} ")
        })
        .concat();
    shell.ok("publish trio");
    shell.ok("record message --summary Synthetic");
    server.catch_up(&shell);
    for (query, cause) in [
        ("{ entries(first: 1001) { totalCount } }".into(), "a page of 1001"),
        (r#"{ index(id: "trio") { series(points: 20001) { variant } } }"#.into(), "20001 points"),
        (
            format!("{{ entry(position: 1) {{ {} position {} }} }}", "commit { ".repeat(15), "}".repeat(15)),
            "the depth of 17",
        ),
        (
            "{ entries(first: 1000) { nodes { statements(first: 1000) { nodes { text } } } } }".into(),
            "the complexity",
        ),
        (format!("{{ entries(kinds: {}) }}", "[".repeat(20_000)), "the nesting of brackets"),
        (format!("{{ ...f0 }} {fragments} fragment f30 on Query {{ __typename }}"), "the number of fields"),
        ("{ ...f } fragment f on Query { ...f }".into(), "the nesting of fragments"),
        (format!("{{ __typename }} #{}", "x".repeat(40_000)), "the query's length"),
        (format!("{{ {positions} }}"), "at most 4 earlier positions"),
    ] {
        let refusal = server.refusal(&query);
        assert!(refusal.starts_with("LIMIT_EXCEEDED") && refusal.contains(cause), "{refusal}");
    }
    assert_eq!(
        [
            server.post("", &" ".repeat(512 * 1024 + 1)).0,
            server.post("", &"[".repeat(100_000)).0,
            server.post("", QUERY).0
        ],
        [413, 400, 200]
    );
}

/// A century of monthly rebalances, which takes far more than a millisecond.
fn long_history() -> Shell {
    let shell = Shell::new();
    shell
        .import("instruments", "id,currency\nA,USD")
        .import("prices", "date,id,close\n1920-01-02,A,1\n2020-01-02,A,2");
    let settings = "base_date = 1920-01-02; schedule.months = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]; schedule.rebalance = 'third friday'";
    shell.write("x.toml", crate::support::basket(&["A"], settings)).ok("define x.toml");
    shell
}

#[test]
fn time_and_concurrency_are_limited() {
    let shell = long_history();
    assert_has(
        shell.serve("--time-limit-ms 1").refusal(r#"{ index(id: "x") { level { value } } }"#),
        "TIMEOUT",
    );
    let server = shell.serve("--max-requests 1");
    let held = server.open(
        "POST /graphql",
        "Content-Type: application/json\r\nExpect: 100-continue\r\n",
        QUERY.len(),
    );
    held.peek(&mut [0]).unwrap();
    assert_has(server.post("", QUERY).1, "BUSY");
    assert_has(Server::finish(held, QUERY).1, "position");
    assert_eq!(server.post("", QUERY).0, 200);
}

#[test]
fn a_walk_through_every_position_stays_within_the_cache_s_budget() {
    let shell = long_history();
    (2..8)
        .for_each(|close| _ = shell.import("prices", &format!("date,id,close\n19{close}5-06-01,A,{close}")));
    let server = shell.serve("--cache-mib 2");
    for position in shell.column("log --kind imported", "position").into_iter().skip(2) {
        let data = server.ask(&format!(
            r#"{{ index(id: "x", knownAt: {{ position: {position} }}) {{ level {{ value }} }} }}"#
        ));
        assert_eq!(data, json!({ "index": { "level": { "value": "2000.00" } } }));
        let metrics = server.get("/metrics", "").1;
        let bytes: u64 = metrics
            .lines()
            .find_map(|line| line.strip_prefix("indexlog_cache_bytes "))
            .unwrap()
            .parse()
            .unwrap();
        assert!((1..=2 << 20).contains(&bytes), "{bytes}");
    }
}

#[test]
fn it_counts_and_logs_its_requests_and_finishes_them_before_it_stops() {
    let shell = Shell::quickstart();
    let mut server = shell.serve("");
    server.refusal(r#"{ index(id: "absent") { id } }"#);
    let metrics = server.get("/metrics", "").1;
    for line in [
        "indexlog_position 12",
        r#"indexlog_requests_total{route="graphql",status="200"} 1"#,
        r#"indexlog_errors_total{code="NOT_FOUND"} 1"#,
    ] {
        assert_has(&metrics, line);
    }
    let under_way = server.open(
        "POST /graphql",
        "Content-Type: application/json\r\nExpect: 100-continue\r\n",
        QUERY.len(),
    );
    under_way.peek(&mut [0]).unwrap();
    server.terminate();
    assert_has(Server::finish(under_way, QUERY).1, r#""position":12"#);
    assert!(server.wait());
    let log = std::fs::read_to_string(shell.path("server.log")).unwrap();
    let messages: Vec<_> = log
        .lines()
        .map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap()["message"].take())
        .collect();
    assert_eq!(messages, ["listening", "request", "request", "request", "stopped"]);
}

#[test]
fn a_server_that_cannot_follow_its_log_says_so_instead_of_answering() {
    let shell = Shell::quickstart();
    let server = shell.serve("");
    let connection = rusqlite::Connection::open(shell.path("indexlog.db")).unwrap();
    connection
        .execute_batch("INSERT INTO headers SELECT 13, header, hash, NULL FROM headers WHERE position = 12")
        .unwrap();
    server.await_health("LOG_DAMAGED");
    assert_has(server.refusal("{ knowledge { position } }"), "LOG_DAMAGED: the log is damaged: entry 13");
    connection
        .execute_batch("DROP TRIGGER headers_no_delete; DELETE FROM headers WHERE position = 13")
        .unwrap();
    server.await_health("ok");
}

#[test]
fn verification_reads_the_headers_again() {
    let shell = Shell::quickstart();
    let server = shell.serve("");
    server.ask("{ verification { hash } }");
    let edit = "DROP TRIGGER headers_no_update; UPDATE headers SET header = replace(header, 'maker', 'other') WHERE position = 3";
    rusqlite::Connection::open(shell.path("indexlog.db")).unwrap().execute_batch(edit).unwrap();
    assert_has(server.refusal("{ verification { hash } }"), "LOG_DAMAGED: the log is damaged: entry 3");
}
