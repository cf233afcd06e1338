//! One node of the stand-in, as the client sees it. It refuses an append with no explicit revision, and a read with
//! no bound, although a server would take them.
#![expect(clippy::result_large_err, reason = "the protocol's errors are tonic's")]

use std::sync::Arc;

use base64::Engine;
use futures_util::{StreamExt, stream};
use tonic::codegen::BoxStream;
use tonic::{Request, Response, Status, Streaming};

use super::cluster::{Append, Cluster, Event, Fault};
use super::protocol::event_store::client::gossip::{
    ClusterInfo, EndPoint, MemberInfo, gossip_server, member_info,
};
use super::protocol::event_store::client::streams::append_req::options::ExpectedStreamRevision;
use super::protocol::event_store::client::streams::append_resp::{success, wrong_expected_version as wrong};
use super::protocol::event_store::client::streams::read_req::options::stream_options::RevisionOption;
use super::protocol::event_store::client::streams::read_req::options::{
    CountOption, ReadDirection, StreamOption,
};
use super::protocol::event_store::client::streams::read_resp::{Content, ReadEvent, read_event};
use super::protocol::event_store::client::streams::{
    AppendReq, AppendResp, ReadReq, ReadResp, append_req, append_resp, read_resp, streams_server,
};
use super::protocol::event_store::client::{Empty, StreamIdentifier, Uuid, uuid};
use crate::PASSWORD;

/// A server's default for `MaxAppendSize`.
const BYTES_IN_AN_APPEND: usize = 1 << 20;
const EVENTS_IN_A_READ: u64 = 4096;

#[derive(Clone)]
pub(super) struct Node {
    pub(super) cluster: Arc<Cluster>,
    pub(super) place: usize,
}

fn name(stream: Option<StreamIdentifier>) -> String {
    String::from_utf8(stream.unwrap_or_default().stream_name).unwrap()
}

fn response(stream: &str, event: Event) -> Result<ReadResp, Status> {
    let mut metadata = event.metadata;
    metadata.insert("created".into(), "0".into());
    let event = read_event::RecordedEvent {
        id: event.id,
        stream_identifier: Some(StreamIdentifier { stream_name: stream.into() }),
        stream_revision: event.revision,
        metadata,
        data: event.data,
        ..Default::default()
    };
    let position = Some(read_event::Position::NoPosition(Empty {}));
    Ok(ReadResp { content: Some(Content::Event(ReadEvent { event: Some(event), link: None, position })) })
}

impl Node {
    fn admit<T>(&self, request: Request<T>) -> Result<T, Status> {
        let has = |name, value: &str| request.metadata().get(name).is_some_and(|own| own == value);
        let login = base64::engine::general_purpose::STANDARD.encode(format!("admin:{PASSWORD}"));
        if !has("authorization", &format!("Basic {login}")) {
            return Err(Status::unauthenticated("who is this?"));
        }
        let leader = self.cluster.state().leader;
        if leader == self.place || !has("requires-leader", "true") {
            return Ok(request.into_inner());
        }
        let mut status = Status::not_found("another node leads");
        status.metadata_mut().insert("exception", "not-leader".parse().unwrap());
        status.metadata_mut().insert("leader-endpoint-host", "127.0.0.1".parse().unwrap());
        status.metadata_mut().insert("leader-endpoint-port", self.cluster.ports[leader].into());
        Err(status)
    }

    fn page(&self, stream: &str, from: u64, backwards: bool, count: usize) -> BoxStream<ReadResp> {
        let mut state = self.cluster.state();
        let Some(all) = state.streams.get(stream).filter(|all| !all.is_empty()) else {
            let stream_identifier = Some(StreamIdentifier { stream_name: stream.into() });
            let content = Some(Content::StreamNotFound(read_resp::StreamNotFound { stream_identifier }));
            return stream::iter([Ok(ReadResp { content })]).boxed();
        };
        let events: Vec<&Event> = match backwards {
            true => all.iter().rev().filter(|event| event.revision <= from).take(count).collect(),
            false => all.iter().filter(|event| event.revision >= from).take(count).collect(),
        };
        let mut page: Vec<_> = events.into_iter().map(|event| response(stream, event.clone())).collect();
        if page.len() > 1 && state.reads_to_cut > 0 {
            state.reads_to_cut -= 1;
            page.splice(1.., [Err(Status::unavailable("the read broke off"))]);
        }
        stream::iter(page).boxed()
    }

    fn subscription(&self, stream: String, mut next: u64) -> BoxStream<ReadResp> {
        let (cluster, mut changes) = (self.cluster.clone(), self.cluster.changes.subscribe());
        let era = cluster.change(|state| {
            state.subscriptions += 1;
            state.era
        });
        Box::pin(async_stream::stream! {
            yield Ok(ReadResp { content: Some(Content::Confirmation(Default::default())) });
            while cluster.state().era == era {
                let event = cluster.state().streams.get(&stream).and_then(|all| all.get(next as usize).cloned());
                match event {
                    Some(event) => {
                        next += 1;
                        yield response(&stream, event);
                    }
                    None => changes.changed().await.unwrap(),
                }
            }
        })
    }

