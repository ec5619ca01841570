//! An S3 server on the loopback, for tests and benchmarks of the shared cache.

use std::env;
use std::io::{self, BufRead, BufReader, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};

use crate::python;

/// Moto's own `server` extra would bring the libraries of every other service too.
const REQUIREMENTS: [&str; 3] = ["moto[s3]>=5.1,<6", "flask", "flask-cors"];

/// It ends when this is dropped. It also ends with its standard input, so even when we are killed.
pub struct Moto {
    server: Child,
    pub url: String,
}

impl Moto {
    /// Returns the interpreter that has moto.
    pub fn install() -> Result<PathBuf> {
        python::with("moto", &REQUIREMENTS)
    }

    pub fn start() -> Result<Self> {
        let mut python = Command::new(Self::install()?);
        python.args(["-c", include_str!("moto.py")]).stdin(Stdio::piped()).stdout(Stdio::piped());
        let server = with_dummy_keys(&mut python).spawn().context("cannot start moto")?;
        let mut moto = Self { server, url: String::new() };
        let output = moto.server.stdout.as_mut().context("moto has no output")?;
        BufReader::new(output).read_line(&mut moto.url)?;
        moto.url.truncate(moto.url.trim_end().len());
        ensure!(moto.url.starts_with("http://"), "moto did not start");
        Ok(moto)
    }

    /// Moto takes requests that are not signed.
    pub fn make_bucket(&self, name: &str) -> Result<()> {
        let host = self.url.trim_start_matches("http://");
        let mut stream = TcpStream::connect(host)?;
        write!(stream, "PUT /{name} HTTP/1.0\r\nHost: {host}\r\nContent-Length: 0\r\n\r\n")?;
        let answer = io::read_to_string(stream)?;
        ensure!(answer.split(' ').nth(1) == Some("200"), "moto made no bucket: {answer}");
        Ok(())
    }
}

impl Drop for Moto {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// Keeps the user's own account, and the cloud's metadata service, away from a command.
pub fn with_dummy_keys(command: &mut Command) -> &mut Command {
    for (name, _) in env::vars_os() {
        if name.as_encoded_bytes().starts_with(b"AWS_") {
            command.env_remove(name);
        }
    }
    command
        .env("AWS_ACCESS_KEY_ID", "testing")
        .env("AWS_SECRET_ACCESS_KEY", "testing")
        .env("AWS_EC2_METADATA_DISABLED", "true")
}
