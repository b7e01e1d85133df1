//! Resolves names, checks types, and flattens the syntax tree into a [`Model`].
//!
//! The text of a submodel is checked once for each `join` or `rep` of it, with its ports standing
//! for what was passed. Declarations come in any order, so each is checked when first needed.

mod activity;
mod arc;
mod call;
mod colour;
mod compose;
mod constant_arguments;
mod declare;
mod effect;
mod expr;
mod formula;
mod function;
mod item;
mod measure;
mod mixture;
mod place;
mod prune;
mod range;
mod reward;
mod scope;
mod select;
mod statistic;
mod stmt;
mod timing;
mod warn;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::rc::Rc;

use index_vec::IndexVec;

use self::item::{Item, Range};
use self::scope::{Instance, Template};
use crate::front::diagnostic::{Diagnostic, Severity};
use crate::front::limits;
use crate::front::syntax::{ast, too_deep};
use crate::model::source::{FileId, Sources, Span};
use crate::model::*;
use crate::source::Files;

/// A parsed model, and what was asked of it.
#[derive(Default)]
pub struct Input {
    /// With the items of included files in place.
    pub items: Vec<ast::Item>,
    /// The folders that the paths in each file may start from.
    pub folders: IndexVec<FileId, Vec<PathBuf>>,
    /// Values for constants and parameters, by name, or by a name such as `mu[0]`.
    pub overrides: Vec<(String, ast::Expr)>,
    pub defined_measures: Vec<ast::Definition>,
    /// The names of the measures to keep. If there is none, all are kept.
    pub kept_measures: Vec<String>,
    /// From `--importance`.
    pub hints: Vec<ast::Expr>,
}

/// The model is fit for use only when no diagnostic is an error.
pub fn check(
    name: String,
    sources: Sources,
    input: &Input,
    files: &dyn Files,
) -> (Model, Vec<Diagnostic>) {
    let mut checker = Checker::new(Model { name, sources, ..Model::default() }, input, files);
    checker.root();
    checker.measures();
    if checker.errors == 0 {
        checker.warn_of_structure();
        checker.keep_measures();
        checker.features();
    }
    (checker.model, checker.diagnostics)
}

struct Checker<'a> {
    input: &'a Input,
    files: &'a dyn Files,
    model: Model,
    /// The root's template comes first.
    templates: Vec<Rc<Template<'a>>>,
    instances: IndexVec<PartId, Instance<'a>>,
    frame: Frame<'a>,
    functions: IndexVec<FunctionId, function::Facts>,
    /// The values that each binder takes.
    ranges: HashMap<VarId, Range>,
    /// Integer dimensions, by the fingerprint of their size.
    index_dims: HashMap<Fingerprint, DimId>,
    /// `None` for one that cannot be read.
    data_files: HashMap<(PathBuf, crate::front::data::Column), Option<DataId>>,
    /// Places that some expression reads.
    read_places: HashSet<PlaceId>,
    used_overrides: HashSet<&'a str>,
    diagnostics: Vec<Diagnostic>,
    /// Text that is checked several times reports each mistake once.
    reported: HashSet<(Option<Span>, String)>,
    /// The number of errors, with the repeated ones that are not reported again.
    errors: usize,
    depth: u32,
    nodes: u64,
    constant_steps: u64,
}

/// The scope and context of the text that is being checked.
struct Frame<'a> {
    part: PartId,
    /// Which replica of each enclosing `rep` it is in.
    index: Vec<Expr>,
    /// Binders and locals, innermost last.
    locals: Vec<(&'a str, Item)>,
    context: Context,
    /// Variables for the named colours whose cells are set, filled or flushed.
    named_colours: Vec<Binder>,
    /// The indices of the current arc that declare a variable.
    arc_binders: Vec<Span>,
}

enum Context {
    Plain,
    /// Impulses and `active` are allowed.
    Reward,
    /// `restart when`, with the arguments of `old` so far and the variables that they may read.
    Restart {
        remembered: Vec<Expr>,
        binders: Vec<VarId>,
    },
    Code(stmt::Code),
}

impl Frame<'_> {
    fn new(part: PartId, index: Vec<Expr>) -> Self {
        Frame {
            part,
            index,
            locals: Vec::new(),
            context: Context::Plain,
            named_colours: Vec::new(),
            arc_binders: Vec::new(),
        }
    }
}

/// An error, or nothing when it follows from one that has been reported.
struct Failure(Option<Box<Diagnostic>>);

type Outcome<T> = Result<T, Failure>;

const REPORTED: Failure = Failure(None);
const ROOT: PartId = PartId::from_raw_unchecked(0);

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Failure {
        Failure(Some(Box::new(diagnostic)))
    }
}

fn fail<T>(span: Span, message: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::error(span, message).into())
}

