//! The model's own names as public Rust identifiers, and its descriptions as documentation.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};

use crate::emit::names::comment;

fn is_identifier(name: &str) -> bool {
    // The prefix keeps keywords and a leading digit apart from this question.
    let is_word = |text: &str| {
        text.parse::<TokenStream>().is_ok_and(|tokens| {
        matches!(tokens.into_iter().collect::<Vec<_>>().as_slice(), [proc_macro2::TokenTree::Ident(word)] if word == text)
    })
    };
    !name.is_empty() && name.chars().all(|c| c == '_' || c.is_alphanumeric()) && is_word(name)
}

/// `stations.A` is `stations_A`, and `tokens(p)` is `tokens_p`.
fn spell(name: &str) -> String {
    let keep = |c: char| if is_identifier(&format!("a{c}")) { c } else { '_' };
    let spelled: String =
        name.trim_end_matches([')', ']']).chars().filter(|&c| c != ' ').map(keep).collect();
    if is_identifier(&spelled) { spelled } else { format!("_{spelled}") }
}

/// A distinct identifier for each name. One that is an identifier as it stands has first claim on
/// it; one that would collide, or that Rust allows in no form, gains underscores.
pub fn identifiers<'a>(names: impl Iterator<Item = &'a str>) -> Vec<Ident> {
    let names: Vec<_> = names.collect();
    let mut taken: HashSet<String> =
        ["_", "self", "Self", "super", "crate"].map(String::from).into();
    let exact: Vec<_> =
        names.iter().map(|&name| is_identifier(name) && taken.insert(name.to_owned())).collect();
    let identifier = |(&name, is_exact): (&&str, bool)| {
        let mut text = if is_exact { name.to_owned() } else { spell(name) };
        while !is_exact && !taken.insert(text.clone()) {
            text.push('_');
        }
        if is_keyword(&text) {
            Ident::new_raw(&text, Span::call_site())
        } else {
            Ident::new(&text, Span::call_site())
        }
    };
    names.iter().zip(exact).map(identifier).collect()
}

/// The model's description, or else what the item is. Markdown's signs are escaped, so that the
/// text stays text and can become no link or test.
pub fn documentation(description: &str, kind: &str, name: &str) -> TokenStream {
    let text = if description.trim().is_empty() {
        format!("The {kind} {name}.")
    } else {
        description.to_owned()
    };
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    let escape = |c: char| "\\`*_[]<>#~|&:".contains(c).then_some('\\').into_iter().chain([c]);
    comment(&words.chars().flat_map(escape).collect::<String>())
}

fn is_keyword(name: &str) -> bool {
    const KEYWORDS: &str = "Self _ abstract as async await become box break const continue crate do \
        dyn else enum extern false final fn for gen if impl in let loop macro match mod move mut \
        override priv pub ref return self static struct super trait true try type typeof unsafe \
        unsized use virtual where while yield";
    KEYWORDS.split(' ').any(|keyword| keyword == name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_the_models_own_where_rust_allows() {
        let names = ["a.b", "a_b", "type", "self", "größe", "tokens(p)", "mu[0]", "2-way", "r#x"];
        let spelled: Vec<_> = identifiers(names.into_iter()).iter().map(Ident::to_string).collect();
        assert_eq!(
            spelled,
            ["a_b_", "a_b", "r#type", "self_", "größe", "tokens_p", "mu_0", "_2_way", "r_x"]
        );
    }
}
