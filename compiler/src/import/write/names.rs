//! Identifiers for the names of another tool.

use std::collections::HashSet;

const RESERVED: &str = "if else switch case default for while do break continue return int real \
                        double bool void true false all inf float short long _";
/// The functions that written text calls.
const CALLED: &str = "abs min max pow sqrt exp log sin cos floor ceil round sum count next prev old \
                      steady at fired active factorial binomial";

/// One namespace.
pub struct Names {
    taken: HashSet<String>,
    /// Names that are identifiers as they stand, and that no mapped name may take first.
    promised: HashSet<String>,
}

fn is_start(c: char) -> bool {
    c == '_' || unicode_ident::is_xid_start(c)
}

impl Names {
    pub fn new<'a>(originals: impl IntoIterator<Item = &'a str>) -> Names {
        let taken = RESERVED
            .split_whitespace()
            .chain(CALLED.split_whitespace())
            .map(String::from)
            .collect();
        Names { taken, promised: originals.into_iter().map(String::from).collect() }
    }

    /// The name itself if it is a free identifier, and else one like it.
    pub fn claim(&mut self, original: &str) -> String {
        let words =
            original.split(|c| !unicode_ident::is_xid_continue(c)).filter(|word| !word.is_empty());
        let mut stem = words.collect::<Vec<_>>().join("_");
        if !stem.starts_with(is_start) {
            stem.insert(0, 'n');
        }
        self.first_free(&stem, |name| name == original)
    }

    /// A name for something that the original has none for.
    pub fn invent(&mut self, stem: &str) -> String {
        self.first_free(stem, |_| false)
    }

    fn first_free(&mut self, stem: &str, is_own: impl Fn(&str) -> bool) -> String {
        let is_free = |name: &String| {
            !self.taken.contains(name) && (is_own(name) || !self.promised.contains(name))
        };
        // Past a few, the count of names so far is a quick way to a free number.
        let numbers = (2..10).chain(self.taken.len()..);
        let mut candidates = std::iter::once(stem.to_string())
            .chain(numbers.map(|number| format!("{stem}_{number}")));
        let name = candidates.find(is_free).unwrap_or_default();
        self.taken.insert(name.clone());
        name
    }
}

/// The identifier, with a label if results should show something else.
pub fn declared(identifier: &str, original: &str) -> String {
    if identifier == original {
        return identifier.into();
    }
    let label = one_line(original).replace('\\', "\\\\").replace('"', "\\\"");
    format!("{identifier} \"{label}\"")
}

/// Text that is safe within a comment or a label.
pub fn one_line(text: &str) -> String {
    let turns_text = |c| matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if c.is_control() || turns_text(c) { ' ' } else { c }).collect()
}
