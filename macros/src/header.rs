//! The `pub mod name` that both macros start with.

use proc_macro::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::quote;

use crate::error::Error;

pub struct Header {
    /// From the attributes to the name.
    tokens: TokenStream,
    pub name: Ident,
}

impl Header {
    /// Also returns the tokens after `separator`. `form` shows how the macro is called.
    pub fn split(
        input: TokenStream,
        separator: char,
        form: &str,
    ) -> Result<(Header, Vec<TokenTree>), Error> {
        let mut rest = input.into_iter().peekable();
        let mut tokens: Vec<TokenTree> =
            std::iter::from_fn(|| rest.next_if(precedes_mod)).collect();
        let mut span = Span::call_site();
        let mut expect = |wanted: &str, is_it: &dyn Fn(&TokenTree) -> bool| {
            let token = rest.next().map(unwrapped);
            span = token.as_ref().map_or(span, TokenTree::span);
            token.filter(is_it).ok_or_else(|| Error::of_form(span, wanted, form))
        };
        tokens.push(expect("`mod`", &|token| is_word(token, "mod"))?);
        let TokenTree::Ident(name) =
            expect("the name of a module", &|token| matches!(token, TokenTree::Ident(_)))?
        else {
            unreachable!("only a name was accepted")
        };
        expect(
            &format!("`{separator}`"),
            &|token| matches!(token, TokenTree::Punct(it) if *it == separator),
        )?;
        tokens.push(name.clone().into());
        Ok((Header { tokens: tokens.into_iter().collect(), name }, rest.collect()))
    }

    pub fn around(self, items: proc_macro2::TokenStream) -> proc_macro2::TokenStream {
        let header = proc_macro2::TokenStream::from(self.tokens);
        quote!(#header { #items })
    }
}

/// Part of an attribute or a visibility, which rustc goes on to check.
fn precedes_mod(token: &TokenTree) -> bool {
    match token {
        TokenTree::Group(_) => true,
        TokenTree::Punct(punct) => *punct == '#',
        _ => is_word(token, "pub"),
    }
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident.to_string() == word)
}

/// A single token, without the invisible group that `macro_rules!` may have put around it.
pub fn unwrapped(token: TokenTree) -> TokenTree {
    if let TokenTree::Group(group) = &token
        && group.delimiter() == Delimiter::None
        && let Ok([only]) = <[TokenTree; 1]>::try_from(Vec::from_iter(group.stream()))
    {
        return unwrapped(only);
    }
    token
}
