//! `operators` and `keygen`.

use std::io::Write;
use std::path::PathBuf;

use clap::{Args, Subcommand};
use indexlog_admin::{register, revoke};
use indexlog_import::Files;
use indexlog_model::event::SecretKey;
use indexlog_model::{Id, Text};
use indexlog_projections::governance::Register;

use crate::commands::governance::proposals::next_step;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::reading::inputs;
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Operators {
    #[command(subcommand)]
    change: Option<Change>,
}

#[derive(Subcommand)]
enum Change {
    /// Propose new operators, or new keys or roles for those that there are
    #[command(
        after_help = "Roles: submitter, administrator, committee, approver, oversight, security.\nOnce the first are approved, every entry must be signed."
    )]
    Register {
        /// A CSV file with the columns name,key,roles
        file: PathBuf,
        /// Why
        #[arg(long, value_name = "TEXT")]
        reason: Text,
    },
    /// Revoke an operator's key, at once
    Revoke {
        /// The operator
        name: Id,
        /// Why
        #[arg(long, value_name = "TEXT")]
        reason: Text,
    },
}

pub(crate) fn list(register: &Register) -> Table {
    let rows = register.tenures().iter().map(|tenure| {
        let (operator, reason) = (&tenure.operator, tenure.revoked.as_ref().map(|revoked| &*revoked.reason));
        row![
            &operator.name,
            operator.role_names(),
            tenure.from,
            tenure.until,
            Cell::text(operator.key),
            reason
        ]
    });
    Table::new("name,roles,from,until,key,revoked", rows)
}

impl Operators {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        match self.change {
            None => {
                let known = context.known()?;
                context.out.table(&list(known.register()?))?;
                context.assure(&known)
            }
            Some(Change::Register { file, reason }) => {
                let inputs = inputs(vec![file])?;
                let id =
                    context.execute(|known, _| register(known, Files::new(&inputs), &reason))?.position();
                context.out.report(
                    id.map_or("They are registered already, so nothing was recorded.".into(), next_step),
                    &Table::new("proposal", [row![id]]),
                )
            }
            Some(Change::Revoke { name, reason }) => {
                let position =
                    context.execute(|known, _| revoke(known, &name, &reason))?.position().unwrap_or_default();
                context.out.report(
                    format_args!("The key of {name} signs nothing after entry {position}."),
                    &Table::new("name,position", [row![&name, position]]),
                )
            }
        }
    }
}

#[derive(Args)]
pub(crate) struct Keygen {
    /// The new file for the secret key. The public key is printed
    file: PathBuf,
}

impl Keygen {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let mut seed = [0; 32];
        getrandom::fill(&mut seed)
            .map_err(|error| Failure::new(format_args!("the system gives no random bytes: {error}")))?;
        let key = SecretKey::from_seed(seed);
        files::new_file(&self.file, |draft| {
            let mut options = std::fs::File::options();
            #[cfg(unix)]
            std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
            let write = |mut file: std::fs::File| {
                file.write_all(key.file_text().as_bytes()).and_then(|()| file.sync_all())
            };
            options
                .write(true)
                .create_new(true)
                .open(draft)
                .and_then(write)
                .map_err(|error| files::cannot_write(&self.file, error))
        })?;
        context.out.report(key.public(), &Table::new("key", [row![Cell::text(key.public())]]))
    }
}
