//! Blocking calls to an object store, which time out even if the store hangs.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bakehouse_assets::file_system;
use futures_util::future::try_join_all;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path as Name;
use object_store::{GetResultPayload, ObjectMeta, ObjectStore, ObjectStoreExt, PutPayload};
use tokio::runtime::Runtime;

use super::CacheSettings;
use super::traffic::Traffic;
use crate::stop::panic_message;

/// How many requests are under way at once.
pub const BATCH: usize = 8;
const CANCEL_CHECK: Duration = Duration::from_millis(50);
/// The pause between tries of a busy file in a folder cache.
const BUSY_PAUSE: Duration = Duration::from_millis(20);

pub type Result<T, E = CacheError> = std::result::Result<T, E>;

/// Why the cache did not do what was asked.
#[derive(Debug)]
pub enum CacheError {
    /// It failed, or did not answer.
    Down(String),
    /// An object is corrupt or missing.
    Damaged(String),
    /// The cache is fine, but the job cannot use it or was cancelled.
    Declined,
}

impl From<object_store::Error> for CacheError {
    fn from(error: object_store::Error) -> Self {
        // The innermost cause says "connection refused"; the others repeat the request.
        let cause = causes(&error).last().map(ToString::to_string).unwrap_or_default();
        let words: Vec<_> = cause.split_whitespace().collect();
        Self::Down(words.join(" ").chars().take(300).collect())
    }
}

pub struct Object {
    pub bytes: Vec<u8>,
    pub meta: ObjectMeta,
}

pub struct Connection {
    store: Arc<dyn ObjectStore>,
    executor: Executor,
}

struct Executor {
    runtime: Option<Runtime>,
    traffic: Arc<Traffic>,
}

impl Drop for Executor {
    /// Does not wait for a thread that is blocked on a dead network folder.
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

impl Executor {
    fn wait<T>(
        &self,
        is_cancelled: &dyn Fn() -> bool,
        work: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let (started, runtime) =
            (Instant::now(), self.runtime.as_ref().ok_or(CacheError::Declined)?);
        let wait = async {
            let mut work = pin!(work);
            while !is_cancelled() {
                if let Ok(result) = tokio::time::timeout(CANCEL_CHECK, &mut work).await {
                    return result;
                }
                if let Some(why) = self.traffic.stall(started) {
                    return Err(CacheError::Down(why));
                }
            }
            Err(CacheError::Declined)
        };
        without_panic(|| runtime.block_on(wait))
    }
}

/// Tokio panics if it cannot start a thread, and object_store panics on some responses.
fn without_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|panic| Err(CacheError::Down(panic_message(&*panic).to_owned())))
}

impl Connection {
    pub fn open(settings: &CacheSettings, is_cancelled: &dyn Fn() -> bool) -> Result<Self> {
        let runtime = without_panic(|| {
            let mut builder = tokio::runtime::Builder::new_multi_thread();
            builder
                .worker_threads(1)
                .enable_all()
                .build()
                .map_err(|it| CacheError::Down(it.to_string()))
        })?;
        let CacheSettings { address, is_read_only, timeout } = settings.clone();
        let traffic = Arc::new(Traffic::new(timeout));
        let executor = Executor { runtime: Some(runtime), traffic: traffic.clone() };
        let store = executor.wait(is_cancelled, async {
            let opening =
                tokio::task::spawn_blocking(move || address.open(!is_read_only, &traffic));
            let opened = opening.await.map_err(|error| CacheError::Down(error.to_string()))?;
            opened.map_err(|error| CacheError::Down(error.to_string()))
        })?;
        Ok(Self { store, executor })
    }

    pub fn remote<'a>(&'a self, is_cancelled: &'a dyn Fn() -> bool) -> Remote<'a> {
        Remote { store: &*self.store, executor: &self.executor, is_cancelled }
    }
}

