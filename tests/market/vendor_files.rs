//! Files as vendors and spreadsheets write them. Each must give the events of a clean file, or name the flag that settles it.

use super::reader::{CLEAN, fixture, gzip, zip};
use crate::support::{Shell, World, assert_has};

const INSTRUMENTS: &str = "id,currency,isin\nA,USD,US0000000002\nB,USD,";

/// The payloads that a file would add to a log with two instruments.
fn events(kind: &str, file: &[u8]) -> Result<Vec<Vec<u8>>, String> {
    let mut world = World::new();
    world.import("instruments", INSTRUMENTS).try_import(kind, file)?;
    Ok(world
        .drafts
        .iter()
        .filter(|draft| draft.kind.as_str() == kind)
        .map(|draft| draft.payload.to_vec())
        .collect())
}

#[track_caller]
fn assert_same(kind: &str, clean: &str, others: &[impl AsRef<[u8]>]) {
    let expected = events(kind, clean.as_bytes()).unwrap();
    assert!(!expected.is_empty());
    for other in others.iter().map(AsRef::as_ref) {
        let shown = |payloads: &[Vec<u8>]| payloads.concat().escape_ascii().to_string();
        assert_eq!(
            events(kind, other).map(|found| shown(&found)),
            Ok(shown(&expected)),
            "{}",
            other.escape_ascii()
        );
    }
}

fn shell() -> Shell {
    let shell = Shell::new();
    shell.write("i.csv", INSTRUMENTS).ok("import instruments i.csv");
    shell
}

#[test]
fn encodings_line_ends_and_containers_change_nothing() {
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], text: String| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let (first, rest) = CLEAN.split_at(CLEAN.find("2024-01-15").unwrap());
    let files = [
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into_bytes(),
        CLEAN.replace('\n', "\r").into_bytes(),
        utf16(u16::to_le_bytes, format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
        utf16(u16::to_be_bytes, CLEAN.into()),
        gzip(CLEAN.as_bytes()),
        zip(&[
            ("one.csv", first.as_bytes()),
            ("__MACOSX/._one.csv", b"\0\x05"),
            ("two.csv", format!("date,id,close,volume\n{rest}").as_bytes()),
        ]),
        fixture("closes.xlsx"),
        fixture("closes.xls"),
    ];
    assert_same("prices", CLEAN, &files);
    assert_same(
        "instruments",
        "id,currency,name\nC,CHF,Nestlé €",
        &[
            &b"id;currency;name\nC;CHF;Nestl\xe9 \x80"[..],
            "id,currency,name\nC,CHF,Nestle\u{301}\u{a0}€".as_bytes(),
        ],
    );
}

#[test]
fn layouts_and_spellings_change_nothing() {
    let files = [
        "Closing prices\nAs of:,15 January 2024\n\nVolume,Close/Last,Symbol,Trade Date,\n\"1,000\",\"$1,234.50\",A,01/02/2024,\n,,,,\n2.5M,\"$1,240.25\",A,01/15/2024,\nN/A,$14.55,B,01/15/2024,\n\nSource: a synthetic vendor",
        "Datum;ISIN;Schlusskurs;Volumen\n02.01.2024;US0000000002;1.234,5;1.000\n15.01.2024;US0000000002;1.240,25;2.500.000\n15.01.2024;B;14,55;-",
        "DATE\tID\tCLOSE\tVOLUME\n2-Jan-2024\tA\t1.2345e3\t1000\nJanuary 15, 2024\tA\t1240.25\t2.5E+06\n15 Jan 2024\tB\t14.550000190734863\tnull",
        "date,id,close,volume\n45293,A,1234.5,1000.0\n45306,A,1240.25,2500000\n45306,B,14.55,",
        "timestamp,id,open,close,volume\n2024-01-02 00:00:00+09:00,A,1,1234.5,1000\n2024-01-15T23:30:00-05:00,A,1,1240.25,2500000\n20240115,B,1,14.55,\n20240116,B,null,null,null",
        "Price,Close,Close,Volume,Volume\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,1234.5,,1000,\n2024-01-15,1240.25,14.55,2500000,",
    ];
    assert_same("prices", CLEAN, &files);
    assert_same(
        "prices",
        "date,id,close\n2024-01-02,A,10\n2024-01-03,A,11\n2024-01-03,B,5",
        &["Date,B,A\n2024-01-02,#N/A,10\n2024-01-03,5,11"],
    );
    assert_same(
        "fx",
        "date,base,quote,rate\n2024-01-02,EUR,USD,1.0956",
        &["Date,EUR/USD\n2024-01-02,1.0956", "date;pair;rate\n2024-01-02;EURUSD;1,0956"],
    );
    let actions = [
        "Ex-Date,Symbol,Event,Ratio,Amount,Withholding\n2024-01-03,A,Stock Split,3:2,,\n2024-01-04,A,Cash Dividend,,0.25,15%",
        "ex_date;id;type;new;amount;tax_rate\n2024-01-03;A;split;3 for 2;;\n2024-01-04;A;dividend;;0,25;0,15",
    ];
    assert_same(
        "actions",
        "ex_date,id,type,new,old,amount,tax_rate\n2024-01-03,A,split,3,2,,\n2024-01-04,A,dividend,,,0.25,0.15",
        &actions,
    );
    assert_same(
        "instruments",
        "id,currency,country\nC,CHF,CH\nD,GBp,GB",
        &["Ticker,CCY,Domicile\nC,CHF,Switzerland\nD,GBX,United Kingdom"],
    );
    let attributes = [
        "date,id,Free Float,Coal\n2024-01-02,A,85%,Y\n2024-01-02,B,-,N",
        "date;id;free_float;coal\n2024-01-02;A;0,85;yes\n2024-01-02;B;N/A;No",
    ];
    assert_same(
        "attributes",
        "date,id,free_float,coal\n2024-01-02,A,0.85,true\n2024-01-02,B,,false",
        &attributes,
    );
}

