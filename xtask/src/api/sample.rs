//! A library with one of each kind of public item. The tests record it, and then break it.

mod private {
    #[derive(Clone, Debug, Default)]
    pub struct Closed {
        pub width: u32,
    }
}

pub use private::Closed;

pub mod nested {
    pub use crate::Closed;
}

pub const LIMIT: u32 = 16;

pub type Outcome<T, E = String> = Result<T, E>;

pub struct Pair(pub u8, pub [f32; 2]);

#[non_exhaustive]
pub struct Open {
    pub name: &'static str,
}

pub struct Reader<'a> {
    bytes: &'a [u8],
}

impl<'a> Reader<'a> {
    pub const MAGIC: [u8; 2] = *b"ok";

    pub const fn new(bytes: &'a [u8]) -> Self {
        Self { bytes }
    }

    pub fn find(&self, key: &str) -> Option<&[u8]> {
        None
    }

    pub fn map<T: Clone>(&mut self, f: impl Fn(&u8) -> T) -> impl Iterator<Item = T> {
        std::iter::empty::<T>()
    }

    #[doc(hidden)]
    pub fn internal() {}
}

impl std::str::FromStr for Pair {
    type Err = u8;

    fn from_str(_: &str) -> Result<Self, Self::Err> {
        todo!()
    }
}

pub enum Shape {
    Point,
    Circle(f32),
    #[non_exhaustive]
    Square { side: f64 },
}

#[non_exhaustive]
pub enum Codec {
    Raw,
    Png = 4,
    Jpeg,
}

pub trait Files: Sync {
    fn read(&self, name: &str) -> Vec<u8>;

    fn exists(&self) -> bool { true }
}

pub trait Tool: 'static {
    const VERSION: u32;
    type Options: Send + 'static;

    fn bake(options: &Self::Options, files: &(dyn Files + Send));
}

pub fn load<T>(path: &std::path::Path, into: T) -> Outcome<()> where T: Into<u64> {
    todo!()
}
