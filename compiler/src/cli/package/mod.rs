//! The files of a generated crate, which carries the runtime and needs nothing else of modelc.

mod folder;
mod manifest;

use std::borrow::Cow;
use std::collections::BTreeMap;

pub use folder::write;
pub use manifest::{CrateName, RUSTC_OPTIONS};
use proc_macro2::TokenStream;

/// Contents by path. The paths are relative, with `/` between their parts.
pub type Files = BTreeMap<String, Cow<'static, [u8]>>;

const NOTICE: &str = "// Written by modelc. Edit the model, and generate this crate again.\n";

/// A crate that is a library of `items`, and a binary that simulates them.
pub fn simulator(name: &CrateName, items: TokenStream) -> Files {
    let library = format!(
        "{NOTICE}\n//! A simulator of the model `{name}`.\n\npub use modelc_runtime;\n\n{}",
        format(items)
    );
    let program = format!("{}::Program", name.identifier());
    let binary = format!("{NOTICE}\n{}", main_function("main", &program));
    let mut files = runtime(name);
    files.insert("src/lib.rs".into(), library.into_bytes().into());
    files.insert("src/main.rs".into(), binary.into_bytes().into());
    files
}

/// A crate with no model in it, whose build leaves the runtime's libraries behind.
pub fn empty() -> Files {
    let mut files = runtime(&CrateName::new("simulator"));
    files.insert("src/lib.rs".into(), Cow::Borrowed(b""));
    files
}

/// The library and the binary in one file, for `rustc` alone.
pub fn single_file(items: TokenStream, main: &str) -> String {
    format!("{}\n{}", format(items), main_function(main, "Program"))
}

fn main_function(main: &str, program: &str) -> String {
    format!(
        "fn main() -> std::process::ExitCode {{\n    modelc_runtime::cli::{main}(&{program})\n}}\n"
    )
}

fn format(items: TokenStream) -> String {
    match syn::parse2(items.clone()) {
        Ok(file) => prettyplease::unparse(&file),
        // rustc will say what is wrong with it.
        Err(_) => items.to_string(),
    }
}

fn runtime(name: &CrateName) -> Files {
    let texts = [
        (".gitignore", "/target\n".to_owned()),
        ("Cargo.toml", manifest::of_simulator(name)),
        ("Cargo.lock", manifest::lock(name)),
        ("runtime/Cargo.toml", manifest::of_runtime(name)),
    ];
    let texts = texts.map(|(path, text)| (path.to_owned(), text.into_bytes().into()));
    let sources = modelc_runtime::sources::files().into_iter();
    sources
        .map(|(path, bytes)| (format!("runtime/src/{path}"), bytes.into()))
        .chain(texts)
        .collect()
}
