//! A log that a release stored opens, verifies, answers as it did, and takes more, on every store.

use std::path::{Path, PathBuf};

use indexlog_testbed::{Postgres, StandIn};
use serde_json::{Value, json};

use crate::support::{Shell, assert_has, project_root};

fn releases() -> Vec<PathBuf> {
    let files = project_root().join("tests/released").read_dir().unwrap().map(|file| file.unwrap().path());
    let folders: Vec<PathBuf> = files.filter(|path| path.is_dir()).collect();
    assert!(!folders.is_empty());
    folders
}

/// A later version may add columns and fields.
fn covers(answer: &Value, expected: &Value) -> bool {
    match (answer, expected) {
        (Value::Object(answer), Value::Object(expected)) => {
            expected.iter().all(|(name, value)| answer.get(name).is_some_and(|own| covers(own, value)))
        }
        (Value::Array(answer), Value::Array(expected)) => {
            answer.len() == expected.len()
                && answer.iter().zip(expected).all(|(own, value)| covers(own, value))
        }
        _ => answer == expected,
    }
}

/// Each line of the file is a command, and its answer in JSON.
fn assert_answers(shell: &Shell, release: &Path, flags: &str) {
    let lines = std::fs::read_to_string(release.join("answers.jsonl")).unwrap();
    for line in lines.lines() {
        let (command, expected): (String, Value) = serde_json::from_str(line).unwrap();
        let flags = if command.contains("--known-at") { "" } else { flags };
        let answer = serde_json::from_str(&shell.ok(&format!("{command} {flags} --format json"))).unwrap();
        assert!(covers(&answer, &expected), "{command} gave\n{answer}\nand not\n{expected}");
    }
    assert!(lines.lines().count() > 20);
}

fn holds_and_grows(shell: &Shell, release: &Path) {
    assert_answers(shell, release, "");
    let (position, hash) = (shell.head(), shell.column("head", "hash").remove(0));
    for (name, seed) in [("maker", 1), ("checker", 2)] {
        shell.write(name, format!("indexlog-secret-key:{seed:064x}"));
    }
    let closes = "date,id,close\n2024-04-09,ALFA,54\n2024-04-09,BRAVO,51\n2024-04-09,CHARLIE,21";
    assert_has(shell.write("closes.csv", closes).fails(1, "import prices closes.csv"), "not signed");
    shell.ok("import prices closes.csv --key maker && indexlog publish trio --key maker");
    shell.write("fix.csv", "date,id,close\n2024-04-09,ALFA,55");
    shell.ok("correction propose prices fix.csv --reason Synthetic --key maker");
    shell.ok(&format!("approve {} --actor checker --key checker", shell.head()));
    assert_eq!(
        shell.column("levels trio --published --from 2024-04-09 --variant PR", "status"),
        ["restated"]
    );
    shell.ok(&format!("verify --head {hash}"));
    assert_answers(shell, release, &format!("--known-at {position}"));
}

/// The header, hash, signature and payload of each entry, read without the product.
fn rows(release: &Path) -> Vec<[Option<Vec<u8>>; 4]> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::copy(release.join("log.sqlite"), folder.path().join("log")).unwrap();
    let file = rusqlite::Connection::open(folder.path().join("log")).unwrap();
    let query =
        "SELECT CAST(header AS BLOB), hash, signature, payload FROM headers JOIN payloads USING (position)
                 ORDER BY position";
    let mut query = file.prepare(query).unwrap();
    let rows = query.query_map([], |row| Ok([row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?]));
    rows.unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_released_file_holds_and_grows() {
    for release in releases() {
        let shell = Shell::new();
        std::fs::copy(release.join("log.sqlite"), shell.path("indexlog.db")).unwrap();
        holds_and_grows(&shell, &release);
    }
}

#[test]
fn a_released_export_restores_and_a_released_audit_pack_verifies() {
    for release in releases() {
        let shell = Shell::new();
        shell.copy_in(&release, "");
        shell.ok("verify --log pack.jsonl && indexlog restore log.jsonl");
        assert_answers(&shell, &release, "");
    }
}

