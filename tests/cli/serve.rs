//! `serve`, asked over the loopback.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::process::{Child, Stdio};

use bakehouse_formats::tileset::{ArchiveWriter, content_name};
use serde_json::Value;

use crate::project::Project;

struct Server {
    process: Child,
    address: SocketAddr,
}

struct Answer {
    status: u16,
    head: String,
    body: String,
}

impl Answer {
    fn header(&self, name: &str) -> Option<&str> {
        self.head.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }
}

impl Server {
    fn start(project: &Project, line: &str) -> Self {
        let mut command = project.command(&format!("{line} --port 0 --json --quiet"));
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let mut line = String::new();
        BufReader::new(process.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let url = serde_json::from_str::<Value>(&line).unwrap()["url"].as_str().unwrap().to_owned();
        Self { process, address: url["http://".len()..url.len() - 1].parse().unwrap() }
    }

    fn send(&self, text: &str) -> Answer {
        let (mut stream, mut answer) = (TcpStream::connect(self.address).unwrap(), Vec::new());
        stream.write_all(text.as_bytes()).unwrap();
        stream.read_to_end(&mut answer).unwrap();
        let answer = String::from_utf8_lossy(&answer);
        let (head, body) = answer.split_once("\r\n\r\n").unwrap();
        Answer { status: head[9..12].parse().unwrap(), head: head.into(), body: body.into() }
    }

    /// `header` comes before the usual `Host`, and so can take its place.
    fn ask(&self, target: &str, header: &str) -> Answer {
        self.send(&format!(
            "GET {target} HTTP/1.1\r\n{header}\r\nHost: localhost\r\nConnection: close\r\n\r\n"
        ))
    }

    fn get(&self, target: &str) -> Answer {
        self.ask(target, "Accept: */*")
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn site() -> Project {
    let project = Project::new();
    project.write("site/index.html", "the page");
    project.write("site/tileset.json", "0123456789");
    project.write("site/a b/index.html", "inner");
    project.write(&format!("site/{}", content_name(b"tile")), "tile");
    project
}

#[test]
fn files_come_with_their_types_and_only_tiles_are_kept_for_good() {
    let project = site();
    let server = Server::start(&project, "serve site");
    assert!(server.address.ip().is_loopback());
    for (target, body, media_type, caching) in [
        ("/?x=1", "the page", "text/html; charset=utf-8", "no-cache"),
        ("/a%20b/", "inner", "text/html; charset=utf-8", "no-cache"),
        ("//tileset.json", "0123456789", "application/json", "no-cache"),
        (
            &format!("/{}", content_name(b"tile")),
            "tile",
            "model/gltf-binary",
            "max-age=31536000, immutable",
        ),
    ] {
        let answer = server.get(target);
        let headers = ["Content-Type", "Cache-Control"].map(|name| answer.header(name).unwrap());
        assert_eq!((answer.status, &*answer.body, headers), (200, body, [media_type, caching]));
    }
    assert_eq!(server.get("/a%20b").header("Location"), Some("./a%20b/"));
    for (range, status, body) in
        [("2-4", 206, "234"), ("-2", 206, "89"), ("8-99", 206, "89"), ("10-", 416, "")]
    {
        let answer = server.ask("/tileset.json", &format!("Range: bytes={range}"));
        assert_eq!((answer.status, &*answer.body), (status, body), "{range}");
    }
    let known = format!("If-None-Match: {}", server.get("/tileset.json").header("ETag").unwrap());
    assert_eq!(server.ask("/tileset.json", &known).status, 304);
    project.write("new.json", "9876543210");
    std::fs::rename(project.path("new.json"), project.path("site/tileset.json")).unwrap();
    assert_eq!(server.ask("/tileset.json", &known).body, "9876543210");

    let both = server.send("HEAD / HTTP/1.1\r\n\r\nGET /a%20b/ HTTP/1.0\r\n\r\n");
    assert!(both.body.starts_with("HTTP/1.1 200") && both.body.ends_with("inner"));
    let taken = format!("serve site --port {}", server.address.port());
    assert!(project.fails(&taken, 1).contains("cannot listen"));
    assert!(project.fails("serve site/tileset.json", 1).contains("neither a folder nor a .3tz"));
}

#[test]
fn nothing_outside_the_folder_or_hidden_in_it_is_served() {
    let project = site();
    ["private.txt", "site/.baking/private.txt"]
        .iter()
        .for_each(|name| project.write(name, "private"));
    #[cfg(unix)]
    for (link, to) in
        [("out", "../private.txt"), ("up", ".."), ("in", ".baking"), ("same", "index.html")]
    {
        std::os::unix::fs::symlink(to, project.path("site").join(link)).unwrap();
    }
    let server = Server::start(&project, "serve site --allow-host studio.test");
    let absolute = format!("/{}", project.path("private.txt").display());
    let targets = "/../private.txt /%2e%2e/private.txt /..%2fprivate.txt /..%5cprivate.txt /.baking/private.txt \
        /%2ebaking/private.txt /out /up/private.txt /in/private.txt /tiles/ /%00 /%ff /%2ftileset.json";
    for target in targets.split(' ').chain([&*absolute]) {
        assert_eq!(server.get(target).status, 404, "{target}");
    }
    assert!(!cfg!(unix) || server.get("/same").body == "the page");

    for (host, status) in [
        ("other.test", 403),
        ("localhost.other.test", 403),
        ("Studio.test:80", 200),
        ("[::1]:80", 200),
    ] {
        assert_eq!(server.ask("/", &format!("Host: {host}")).status, status, "{host}");
    }
    for (origin, is_allowed) in
        [("http://localhost:5173", true), ("http://other.test", false), ("null", false)]
    {
        let answer = server.ask("/", &format!("Origin: {origin}"));
        assert_eq!(answer.header("Access-Control-Allow-Origin"), is_allowed.then_some(origin));
    }
    assert_eq!(server.send("PUT /a HTTP/1.1\r\nContent-Length: 1\r\n\r\na").status, 405);
    assert_eq!(server.send("\x16\x03 no request\r\n\r\n").status, 400);
    assert_eq!(server.get(&"/a".repeat(30_000)).status, 431);
}

#[test]
fn idle_and_slow_clients_hold_up_no_other() {
    let project = site();
    project.write("site/large", vec![0; 16 << 20]);
    let server = Server::start(&project, "serve site");
    let stall = |start: &str| {
        let mut stream = TcpStream::connect(server.address).unwrap();
        stream.write_all(start.as_bytes()).unwrap();
        stream
    };
    let mut stalled = Vec::from_iter((0..120).map(|index| stall(["", "GET / HT"][index % 2])));
    stalled.push(stall("GET /large HTTP/1.1\r\n\r\n"));
    assert_eq!(server.get("/").body, "the page");
    assert_eq!(stalled[0].read(&mut [0]).unwrap_or(0), 0, "the idlest has made room");
}

#[test]
fn an_archive_is_served_and_followed() {
    let project = Project::new();
    let pack = |page: &str| {
        let mut archive = ArchiveWriter::new(Vec::new());
        archive.add("index.html", page.as_bytes()).unwrap();
        project.write("site.3tz", archive.finish().unwrap());
    };
    pack("first");
    let server = Server::start(&project, "serve site.3tz");
    assert_eq!((&*server.get("/").body, server.get("/other").status), ("first", 404));
    pack("the second");
    assert_eq!(server.get("/").body, "the second");
}

#[test]
fn watch_serves_each_tileset_under_its_name_and_no_other_file() {
    let project = Project::new();
    project.write("a.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n");
    let step = |name: &str| {
        format!(
            "  {name}: {{ tileset: {{ input: a.obj, output: out/{name}, title: The {name} }} }}\n"
        )
    };
    project.write("pipeline.yaml", format!("version: 1\nsteps:\n{}{}", step("one"), step("two")));
    project.write("out/private.txt", "private");
    project.json("build");
    let server = Server::start(&project, "watch --serve");
    assert!(server.get("/").body.contains("href=\"./two/\""));
    assert!(server.get("/two/").body.contains("<title>The two</title>"));
    assert_eq!(
        ["/one", "/one/tileset.json", "/private.txt"].map(|it| server.get(it).status),
        [302, 200, 404]
    );
    assert!(project.fails("watch --port 0", 2).contains("--serve"));
}