fn refuse<T>(span: Span, message: impl Into<String>, help: impl Into<String>) -> Outcome<T> {
    Err(Diagnostic::error(span, message).help(help).into())
}

impl<'a> Checker<'a> {
    fn new(model: Model, input: &'a Input, files: &'a dyn Files) -> Self {
        Checker {
            input,
            files,
            model,
            templates: Vec::new(),
            instances: IndexVec::new(),
            frame: Frame::new(ROOT, Vec::new()),
            functions: IndexVec::new(),
            ranges: HashMap::new(),
            index_dims: HashMap::new(),
            data_files: HashMap::new(),
            read_places: HashSet::new(),
            used_overrides: HashSet::new(),
            diagnostics: Vec::new(),
            reported: HashSet::new(),
            errors: 0,
            depth: 0,
            nodes: 0,
            constant_steps: limits::CONSTANT_STEPS,
        }
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.severity == Severity::Error);
        if self.reported.insert((diagnostic.span, diagnostic.message.clone())) {
            self.diagnostics.push(diagnostic);
        }
    }

    /// Offers a near name, until there are so many errors that the search is not worth its time.
    fn suggest<'n>(
        &self,
        error: Diagnostic,
        word: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Diagnostic {
        const PATIENCE: usize = 100;
        if self.errors < PATIENCE { error.suggest(word, known) } else { error }
    }

    /// Reports a failure, so that checking can go on.
    fn recover<T>(&mut self, outcome: Outcome<T>) -> Option<T> {
        outcome.map_err(|failure| failure.0.map(|diagnostic| self.report(*diagnostic))).ok()
    }

    /// Checks every one of `list`, and fails if any does.
    fn each<S, T>(
        &mut self,
        list: impl IntoIterator<Item = S>,
        mut check: impl FnMut(&mut Self, S) -> Outcome<T>,
    ) -> Outcome<Vec<T>> {
        let mut results = Vec::new();
        for entry in list {
            let outcome = check(self, entry);
            results.push(self.recover(outcome));
        }
        results.into_iter().collect::<Option<_>>().ok_or(REPORTED)
    }

    /// The text of `span` between backquotes, shortened if it is long.
    fn quote(&self, span: Span) -> String {
        let text = self.model.sources.text(span);
        match text.char_indices().enumerate().find(|&(count, (_, c))| count == 60 || c == '\n') {
            Some((_, (end, _))) => format!("`{} …`", text[..end].trim_end()),
            None => format!("`{text}`"),
        }
    }

    /// "`x` is a colour, not a place"
    fn mismatch<T>(&self, span: Span, item: &Item, wanted: &str) -> Outcome<T> {
        fail(span, format!("{} is {}, not {wanted}", self.quote(span), item.noun(&self.model)))
    }

    fn within<T>(&mut self, frame: Frame<'a>, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = check(self);
        self.frame = outer;
        result
    }

    /// Also returns the context as `check` left it.
    fn in_context<T>(
        &mut self,
        context: Context,
        check: impl FnOnce(&mut Self) -> T,
    ) -> (T, Context) {
        let outer = std::mem::replace(&mut self.frame.context, context);
        let result = check(self);
        (result, std::mem::replace(&mut self.frame.context, outer))
    }

    /// Forgets the locals that `check` declares.
    fn scoped<T>(&mut self, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.frame.locals.len();
        let result = check(self);
        self.frame.locals.truncate(outer);
        result
    }

    /// Bounds the checker's own recursion and work.
    fn deeper<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.spend(1, span)?;
        if self.depth >= limits::DEPENDENCY_DEPTH {
            let message = "too many declarations wait for later ones here";
            return refuse(span, message, "put each declaration ahead of those that use it");
        }
        self.depth += 1;
        let result = check(self);
        self.depth -= 1;
        result
    }

    fn spend(&mut self, nodes: u64, span: Span) -> Outcome<()> {
        let was_within = self.nodes <= limits::NODES;
        self.nodes += nodes;
        if self.nodes <= limits::NODES {
            return Ok(());
        }
        if was_within {
            let message = format!("written out, the model has more than {} terms", limits::NODES);
            let help = "each `join` copies its model, and each use of a reward or a port copies its \
                        expression; a `rep` and a function do not";
            self.report(Diagnostic::error(span, message).help(help));
        }
        Err(REPORTED)
    }

    /// Levels of an expression, through the functions that it calls.
    fn height(&self, expr: &Expr) -> u32 {
        let mut below =
            if let ExprKind::Call(id, _) = expr.kind { self.functions[id].height } else { 0 };
        expr.each_child(|child| below = below.max(self.height(child)));
        below + 1
    }

    fn shallow(&self, expr: Expr) -> Outcome<Expr> {
        if self.height(&expr) > limits::NESTING {
            Err(too_deep(expr.span).into())
        } else {
            Ok(expr)
        }
    }
}
