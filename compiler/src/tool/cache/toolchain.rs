//! Cargo and rustc, kept apart from the settings that the user has for other work.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::{env, fs};

use modelc_runtime::Error;

use crate::tool::failure::OnPath;
use crate::tool::package::{self, Files, RUSTC_OPTIONS};

const OLDEST: &str = env!("CARGO_PKG_RUST_VERSION");

/// Under Cargo's `-Zembed-metadata=no`, rustc needs the second beside the first.
const RUNTIME_FILES: [&str; 2] = ["libmodelc_runtime.rlib", "libmodelc_runtime.rmeta"];

/// Settings that outrank those of the user's own configuration, which is still read for its
/// registries. The libraries must suit a `rustc` that is run without any of it.
const OVERRIDES: &[(&str, &str)] = &[
    ("CARGO_ENCODED_RUSTFLAGS", ""),
    ("RUSTC_WRAPPER", ""),
    ("RUSTC_WORKSPACE_WRAPPER", ""),
    ("CARGO_TARGET_DIR", "target"),
    ("CARGO_BUILD_BUILD_DIR", "target"),
    ("CARGO_INCREMENTAL", "0"),
    ("CARGO_PROFILE_RELEASE_OPT_LEVEL", "3"),
    ("CARGO_PROFILE_RELEASE_PANIC", "abort"),
    ("CARGO_PROFILE_RELEASE_LTO", "false"),
    ("CARGO_PROFILE_RELEASE_DEBUG", "false"),
    ("CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS", "false"),
    ("CARGO_PROFILE_RELEASE_OVERFLOW_CHECKS", "false"),
];

pub struct Toolchain {
    /// What `rustc -vV` prints.
    pub version: String,
    host: String,
}

impl Toolchain {
    /// The toolchain that is in force in `folder`, or why there is none.
    pub fn find(folder: &Path) -> Result<Toolchain, String> {
        let ask = |tool: &str| {
            let output = command(tool, folder).arg("-vV").output().ok();
            let output = output.filter(|output| output.status.success());
            let output =
                output.ok_or(format!("no Rust toolchain was found (`{tool}` does not run)"))?;
            Ok::<_, String>(String::from_utf8_lossy(&output.stdout).into_owned())
        };
        let version = ask("rustc")?;
        ask("cargo")?;
        let field = |name| version.lines().find_map(|line| line.strip_prefix(name)).unwrap_or("");
        let numbers = |version: &str| -> Vec<u32> {
            version.split(['.', '-']).map_while(|number| number.parse().ok()).collect()
        };
        let release = field("release: ");
        if numbers(release) < numbers(OLDEST) {
            return Err(format!(
                "the Rust toolchain is {release}, and {OLDEST} or later is needed"
            ));
        }
        Ok(Toolchain { host: field("host: ").to_owned(), version })
    }

    /// Builds the crate of `files` in `scratch`, and moves every library into `out`.
    pub fn build_runtime(&self, files: &Files, scratch: &Path, out: &Path) -> Result<(), Error> {
        let folder = scratch.join("crate");
        package::write(&folder, files)?;
        let mut output = self.cargo_build(&folder, &["--offline"])?;
        if !output.status.success() && output.stdout.is_empty() {
            output = self.cargo_build(&folder, &[])?;
        }
        if !output.status.success() {
            let log = keep_log(scratch, &output)?;
            return Err(Error::other(format!(
                "Cargo could not build the runtime: {}\n\
                 note: its output is in `{}`\n\
                 help: the first run needs a linker, and the network unless Cargo has the crates; \
                 `--engine reference` needs neither",
                first_error(&output),
                log.display()
            )));
        }
        for (target, library) in libraries(&output) {
            let is_it = |name: &&str| {
                target == "modelc_runtime" && Path::new(name).extension() == library.extension()
            };
            let name =
                RUNTIME_FILES.into_iter().find(is_it).map(AsRef::as_ref).or(library.file_name());
            fs::copy(&library, out.join(name.unwrap_or_default())).on_path("copy", &library)?;
        }
        Ok(())
    }

