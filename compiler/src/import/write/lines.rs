//! Breaks comments and lists into lines.

use super::names::one_line;

pub const WIDTH: usize = 100;

pub fn comment(text: &str) -> Vec<String> {
    filled("//", "//", one_line(text).split_whitespace())
}

/// Lines that each hold as many of the words as fit.
pub fn filled<'a>(first: &str, later: &str, words: impl Iterator<Item = &'a str>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in words {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < WIDTH - 4 => {
                line.extend([" ", word])
            }
            last => {
                let start = if last.is_none() { first } else { later };
                lines.push(format!("{start} {word}"));
            }
        }
    }
    lines
}

/// `word a, b, c;`, unless there is nothing to list.
pub fn wrapped(word: &str, items: &[String]) -> Option<String> {
    let (last, rest) = items.split_last()?;
    let items: Vec<_> =
        rest.iter().map(|item| format!("{item},")).chain([format!("{last};")]).collect();
    Some(filled(word, "   ", items.iter().map(String::as_str)).join("\n"))
}
