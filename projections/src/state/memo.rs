//! Answers that a command works out, and that the rules of procedure then ask for again.

use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Known;

/// For each topic, the last question and its answer. One position's knowledge never changes, so neither do they.
#[derive(Default)]
pub(crate) struct Memo(Mutex<BTreeMap<String, Arc<dyn Any + Send + Sync>>>);

impl Known {
    /// Works out an answer, unless this was also the last question on its topic.
    pub fn remembered<Q, A, E>(
        &self,
        topic: &str,
        question: Q,
        work: impl FnOnce() -> Result<A, E>,
    ) -> Result<A, E>
    where
        Q: PartialEq + Send + Sync + 'static,
        A: Clone + Send + Sync + 'static,
    {
        let answers = || self.memo.0.lock().unwrap_or_else(PoisonError::into_inner);
        let last = answers().get(topic).cloned().and_then(|last| last.downcast::<(Q, A)>().ok());
        if let Some(last) = last.filter(|last| last.0 == question) {
            return Ok(last.1.clone());
        }
        let answer = work()?;
        answers().insert(topic.into(), Arc::new((question, answer.clone())));
        Ok(answer)
    }
}