    fn cargo_build(&self, folder: &Path, options: &[&str]) -> Result<Output, Error> {
        let mut cargo = command("cargo", folder);
        cargo.args(["build", "--release", "--lib", "--color=never", "--target", &self.host]);
        cargo
            .args(["--no-default-features", "--message-format=json-render-diagnostics"])
            .args(options);
        cargo.envs(OVERRIDES.iter().copied()).env("RUSTC", program("rustc"));
        cargo.output().on_path("run", Path::new("cargo"))
    }

    /// Compiles `source` to `binary`, against the libraries in `runtime`.
    pub fn build_simulator(
        &self,
        source: &str,
        runtime: &Path,
        scratch: &Path,
        binary: &Path,
    ) -> Result<(), Error> {
        let file = scratch.join("simulator.rs");
        fs::write(&file, source).on_path("write", &file)?;
        let joined =
            |prefix: &str, path: &Path| OsString::from_iter([prefix.as_ref(), path.as_os_str()]);
        let mut rustc = command("rustc", scratch);
        rustc.arg("simulator.rs").args(RUSTC_OPTIONS).args(["--cap-lints=allow", "--color=never"]);
        for file in RUNTIME_FILES.map(|name| runtime.join(name)).iter().filter(|file| file.exists())
        {
            rustc.arg("--extern").arg(joined("modelc_runtime=", file));
        }
        rustc.arg("-L").arg(joined("dependency=", runtime)).arg("-o").arg(binary);
        let output = rustc.output().on_path("run", Path::new("rustc"))?;
        if output.status.success() {
            return Ok(());
        }
        let log = keep_log(scratch, &output)?;
        let error = first_error(&output);
        let is_environment = output.status.code().is_none()
            || ["link", "os error"].iter().any(|word| error.contains(word));
        let cause = if is_environment {
            format!("the simulator could not be built on this machine: {error}")
        } else {
            "modelc wrote a simulator that does not compile. This is a bug in modelc, not a \
             mistake in the model; please report it, with the model"
                .to_owned()
        };
        Err(Error::other(format!(
            "{cause}\nnote: the output of rustc is in `{}`\n\
             help: `--engine reference` simulates the model without building it",
            log.display()
        )))
    }
}

/// `RUSTC` and `CARGO` name the tools, as they do for Cargo itself.
fn program(tool: &str) -> OsString {
    env::var_os(tool.to_uppercase()).filter(|name| !name.is_empty()).unwrap_or_else(|| tool.into())
}

fn command(tool: &str, folder: &Path) -> Command {
    let mut command = Command::new(program(tool));
    command.current_dir(folder).stdin(Stdio::null());
    command
}

/// The name of each library that Cargo built, with each of its files.
fn libraries(output: &Output) -> Vec<(String, PathBuf)> {
    let mut libraries = Vec::new();
    for line in output.stdout.split(|&byte| byte == b'\n') {
        let Ok(message) = serde_json::from_slice::<serde_json::Value>(line) else { continue };
        let (target, files) = (&message["target"], message["filenames"].as_array());
        if target["kind"][0] != "custom-build" {
            let name = target["name"].as_str().unwrap_or_default();
            let files = files.into_iter().flatten().filter_map(|file| file.as_str());
            libraries.extend(files.map(|file| (name.to_owned(), file.into())));
        }
    }
    libraries
}

fn keep_log(folder: &Path, output: &Output) -> Result<PathBuf, Error> {
    let log = folder.join("build.log");
    fs::write(&log, &output.stderr).on_path("write", &log)?;
    Ok(log)
}

fn first_error(output: &Output) -> String {
    let text = String::from_utf8_lossy(&output.stderr);
    let line = text.lines().find(|line| line.starts_with("error"));
    line.and_then(|line| line.split_once(": "))
        .map_or(output.status.to_string(), |x| x.1.to_owned())
}
