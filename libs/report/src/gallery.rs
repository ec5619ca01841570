//! Which jobs get a card with thumbnails, so that the page stays small and quick at any size.

use std::collections::BTreeMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use bakehouse_assets::image::Size;
use bakehouse_catalog::{Blank, Drawn, Kind};

use crate::entry::{Asset, Entry};

pub const MAX_CARDS: usize = 200;
/// The most assets of one job that are drawn.
const MAX_ASSETS_ON_CARD: usize = 16;
const MAX_DRAWN_ASSETS: usize = 400;
const MAX_BYTES: usize = 12 << 20;
/// No thumbnail is begun after this long.
const MAX_TIME: Duration = Duration::from_secs(20);
const MAX_THREADS: usize = 4;

const FRAME: Size = Size::new(400, 300);
/// For a card that is divided among many assets.
const SMALL_FRAME: Size = Size::new(200, 150);

/// For each entry that has a card, by its number: what was drawn of its first assets.
pub struct Gallery(pub BTreeMap<usize, Vec<Drawn>>);

struct Order<'a> {
    entry: usize,
    asset: &'a Asset,
    frame: Size,
    /// 0 for a job's first asset.
    rank: usize,
}

impl Gallery {
    /// After Ctrl-C nobody wants to wait for pictures, so `was_stopped` draws none.
    pub fn new(entries: &[Entry], was_stopped: bool) -> Self {
        let chosen = choose(entries);
        let mut orders = Vec::new();
        for entry in &chosen {
            let frame = if entry.assets.len() > 4 { SMALL_FRAME } else { FRAME };
            let assets = entry.assets.iter().take(MAX_ASSETS_ON_CARD).enumerate();
            orders.extend(assets.map(|(rank, asset)| Order {
                entry: entry.number,
                asset,
                frame,
                rank,
            }));
        }
        // Every card gets one picture before any gets a second.
        orders.sort_by_key(|order| order.rank);
        orders.truncate(MAX_DRAWN_ASSETS);

        let time = if was_stopped { Duration::ZERO } else { MAX_TIME };
        let mut cards: BTreeMap<_, _> = chosen.iter().map(|it| (it.number, Vec::new())).collect();
        for (order, drawn) in orders.iter().zip(draw_all(&orders, time)) {
            cards.entry(order.entry).or_default().push(drawn);
        }
        Self(cards)
    }
}

/// The most urgent entries. Among equals the steps take turns, so that a large one hides no other.
fn choose<'a>(entries: &'a [Entry<'a>]) -> Vec<&'a Entry<'a>> {
    let mut turns = BTreeMap::new();
    let mut chosen = Vec::new();
    for entry in entries {
        let turn = turns.entry((&entry.report.job.step, entry.urgency())).or_insert(0);
        *turn += 1;
        chosen.push(((entry.assets.is_empty(), entry.urgency(), *turn), entry));
    }
    chosen.sort_by_key(|(rank, _)| *rank);
    chosen.into_iter().take(MAX_CARDS).map(|(_, entry)| entry).collect()
}

/// On threads of its own: a large asset holds a lock while its reader hands work to rayon.
fn draw_all(orders: &[Order], time: Duration) -> Vec<Drawn> {
    let (started, next, bytes) = (Instant::now(), AtomicUsize::new(0), AtomicUsize::new(0));
    let results: Vec<OnceLock<Drawn>> = orders.iter().map(|_| OnceLock::new()).collect();
    let work = || {
        while started.elapsed() < time && bytes.load(Ordering::Relaxed) < MAX_BYTES {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(order) = orders.get(index) else { return };
            let path = &order.asset.path;
            let drawn = results[index].get_or_init(|| Kind::of(path).thumbnails(path, order.frame));
            bytes.fetch_add(drawn.iter().flatten().map(|it| it.uri.len()).sum(), Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        for _ in 1..rayon::current_num_threads().min(MAX_THREADS) {
            // With fewer threads it only takes longer.
            let _ = std::thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
    results.into_iter().map(|drawn| drawn.into_inner().unwrap_or(Err(Blank::Skipped))).collect()
}
