//! A large graph of small, real jobs, written out for Bakehouse or for Ninja.
//!
//! Each lamp is two jobs: `light` turns it into EULUMDAT, and that back into IES.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::Result;

use super::tree;

pub const JOBS_PER_LAMP: u32 = 2;
const LAMPS_PER_FOLDER: u32 = 200;

const PATTERNS: &str = r#"version: 1
steps:
  ldt:
    light: { input: "lamps/**/*.ies", output: "baked/ldt/{dir}/{stem}.ldt" }
  ies:
    light: { input: "baked/ldt/**/*.ldt", output: "baked/ies/{dir}/{stem}.ies" }
"#;

/// A folder of lamps, and what is baked from them.
pub struct Lamps {
    pub folder: PathBuf,
    count: u32,
}

impl Lamps {
    pub fn generate(folder: PathBuf, jobs: u32) -> Result<Self> {
        let lamps = Self { folder, count: jobs / JOBS_PER_LAMP };
        (0..lamps.count).try_for_each(|lamp| lamps.write(lamp, 0))?;
        Ok(lamps)
    }

    pub fn jobs(&self) -> u32 {
        self.count * JOBS_PER_LAMP
    }

    pub fn baked(&self) -> PathBuf {
        self.folder.join("baked")
    }

    pub fn write_patterns(&self) -> Result<()> {
        Ok(fs::write(self.folder.join("pipeline.yaml"), PATTERNS)?)
    }

    pub fn write_steps(&self) -> Result<()> {
        let mut text = "version: 1\nsteps:\n".to_owned();
        for (job, (input, output)) in self.edges().enumerate() {
            text += &format!("  job{job}:\n    light: {{ input: {input}, output: {output} }}\n");
        }
        Ok(fs::write(self.folder.join("pipeline.yaml"), text)?)
    }

    pub fn write_ninja(&self, bakehouse: &Path) -> Result<()> {
        let bakehouse = bakehouse.to_string_lossy().replace('$', "$$");
        let mut text =
            format!("rule light\n  command = \"{bakehouse}\" light $in -o $out --quiet\n");
        for (input, output) in self.edges() {
            text += &format!("build {output}: light {input}\n");
        }
        Ok(fs::write(self.folder.join("build.ninja"), text)?)
    }

    /// Gives one lamp an intensity that it has not had before. Returns the last output that this changes.
    pub fn edit(&self, edit: u32) -> Result<PathBuf> {
        // A prime, so that edits are all over the graph.
        let lamp = edit * 7919 % self.count;
        self.write(lamp, edit + 1)?;
        let [.., last] = chain(lamp);
        Ok(self.folder.join(last))
    }

    /// Touches every job's input, baked ones too, without changing its bytes.
    pub fn touch(&self) -> Result<()> {
        for (input, _) in self.edges() {
            let file = File::options().write(true).open(self.folder.join(input))?;
            file.set_modified(SystemTime::now())?;
        }
        Ok(())
    }

    /// The input and the output of each job.
    fn edges(&self) -> impl Iterator<Item = (String, String)> {
        (0..self.count)
            .map(chain)
            .flat_map(|[source, ldt, ies]| [(source, ldt.clone()), (ldt, ies)])
    }

    fn write(&self, lamp: u32, version: u32) -> Result<()> {
        let (nadir, oblique) = (1000 + lamp, 500 + version);
        let text = format!(
            "IESNA:LM-63-2002\n[TEST] {lamp}\n[ISSUEDATE] 2026\n[MANUFAC] Bakehouse\nTILT=NONE\n\
             1 -1 1 3 1 1 2 0.1 0.1 0\n1 1 20\n0 45 90\n0\n{nadir} {oblique} 0\n"
        );
        let [source, ..] = chain(lamp);
        tree::write(&self.folder.join(source), text)
    }
}

/// A lamp's source, and the two files that are baked from it in turn.
fn chain(lamp: u32) -> [String; 3] {
    let name = format!("{:03}/{lamp:06}", lamp / LAMPS_PER_FOLDER);
    [format!("lamps/{name}.ies"), format!("baked/ldt/{name}.ldt"), format!("baked/ies/{name}.ies")]
}
