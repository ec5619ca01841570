//! Internal to Bakehouse: one entry for each kind of file.