/// A connection, for one job.
#[derive(Clone, Copy)]
pub struct Remote<'a> {
    store: &'a dyn ObjectStore,
    executor: &'a Executor,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl Remote<'_> {
    /// Returns `None` for a missing object, and empty bytes for one that is larger than `limit`.
    pub fn get(&self, names: &[Name], limit: u64) -> Result<Vec<Option<Object>>> {
        let get = async |name: &Name| {
            let Some(found) = if_found(retry_if_busy(|| self.store.get(name)).await)? else {
                return Ok(None);
            };
            let meta = found.meta.clone();
            let is_one_call = matches!(found.payload, GetResultPayload::File(..));
            let _transfer = self.traffic().read(meta.size).filter(|_| is_one_call);
            let bytes = if meta.size > limit { Vec::new() } else { found.bytes().await?.into() };
            self.traffic().note_progress();
            Ok(Some(Object { bytes, meta }))
        };
        let mut objects = Vec::new();
        for batch in names.chunks(BATCH) {
            objects.extend(self.wait(try_join_all(batch.iter().map(get)))?);
        }
        Ok(objects)
    }

    /// Writes each object. Unless `replaces` is set, skips one that exists with the same size.
    pub fn put(&self, objects: Vec<(Name, Vec<u8>)>, replaces: bool) -> Result<()> {
        let put = async |(name, bytes): (Name, Vec<u8>)| {
            let head = retry_if_busy(|| self.store.head(&name));
            let there = if replaces { None } else { if_found(head.await)? };
            if there.is_none_or(|meta| meta.size != bytes.len() as u64) {
                let _transfer = self.traffic().upload(bytes.len() as u64).await;
                let payload = PutPayload::from(bytes);
                retry_if_busy(|| self.store.put(&name, payload.clone())).await?;
                self.traffic().note_progress();
            }
            Ok(())
        };
        self.wait(try_join_all(objects.into_iter().map(put))).map(drop)
    }

    /// The objects below `prefix`, the newest first.
    pub fn list(&self, prefix: &Name) -> Result<Vec<ObjectMeta>> {
        // A listing may be long, so each page gets its own timeout.
        let mut pages = self.store.list(Some(prefix)).try_chunks(1000);
        let mut all = Vec::new();
        while let Some(page) =
            self.wait(async { Ok(pages.try_next().await.map_err(|it| it.1)?) })?
        {
            all.extend(page);
        }
        all.sort_by(|a, b| (b.last_modified, &a.location).cmp(&(a.last_modified, &b.location)));
        Ok(all)
    }

    pub fn delete(&self, names: &[Name]) -> Result<()> {
        for batch in names.chunks(100).map(<[Name]>::to_vec) {
            self.wait(async {
                let mut deleted = self.store.delete_stream(stream::iter(batch).map(Ok).boxed());
                while let Some(result) = deleted.next().await {
                    if_found(result)?;
                }
                Ok(())
            })?;
        }
        Ok(())
    }

    pub fn traffic(&self) -> &Traffic {
        &self.executor.traffic
    }

    fn wait<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        self.executor.wait(self.is_cancelled, work)
    }
}

fn causes(error: &object_store::Error) -> impl Iterator<Item = &(dyn Error + 'static)> {
    std::iter::successors(Some(error as &dyn Error), |&it| it.source())
}

/// Repeats a request while its file is busy: on Windows, another build may have it open.
async fn retry_if_busy<T, F: Future<Output = object_store::Result<T>>>(
    request: impl Fn() -> F,
) -> object_store::Result<T> {
    let is_busy = |error: &object_store::Error| {
        causes(error).filter_map(|cause| cause.downcast_ref()).any(file_system::is_busy)
    };
    let started = Instant::now();
    loop {
        match request().await {
            Err(error) if is_busy(&error) && started.elapsed() < file_system::PATIENCE => {}
            result => return result,
        }
        tokio::time::sleep(BUSY_PAUSE).await;
    }
}

fn if_found<T>(result: object_store::Result<T>) -> Result<Option<T>> {
    match result {
        Err(object_store::Error::NotFound { .. }) => Ok(None),
        result => Ok(Some(result?)),
    }
}

/// How long ago the object was written, by the store's clock against ours.
pub fn age(meta: &ObjectMeta) -> Duration {
    std::time::SystemTime::from(meta.last_modified).elapsed().unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::io::{self, ErrorKind};

    use super::*;

    #[test]
    fn only_a_busy_file_is_tried_again() {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        for (kind, expected) in [(ErrorKind::ResourceBusy, Some(3)), (ErrorKind::StorageFull, None)]
        {
            let tries = Cell::new(0);
            let request = || async {
                tries.set(tries.get() + 1);
                let source = Box::new(io::Error::from(kind));
                let error = object_store::Error::Generic { store: "folder", source };
                if tries.get() < 3 { Err(error) } else { Ok(tries.get()) }
            };
            assert_eq!(runtime.block_on(retry_if_busy(request)).ok(), expected);
        }
    }
}
