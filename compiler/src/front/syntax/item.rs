//! Reads declarations.

use super::ast::*;
use super::expr::type_named;
use super::{Children, Pair, Parsed, Reader, Rule, literal};
use crate::model::Type;

impl<'t> Reader<'t> {
    pub(super) fn items(&self, children: &mut Children<'t>) -> Parsed<Vec<Item>> {
        let mut items = Vec::new();
        while let Some(item) = children.take(Rule::item) {
            self.nested(Children::of(item).next(), |pair| self.item(pair, &mut items))?;
        }
        Ok(items)
    }

    fn item(&self, pair: Pair<'t>, items: &mut Vec<Item>) -> Parsed<()> {
        let (rule, doc) = (pair.as_rule(), self.doc(&pair));
        let children = &mut Children::of(pair);
        let item = match rule {
            Rule::consts | Rule::params | Rule::places | Rule::vars => {
                let ty = optional_type(children);
                let list = children.many(Rule::declarator, |pair| self.declarator(pair, &doc))?;
                items.extend(list.into_iter().map(|declarator| match rule {
                    Rule::consts => Item::Const(ty, declarator),
                    Rule::params => Item::Param(ty, declarator),
                    Rule::vars => Item::Place(Storage::Variable(ty), declarator),
                    _ => Item::Place(Storage::Tokens, declarator),
                }));
                return Ok(());
            }
            Rule::fluids => {
                items.extend(children.many(Rule::fluid, |pair| self.fluid(pair, &doc))?);
                return Ok(());
            }
            Rule::colours => Item::Class(self.class(children)?),
            Rule::init => Item::Init(self.exprs(children)?),
            Rule::function => Item::Function(self.function(children)?),
            Rule::model => Item::Model(Model {
                name: self.name(children.next()),
                ports: children.many(Rule::port, |pair| self.port(pair))?,
                items: self.items(children)?,
            }),
            Rule::join | Rule::rep => Item::Part(Part {
                name: self.name(children.next()),
                count: self.optional_expr(children)?,
                model: self.name(children.next()),
                arguments: self.exprs(children)?,
            }),
            Rule::activity => Item::Activity(self.activity(children, doc)?),
            Rule::reward => Item::Reward(self.definition(children, doc)?),
            Rule::measure => Item::Measure(self.definition(children, doc)?),
            Rule::include => {
                let path = children.next();
                Item::Include(literal::text(path.as_str()), self.span(&path))
            }
            _ => unreachable!("the declaration `{rule:?}` has no reader"),
        };
        items.push(item);
        Ok(())
    }

    fn doc(&self, pair: &Pair) -> String {
        literal::description(&self.text[..pair.as_span().start()])
    }

    pub(super) fn optional_expr(&self, children: &mut Children<'t>) -> Parsed<Option<Expr>> {
        children.maybe(Rule::expr, |pair| self.expr(pair))
    }

    pub(super) fn definition(
        &self,
        children: &mut Children<'t>,
        doc: String,
    ) -> Parsed<Definition> {
        Ok(Definition { name: self.name(children.next()), doc, value: self.expr(children.next())? })
    }

    /// A name in a list has its own description, or else that of the list.
    pub(super) fn declarator(&self, pair: Pair<'t>, list_doc: &str) -> Parsed<Declarator> {
        let own_doc = self.doc(&pair);
        let children = &mut Children::of(pair);
        Ok(Declarator {
            name: self.name(children.next()),
            doc: if own_doc.is_empty() { list_doc.chars().take(2000).collect() } else { own_doc },
            shape: self.shape(children)?,
            value: self.optional_expr(children)?,
            max: None,
        })
    }

    fn shape(&self, children: &mut Children<'t>) -> Parsed<Vec<Expr>> {
        let groups = children.many(Rule::index, |pair| self.exprs(&mut Children::of(pair)))?;
        Ok(groups.into_iter().flatten().collect())
    }

    fn fluid(&self, pair: Pair<'t>, doc: &str) -> Parsed<Item> {
        let children = &mut Children::of(pair);
        let declarator = self.declarator(children.next(), doc)?;
        let max = self.optional_expr(children)?;
        Ok(Item::Place(Storage::Fluid, Declarator { max, ..declarator }))
    }

    fn class(&self, children: &mut Children<'t>) -> Parsed<Class> {
        Ok(Class {
            name: self.name(children.next()),
            size: self.optional_expr(children)?,
            subclasses: children.many(Rule::subclass, |pair| {
                let children = &mut Children::of(pair);
                Ok((self.name(children.next()), self.optional_expr(children)?))
            })?,
            cyclic: children.take(Rule::cyclic).is_some(),
        })
    }

    fn function(&self, children: &mut Children<'t>) -> Parsed<Function> {
        Ok(Function {
            result: children.take(Rule::type_name).map(|word| type_named(word.as_str())),
            name: self.name(children.next()),
            params: children.many(Rule::parameter, |pair| {
                let mut children = Children::of(pair);
                Ok((self.value_type(children.next()), self.name(children.next())))
            })?,
            body: self.block(children.next())?,
        })
    }

    fn value_type(&self, pair: Pair<'t>) -> ValueType {
        match pair.as_rule() {
            Rule::type_name => ValueType::Plain(type_named(pair.as_str())),
            _ => ValueType::Colour(self.name(pair)),
        }
    }

    fn port(&self, pair: Pair<'t>) -> Parsed<Port> {
        let children = &mut Children::of(pair);
        let first = children.next();
        let kind = match first.as_rule() {
            Rule::place_port => PortKind::State(Storage::Tokens),
            Rule::fluid_port => PortKind::State(Storage::Fluid),
            Rule::var_port => {
                PortKind::State(Storage::Variable(optional_type(&mut Children::of(first))))
            }
            _ => PortKind::Value(self.value_type(first)),
        };
        Ok(Port { kind, name: self.name(children.next()), shape: self.shape(children)? })
    }

    fn activity(&self, children: &mut Children<'t>, doc: String) -> Parsed<Activity> {
        let name = self.name(children.next());
        let binders = children.many(Rule::binder, |pair| {
            let mut children = Children::of(pair);
            Ok((self.name(children.next()), self.expr(children.next())?))
        })?;
        let mut call = Children::of(children.next());
        let timing = self.name(call.next());
        let arguments = call.maybe(Rule::call, |pair| self.arguments(pair))?.unwrap_or_default();
        Ok(Activity { name, doc, binders, timing, arguments, clauses: self.clauses(children)? })
    }
}

fn optional_type(children: &mut Children) -> Type {
    children.take(Rule::type_name).map_or(Type::Real, |word| type_named(word.as_str()))
}
