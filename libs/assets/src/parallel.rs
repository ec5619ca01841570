//! rayon; or, without the feature `threads`, the part of it that readers use, on the calling thread.

#[cfg(feature = "threads")]
pub use rayon::{join, prelude};

#[cfg(not(feature = "threads"))]
pub fn join<A, B>(a: impl FnOnce() -> A, b: impl FnOnce() -> B) -> (A, B) {
    (a(), b())
}

#[cfg(not(feature = "threads"))]
pub mod prelude {
    use std::slice::{Chunks, ChunksMut, Iter, IterMut, Windows};

    pub trait SerialSlice<T>: AsRef<[T]> {
        fn par_iter(&self) -> Iter<'_, T> {
            self.as_ref().iter()
        }

        fn par_chunks(&self, length: usize) -> Chunks<'_, T> {
            self.as_ref().chunks(length)
        }

        fn par_windows(&self, length: usize) -> Windows<'_, T> {
            self.as_ref().windows(length)
        }
    }

    pub trait SerialSliceMut<T>: AsMut<[T]> {
        fn par_iter_mut(&mut self) -> IterMut<'_, T> {
            self.as_mut().iter_mut()
        }

        fn par_chunks_mut(&mut self, length: usize) -> ChunksMut<'_, T> {
            self.as_mut().chunks_mut(length)
        }
    }

    pub trait Serial: IntoIterator + Sized {
        fn into_par_iter(self) -> Self::IntoIter {
            self.into_iter()
        }

        fn with_min_len(self, _: usize) -> Self {
            self
        }

        fn flat_map_iter<I: IntoIterator>(
            self,
            map: impl FnMut(Self::Item) -> I,
        ) -> impl Iterator<Item = I::Item> {
            self.into_iter().flat_map(map)
        }

        fn map_init<S, T>(
            self,
            init: impl FnOnce() -> S,
            map: impl Fn(&mut S, Self::Item) -> T,
        ) -> impl Iterator<Item = T> {
            let mut state = init();
            self.into_iter().map(move |item| map(&mut state, item))
        }

        fn for_each_init<S>(self, init: impl FnOnce() -> S, visit: impl Fn(&mut S, Self::Item)) {
            self.map_init(init, visit).for_each(drop);
        }

        fn position_first(self, is_it: impl FnMut(Self::Item) -> bool) -> Option<usize> {
            self.into_iter().position(is_it)
        }
    }

    impl<T> SerialSlice<T> for [T] {}
    impl<T> SerialSliceMut<T> for [T] {}
    impl<I: IntoIterator> Serial for I {}
}
