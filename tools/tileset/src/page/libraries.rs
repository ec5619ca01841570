//! The libraries that the page imports: where a CDN has them, and which files a copy needs.

use std::collections::BTreeMap;
use std::path::Path;

use bakehouse_assets::Files;
use bakehouse_tool::{Context, Error, Result};
use serde_json::{Map, Value, json};

/// Both are followed by `PACKAGE@VERSION/FILE`.
pub const ON_CDN: &str = "https://cdn.jsdelivr.net/npm/";
pub const IN_SITE: &str = "./lib/";

#[derive(Clone, Copy)]
struct Package {
    name: &'static str,
    version: &'static str,
}

const THREE: Package = Package { name: "three", version: "0.188.0" };
const TILES: Package = Package { name: "3d-tiles-renderer", version: "0.5.3" };

/// What a script imports, and the file or the folder that this stands for.
const IMPORTS: [(&str, Package, &str); 3] = [
    ("three", THREE, "build/three.module.js"),
    ("three/addons/", THREE, "examples/jsm/"),
    ("3d-tiles-renderer/three", TILES, "build/index.three.js"),
];

impl Package {
    fn pinned(self) -> String {
        format!("{}@{}", self.name, self.version)
    }
}

pub fn import_map(base: &str) -> String {
    let entry = |(name, package, file): (&str, Package, &str)| {
        (name.to_owned(), json!(format!("{base}{}/{file}", package.pinned())))
    };
    json!({ "imports": Map::from_iter(IMPORTS.map(entry)) }).to_string()
}

/// The files that `script` imports, directly or not, and their licences, by name in the site.
pub fn copy(folder: &Path, script: &str, context: &Context) -> Result<Vec<(String, Vec<u8>)>> {
    let help = format!(
        "run `npm install {} {}`, and give its node_modules as `libraries`",
        THREE.pinned(),
        TILES.pinned()
    );
    let nested = folder.join("node_modules");
    let folder = if context.locate(&nested.join("three/package.json"))?.is_some() {
        &nested
    } else {
        folder
    };
    let read = |package: Package, file: &str| {
        context.read(&folder.join(package.name).join(file)).map_err(|error| error.with_help(&help))
    };

    let mut pending = Vec::from_iter(imports(script).filter_map(mapped));
    for package in [THREE, TILES] {
        let manifest: Value =
            serde_json::from_slice(&read(package, "package.json")?).unwrap_or_default();
        let found = manifest["version"].as_str().unwrap_or("unknown");
        if found != package.version {
            let cause =
                format!("the page needs version {}, and this one is {found}", package.version);
            return Err(Error::new(cause).in_file(folder.join(package.name)).with_help(help));
        }
        pending.push((package, "LICENSE".to_owned()));
    }
    let mut files = BTreeMap::new();
    while let Some((package, file)) = pending.pop() {
        let name = format!("{}{}/{file}", IN_SITE.trim_start_matches("./"), package.pinned());
        if files.contains_key(&name) {
            continue;
        }
        let bytes = read(package, &file)?;
        for import in imports(&String::from_utf8_lossy(&bytes)) {
            let found = if import.starts_with('.') {
                beside(&file, import).map(|it| (package, it))
            } else {
                mapped(import)
            };
            pending.push(found.ok_or_else(|| {
                let error =
                    Error::new(format!("it imports {import:?}, which the page does not have"));
                error.in_file(folder.join(package.name).join(&file)).with_help(&help)
            })?);
        }
        files.insert(name, bytes);
    }
    Ok(files.into_iter().collect())
}

/// What a module imports statically. In these packages each such statement ends a line.
fn imports(module: &str) -> impl Iterator<Item = &str> {
    let statements = module
        .lines()
        .filter(|line| ["import ", "export ", "} from "].iter().any(|it| line.starts_with(it)));
    statements.filter_map(|line| {
        let (before, import) = line
            .trim_end()
            .strip_suffix(';')?
            .strip_suffix(['"', '\''])?
            .rsplit_once(['"', '\''])?;
        before.ends_with(" from ").then_some(import)
    })
}

fn mapped(import: &str) -> Option<(Package, String)> {
    IMPORTS.into_iter().find_map(|(name, package, file)| match import.strip_prefix(name)? {
        "" => Some((package, file.to_owned())),
        rest if name.ends_with('/') => Some((package, beside(file, rest)?)),
        _ => None,
    })
}

/// The file that `file` means by a relative `import`, unless that leaves the package.
fn beside(file: &str, import: &str) -> Option<String> {
    let mut names: Vec<_> = file.split('/').collect();
    names.pop();
    for name in import.split('/') {
        match name {
            "." => {}
            ".." => drop(names.pop()?),
            _ if name.is_empty() || name.contains(['\\', ':']) => return None,
            _ => names.push(name),
        }
    }
    Some(names.join("/"))
}
