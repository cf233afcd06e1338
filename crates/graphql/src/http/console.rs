//! The console's files, which are part of the binary.

use axum::http::{StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

macro_rules! files {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../console/", $name)))),+]
    };
}

const FILES: &[(&str, &str)] = files![
    "index.html",
    "icon.svg",
    "style.css",
    "chart.css",
    "api.js",
    "app.js",
    "chart.js",
    "dom.js",
    "format.js",
    "route.js",
    "table.js",
    "pages/composition.js",
    "pages/corrections.js",
    "pages/explain.js",
    "pages/frame.js",
    "pages/instrument.js",
    "pages/levels.js",
    "pages/log.js",
    "pages/overview.js",
    "pages/query.js",
    "pages/reviews.js",
    "pages/rules.js",
    "pages/status.js",
];

pub(super) async fn file(uri: Uri) -> Response {
    let path =
        Some(uri.path().trim_start_matches('/')).filter(|path| !path.is_empty()).unwrap_or("index.html");
    let kind = match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    match FILES.iter().find(|(name, _)| *name == path) {
        Some((_, text)) => ([(header::CONTENT_TYPE, kind)], *text).into_response(),
        None => StatusCode::NOT_FOUND.into_response(),
    }
}
