//! The panel's files, from within the binary.

use std::sync::LazyLock;

use axum::{
    http::{HeaderName, StatusCode, header},
    response::{IntoResponse, Response},
};
use include_dir::{Dir, include_dir};
use seinhuis_interlocking::{Kind, Language, Value, Verb};
use serde_json::{Map, json};

static PANEL: Dir = include_dir!("$CARGO_MANIFEST_DIR/panel");

/// The one file that is not in the folder, so that a new word needs no change to the panel.
const VOCABULARY_NAME: &str = "vocabulary.js";
static VOCABULARY: LazyLock<String> = LazyLock::new(|| {
    let vocabulary = json!({
        "kinds": dutch_by_english(Kind::ALL, Kind::word),
        "moves": dutch_by_english(Verb::ALL, Verb::word),
        "states": dutch_by_english(Value::ALL, Value::word),
    });
    format!("export default {vocabulary};\n")
});

/// Nothing comes from elsewhere, no other page can frame this one, and text cannot become markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";

/// `/_panel/FILE` is a file. `/`, `/STATION` and `/STATION/POST` are all the one page.
pub(super) fn answer(path: &str) -> Response {
    let is_page = path.trim_matches('/').split('/').count() <= 2 && path != "/favicon.ico";
    let name = path.strip_prefix("/_panel/").or(is_page.then_some("index.html"));
    let contents = |name| match name {
        VOCABULARY_NAME => Some(VOCABULARY.as_bytes()),
        _ => PANEL.get_file(name).map(|file| file.contents()),
    };
    let Some((name, contents)) = name.zip(name.and_then(contents)) else {
        return (StatusCode::NOT_FOUND, "There is no such page.\n").into_response();
    };
    let content_type = match name.rsplit('.').next() {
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
    (headers, contents).into_response()
}

fn dutch_by_english<T: Copy>(
    all: &[T],
    word: fn(T, Language) -> &'static str,
) -> Map<String, serde_json::Value> {
    let pair = |it: &T| (word(*it, Language::English).into(), word(*it, Language::Dutch).into());
    all.iter().map(pair).collect()
}
