//! Warns where a rule book's attributes do not fit those that the log has recorded.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use indexlog_model::rulebook::{AttributeType, RuleBook};
use indexlog_model::{counted, did_you_mean, quoted};
use indexlog_projections::market::Listing;
use indexlog_projections::{Error, Known};

/// What the recorded values say of some declared attributes. Many rule books declare the same ones.
struct Survey {
    misfits: Vec<String>,
    /// Each name of a text, with each of its values.
    texts: Vec<(String, String)>,
    absent: Vec<String>,
}

impl Survey {
    fn new(known: &Known, rules: &RuleBook) -> Result<Self, Error> {
        let numbers: Vec<_> = known.instruments().all().iter().map(Listing::number).collect();
        known.attributes().prefetch(&numbers)?;
        let (mut recorded, mut misfits, mut texts) = (BTreeSet::new(), BTreeMap::new(), BTreeSet::new());
        for number in numbers {
            for value in known.attributes().history(number)? {
                recorded.insert(&*value.name);
                let Some(declared) = rules.attributes.get(&value.name) else { continue };
                texts.extend(
                    (declared.0.r#type == AttributeType::Text).then_some((&value.name, &value.value)),
                );
                if let Err(cause) = declared.0.read(&value.value) {
                    misfits.entry(&value.name).or_insert((0, value, cause)).0 += 1;
                }
            }
        }
        let misfits = misfits.into_iter().map(|(name, (count, first, cause))| {
            let (count, id, date, cited) = (counted(count, "recorded value"), &first.id, first.date, known.cite(first.entry));
            format!("{count} of {name} will stop a review that reads one, such as that of {id} from {date} ({cited}): {cause}")
        });
        // An attribute that no instrument has is often misspelled, and with a default nothing else would show that.
        let undeclared = || recorded.iter().copied().filter(|name| !rules.attributes.contains_key(*name));
        let absent =
            rules.attributes.keys().filter(|name| !recorded.is_empty() && !recorded.contains(&***name));
        Ok(Self {
            misfits: misfits.collect(),
            texts: texts.into_iter().map(|(name, text)| (name.to_string(), text.to_string())).collect(),
            absent: absent
                .map(|name| {
                    format!("no instrument has a value for {name} yet{}", did_you_mean(name, undeclared()))
                })
                .collect(),
        })
    }
}

/// `source` is the text of the rule book.
pub(super) fn warnings(known: &Known, rules: &RuleBook, source: &str) -> Result<Vec<String>, Error> {
    if rules.attributes.is_empty() {
        return Ok(Vec::new());
    }
    let topic = format!("survey of {:?}", rules.attributes);
    let survey = known.remembered(&topic, (), || Survey::new(known, rules).map(Arc::new))?;
    let folded = source.to_lowercase();
    let quotes = |source: &str, text: &str| {
        ['\'', '"'].iter().any(|quote| source.contains(&format!("{quote}{text}{quote}")))
    };
    let misspelled = survey
        .texts
        .iter()
        .filter(|(_, text)| !quotes(source, text) && quotes(&folded, &text.to_lowercase()));
    let misspelled = misspelled.map(|(name, text)| {
        format!("{name} has the recorded value {}, which the rule book spells in another case and so does not match", quoted(text))
    });
    Ok(survey.misfits.iter().cloned().chain(misspelled).chain(survey.absent.iter().cloned()).collect())
}
