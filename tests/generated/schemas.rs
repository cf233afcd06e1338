//! The schemas of rule books, events and the API.

use indexlog_model::event::{
    Accepted, Acknowledged, Announced, Approved, Corrected, Facts, Header, Impact, Imported, NotableInputs,
    Proposed, Published, Recorded, Rejected, Resolution, Revoked, SkippedRows, Withdrawal,
};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, CompositionList, Decision, Definition, Disruption, Fixing,
    HistoricalLevel, Instrument, Operator, TaxRate, Termination, Tick,
};
use indexlog_model::rulebook::RuleBook;
use schemars::{SchemaGenerator, json_schema, schema_for};

use super::assert_current;

fn pretty(schema: &schemars::Schema) -> String {
    serde_json::to_string_pretty(schema).unwrap() + "\n"
}

#[test]
fn the_rule_book_schema_is_current() {
    assert_current("schema/rulebook.json", &pretty(&schema_for!(RuleBook)));
}

#[test]
fn the_graphql_schema_is_current() {
    assert_current("schema/indexlog.graphql", &indexlog_graphql::sdl());
}

#[test]
fn the_event_schemas_are_current() {
    let mut generator = SchemaGenerator::default();
    let mut kinds = serde_json::Map::new();
    macro_rules! events {
        ($($event:ty),+) => {
            $(kinds.insert(<$event as indexlog_model::event::Event>::KIND.to_string(), generator.subschema_for::<$event>().into());)+
        };
    }
    events!(
        Facts<Instrument>,
        Facts<Fixing>,
        Facts<Action>,
        Facts<AttributeValue>,
        Facts<Decision>,
        Facts<Disruption>
    );
    events!(
        Facts<CalendarFact>,
        Facts<TaxRate>,
        Facts<Definition>,
        Facts<Termination>,
        Facts<Operator>,
        Facts<Tick>,
        Facts<CompositionList>,
        Facts<HistoricalLevel>
    );
    events!(
        Accepted,
        Impact,
        Resolution,
        Withdrawal,
        NotableInputs,
        Acknowledged,
        Imported,
        SkippedRows,
        Announced,
        Published,
        Corrected,
        Proposed,
        Approved,
        Rejected,
        Revoked,
        Recorded
    );
    let description = "The payload of each kind of event that is stored as JSON, under the name of its kind.";
    let schema = json_schema!({ "$schema": generator.settings().meta_schema, "description": description, "properties": kinds, "$defs": generator.definitions() });
    assert_current("schema/events.json", &pretty(&schema));
    assert_current("schema/header.json", &pretty(&schema_for!(Header)));
}
