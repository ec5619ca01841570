//! The cache behind a slow line, and on a server that asks to slow down.

use std::collections::BTreeMap;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::project::Project;
use crate::studio::{counts, hashes, noise_png, summary, with_s3};

/// Bodies move in pieces of this size.
const PIECE: usize = 16 << 10;
const DATE: &str = "Last-Modified: Thu, 01 Jan 2099 00:00:00 GMT\r\nETag: \"1\"";

/// As much of S3 as a cache needs, with one line that all requests share.
#[derive(Default)]
struct Server {
    objects: Mutex<BTreeMap<String, Vec<u8>>>,
    /// How long the line takes for a piece.
    piece_time: Duration,
    /// When the line is next free.
    line: Mutex<Option<Instant>>,
    /// How often each request is told to slow down before it is served.
    refusals: usize,
    refused: Mutex<BTreeMap<String, Vec<Instant>>>,
    /// Whether an upload of a chunk is never answered.
    stalls: bool,
}

impl Server {
    fn start(self) -> (Arc<Self>, String) {
        let (server, listener) = (Arc::new(self), TcpListener::bind("127.0.0.1:0").unwrap());
        let (url, shared) = (format!("http://{}", listener.local_addr().unwrap()), server.clone());
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = shared.clone();
                std::thread::spawn(move || server.serve(&client));
            }
        });
        (server, url)
    }

    fn carry(&self, bytes: usize) {
        let (mut line, now) = (self.line.lock().unwrap(), Instant::now());
        let time = self.piece_time.mul_f64(bytes as f64 / PIECE as f64);
        let arrival = line.map_or(now, |free| free.max(now)) + time;
        *line = Some(arrival);
        drop(line);
        std::thread::sleep(arrival - now);
    }

    fn serve(&self, mut client: &TcpStream) -> io::Result<()> {
        let mut reader = BufReader::new(client);
        let head: Vec<_> =
            (&mut reader).lines().map_while(Result::ok).take_while(|it| !it.is_empty()).collect();
        let length =
            head.iter().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        let mut body = vec![0; length.unwrap_or(0)];
        for piece in body.chunks_mut(PIECE) {
            reader.read_exact(piece)?;
            self.carry(piece.len());
        }
        let Some(request) = head.first() else { return Ok(()) };
        if self.stalls && body.len() > 4 * PIECE {
            return reader.read_to_end(&mut body).map(drop);
        }
        let (status, body) = self.answer(request, body);
        let length = body.len();
        write!(
            client,
            "HTTP/1.1 {status}\r\n{DATE}\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n"
        )?;
        for piece in body.chunks(PIECE).filter(|_| !request.starts_with("HEAD")) {
            self.carry(piece.len());
            client.write_all(piece)?;
        }
        Ok(())
    }

    fn answer(&self, request: &str, body: Vec<u8>) -> (&'static str, Vec<u8>) {
        let mut refused = self.refused.lock().unwrap();
        let times = refused.entry(request.to_owned()).or_default();
        if times.len() < self.refusals {
            times.push(Instant::now());
            return ("503 Slow Down", b"<Error><Code>SlowDown</Code></Error>".into());
        }
        let (mut objects, target) =
            (self.objects.lock().unwrap(), request.split(' ').nth(1).unwrap());
        let Some(name) = target.strip_prefix("/bucket/") else {
            let prefix =
                target.split(['?', '&']).find_map(|it| it.strip_prefix("prefix=")).unwrap();
            let prefix = prefix.replace("%2F", "/");
            let listed = objects.iter().filter(|(name, _)| name.starts_with(&prefix)).map(|(name, bytes)| {
                let (size, date) = (bytes.len(), "2099-01-01T00:00:00Z");
                format!("<Contents><Key>{name}</Key><Size>{size}</Size><LastModified>{date}</LastModified></Contents>")
            });
            return (
                "200 OK",
                format!("<ListBucketResult>{}</ListBucketResult>", String::from_iter(listed))
                    .into(),
            );
        };
        if request.starts_with("PUT") {
            objects.insert(name.to_owned(), body);
            return ("200 OK", Vec::new());
        }
        objects.get(name).map_or(("404 Not Found", Vec::new()), |bytes| ("200 OK", bytes.clone()))
    }
}

/// Two jobs, each with a store of about `side`² × 5 bytes.
fn checkout(side: u32) -> Project {
    let project = Project::new();
    project.write(
        "pipeline.yaml",
        "steps: { s: { vt: { input: '*.png', output: 'o/{stem}.vt', codec: png } } }",
    );
    [1, 2].iter().for_each(|&seed| project.write(&format!("{seed}.png"), noise_png(side, seed)));
    project
}

fn build(project: &Project, timeout: &str, url: &str) -> Value {
    let line = format!("build --threads 2 --cache s3://bucket --cache-timeout {timeout}");
    summary(&mut with_s3(project, &line, url))
}

/// Stores both jobs and fetches them again, with no warning.
fn is_shared(side: u32, timeout: &str, url: &str) {
    let (first, second) = (checkout(side), checkout(side));
    for (project, expected) in [(&first, [2, 0]), (&second, [0, 2])] {
        let summary = build(project, timeout, url);
        assert_eq!((counts(&summary), &summary["warnings"]), (expected, &json!([])));
    }
    assert_eq!(hashes(&first, "o"), hashes(&second, "o"));
}

#[test]
fn a_transfer_may_take_many_timeouts_while_data_moves() {
    let (server, url) =
        Server { piece_time: Duration::from_millis(10), ..Server::default() }.start();
    is_shared(1100, "2", &url);
    let bytes: usize = server.objects.lock().unwrap().values().map(Vec::len).sum();
    assert!(server.piece_time * (bytes / PIECE) as u32 > Duration::from_secs(6), "{bytes}");
}

#[test]
fn a_request_that_is_told_to_slow_down_comes_back_ever_later() {
    let (server, url) = Server { refusals: 4, ..Server::default() }.start();
    is_shared(64, "10", &url);
    for times in server.refused.lock().unwrap().values() {
        assert!(times[3] - times[2] >= Duration::from_millis(200), "{times:?}");
    }
}

#[test]
fn a_server_that_gets_nowhere_costs_one_warning() {
    for (server, why) in [
        (Server { refusals: usize::MAX, ..Server::default() }, "only asked to slow down"),
        (Server { stalls: true, ..Server::default() }, "no answer in"),
    ] {
        let summary = build(&checkout(300), "2", &server.start().1);
        let [warning] = &summary["warnings"].as_array().unwrap()[..] else { panic!("{summary}") };
        assert!(counts(&summary) == [2, 0] && warning.as_str().unwrap().contains(why), "{warning}");
    }
}
