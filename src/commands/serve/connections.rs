//! A thread for each connection, so that a slow client holds up no other.

use std::collections::VecDeque;
use std::io;
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use super::http::{Request, Requests};
use super::sites::Sites;

/// Each can have a file open, and macOS allows a process 256 of both. A browser opens 6.
const MAX_CONNECTIONS: usize = 100;
/// How long a client may send or take nothing.
const PATIENCE: Duration = Duration::from_secs(30);

/// The first is the one whose last request is oldest.
#[derive(Default)]
struct Open(Mutex<VecDeque<Arc<TcpStream>>>);

impl Open {
    /// Makes room by closing the idlest, where a queue would let idle clients shut out the rest.
    fn note_use(&self, stream: &Arc<TcpStream>) {
        self.forget(stream);
        let mut open = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        open.push_back(stream.clone());
        if open.len() > MAX_CONNECTIONS
            && let Some(idlest) = open.pop_front()
        {
            let _ = idlest.shutdown(Shutdown::Both);
        }
    }

    fn forget(&self, stream: &Arc<TcpStream>) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).retain(|it| !Arc::ptr_eq(it, stream));
    }
}

/// Returns at once.
pub fn accept(listener: TcpListener, sites: Arc<Sites>) -> io::Result<()> {
    let open = Arc::new(Open::default());
    let work = move || {
        for stream in listener.incoming() {
            let Ok(stream) = stream.map(Arc::new) else {
                // As when there are too many open files, which passes.
                thread::sleep(Duration::from_millis(20));
                continue;
            };
            open.note_use(&stream);
            let (open, sites) = (open.clone(), sites.clone());
            // A client that has gone, or that gets no thread, is no fault of the server's.
            let _ = thread::Builder::new().spawn(move || {
                let _ = converse(&stream, &sites, &open);
                open.forget(&stream);
            });
        }
    };
    thread::Builder::new().spawn(work).map(drop)
}

fn converse(stream: &Arc<TcpStream>, sites: &Sites, open: &Open) -> io::Result<()> {
    stream.set_read_timeout(Some(PATIENCE))?;
    stream.set_write_timeout(Some(PATIENCE))?;
    stream.set_nodelay(true)?;
    let mut requests = Requests::new(&**stream);
    loop {
        let (request, response) = match requests.receive()? {
            Ok(request) => {
                let response = sites.answer(&request);
                (request, response)
            }
            Err(refusal) => (Request::default(), refusal),
        };
        open.note_use(stream);
        response.send(&request, &**stream)?;
        if !request.keeps_alive {
            // Closing with bytes unread resets the connection, and the client can lose the answer.
            stream.shutdown(Shutdown::Write)?;
            return requests.drain();
        }
    }
}
