//! The folder of the build cache: where it is, who may change it, and how large it grows.
//!
//! An entry is built in a folder of its own and then renamed, so one that exists is whole. Every
//! user of the cache holds a shared lock, and entries are removed only under an exclusive one. The
//! system releases the locks of a run that is killed.

use std::env;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use modelc_runtime::Error;
use modelc_runtime::interface::digest::fingerprint;

use crate::tool::failure::OnPath;

const FOLDER_VARIABLE: &str = "MODELC_CACHE_DIR";
const SIZE_VARIABLE: &str = "MODELC_CACHE_MB";
const DEFAULT_MEGABYTES: u64 = 500;

/// The file in an entry whose time of change says when the entry was last used.
const STAMP: &str = "used";

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// What a run is building, or left behind when it was killed.
    Partial,
    Simulator,
    Runtime,
}

impl Kind {
    const ALL: [Kind; 3] = [Kind::Partial, Kind::Simulator, Kind::Runtime];

    fn prefix(self) -> &'static str {
        match self {
            Kind::Partial => "partial-",
            Kind::Simulator => "simulator-",
            Kind::Runtime => "runtime-",
        }
    }

    /// Anything else in the folder is not modelc's to remove.
    fn of(name: &str) -> Option<Kind> {
        let is_key = |key: &str| key.len() == 32 && key.bytes().all(|b| b.is_ascii_hexdigit());
        Kind::ALL.into_iter().find(|kind| name.strip_prefix(kind.prefix()).is_some_and(is_key))
    }
}

pub struct Store {
    folder: PathBuf,
    lock: File,
}

impl Store {
    pub fn open() -> Result<Store, Error> {
        let hint = |cause: &str| {
            Error::other(format!("{cause}\nhelp: set {FOLDER_VARIABLE} to a folder for the cache"))
        };
        let folder = location().ok_or_else(|| hint("there is no home folder"))?;
        Store::at(&folder).map_err(|failure| hint(&failure.to_string()))
    }

