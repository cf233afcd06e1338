//! Operators, their keys and their roles.

use indexlog_model::event::{Event, Facts, Imported, Kind, Scope, SecretKey};
use indexlog_model::facts::Fixing;

use crate::support::{Shell, assert_has};

fn keygen(shell: &Shell, name: &str) -> String {
    shell.ok(&format!("keygen {name}.key")).trim().into()
}

fn by(name: &str, command: &str) -> String {
    format!("{command} --actor {name} --key {name}.key")
}

/// Each operator is named after its role, and `keeper` and `overseer` found the register.
fn registered() -> Shell {
    let shell = Shell::market("", &[]);
    let roles = [
        ("keeper", "security"),
        ("overseer", "oversight"),
        ("maker", "administrator approver"),
        ("checker", "approver"),
        ("feed", "submitter"),
        ("chair", "committee"),
    ];
    let rows: String =
        roles.map(|(name, roles)| format!("\n{name},{},{roles}", keygen(&shell, name))).concat();
    shell.write("all.csv", format!("name,key,roles{rows}"));
    assert_has(
        shell.fails(1, "operators register all.csv --reason Synthetic --actor keeper"),
        "not signed with the registered key of keeper",
    );
    shell.ok(&by("keeper", "operators register all.csv --reason Synthetic"));
    let approve = format!("approve {}", shell.head());
    assert_has(
        shell.fails(1, &format!("{approve} --actor overseer --key keeper.key")),
        "not signed with the registered key of overseer",
    );
    assert_has(shell.ok("log --last 1"), "taken on trust");
    shell.ok(&by("overseer", &approve));
    shell
}

#[test]
fn once_there_are_operators_every_write_needs_a_key_whose_role_allows_it() {
    let shell = registered();
    shell
        .write("fx.csv", "date,base,quote,rate\n2024-01-02,EUR,USD,1.1")
        .write("d.csv", "date,index,type,id,reason\n2024-02-01,x,remove,A,Synthetic");
    assert_has(shell.fails(1, "import fx fx.csv"), "name your key file");
    assert_has(
        shell.fails(1, "import fx fx.csv --actor stranger --key maker.key"),
        "stranger is not a registered operator",
    );
    shell.write("fix.csv", "date,id,close\n2024-01-05,A,101");
    for (command, refused, needs, allowed) in [
        ("import fx fx.csv", "chair", "submitter or administrator", "feed"),
        ("import decisions d.csv", "maker", "committee", "chair"),
        ("publish x --through 2024-01-05", "feed", "administrator", "maker"),
        (
            "correction propose prices fix.csv --reason Synthetic",
            "checker",
            "submitter or administrator",
            "feed",
        ),
        ("approve HEAD", "overseer", "approver", "checker"),
        ("terminate x --last-date 2150-01-01 --reason Synthetic", "feed", "administrator", "maker"),
        ("approve HEAD", "checker", "oversight", "overseer"),
        ("record methodology-review --summary Synthetic", "maker", "oversight", "overseer"),
        ("operators revoke chair --reason Synthetic", "maker", "security", "keeper"),
    ] {
        let command = command.replace("HEAD", &shell.head());
        assert_has(
            shell.fails(1, &by(refused, &command)),
            &format!("that takes the role {needs}, and {refused} has"),
        );
        shell.ok(&by(allowed, &command));
    }
    let named_by_key = shell
        .script("unset INDEXLOG_ACTOR; INDEXLOG_KEY=feed.key indexlog record message --summary Synthetic")
        .output()
        .unwrap();
    assert!(named_by_key.status.success() && shell.column("head", "actor") == ["feed"]);
    assert_has(shell.ok("verify"), "are signed by registered operators");
}

#[test]
fn an_extraordinary_list_is_the_committee_s_and_any_other_list_is_market_data() {
    let shell = registered();
    shell
        .write("base.csv", "date,index,id,weight\n2024-01-02,x,A,1")
        .write("later.csv", "date,index,id,weight\n2024-01-10,x,B,1");
    shell.ok(&by("feed", "import compositions base.csv"));
    assert_has(
        shell.fails(1, &by("maker", "import compositions later.csv")),
        "that takes the role committee,",
    );
    shell.ok(&by("chair", "import compositions later.csv"));
    let withdrawal = "correction propose compositions --withdraw later.csv --reason Synthetic";
    assert_has(shell.fails(1, &by("feed", withdrawal)), "that takes the role committee,");
    shell.ok("verify");
}

