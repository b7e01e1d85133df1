//! The manifests and the lock file of a generated crate.

use std::fmt;

use modelc_runtime::cli::sources::MANIFEST;

use super::Runtime;

/// The release profile of a generated crate, as options of `rustc`. The event loop is most of the
/// work, so more units than two only repeat what they inline.
pub const RUSTC_OPTIONS: &[&str] = &[
    "--edition=2024",
    "-Copt-level=3",
    "-Cpanic=abort",
    "-Cembed-bitcode=no",
    "-Cstrip=symbols",
    "-Ccodegen-units=2",
];

/// It ends in the table of packages that are optimised, to which the runtime is still to be added.
const PROFILE: &str = r#"
[profile.release]
opt-level = 3
panic = "abort"
strip = true

# These read the options and print the results, so a quick build is worth more than their speed.
[profile.release.package."*"]
opt-level = 0

[profile.release.package]
libm.opt-level = 3
rand.opt-level = 3
rand_core.opt-level = 3
rand_distr.opt-level = 3
rand_xoshiro.opt-level = 3
num-traits.opt-level = 3
"#;

/// What `cargo generate-lockfile` leaves in a generated crate called `simulator`.
const LOCK: &str = include_str!("simulator.lock");

/// Names that Cargo or Rust keep for themselves, beside the keywords.
const RESERVED: &[&str] = &[
    "alloc",
    "build",
    "core",
    "deps",
    "examples",
    "gen",
    "incremental",
    "modelc_runtime",
    "proc_macro",
    "std",
    "test",
];

/// A name that a package, a library and a binary can all have.
pub struct CrateName(String);

impl CrateName {
    pub fn new(model: &str) -> CrateName {
        let plain = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
        let name = CrateName(model.chars().map(plain).collect());
        let identifier = name.identifier();
        let is_taken = RESERVED.contains(&identifier.as_str())
            || (model != "simulator" && LOCK.contains(&format!("name = \"{name}\"")))
            || model == "modelc";
        let is_valid = name.0.starts_with(|c: char| c.is_ascii_alphabetic())
            && syn::parse_str::<syn::Ident>(&identifier).is_ok();
        if is_valid && !is_taken { name } else { CrateName(format!("model_{name}")) }
    }

    /// The name of the library. Rust warns of capitals and doubled underscores in it.
    pub fn identifier(&self) -> String {
        let lower = self.0.to_ascii_lowercase();
        let words: Vec<_> = lower.split(['-', '_']).filter(|word| !word.is_empty()).collect();
        words.join("_")
    }
}

impl fmt::Display for CrateName {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn package(name: impl fmt::Display, version: &str) -> String {
    format!(
        "[package]\nname = \"{name}\"\nversion = \"{version}\"\nedition = \"2024\"\n\
         rust-version = \"{}\"\npublish = false\n",
        env!("CARGO_PKG_RUST_VERSION")
    )
}

pub fn of_simulator(name: &CrateName, kind: Runtime) -> String {
    let solve = if kind == Runtime::WithSolvers { ", \"solve\"" } else { "" };
    let forward = |feature| format!("{feature} = [\"modelc-runtime/{feature}\"]\n");
    let features: String = optional_features().map(forward).collect();
    format!(
        r#"# Written by modelc {version}.
{package}
[lib]
name = "{library}"

[features]
default = ["report"]
{features}
[dependencies]
modelc-runtime = {{ package = "{name}-runtime", path = "runtime", features = ["cli"{solve}] }}

# With this table the crate builds on its own, wherever it lies. To depend on it from a workspace
# around it, list it under `exclude` there.
[workspace]
exclude = ["runtime"]
{PROFILE}{name}-runtime.opt-level = 3
"#,
        version = env!("CARGO_PKG_VERSION"),
        package = package(name, "0.1.0"),
        library = name.identifier(),
    )
}

/// Each copy of the runtime has a name of its own, so that one program can use several simulators.
pub fn of_runtime(name: &CrateName) -> String {
    let tables: String = tables(&["[features", "[dependencies", "[target.", "[lints"])
        .flat_map(|line| [line, "\n"])
        .collect();
    let package = package(format!("{name}-runtime"), env!("CARGO_PKG_VERSION"));
    format!("{package}\n[lib]\nname = \"modelc_runtime\"\n\n{tables}")
}

pub fn lock(name: &CrateName) -> String {
    let renamed = LOCK.replace("\r\n", "\n").replace("\"simulator", &format!("\"{name}"));
    let mut entries: Vec<_> = renamed.trim_end().split("\n\n").collect();
    entries[1..].sort_by_key(|entry| entry.split('"').nth(1));
    entries.join("\n\n") + "\n"
}

/// The runtime's features that are for the user to choose.
fn optional_features() -> impl Iterator<Item = &'static str> {
    let keys = tables(&["[features"]).filter_map(|line| Some(line.split_once(" = ")?.0));
    keys.filter(|key| {
        !key.starts_with('#') && !["default", "cli", "peers", "sources"].contains(key)
    })
}

/// The lines of some tables in the runtime's manifest, as written or as `cargo package` leaves it.
fn tables(headers: &[&str]) -> impl Iterator<Item = &'static str> {
    let mut is_wanted = false;
    MANIFEST.lines().filter(move |line| {
        if line.starts_with('[') {
            is_wanted = headers.iter().any(|header| line.starts_with(header));
        }
        is_wanted
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_file_name_gives_a_crate_name() {
        for (model, package, library) in [
            ("lan", "lan", "lan"),
            ("My-Net", "My-Net", "my_net"),
            ("mon réseau", "mon_r_seau", "mon_r_seau"),
            ("2pc", "model_2pc", "model_2pc"),
            ("loop", "model_loop", "model_loop"),
            ("build", "model_build", "model_build"),
            ("csv", "model_csv", "model_csv"),
            ("网", "model__", "model"),
        ] {
            let name = CrateName::new(model);
            assert_eq!((&*name.to_string(), &*name.identifier()), (package, library));
        }
    }
}
