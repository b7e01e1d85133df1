//! The front end: what it makes of sound models, and what it says about others.

mod bounds;
mod errors;
mod files;
mod limits;
mod lowering;
mod mutation;
mod notes;
mod ranges;
mod search;

use std::path::{Path, PathBuf};

use modelc_compiler::analysis::describe;
use modelc_compiler::front::diagnostic::Diagnostics;
use modelc_compiler::front::{self, Checked, Request};

fn check(text: &str) -> Result<Checked, Diagnostics> {
    ask(text, &[], &[])
}

fn ask(text: &str, overrides: &[(&str, &str)], measures: &[&str]) -> Result<Checked, Diagnostics> {
    let request = Request {
        overrides: overrides.iter().map(|&(name, value)| (name.into(), value.into())).collect(),
        measures: measures.iter().map(|&measure| measure.into()).collect(),
        ..Request::default()
    };
    front::from_text("net.san", text, Path::new(""), &request)
}

/// The message of the first error.
fn refusal(text: &str) -> String {
    check(text).map(drop).expect_err("the model should be refused").list.remove(0).message
}

fn examples() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let mut paths: Vec<_> = folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "san"));
    paths.sort();
    assert!(!paths.is_empty());
    paths
}

#[test]
fn every_example_checks_without_a_warning() {
    for path in examples() {
        let checked = front::load(&path, &Request::default()).unwrap();
        assert!(checked.warnings.is_empty(), "{}", checked.warnings);
        let spec = describe::spec(&checked.model);
        assert!(spec.rewards.iter().all(|reward| !reward.always_zero), "{path:?}");
    }
}
