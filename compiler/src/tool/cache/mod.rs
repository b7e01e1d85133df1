//! The build cache. Cargo builds the runtime once for each toolchain; after that a simulator takes
//! one call of `rustc`, and one that was built before takes none.

mod store;
mod toolchain;

use std::env::consts;
use std::path::PathBuf;

use modelc_runtime::Error;
use modelc_runtime::cli::note;
use modelc_runtime::interface::digest::fingerprint;

use self::store::{Kind, Store};
use self::toolchain::Toolchain;

use super::package::{self, RUSTC_OPTIONS, Runtime};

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
    let key = key_of(kind, source);
    let name = format!("simulator{}", consts::EXE_SUFFIX);

    let entry = match store.find(Kind::Simulator, &key) {
        Some(entry) => entry,
        None => {
            let toolchain = match Toolchain::find(store.folder()) {
                Ok(toolchain) => toolchain,
                Err(reason) => return Ok(Build::NoToolchain(reason)),
            };
            store.make_room()?;
            let runtime = runtime(&store, &toolchain, kind)?;
            store.insert(Kind::Simulator, &key, |scratch, out| {
                toolchain.build_simulator(source, &runtime, scratch, &out.join(&name))
            })?
        }
    };
    Ok(Build::Done(Binary { path: entry.join(name), _store: store }))
}

/// A fingerprint of the runtime, of how it is built, and of `more`.
fn key_of(kind: Runtime, more: &str) -> String {
    let files = package::empty(kind);
    let contents = files.iter().flat_map(|(path, bytes)| [path.as_bytes(), bytes]);
    let texts = RUSTC_OPTIONS.iter().copied().chain([consts::ARCH, consts::OS, more]);
    fingerprint(contents.chain(texts.map(str::as_bytes)))
}

/// The folder that holds the libraries of the runtime and its dependencies.
fn runtime(store: &Store, toolchain: &Toolchain, kind: Runtime) -> Result<PathBuf, Error> {
    let key = |kind| key_of(kind, &toolchain.version);
    // The runtime with the solvers has all that the plain one has.
    let built = |kind| store.find(Kind::Runtime, &key(kind));
    let find = || built(kind).or_else(|| built(Runtime::WithSolvers));
    if let Some(entry) = find() {
        return Ok(entry);
    }
    let _turn = store.take_turn(|| note("waiting for another run to build the runtime"))?;
    if let Some(entry) = find() {
        return Ok(entry);
    }
    note("building the runtime; later runs will not have to");
    store.insert(Kind::Runtime, &key(kind), |scratch, out| {
        toolchain.build_runtime(&package::empty(kind), scratch, out)
    })
}