    fn at(folder: &Path) -> Result<Store, Error> {
        let folder = std::path::absolute(folder).on_path("find", folder)?;
        fs::create_dir_all(&folder).on_path("create", &folder)?;
        let lock = lock_file(&folder.join("modelc.lock"))?;
        lock.lock_shared().on_path("lock", &folder)?;
        Ok(Store { folder, lock })
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn path(&self, kind: Kind, key: &str) -> PathBuf {
        self.folder.join(format!("{}{key}", kind.prefix()))
    }

    pub fn find(&self, kind: Kind, key: &str) -> Option<PathBuf> {
        let entry = self.path(kind, key);
        let stamp = File::options().write(true).open(entry.join(STAMP)).ok()?;
        // If this fails, the entry is only evicted sooner.
        let _ = stamp.set_modified(SystemTime::now());
        Some(entry)
    }

    /// `build` gets a folder to work in, and one whose files become the entry. If it
    /// fails, they stay until the next build, for the user to look at.
    pub fn insert(
        &self,
        kind: Kind,
        key: &str,
        build: impl FnOnce(&Path, &Path) -> Result<(), Error>,
    ) -> Result<PathBuf, Error> {
        let unique = format!("{key} {} {:?}", std::process::id(), SystemTime::now());
        let scratch = self.path(Kind::Partial, &fingerprint([unique.as_bytes()]));
        let (out, entry) = (scratch.join("out"), self.path(kind, key));
        fs::create_dir_all(&out).on_path("create", &out)?;
        build(&scratch, &out)?;
        File::create(out.join(STAMP)).on_path("write in", &out)?;
        if entry.exists() && self.find(kind, key).is_none() {
            fs::remove_dir_all(&entry).on_path("remove", &entry)?;
        }
        let renamed = fs::rename(&out, &entry);
        // Another run may have got there first.
        if !entry.exists() {
            renamed.on_path("create", &entry)?;
        }
        let _ = fs::remove_dir_all(&scratch);
        Ok(entry)
    }

    /// Waits until no other run is building the runtime. The turn lasts as long as the file.
    pub fn take_turn(&self, on_wait: impl FnOnce()) -> Result<File, Error> {
        let path = self.folder.join("modelc-runtime.lock");
        let turn = lock_file(&path)?;
        if let Err(TryLockError::WouldBlock) = turn.try_lock() {
            on_wait();
            turn.lock().on_path("lock", &path)?;
        }
        Ok(turn)
    }

    /// Removes what was used least recently, unless another run is using the cache just now.
    /// Entries that were found before this call may be gone after it.
    pub fn make_room(&self) -> Result<(), Error> {
        let megabytes = match env::var(SIZE_VARIABLE) {
            Err(_) => DEFAULT_MEGABYTES,
            Ok(text) => text.trim().parse().map_err(|_| {
                Error::usage(format!("{SIZE_VARIABLE} must be a whole number, not `{text}`"))
            })?,
        };
        self.shrink_to(megabytes.saturating_mul(1_000_000))
    }

    fn shrink_to(&self, bytes: u64) -> Result<(), Error> {
        self.lock.unlock().on_path("unlock", &self.folder)?;
        if self.lock.try_lock().is_ok() {
            self.evict(bytes);
            self.lock.unlock().on_path("unlock", &self.folder)?;
        }
        self.lock.lock_shared().on_path("lock", &self.folder)
    }

    fn evict(&self, mut room: u64) {
        let mut entries = Vec::new();
        for item in fs::read_dir(&self.folder).into_iter().flatten().flatten() {
            if let Some(kind) = item.file_name().to_str().and_then(Kind::of) {
                let used = fs::metadata(item.path().join(STAMP)).and_then(|stamp| stamp.modified());
                entries.push((used.ok(), kind, item.path()));
            }
        }
        entries.sort_by_key(|(used, ..)| std::cmp::Reverse(*used));
        // The latest runtime stays whatever its size, since the build to come will want it.
        let latest = entries.iter().position(|(_, kind, _)| *kind == Kind::Runtime);
        if let Some(position) = latest {
            room = room.saturating_sub(size(&entries.remove(position).2));
        }
        for (used, _, path) in entries {
            match used.and_then(|_| room.checked_sub(size(&path))) {
                Some(rest) => room = rest,
                None => {
                    // The stamp goes first, so that what is left by a failure is not taken as whole.
                    let _ = fs::remove_file(path.join(STAMP));
                    let _ = fs::remove_dir_all(path);
                }
            }
        }
    }
}

fn location() -> Option<PathBuf> {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    variable(FOLDER_VARIABLE).or_else(|| {
        let caches = if cfg!(windows) {
            variable("LOCALAPPDATA")?
        } else if cfg!(target_os = "macos") {
            env::home_dir()?.join("Library/Caches")
        } else {
            let chosen = variable("XDG_CACHE_HOME").filter(|path| path.is_absolute());
            chosen.or_else(|| Some(env::home_dir()?.join(".cache")))?
        };
        Some(caches.join("modelc"))
    })
}

fn lock_file(path: &Path) -> Result<File, Error> {
    let mut options = File::options();
    options.read(true).write(true).create(true).truncate(false).open(path).on_path("open", path)
}

/// An entry holds files only.
fn size(entry: &Path) -> u64 {
    let files = fs::read_dir(entry).into_iter().flatten().flatten();
    files.filter_map(|file| file.metadata().ok()).map(|metadata| metadata.len()).sum()
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// Adds an entry of 100 bytes that was last used at the given second.
    fn add(store: &Store, kind: Kind, second: u64) -> PathBuf {
        let fill = |_: &Path, out: &Path| fs::write(out.join("x"), [0; 100]).on_path("write", out);
        let entry = store.insert(kind, &format!("{second:032}"), fill).unwrap();
        let time = SystemTime::UNIX_EPOCH + Duration::from_secs(second);
        File::create(entry.join(STAMP)).unwrap().set_modified(time).unwrap();
        entry
    }

    #[test]
    fn the_least_recently_used_go_and_the_users_files_stay() {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::at(folder.path()).unwrap();
        let runtime = add(&store, Kind::Runtime, 1);
        let simulators = [2, 3, 4].map(|second| add(&store, Kind::Simulator, second));
        store.find(Kind::Simulator, &format!("{:032}", 2)).unwrap();
        store.insert(Kind::Simulator, "key", |_, _| Err(Error::other("failed"))).unwrap_err();
        fs::create_dir(folder.path().join("simulator-notes")).unwrap();

        store.shrink_to(300).unwrap();
        assert!(runtime.exists());
        assert_eq!(simulators.map(|entry| entry.exists()), [true, false, true]);
        // Three entries, the lock and the user's folder.
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5);
    }

    #[test]
    fn nothing_goes_while_another_run_uses_the_cache() {
        let folder = tempfile::tempdir().unwrap();
        let (store, other) = (Store::at(folder.path()).unwrap(), Store::at(folder.path()).unwrap());
        let entry = add(&other, Kind::Simulator, 1);
        store.shrink_to(0).unwrap();
        assert!(entry.exists());
        drop(other);
        store.shrink_to(0).unwrap();
        assert!(!entry.exists());
    }
}
