//! This crate's own files, for the compiler to copy into the crates that it writes.

use include_dir::{Dir, DirEntry, include_dir};

pub const MANIFEST: &str = include_str!("../../Cargo.toml");

static SOURCES: Dir = include_dir!("$CARGO_MANIFEST_DIR/src");

/// Each file under `src`, by its path from there.
pub fn files() -> Vec<(String, &'static [u8])> {
    let mut files = Vec::new();
    let mut entries: Vec<_> = SOURCES.entries().iter().collect();
    while let Some(entry) = entries.pop() {
        match entry {
            DirEntry::Dir(folder) => entries.extend(folder.entries()),
            DirEntry::File(file) => {
                files.push((file.path().to_string_lossy().replace('\\', "/"), file.contents()));
            }
        }
    }
    files
}
