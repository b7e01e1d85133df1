//! Splits a formula into tokens, spelling the operators of every dialect one way.

use super::{Dialect, Scope};
use crate::import::problem::{Result, quoted};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Int(i64),
    Real(f64),
    Name(String),
    /// `#name`, and PIPE's `#(name)` or `#(name, colour)`.
    Place(String, Option<String>),
    /// PIPE's `cap(name)`.
    Capacity(String),
    Symbol(&'static str),
}

/// Named multisets may be made of each other, so their text can grow without bound.
const MOST_TOKENS: usize = 500_000;
const DEEPEST_MACRO: usize = 32;

/// Longer ones come before those that they start with.
const SYMBOLS: [&str; 33] = [
    "<->", "->", "++", "--", "..", "&&", "||", "==", "!=", "<=", ">=", "<", ">", "+", "-", "*",
    "/", "(", ")", "[", "]", "{", "}", ",", ":", ";", "!", "^", "@", "|", ".", "~", "=",
];
const CLASSIC_SYMBOLS: [(&str, &str); 6] =
    [("<>", "!="), ("/=", "!="), ("==", "=="), ("=", "=="), ("&&", "&&"), ("&", "&&")];
const CLASSIC_WORDS: [(&str, &str); 3] = [("and", "&&"), ("or", "||"), ("not", "~")];

pub fn lex(text: &str, scope: &Scope) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    append(text, scope, 0, &mut tokens)?;
    Ok(tokens)
}

fn append(text: &str, scope: &Scope, depth: usize, tokens: &mut Vec<Token>) -> Result<(), String> {
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let (token, length) = first_token(rest, scope)?;
        rest = rest[length..].trim_start();
        match &token {
            Token::Name(name) if scope.macros.contains_key(name) => {
                if depth == DEEPEST_MACRO {
                    return Err(format!("{} is defined by itself", quoted(name)));
                }
                append(&scope.macros[name], scope, depth + 1, tokens)?;
            }
            _ => tokens.push(token),
        }
        if tokens.len() > MOST_TOKENS {
            return Err(format!("it has more symbols than the limit of {MOST_TOKENS}"));
        }
    }
    Ok(())
}

fn is_name_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_' || c == '\''
}

fn prefix(text: &str, test: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !test(c)).unwrap_or(text.len())]
}

fn first_token(text: &str, scope: &Scope) -> Result<(Token, usize), String> {
    let classic = scope.dialect == Dialect::Classic;
    let starts_with_digit = |text: &str| text.starts_with(|c: char| c.is_ascii_digit());
    if starts_with_digit(text.strip_prefix('.').unwrap_or(text)) {
        return number(text);
    }
    if scope.dialect == Dialect::Pipe
        && let Some(opening) = ["#(", "cap("].into_iter().find(|opening| text.starts_with(opening))
    {
        let end = text.find(')').ok_or("a `)` is missing")?;
        let inside = text[opening.len()..end].trim();
        let token = match inside.split_once(',') {
            _ if opening == "cap(" => Token::Capacity(inside.into()),
            Some((place, colour)) => Token::Place(place.trim().into(), Some(colour.trim().into())),
            None => Token::Place(inside.into(), None),
        };
        return Ok((token, end + 1));
    }
    if let Some(after) = text.strip_prefix('#') {
        let start = after.trim_start();
        let name = longest_known(start, |name| scope.places.contains_key(name));
        return Ok((Token::Place(name.into(), None), text.len() - start.len() + name.len()));
    }
    let name = longest_known(text, |name| {
        scope.params.contains_key(name) || scope.transitions.contains_key(name)
    });
    if !name.is_empty() {
        let word = CLASSIC_WORDS.iter().find(|(word, _)| classic && *word == name);
        let token =
            word.map_or_else(|| Token::Name(name.into()), |(_, symbol)| Token::Symbol(symbol));
        return Ok((token, name.len()));
    }
    let spellings = CLASSIC_SYMBOLS.into_iter().filter(|_| classic);
    let mut spellings = spellings.chain(SYMBOLS.map(|symbol| (symbol, symbol)));
    match spellings.find(|(spelling, _)| text.starts_with(spelling)) {
        Some((spelling, symbol)) => Ok((Token::Symbol(symbol), spelling.len())),
        None => Err(format!("the text from {} cannot be read", quoted(text))),
    }
}

/// A name may hold `-` and `.`, so only the names that exist can tell `a-b` from a difference.
fn longest_known(text: &str, known: impl Fn(&str) -> bool) -> &str {
    const LONGEST: usize = 256;
    let plain = prefix(text, is_name_part);
    let wide =
        text.char_indices().take(LONGEST).take_while(|&(_, c)| is_name_part(c) || "-.".contains(c));
    let ends = wide.map(|(at, c)| at + c.len_utf8()).filter(|&end| end > plain.len());
    let whole = ends.filter(|&end| !text[end..].starts_with(is_name_part));
    whole.map(|end| &text[..end]).filter(|name| known(name)).last().unwrap_or(plain)
}

fn number(text: &str) -> Result<(Token, usize), String> {
    let digits = |from: usize| from + prefix(&text[from..], |c| c.is_ascii_digit()).len();
    let whole = digits(0);
    let has_point = text[whole..].starts_with('.') && !text[whole..].starts_with("..");
    let mut end = if has_point { digits(whole + 1) } else { whole };
    if text[end..].starts_with(['e', 'E']) {
        let start = end + 1 + usize::from(text[end + 1..].starts_with(['+', '-']));
        end = Some(digits(start)).filter(|&last| last > start).unwrap_or(end);
    }
    let written = &text[..end];
    let token = if end == whole {
        written.parse().ok().map(Token::Int)
    } else {
        written.parse().ok().filter(|value: &f64| value.is_finite()).map(Token::Real)
    };
    Ok((token.ok_or_else(|| format!("the number {} is too large", quoted(written)))?, end))
}

impl Token {
    pub fn describe(&self) -> String {
        quoted(&match self {
            Token::Int(value) => value.to_string(),
            Token::Real(value) => value.to_string(),
            Token::Name(name) | Token::Capacity(name) => name.clone(),
            Token::Place(name, _) => format!("#{name}"),
            Token::Symbol(symbol) => (*symbol).into(),
        })
    }
}
