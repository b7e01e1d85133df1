//! Errors and warnings about a model, as data, and how they are shown.

use std::fmt;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::model::source::{Sources, Span};

/// More than this many at once help nobody.
pub const SHOWN: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Severity {
    Error,
    Warning,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// Another place that explains this one.
    pub related: Option<(Span, String)>,
    pub help: Option<String>,
    /// The mistake is in what was asked for (`-p`, `-m`), not in the model.
    pub in_request: bool,
}

impl Diagnostic {
    pub fn error(span: impl Into<Option<Span>>, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span: span.into(),
            related: None,
            help: None,
            in_request: false,
        }
    }

    pub fn warning(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(span, message) }
    }

    pub fn help(self, help: impl Into<String>) -> Diagnostic {
        Diagnostic { help: Some(help.into()), ..self }
    }

    pub fn related(self, span: Span, label: impl Into<String>) -> Diagnostic {
        Diagnostic { related: Some((span, label.into())), ..self }
    }

    /// Offers the candidate nearest to a misspelt `word`, if one is near.
    pub fn suggest<'a>(self, word: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
        match nearest(word, known) {
            Some(name) => self.help(format!("did you mean `{name}`?")),
            None => self,
        }
    }

    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
        };
        let mut group = Group::with_title(level.primary_title(&self.message));
        let primary = self.span.map(|span| (span, AnnotationKind::Primary, None));
        let related = self.related.as_ref();
        let related = related.map(|(span, label)| (*span, AnnotationKind::Context, Some(label)));
        let marks: Vec<_> = primary.into_iter().chain(related).collect();
        for marks in marks.chunk_by(|a, b| a.0.file == b.0.file) {
            let whole = marks.iter().fold(marks[0].0, |whole, mark| whole.to(mark.0));
            let file = &sources.files()[whole.file];
            let lines = sources.lines_around(whole);
            let annotations = marks.iter().map(|&(span, kind, label)| {
                let range = (span.start - lines.start) as usize..(span.end - lines.start) as usize;
                kind.span(range).label(label.map(String::as_str))
            });
            let snippet = Snippet::source(sources.text(lines))
                .line_start(sources.site(lines).line as usize)
                .path(&file.name);
            group = group.element(snippet.annotations(annotations));
        }
        if let Some(help) = &self.help {
            group = group.element(Level::HELP.message(help));
        }
        if colour { Renderer::styled() } else { Renderer::plain() }.render(&[group])
    }
}

/// Diagnostics in the order of the text, with the text that they point into.
#[derive(Clone, Default)]
pub struct Diagnostics {
    pub list: Vec<Diagnostic>,
    pub sources: Sources,
}

impl Diagnostics {
    pub fn new(mut list: Vec<Diagnostic>, sources: Sources) -> Diagnostics {
        list.sort_by_key(|diagnostic| diagnostic.span.map(|span| (span.file, span.start)));
        Diagnostics { list, sources }
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The model is sound, and the command line is not.
    pub fn blames_request(&self) -> bool {
        !self.is_empty() && self.list.iter().all(|diagnostic| diagnostic.in_request)
    }

    /// Each diagnostic ends in a line break, and an empty line parts it from the next.
    pub fn render(&self, colour: bool) -> String {
        let shown = self.list.iter().take(SHOWN);
        let mut parts: Vec<_> = shown.map(|one| one.render(&self.sources, colour) + "\n").collect();
        if self.list.len() > SHOWN {
            parts.push(format!("... and {} more\n", self.list.len() - SHOWN));
        }
        parts.join("\n")
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.render(false).trim_end())
    }
}

/// Readable, because `unwrap` and a `main` that returns an error print this form.
impl fmt::Debug for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl std::error::Error for Diagnostics {}

/// The candidate that `word` is most likely a misspelling of. Their order does not matter.
pub(crate) fn nearest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    const LONGEST: usize = 64;
    let word = word.to_lowercase();
    let length = word.chars().count();
    let tolerance = if length < 2 { 0 } else { (length + 1) / 3 };
    known
        .into_iter()
        .filter(|name| length <= LONGEST && name.chars().count().abs_diff(length) <= tolerance)
        .map(|name| (strsim::osa_distance(&word, &name.to_lowercase()), name))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, name)| name)
}

/// `a`, `a or b`, `a, b or c`.
pub(crate) fn alternatives<S: AsRef<str>>(words: &[S]) -> String {
    let words: Vec<&str> = words.iter().map(AsRef::as_ref).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// `1 index`, `2 indices`.
pub(crate) fn counted(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}
