//! As much of HTTP/1.1 as reading files takes.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

const MAX_HEAD_BYTES: usize = 32 << 10;
const MAX_HEADERS: usize = 100;

#[derive(Default)]
pub struct Request {
    pub method: String,
    /// The path and the query, still percent-encoded.
    pub target: String,
    headers: Vec<(String, String)>,
    /// Whether another request may follow.
    pub keeps_alive: bool,
}

impl Request {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.iter().find(|it| it.0.eq_ignore_ascii_case(name)).map(|it| it.1.trim())
    }

    fn of(head: &httparse::Request) -> Self {
        let pair =
            |it: &httparse::Header| (it.name.to_owned(), String::from_utf8_lossy(it.value).into());
        let mut request = Self {
            method: head.method.unwrap_or_default().to_owned(),
            target: head.path.unwrap_or_default().to_owned(),
            headers: head.headers.iter().map(pair).collect(),
            keeps_alive: false,
        };
        // A body is never read, so it would be taken for the next request.
        let has_body = request.header("Content-Length").is_some_and(|length| length != "0")
            || request.header("Transfer-Encoding").is_some();
        let is_last =
            request.header("Connection").is_some_and(|it| it.eq_ignore_ascii_case("close"));
        request.keeps_alive = head.version == Some(1) && !has_body && !is_last;
        request
    }

    /// The one range of a file that it asks for, which is empty if the file has none of it.
    fn range(&self, length: u64) -> Option<Range<u64>> {
        let (first, last) = self.header("Range")?.strip_prefix("bytes=")?.split_once('-')?;
        Some(match (first, last) {
            ("", count) => length.saturating_sub(count.parse().ok()?)..length,
            (first, "") => first.parse().ok()?..length,
            (first, last) => {
                first.parse().ok()?..last.parse::<u64>().ok()?.saturating_add(1).min(length)
            }
        })
    }
}

/// The requests that come over one connection.
pub struct Requests<R> {
    stream: R,
    unread: Vec<u8>,
}

impl<R: Read> Requests<R> {
    pub fn new(stream: R) -> Self {
        Self { stream, unread: Vec::new() }
    }

    /// The next, or the answer to something that is no request. It fails when the client has gone.
    pub fn receive(&mut self) -> io::Result<Result<Request, Response>> {
        loop {
            let mut headers = [httparse::EMPTY_HEADER; MAX_HEADERS];
            let mut head = httparse::Request::new(&mut headers);
            match head.parse(&self.unread) {
                Ok(httparse::Status::Complete(length)) => {
                    let request = Request::of(&head);
                    self.unread.drain(..length);
                    return Ok(Ok(request));
                }
                Ok(_) if self.unread.len() < MAX_HEAD_BYTES => {}
                Ok(_) => {
                    return Ok(Err(Response::text(
                        "431 Request Header Fields Too Large",
                        "The request is too long.",
                    )));
                }
                Err(_) => {
                    return Ok(Err(Response::text(
                        "400 Bad Request",
                        "This is not plain HTTP/1.1.",
                    )));
                }
            }
            let mut more = [0; 4096];
            match self.stream.read(&mut more)? {
                0 => return Err(io::ErrorKind::UnexpectedEof.into()),
                count => self.unread.extend(&more[..count]),
            }
        }
    }

    /// Reads what the client still sends, within reason.
    pub fn drain(self) -> io::Result<()> {
        io::copy(&mut self.stream.take(1 << 20), &mut io::sink()).map(drop)
    }
}

pub enum Body {
    Bytes(Vec<u8>),
    /// With its length.
    File(File, u64),
}

impl Body {
    fn length(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::File(_, length) => *length,
        }
    }
}

pub struct Response {
    status: &'static str,
    headers: Vec<(&'static str, String)>,
    body: Body,
    /// Which of the body's bytes are sent.
    range: Range<u64>,
}

impl Response {
    fn new(status: &'static str, media_type: &str, body: Body) -> Self {
        Self {
            status,
            headers: vec![("Content-Type", media_type.into())],
            range: 0..body.length(),
            body,
        }
    }

    /// A few words for a person, which are never cached.
    pub fn text(status: &'static str, text: &str) -> Self {
        Self::words(status, "text/plain; charset=utf-8", format!("{text}\n"))
    }

    pub fn html(page: String) -> Self {
        Self::words("200 OK", "text/html; charset=utf-8", page)
    }

    fn words(status: &'static str, media_type: &str, text: String) -> Self {
        Self::new(status, media_type, Body::Bytes(text.into())).with("Cache-Control", "no-store")
    }

    /// A file, or the part of it that is asked for, unless the client has this `version` of it.
    pub fn file(request: &Request, media_type: &str, body: Body, version: &str) -> Self {
        let (length, tag) = (body.length(), format!("\"{version}\""));
        let whole =
            Self::new("200 OK", media_type, body).with("ETag", &tag).with("Accept-Ranges", "bytes");
        if request.header("If-None-Match").is_some_and(|known| known.contains(&tag)) {
            return Self { status: NOT_MODIFIED, range: 0..0, ..whole };
        }
        match request
            .range(length)
            .filter(|_| request.header("If-Range").is_none_or(|it| it == tag))
        {
            None => whole,
            Some(range) if range.is_empty() => {
                Self { status: "416 Range Not Satisfiable", range: 0..0, ..whole }
                    .with("Content-Range", &format!("bytes */{length}"))
            }
            Some(range) => {
                let place = format!("bytes {}-{}/{length}", range.start, range.end - 1);
                Self { status: "206 Partial Content", range, ..whole }.with("Content-Range", &place)
            }
        }
    }

    pub fn with(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }

    pub fn send(self, request: &Request, stream: impl Write) -> io::Result<()> {
        let (mut out, count) =
            (BufWriter::with_capacity(1 << 16, stream), self.range.end - self.range.start);
        // By this name the page knows that it may ask for tileset.json again and again.
        write!(
            out,
            "HTTP/1.1 {}\r\nServer: Bakehouse\r\nX-Content-Type-Options: nosniff\r\n",
            self.status
        )?;
        self.headers.iter().try_for_each(|(name, value)| write!(out, "{name}: {value}\r\n"))?;
        if self.status != NOT_MODIFIED {
            write!(out, "Content-Length: {count}\r\n")?;
        }
        write!(out, "{}\r\n", if request.keeps_alive { "" } else { "Connection: close\r\n" })?;
        match self.body {
            _ if request.method == "HEAD" => {}
            Body::Bytes(bytes) => {
                out.write_all(&bytes[self.range.start as usize..self.range.end as usize])?
            }
            Body::File(mut file, _) => {
                file.seek(SeekFrom::Start(self.range.start))?;
                // If the file has shrunk, only closing the connection tells the client.
                if io::copy(&mut file.take(count), &mut out)? < count {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
        }
        out.flush()
    }
}

const NOT_MODIFIED: &str = "304 Not Modified";
