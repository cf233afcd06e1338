//! `/graphql`, `/healthz` and `/metrics`.

use std::sync::Arc;
use std::time::{Duration, Instant};

use async_graphql::http::ALL_WEBSOCKET_PROTOCOLS;
use async_graphql::{Data, Value};
use async_graphql_axum::{GraphQLProtocol, GraphQLWebSocket};
use axum::extract::ws::{CloseFrame, Message, WebSocket, close_code};
use axum::extract::{Request, State, WebSocketUpgrade};
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use axum::{Json, Router};
use futures_util::{SinkExt, StreamExt};
use serde_json::json;
use tokio::sync::{Notify, Semaphore, watch};

use super::access::text;
use super::metrics::Metrics;
use super::{Settings, console};
use crate::fault::{BAD_REQUEST, LIMIT_EXCEEDED};
use crate::limits::{MAX_BODY, with_codes};
use crate::replica::Replica;
use crate::schema::Schema;

const MAX_SOCKETS: usize = 256;
/// For a socket's first message, and for a request's body.
const PATIENCE: Duration = Duration::from_secs(10);
const POLICY: &str = "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'";

struct App {
    schema: Schema,
    replica: Arc<Replica>,
    settings: Settings,
    metrics: Metrics,
    requests: Semaphore,
    sockets: Arc<Semaphore>,
    stop: watch::Sender<bool>,
}

type Shared = State<Arc<App>>;

pub(super) fn router(
    schema: Schema,
    replica: Arc<Replica>,
    settings: Settings,
    stop: watch::Sender<bool>,
) -> Router {
    let (requests, sockets) = (Semaphore::new(settings.max_requests), Arc::new(Semaphore::new(MAX_SOCKETS)));
    let app = Arc::new(App { schema, replica, settings, metrics: Metrics::new(), requests, sockets, stop });
    Router::new()
        .route("/graphql", get(socket).post(query))
        .route("/healthz", get(health))
        .route("/metrics", get(metrics))
        .fallback(get(console::file))
        .layer(middleware::from_fn_with_state(app.clone(), observe))
        .with_state(app)
}

fn refuse(status: StatusCode, code: &str, message: impl ToString) -> Response {
    (status, Json(json!({ "errors": [{ "message": message.to_string(), "extensions": { "code": code } }] })))
        .into_response()
}

const NEEDS_TOKEN: &str = "this server needs a bearer token";

fn unauthenticated() -> Response {
    ([(header::WWW_AUTHENTICATE, "Bearer")], refuse(StatusCode::UNAUTHORIZED, "UNAUTHENTICATED", NEEDS_TOKEN))
        .into_response()
}

/// Checks the host, and notes the request. Nothing that a client wrote goes into the notes.
async fn observe(State(app): Shared, request: Request, next: Next) -> Response {
    let (start, path) = (Instant::now(), request.uri().path().trim_start_matches('/'));
    let route =
        ["graphql", "healthz", "metrics"].into_iter().find(|route| *route == path).unwrap_or("console");
    let mut response = match app.settings.listen.ip().to_canonical().is_loopback()
        && !app.settings.access.is_own_host(request.headers())
    {
        true => refuse(
            StatusCode::FORBIDDEN,
            "FORBIDDEN",
            "the Host header names another server; --allow-host admits one",
        ),
        false => next.run(request).await,
    };
    let always = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(always.map(|(name, value)| (name, HeaderValue::from_static(value))));
    let (status, took) = (response.status().as_u16(), start.elapsed());
    app.metrics.request(route, status, took);
    tracing::info!(route, status, micros = took.as_micros() as u64, "request");
    response
}

