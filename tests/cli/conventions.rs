//! The axes and row orders that engines expect.
