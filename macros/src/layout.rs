//! Rebuilds the text of a model from its tokens, since `Span::source_text` is wrong inside
//! `macro_rules!`. Each token goes back to its line and column where that is possible, so that a
//! run-time error cites the Rust file as the user sees it.

use std::ops::Range;

use proc_macro::{Delimiter, Group, Spacing, Span, TokenTree};

use crate::header::unwrapped;

pub struct Layout {
    pub file: String,
    pub text: String,
    /// Where each token starts in the text.
    tokens: Vec<(usize, Span)>,
    /// Where the text ends, counted from 1.
    line: usize,
    column: usize,
    /// A token from further down was passed in through `macro_rules!`.
    last_line: usize,
    /// The last token is the first half of an operator, or the point of `.5`.
    joins_next: bool,
}

impl Layout {
    /// `header` stands in for the tokens if there are none.
    pub fn of(tokens: Vec<TokenTree>, header: Span) -> Layout {
        let last = tokens.last().map_or(header, TokenTree::span);
        let mut layout = Layout {
            file: last.file(),
            text: String::new(),
            tokens: Vec::new(),
            line: 1,
            column: 1,
            last_line: last.end().line(),
            joins_next: false,
        };
        // Each open group has its remaining tokens here, with the bracket that closes it.
        let mut open = vec![(tokens.into_iter().peekable(), None)];
        while let Some((tokens, close)) = open.last_mut() {
            let Some(token) = tokens.next().map(unwrapped) else {
                if let Some((bracket, span)) = *close {
                    layout.put(bracket, span);
                }
                open.pop();
                continue;
            };
            match &token {
                TokenTree::Group(group) => {
                    let inner = Vec::from_iter(group.stream());
                    let (left, right) = brackets(group);
                    layout.put(left, group.span_open());
                    open.push((inner.into_iter().peekable(), Some((right, group.span_close()))));
                }
                TokenTree::Punct(hash) if *hash == '#' && tokens.peek().and_then(doc).is_some() => {
                    layout.describe(
                        &tokens.next().as_ref().and_then(doc).unwrap_or_default(),
                        hash.span(),
                    );
                }
                TokenTree::Punct(punct) => {
                    layout.put(&punct.to_string(), punct.span());
                    layout.joins_next = punct.spacing() == Spacing::Joint || *punct == '.';
                }
                TokenTree::Ident(ident) => {
                    layout.put(ident.to_string().trim_start_matches("r#"), ident.span())
                }
                TokenTree::Literal(literal) => {
                    let quote = |text: String| {
                        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
                    };
                    layout.put(
                        &string(&token).map_or_else(|| literal.to_string(), quote),
                        literal.span(),
                    );
                }
            }
        }
        layout
    }

    /// The first and the last token of a range of the text. An empty range follows its token.
    pub fn spans(&self, range: Range<usize>) -> Option<(Span, Span)> {
        let before =
            |end: usize| self.tokens[..self.tokens.partition_point(|&(at, _)| at < end)].last();
        let last = before(range.end)?.1;
        Some((if range.is_empty() { last } else { before(range.start + 1)?.1 }, last))
    }

    fn put(&mut self, word: &str, span: Span) {
        let touches = |last: &(usize, Span)| {
            (last.1.end().line(), last.1.end().column()) == (span.line(), span.column())
        };
        if !std::mem::take(&mut self.joins_next) && !self.tokens.last().is_some_and(touches) {
            self.move_to(span);
        }
        self.tokens.push((self.text.len(), span));
        self.write(word);
    }

    fn move_to(&mut self, span: Span) {
        let is_ahead =
            (self.line..=self.last_line).contains(&span.line()) && span.file() == self.file;
        if is_ahead {
            self.write(&"\n".repeat(span.line() - self.line));
        }
        let gap = if is_ahead { span.column().saturating_sub(self.column) } else { 0 };
        self.write(&" ".repeat(gap.max(usize::from(self.column > 1))));
    }

    fn describe(&mut self, doc: &str, span: Span) {
        self.move_to(span);
        if doc.contains("/*") || doc.contains("*/") || doc.contains('\n') || self.at_line_start() {
            for line in doc.lines() {
                let start = if self.at_line_start() { "" } else { "\n" };
                self.write(&format!("{start}/// {}\n", line.trim()));
            }
        } else {
            self.write(&format!("/** {} */", doc.trim()));
        }
    }

    fn at_line_start(&self) -> bool {
        self.text.trim_end_matches(' ').chars().next_back().is_none_or(|c| c == '\n')
    }

    fn write(&mut self, text: &str) {
        for c in text.chars() {
            (self.line, self.column) =
                if c == '\n' { (self.line + 1, 1) } else { (self.line, self.column + 1) };
        }
        self.text.push_str(text);
    }
}

/// An invisible group holds an expression from `macro_rules!`, which must stay in one piece.
fn brackets(group: &Group) -> (&'static str, &'static str) {
    match group.delimiter() {
        Delimiter::Brace => ("{", "}"),
        Delimiter::Bracket => ("[", "]"),
        Delimiter::Parenthesis | Delimiter::None => ("(", ")"),
    }
}

/// The text in `[doc = "…"]`, which is what follows `#` once rustc has read a `///` comment.
fn doc(token: &TokenTree) -> Option<String> {
    let TokenTree::Group(group) = token else { return None };
    let mut inner = Vec::from_iter(group.stream());
    // `#[$attribute]` in `macro_rules!`
    if let [TokenTree::Group(passed)] = &inner[..] {
        inner = Vec::from_iter(passed.stream());
    }
    match &inner[..] {
        [TokenTree::Ident(name), _, text] if name.to_string() == "doc" => {
            string(&unwrapped(text.clone()))
        }
        _ => None,
    }
}

/// The value of a string literal.
pub fn string(token: &TokenTree) -> Option<String> {
    let TokenTree::Literal(literal) = token else { return None };
    let written = Some(literal.to_string()).filter(|written| written.starts_with(['"', 'r']))?;
    syn::parse_str::<syn::LitStr>(&written).ok().map(|literal| literal.value())
}
