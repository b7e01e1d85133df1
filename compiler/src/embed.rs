//! A simulator as a module of someone else's crate, for the macros and for build scripts.

use std::fmt;
use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit;
use crate::front::{self, Checked, Request};

/// The contents of the module. They name the model's files, so that rustc watches them.
pub fn items(checked: Checked, module: &str) -> TokenStream {
    let files: Vec<_> = watched(&checked).collect();
    let items = simulator(checked, module);
    quote! {
        #items
        #(const _: &[u8] = ::core::include_bytes!(#files);)*
    }
}

/// Does `work`, and gives the report of a bug if it panics. The process is someone else's, so its
/// own panic hook is put back.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let (report, theirs) = (Arc::new(OnceLock::new()), panic::take_hook());
    let first = Arc::clone(&report);
    panic::set_hook(Box::new(move |panic| {
        first.get_or_init(|| modelc_runtime::report::bug::describe(panic, ""));
    }));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    panic::set_hook(theirs);
    outcome.map_err(|_| report.get().cloned().unwrap_or_default())
}

fn watched(checked: &Checked) -> impl Iterator<Item = String> {
    let paths = checked.files().into_iter().filter_map(|path| std::path::absolute(path).ok());
    paths.filter_map(|path| path.into_os_string().into_string().ok())
}

fn simulator(checked: Checked, module: &str) -> TokenStream {
    let mut model = checked.model;
    model.name = module.trim_start_matches("r#").to_owned();
    let items = emit::simulator(&model, &emit::Options { api: true, ..Default::default() });
    quote! {
        #![doc = ""]
        #![doc = " A simulator that modelc generated from a model."]
        // The user's choice of lints is about the user's code.
        #![allow(
            dead_code, unreachable_pub, rust_2018_idioms, unused_qualifications,
            clippy::pedantic, clippy::nursery, clippy::restriction
        )]
        #items
    }
}

/// Compiles a model from a build script, into `pub mod MODULE` in the file `$OUT_DIR/MODULE.rs`.
///
/// This does the job of `modelc_macros::san_file!`, and also shows the model's warnings and leaves
/// the code where you can read it. `model` is a `.san` file or any format that `modelc import`
/// reads, and its path starts at the folder of `Cargo.toml`. Cargo runs the script again when the
/// model, a file that it includes or its data changes.
///
/// With `modelc-runtime` as a dependency and `modelc-compiler` as a build dependency (it needs no
/// default features), `build.rs` is:
///
/// ```no_run
/// fn main() -> Result<(), modelc_compiler::BuildError> {
///     modelc_compiler::build("lan", "models/lan.san")
/// }
/// ```
///
/// and the crate declares the module with `include!(concat!(env!("OUT_DIR"), "/lan.rs"));`.
///
/// # Errors
///
/// The model has mistakes, `module` is no Rust name, or the file cannot be written.
pub fn build(module: &str, model: impl AsRef<Path>) -> Result<(), BuildError> {
    catch_panic(|| write_module(module, model.as_ref())).map_err(BuildError)?
}

fn write_module(module: &str, model: &Path) -> Result<(), BuildError> {
    let name: syn::Ident = syn::parse_str(module)
        .map_err(|_| BuildError(format!("`{module}` cannot be the name of a module")))?;
    let folder = std::env::var_os("OUT_DIR").map(PathBuf::from);
    let folder =
        folder.ok_or(BuildError("`OUT_DIR` is not set: call this from `build.rs`".into()))?;
    let checked =
        front::load(model, &Request::default()).map_err(|errors| BuildError(errors.to_string()))?;
    for file in watched(&checked) {
        println!("cargo::rerun-if-changed={}", file.replace('\n', " "));
    }
    for line in checked.warnings.to_string().lines() {
        println!("cargo::warning={}", line.trim_start_matches("warning: "));
    }
    let items = simulator(checked, module);
    let file = syn::parse2(quote!(pub mod #name { #items })).expect("generated code parses");
    let path = folder.join(format!("{}.rs", module.trim_start_matches("r#")));
    std::fs::write(&path, prettyplease::unparse(&file))
        .map_err(|error| BuildError(format!("cannot write `{}`: {error}", path.display())))
}

/// Why [`build`] failed, with the lines of the model that are at fault.
pub struct BuildError(String);

impl fmt::Display for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Readable, because a `main` that returns the error prints this form.
impl fmt::Debug for BuildError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot compile the model\n{}", self.0)
    }
}

impl std::error::Error for BuildError {}
