//! Parquet stores instants in UTC. The zone in which their writer saw them is in the Arrow schema that it adds.

use base64::Engine;
use indexlog_model::{Timestamp, Zone};
use parquet::file::metadata::FileMetaData;

use crate::values::dates::clock_text;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shown {
    /// With this many seconds ahead of UTC.
    Offset(i64),
    Zone(Zone),
    /// The file names several zones, so its instants are read like Unix times.
    Unknown,
}

impl Shown {
    /// The schema is a FlatBuffer, in which a text stands after its length. Zones are the texts that name one.
    pub(super) fn of(file: &FileMetaData) -> Self {
        let stored = file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == "ARROW:schema");
        let schema = stored
            .and_then(|pair| base64::prelude::BASE64_STANDARD.decode(pair.value.as_ref()?).ok())
            .unwrap_or_default();
        let text = |at: usize| {
            let length = u32::from_le_bytes(*schema[at..].first_chunk()?) as usize;
            std::str::from_utf8(schema.get(at + 4..at + 4 + length).filter(|_| (3..60).contains(&length))?)
                .ok()
        };
        let mut named = (0..schema.len()).step_by(4).filter_map(text).filter_map(Self::parse);
        let first = named.next().unwrap_or(Self::Offset(0));
        if named.all(|other| other == first) { first } else { Self::Unknown }
    }

    fn parse(text: &str) -> Option<Self> {
        let Some((hours, minutes)) = text.strip_prefix(['+', '-']).and_then(|rest| rest.split_once(':'))
        else {
            return text.parse().ok().filter(|_| text.contains('/') || text == "UTC").map(Self::Zone);
        };
        let seconds =
            i64::from(hours.parse::<u8>().ok()?) * 3600 + i64::from(minutes.parse::<u8>().ok()?) * 60;
        Some(Self::Offset(if text.starts_with('-') { -seconds } else { seconds }))
    }

    /// An instant, in microseconds since 1970, with the time on the clocks there and its offset.
    pub(super) fn text(self, micros: i64) -> Option<String> {
        let utc = clock_text(micros)?;
        let offset = match self {
            Self::Unknown => return Some(micros.to_string()),
            Self::Offset(seconds) => seconds,
            Self::Zone(zone) => zone.offset_seconds(format!("{utc}Z").parse::<Timestamp>().ok()?),
        };
        let (sign, minutes) = (if offset < 0 { '-' } else { '+' }, offset.abs() / 60);
        Some(format!(
            "{}{sign}{:02}:{:02}",
            clock_text(micros + offset / 60 * 60_000_000)?,
            minutes / 60,
            minutes % 60
        ))
    }
}
