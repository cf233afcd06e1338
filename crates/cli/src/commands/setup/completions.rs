//! `completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::arguments::Arguments;
use crate::context::Context;
use crate::failure::CommandResult;

#[derive(Args)]
#[command(after_help = "For bash, add this to ~/.bashrc: source <(indexlog completions bash)")]
pub(crate) struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        // The generator would panic on a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "indexlog", &mut script);
        context.out.print(&String::from_utf8_lossy(&script))
    }
}
