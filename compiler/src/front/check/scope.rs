//! Name resolution: scopes, and the declaration that a name refers to.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::rc::Rc;

use super::item::{Item, Range, Replicas, Target, total};
use super::{Checker, Context, Frame, Outcome, REPORTED, ROOT, build, fail, refuse};
use crate::front::diagnostic::Diagnostic;
use crate::front::limits;
use crate::front::syntax::{ast, too_deep};
use crate::model::source::Span;
use crate::model::*;

/// The declarations of the root or of one `model`. Ports come first.
#[derive(Default)]
pub struct Template<'a> {
    pub definition: Option<&'a ast::Model>,
    pub declarations: Vec<(&'a ast::Name, Declaration<'a>)>,
    pub by_name: HashMap<&'a str, usize>,
    pub inits: Vec<&'a ast::Expr>,
}

#[derive(Clone, Copy)]
pub enum Declaration<'a> {
    Port(&'a ast::Port),
    Const(Type, &'a ast::Declarator),
    Param(Type, &'a ast::Declarator),
    Class(&'a ast::Class),
    /// The position of its class among the declarations, and its own in the class.
    Subclass(usize, u32),
    Place(ast::Storage, &'a ast::Declarator),
    Function(&'a ast::Function),
    Model(usize),
    Part(&'a ast::Part),
    Activity(&'a ast::Activity),
    Reward(&'a ast::Definition),
}

/// The root, a `join` or a `rep`. Its items refer to its replicas through `ranges`.
pub struct Instance<'a> {
    pub template: Rc<Template<'a>>,
    /// Ends in a dot, unless it is empty.
    pub path: String,
    /// One for each enclosing `rep`, its own last.
    pub ranges: Vec<Range>,
    /// The replicas of its own `rep` have no index.
    pub anonymous: bool,
    /// The arguments for its ports, and the name of its index in them.
    pub passed: Option<&'a ast::Part>,
    pub states: Vec<State>,
}

#[derive(Clone)]
pub enum State {
    Waiting,
    InProgress,
    Done(Rc<Item>),
}

impl<'a> Checker<'a> {
    /// Lists the declarations of the root, or of a submodel, and returns the template's position.
    pub(super) fn collect(&mut self, definition: Option<&'a ast::Model>) -> usize {
        let position = self.templates.len();
        self.templates.push(Rc::default());
        let mut template = Template { definition, ..Template::default() };
        for port in definition.iter().flat_map(|model| &model.ports) {
            self.enter(&mut template, &port.name, Declaration::Port(port));
        }
        for item in definition.map_or(&self.input.items, |model| &model.items) {
            if let (Some(_), Some((span, word))) = (definition, top_level_only(item)) {
                let message = format!("`{word}` cannot stand inside a model");
                self.report(Diagnostic::error(span, message).help("move it to the top level"));
            }
            let (name, declaration) = match item {
                ast::Item::Const(ty, it) => (&it.name, Declaration::Const(*ty, it)),
                ast::Item::Param(ty, it) => (&it.name, Declaration::Param(*ty, it)),
                ast::Item::Place(storage, it) => (&it.name, Declaration::Place(*storage, it)),
                ast::Item::Class(it) => (&it.name, Declaration::Class(it)),
                ast::Item::Function(it) => (&it.name, Declaration::Function(it)),
                ast::Item::Model(it) => (&it.name, Declaration::Model(self.collect(Some(it)))),
                ast::Item::Part(it) => (&it.name, Declaration::Part(it)),
                ast::Item::Activity(it) => (&it.name, Declaration::Activity(it)),
                ast::Item::Reward(it) => (&it.name, Declaration::Reward(it)),
                ast::Item::Init(arcs) => {
                    template.inits.extend(arcs);
                    continue;
                }
                ast::Item::Measure(_) | ast::Item::Include(..) => continue,
            };
            let at = template.declarations.len();
            self.enter(&mut template, name, declaration);
            if let Declaration::Class(class) = declaration {
                for (number, (name, _)) in (0..).zip(&class.subclasses) {
                    self.enter(&mut template, name, Declaration::Subclass(at, number));
                }
            }
        }
        self.templates[position] = Rc::new(template);
        position
    }

    fn enter(&mut self, template: &mut Template<'a>, name: &'a ast::Name, what: Declaration<'a>) {
        match template.by_name.entry(&name.text) {
            Entry::Vacant(entry) => drop(entry.insert(template.declarations.len())),
            Entry::Occupied(first) => {
                self.report(twice(name, template.declarations[*first.get()].0.span))
            }
        }
        template.declarations.push((name, what));
    }

    /// Checks a declaration unless that has been done. `used` is where it is needed.
    pub(super) fn force(&mut self, part: PartId, at: usize, used: Span) -> Outcome<Rc<Item>> {
        let (name, declaration) = self.instances[part].template.declarations[at];
        let item = match &self.instances[part].states[at] {
            State::Done(item) => item.clone(),
            State::InProgress if matches!(declaration, Declaration::Function(_)) => {
                let message = format!("`{}` calls itself, directly or through others", name.text);
                return refuse(used, message, "functions cannot be recursive; use a loop");
            }
            State::InProgress => return fail(used, format!("`{}` depends on itself", name.text)),
            State::Waiting => {
                self.instances[part].states[at] = State::InProgress;
                let frame = self.home_frame(part, name.span);
                let outcome = self.within(frame, |this| this.deeper(used, |this| this.declare(at)));
                let item = Rc::new(self.recover(outcome).unwrap_or(Item::Broken));
                self.instances[part].states[at] = State::Done(item.clone());
                item
            }
        };
        if matches!(*item, Item::Broken) { Err(REPORTED) } else { Ok(item) }
    }

    /// The frame in which the items of an instance are expressed.
    pub(super) fn home_frame(&self, part: PartId, span: Span) -> Frame<'a> {
        let ranges = self.instances[part].ranges.iter();
        Frame::new(part, ranges.map(|range| build::index(range.binder.var, span)).collect())
    }

    pub(super) fn path_of(&self, name: &ast::Name) -> String {
        format!("{}{}", self.instances[self.frame.part].path, name.shown())
    }

    /// The declaration that a name refers to, locals aside.
    pub(super) fn find(&self, name: &str) -> Option<(PartId, usize, Declaration<'a>)> {
        [self.frame.part, ROOT].into_iter().find_map(|part| {
            let template = &self.instances[part].template;
            template.by_name.get(name).map(|&at| (part, at, template.declarations[at].1))
        })
    }

    pub(super) fn lookup(&mut self, name: &str, span: Span) -> Outcome<Item> {
        if let Some((_, item)) = self.frame.locals.iter().rev().find(|(local, _)| *local == name) {
            return if matches!(item, Item::Broken) { Err(REPORTED) } else { Ok(item.clone()) };
        }
        let Some((part, at, declaration)) = self.find(name) else {
            return Err(self.unknown(name, span, []).into());
        };
        if part == self.frame.part {
            return self.fetch(part, at, &self.frame.index.clone(), span);
        }
        use Declaration::*;
        if matches!(declaration, Place(..) | Part(_) | Activity(_) | Reward(_)) {
            let model = &self.model.parts[self.frame.part].model;
            let message = format!("`{name}` belongs to the top level, and `{model}` cannot see it");
            return refuse(span, message, "a model sees outside state only through its ports");
        }
        match self.fetch(ROOT, at, &[], span)? {
            Item::Function(id, _) if self.functions[id].uses_state => refuse(
                span,
                format!("`{name}` uses the state of the top level, so a submodel cannot call it"),
                "define it inside the model, or pass it the values that it needs",
            ),
            item => Ok(item),
        }
    }

    pub(super) fn unknown(
        &self,
        name: &str,
        span: Span,
        others: impl IntoIterator<Item = &'a str>,
    ) -> Diagnostic {
        let error = Diagnostic::error(span, format!("nothing is called `{name}` here"));
        let names = |part: PartId| self.instances[part].template.by_name.keys().copied();
        let locals = self.frame.locals.iter().map(|(local, _)| *local);
        let known = locals.chain(names(self.frame.part)).chain(names(ROOT));
        self.suggest(error, name, known.chain(others))
    }

    /// A declared item, as the replica `index` has it.
    fn fetch(&mut self, part: PartId, at: usize, index: &[Expr], span: Span) -> Outcome<Item> {
        if let (name, Declaration::Activity(_)) = self.instances[part].template.declarations[at]
            && !matches!(self.frame.context, Context::Reward)
        {
            let message = format!(
                "`{}` is an activity, which only a reward or a measure can name",
                name.text
            );
            return fail(span, message);
        }
        let mut item = Item::clone(&*self.force(part, at, span)?);
        let own = self.instances[part].ranges.iter().map(|range| range.binder.var);
        let with: Vec<_> = own.zip(index.iter().cloned()).collect();
        let mut outcome = Ok(());
        item.each_expr_mut(|expr| {
            if outcome.is_ok() {
                outcome = self.substitute(expr, &with).map(|copy| *expr = copy);
            }
        });
        outcome?;
        match &mut item {
            Item::Value(value) => value.span = span,
            Item::Reward(it)
                if it.impulses.iter().any(|term| term.over.len() > limits::NESTING as usize) =>
            {
                return Err(too_deep(span).into());
            }
            _ => {}
        }
        let is_active = |node: &Expr| matches!(node.kind, ExprKind::Active(..));
        let watches = matches!(&item, Item::Value(value) if value.any_node(is_active));
        if (watches || matches!(item, Item::Reward(_)))
            && !matches!(self.frame.context, Context::Reward)
        {
            let message = "watches activities, so only a reward or a measure can use it";
            return fail(span, format!("{} {message}", self.quote(span)));
        }
        Ok(item)
    }

    /// Counts the copy against the limit on nodes before making it.
    pub(super) fn substitute(&mut self, expr: &Expr, with: &[(VarId, Expr)]) -> Outcome<Expr> {
        let mut nodes = 0;
        expr.each_node(&mut |node| match with.iter().find(|(var, _)| node.is_variable(*var)) {
            Some((_, value)) => value.each_node(&mut |_| nodes += 1),
            None => nodes += 1,
        });
        self.spend(nodes, expr.span)?;
        let copy = instantiate(&mut self.model, expr, with);
        self.shallow(copy)
    }

    /// `part.name`: that of one replica, or the total over several.
    pub(super) fn member(
        &mut self,
        replicas: Replicas,
        name: &ast::Name,
        span: Span,
    ) -> Outcome<Item> {
        let Replicas { part, index, over, exists, .. } = self.all_replicas(replicas, span)?;
        let template = self.instances[part].template.clone();
        let Some(&at) = template.by_name.get(name.text.as_str()) else {
            let message =
                format!("`{}` has nothing called `{}`", self.model.parts[part].model, name.text);
            let error = Diagnostic::error(name.span, message);
            return Err(self.suggest(error, &name.text, template.by_name.keys().copied()).into());
        };
        let mut item = self.fetch(part, at, &index, span)?;
        let mut read = Vec::new();
        item.each_expr_mut(|expr| read.extend(expr.free_variables()));
        match &mut item {
            Item::Array(selection) => {
                let is_shared = over.iter().any(|range| !read.contains(&range.binder.var));
                if is_shared && matches!(selection.target, Target::Place(_)) {
                    let message = "would count a shared place once for each replica";
                    return refuse(
                        span,
                        format!("{} {message}", self.quote(span)),
                        "name the place that was passed",
                    );
                }
                selection.in_part = true;
                selection.over.splice(0..0, over);
            }
            Item::Part(inner) | Item::Function(_, inner) => {
                inner.is_part = true;
                inner.exists = exists;
                inner.over.splice(0..0, over);
            }
            Item::Value(value) => *value = build::only_if(exists, total(&over, value.clone())),
            Item::Reward(earnings) => {
                *earnings = std::mem::take(earnings).summed(&over);
                earnings.rate = earnings.rate.take().map(|rate| build::only_if(exists, rate));
            }
            _ if over.is_empty() => {}
            other => return self.mismatch(span, other, "something that has a total"),
        }
        Ok(item)
    }
}

fn top_level_only(item: &ast::Item) -> Option<(Span, &'static str)> {
    match item {
        ast::Item::Param(_, it) => Some((it.name.span, "param")),
        ast::Item::Class(it) => Some((it.name.span, "color")),
        ast::Item::Model(it) => Some((it.name.span, "model")),
        ast::Item::Measure(it) => Some((it.name.span, "measure")),
        ast::Item::Include(_, span) => Some((*span, "include")),
        _ => None,
    }
}

pub fn twice(name: &ast::Name, first: Span) -> Diagnostic {
    let error = Diagnostic::error(name.span, format!("`{}` is declared twice", name.text));
    error.related(first, "first declared here")
}

/// Fails at the first name that repeats an earlier one.
pub fn distinct<'n>(names: impl IntoIterator<Item = &'n ast::Name>) -> Outcome<()> {
    let mut seen = HashMap::new();
    for name in names {
        if let Some(first) = seen.insert(&name.text, name.span) {
            return Err(twice(name, first).into());
        }
    }
    Ok(())
}