    fn carry_out(&self, append: Append) -> Result<Result<u64, Option<u64>>, Status> {
        self.cluster.change(|state| {
            if let Some(delayed) = state.delayed.take() {
                let _ = state.apply(delayed);
            }
            match state.faults.pop_front().flatten() {
                None => return Ok(state.apply(append)),
                Some(Fault::Refuse) => {}
                Some(Fault::LoseReply) => _ = state.apply(append),
                Some(Fault::Delay) => state.delayed = Some(append),
                Some(Fault::Resign) => {
                    let _ = state.apply(append);
                    state.leader = (state.leader + 1) % self.cluster.ports.len();
                }
            }
            Err(Status::unavailable("the connection broke"))
        })
    }
}

async fn receive(mut messages: Streaming<AppendReq>) -> Result<Append, Status> {
    let Some(append_req::Content::Options(options)) =
        messages.message().await?.and_then(|first| first.content)
    else {
        return Err(Status::invalid_argument("an append starts with its options"));
    };
    let at = match options.expected_stream_revision {
        Some(ExpectedStreamRevision::NoStream(_)) => 0,
        Some(ExpectedStreamRevision::Revision(revision)) => revision + 1,
        _ => return Err(Status::invalid_argument("no revision is expected")),
    };
    let (mut events, mut bytes) = (Vec::new(), 0);
    while let Some(append_req::Content::ProposedMessage(new)) =
        messages.message().await?.and_then(|next| next.content)
    {
        bytes += prost::Message::encoded_len(&new);
        if bytes > BYTES_IN_AN_APPEND {
            return Err(Status::invalid_argument("the append is over the maximum size"));
        }
        events.push(Event {
            id: new.id,
            revision: at + events.len() as u64,
            metadata: new.metadata,
            data: new.data,
        });
    }
    match events.is_empty() {
        true => Err(Status::invalid_argument("the append has no event")),
        false => Ok(Append { stream: name(options.stream_identifier), at, events }),
    }
}

#[tonic::async_trait]
impl streams_server::Streams for Node {
    async fn read(&self, request: Request<ReadReq>) -> Result<Response<BoxStream<ReadResp>>, Status> {
        let options = self.admit(request)?.options.unwrap_or_default();
        let backwards = options.read_direction() == ReadDirection::Backwards;
        let Some(StreamOption::Stream(wanted)) = options.stream_option else {
            return Err(Status::invalid_argument("only single streams can be read"));
        };
        let (stream, revision) = match wanted.revision_option {
            Some(RevisionOption::Revision(revision)) => (name(wanted.stream_identifier), Some(revision)),
            Some(RevisionOption::End(_)) => (name(wanted.stream_identifier), Some(u64::MAX - 1)),
            _ => (name(wanted.stream_identifier), None),
        };
        Ok(Response::new(match options.count_option {
            Some(CountOption::Subscription(_)) => {
                self.subscription(stream, revision.map_or(0, |seen| seen + 1))
            }
            Some(CountOption::Count(count @ ..=EVENTS_IN_A_READ)) => {
                self.page(&stream, revision.unwrap_or(0), backwards, count as usize)
            }
            _ => return Err(Status::invalid_argument("the read is not paged")),
        }))
    }

    async fn append(&self, request: Request<Streaming<AppendReq>>) -> Result<Response<AppendResp>, Status> {
        let append = receive(self.admit(request)?).await?;
        let expected = append.at.checked_sub(1);
        let result = match self.carry_out(append)? {
            Ok(last) => append_resp::Result::Success(append_resp::Success {
                current_revision_option: Some(success::CurrentRevisionOption::CurrentRevision(last)),
                position_option: Some(success::PositionOption::Position(Default::default())),
            }),
            Err(found) => append_resp::Result::WrongExpectedVersion(append_resp::WrongExpectedVersion {
                current_revision_option: Some(found.map_or(
                    wrong::CurrentRevisionOption::CurrentNoStream(Empty {}),
                    wrong::CurrentRevisionOption::CurrentRevision,
                )),
                expected_revision_option: Some(expected.map_or(
                    wrong::ExpectedRevisionOption::ExpectedNoStream(Empty {}),
                    wrong::ExpectedRevisionOption::ExpectedRevision,
                )),
                ..Default::default()
            }),
        };
        Ok(Response::new(AppendResp { result: Some(result) }))
    }
}

#[tonic::async_trait]
impl gossip_server::Gossip for Node {
    async fn read(&self, _: Request<Empty>) -> Result<Response<ClusterInfo>, Status> {
        let leader = self.cluster.state().leader;
        let member = |(place, port): (usize, &u16)| MemberInfo {
            instance_id: Some(Uuid {
                value: Some(uuid::Value::String(::uuid::Uuid::from_u128(place as u128).to_string())),
            }),
            time_stamp: 0,
            state: if place == leader {
                member_info::VNodeState::Leader
            } else {
                member_info::VNodeState::Follower
            }
            .into(),
            is_alive: true,
            http_end_point: Some(EndPoint { address: "127.0.0.1".into(), port: (*port).into() }),
        };
        Ok(Response::new(ClusterInfo {
            members: self.cluster.ports.iter().enumerate().map(member).collect(),
        }))
    }
}
