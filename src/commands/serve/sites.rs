//! Which file a request gets, and which requests get none.

use std::collections::HashMap;
use std::fs::Metadata;
use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::UNIX_EPOCH;

use bakehouse_assets::file_system::{self, Identity};
use bakehouse_assets::paths;
use bakehouse_formats::tileset::{
    Archive, PAGE_FILE, is_content_name, percent_decoded, percent_encoded,
};

use super::http::{Body, Request, Response};

/// Folders and archives. One is served at the root, and several each under its name.
pub struct Sites {
    outputs: Mutex<Vec<PathBuf>>,
    allowed_hosts: Vec<String>,
    /// Each with the version of its file.
    archives: Mutex<HashMap<PathBuf, (String, Arc<Archive>)>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn not_found() -> Response {
    Response::text("404 Not Found", "There is no such file.")
}

impl Sites {
    pub fn new(outputs: Vec<PathBuf>, allowed_hosts: Vec<String>) -> Self {
        Self { outputs: Mutex::new(outputs), allowed_hosts, archives: Mutex::default() }
    }

    pub fn set_outputs(&self, outputs: Vec<PathBuf>) {
        *lock(&self.outputs) = outputs;
    }

    pub fn answer(&self, request: &Request) -> Response {
        // Anyone's page can have its own name resolve to this machine, and then read as if at home.
        if !request.header("Host").map(host_name).is_none_or(|name| self.answers_to(&name)) {
            return Response::text(
                "403 Forbidden",
                "To answer to this name, the server needs --allow-host NAME.",
            );
        }
        if !matches!(request.method.as_str(), "GET" | "HEAD") {
            return Response::text("405 Method Not Allowed", "Files can only be read.")
                .with("Allow", "GET, HEAD");
        }
        let response =
            file_name(&request.target).map_or_else(not_found, |name| self.route(&name, request));
        // Other viewers on this machine may read the tiles.
        let is_local = |origin: &&str| {
            origin.split_once("://").is_some_and(|it| is_loopback(&host_name(it.1)))
        };
        match request.header("Origin").filter(is_local) {
            Some(origin) => response.with("Access-Control-Allow-Origin", origin),
            None => response,
        }
        .with("Vary", "Origin")
    }

    fn answers_to(&self, name: &str) -> bool {
        is_loopback(name)
            || name.parse::<IpAddr>().is_ok()
            || self.allowed_hosts.iter().any(|allowed| host_name(allowed) == name)
    }

    fn route(&self, name: &str, request: &Request) -> Response {
        let outputs = lock(&self.outputs).clone();
        let first = match &outputs[..] {
            [] => return not_yet(name),
            [only] => return self.file(only, name, request),
            [first, ..] => first,
        };
        let is_shared =
            |folder: &&Path| outputs.iter().all(|it| it.starts_with(folder) && it != folder);
        let shared = first.ancestors().find(is_shared).unwrap_or(first);
        let mut prefixes =
            outputs.iter().map(|output| (output, paths::portable(output, shared) + "/"));
        if name.is_empty() {
            return listing(prefixes.map(|it| it.1));
        }
        let found = prefixes.find_map(|(output, prefix)| match name.strip_prefix(&prefix) {
            Some(rest) => Some(self.file(output, rest, request)),
            None => (prefix.strip_suffix('/') == Some(name)).then(|| into_folder(name)),
        });
        found.unwrap_or_else(not_found)
    }

    /// `name` is empty or ends in a slash for a folder's page.
    fn file(&self, site: &Path, name: &str, request: &Request) -> Response {
        let is_page = name.is_empty() || name.ends_with('/');
        let file = if is_page { format!("{name}{PAGE_FILE}") } else { name.to_owned() };
        let found = if site.is_dir() {
            match real_path(site, &file) {
                Some(path) if path.is_dir() && !is_page => return into_folder(name),
                path => path.and_then(|path| open(&path)),
            }
        } else {
            self.unpack(site, &file)
        };
        let Some((body, version)) = found else { return not_yet(name) };
        let is_tile = file.rfind("tiles/").is_some_and(|at| is_content_name(&file[at..]));
        let caching = if is_tile { "max-age=31536000, immutable" } else { "no-cache" };
        Response::file(request, media_type(&file), body, &version).with("Cache-Control", caching)
    }

