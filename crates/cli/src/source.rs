//! `--source`: flags that are kept in a TOML file. They go through the same parser as those on the command line.

use std::path::Path;

use clap::{Args, Command};
use indexlog_import::Input;
use indexlog_model::{did_you_mean, quoted};
use toml::{Table, Value};

use crate::failure::Failure;

const MAX_BYTES: usize = 64 * 1024;

pub(crate) fn read<T: Args>(path: &Path) -> Result<T, Failure> {
    let fault = |cause: &dyn std::fmt::Display| Failure::new(format_args!("{}: {cause}", path.display()));
    let bytes = Input::File(path.into())
        .read_all(MAX_BYTES)
        .map_err(|error| fault(&format_args!("it cannot be read: {error}")))?;
    let text = String::from_utf8(bytes).map_err(|_| fault(&"it is not text in UTF-8"))?;
    let table: Table = text.parse().map_err(|error: toml::de::Error| fault(&error.to_string().trim_end()))?;
    let command = T::augment_args(Command::new("source").no_binary_name(true).disable_help_flag(true));
    let flags = || command.get_arguments().filter_map(|flag| flag.get_long());
    let mut words = Vec::new();
    for (key, value) in &table {
        let flag = key.replace('_', "-");
        if flags().all(|known| known != flag) {
            return Err(fault(&format_args!(
                "{} is no flag for reading files{}",
                quoted(key),
                did_you_mean(&flag, flags())
            )));
        }
        for value in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
            match value {
                Value::Boolean(is_on) => words.extend(is_on.then(|| format!("--{flag}"))),
                Value::String(text) => words.push(format!("--{flag}={text}")),
                Value::Integer(number) => words.push(format!("--{flag}={number}")),
                _ => {
                    return Err(fault(&format_args!(
                        "{key} takes a string, true or false, or a list of strings"
                    )));
                }
            }
        }
    }
    command.try_get_matches_from(words).and_then(|found| T::from_arg_matches(&found)).map_err(|error| {
        let text = error.to_string();
        let cause = text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
        fault(&cause.split_whitespace().collect::<Vec<_>>().join(" "))
    })
}
