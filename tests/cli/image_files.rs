//! Images as other programs really save them.
