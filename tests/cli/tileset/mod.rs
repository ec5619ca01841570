//! `tileset`, on surfaces whose shape and colour are known everywhere.

mod hierarchy;
mod materials;
mod publishing;
mod site;
mod updates;
