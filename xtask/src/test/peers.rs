//! Other people's programs, from PyPI, that tests talk to.

use std::env::consts::EXE_SUFFIX;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::moto::{self, Moto};
use crate::{project, python};

/// What the tests named `with_peer_…` need. The server ends when this is dropped.
pub struct Peers {
    moto: Moto,
    openjd: PathBuf,
}

impl Peers {
    pub fn install() -> Result<()> {
        Moto::install().and_then(|_| openjd()).map(drop)
    }

    pub fn start() -> Result<Self> {
        Ok(Self { moto: Moto::start()?, openjd: openjd()? })
    }

    pub fn set_env<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        moto::with_dummy_keys(command)
            .env("BAKEHOUSE_TEST_S3", &self.moto.url)
            .env("BAKEHOUSE_OPENJD", &self.openjd)
    }
}

/// The reference program of Open Job Description.
fn openjd() -> Result<PathBuf> {
    let python = python::with("openjd", &["openjd-cli>=0.7,<0.9"])?;
    Ok(python.with_file_name(format!("openjd{EXE_SUFFIX}")))
}

/// Radiance's reader of IES files, which comes inside a package on PyPI.
pub fn ies2rad() -> Result<String> {
    let python = python::with("radiance", &["--no-deps", "pyradiance==1.3.*"])?;
    let script = "import sysconfig; print(sysconfig.get_path('platlib'))";
    let packages = project::output(Command::new(python).args(["-c", script]))?;
    Ok(format!("{}/pyradiance/bin/ies2rad", packages.trim()))
}
