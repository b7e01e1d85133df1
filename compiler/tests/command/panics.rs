//! A panic is reported as a bug.

use std::process::Command;

use crate::{Desk, Outcome, QUEUE};

#[track_caller]
fn assert_reported(command: &mut Command, cause: &str) {
    let outcome = Outcome::of(command.env("RUST_BACKTRACE", "full")).exits(1);
    let Outcome { err, .. } =
        outcome.says(cause).says(env!("CARGO_PKG_VERSION")).says("the command line");
    assert_eq!(err.matches("This is a bug in modelc").count(), 1, "{err}");
    assert!(!err.contains("panicked") && !err.contains("backtrace"), "{err}");
}

#[test]
fn in_the_command() {
    assert_reported(
        Desk::new().command("check queue.san").env("MODELC_TEST_PANIC", "1"),
        "as asked",
    );
}

/// Its `rustc` makes every program panic when it is asked for its `Spec`. The `main` of a simulator
/// is that of a generated binary.
#[cfg(unix)]
#[test]
fn in_what_the_command_builds() {
    let desk = Desk::new();
    desk.write("new.san", &format!("{QUEUE}// {:?}\n", desk.path("")));
    let script = r#"
        [ "$1" = simulator.rs ] || exec rustc "$@"
        sed '/fn spec(&self).*{$/s/$/ panic!("planted");/' simulator.rs >planted.rs
        shift
        exec rustc planted.rs "$@" -Copt-level=0"#;
    desk.script("planting", script);
    for line in [
        "run new.san",
        "run new.san --report page.html",
        "run new.san --counts --until 1",
        "solve new.san",
    ] {
        assert_reported(desk.command(line).env("RUSTC", desk.path("planting")), "planted");
    }
}
