//! `modelc MODEL`. That its crate builds, and gives the results of `run`, is for `.ci/install`.

use std::fs;
use std::process::Command;

use crate::{Desk, Outcome, QUEUE};

#[test]
fn the_crate_is_complete_inside_a_workspace() {
    let desk = Desk::new();
    desk.write("Cargo.toml", "[workspace]\nmembers = []\n");
    desk.write("2 files d'été.san", QUEUE);
    Outcome::of(desk.command("-o net").arg("2 files d'été.san")).exits(0);
    assert!(desk.read("net/src/lib.rs").lines().all(|line| line.len() < 1000), "it is formatted");

    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["tree", "--locked", "--offline", "--depth=1"]).current_dir(desk.path("net"));
    let tree = Outcome::of(&mut cargo);
    assert_eq!(tree.status, Some(0), "if the lock file is stale, run .ci/relock\n{}", tree.err);
    assert!(tree.out.contains("model_2_files_d__t_-runtime"), "{}", tree.out);
}

#[test]
fn a_crate_is_written_again_with_what_has_changed() {
    let desk = Desk::new();
    desk.run("queue.san").exits(0);
    let runtime =
        || fs::metadata(desk.path("queue/runtime/src/lib.rs")).unwrap().modified().unwrap();
    let before = runtime();
    desk.run("queue.san -p speed=4321 -p load=0.4375").exits(0);
    assert!(["4321", "0.4375"].iter().all(|value| desk.read("queue/src/lib.rs").contains(value)));
    assert_eq!(runtime(), before);
}

#[test]
fn nothing_of_the_users_is_overwritten() {
    let desk = Desk::new();
    fs::create_dir(desk.path("queue")).unwrap();
    desk.write("queue/Cargo.toml", "mine");
    desk.run("queue.san").exits(1).says("modelc did not write it");
    desk.run("queue.san -o queue.san").exits(1).says("modelc did not write it");
    assert_eq!([desk.read("queue/Cargo.toml"), desk.read("queue.san")], ["mine", QUEUE]);

    desk.run("queue.san -o net").exits(0);
    desk.write("net/src/lib.rs", "mine");
    desk.run("queue.san -o net -p speed=2").exits(1).says("would be overwritten");
    assert_eq!(desk.read("net/src/lib.rs"), "mine");
}