async fn query(State(app): Shared, request: Request) -> Response {
    let headers = request.headers();
    if !app.settings.access.admits(text(headers, header::AUTHORIZATION)) {
        return unauthenticated();
    }
    // A form of another site cannot send this type.
    if !text(headers, header::CONTENT_TYPE)
        .is_some_and(|kind| kind.to_ascii_lowercase().starts_with("application/json"))
    {
        return refuse(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            BAD_REQUEST,
            "the Content-Type must be application/json",
        );
    }
    let Ok(_turn) = app.requests.try_acquire() else {
        let message = format!("{} requests are under way already", app.settings.max_requests);
        return ([(header::RETRY_AFTER, "1")], refuse(StatusCode::SERVICE_UNAVAILABLE, "BUSY", message))
            .into_response();
    };
    let body = match tokio::time::timeout(PATIENCE, axum::body::to_bytes(request.into_body(), MAX_BODY)).await
    {
        Ok(Ok(body)) => body,
        Ok(Err(_)) => {
            return refuse(
                StatusCode::PAYLOAD_TOO_LARGE,
                LIMIT_EXCEEDED,
                format!("the body is over the limit of {MAX_BODY} bytes, or is cut off"),
            );
        }
        Err(_) => return refuse(StatusCode::REQUEST_TIMEOUT, "TIMEOUT", "the body did not arrive in time"),
    };
    let response = match serde_json::from_slice::<async_graphql::Request>(&body) {
        Ok(request) => with_codes(app.schema.execute(request).await),
        Err(error) => {
            return refuse(
                StatusCode::BAD_REQUEST,
                BAD_REQUEST,
                format!("the body is not one GraphQL request in JSON: {error}"),
            );
        }
    };
    for code in response.errors.iter().filter_map(|error| error.extensions.as_ref()?.get("code")) {
        app.metrics.error(if let Value::String(code) = code { code } else { BAD_REQUEST });
    }
    Json(response).into_response()
}

async fn socket(
    State(app): Shared,
    headers: HeaderMap,
    protocol: GraphQLProtocol,
    upgrade: WebSocketUpgrade,
) -> Response {
    if !app.settings.access.is_own_origin(&headers) {
        return refuse(StatusCode::FORBIDDEN, "FORBIDDEN", "a page of another origin may not open a socket");
    }
    let Ok(turn) = app.sockets.clone().try_acquire_owned() else {
        return refuse(
            StatusCode::SERVICE_UNAVAILABLE,
            "BUSY",
            format!("{MAX_SOCKETS} sockets are open already"),
        );
    };
    let is_admitted = app.settings.access.admits(text(&headers, header::AUTHORIZATION));
    upgrade.protocols(ALL_WEBSOCKET_PROTOCOLS).max_message_size(MAX_BODY).max_frame_size(MAX_BODY).on_upgrade(
        move |socket| async move {
            app.metrics.sockets.inc();
            converse(&app, socket, protocol, is_admitted).await;
            app.metrics.sockets.dec();
            drop(turn);
        },
    )
}

/// A browser cannot set a socket's headers, so the token may also come with its first message.
async fn converse(app: &Arc<App>, socket: WebSocket, protocol: GraphQLProtocol, is_admitted: bool) {
    let ((mut sink, stream), mut stop, greeted) =
        (socket.split(), app.stop.subscribe(), Arc::new(Notify::new()));
    let (access, greeting) = (app.settings.access.clone(), greeted.clone());
    let greet = move |payload: serde_json::Value| async move {
        let token =
            payload.get("Authorization").or(payload.get("authorization")).and_then(|value| value.as_str());
        if !is_admitted && !access.admits(token) {
            return Err(NEEDS_TOKEN.into());
        }
        greeting.notify_one();
        Ok(Data::default())
    };
    let silent = async {
        if tokio::time::timeout(PATIENCE, greeted.notified()).await.is_ok() {
            let _ = stop.wait_for(|stop| *stop).await;
        }
    };
    let talk = GraphQLWebSocket::new_with_pair(&mut sink, stream, app.schema.clone(), protocol)
        .on_connection_init(greet)
        .serve();
    tokio::select! { () = talk => return, () = silent => {} }
    let _ = sink.send(Message::Close(Some(CloseFrame { code: close_code::AWAY, reason: "".into() }))).await;
}

async fn health(State(app): Shared) -> Response {
    match app.replica.newest() {
        Ok(known) => Json(json!({ "status": "ok", "position": known.position() })).into_response(),
        Err(fault) => {
            (StatusCode::SERVICE_UNAVAILABLE, Json(json!({ "status": fault.code }))).into_response()
        }
    }
}

async fn metrics(State(app): Shared, headers: HeaderMap) -> Response {
    match app.settings.access.admits(text(&headers, header::AUTHORIZATION)) {
        true => (
            [(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")],
            app.metrics.text(&app.replica),
        )
            .into_response(),
        false => unauthenticated(),
    }
}
