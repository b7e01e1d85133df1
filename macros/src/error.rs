//! Hands errors to rustc, each at the tokens that caused it.

use modelc_compiler::front::diagnostic::{Diagnostic, Diagnostics, SHOWN};
use proc_macro::Span;
use proc_macro2::TokenStream;
use quote::quote_spanned;

use crate::layout::Layout;

pub struct Error {
    message: String,
    first: Span,
    last: Span,
}

impl Error {
    pub fn at(span: Span, message: String) -> Error {
        Error { message, first: span, last: span }
    }

    pub fn of_form(span: Span, wanted: &str, form: &str) -> Error {
        Error::at(span, format!("expected {wanted}\nhelp: write `{form}`"))
    }

    /// rustc underlines the whole call, so its two ends get the two spans.
    pub fn into_tokens(self) -> TokenStream {
        let message = self.message;
        let arguments = quote_spanned!(self.last.into()=> { #message });
        quote_spanned!(self.first.into()=> ::core::compile_error! #arguments)
    }
}

/// An error outside `layout` quotes its own file, and points at `otherwise`.
pub fn of_model(errors: &Diagnostics, layout: Option<&Layout>, otherwise: Span) -> Vec<Error> {
    let convert = |error: &Diagnostic| {
        let inline = error.span.filter(|span| span.file == 0).zip(layout);
        match inline.and_then(|(span, layout)| layout.spans(span.start as usize..span.end as usize))
        {
            Some((first, last)) => Error { message: in_words(error, errors), first, last },
            None => {
                let message = error.render(&errors.sources, false).replacen("error: ", "", 1);
                Error::at(otherwise, message)
            }
        }
    };
    errors.list.iter().take(SHOWN).map(convert).collect()
}

fn in_words(error: &Diagnostic, errors: &Diagnostics) -> String {
    let mut message = error.message.clone();
    if let Some((span, label)) = &error.related {
        let file = &errors.sources.files()[span.file].name;
        message += &format!("\nnote: {file}:{}: {label}", errors.sources.site(*span).line);
    }
    if let Some(help) = &error.help {
        message += &format!("\nhelp: {help}");
    }
    message
}
