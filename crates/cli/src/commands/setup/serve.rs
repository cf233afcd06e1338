//! `serve`.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use indexlog_graphql::{Access, Server, Settings};
use indexlog_import::Input;
use indexlog_log::Log;
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::prelude::*;

use crate::context::Context;
use crate::failure::{CommandResult, Failure};

#[derive(Args)]
#[command(next_help_heading = "Server options")]
pub(crate) struct Serve {
    /// The address and port; port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", env = "INDEXLOG_LISTEN", default_value = "127.0.0.1:4000")]
    listen: SocketAddr,
    /// A file of bearer tokens, one on each line; any address but loopback needs it
    #[arg(long, value_name = "FILE", env = "INDEXLOG_TOKENS")]
    tokens: Option<PathBuf>,
    /// Let everyone who can reach the address read the log
    #[arg(long, conflicts_with = "tokens")]
    no_auth: bool,
    /// A further name under which a loopback server is reached, as through a proxy
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
    /// The memory for checkpoints and results
    #[arg(long, value_name = "MIB", default_value_t = 256, value_parser = clap::value_parser!(u64).range(1..=1 << 20))]
    cache_mib: u64,
    /// The time that one request may take
    #[arg(long, value_name = "MILLISECONDS", default_value_t = 30_000, value_parser = clap::value_parser!(u64).range(1..=86_400_000))]
    time_limit_ms: u64,
    /// How many requests may be under way at once
    #[arg(long, value_name = "COUNT", default_value_t = 128, value_parser = clap::value_parser!(u16).range(1..))]
    max_requests: u16,
}

impl Serve {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        self.serve(context, context.location())
    }

    pub(crate) fn serve(self, context: &Context, location: &str) -> CommandResult {
        if context.known_at() != indexlog_projections::KnownAt::Head {
            return Err(Failure::usage(
                "a server follows the log; give knownAt in a query instead of --known-at",
            ));
        }
        let read_tokens = |path: PathBuf| {
            let unreadable = |cause: &dyn std::fmt::Display| {
                Failure::new(format_args!("{} cannot be used: {cause}", path.display()))
            };
            let bytes = Input::File(path.clone()).read_all(1 << 20).map_err(|error| unreadable(&error))?;
            Access::with_tokens(&String::from_utf8_lossy(&bytes)).map_err(|cause| unreadable(&cause))
        };
        let mut access = self.tokens.map(read_tokens).transpose()?.unwrap_or_default();
        (access.open, access.hosts) = (self.no_auth, self.allow_host);
        let settings = Settings {
            listen: self.listen,
            access,
            cache_bytes: self.cache_mib << 20,
            time_limit: Duration::from_millis(self.time_limit_ms),
            max_requests: self.max_requests.into(),
        };
        let server = Server::bind(Log::open(location)?, context.snapshots(location, false), settings)?;
        let lines = tracing_subscriber::fmt::layer().json().flatten_event(true).with_target(false);
        // The stores' clients would add a line for every attempt to connect.
        let own = Targets::new().with_target("indexlog_graphql", LevelFilter::INFO);
        let _ = tracing_subscriber::registry().with(lines.with_writer(std::io::stderr)).with(own).try_init();
        let announce = |address| {
            drop(context.out.print(&format!(
                "The console is at http://{address}/ and the API at http://{address}/graphql\n"
            )))
        };
        server.run(announce).map_err(|error| Failure::new(format_args!("the server cannot run: {error}")))
    }
}
