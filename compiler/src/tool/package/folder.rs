//! Writes a crate into a folder, and never over anything that modelc did not put there.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Component, Path};

use super::Files;
use modelc_runtime::Error;
use modelc_runtime::interface::digest::fingerprint;

use crate::tool::failure::OnPath;

/// Lists what modelc wrote in a folder: a fingerprint and a path on each line.
const RECORD: &str = ".modelc";

/// Cargo rewrites this file, so a change to it is not the user's work.
const LOCK: &str = "Cargo.lock";

type Record = BTreeSet<(String, String)>;

/// Writes nothing unless it can write everything. The answer lists the files that the user has
/// edited, and that stay as they are because modelc has nothing new for them.
pub fn write(folder: &Path, files: &Files) -> Result<Vec<String>, Error> {
    let old = read_record(folder)?;
    let entry = |path: &str, bytes: &[u8]| (fingerprint([bytes]), path.to_owned());
    let (mut outdated, mut edited) = (Vec::new(), Vec::new());
    for (path, wanted) in files {
        match read(&folder.join(path))? {
            Some(found) if found == **wanted => {}
            Some(found) if path != LOCK && !old.contains(&entry(path, &found)) => {
                if !old.contains(&entry(path, wanted)) {
                    return Err(Error::other(format!(
                        "`{}` is not as modelc wrote it, and would be overwritten\n\
                         help: move it away, or name another folder with `-o`",
                        folder.join(path).display()
                    )));
                }
                edited.push(path.clone());
            }
            _ => outdated.push(path),
        }
    }

    // Until every file is replaced, each may be the old one or the new.
    let new: Record = files.iter().map(|(path, bytes)| entry(path, bytes)).collect();
    write_record(folder, old.union(&new))?;
    for path in outdated {
        write_file(&folder.join(path), &files[path])?;
    }
    for (hash, path) in old.iter().filter(|(_, path)| !files.contains_key(path)) {
        let path = folder.join(path);
        if read(&path)?.is_some_and(|found| fingerprint([&*found]) == *hash) {
            fs::remove_file(&path).on_path("remove", &path)?;
        }
    }
    write_record(folder, new.iter())?;
    Ok(edited)
}

fn read_record(folder: &Path) -> Result<Record, Error> {
    let is_free =
        !folder.exists() || fs::read_dir(folder).is_ok_and(|mut all| all.next().is_none());
    if is_free {
        return Ok(Record::new());
    }
    let Ok(text) = fs::read_to_string(folder.join(RECORD)) else {
        return Err(Error::other(format!(
            "`{}` exists, and modelc did not write it\nhelp: name another folder with `-o`",
            folder.display()
        )));
    };
    let is_inside = |path| Path::new(path).components().all(|c| matches!(c, Component::Normal(_)));
    let entries = text.lines().filter_map(|line| line.split_once(' '));
    Ok(entries.filter(|(_, path)| is_inside(*path)).map(|(a, b)| (a.into(), b.into())).collect())
}

fn write_record<'a>(
    folder: &Path,
    entries: impl Iterator<Item = &'a (String, String)>,
) -> Result<(), Error> {
    let text: String = entries.map(|(hash, path)| format!("{hash} {path}\n")).collect();
    write_file(&folder.join(RECORD), text.as_bytes())
}

fn read(path: &Path) -> Result<Option<Vec<u8>>, Error> {
    match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some).on_path("read", path),
    }
}

fn write_file(path: &Path, bytes: &[u8]) -> Result<(), Error> {
    if let Some(folder) = path.parent() {
        fs::create_dir_all(folder).on_path("create", folder)?;
    }
    fs::write(path, bytes).on_path("write", path)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn files(list: &[(&str, &'static str)]) -> Files {
        list.iter().map(|(path, text)| (path.to_string(), text.as_bytes().into())).collect()
    }

    fn text(folder: &Path, path: &str) -> Option<String> {
        fs::read_to_string(folder.join(path)).ok()
    }

    #[test]
    fn its_own_files_are_replaced_and_the_users_are_left() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        write(folder, &files(&[("src/a", "1"), ("src/b", "1"), ("c", "1")])).unwrap();
        fs::write(folder.join("notes"), "mine").unwrap();
        fs::write(folder.join("c"), "mine").unwrap();
        assert_eq!(write(folder, &files(&[("src/a", "2"), ("c", "1")])).unwrap(), ["c"]);
        let found = ["src/a", "src/b", "c", "notes"].map(|path| text(folder, path));
        assert_eq!(found, [Some("2".into()), None, Some("mine".into()), Some("mine".into())]);
    }

    #[test]
    fn an_edit_that_would_be_lost_stops_all_writing() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        write(folder, &files(&[("a", "1"), ("b", "1")])).unwrap();
        fs::write(folder.join("b"), "mine").unwrap();
        assert!(write(folder, &files(&[("a", "2"), ("b", "2")])).is_err());
        assert_eq!([text(folder, "a"), text(folder, "b")], [Some("1".into()), Some("mine".into())]);
    }
}
