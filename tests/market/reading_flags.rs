//! `--where`, `--no-value`, `--header` and `--source`, and refusals that name them.

use super::reader::Reader;
use crate::support::{Shell, assert_has};

const FILE: &str = "Date,Symbol,Board,Fixing\n03/01/2024,A,Main,12.5\n03/01/2024,A,Odd,12.4\n03/01/2024,B,Small,7\n04/01/2024,A,Main,halted";
const SOURCE: &str = "date-order = 'day'\nskip-unknown = true\ncolumn = ['close=Fixing']\nwhere = ['Board=Main']\nno-value = ['halted']";

#[test]
fn a_source_file_holds_flags_and_the_command_line_adds_to_them() {
    let reader = Reader::of("prices");
    reader.shell.write("s.toml", SOURCE);
    reader
        .reads(FILE, "--source s.toml", "date,id,close\n2024-01-03,A,12.5")
        .reads(
            FILE,
            "--source s.toml --date-order month --where board=Small",
            "date,id,close\n2024-03-01,A,12.5\n2024-03-01,B,7",
        )
        .refuses(FILE, "--source s.toml --where Symbol=B", "chooses no row")
        .refuses(FILE, "--source s.toml --where Bord=Main", "no column \"Bord\"");
    for (source, words) in [
        ("date-ordre = 'day'", "s.toml|date-order"),
        ("date-order = 'week'", "s.toml|week"),
        ("dry-run = true", "no flag for reading"),
        ("where = [1.5]", "where takes"),
        ("where = [", "s.toml|line 1"),
    ] {
        reader.shell.write("s.toml", source);
        reader.refuses(FILE, "--source s.toml", words);
    }
}

#[test]
fn no_value_can_be_a_number_and_never_takes_an_id() {
    let rows = "date,id,close\n2024-06-03,A,10.5\n2024-06-04,A,999.00\n2024-06-05,B,-1\n2024-06-06,B,10.5\n2024-06-07,B,B";
    Reader::of("prices").reads(
        rows,
        "--no-value 999 --no-value -1 --no-value b",
        "date,id,close\n2024-06-03,A,10.5\n2024-06-06,B,10.5",
    );
}

#[test]
fn the_flags_work_in_corrections_and_comparisons_and_the_log_records_them() {
    let shell = Shell::quickstart();
    let id = shell.column("instruments", "id").remove(0);
    shell.write("s.toml", SOURCE).write("f.csv", FILE.replace(",A,", &format!(",{id},")));
    assert_eq!(shell.run("reconcile prices f.csv --source s.toml").status.code(), Some(1));
    shell.ok("correction propose prices f.csv --source s.toml --reason 'A slip'");
    shell.ok("reconcile prices f.csv --source s.toml");
    let said = shell.ok(&format!("log {}", shell.column("log --kind corrected", "position").remove(0)));
    for part in [r#"--where "Board=Main""#, r#"--date-order "day""#, r#"close from "Fixing""#] {
        assert_has(&said, part);
    }
    shell.ok("verify");
}

#[test]
fn a_refusal_names_what_the_file_lacks_and_the_flag_that_helps() {
    let plain = "date,id,close\n2024-06-03,J,10.5";
    let tokyo = b"\x93\xfa\x95\x74,\x8f\x49\x92\x6c\n2024-06-03,10.5";
    let flags = "--id J --column date=日付 --column close=終値";
    Reader::of("prices")
        .settles("2024-06-03;J;10,5", "the header is missing|--header", "--header date,id,close", plain)
        .refuses(tokyo, flags, "line 1|--encoding")
        .reads(tokyo, &format!("{flags} --encoding shift_jis"), plain);
    Reader::of("instruments").settles(
        "Symbol,Name\nN,En",
        "--set currency=",
        "--set currency=USD",
        "id,name,currency\nN,En,USD",
    );
}

#[test]
fn many_faults_of_one_cause_are_a_few_examples_and_a_count() {
    let rows: String = (0..1500).map(|number| format!("2024-06-03,X{number},10\n")).collect();
    let said = Reader::of("prices")
        .shell
        .write("f", format!("date,id,close\n{rows}2024-06-03,A,twelve"))
        .fails(1, "import prices f");
    insta::assert_snapshot!(said, @r#"
    Error: f has 1501 faults, so nothing was recorded
      f, line 2: there is no instrument "X0"
      f, line 3: there is no instrument "X1"
      f, line 4: there is no instrument "X2"
      f, line 5: there is no instrument "X3"
      f, line 6: there is no instrument "X4"
      and 1495 more like that, 1500 in all
      f, line 1502: close: "twelve" is not a number such as 12.5
    Hint: import those instruments first, or leave their rows out with --skip-unknown
    "#);
}
