//! Where the results go.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use crate::error::Error;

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

/// Replaces a file's content so that a kill leaves either the old or the new.
pub fn replace(path: &Path, content: &str) -> Result<(), Error> {
    let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    let mut draft = target.clone().into_os_string();
    draft.push(format!(".{}.part", std::process::id()));
    let mut file = File::create_new(&draft).map_err(|error| cannot_write(path, error))?;
    file.write_all(content.as_bytes()).and_then(|()| fs::rename(&draft, &target)).map_err(|error| {
        let _ = fs::remove_file(&draft);
        cannot_write(path, error)
    })
}

/// Writes a whole text to a file, or to standard output.
pub fn write_output(path: Option<&Path>, text: &str) -> Result<(), Error> {
    path.map(refuse_folder).transpose()?;
    Sink::open(path, false)?.write(text).map(drop)
}

impl Sink {
    /// Fails now, and not after the work, if the file cannot be written.
    pub fn open(path: Option<&Path>, append: bool) -> Result<Sink, Error> {
        let Some(path) = path else { return Ok(Sink::Stdout) };
        let state = match () {
            () if path.symlink_metadata().is_err() => FileState::New,
            () if path.is_file() && !append => FileState::Stale,
            () => FileState::Current,
        };
        let file = OpenOptions::new().create(true).append(true).open(path);
        let file = file.map_err(|error| cannot_write(path, error))?;
        Ok(Sink::File { path: path.to_owned(), file, state })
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
                let emptied = if is_stale { File::create(&path).map(drop) } else { Ok(()) };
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