#[test]
fn an_ambiguous_file_is_refused_until_a_flag_settles_it() {
    let workbook = fixture("two-sheets.xlsx");
    let cases: [(&[u8], &str, &str, &str); 8] = [
        (b"date,id,close\n01/02/2024,B,7\n", "could be 2024-01-02 or 2024-02-01", "--date-order month", "7"),
        (
            b"date;id;close\n2024-01-02;B;1.234\n",
            "--decimal point or --decimal comma",
            "--decimal comma",
            "1234",
        ),
        (b"date,id,Adj Close\n2024-01-02,B,7\n", "closes as traded", "--column close='adj close'", "7"),
        (b"date,id,last,price\n2024-01-02,B,7,8\n", "two columns for close", "--column close=price", "8"),
        (b"date,close\n2024-01-02,7\n", "give --id", "--id B", "7"),
        (b"date,B,Z\n2024-01-02,7,8\n", "--skip-unknown", "--skip-unknown", "7"),
        (
            b"date,id,close\n2024-01-02,B,7\nsee the note below\n2024-01-03,A,7",
            "--skip-line 3",
            "--skip-line 3",
            "7",
        ),
        (&workbook, "--sheet", "--sheet Other", "7"),
    ];
    for (file, cause, flag, close) in cases {
        let shell = shell();
        assert_has(shell.write("f", file).fails(1, "import prices f"), cause);
        shell.ok(&format!("import prices f {flag}"));
        assert_eq!(
            (shell.column("prices B", "date"), shell.column("prices B", "close")),
            (vec!["2024-01-02".to_string()], vec![close.to_string()])
        );
    }
}

#[test]
fn a_damaged_row_never_passes_for_another_number_or_a_footer() {
    for (file, cause) in [
        ("date,id,close\n2024-01-02,A,1,234.5", "it has 4 cells"),
        ("date,id,close,\n2024-01-02,A,1,234", "has no title"),
        ("date;id;close\n2024-01-02;A;10,5\n2024-01-03;A;10.6", "as the rest of its column has"),
        ("date,id,close\n13/01/2024,A,1\n01/14/2024,A,1", "day first in some rows"),
        ("date,id,close\n2024-01-02,A,10\n2024-01-0", "line 3"),
        ("date,id,close\n2024-01-02,A,€10", "A is quoted in USD"),
        ("date,id,close\n2024-01-02,A,#REF!", "is not a number"),
    ] {
        assert_has(events("prices", file.as_bytes()).unwrap_err(), cause);
    }
    assert_has(
        events("instruments", b"id,currency,name\nC,CHF,Nestl\xc3\xa9 caf\xe9").unwrap_err(),
        "--encoding",
    );
}

#[test]
fn a_ticker_follows_its_holder_and_a_file_can_be_named_after_its_stock() {
    let shell = shell();
    shell
        .write(
            "t.csv",
            "id,currency,ticker,date\nB,USD,OLD,\nB,,NEW,2024-02-01\nC,USD,OLD,2024-03-01\nD,USD,A,2024-03-01",
        )
        .ok("import instruments t.csv");
    shell
        .write("OLD.csv", "date,close\n2024-01-02,1\n2024-03-04,2")
        .write("NEW.csv.gz", gzip(b"date,close\n2024-02-02,1.1"));
    shell
        .write("p.csv", "date,symbol,close\n2024-01-02,A,3\n2024-03-04,A,4")
        .ok("import prices OLD.csv NEW.csv.gz p.csv");
    shell.ok("import prices - <<END\ndate,id,close\n2024-03-04,A,3.1\nEND");
    let closes = ["A", "B", "C", "D"].map(|id| shell.column(&format!("prices {id}"), "close").join(" "));
    assert_eq!(closes, ["3 3.1", "1 1.1", "2", "4"]);
    assert_has(
        shell.write("OLD.csv", "date,close\n2024-02-05,1").fails(1, "import prices OLD.csv"),
        "no instrument has the ticker OLD on 2024-02-05",
    );
    shell.write("t.csv", "id,currency,ticker,date\nE,USD,OLD,2024-03-01").ok("import instruments t.csv");
    assert_has(
        shell.write("OLD.csv", "date,close\n2024-03-05,1").fails(1, "import prices OLD.csv"),
        "both C and E have the ticker OLD",
    );
}

