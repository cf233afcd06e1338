//! Results go to standard output; warnings and progress to standard error.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};

use crate::failure::CommandResult;
use crate::table::Table;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Table,
    Csv,
    Json,
}

pub(crate) struct Output {
    format: Format,
}

impl Output {
    const MAX_WARNINGS: usize = 30;

    pub(crate) fn new(format: Format) -> Self {
        Self { format }
    }

    pub(crate) fn is_for_people(&self) -> bool {
        self.format == Format::Table
    }

    pub(crate) fn table(&self, table: &Table) -> CommandResult {
        let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
        match self.format {
            Format::Table => table.write_text(&mut out),
            Format::Csv => table.write_csv(&mut out),
            Format::Json => table.write_json(&mut out),
        }?;
        Ok(out.flush()?)
    }

    /// A line for people. Programs get the table alone.
    pub(crate) fn say(&self, text: impl Display) -> CommandResult {
        if self.is_for_people() {
            self.print(&escape_control_chars(&format!("{text}\n"), true))
        } else {
            Ok(())
        }
    }

    /// A sentence for people, and the same as a table for programs.
    pub(crate) fn report(&self, sentence: impl Display, table: &Table) -> CommandResult {
        if self.is_for_people() { self.say(sentence) } else { self.table(table) }
    }

    /// Text that is the same in every format.
    pub(crate) fn print(&self, text: &str) -> CommandResult {
        Ok(io::stdout().write_all(text.as_bytes())?)
    }

    pub(crate) fn warn(&self, text: impl Display) {
        let _ = writeln!(io::stderr(), "Warning: {}", escape_control_chars(&text.to_string(), false));
    }

    pub(crate) fn note(&self, text: impl Display) {
        let _ = writeln!(io::stderr(), "Note: {}", escape_control_chars(&text.to_string(), false));
    }

    /// A table under a heading, for people. One with no rows is left out.
    pub(crate) fn section(&self, heading: impl Display, table: &Table) -> CommandResult {
        if self.is_for_people() && !table.is_empty() {
            self.say(format_args!("\n{heading}"))?;
            self.table(table)?;
        }
        Ok(())
    }

    pub(crate) fn warn_all(&self, warnings: &[impl Display]) {
        warnings.iter().take(Self::MAX_WARNINGS).for_each(|warning| self.warn(warning));
        if warnings.len() > Self::MAX_WARNINGS {
            self.warn(format_args!("and {} more", warnings.len() - Self::MAX_WARNINGS));
        }
    }

    /// It shows only on a terminal, and is gone when it is dropped. With no length it is a spinner.
    pub(crate) fn progress(&self, what: &'static str, length: Option<u64>) -> ProgressBar {
        let template = if length.is_some() {
            "{msg} {bar:30} {percent:>3}% {elapsed}"
        } else {
            "{msg} {spinner} {elapsed}"
        };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::with_draw_target(length, ProgressDrawTarget::stderr())
            .with_style(style)
            .with_message(what)
            .with_finish(ProgressFinish::AndClear);
        if !bar.is_hidden() {
            bar.enable_steady_tick(std::time::Duration::from_millis(150));
        }
        bar
    }

    /// Shows a spinner while a calculation runs.
    pub(crate) fn calculating<T>(&self, work: impl FnOnce() -> T) -> T {
        let _spinner = self.progress("Calculating", None);
        work()
    }
}

/// Users' text with its control characters spelled out, so that it cannot steer a terminal.
pub(crate) fn escape_control_chars(text: &str, keep_line_ends: bool) -> Cow<'_, str> {
    let steers = |c: char| {
        (c.is_control() && !(keep_line_ends && c == '\n'))
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    match text.contains(steers) {
        true => text
            .chars()
            .map(|c| if steers(c) { c.escape_default().to_string() } else { c.into() })
            .collect::<String>()
            .into(),
        false => text.into(),
    }
}
