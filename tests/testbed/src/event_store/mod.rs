//! A stand-in for an EventStoreDB cluster. It speaks the protocol of the official client, keeps the documented rules
//! for appends, and fails on request. Its nodes share one memory, so it shows nothing of a real server's replication.

mod cluster;
mod node;
mod prompt;

#[allow(warnings, clippy::all)]
mod protocol {
    include!(concat!(env!("OUT_DIR"), "/protocol.rs"));
}

use std::sync::{Arc, Mutex};

use futures_util::TryStreamExt;
use tokio::runtime::{Builder, Runtime};
use tonic::transport::server::TcpIncoming;
use tonic::transport::{Identity, Server, ServerTlsConfig};

use self::cluster::Cluster;
pub use self::cluster::{Event, Fault};
use self::node::Node;
use self::protocol::event_store::client::gossip::gossip_server::GossipServer;
use self::protocol::event_store::client::streams::streams_server::StreamsServer;
use self::protocol::event_store::client::{Uuid, uuid::Value};
use crate::{CREDENTIALS, Certificates, free_port, wait_until};

pub struct StandIn {
    cluster: Arc<Cluster>,
    /// One for each node that runs. Its end breaks the node's connections.
    runtimes: Mutex<Vec<Option<Runtime>>>,
    certificates: Option<Certificates>,
    /// Each open socket holds a clone.
    sockets: Arc<()>,
}

impl StandIn {
    /// The first node leads.
    pub fn new(nodes: usize) -> Self {
        Self::with(nodes, None)
    }

    pub fn with_tls() -> Self {
        let _ = rustls::crypto::aws_lc_rs::default_provider().install_default();
        Self::with(1, Some(Certificates::default()))
    }

    fn with(nodes: usize, certificates: Option<Certificates>) -> Self {
        let cluster = Cluster::new((0..nodes).map(|_| free_port()).collect()).into();
        let server = Self {
            cluster,
            runtimes: Mutex::new((0..nodes).map(|_| None).collect()),
            certificates,
            sockets: Arc::default(),
        };
        (0..nodes).for_each(|node| server.start(node));
        server
    }

    pub fn url(&self) -> String {
        let hosts: Vec<_> = self.cluster.ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
        let tls = self
            .certificates
            .as_ref()
            .map_or("tls=false".into(), |own| format!("tlsCaFile={}", own.authority()));
        format!("esdb://{CREDENTIALS}@{}?{tls}", hosts.join(","))
    }

    pub fn start(&self, place: usize) {
        let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let address = ([127, 0, 0, 1], self.cluster.ports[place]).into();
        // A process that another test is starting holds this one's sockets for a moment.
        let mut bound = None;
        wait_until(|| {
            bound = runtime.block_on(async { TcpIncoming::bind(address) }).ok();
            bound.is_some()
        });
        let incoming = bound.unwrap().with_nodelay(Some(true));
        let mut server = Server::builder();
        if let Some(own) = &self.certificates {
            let identity = Identity::from_pem(&own.certificate, &own.key);
            server = server.tls_config(ServerTlsConfig::new().identity(identity)).unwrap();
        }
        let node = Node { cluster: self.cluster.clone(), place };
        let services =
            server.add_service(StreamsServer::new(node.clone())).add_service(GossipServer::new(node));
        let sockets = Arc::downgrade(&self.sockets);
        let counted = move |socket| prompt::Prompt(socket, sockets.upgrade().unwrap_or_default());
        runtime.spawn(services.serve_with_incoming(incoming.map_ok(counted)));
        self.runtimes.lock().unwrap()[place] = Some(runtime);
    }

    pub fn stop(&self, place: usize) {
        self.runtimes.lock().unwrap()[place] = None;
    }

    pub fn elect(&self, place: usize) {
        self.cluster.change(|state| state.leader = place);
    }

    /// Lets so many appends pass, and meets each of the next with a fault.
    pub fn fail_appends(&self, after: usize, faults: impl IntoIterator<Item = Fault>) {
        let plan = std::iter::repeat_n(None, after).chain(faults.into_iter().map(Some));
        self.cluster.change(|state| state.faults = plan.collect());
    }

    pub fn faults_to_come(&self) -> usize {
        self.cluster.state().faults.iter().flatten().count()
    }

    /// So many reads of more than one event break off after the first.
    pub fn cut_reads(&self, count: usize) {
        self.cluster.change(|state| state.reads_to_cut = count);
    }

    pub fn reads_to_cut(&self) -> usize {
        self.cluster.state().reads_to_cut
    }

    /// With the status OK, as a server does when it shuts down in good order.
    pub fn end_subscriptions(&self) {
        self.cluster.change(|state| state.era += 1);
    }

    /// How many have ever begun.
    pub fn subscriptions(&self) -> usize {
        self.cluster.state().subscriptions
    }

    pub fn open_sockets(&self) -> usize {
        Arc::strong_count(&self.sockets) - 1
    }

    pub fn streams(&self) -> Vec<String> {
        self.cluster.state().streams.keys().cloned().collect()
    }

    /// Adds an event, as another client would have.
    pub fn put(&self, stream: &str, kind: &str, data: Vec<u8>) {
        let metadata = [("type", kind), ("content-type", "application/octet-stream")];
        let metadata = metadata.map(|(name, value)| (name.into(), value.into())).into();
        let id = Some(Uuid { value: Some(Value::String(uuid::Uuid::now_v7().to_string())) });
        self.edit(stream, |events| events.push(Event { id, revision: events.len() as u64, metadata, data }));
    }

    /// As someone with access to the server's disks could.
    pub fn edit<T>(&self, stream: &str, edit: impl FnOnce(&mut Vec<Event>) -> T) -> T {
        self.cluster.change(|state| edit(state.streams.entry(stream.into()).or_default()))
    }
}
