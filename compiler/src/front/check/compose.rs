//! Flattens the Rep/Join composition of Sanders and Meyer: the root, `join`, `rep` and ports.

use super::item::{Item, Range, Replicas, Selection, Slot, Target};
use super::scope::{Declaration, Instance, State};
use super::{Checker, Outcome, ROOT, build, fail, refuse};
use crate::front::diagnostic::{Diagnostic, counted};
use crate::front::limits;
use crate::front::syntax::ast;
use crate::model::source::Span;
use crate::model::*;

/// Declarations are checked in this order, so that the model lists each kind as it was written.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Values,
    State,
    Behaviour,
    Rewards,
}

impl<'a> Checker<'a> {
    pub(super) fn root(&mut self) {
        let template = self.collect(None);
        let root =
            Part { name: String::new(), model: self.model.name.clone(), parent: None, dim: None };
        self.instantiate(root, template, String::new(), Vec::new(), None);
        self.check_phase(ROOT, Phase::Values);
        self.check_overrides();
        for phase in [Phase::State, Phase::Behaviour, Phase::Rewards] {
            self.check_phase(ROOT, phase);
        }
    }

    fn check_phase(&mut self, part: PartId, phase: Phase) {
        use Declaration::*;
        let template = self.instances[part].template.clone();
        for (at, (name, declaration)) in template.declarations.iter().enumerate() {
            let due = match declaration {
                Const(..) | Param(..) | Class(_) | Subclass(..) | Model(_) if part == ROOT => {
                    Phase::Values
                }
                Function(_) | Activity(_) => Phase::Behaviour,
                Reward(_) => Phase::Rewards,
                _ => Phase::State,
            };
            if due == phase || matches!(declaration, Part(_)) && phase != Phase::Values {
                let outcome = self.force(part, at, name.span);
                if let (Part(_), Some(Item::Part(inner))) =
                    (declaration, self.recover(outcome).as_deref())
                {
                    self.check_phase(inner.part, phase);
                }
            }
        }
        if phase == Phase::Behaviour {
            for arc in &template.inits {
                let outcome = self.within(self.home_frame(part, arc.span), |this| this.init(arc));
                self.recover(outcome);
            }
        }
    }

    fn instantiate(
        &mut self,
        part: Part,
        template: usize,
        path: String,
        ranges: Vec<Range>,
        passed: Option<&'a ast::Part>,
    ) -> PartId {
        let template = self.templates[template].clone();
        let states = vec![State::Waiting; template.declarations.len()];
        let count = passed.and_then(|part| part.count.as_ref());
        let anonymous = count.is_some_and(|count| count.as_binder().is_none());
        self.instances.push(Instance { template, path, ranges, anonymous, passed, states });
        self.model.parts.push(part)
    }

    pub(super) fn part(&mut self, part: &'a ast::Part) -> Outcome<Item> {
        let template = match self.lookup(&part.model.text, part.model.span)? {
            Item::Model(template) => template,
            other => return self.mismatch(part.model.span, &other, "a model"),
        };
        let definition = self.templates[template].definition.expect("only the root has none");
        if definition.ports.len() != part.arguments.len() {
            let ports = counted(definition.ports.len(), "port", "ports");
            let message =
                format!("`{}` has {ports}, but is given {}", part.model.text, part.arguments.len());
            let error = Diagnostic::error(part.model.span, message);
            return Err(error.related(definition.name.span, "declared here").into());
        }
        let parent = self.frame.part;
        let ancestors =
            || std::iter::successors(Some(parent), |&part| self.model.parts[part].parent);
        if ancestors()
            .any(|outer| outer != ROOT && self.model.parts[outer].model == part.model.text)
        {
            return fail(part.model.span, format!("`{}` would contain itself", part.model.text));
        }
        if ancestors().count() > limits::PART_DEPTH {
            return fail(
                part.name.span,
                format!("parts nest more than {} deep", limits::PART_DEPTH),
            );
        }
        let path = self.path_of(&part.name);
        let declarations = self.templates[template].declarations.len();
        self.spend(((declarations + 1) * (4 + path.len() / 64)) as u64, part.name.span)?;

        let own =
            part.count.as_ref().map(|count| self.replica_range(part, count, &path)).transpose()?;
        let dim = own.as_ref().map(|range| range.binder.dim);
        let ranges = self.instances[parent].ranges.iter().cloned().chain(own).collect();
        let (name, model) = (part.name.text.clone(), part.model.text.clone());
        let node = Part { name, model, parent: Some(parent), dim };
        let part = self.instantiate(node, template, path + ".", ranges, Some(part));
        Ok(Item::Part(Replicas {
            part,
            index: self.frame.index.clone(),
            over: vec![],
            exists: None,
            is_part: true,
        }))
    }

    fn replica_range(
        &mut self,
        part: &ast::Part,
        count: &'a ast::Expr,
        path: &str,
    ) -> Outcome<Range> {
        if let Some((name, range)) = count.as_binder() {
            // A place's axis covers its whole class, so a subclass becomes a filter.
            let Range { binder, filter } = self.plain_range(name, range)?;
            let var = build::index(binder.var, count.span);
            let within =
                binder.subclass.map(|subclass| build::in_subclass(binder.dim, var, subclass));
            return Ok(self.register(Binder { subclass: None, ..binder }, filter.or(within)));
        }
        let size = self.size(count)?;
        if !size.free_variables().is_empty() {
            return self.integer_range(&part.name.text, size);
        }
        let outer = self.instances[self.frame.part].ranges.iter().map(|range| range.binder.dim);
        let kind = DimKind::Replicas { outer: outer.collect() };
        let dim = self.model.dims.push(Dim { name: path.to_owned(), size, kind, span: count.span });
        Ok(self.whole_range(&part.name.text, dim, None))
    }

