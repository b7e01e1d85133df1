//! Other tools' files, and pictures.

mod corpus;
mod damage;
mod pictures;
mod traps;

use std::path::{Path, PathBuf};

/// The files of a folder, in order.
fn files_in(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let entries = Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap();
    let mut files: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

/// The project's own nets in other tools' formats.
fn samples() -> Vec<PathBuf> {
    let mut files = files_in("tests/import/files");
    files.retain(|file| !matches!(file.extension().unwrap().to_str(), Some("def" | "dis")));
    files
}
