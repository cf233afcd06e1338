use indexlog_model::event::{Hash, MAX_PAYLOAD, Position, ReadError};

#[derive(Debug, thiserror::Error)]
pub enum LogError {
    #[error("there is no log at {0}")]
    Missing(String),
    #[error("{0} is not an indexlog log")]
    NotALog(String),
    #[error("{0}, which this version of indexlog cannot read")]
    Newer(String),
    #[error("another writer added to the log after position {0}")]
    Conflict(Position),
    #[error("{}", .0.verdict())]
    Damaged(#[from] ReadError),
    #[error("an event of {0} bytes is over the limit of {MAX_PAYLOAD}")]
    TooLarge(usize),
    #[error("{0} is an export, which can be read but not added to; restore it into a log first")]
    ReadOnly(String),
    #[error("the log has entries already, and a copy goes only into an empty one")]
    NotEmpty,
    #[error("the log's URL cannot be used: {0}")]
    BadUrl(String),
    #[error("the store cannot be reached: {0}")]
    Unavailable(String),
    #[error("the store did not confirm the write, so it is recorded either whole or not at all: {cause}")]
    InDoubt { hash: Hash, cause: String },
    #[error("the store failed: {0}")]
    Store(String),
}