#[test]
fn no_one_registers_a_second_identity_alone() {
    let shell = registered();
    let own = shell.column("operators", "key").remove(3);
    shell.write("same.csv", format!("name,key,roles\nalias,{own},approver"));
    assert_has(
        shell.fails(1, &by("keeper", "operators register same.csv --reason Synthetic")),
        "alias has the key or the name of",
    );
    shell
        .write("new.csv", format!("name,key,roles\nalias,{},security", keygen(&shell, "alias")))
        .ok(&by("keeper", "operators register new.csv --reason Synthetic"));
    let approve = format!("approve {}", shell.head());
    assert_has(shell.fails(1, &by("keeper", &approve)), "a second person");
    assert_has(shell.fails(1, &by("alias", &approve)), "alias is not a registered operator");

    let alone = Shell::market("", &[]);
    alone.write("one.csv", format!("name,key,roles\nkeeper,{},security oversight", keygen(&alone, "keeper")));
    assert_has(
        alone.fails(1, &by("keeper", "operators register one.csv --reason Synthetic")),
        "and a second with security or oversight",
    );
}

#[test]
fn a_revoked_key_signs_nothing_more_and_what_it_signed_stands() {
    let shell = registered();
    shell.ok(&by("maker", "publish x --through 2024-01-05"));
    shell
        .write("fix.csv", "date,id,close\n2024-01-05,A,101")
        .ok(&by("maker", "correction propose prices fix.csv --reason Synthetic"));
    let id = shell.head();
    shell.ok(&by("maker", "operators revoke maker --reason 'The laptop is lost'"));
    assert_has(shell.fails(1, &by("maker", "publish x")), "maker is not a registered operator");
    assert_has(
        shell.fails(1, &by("checker", &format!("approve {id}"))),
        "not signed by a key that maker holds now",
    );
    assert_has(
        shell.fails(1, &by("keeper", "operators register all.csv --reason Synthetic")),
        "the key of maker was revoked",
    );
    assert_has(
        shell.fails(1, &by("keeper", "operators revoke overseer --reason Synthetic")),
        "register those first",
    );
    shell.ok("verify");
}

#[test]
fn verify_finds_an_entry_that_went_round_the_desk() {
    let imported = Imported { kind: Kind::Fx, files: Vec::new(), added: 0, unchanged: 0 };
    let drafts = [
        Facts::<Fixing> { facts: Vec::new(), withdrawn: Vec::new() }.draft(Scope::default()).unwrap(),
        imported.draft(Scope::default()).unwrap(),
    ];
    for (actor, key, cause) in [
        ("feed", None, "not signed with the registered key of feed"),
        ("feed", Some("chair"), "not signed with the registered key of feed"),
        ("chair", Some("chair"), "that takes the role submitter"),
    ] {
        let shell = registered();
        let key = key.map(|name| {
            SecretKey::from_file_text(&std::fs::read_to_string(shell.path(&format!("{name}.key"))).unwrap())
                .unwrap()
        });
        shell.forge(actor, key, &drafts);
        let refusal = shell.fails(1, "verify");
        assert_has(&refusal, &format!("entry {} should not be in the log", shell.head()));
        assert_has(&refusal, cause);
    }
}

#[test]
fn a_key_file_is_private_and_never_replaced() {
    let shell = Shell::new();
    keygen(&shell, "own");
    #[cfg(unix)]
    assert_eq!(
        std::os::unix::fs::MetadataExt::mode(&shell.path("own.key").metadata().unwrap()) & 0o777,
        0o600
    );
    assert_has(shell.fails(1, "keygen own.key"), "exists already");
    assert_has(
        shell.write("bad.key", "secret").fails(1, "record message --summary Synthetic --key bad.key"),
        "it is not a key file",
    );
}
