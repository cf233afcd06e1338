//! JSON, JSON Lines and Parquet.

use super::reader::{CLEAN, Reader, fixture, gzip, zip};
use crate::support::assert_has;

const ROWS: [&str; 3] = [
    r#"{"date":"2024-01-02","id":"A","close":1234.5,"volume":1000}"#,
    r#"{"volume":2.5e6,"close":"1240.25","id":"A","date":"2024-01-15"}"#,
    r#"{"date":"2024-01-15","id":"B","close":14.55,"volume":NaN,"note":{"text":"a ] \" }"}}"#,
];

#[test]
fn json_in_each_of_its_usual_shapes_is_a_table() {
    let (reader, array) = (Reader::of("prices"), format!("[\n{}\n]", ROWS.join(",\r\n")));
    let cells =
        r#"["2024-01-02","A",1234.5,1000],["2024-01-15","A",1240.25,2500000],["2024-01-15","B",14.55,null]"#;
    for file in [
        array.clone().into_bytes(),
        ROWS.join("\n").into(),
        gzip(ROWS.join("\n").as_bytes()),
        zip(&[("a.json", array.as_bytes())]),
        format!("\u{feff}{array}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!(r#"{{"status":"ok","count":3,"result":{{"data":{array}}}}}"#).into(),
        format!(r#"[["date","id","close","volume"],{cells}]"#).into(),
        format!(r#"{{"columns":["date","id","close","volume"],"index":[0,1,2],"data":[{cells}]}}"#).into(),
        format!(r#"{{"0":{},"1":{},"2":{}}}"#, ROWS[0], ROWS[1], ROWS[2]).into(),
        br#"{"date":[1704153600000,1705276800000,1705276800000],"id":["A","A","B"],"close":[1234.5,1240.25,14.55],"volume":[1000,2500000,null]}"#.into(),
    ] {
        reader.reads(file, "", CLEAN);
    }
    let one = "date,id,close\n2024-01-02,L,1250";
    reader
        .reads(r#"{"date":"2024-01-02","id":"L","close":1250}"#, "", one)
        .reads(r#"{"meta":{"symbol":"L","currency":"GBP"},"values":[{"datetime":"2024-01-02","close":"12.50"}]}"#, "", one)
        .reads(r#"{"Meta":{"2. Symbol":"L"},"Series":{"2024-01-02":{"1. open":"1","4. close":"1250"}}}"#, "", one)
        .reads(r#"{"L":[{"date":"2024-01-02","close":1250}]}"#, "", one)
        .reads(r#"{"list":[{"symbol":"L","historical":[{"date":"2024-01-02","close":1250}]}]}"#, "", one)
        .reads(r#"{"data":[["L","2024-01-02",1250]],"columns":[{"name":"ticker"},{"name":"date"},{"name":"close"}]}"#, "", one)
        .reads(r#"[{"T":"L","c":1250,"t":"2024-01-02"}]"#, "--column id=T --column date=t --column close=c", one)
        .reads(r#"{"L":{"2024-01-02":1250},"B":{"2024-01-02":null}}"#, "", one)
        .reads(r#"[{"date":"2024-01-02","id":"L","close":1.234,"note":"1,5"}]"#, "", "date,id,close\n2024-01-02,L,1.234");
    Reader::of("actions").reads(
        r#"[{"ex_date":"2024-01-02","id":"A","type":"split","amount":null,"other_id":null,"new":3,"old":2}]"#,
        "",
        "ex_date,id,type,ratio\n2024-01-02,A,split,3:2",
    );
}

#[test]
fn damaged_json_is_refused_with_its_place() {
    let (reader, row) = (Reader::of("prices"), ROWS[0]);
    for (file, words) in [
        (format!("[{row},\n{row}"), "cut short"),
        (format!("[{row},\n{{\"date\":}}]"), "line 2 is not JSON"),
        (format!("[{row}] []"), "line 1"),
        (format!("{row}\n{}", row.replace("volume", "close")), "line 2|\"close\" twice"),
        (format!("[{row},{}]", row.replace("1234.5", "true")), "f, row 2: close"),
        (format!(r#"{{"a":[{row}],"b":[{row}]}}"#), "--sheet"),
        (format!(r#"{{"adjusted":true,"results":[{row}]}}"#), "--allow-adjusted"),
        (r#"{"date":["2024-01-02"],"id":["A"],"close":[1,2]}"#.into(), "not as long"),
        (format!("[{}]", "[".repeat(100_000)), "32 levels"),
        (format!(r#"[{{"date":"{}"}}]"#, "1".repeat(2 << 20)), "limit of 1 MiB"),
        ((0..6000).map(|key| format!("{{\"k{key}\":1}}\n")).collect(), "over the limit"),
    ] {
        reader.refuses(file, "", words);
    }
}

#[test]
fn parquet_gives_its_values_whatever_their_types() {
    let reader = Reader::of("prices");
    for name in ["closes.parquet", "closes-decimal.parquet", "closes-float.parquet", "closes-zoned.parquet"] {
        reader.reads(fixture(name), "", CLEAN);
    }
    reader
        .reads(zip(&[("a.parquet", &fixture("closes.parquet"))]), "", CLEAN)
        .refuses(fixture("lists.parquet"), "", "\"tags\" holds lists|--ignore")
        .reads(fixture("lists.parquet"), "--ignore tags", CLEAN)
        .refuses(&fixture("closes.parquet")[..300], "", "cut short")
        .refuses(fixture("too-many-rows.parquet"), "", "over the limit");
}

#[test]
fn a_parquet_schema_that_nests_without_end_is_refused() {
    // A list of 100,000 elements, each a group with one child.
    let footer = [&[0x29, 0xfc, 0xa0, 0x8d, 0x06][..], &[0x55, 0x02, 0x00].repeat(100_000), &[0]].concat();
    let file = [b"PAR1", &footer[..], &(footer.len() as u32).to_le_bytes(), b"PAR1"].concat();
    Reader::of("prices").refuses(file, "", "levels of nesting");
}

#[test]
fn a_stream_of_ticks_can_be_json_lines() {
    let shell = Reader::of("ticks").shell;
    let tick =
        |second: u32, id: &str| format!(r#"{{"time":"2024-06-03T14:00:0{second}Z","id":"{id}","price":10}}"#);
    shell.write("t", [tick(1, "A"), "{\"time\":".into(), tick(2, "Z"), tick(3, "B")].join("\n"));
    let output = shell.run("import ticks - < t");
    assert_has(String::from_utf8(output.stdout).unwrap(), "Recorded 2 rows");
    let said = String::from_utf8(output.stderr).unwrap();
    ["line 2 is not recorded", "line 3 is not recorded"].iter().for_each(|part| assert_has(&said, part));
}

#[test]
fn the_rates_of_one_day_are_read_from_one_object() {
    let answer = r#"{"amount":1.0,"base":"USD","date":"2024-06-03","rates":{"JPY":156.1}}"#;
    Reader::of("fx").reads(answer, "", "date,base,quote,rate\n2024-06-03,USD,JPY,156.1");
}
