//! Rust identifiers for the model's names, within generated code.

use std::collections::HashMap;
use std::fmt::Write;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// Long names come from other tools, and help no reader.
const LONGEST: usize = 48;

/// Gives out distinct ASCII identifiers. Each ends in `_`, as no keyword does and no name in a template
/// or in the runtime may, so a model's names cannot collide with those.
#[derive(Clone, Debug, Default)]
pub struct Namer {
    /// For each name that is taken, the next number to try after it.
    taken: HashMap<String, u32>,
}

impl Namer {
    pub fn fresh(&mut self, wanted: &str) -> Ident {
        let base = spell(wanted);
        let mut name = base.clone();
        while self.taken.contains_key(&name) {
            let next = self.taken.get_mut(&base).expect("the base is tried first");
            name = format!("{base}_{next}");
            *next += 1;
        }
        self.taken.insert(name.clone(), 2);
        format_ident!("{name}_")
    }
}

fn spell(name: &str) -> String {
    let mut spelled = String::new();
    for letter in name.chars().take(LONGEST) {
        match letter {
            _ if letter.is_ascii_alphanumeric() => spelled.push(letter),
            _ if letter.is_alphanumeric() => drop(write!(spelled, "u{:x}", u32::from(letter))),
            _ => spelled.push('_'),
        }
    }
    let spelled = spelled.trim_matches('_');
    if spelled.starts_with(|first: char| first.is_ascii_alphabetic()) {
        spelled.to_owned()
    } else {
        format!("the_{spelled}")
    }
}

/// A doc comment of one line. Control characters and those that reorder text are left out.
pub fn comment(text: &str) -> TokenStream {
    let is_plain =
        |letter: &char| !letter.is_control() && !matches!(letter, '\u{2028}'..='\u{206f}');
    let text: String = [' '].into_iter().chain(text.chars().filter(is_plain)).collect();
    quote!(#[doc = #text])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_would_collide_or_not_compile_are_changed() {
        let mut namer = Namer::default();
        let wanted = ["a.b", "a_b", "a_b_2", "type", "value", "λ", "_", "9"];
        let names = wanted.map(|name| namer.fresh(name).to_string());
        assert_eq!(
            names,
            ["a_b_", "a_b_2_", "a_b_2_2_", "type_", "value_", "u3bb_", "the__", "the_9_"]
        );
    }
}