#[test]
fn a_released_stream_holds_and_grows() {
    for release in releases() {
        let (server, rows) = (StandIn::new(1), rows(&release));
        let (last, hash) = (rows.len(), rows.last().unwrap()[1].as_ref().map(hex::encode).unwrap());
        let mut headers = Vec::new();
        for [header, own, signature, payload] in rows {
            server.put(&format!("indexlog-1-{hash}"), "IndexlogPayload", payload.unwrap());
            let (header, signature) =
                (String::from_utf8(header.unwrap()).unwrap(), signature.map(hex::encode));
            headers.push(json!({ "header": header, "hash": own.map(hex::encode), "signature": signature }));
        }
        let rest = headers.split_off(last / 2);
        server.put(&format!("indexlog-1-{hash}"), "IndexlogHeaders", json!(headers).to_string().into());
        let commit =
            json!({ "format": 1, "first": 1, "last": last, "hash": hash, "pages": 1, "headers": rest });
        server.put("indexlog", "IndexlogCommit", commit.to_string().into());
        holds_and_grows(&Shell::new().on(&server.url()), &release);
    }
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn a_released_database_holds_and_grows() {
    let bytes =
        |cell: Option<Vec<u8>>| cell.map_or("NULL".into(), |own| format!("'\\x{}'", hex::encode(own)));
    for release in releases() {
        let (server, schema) =
            (Postgres::new(), std::fs::read_to_string(release.join("postgres.sql")).unwrap());
        server.sql(&format!("CREATE SCHEMA indexlog; {schema}")).unwrap();
        for (position, row) in (1..).zip(rows(&release)) {
            let [header, hash, signature, payload] = row.map(bytes);
            let insert = format!(
                "INSERT INTO indexlog.headers VALUES ({position}, {header}, {hash}, {signature});
                 INSERT INTO indexlog.payloads VALUES ({position}, {payload})"
            );
            server.sql(&insert).unwrap();
        }
        holds_and_grows(&Shell::new().on(&server.url()), &release);
    }
}

#[test]
fn some_released_log_holds_each_kind_of_event() {
    let headers =
        releases().into_iter().flat_map(|release| rows(&release)).map(|[header, ..]| header.unwrap());
    let headers: Vec<Value> = headers.map(|line| serde_json::from_slice(&line).unwrap()).collect();
    for kind in indexlog_model::event::Kind::ALL {
        let is_it = |header: &Value| header["kind"] == kind.as_str() && header["version"] == kind.version();
        // The next release adds a folder with these, and empties the list.
        let is_new = kind.closes_command()
            || [
                "impact",
                "resolution",
                "withdrawal",
                "notable",
                "acknowledged",
                "compositions",
                "history",
                "rates",
                "fx",
                "actions",
                "attributes",
            ]
            .contains(&kind.as_str());
        assert_eq!(headers.iter().any(is_it), !is_new, "{kind}");
    }
}

#[test]
#[ignore = "needs Python"]
fn an_auditor_s_own_script_agrees_on_the_chain() {
    let shell = Shell::new();
    let check = |file: &str| {
        let script = format!("python3 {} {file} 2>&1", project_root().join("ops/check_chain.py").display());
        String::from_utf8(shell.script(&script).output().unwrap().stdout).unwrap()
    };
    shell.copy_in(&releases()[0], "");
    let hash = shell.column("head --log log.jsonl", "hash").remove(0);
    assert!(["log.jsonl", "pack.jsonl"].iter().all(|file| check(file).trim().ends_with(&hash)));
    for (edit, fault) in [
        ("s/Synthetic Alfa/Synthetic Beta/", "the payload does not match"),
        ("3s/maker/other/", "line 3: the header does not match"),
        ("3d", "line 3: the entry is out of place"),
        ("$d", "cut short"),
    ] {
        assert!(shell.script(&format!("sed '{edit}' log.jsonl > edited")).status().unwrap().success());
        assert_has(check("edited"), fault);
    }
}
