//! Scenarios written as the desk would write them.
//!
//! ```text
//! date   A    B:GBp  (C) | level   | events
//! 01-02  100  8000   50  | 1000.00 | fx GBP 1.25
//! 01-03  -    8000   50  | 1000.00 | A split new=2 old=1; decide replace B other_id=C
//! 01-04  50   8000   50  | 1000.00 | list shares A=5 C=3
//! ```
//!
//! Dates are in 2024. A stock in brackets is not in the basket. `-` is no close, or no level.
//! Stocks are from the US, on XNYS, and in USD unless their title names a unit.

use super::{World, basket};

const ACTION: [&str; 8] = ["amount", "currency", "new", "old", "price", "other_id", "basis", "tax_rate"];

fn rows(table: &str) -> impl Iterator<Item = [Vec<&str>; 3]> {
    table.lines().filter(|line| !line.trim().is_empty()).map(|line| {
        let mut parts = line.split('|');
        let [closes, levels, events] = [(); 3].map(|()| parts.next().unwrap_or_default());
        [
            closes.split_whitespace().collect(),
            levels.split_whitespace().collect(),
            events.split(';').collect(),
        ]
    })
}

/// The cells for some columns, from `key=value` words.
fn cells(columns: &[&str], terms: &[&str]) -> String {
    let terms: Vec<_> = terms.iter().map(|term| term.split_once('=').expect("key=value")).collect();
    assert!(terms.iter().all(|(key, _)| columns.contains(key)), "{terms:?}");
    let value = |column: &&str| terms.iter().find(|(key, _)| key == column).map_or("", |(_, value)| *value);
    columns.iter().map(value).collect::<Vec<_>>().join(",")
}

/// Records a table. The error is that of the first command to be refused.
pub(crate) fn scenario(settings: &str, table: &str) -> Result<World, String> {
    let titles = &rows(table).next().unwrap()[0][1..];
    let stocks: Vec<(&str, &str)> = titles
        .iter()
        .map(|title| title.trim_matches(['(', ')']))
        .map(|title| title.split_once(':').unwrap_or((title, "USD")))
        .collect();
    let members: Vec<&str> = titles
        .iter()
        .zip(&stocks)
        .filter(|(title, _)| !title.starts_with('('))
        .map(|(_, (id, _))| *id)
        .collect();
    let instruments: String = stocks.iter().map(|(id, unit)| format!("{id},{unit},US,XNYS\n")).collect();
    let [mut prices, mut fx, mut actions, mut attributes, mut disruptions, mut decisions, mut lists] =
        [const { String::new() }; 7];
    for [closes, _, events] in rows(table).skip(1) {
        let date = format!("2024-{}", closes[0]);
        for ((id, _), close) in stocks.iter().zip(&closes[1..]).filter(|(_, close)| **close != "-") {
            prices += &format!("{date},{id},{close}\n");
        }
        for event in events {
            match event.split_whitespace().collect::<Vec<_>>()[..] {
                [] => {}
                ["fx", base, rate] => fx += &format!("{date},{base},USD,{rate}\n"),
                ["shares", id, count] => attributes += &format!("{date},{id},{count}\n"),
                ["disrupted", "XNYS"] => disruptions += &format!("{date},XNYS,,Synthetic\n"),
                ["disrupted", id] => disruptions += &format!("{date},,{id},Synthetic\n"),
                ["list", by, ref members @ ..] => {
                    for (id, value) in members.iter().map(|member| member.split_once('=').expect("id=value"))
                    {
                        lists += &format!(
                            "{date},x,{id},{}\n",
                            cells(&["shares", "weight"], &[&format!("{by}={value}")])
                        );
                    }
                }
                ["decide", kind, id, ref terms @ ..] => {
                    decisions += &format!(
                        "{date},x,{kind},{},{},Synthetic\n",
                        id.trim_matches('-'),
                        cells(&["other_id", "value"], terms)
                    );
                }
                [id, kind, ref terms @ ..] => {
                    actions += &format!("{date},{id},{kind},{}\n", cells(&ACTION, terms))
                }
                _ => panic!("{event}"),
            }
        }
    }
    let mut world = World::new();
    world.try_import("instruments", format!("id,currency,country,exchange\n{instruments}"))?;
    world.try_import("prices", format!("date,id,close\n{prices}"))?;
    world.try_import("fx", format!("date,base,quote,rate\n{fx}"))?;
    world.try_import("actions", format!("ex_date,id,type,{}\n{actions}", ACTION.join(",")))?;
    world.try_import("attributes", format!("date,id,shares_outstanding\n{attributes}"))?;
    world.try_import("disruptions", format!("date,exchange,id,reason\n{disruptions}"))?;
    world.try_define(&basket(&members, settings), None)?;
    if !lists.is_empty() {
        world.try_import("compositions", format!("date,index,id,shares,weight\n{lists}"))?;
    }
    world.try_import("decisions", format!("date,index,type,id,other_id,value,reason\n{decisions}"))?;
    Ok(world)
}

/// Records a table, and checks the levels of every row that gives some.
#[track_caller]
pub(crate) fn check(settings: &str, table: &str) -> World {
    let world = scenario(settings, table).unwrap();
    let mut checked = 0;
    for [closes, levels, _] in rows(table).skip(1).filter(|[_, levels, _]| !levels.is_empty()) {
        let found = world.levels_on(&format!("2024-{}", closes[0]));
        assert_eq!(found, levels.join(" ").trim_matches('-'), "on {} with {settings}", closes[0]);
        checked += 1;
    }
    assert!(checked > 0, "the table gives no level");
    world
}
