//! `new`.

use std::fs;
use std::path::{Path, PathBuf};

use super::arguments::NewArguments;
use super::console::{Status, print};
use crate::error::Error;
use crate::output_file::naming;

const PACKAGE: &str = env!("CARGO_PKG_NAME");

/// The crate's files are the example `starter`, so they are compiled and tested with all else.
const FILES: [(&str, &str); 5] = [
    ("src/main.rs", include_str!("../../examples/starter/src/main.rs")),
    ("src/model.rs", include_str!("../../examples/starter/src/model.rs")),
    ("src/tests.rs", include_str!("../../examples/starter/src/tests.rs")),
    ("scenario.ron", include_str!("../../examples/starter/scenario.ron")),
    ("protocol.ron", include_str!("../../examples/starter/protocol.ron")),
];

/// Cargo refuses these as the name of a program, or they are those of the crate's dependencies.
const RESERVED: [&str; 7] =
    ["build", "deps", "examples", "incremental", "serde", "spectrum", PACKAGE];

pub(super) fn new(NewArguments { dir, path }: &NewArguments) -> Result<Status, Error> {
    let refusal = |why: &dyn std::fmt::Display| {
        Error::Invalid(format!("cannot make a crate in {}: {why}", dir.display()))
    };
    let manifest = manifest(&crate_name(dir), &checkout(path.as_deref())?);
    if dir.exists() && fs::read_dir(dir).map_err(|why| refusal(&why))?.next().is_some() {
        return Err(refusal(&"it is not empty"));
    }
    fs::create_dir_all(dir.join("src")).map_err(|why| refusal(&why))?;
    for (name, text) in
        FILES.into_iter().chain([("Cargo.toml", &*manifest), (".gitignore", "/target\n")])
    {
        let path = dir.join(name);
        fs::write(&path, text).map_err(|error| Error::Output(naming(&path, error)))?;
    }
    print(&format!(
        "The model is in {}. In that crate, try:

  cargo test
  cargo run --release -- run scenario.ron --replications 20
  cargo run --release -- compare scenario.ron --protocols cmb,time-warp,protocol.ron
",
        dir.join("src/model.rs").display()
    ))
}

/// The folder's name, changed as little as Cargo needs.
fn crate_name(dir: &Path) -> String {
    let dir = dir.canonicalize().unwrap_or_else(|_| dir.into());
    let name = dir.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
    match name.trim_matches('-') {
        "" => "model".into(),
        name if name.starts_with(|c: char| c.is_ascii_digit()) || RESERVED.contains(&name) => {
            format!("model-{name}")
        }
        name => name.into(),
    }
}

/// The absolute path of the checkout that the crate is to depend on.
fn checkout(given: Option<&Path>) -> Result<PathBuf, Error> {
    let path = given.unwrap_or(Path::new(env!("CARGO_MANIFEST_DIR")));
    let manifest = fs::read_to_string(path.join("Cargo.toml")).unwrap_or_default();
    let whole =
        path.canonicalize().ok().filter(|_| manifest.contains(&format!("name = \"{PACKAGE}\"")));
    whole.filter(|path| path.to_str().is_some()).ok_or_else(|| {
        Error::Invalid(match given {
            Some(path) => format!("`--path`: {} is not a checkout of Spectrum", path.display()),
            None => "the source of this program is no longer where it was built: name a checkout with `--path`".into(),
        })
    })
}

fn manifest(name: &str, checkout: &Path) -> String {
    // A string in JSON is also one in TOML.
    let path = serde_json::Value::from(checkout.to_string_lossy());
    format!(
        r#"[package]
name = "{name}"
version = "0.1.0"
edition = "2024"

[dependencies]
{PACKAGE} = {{ path = {path} }}
serde = {{ version = "1", features = ["derive"] }}

# This keeps the crate out of any workspace in a folder above it.
[workspace]
"#
    )
}
