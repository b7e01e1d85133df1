//! The build cache, and what happens when there is no toolchain or it fails.

use std::process::{Command, Stdio};

use crate::{Desk, Outcome, QUEUE, assert_covers};

const QUICK: &str = "--replications 100 -m early --format json";

fn without_tools(mut command: Command) -> Outcome {
    Outcome::of(command.env("PATH", "").env_remove("CARGO").env_remove("RUSTC"))
}

/// Writes a model that no cache has seen.
fn desk_with_new_model() -> Desk {
    let desk = Desk::new();
    desk.write("new.san", &format!("{QUEUE}// {:?}\n", desk.path("")));
    desk
}

#[test]
fn a_changed_parameter_needs_no_toolchain() {
    let desk = Desk::new();
    let engine = desk.run(&format!("run queue.san {QUICK}")).json()["engine"].take();
    let again = without_tools(desk.command(&format!("run queue.san -p load=0.25 {QUICK}")));
    assert_eq!(again.err, "");
    let json = again.json();
    assert_eq!((&json["engine"], json["parameters"]["load"].as_f64()), (&engine, Some(0.25)));
}

#[test]
fn without_a_toolchain_the_reference_engine_takes_over() {
    let desk = desk_with_new_model();
    let line = "run new.san -m length --precision 0.1 --confidence 0.999 --format json";
    let json = without_tools(desk.command(line)).says("no Rust toolchain").json();
    assert_eq!(json["engine"], "reference");
    assert_covers(&json["measures"][0], 1.0);
    without_tools(desk.command("run new.san --engine symbolic")).exits(1).says("no Rust toolchain");
}

#[test]
fn two_runs_share_the_cache() {
    let desk = desk_with_new_model();
    let runs = [0, 1].map(|_| {
        let mut run = desk.command(&format!("run new.san {QUICK}"));
        run.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    });
    let [first, second] = runs.map(|run| Outcome::from(run.wait_with_output().unwrap()).json());
    assert_ne!(first["engine"], "reference");
    assert_eq!(first["measures"], second["measures"]);
}

#[test]
fn a_cache_that_cannot_be_written_is_named() {
    let desk = Desk::new();
    let mut run = desk.command("run queue.san");
    Outcome::of(run.env("MODELC_CACHE_DIR", "queue.san/cache")).exits(1).says("MODELC_CACHE_DIR");
}

/// Runs `new.san` with a `rustc` that does `script` when it is asked to build the simulator.
#[cfg(unix)]
fn with_rustc(desk: &Desk, script: &str) -> Outcome {
    desk.run(&format!("run queue.san {QUICK}")).exits(0);
    desk.script("rustc", &format!("[ \"$1\" = -vV ] && exec rustc -vV\n{script}"));
    Outcome::of(desk.command("run new.san").env("RUSTC", desk.path("rustc")))
}

#[cfg(unix)]
#[test]
fn an_error_of_rustc_is_reported_as_a_bug() {
    let script = "echo 'error[E0308]: mismatched types' >&2; exit 1";
    let outcome = with_rustc(&desk_with_new_model(), script).exits(1).says("a bug in modelc");
    assert!(!outcome.err.contains("E0308"), "{}", outcome.err);
}

#[cfg(unix)]
#[test]
fn a_killed_build_leaves_nothing_that_is_taken_as_whole() {
    let desk = desk_with_new_model();
    let killed = with_rustc(&desk, "for last; do :; done; echo half > \"$last\"; kill -9 $PPID");
    assert_eq!(killed.status, None);
    assert_ne!(desk.run(&format!("run new.san {QUICK}")).json()["engine"], "reference");
}

/// Cargo and rustc are the real ones. To be quick, they get a runtime and a simulator of one line each.
#[cfg(unix)]
#[test]
fn libraries_without_embedded_metadata_are_linked() {
    let desk = desk_with_new_model();
    let cargo = r#"
        [ "$1" = -vV ] && exec cargo -vV
        rm -r Cargo.* runtime && mkdir inner
        package() { echo "package = { name = '$1', edition = '2024' }"; echo "lib.path = 'lib.rs'"; }
        package inner >inner/Cargo.toml
        (package modelc_runtime; echo "workspace = {}"; echo "dependencies.inner.path = 'inner'") >Cargo.toml
        echo 'pub fn greet() { println!("linked") }' >inner/lib.rs
        echo 'pub use inner::greet;' >lib.rs
        # The option has had two names.
        export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_NO_EMBED_METADATA=true CARGO_UNSTABLE_EMBED_METADATA=false
        exec cargo "$@""#;
    let rustc = r#"
        case "$*" in *--crate-name\ inner*embed-metadata=no*) : >"$0.asked" ;; esac
        [ "$1" = simulator.rs ] && echo 'fn main() { modelc_runtime::greet() }' >simulator.rs
        exec rustc "$@""#;
    desk.script("cargo", cargo);
    desk.script("rustc", rustc);
    let mut run = desk.command("run new.san");
    run.env("MODELC_CACHE_DIR", "cache").env("CARGO", desk.path("cargo"));
    assert_eq!(Outcome::of(run.env("RUSTC", desk.path("rustc"))).exits(0).out, "linked\n");
    assert!(desk.path("rustc.asked").exists(), "Cargo embedded the metadata");
}
