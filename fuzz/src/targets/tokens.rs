//! The tokens that a build keeps of a long pipeline file.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use bakehouse_pipeline::{Settings, Stop, Summary};
use bakehouse_tool::Result;
use twox_hash::XxHash3_128;

use crate::scratch;
use crate::tools::BAKERS;

const TOKENS: &str = "outer/long/.bakehouse/pipeline.yaml.tokens";
const SEAL_BYTES: usize = 16;
/// Its patterns match nothing, so a build of it bakes nothing.
const STEPS: &str = r#"version: 1
vars: { sizes: [16, 32], size: 16 }
steps:
  a:
    light: &lamp
      input: "*.ies"
      output: "{stem}.exr"
      size: ${size}
  b: { light: *lamp }
  c:
    vt:
      input: "*.obj"
      output: '{stem}.vt'
      layers: [color, normal]
"#;

/// The file, and its text.
static PIPELINE: LazyLock<(PathBuf, String)> = LazyLock::new(|| {
    let text = format!("{STEPS}#{}\n", "-".repeat(64 << 10));
    (scratch::write("outer/long/pipeline.yaml", text.as_bytes()), text)
});

pub fn seeds() -> Vec<Vec<u8>> {
    scratch::write(TOKENS, &[]);
    build(false);
    let kept = fs::read(scratch::path(TOKENS)).unwrap();
    let tokens = &kept[SEAL_BYTES..];
    assert_eq!(sealed(tokens), kept, "an input would not get past the seal");
    assert!(!has_slash(tokens), "the seed would be skipped");
    vec![tokens.to_vec()]
}

pub fn read(input: &[u8]) -> Result<()> {
    if has_slash(input) {
        return Ok(());
    }
    scratch::write(TOKENS, &sealed(input));
    build(true).error.map_or(Ok(()), Err)
}

/// A pattern with one could leave the folder.
fn has_slash(tokens: &[u8]) -> bool {
    tokens.iter().any(|byte| b"/\\".contains(byte))
}

fn build(dry_run: bool) -> Summary {
    let mut settings = Settings::default();
    (settings.dry_run, settings.threads) = (dry_run, 1);
    bakehouse_pipeline::build(&PIPELINE.0, BAKERS, &settings, &Stop::default(), drop)
}

fn sealed(tokens: &[u8]) -> Vec<u8> {
    let mut manifest = include_str!("../../../Cargo.toml").lines();
    let version = manifest.find_map(|line| line.strip_prefix("version = \"")?.strip_suffix('"'));
    let parts = [version.unwrap().as_bytes(), PIPELINE.1.as_bytes(), tokens];
    let hashes = parts.map(|part| XxHash3_128::oneshot(part).to_le_bytes());
    [&XxHash3_128::oneshot(hashes.as_flattened()).to_le_bytes(), tokens].concat()
}
