//! The files of a generated crate, which carries the runtime and needs nothing else of modelc.

mod folder;
mod manifest;

use std::borrow::Cow;
use std::collections::BTreeMap;

pub use folder::write;
pub use manifest::{CrateName, RUSTC_OPTIONS};
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

/// Contents by path. The paths are relative, with `/` between their parts.
pub type Files = BTreeMap<String, Cow<'static, [u8]>>;

const NOTICE: &str = "// Written by modelc. Edit the model, and generate this crate again.\n";

/// The solvers take a while to build, which a simulation should not have to wait for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Runtime {
    Plain,
    WithSolvers,
}

/// A crate that is a library of `items`, and a binary that simulates them. With the feature `solve`
/// the binary has the items of `solver` too, or else gives the reason why there are none.
pub fn simulator(
    name: &CrateName,
    items: TokenStream,
    solver: Result<TokenStream, String>,
) -> Files {
    let library = format!(
        "{NOTICE}\n//! A simulator of the model `{name}`.\n\npub use modelc_runtime;\n\n{}",
        format(items)
    );
    let mut files = runtime(name, Runtime::Plain);
    let refuse =
        |text: &str| quote!(modelc_runtime::cli::fail(&modelc_runtime::Error::other(#text)));
    let (module, solve) = match solver {
        Ok(items) => {
            files.insert(
                "src/solver.rs".into(),
                format!("{NOTICE}\n{}", format(items)).into_bytes().into(),
            );
            let missing = refuse("to solve, build with `cargo build --release --features solve`");
            let solve = quote! {
                #[cfg(feature = "solve")]
                return modelc_runtime::cli::solve::main(&solver::Program);
                #[cfg(not(feature = "solve"))]
                return #missing;
            };
            (
                quote!(
                    #[cfg(feature = "solve")]
                    mod solver;
                ),
                solve,
            )
        }
        Err(reason) => {
            let refusal = refuse(&reason);
            (quote!(), quote!(return #refusal;))
        }
    };
    let library_name = format_ident!("{}", name.identifier());
    let main = quote! {
        #module
        fn main() -> std::process::ExitCode {
            if std::env::args_os().nth(1).is_some_and(|word| word == "solve") { #solve }
            modelc_runtime::cli::main(&::#library_name::Program)
        }
    };
    let binary = format!("{NOTICE}\n{}", format(main));
    files.insert("src/lib.rs".into(), library.into_bytes().into());
    files.insert("src/main.rs".into(), binary.into_bytes().into());
    files
}

/// A crate with no model in it, whose build leaves the runtime's libraries behind.
pub fn empty(kind: Runtime) -> Files {
    let mut files = runtime(&CrateName::new("simulator"), kind);
    files.insert("src/lib.rs".into(), Cow::Borrowed(b""));
    files
}

/// The library and the binary in one file, for `rustc` alone.
pub fn single_file(items: TokenStream, main: &str) -> String {
    let call = format!("modelc_runtime::cli::{main}(&Program)");
    format!("{}\nfn main() -> std::process::ExitCode {{\n    {call}\n}}\n", format(items))
}

fn format(items: TokenStream) -> String {
    match syn::parse2(items.clone()) {
        Ok(file) => prettyplease::unparse(&file),
        // rustc will say what is wrong with it.
        Err(_) => items.to_string(),
    }
}

fn runtime(name: &CrateName, kind: Runtime) -> Files {
    let texts = [
        (".gitignore", "/target\n".to_owned()),
        ("Cargo.toml", manifest::of_simulator(name, kind)),
        ("Cargo.lock", manifest::lock(name)),
        ("runtime/Cargo.toml", manifest::of_runtime(name)),
    ];
    let texts = texts.map(|(path, text)| (path.to_owned(), text.into_bytes().into()));
    let sources = modelc_runtime::cli::sources::files().into_iter();
    sources
        .map(|(path, bytes)| (format!("runtime/src/{path}"), bytes.into()))
        .chain(texts)
        .collect()
}