    fn unpack(&self, path: &Path, name: &str) -> Option<(Body, String)> {
        let version = version(path, &path.metadata().ok()?);
        let known =
            lock(&self.archives).get(path).filter(|it| it.0 == version).map(|it| it.1.clone());
        let archive = known.or_else(|| Archive::open(path).ok().map(Arc::new))?;
        lock(&self.archives).insert(path.to_owned(), (version.clone(), archive.clone()));
        Some((Body::Bytes(archive.read(name).ok()?), version))
    }
}

/// The front page may be in the making, so a browser tries it again.
fn not_yet(name: &str) -> Response {
    if !name.is_empty() {
        return not_found();
    }
    Response::text("404 Not Found", "There is no page here yet. It shows when it is built.")
        .with("Refresh", "2")
}

/// A page's links need the slash after its folder.
fn into_folder(name: &str) -> Response {
    let last = percent_encoded(name.rsplit('/').next().unwrap_or_default());
    Response::text("302 Found", "This is a folder.").with("Location", &format!("./{last}/"))
}

fn listing(names: impl Iterator<Item = String>) -> Response {
    let item = |name: String| {
        let text = name.replace('&', "&amp;").replace('<', "&lt;");
        format!("<li><a href=\"./{}\">{text}</a>", percent_encoded(&name))
    };
    let head =
        "<!doctype html><meta name=viewport content='width=device-width'><title>Tilesets</title>";
    Response::html(format!("{head}<ul>{}</ul>", names.map(item).collect::<String>()))
}

/// In lower case, and without the port.
fn host_name(host: &str) -> String {
    let name = match host.strip_prefix('[') {
        Some(rest) => rest.split(']').next(),
        None => host.split(':').next(),
    };
    name.unwrap_or_default().to_ascii_lowercase()
}

fn is_loopback(name: &str) -> bool {
    name == "localhost"
        || name.ends_with(".localhost")
        || name.parse::<IpAddr>().is_ok_and(|it| it.is_loopback())
}

/// What a request's target names, unless that is hidden or could lead out of a folder.
fn file_name(target: &str) -> Option<String> {
    // For a tileset at the root, 3d-tiles-renderer starts each path with two slashes.
    let name = percent_decoded(target.split('?').next()?.trim_start_matches('/'))?;
    let is_plain = |part: &str| {
        !part.is_empty() && !part.starts_with('.') && !part.contains(['\\', ':', '\0'])
    };
    name.split_terminator('/').all(is_plain).then_some(name)
}

/// With its links followed, unless they lead out of the folder or to something hidden in it.
fn real_path(folder: &Path, name: &str) -> Option<PathBuf> {
    let folder = folder.canonicalize().ok()?;
    let path =
        name.split('/').fold(folder.clone(), |path, part| path.join(part)).canonicalize().ok()?;
    let is_hidden =
        path.strip_prefix(&folder).ok()?.iter().any(|it| it.as_encoded_bytes().starts_with(b"."));
    (!is_hidden).then_some(path)
}

fn open(path: &Path) -> Option<(Body, String)> {
    let file = file_system::open(path).ok()?;
    let metadata = file.metadata().ok()?;
    Some((Body::File(file, metadata.len()), version(path, &metadata)))
}

/// Changes when the file is written or replaced.
fn version(path: &Path, metadata: &Metadata) -> String {
    let modified = metadata.modified().ok().and_then(|it| it.duration_since(UNIX_EPOCH).ok());
    let (changed, id) = Identity::of(path, metadata).map_or((0, 0), |it| (it.changed, it.id));
    format!("{:x}-{:x}-{changed:x}-{id:x}", metadata.len(), modified.unwrap_or_default().as_nanos())
}

fn media_type(name: &str) -> &'static str {
    match paths::extension(Path::new(name)).as_str() {
        "html" | "htm" => "text/html; charset=utf-8",
        "js" | "mjs" => "text/javascript; charset=utf-8",
        "css" => "text/css; charset=utf-8",
        "txt" | "md" => "text/plain; charset=utf-8",
        "json" => "application/json",
        "wasm" => "application/wasm",
        "xml" | "dzi" => "application/xml",
        "glb" => "model/gltf-binary",
        "gltf" => "model/gltf+json",
        "jpg" | "jpeg" => "image/jpeg",
        "png" => "image/png",
        "webp" => "image/webp",
        "svg" => "image/svg+xml",
        "ktx2" => "image/ktx2",
        _ => "application/octet-stream",
    }
}
