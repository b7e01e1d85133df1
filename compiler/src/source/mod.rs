//! What the front end and the importers share: access to files, limits on size, and diagnostics.

pub mod diagnostic;
pub(crate) mod limits;
pub mod text;

use std::path::{Path, PathBuf};

/// Where a model, its includes and its data come from: the disk, or an editor's memory.
pub trait Files: Sync {
    /// As [`text::read`] does.
    fn read(&self, path: &Path, limit: u64) -> Result<String, String>;

    fn is_file(&self, path: &Path) -> bool;

    /// The same for every path of one file, so that it is included only once.
    fn canonical(&self, path: &Path) -> PathBuf;

    /// The file that a model names. One written on Windows may part its folders with backslashes.
    fn locate(&self, folders: &[PathBuf], name: &str) -> PathBuf {
        let mut paths = folders
            .iter()
            .flat_map(|folder| [folder.join(name), folder.join(name.replace('\\', "/"))]);
        let first = paths.clone().next();
        paths.find(|path| self.is_file(path)).or(first).unwrap_or_else(|| name.into())
    }
}

pub struct Disk;

impl Files for Disk {
    fn read(&self, path: &Path, limit: u64) -> Result<String, String> {
        text::read(path, limit)
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }

    fn canonical(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}
