//! The front end: what it makes of sound models, and what it says about others.

use std::path::Path;

use modelc_compiler::describe;
use modelc_compiler::frontend::{self, Request};

#[test]
fn every_example_checks_without_a_warning() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples");
    let mut count = 0;
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "san") {
            let checked = frontend::load(&path, &Request::default()).unwrap();
            assert!(checked.warnings.is_empty(), "{}", checked.warnings);
            let spec = describe::spec(&checked.model);
            assert!(spec.rewards.iter().all(|reward| !reward.always_zero), "{path:?}");
            count += 1;
        }
    }
    assert!(count >= 19);
}
