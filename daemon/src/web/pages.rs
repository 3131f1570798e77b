//! The panel's files, from within the binary.

use axum::{
    http::{HeaderName, StatusCode, header},
    response::{IntoResponse, Response},
};
use include_dir::{Dir, include_dir};

static PANEL: Dir = include_dir!("$CARGO_MANIFEST_DIR/panel");

/// Nothing comes from elsewhere, no other page can frame this one, and text cannot become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// `/_panel/FILE` is a file. `/`, `/STATION` and `/STATION/POST` are all the one page.
pub(super) fn answer(path: &str) -> Response {
    let is_page = path.trim_matches('/').split('/').count() <= 2 && path != "/favicon.ico";
    let name = path.strip_prefix("/_panel/").or(is_page.then_some("index.html"));
    let Some(file) = name.and_then(|name| PANEL.get_file(name)) else {
        return (StatusCode::NOT_FOUND, "There is no such page.\n").into_response();
    };
    let content_type = match file.path().extension().and_then(|it| it.to_str()) {
        Some("html") => "text/html; charset=utf-8",
        Some("js") => "text/javascript; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/plain; charset=utf-8",
    };
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
        (HeaderName::from_static("cross-origin-resource-policy"), "same-origin"),
    ];
    (headers, file.contents()).into_response()
}
