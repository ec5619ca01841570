//! Photometric files: IES LM-63 of every year, and EULUMDAT.
//!
//! A luminaire at rest has its nadir along −Y, C0 along +X and C90 along −Z, so C runs
//! counter-clockwise when seen from above. Angles are in degrees.

mod beam;
mod distribution;
#[cfg(feature = "importers")]
mod eulumdat;
#[cfg(feature = "importers")]
mod ies;
mod luminaire;
#[cfg(feature = "importers")]
mod numbers;
mod opening;
#[cfg(feature = "importers")]
mod read;
#[cfg(feature = "importers")]
mod table;
#[cfg(test)]
mod tests;

pub use distribution::{Distribution, Symmetry, System, angles_of, direction_of};
pub use luminaire::{EulumdatFields, Format, Label, LampSet, Luminaire, Tilt, Year};
pub use opening::{Opening, Shape};
#[cfg(feature = "importers")]
pub use read::{has_photometric_extension, load, parse};
#[cfg(feature = "importers")]
#[doc(hidden)]
pub use read::{is_photometric, list, read};

/// The size of the largest photometric file that is read.
#[doc(hidden)]
pub const MAX_BYTES: u64 = 64 << 20;

/// The most angles along one side of a table: a full turn in steps of 0.01°.
const MAX_ANGLES: usize = 36_001;

/// The most intensities in a table: the whole sphere in steps of 0.1° fits.
#[doc(hidden)]
pub const MAX_VALUES: usize = 1 << 23;
