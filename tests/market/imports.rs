//! What `import` takes, passes over and refuses.

use indexlog_model::Date;

use crate::support::{World, assert_has, basket, check, scenario};

fn world() -> World {
    let mut world = World::new();
    world.import("instruments", "id,currency,isin\nA,USD,US0000000002\nB,GBp,");
    world.define(&basket(&["A"], "attributes.rating = { type = 'scale', values = ['good', 'poor'] }"));
    world
}

fn closes(world: &World, id: &str) -> Vec<String> {
    let number = world.known.instruments().find(id).unwrap().number();
    world.known.closes().read(&[number], Date::FIRST, Date::LAST).unwrap()[0]
        .iter()
        .map(|close| close.fact.to_string())
        .collect()
}

#[test]
fn all_faults_are_reported_at_once_and_nothing_is_recorded() {
    let mut world = world();
    world.import("prices", "date,id,close\n2024-01-02,A,100");
    let file = "date,id,close,volume,currency\r\n2024-01-03,A,101,,\r\n\r\n2024-02-30,A,0,-1,\r\n2024-01-03,Z,1,,\r\n\
                2024-01-03,A,102,,\r\n2024-01-02,A,99,,\r\n2024-01-04,\"A\r\n\",1\r\n2024-01-04,B,1,,EUR\r\n2024-01-05,,,,";
    insta::assert_snapshot!(world.try_import("prices", file).unwrap_err(), @r#"
    f.csv has 10 faults, so nothing was recorded
      f.csv, line 4: date: "2024-02-30" is not a day that exists
      f.csv, line 4: close: 0 is not above zero
      f.csv, line 4: volume: "-1" is not a number of shares from 0 to 999999999999999
      f.csv, line 5: there is no instrument "Z"
      f.csv, line 6: A closed at 101 on 2024-01-03 (f.csv, line 2); this row says 102
      f.csv, line 7: A closed at 100 on 2024-01-02 (not recorded yet); the file says 99
      f.csv, line 8: it has 3 cells, but the header has 5
      f.csv, line 10: the close is in EUR, but B is quoted in GBp
      f.csv, line 11: id is empty
      f.csv, line 11: close is empty
    "#);
    assert_eq!(closes(&world, "A"), ["closed at 100 on 2024-01-02"]);
}

#[test]
fn impossible_rows_are_refused() {
    let actions = "ex_date,id,type,amount,new,old,price,other_id,tax_rate\n2024-01-03,";
    for (kind, file, cause) in [
        (
            "instruments",
            "id,currency,isin\nC,USD,US0000000003".into(),
            "line 2: isin: \"US0000000003\" is not an ISIN: its check digit is wrong",
        ),
        (
            "instruments",
            "id,currency,isin\nC,USD,US0000000002".into(),
            "C has the same ISIN, exchange and currency as A",
        ),
        ("instruments", "id,currency\nC,".into(), "currency is empty"),
        ("instruments", "id,country,date\nC,US,2024-01-01".into(), "the earliest row of C needs a currency"),
        ("instruments", "id,currency\nA,EUR".into(), "contradicts the log"),
        (
            "instruments",
            "id,curency\nC,EUR".into(),
            "line 1: unknown column \"curency\"; did you mean \"currency\"?",
        ),
        ("prices", "date,close\n2024-01-03,1".into(), "give --id"),
        ("prices", "date,id,close,close\n".into(), "two columns"),
        ("prices", "date,id,close\n2024-01-03,A,-1".into(), "close: -1 is not above zero"),
        ("prices", "date,id,close\n2024-01-03,A,1,234.5".into(), "it has 4 cells, but the header has 3"),
        ("prices", String::new(), "f.csv: it is empty"),
        (
            "prices",
            format!("date,id,close\n2024-01-03,A,{}", "1".repeat(3 << 20)),
            "line 2: the row is over the limit",
        ),
        ("fx", "date,base,quote,rate\n2024-01-03,EUR,USD,0".into(), "rate 0 is not above zero"),
        ("fx", "date,base,quote,rate\n2024-01-03,EUR,EUR,1".into(), "both EUR"),
        ("fx", "date,base,quote,rate\n2024-01-03,EUR,GBp,85".into(), "a hundredth of GBP"),
        (
            "fx",
            "date,base,quote,rate\n2024-01-03,EUR,USD,1.1\n2024-01-03,USD,EUR,1.1".into(),
            "from the inverse",
        ),
        ("actions", format!("{actions}A,split,,0,1,,,"), "new 0 is not above zero"),
        ("actions", format!("{actions}A,split,,2,,,,"), "needs a value for old"),
        ("actions", format!("{actions}A,split,5,2,1,,,"), "takes no amount"),
        ("actions", format!("{actions}A,capital_reduction,,4,1,,,"), "fewer new ones"),
        ("actions", format!("{actions}A,dividend,-1,,,,,"), "amount -1 is not above zero"),
        ("actions", format!("{actions}A,dividend,1,,,,,30"), "write 15% as 0.15"),
        ("actions", format!("{actions}A,buyback,,1,1,5,,"), "leaves none"),
        ("actions", format!("{actions}A,spin_off,5,1,1,5,B,"), "either an amount"),
        ("actions", format!("{actions}A,acquisition,,1,1,,Z,"), "other_id: there is no instrument \"Z\""),
        ("actions", format!("{actions}A,acquisition,,1,1,,US0000000002,"), "the instrument itself"),
        ("actions", format!("{actions}A,divident,1,,,,,"), "did you mean \"dividend\"?"),
        (
            "actions",
            format!("{actions}A,delisting,,,,,,\n2024-01-03,A,insolvency,,,,,,"),
            "line 3: it says A insolvency",
        ),
        (
            "attributes",
            "date,id,shares_outstanding\n2024-01-03,A,many".into(),
            "shares_outstanding: \"many\" is not a number",
        ),
        (
            "attributes",
            "date,id,rating\n2024-01-03,A,fair".into(),
            "rating, as x reads it: \"fair\" is not one of good, poor",
        ),
        ("attributes", "date,id,p,q\n2024-01-03,Z,1,2".into(), "has 1 fault"),
        (
            "decisions",
            "date,index,type,id,reason\n2024-01-03,y,remove,A,Why".into(),
            "there is no index \"y\"",
        ),
        ("decisions", "date,index,type,id,reason\n2024-01-03,x,remove,A,".into(), "reason is empty"),
        (
            "disruptions",
            "date,exchange,id,reason\n2024-01-03,XNYS,A,Why".into(),
            "either an exchange or an id",
        ),
        (
            "disruptions",
            "date,exchange,reason\n2024-01-03,XXXX,Why".into(),
            "no instrument has the exchange XXXX",
        ),
        (
            "disruptions",
            "date,id,reason\n2024-01-03,A,\"Why\n2024-01-04,A,Because\n".into(),
            "line 2: a quote is opened and never closed",
        ),
    ] {
        assert_has(world().try_import(kind, &file).expect_err(cause), cause);
    }
    assert_has(
        world().try_import("instruments", b"id,currency,name\nC,USD,\xd1\xe1\xe5\xf0\n").unwrap_err(),
        "line 2: it is not text in UTF-8",
    );
}

#[test]
fn the_same_facts_again_are_a_no_op() {
    let mut world =
        check("", "date A \n 01-02 100 \n 01-03 50 | 1000.00 | A split new=2 old=1; shares A 10; fx EUR 1.1");
    let position = world.known.position();
    for (kind, file) in [
        ("instruments", "\u{feff}ID,Currency\nA,USD"),
        ("prices", "close,id,date\n50.00,A,2024-01-03\n50,A,2024-01-03"),
        ("actions", "ex_date,id,type,new,old,currency,basis\n2024-01-03,A,split,4.0,2,USD,new"),
        ("attributes", "date,id,shares_outstanding,other\n2024-01-03,A,1e1,"),
        ("fx", "date,base,quote,rate\n2024-01-03,EUR,USD,1.10"),
    ] {
        assert_eq!(world.try_import(kind, file).unwrap().added, 0, "{kind}");
    }
    world.define(&basket(&["A"], "").replace('\n', "\r\n"));
    assert_eq!((world.known.position(), world.levels_on("2024-01-03").as_str()), (position, "1000.00"));
    assert_has(
        world.try_define(&basket(&["A"], "base_level = 100"), None).unwrap_err(),
        "x is defined already",
    );
}

#[test]
fn closes_come_by_isin_and_in_either_unit_and_can_gain_a_volume() {
    let mut world = world();
    world.import(
        "prices",
        "date,id,close,currency\n2024-01-02,US0000000002,100,\n2024-01-02,B,8.84,GBP\n2024-01-03,B,890,GBX",
    );
    world
        .import("prices", "date,id,close,volume\n2024-01-02,A,100,1200.0")
        .import("prices", "date,id,close\n2024-01-02,A,100");
    assert_eq!(closes(&world, "A"), ["closed at 100 on 2024-01-02, volume 1200"]);
    assert_eq!(closes(&world, "B"), ["closed at 884 on 2024-01-02", "closed at 890 on 2024-01-03"]);
    assert_has(
        world.try_import("prices", "date,id,close,volume\n2024-01-02,A,100,7").unwrap_err(),
        "A had a volume of 1200",
    );
}

#[test]
fn no_bytes_make_an_import_panic() {
    let mut random = fastrand::Rng::with_seed(5);
    let cells = [
        "",
        "A",
        "B",
        "x",
        "2024-01-03",
        "1900-01-01",
        "2199-12-31",
        "0",
        "1",
        "-1",
        "1e12",
        "1e-12",
        "79228162514264337593543950335",
        "USD",
        "GBp",
        "é",
        "\"",
        "\r",
        "\0",
    ];
    let words = [
        "split",
        "rights",
        "spin_off",
        "buyback",
        "dividend",
        "insolvency",
        "add",
        "shares",
        "postpone",
        "covers",
        "closed",
        "XNYS",
        "US",
    ];
    let mut recorded = 0;
    for (kind, header) in [
        ("prices", "date,id,close,volume"),
        ("fx", "date,base,quote,rate"),
        ("actions", "ex_date,id,type,new,old,price"),
        ("attributes", "date,id,free_float"),
        ("decisions", "date,index,type,id,value,reason"),
        ("calendars", "date,calendar,status,through"),
        ("instruments", "date,id,currency,exchange"),
    ] {
        let mut world = world();
        for _ in 0..1500 {
            let start =
                if random.bool() { vec!["2024-01-03", cells[random.usize(1..4)]] } else { Vec::new() };
            let rest = std::iter::repeat_with(|| {
                if random.u8(..3) == 0 {
                    words[random.usize(..words.len())]
                } else {
                    cells[random.usize(..cells.len())]
                }
            });
            let row: Vec<&str> = start.into_iter().chain(rest).take(header.split(',').count()).collect();
            recorded += world
                .try_import(kind, format!("{header}\n{}", row.join(",")))
                .map_or(0, |imported| imported.added);
        }
    }
    assert!(recorded > 5);
}

#[test]
fn an_attribute_that_no_rule_can_read_gets_a_warning() {
    let mut world = scenario("weighting.method = 'market-cap'", "date A \n 01-02 100").unwrap();
    world.import("attributes", "date,id,Shares_Outstanding,free_flaot,country\n2024-01-02,A,10,1,DE");
    assert_has(&world.warnings[0], "no rule book can read the attribute country");
    assert_has(&world.warnings[1], "free_flaot; did you mean \"free_float\"?");
    assert_eq!(world.levels_on("2024-01-02"), "1000.00");
}

#[test]
fn text_that_matches_a_rule_only_in_another_case_gets_a_warning() {
    let mut world = scenario("", "date A \n 01-02 100").unwrap();
    world.import("attributes", "date,id,sector\n2024-01-02,A,Energy");
    world.define(&basket(
        &["A"],
        "id = 'y'; attributes.sector = 'text'; weighting.group = { by = 'sector', caps = { 'energy' = 1 } }",
    ));
    assert_has(&world.warnings[0], "sector has the recorded value \"Energy\"");
}

#[test]
fn an_instrument_cannot_change_what_a_basket_means_by_an_isin() {
    let mut world = World::new();
    world
        .import("instruments", "id,currency,isin\nA,USD,US0378331005")
        .define(&basket(&["US0378331005"], ""));
    for row in ["B,EUR,US0378331005", "US0378331005,EUR,"] {
        let refusal = world.try_import("instruments", format!("id,currency,isin\n{row}")).unwrap_err();
        assert_has(refusal, "the basket of x means A by US0378331005");
    }
}

#[test]
fn a_span_cannot_rewrite_the_days_that_a_calendar_covers() {
    let mut world = scenario("", "date A \n 01-02 100").unwrap();
    let span = |week| format!("calendar,date,status,through,week\nXNYS,2024-01-01,covers,2045-12-31,{week}");
    assert_has(world.try_import("calendars", span("sun-thu")).unwrap_err(), "XNYS covers 2024-01-05 already");
    world.import("calendars", &span("mon-fri"));
}
