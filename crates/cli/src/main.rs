//! The `indexlog` command line.

mod arguments;
mod commands;
mod context;
mod failure;
mod files;
mod output;
mod reading;
mod source;
mod table;

use std::process::ExitCode;

use clap::Parser;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let arguments::Arguments { command, options } = match arguments::Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(error) => return failure::report_usage(&error),
    };
    match command.run(&context::Context::new(options)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
