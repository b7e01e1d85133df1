//! Compiles a `.san` model into a module of your crate.
//!
//! [`san!`] takes the model's text and [`san_file!`] its file. Either way the module holds
//! `Params`, `Results`, `estimate` and `Simulator`, with the model's own names. It needs
//! `modelc-runtime` as a dependency. Simulation is many times faster in a release build.
//!
//! A macro cannot raise warnings, so use `modelc check` to see those about a model.

mod error;
mod header;
mod layout;

use std::path::{Path, PathBuf};

use modelc_compiler::embed;
use modelc_compiler::front::{self, Checked, Disk, Files, Request};
use proc_macro::{Span, TokenStream, TokenTree};

use self::error::Error;
use self::header::Header;
use self::layout::Layout;

/// A model written in place. After `mod name;` comes the text of a `.san` file.
///
/// ```
/// modelc_macros::san! {
///     mod mm1;
///     param arrivals = 0.9;
///     place queue;
///     activity arrive: exp(arrivals) { out queue; }
///     activity serve: exp(1) { in queue; }
///     /// Customers in the system.
///     measure length = steady(queue);
/// }
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let params = mm1::Params { arrivals: 0.5 };
/// let results = mm1::estimate(&params, &modelc_runtime::Options::default())?;
/// assert!((results.length.value - 1.0).abs() < 0.05);
/// # Ok(())
/// # }
/// ```
///
/// Attributes and a visibility may come before `mod`. The path in an `include` or an `empirical`
/// starts at the folder of the Rust file, or if there is no such file, at that of `Cargo.toml`.
#[proc_macro]
pub fn san(input: TokenStream) -> TokenStream {
    expand(input, ';', "san! { mod name; … }", |header, tokens| {
        let layout = Layout::of(tokens, header.name.span());
        let folders: Vec<_> =
            source_folder(header.name.span()).into_iter().chain(package_folder()).collect();
        front::from_text_in(&layout.file, &layout.text, &folders, &Request::default())
            .map_err(|errors| error::of_model(&errors, Some(&layout), header.name.span()))
    })
}

/// A model in a file of its own: `.san`, or any format that `modelc import` reads.
///
/// ```
/// modelc_macros::san_file!(pub mod shop, "tests/models/shop.san");
///
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let mut run = shop::Simulator::new(&shop::Params::default(), 7)?;
/// run.advance_to(10.0)?;
/// assert!(run.marking().served() > 0);
/// # Ok(())
/// # }
/// ```
///
/// The path starts at the folder of `Cargo.toml`, or if there is no such file, at that of the Rust
/// file. An edit to the model, to a file that it includes or to its data rebuilds the crate.
#[proc_macro]
pub fn san_file(input: TokenStream) -> TokenStream {
    const FORM: &str = "san_file!(mod name, \"path/net.san\")";
    expand(input, ',', FORM, |header, tokens| {
        let tokens: Vec<_> = tokens.into_iter().map(header::unwrapped).collect();
        let span = tokens.first().map_or(header.name.span(), TokenTree::span);
        let name = match &tokens[..] {
            [path] => layout::string(path),
            [path, TokenTree::Punct(comma)] if *comma == ',' => layout::string(path),
            _ => None,
        };
        let name = name
            .ok_or_else(|| vec![Error::of_form(span, "the path of the model in quotes", FORM)])?;
        let folders: Vec<_> = package_folder().into_iter().chain(source_folder(span)).collect();
        front::load_from(&Disk, &Disk.locate(&folders, &name), &name, &Request::default())
            .map_err(|errors| error::of_model(&errors, None, span))
    })
}

/// `check` gets the tokens after the header and its `separator`.
fn expand(
    input: TokenStream,
    separator: char,
    form: &str,
    check: impl FnOnce(&Header, Vec<TokenTree>) -> Result<Checked, Vec<Error>>,
) -> TokenStream {
    let (header, rest) = match Header::split(input, separator, form) {
        Ok(parts) => parts,
        Err(error) => return error.into_tokens().into(),
    };
    let name = header.name.to_string();
    let items = embed::catch_panic(|| Ok(embed::items(check(&header, rest)?, &name)))
        .unwrap_or_else(|bug| Err(vec![Error::at(header.name.span(), bug)]))
        // Inside the module, so that rustc does not go on to miss what it should have held.
        .unwrap_or_else(|errors| errors.into_iter().map(Error::into_tokens).collect());
    header.around(items).into()
}

fn package_folder() -> Option<PathBuf> {
    std::env::var_os("CARGO_MANIFEST_DIR").map(PathBuf::from)
}

fn source_folder(span: Span) -> Option<PathBuf> {
    std::path::absolute(span.local_file()?).ok()?.parent().map(Path::to_owned)
}

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;