#[test]
fn a_dry_run_shows_the_reading_and_skipped_rows_are_recorded() {
    let shell = shell();
    let holdings = "Holdings of a synthetic fund\n\nTicker;Name;Asset Class;Location\nC;Cee AG;Equity;Germany\nEUR;EUR CASH;Cash;-\nD;Dee SA;Equity;France\nD;Dee plc;Equity;Ireland\n\nHoldings may change at any time.";
    let (command, head) =
        ("import instruments h.csv --set currency=EUR", shell.write("h.csv", holdings).ok("head"));
    assert_has(shell.fails(1, command), "--skip-repeated");
    insta::assert_snapshot!(shell.ok(&format!("{command} --skip-repeated --dry-run")), @r#"
    h.csv
      format: text in UTF-8, separated by ';'
      header: line 3
      columns: id from "Ticker", currency is "EUR", name from "Name", country from "Location"
      not read: "Asset Class"
      flags: --set "currency=EUR" --skip-repeated
      rows: 1

    Skipped
    rows  where      reason
       1  line 1     it is above the header
       1  line 5     it is no stock, but "Cash"
       2  lines 6-7  D is repeated, with other values
       1  line 9     it is a footer

    Nothing was recorded. From 1 row of instruments (5 skipped), 1 fact would be added; the log has 0 already.

    The first of them
    fact
    C, name "Cee AG", currency EUR, country DE
    "#);
    assert_eq!(shell.ok("head"), head);
    assert_eq!(shell.column(&format!("{command} --skip-repeated"), "skipped"), ["5"]);
    let entry = shell.column("log --kind skipped", "position").remove(0);
    assert_has(shell.ok(&format!("log {entry}")), "h.csv, lines 6-7: D is repeated");
    shell.ok("verify");
}

#[test]
fn a_correction_reads_the_same_files() {
    let shell = Shell::quickstart();
    let (id, before) = (shell.column("instruments", "id").remove(0), shell.ok("head"));
    let command = format!("correction propose prices c.csv --id {id} --date-order day --reason 'A slip'");
    assert_has(
        shell.write("c.csv", "Datum;Kurs\n03.01.2024;101,25").ok(&format!("{command} --dry-run")),
        "101.25",
    );
    assert_eq!(shell.ok("head"), before);
    shell.ok(&command);
    assert_eq!(shell.column(&format!("prices {id} --from 2024-01-03 --to 2024-01-03"), "close"), ["101.25"]);
}

#[test]
fn moves_that_no_action_explains_are_warned_of_with_a_cause() {
    let shell = shell();
    shell.write("A.csv", "Date,Close,Adj Close,Dividends,Stock Splits\n2024-01-02,500,1,0,0\n2024-01-03,101,1,0,0\n2024-01-04,102,1,0.2,5");
    let said = shell.warnings("import prices A.csv");
    assert_has(
        &said,
        "on 2024-01-03, A moves -79.8% from 500 to 101 USD, which no action explains: a split of 5 for 1 may be missing",
    );
    assert_has(shell.warnings("import actions A.csv"), "the split may be on the wrong date");
    // The step from a close of the log counts, and so does one across the edge of a period.
    assert_has(
        shell.write("A.csv", "date,close\n2024-01-05,1.03").warnings("import prices A.csv"),
        "100-fold",
    );
    let first = indexlog_projections::market::Period::of(crate::support::date("2025-01-01")).first();
    assert_has(
        shell
            .write("B.csv", format!("date,close\n{},10\n{first},1000", first - 1))
            .warnings("import prices B.csv"),
        "100-fold",
    );
    shell.write("s.csv", "ex_date,id,type,ratio\n2023-01-04,B,split,2:1").ok("import actions s.csv");
    assert_eq!(
        shell.write("B.csv", "date,close\n2023-01-03,10\n2023-01-04,5.1").warnings("import prices B.csv"),
        ""
    );
}

#[test]
fn files_past_a_limit_are_refused() {
    let blank = vec![b'\n'; 40 << 20];
    for (file, cause) in [
        (gzip(&blank), "limit"),
        (zip(&[("a.csv", &blank)]), "limit"),
        (
            format!("date,id,close\n2024-01-02,A,\"{}", "1".repeat(2 << 20)).into_bytes(),
            "over the limit of 1 MiB",
        ),
        (format!("date{}\n", ",A".repeat(20_001)).into_bytes(), "more than 20000 columns"),
        (gzip(CLEAN.as_bytes())[..40].to_vec(), "cannot be read"),
        (fixture("closes.xlsx")[..2000].to_vec(), "cannot be read"),
    ] {
        assert_has(events("prices", &file).unwrap_err(), cause);
    }
}

#[test]
fn no_damage_to_a_file_makes_a_reader_panic() {
    let mut random = fastrand::Rng::with_seed(6);
    let (mut refused, samples) = (
        0,
        [
            CLEAN.into(),
            gzip(CLEAN.as_bytes()),
            zip(&[("a.csv", CLEAN.as_bytes())]),
            fixture("closes.xlsx"),
            fixture("closes.xls"),
            fixture("closes.parquet"),
            fixture("closes-decimal.parquet"),
            br#"[{"date":"2024-01-02","id":"A","close":1.5},{"date":"2024-01-03","id":"A","close":"1.6"}]"#
                .into(),
            br#"{"symbol":"A","columns":["date","close"],"data":[["2024-01-02",1.5]]}"#.into(),
        ],
    );
    for sample in samples.iter().cycle().take(3600) {
        let mut file = sample.clone();
        for _ in 0..random.usize(1..4) {
            let place = random.usize(..file.len());
            file[place] =
                if random.bool() { random.u8(..) } else { *random.choice(b",;\"\n\t0.-\xff").unwrap() };
        }
        refused += usize::from(events("prices", &file).is_err());
    }
    assert!((900..3600).contains(&refused), "{refused}");
}

/// Cells in quotes go the slow way, and bare ones the fast way wherever that is sure of them.
#[test]
fn quotes_around_every_cell_change_neither_the_events_nor_the_faults() {
    let (mut random, mut refused) = (fastrand::Rng::with_seed(7), 0);
    let odd = [
        "",
        " 5",
        "1e2",
        "-",
        "0",
        "5.",
        ".5",
        "1.2.3",
        "+7",
        "N/A",
        "US0000000002",
        "A ",
        "é",
        "1234567890.1",
        "2024-1-2",
        "2024-02-30",
        "9999999999999999",
    ];
    for round in 0..300 {
        let (mut bare, mut quoted) =
            (String::from("date,id,close,volume\n"), String::from("date,id,close,volume\n"));
        for day in 0..if round == 0 { 6000 } else { 40 } {
            let (date, id) = (crate::support::date("2000-01-01") + day, ["A", "B"][random.usize(..2)]);
            let mut cells = vec![
                date.to_string(),
                id.into(),
                format!("{}.{}", random.u32(90..99), random.u16(..)),
                random.u32(..).to_string(),
            ];
            match random.u8(..if round == 0 { 1 } else { 80 }) {
                1 | 2 => cells[random.usize(..4)] = odd[random.usize(..odd.len())].into(),
                3 => cells.resize(random.usize(2..6), "1".into()),
                _ => {}
            }
            let end = ["\n", "\n", "\r\n", "\r", "\n\n"][random.usize(..5)];
            bare += &(cells.join(",") + end);
            quoted += &format!("\"{}\"{end}", cells.join("\",\""));
        }
        let read = events("prices", bare.as_bytes());
        assert_eq!(read, events("prices", quoted.as_bytes()), "{bare}");
        refused += usize::from(read.is_err());
    }
    assert!((50..250).contains(&refused), "{refused}");
}

#[test]
fn a_line_is_skipped_in_one_file_only() {
    let shell = shell();
    shell.write("A.csv", "date,close\n2024-01-02,7").write("B.csv", "date,close\nnote\n2024-01-02,7");
    assert_has(shell.fails(1, "import prices A.csv B.csv --skip-line 2"), "one file alone");
}

#[test]
fn a_year_before_the_name_of_a_month_is_read_as_the_flag_says() {
    let shell = shell();
    shell.write("f", "date,id,close\n24-Jan-05,B,7").ok("import prices f");
    shell.write("f", "date,id,close\n99-Jun-25,B,7\n24-Jan-05,B,7\nWed 24-Jun-26,B,7\n24  Jul 5,B,7");
    shell.ok("import prices f --date-order year");
    let dates = ["1999-06-25", "2005-01-24", "2024-01-05", "2024-06-26", "2024-07-05"];
    assert_eq!(shell.column("prices B", "date"), dates);
    shell.write("f", "date,id,close\n24-Jun-31,B,7");
    assert_has(shell.fails(1, "import prices f --date-order year"), "24-Jun-31");
}
