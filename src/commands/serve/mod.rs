//! `bakehouse serve`: shows a site to a browser, and lets its page follow each rebuild.

mod connections;
mod http;
mod pipeline;
mod sites;

use std::io::ErrorKind;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Arc, mpsc};

use bakehouse_assets::paths;
use bakehouse_formats::tileset::{Archive, PAGE_FILE};
use bakehouse_tool::{Error, Result};
use serde_json::json;

pub use self::pipeline::PipelineServer;
use self::sites::Sites;
use crate::console::Console;
use crate::interrupt;

/// Without `--port`, the first of these that is free.
const USUAL_PORTS: std::ops::Range<u16> = 8080..8100;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  bakehouse serve site
  bakehouse serve chapel.3tz --port 9000
  bakehouse serve site --host 0.0.0.0")]
pub struct Args {
    /// A folder that `tileset` has written, any other folder, or a .3tz
    folder: PathBuf,
    #[command(flatten)]
    address: Address,
}

/// Where to listen, and whom to answer.
#[derive(clap::Args)]
pub struct Address {
    /// The address to listen on. With 0.0.0.0, anyone on the network can read the site [default: 127.0.0.1]
    #[arg(long, value_name = "ADDRESS", value_parser = ip_address)]
    host: Option<IpAddr>,
    /// The port to listen on; 0 takes any [default: the first free one from 8080]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Answer to this name too, besides localhost and addresses in numbers
    #[arg(long, value_name = "NAME")]
    allow_host: Vec<String>,
}

fn ip_address(text: &str) -> Result<IpAddr, &'static str> {
    let text = if text == "localhost" { "127.0.0.1" } else { text };
    text.parse().map_err(|_| "expected an address such as 127.0.0.1 or 0.0.0.0")
}

impl Address {
    fn bind(&self) -> Result<(TcpListener, SocketAddr)> {
        let host = self.host.unwrap_or(Ipv4Addr::LOCALHOST.into());
        let bind = |port| TcpListener::bind((host, port));
        let is_taken = |tried: &std::io::Result<_>| matches!(tried, Err(it) if it.kind() == ErrorKind::AddrInUse);
        let listener = match self.port {
            Some(port) => bind(port),
            None => USUAL_PORTS.map(bind).find(|tried| !is_taken(tried)).unwrap_or_else(|| bind(0)),
        };
        listener.and_then(|listener| listener.local_addr().map(|it| (listener, it))).map_err(
            |error| {
                let place = SocketAddr::new(host, self.port.unwrap_or(USUAL_PORTS.start));
                Error::new(format!("cannot listen on {place}: {error}"))
                    .with_help("give another --port or --host")
            },
        )
    }

    /// Answers on other threads until the process ends, and says where.
    fn serve(&self, outputs: Vec<PathBuf>, what: &str, console: &Console) -> Result<Arc<Sites>> {
        let (listener, mut address) = self.bind()?;
        let is_shared = !address.ip().is_loopback();
        let sites = Arc::new(Sites::new(outputs, self.allow_host.clone()));
        connections::accept(listener, sites.clone())
            .map_err(|error| Error::new(format!("cannot start the server: {error}")))?;
        if address.ip().is_unspecified() {
            address.set_ip(if address.is_ipv4() {
                Ipv4Addr::LOCALHOST.into()
            } else {
                Ipv6Addr::LOCALHOST.into()
            });
        }
        let url = format!("http://{address}/");
        console.answer(&format!("serving {what} at {url}"));
        console.json(&json!({ "url": url }));
        if is_shared {
            console.status("other machines can read it too, at this machine's address");
        }
        Ok(sites)
    }
}

/// Runs until Ctrl-C, which is its normal end.
pub fn run(Args { folder, address }: &Args, console: &Console) -> Result<ExitCode> {
    let metadata = folder.metadata().map_err(|error| Error::io("serve", folder, &error))?;
    let has_page = if metadata.is_dir() {
        folder.join(PAGE_FILE).is_file()
    } else if paths::extension(folder) == "3tz" {
        Archive::open(folder)?.length(PAGE_FILE).is_ok()
    } else {
        let error = Error::new("neither a folder nor a .3tz").in_file(folder);
        return Err(error.with_help("give the folder that `tileset` has written"));
    };
    let name = folder.display().to_string();
    if !has_page {
        console.warn(&format!(
            "{name} has no {PAGE_FILE}, so its files are found only by their names"
        ));
    }
    let (wake, interrupted) = mpsc::channel();
    interrupt::catch(move || _ = wake.send(()))?;
    address.serve(vec![folder.clone()], &name, console)?;
    console.status("Ctrl-C stops");
    // An error means that no handler could be set. Ctrl-C then ends the process itself.
    while interrupted.recv().is_err() {
        std::thread::park();
    }
    Ok(ExitCode::SUCCESS)
}
