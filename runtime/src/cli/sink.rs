//! Where the results go. A file is locked for as long as it is written.

use std::fs::{self, File, Metadata, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::terminal::warn;
use crate::report::error::Error;

pub enum Sink {
    Stdout,
    File { path: PathBuf, file: File, state: FileState },
}

#[derive(Clone, Copy, PartialEq)]
pub enum FileState {
    /// Made for the results, and still empty.
    New,
    /// Holds something older, which stays until there is a result to replace it.
    Stale,
    Current,
}

/// Whether anyone is still reading.
#[derive(PartialEq)]
pub enum Reader {
    Present,
    Gone,
}

pub fn cannot_write(path: &Path, error: impl std::fmt::Display) -> Error {
    Error::other(format!("cannot write {}: {error}", path.display()))
}

pub fn refuse_folder(path: &Path) -> Result<(), Error> {
    match path.is_dir() {
        true => Err(Error::usage(format!("{} is a folder; name a file to write", path.display()))),
        false => Ok(()),
    }
}

/// Replaces a file's content so that a kill leaves either the old or the new. The new file is
/// locked before it has the name, and until the answer is dropped.
pub fn replace(path: &Path, content: &str) -> Result<File, Error> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = target.clone().into_os_string();
    draft.push(format!(".{}.part", std::process::id()));
    let mut file = File::create_new(&draft).map_err(|error| cannot_write(path, error))?;
    // Some file systems have neither locks nor permissions.
    let _ = file.try_lock();
    let _ = fs::metadata(&target).and_then(|old| file.set_permissions(old.permissions()));
    let written = file.write_all(content.as_bytes()).and_then(|()| file.sync_data());
    written.and_then(|()| fs::rename(&draft, &target)).map(|()| file).map_err(|error| {
        let _ = fs::remove_file(&draft);
        cannot_write(path, error)
    })
}

/// Writes a whole text to a file, or to standard output.
pub fn write_output(path: Option<&Path>, text: &str) -> Result<(), Error> {
    path.map(refuse_folder).transpose()?;
    Sink::open(path)?.write(text).map(drop)
}

/// Opens a file and changes nothing in it. A device or a pipe may have several writers.
fn open_alone(path: &Path, read: bool) -> Result<(File, FileState), Error> {
    let cannot = |error| cannot_write(path, error);
    loop {
        let existed = path.symlink_metadata().is_ok();
        let mut options = File::options();
        // Windows neither locks nor empties a file that is opened to append.
        options.create(true).read(read).write(true).append(cfg!(unix));
        let file = options.open(path).map_err(cannot)?;
        if !file.metadata().map_err(cannot)?.is_file() {
            return Ok((file, FileState::Current));
        }
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                let why = "another process is writing it\n\
                           help: wait until that one has ended, or name another file";
                return Err(cannot_write(path, why));
            }
            Err(TryLockError::Error(error)) => warn(format_args!(
                "cannot lock {}, so nothing keeps a second writer out: {error}",
                path.display()
            )),
        }
        // The last holder of the lock may have replaced or removed the file since it was opened.
        let held = file.metadata().map_err(cannot)?;
        if fs::metadata(path).is_ok_and(|named| is_same_file(&held, &named)) {
            let is_new = !existed && held.len() == 0;
            return Ok((file, if is_new { FileState::New } else { FileState::Stale }));
        }
    }
}

#[cfg(unix)]
fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

#[cfg(not(unix))]
fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.len(), a.modified().ok()) == (b.len(), b.modified().ok())
}

impl Sink {
    /// Fails now, and not after the work, if the file cannot be written.
    pub fn open(path: Option<&Path>) -> Result<Sink, Error> {
        let Some(path) = path else { return Ok(Sink::Stdout) };
        let (file, state) = open_alone(path, false)?;
        Ok(Sink::File { path: path.to_owned(), file, state })
    }

    /// Opens a file to add to it, and gives what it holds.
    pub fn reopen(path: &Path) -> Result<(Sink, Vec<u8>), Error> {
        let (mut file, state) = open_alone(path, true)?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(|error| cannot_write(path, error))?;
        let state = if state == FileState::New { state } else { FileState::Current };
        Ok((Sink::File { path: path.to_owned(), file, state }, bytes))
    }

    /// Like [`replace`], and the file is never without its lock.
    pub fn replace(&mut self, content: &str) -> Result<(), Error> {
        if let Sink::File { path, file, .. } = self {
            *file = replace(path, content)?;
        }
        Ok(())
    }

    pub fn write(&mut self, text: &str) -> Result<Reader, Error> {
        let (result, path) = match self {
            Sink::Stdout => {
                let mut stdout = io::stdout().lock();
                (
                    stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()),
                    Path::new("the results"),
                )
            }
            Sink::File { path, file, state } => {
                let is_stale = std::mem::replace(state, FileState::Current) == FileState::Stale;
                let emptied = if is_stale { file.set_len(0) } else { Ok(()) };
                (emptied.and_then(|()| file.write_all(text.as_bytes())), path.as_path())
            }
        };
        match result {
            Ok(()) => Ok(Reader::Present),
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Reader::Gone),
            Err(error) => Err(cannot_write(path, error)),
        }
    }
}

impl Drop for Sink {
    fn drop(&mut self) {
        if let Sink::File { path, state: FileState::New, .. } = self {
            let _ = fs::remove_file(path);
        }
    }
}
