//! The parser: a parsing expression grammar (`san.pest`), whose matches become the syntax tree.

pub mod ast;
mod clause;
mod error;
mod expr;
mod item;
mod literal;
mod stmt;

use std::cell::Cell;
use std::collections::VecDeque;

use pest::Parser as _;

use self::grammar::{Grammar, Rule};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::model::source::{FileId, Sources, Span};

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "front/syntax/san.pest"]
    pub struct Grammar;
}

type Pair<'t> = pest::iterators::Pair<'t, Rule>;
pub type Parsed<T> = Result<T, Box<Diagnostic>>;

pub fn parse_file(sources: &Sources, file: FileId) -> Parsed<Vec<ast::Item>> {
    let (reader, mut children) = Reader::start(sources, file, Rule::file)?;
    reader.items(&mut children)
}

/// The value in `-p name=value`.
pub fn parse_value(sources: &Sources, file: FileId) -> Parsed<ast::Expr> {
    let (reader, mut children) = Reader::start(sources, file, Rule::lone_expr)?;
    reader.expr(children.next())
}

/// `name = formula`, from `-m`.
pub fn parse_measure(sources: &Sources, file: FileId) -> Parsed<ast::Definition> {
    let (reader, mut children) = Reader::start(sources, file, Rule::lone_measure)?;
    reader.definition(&mut children, String::new())
}

/// Turns pest's pairs into the tree.
struct Reader<'t> {
    file: FileId,
    text: &'t str,
    depth: Cell<u32>,
}

impl<'t> Reader<'t> {
    fn start(sources: &'t Sources, file: FileId, rule: Rule) -> Parsed<(Self, Children<'t>)> {
        let reader = Reader { file, text: &sources.files()[file].text, depth: Cell::new(0) };
        reader.check_outline()?;
        let mut pairs =
            Grammar::parse(rule, reader.text).map_err(|error| reader.explain(&error))?;
        Ok((reader, Children::of(pairs.next().expect("a parse yields its rule"))))
    }

    fn range(&self, start: usize, end: usize) -> Span {
        Span { file: self.file, start: start as u32, end: end as u32 }
    }

    fn span(&self, pair: &Pair) -> Span {
        self.range(pair.as_span().start(), pair.as_span().end())
    }

    fn name(&self, pair: Pair) -> ast::Name {
        if pair.as_rule() == Rule::labelled {
            let mut children = Children::of(pair);
            let name = self.name(children.next());
            let label = children.take(Rule::text).map(|text| literal::text(text.as_str()));
            return ast::Name { label: label.filter(|label| !label.trim().is_empty()), ..name };
        }
        ast::Name { text: pair.as_str().to_owned(), label: None, span: self.span(&pair) }
    }

    /// The word at `start`, or else the one character there.
    fn word_at(&self, start: usize) -> ast::Name {
        let rest = &self.text[start..];
        let length = match rest.find(|c: char| !c.is_alphanumeric() && c != '_') {
            Some(0) => rest.chars().next().map_or(0, char::len_utf8),
            found => found.unwrap_or(rest.len()),
        };
        ast::Name {
            text: rest[..length].to_owned(),
            label: None,
            span: self.range(start, start + length),
        }
    }

    /// Reads something that may hold more of its kind.
    fn nested<T>(&self, pair: Pair<'t>, read: impl FnOnce(Pair<'t>) -> Parsed<T>) -> Parsed<T> {
        if self.depth.get() >= limits::NESTING {
            return Err(too_deep(self.word_at(pair.as_span().start()).span).into());
        }
        self.depth.set(self.depth.get() + 1);
        let result = read(pair);
        self.depth.set(self.depth.get() - 1);
        result
    }
}

pub fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this nests more than {} levels deep", limits::NESTING))
        .help("split it up; a long list of alternatives fits in a `switch` or a `const` array")
}

/// The children of a pair, without its fixed tokens.
struct Children<'t>(VecDeque<Pair<'t>>);

impl<'t> Children<'t> {
    fn of(pair: Pair<'t>) -> Self {
        let matters = |rule| rule != Rule::EOI && rule < Rule::semicolon;
        Children(pair.into_inner().filter(|child| matters(child.as_rule())).collect())
    }

    fn next(&mut self) -> Pair<'t> {
        self.0.pop_front().expect("the grammar requires this child")
    }

    fn take(&mut self, rule: Rule) -> Option<Pair<'t>> {
        if self.0.front()?.as_rule() == rule { self.0.pop_front() } else { None }
    }

    fn maybe<T>(
        &mut self,
        rule: Rule,
        read: impl FnOnce(Pair<'t>) -> Parsed<T>,
    ) -> Parsed<Option<T>> {
        self.take(rule).map(read).transpose()
    }

    fn many<T>(&mut self, rule: Rule, read: impl FnMut(Pair<'t>) -> Parsed<T>) -> Parsed<Vec<T>> {
        std::iter::from_fn(|| self.take(rule)).map(read).collect()
    }
}
