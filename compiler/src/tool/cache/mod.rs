//! The build cache. Cargo builds the runtime once for each toolchain; after that a simulator takes
//! one call of `rustc`, and one that was built before takes none.

mod store;
mod toolchain;

use std::path::PathBuf;

use modelc_runtime::Error;
use modelc_runtime::cli::note;
use modelc_runtime::interface::digest::fingerprint;

use self::store::{Kind, Store};
use self::toolchain::Toolchain;

use super::package::{self, Files, RUSTC_OPTIONS, Runtime};

/// A simulator's binary, which stays in the cache as long as this lives.
pub struct Binary {
    pub path: PathBuf,
    _store: Store,
}

pub enum Build {
    Done(Binary),
    /// With the reason.
    NoToolchain(String),
}

/// The binary of a program that uses the runtime and nothing else.
pub fn build(source: &str, kind: Runtime) -> Result<Build, Error> {
    let store = Store::open()?;
    let files = package::empty(kind);
    let contents = files.iter().flat_map(|(path, bytes)| [path.as_bytes(), bytes]);
    let settings = RUSTC_OPTIONS.iter().chain(&[std::env::consts::ARCH, std::env::consts::OS]);
    let runtime_key = fingerprint(contents.chain(settings.map(|text| text.as_bytes())));
    let key = fingerprint([runtime_key.as_bytes(), source.as_bytes()]);
    let name = format!("simulator{}", std::env::consts::EXE_SUFFIX);

    let entry = match store.find(Kind::Simulator, &key) {
        Some(entry) => entry,
        None => {
            let toolchain = match Toolchain::find(store.folder()) {
                Ok(toolchain) => toolchain,
                Err(reason) => return Ok(Build::NoToolchain(reason)),
            };
            store.make_room()?;
            let runtime = runtime(&store, &toolchain, &files, &runtime_key)?;
            store.insert(Kind::Simulator, &key, |scratch, out| {
                toolchain.build_simulator(source, &runtime, scratch, &out.join(&name))
            })?
        }
    };
    Ok(Build::Done(Binary { path: entry.join(name), _store: store }))
}

/// The folder that holds the libraries of the runtime and its dependencies.
fn runtime(
    store: &Store,
    toolchain: &Toolchain,
    files: &Files,
    key: &str,
) -> Result<PathBuf, Error> {
    let key = fingerprint([key.as_bytes(), toolchain.version.as_bytes()]);
    if let Some(entry) = store.find(Kind::Runtime, &key) {
        return Ok(entry);
    }
    let _turn = store.take_turn(|| note("waiting for another run to build the runtime"))?;
    if let Some(entry) = store.find(Kind::Runtime, &key) {
        return Ok(entry);
    }
    note("building the runtime; later runs will not have to");
    store.insert(Kind::Runtime, &key, |scratch, out| toolchain.build_runtime(files, scratch, out))
}
