//! Real PostgreSQL servers that lose replies, crash and fail over.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use indexlog_log::LogError;
use indexlog_testbed::{Certificates, Postgres, Relay, wait_until};

use crate::{assert_refused, hashes, hear, initials, large, open, read_all, write};

const STEPS: [&str; 4] = ["BEGIN ISOLATION", "INSERT INTO indexlog.payloads", "NOTIFY", "COMMIT\0"];

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn a_lost_reply_or_a_crash_at_any_step_neither_loses_nor_repeats_a_command() {
    let server = Arc::new(Postgres::new());
    let relay = Relay::to(server.port);
    let log = open(&Postgres::url_at(&[relay.port]));
    for (round, step) in STEPS.into_iter().enumerate() {
        relay.lose_reply_to(step);
        write(&log, round * 8, &large("abcd")).unwrap();
        assert!(relay.has_sprung(), "{step}");
        let server = server.clone();
        relay.before(step, move || {
            server.crash();
            server.start();
        });
        write(&log, round * 8 + 4, &large("efgh")).unwrap();
        assert!(relay.has_sprung(), "{step}");
    }
    server.crash();
    server.start();
    assert_eq!(initials(&server.url()), "abcdefgh".repeat(4));
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn failover_to_a_synchronous_standby_loses_no_acknowledged_entry() {
    let primary = Postgres::new();
    let standby = primary.standby();
    let (url, written) = (Postgres::url_at(&[standby.port, primary.port]), AtomicUsize::new(0));
    let reader = open(&url);
    let keep_writing = |name: &str| {
        let (log, mut own) = (open(&url), Vec::new());
        while own.len() < 60 {
            match write(&log, hashes(&log).len(), &[name, name]) {
                Err(LogError::Conflict(_)) => continue,
                other => own.push(other.unwrap().unwrap().hash),
            }
            written.fetch_add(1, Ordering::SeqCst);
        }
        own
    };
    let acknowledged = std::thread::scope(|scope| {
        let writers = ["a", "b", "c"].map(|name| scope.spawn(|| keep_writing(name)));
        wait_until(|| written.load(Ordering::SeqCst) >= 20);
        primary.crash();
        assert!(written.load(Ordering::SeqCst) < 180, "the writers were done too soon");
        standby.promote();
        writers.map(|writer| writer.join().unwrap()).concat()
    });
    let kept = hashes(&reader);
    assert!(kept.len() == 360 && acknowledged.iter().all(|hash| kept.contains(hash)));
    assert_eq!(initials(&standby.url()).len(), 360);
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn a_write_that_the_standby_has_not_confirmed_is_not_acknowledged() {
    let primary = Postgres::new();
    let standby = primary.standby();
    let log = open(&(primary.url() + "?retry_seconds=0"));
    write(&log, 0, &["a"]).unwrap();
    assert_refused(write(&open(&standby.url()), 1, &["x"]), "read-only");
    standby.crash();
    let outcome = std::thread::scope(|scope| {
        let writer = scope.spawn(|| write(&log, 1, &["b"]));
        let cancel = "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE wait_event = 'SyncRep'";
        wait_until(|| primary.sql(cancel).is_ok() && writer.is_finished());
        writer.join().unwrap()
    });
    assert!(matches!(outcome, Err(LogError::InDoubt { hash, .. }) if hashes(&log)[1] == hash), "{outcome:?}");
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn a_listener_is_notified_also_after_a_restart() {
    let server = Postgres::new();
    let (log, reader) = (open(&server.url()), open(&server.url()));
    let listeners =
        "SELECT count(*) FROM pg_stat_activity WHERE query = '' AND application_name = 'indexlog'";
    for round in 0..2 {
        hear(&reader, round);
        wait_until(|| server.sql(listeners).unwrap() == "1");
        while reader.wait(std::time::Duration::from_millis(50)) {}
        write(&log, round, &["a"]).unwrap();
        hear(&reader, round + 1);
        server.crash();
        server.start();
    }
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn the_certificate_and_the_credentials_are_checked() {
    let (server, stranger) = (Postgres::new(), Certificates::default());
    let trusting =
        |own: &Certificates| format!("{}?retry_seconds=0&sslrootcert={}", server.url(), own.authority());
    let (url, encrypted) = (
        trusting(&server.certificates),
        "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE application_name = 'indexlog'",
    );
    let log = open(&url);
    write(&log, 0, &["a"]).unwrap();
    assert_eq!(server.sql(encrypted).unwrap(), "t");
    assert_refused(read_all(&trusting(&stranger)), "invalid peer certificate");
    assert_refused(read_all(&url.replace("127.0.0.1", "localhost")), "not valid for name");
    assert_refused(
        read_all(&(server.url() + "?retry_seconds=0&sslmode=verify-full")),
        "invalid peer certificate",
    );
    let strangers = trusting(&stranger) + "&sslmode=require";
    assert_refused(read_all(&strangers), "invalid peer certificate");
    assert_eq!(initials(&(server.url() + "?sslmode=require")), "a");
    assert_eq!(initials(&(url.replace("127.0.0.1", "localhost") + "&sslmode=verify-ca")), "a");
    assert_refused(read_all(&url.replace("SECRET", "SECRET2")), "password authentication failed");
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn the_runbook_s_roles_can_do_their_jobs_and_no_more() {
    let server = Postgres::new();
    write(&open(&server.url()), 0, &["a"]).unwrap();
    server.sql(include_str!("../../../../ops/postgres-roles.sql")).unwrap();
    let login = |role: &str| {
        server.sql(&format!("CREATE USER {role} PASSWORD 'x' IN ROLE indexlog_{role}")).unwrap();
        format!("postgres://{role}:x@127.0.0.1:{}/postgres", server.port)
    };
    let (writer, reader) = (login("writer"), login("reader"));
    let relay = Relay::to(server.port);
    relay.lose_reply_to("COMMIT\0");
    write(&open(&writer.replace(&server.port.to_string(), &relay.port.to_string())), 1, &["b"]).unwrap();
    assert_refused(write(&open(&reader), 2, &["c"]), "permission denied");
    assert!(server.sql("SET ROLE writer; DROP TRIGGER append_only ON indexlog.headers").is_err());
    assert_eq!(initials(&reader), "ab");
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn the_schema_refuses_changes_and_damage_names_the_entry() {
    let server = Postgres::new();
    let fill = || {
        server.sql("DROP SCHEMA IF EXISTS indexlog CASCADE").unwrap();
        let log = open(&server.url());
        write(&log, 0, &["a", "b"]).and(write(&log, 2, &["c", "d"])).unwrap();
    };
    fill();
    for table in ["indexlog.headers", "indexlog.payloads"] {
        for change in [
            format!("UPDATE {table} SET position = -position"),
            format!("DELETE FROM {table}"),
            format!("TRUNCATE {table}"),
        ] {
            for role in ["origin", "replica"] {
                let refusal =
                    server.sql(&format!("SET session_replication_role = {role}; {change}")).unwrap_err();
                assert!(refusal.contains("the log is append-only"), "{refusal}");
            }
        }
    }
    let unguard = "SET search_path = indexlog; DROP FUNCTION refuse CASCADE";
    for (damage, message) in [
        ("", "its tables or triggers have been altered"),
        (
            "UPDATE payloads SET payload = 'x' WHERE position = 3",
            "entry 3 cannot be read: its payload does not match",
        ),
        ("DELETE FROM payloads WHERE position = 1", "entry 1 cannot be read: its payload is missing"),
        ("DELETE FROM headers WHERE position = 2", "entry 2 cannot be read: it is missing"),
        ("DELETE FROM headers WHERE position > 2", "entry 3 cannot be read: its header is missing"),
        (
            "UPDATE headers SET header = header || ' ' WHERE position = 4",
            "entry 4 cannot be read: its header does not",
        ),
        ("UPDATE headers SET hash = 'x' WHERE position = 2", "entry 2 cannot be read: its row is malformed"),
        ("UPDATE format SET version = 7", "the log is in format 7"),
        ("DROP TABLE format", "is not an indexlog log"),
    ] {
        fill();
        server.sql(&format!("{unguard}; {damage}")).unwrap();
        assert_refused(read_all(&server.url()), message);
    }
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn a_client_certificate_stands_in_for_a_password() {
    let server = Postgres::new();
    write(&open(&server.url()), 0, &["a"]).unwrap();
    server.demand_certificates();
    let url = format!("postgres://admin@127.0.0.1:{}/postgres?retry_seconds=0", server.port);
    let with = |own: &Certificates| format!("{url}&sslcert={0}&sslkey={0}", own.client());
    assert_refused(read_all(&url), "certificate");
    assert!(read_all(&with(&Certificates::default())).is_err());
    assert_eq!(initials(&with(&server.certificates)), "a");
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn target_session_attrs_chooses_among_the_hosts() {
    let primary = Postgres::new();
    let standby = primary.standby();
    let url = |ports: &[u16], wanted: &str| {
        format!("{}?retry_seconds=0&target_session_attrs={wanted}", Postgres::url_at(ports))
    };
    write(&open(&url(&[standby.port, primary.port], "primary")), 0, &["a"]).unwrap();
    assert_refused(read_all(&url(&[primary.port], "standby")), "it is no standby");
    assert_eq!(initials(&url(&[primary.port], "prefer-standby")), "a");
    indexlog_testbed::wait_until(|| standby.sql("SELECT count(*) FROM indexlog.headers") == Ok("1".into()));
    assert_refused(
        write(&open(&url(&[primary.port, standby.port], "prefer-standby")), 1, &["b"]),
        "read-only",
    );
}