    /// Copies of the ranges of a part from `index.len()` on, with their variables added to `index`.
    fn extend_index(
        &mut self,
        part: PartId,
        index: &mut Vec<Expr>,
        span: Span,
    ) -> Outcome<Vec<Range>> {
        let ranges = self.instances[part].ranges.clone();
        let mut copies = Vec::new();
        for range in &ranges[index.len()..] {
            let var = self.model.vars.push(self.model.vars[range.binder.var].clone());
            index.push(build::index(var, span));
            let with: Vec<_> =
                ranges.iter().map(|range| range.binder.var).zip(index.clone()).collect();
            let filter =
                range.filter.as_ref().map(|test| self.substitute(test, &with)).transpose()?;
            copies.push(self.register(Binder { var, ..range.binder }, filter));
        }
        Ok(copies)
    }

    /// Gives the current declaration its own variables for the enclosing replicas.
    pub(super) fn own_replica_ranges(&mut self, span: Span) -> Outcome<Vec<Range>> {
        let mut index = Vec::new();
        let ranges = self.extend_index(self.frame.part, &mut index, span)?;
        self.frame.index = index;
        Ok(ranges)
    }

    /// A `rep` without an index stands for all of its replicas.
    pub(super) fn all_replicas(&mut self, mut replicas: Replicas, span: Span) -> Outcome<Replicas> {
        replicas.over.extend(self.extend_index(replicas.part, &mut replicas.index, span)?);
        Ok(replicas)
    }

    /// What was passed for the port at this position.
    pub(super) fn port(&mut self, at: usize, port: &'a ast::Port) -> Outcome<Item> {
        let instance = &self.instances[self.frame.part];
        let passed = instance.passed.expect("the root has no ports");
        let argument = &passed.arguments[at];
        let parent = self.model.parts[self.frame.part].parent.expect("the root has no ports");
        let mut outside = self.home_frame(parent, argument.span);
        if let Some((name, _)) = passed.count.as_ref().and_then(ast::Expr::as_binder) {
            let own = instance.ranges.last().expect("a `rep` has a range");
            outside.locals.push((name, self.bound_item(own.binder, argument.span)));
        }
        let shape = self.shape(&port.shape)?;
        match &port.kind {
            ast::PortKind::Value(ast::ValueType::Plain(ty)) if shape.is_empty() => {
                let what = "the value for a port";
                self.within(outside, |this| this.static_value(argument, *ty, what)).map(Item::Value)
            }
            ast::PortKind::Value(ast::ValueType::Colour(class)) if shape.is_empty() => {
                let dim = self.class_named(class)?;
                self.within(outside, |this| this.colour(argument, dim)).map(Item::Colour)
            }
            _ => {
                let item = self.within(outside, |this| this.item(argument, false))?;
                self.shared(item, port, &shape, argument.span).map(Item::Array)
            }
        }
    }

    /// Checks a place, or an array of values, against its port.
    fn shared(
        &self,
        item: Item,
        port: &ast::Port,
        shape: &[DimId],
        span: Span,
    ) -> Outcome<Selection> {
        let text = self.quote(span);
        let domain_error =
            |message| Diagnostic::error(span, message).related(port.name.span, "the port");
        let selection = match item {
            Item::Array(selection) if self.fits(selection.target, &port.kind) => selection,
            other => {
                let noun = other.noun(&self.model);
                return Err(domain_error(format!(
                    "{text} is {noun}, which does not fit this port"
                ))
                .into());
            }
        };
        if selection.in_part {
            let help = "declare the place here, and pass it to both parts";
            return refuse(span, format!("{text} belongs to a part, so it cannot be shared"), help);
        }
        if !selection.over.is_empty() {
            return fail(span, "a port takes one cell or whole dimensions, not a set of colours");
        }
        let given: Vec<_> = selection.open_slots().map(|(_, dim)| dim).collect();
        if given != shape {
            let describe = |dims: &[DimId]| match dims {
                [] => "a single cell".to_owned(),
                _ => {
                    let names: Vec<_> =
                        dims.iter().map(|&dim| &*self.model.dims[dim].name).collect();
                    format!("an array of [{}]", names.join(", "))
                }
            };
            let message =
                format!("{text} is {}, but the port is {}", describe(&given), describe(shape));
            return Err(domain_error(message).into());
        }
        let moves =
            |slot: &Slot| matches!(slot, Slot::At(index) if self.state_read_by(index).is_some());
        if selection.slots.iter().any(moves) {
            return fail(span, "the cell that is passed to a port cannot depend on the marking");
        }
        Ok(selection)
    }

    fn fits(&self, target: Target, port: &ast::PortKind) -> bool {
        match (target, port) {
            (Target::Place(place), ast::PortKind::State(storage)) => {
                self.storage(place) == *storage
            }
            (Target::Table(table), ast::PortKind::Value(ast::ValueType::Plain(ty))) => {
                self.model.tables[table].ty == *ty
            }
            _ => false,
        }
    }
}
