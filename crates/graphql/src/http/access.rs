//! Who may ask.

use std::net::{IpAddr, SocketAddr};

use axum::http::uri::Authority;
use axum::http::{HeaderMap, header};
use indexlog_model::Invalid;
use indexlog_model::event::Hash;

const MIN_TOKEN: usize = 16;

#[derive(Clone, Default)]
pub struct Access {
    /// Hashes are compared, so that the time of a comparison says nothing about a token.
    tokens: Vec<Hash>,
    /// Serve any address without tokens.
    pub open: bool,
    /// Names beside localhost under which a loopback server may be reached, as through a proxy.
    pub hosts: Vec<String>,
}

impl Access {
    /// One bearer token on each line. A line that starts with `#` is a comment.
    pub fn with_tokens(text: &str) -> Result<Self, Invalid> {
        let mut tokens = Vec::new();
        for (number, line) in (1..)
            .zip(text.trim_start_matches('\u{feff}').lines().map(str::trim))
            .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
        {
            if line.len() < MIN_TOKEN || !line.bytes().all(|byte| byte.is_ascii_graphic()) {
                return Err(Invalid(format!(
                    "line {number}: a token has {MIN_TOKEN} or more ASCII characters, and no space"
                )));
            }
            tokens.push(Hash::of(line.as_bytes()));
        }
        if tokens.is_empty() {
            Err(Invalid("it holds no token".into()))
        } else {
            Ok(Self { tokens, ..Self::default() })
        }
    }

    pub(super) fn check(&self, address: SocketAddr) -> Result<(), Invalid> {
        match address.ip().to_canonical().is_loopback() || self.open || !self.tokens.is_empty() {
            true => Ok(()),
            false => Err(Invalid(format!(
                "{address} is no loopback address; give --tokens FILE, or --no-auth to let everyone who can reach it read the log"
            ))),
        }
    }

    /// The value of an `Authorization` header.
    pub(super) fn admits(&self, authorization: Option<&str>) -> bool {
        let token = authorization
            .and_then(|value| value.split_once(' '))
            .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
        self.tokens.is_empty()
            || token.is_some_and(|(_, token)| self.tokens.contains(&Hash::of(token.trim().as_bytes())))
    }

    /// A page of another site can point its own name at loopback, and its requests then carry that name.
    pub(super) fn is_own_host(&self, headers: &HeaderMap) -> bool {
        let Some(authority) = text(headers, header::HOST).and_then(|host| host.parse::<Authority>().ok())
        else {
            return false;
        };
        let host = authority.host().trim_matches(['[', ']']);
        host.parse::<IpAddr>().is_ok_and(|address| address.to_canonical().is_loopback())
            || self
                .hosts
                .iter()
                .map(String::as_str)
                .chain(["localhost"])
                .any(|own| own.eq_ignore_ascii_case(host))
    }

    /// Browsers let any page open a WebSocket, so without tokens it must be a page of this server.
    pub(super) fn is_own_origin(&self, headers: &HeaderMap) -> bool {
        let origin =
            text(headers, header::ORIGIN).map(|origin| origin.split_once("://").map(|(_, host)| host));
        !self.tokens.is_empty()
            || origin.is_none_or(|host| host.is_some() && host == text(headers, header::HOST))
    }
}

pub(super) fn text(headers: &HeaderMap, name: header::HeaderName) -> Option<&str> {
    headers.get(name)?.to_str().ok()
}
