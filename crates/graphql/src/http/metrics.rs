//! What Prometheus reads.

use std::time::Duration;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use crate::replica::Replica;

type Labels = Vec<(&'static str, String)>;

pub(super) struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    errors: Family<Labels, Counter>,
    seconds: Histogram,
    position: Gauge,
    following: Gauge,
    cache: Gauge,
    pub(super) sockets: Gauge,
}

impl Metrics {
    pub(super) fn new() -> Self {
        let (requests, errors, seconds) =
            (Family::default(), Family::default(), Histogram::new(exponential_buckets(0.0005, 2.0, 17)));
        let [position, following, cache, sockets] = [(); 4].map(|()| Gauge::default());
        let mut registry = Registry::with_prefix("indexlog");
        registry.register("requests", "HTTP requests, by route and status", requests.clone());
        registry.register("errors", "GraphQL errors over HTTP, by code", errors.clone());
        registry.register("request_seconds", "How long GraphQL requests took", seconds.clone());
        registry.register("position", "The newest position that has been read", position.clone());
        registry.register("following", "1 while the log can be read", following.clone());
        registry.register("cache_bytes", "The estimated size of kept checkpoints and results", cache.clone());
        registry.register("sockets", "Open WebSockets", sockets.clone());
        Self { registry, requests, errors, seconds, position, following, cache, sockets }
    }

    pub(super) fn request(&self, route: &str, status: u16, took: Duration) {
        self.requests.get_or_create(&vec![("route", route.into()), ("status", status.to_string())]).inc();
        if route == "graphql" {
            self.seconds.observe(took.as_secs_f64());
        }
    }

    pub(super) fn error(&self, code: &str) {
        self.errors.get_or_create(&vec![("code", code.into())]).inc();
    }

    pub(super) fn text(&self, replica: &Replica) -> String {
        let (known, fault) = replica.head.borrow().clone();
        self.position.set(known.position().0 as i64);
        self.following.set(fault.is_none().into());
        self.cache.set(replica.cache.bytes() as i64);
        let mut text = String::new();
        let _ = prometheus_client::encoding::text::encode(&mut text, &self.registry);
        text
    }
}
