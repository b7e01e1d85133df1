//! The causal connections: for each place, a method that marks whatever reads one of its cells.
//!
//! An index that is a binder, a constant or a neighbour is turned round in the code. Any other that
//! the binders decide goes through a table, which is filled at start-up.

use std::collections::{BTreeMap, HashMap};

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::Emitter;
use super::layout::named;
use super::pattern::Pattern;
use crate::emit::code::{Code, int, number};
use crate::emit::names::comment;
use crate::model::{Binder, PlaceId, VarId};
use crate::plan::{Anchor, Node, NodeId, Read, RuleId, Subject, ir, reads_of};

/// The reads of one place by one node that have the same patterns.
struct Link<'a> {
    place: PlaceId,
    node: &'a Node,
    patterns: Vec<Pattern>,
    reads: Vec<&'a Read>,
}

impl Link<'_> {
    fn table_axes(&self) -> impl Iterator<Item = usize> {
        (0..self.patterns.len()).filter(|&axis| self.patterns[axis] == Pattern::Table)
    }

    /// The binders that the indices in the table depend on.
    fn table_binders(&self) -> Vec<Binder> {
        let indices = || {
            self.reads.iter().flat_map(|read| self.table_axes().flat_map(|axis| &read.index[axis]))
        };
        let is_used = |binder: &Binder| indices().any(|index| ir::mentions(index, binder.var));
        self.node
            .binders
            .iter()
            .filter(|b| is_used(b))
            .map(|&b| Binder { subclass: None, ..b })
            .collect()
    }
}

/// The binders of a reader whose values are known, and what must hold for it to be a reader at all.
#[derive(Default)]
struct Match {
    values: HashMap<VarId, TokenStream>,
    conditions: Vec<TokenStream>,
}

impl Match {
    fn bind(&mut self, var: VarId, value: TokenStream) {
        match self.values.get(&var) {
            Some(known) => self.conditions.push(quote!(#known == #value)),
            None => drop(self.values.insert(var, value)),
        }
    }
}

impl Emitter<'_> {
    /// The struct of tables, and the methods that fill and use them.
    pub fn connections(&self) -> (TokenStream, TokenStream) {
        let (mut tables, mut methods, mut numbers) = (Vec::new(), TokenStream::new(), 0..);
        for (place, readers) in
            self.schedule.readers.iter_enumerated().filter(|(_, r)| !r.is_empty())
        {
            let mut links: BTreeMap<(NodeId, Vec<Pattern>), Vec<&Read>> = BTreeMap::new();
            for (node, read) in
                readers.iter().filter(|_| numbers.next() != self.options.omitted_dependency)
            {
                let axes = read.index.iter().zip(&self.model.places[place].axes);
                let patterns = axes
                    .map(|(index, axis)| Pattern::of(self.model, index.as_ref(), axis.dim))
                    .collect();
                links.entry((*node, patterns)).or_default().push(read);
            }
            let code = self.code();
            let marks = links.into_iter().map(|((node, patterns), reads)| {
                let link = Link { place, node: &self.schedule.nodes[node], patterns, reads };
                let table = link.table_axes().next().map(|_| {
                    let name = format_ident!(
                        "{}_to_{}_{}",
                        self.place_names[place],
                        self.node_names[node],
                        tables.len()
                    );
                    tables.push((name.clone(), self.fill_table(&link)));
                    name
                });
                self.follow(&code, &link, table.map(|name| quote!(self.connections.#name)))
            });
            let marks: TokenStream = marks.collect();
            let (name, axes) = (self.accessor("touch", place), code.vars(&self.own_axes(place)));
            let space = self.space_of(place);
            let outer = space.anchor().map(|anchor| self.enclosing(&code, anchor, &named(&code)));
            let doc = comment(&format!("Marks what reads `{}`.", self.model.places[place].name));
            let is_flat = self.model.places[place].axes.is_empty()
                || self.schedule.nodes.iter().all(|n| n.binders.is_empty());
            let inline = if is_flat && readers.len() <= 40 {
                quote!(#[inline(always)])
            } else {
                quote!(#[inline])
            };
            methods.extend(
                quote!(#doc #inline fn #name(&mut self, #(#axes: i64),*) { #outer #marks }),
            );
        }
        let (names, fills): (Vec<_>, Vec<_>) = tables.into_iter().unzip();
        methods.extend(quote! {
            fn connect(&self) -> Outcome<Connections> {
                Ok(Connections { #(#names: #fills),* })
            }
        });
        let definition = quote! {
            /// For each cell of a place, the instances that read it through a computed index.
            #[derive(Clone, Default)]
            struct Connections { #(#names: Links),* }
        };
        (definition, methods)
    }

    fn keys(&self, link: &Link) -> Vec<Binder> {
        link.table_axes().map(|axis| self.model.places[link.place].axes[axis]).collect()
    }

    /// An index that faults reads nothing, since its reader faults too or never gets there.
    fn fill_table(&self, link: &Link) -> TokenStream {
        let (code, binders, keys) = (self.code(), link.table_binders(), self.keys(link));
        let reader = self.dense_number(&code, &binders, &named(&code));
        let dims: Vec<_> = keys.iter().map(|key| key.dim).collect();
        let cells = link.reads.iter().map(|read| {
            let indices = link.table_axes().flat_map(|axis| &read.index[axis]).zip(&dims);
            let indices: Vec<_> = indices.map(|(index, &dim)| code.index(index, dim)).collect();
            self.digits(&code, None, &dims, &indices)
        });
        let pushes = quote!(#(if let Ok(at) = (|| -> Outcome<i64> { Ok(#cells) })() {
            pairs.push((at as u32, (#reader) as u32));
        })*);
        let (loops, len) = (self.each_of(&code, &binders, pushes), self.len(&code, &keys));
        let (readers, reads) = (self.real_len(&code, &binders), link.reads.len() as f64);
        quote!({
            check_size(#readers * #reads)?;
            let mut pairs = Vec::new();
            #loops
            Links::new(#len, pairs)
        })
    }

    fn follow(&self, code: &Code, link: &Link, table: Option<TokenStream>) -> TokenStream {
        let mut found = Match::default();
        for (&pattern, &axis) in link.patterns.iter().zip(&self.model.places[link.place].axes) {
            let value = named(code)(axis);
            match pattern {
                Pattern::Any | Pattern::Table => {}
                Pattern::Constant(constant) => {
                    let constant = int(constant);
                    found.conditions.push(quote!(#value == #constant));
                }
                Pattern::Offset(var, 0) => {
                    let dim = self.model.vars[var].dim.expect("a binder has a dimension");
                    if !ir::is_in_range(
                        self.model,
                        &ir::index(axis.var, self.model.dims[dim].span),
                        dim,
                    ) {
                        let size = code.size(dim);
                        found.conditions.push(quote!(#value < #size));
                    }
                    found.bind(var, value);
                }
                Pattern::Offset(var, by) => {
                    let dim = self.model.vars[var].dim.expect("a binder has a dimension");
                    let (back, size) = (int(-by), code.size(dim));
                    found.conditions.push(quote!((0..#size).contains(&(#value + #back))));
                    found.bind(var, quote!((#value + #back)));
                }
                Pattern::Rotation(var, by) => {
                    let (back, size) = (int(-by), code.size(axis.dim));
                    found.bind(var, quote!(checked::shift(#value, #back, #size)));
                }
            }
        }
        if let Subject::Rule(rule) = link.node.subject
            && link.reads.iter().all(|read| self.wakes_armed_only(rule, read))
        {
            let (timers, flag) = (self.name(link.node.subject), self.flag(link.node.subject));
            let conditions = found.conditions;
            return quote!(if true #(&& #conditions)* { self.timers.#timers.mark_armed(); #flag });
        }
        let Some(table) = table else { return self.mark_matching(code, link.node, found) };
        let binders = link.table_binders();
        let names: HashMap<_, _> =
            binders.iter().map(|b| (b.var, code.temp(&self.model.vars[b.var].name))).collect();
        let name = |binder: Binder| names[&binder.var].to_token_stream();
        let digits = self.split(code, None, &binders, quote!(#table.reader(at)), &name);
        binders.iter().for_each(|&binder| found.bind(binder.var, name(binder)));
        let (cell, mark) = (
            self.dense_number(code, &self.keys(link), &named(code)),
            self.mark_matching(code, link.node, found),
        );
        quote!(for at in #table.of(#cell) { #digits #mark })
    }

    /// Whether all the instances of a rule with clocks make this read, and it matters only to those
    /// that pass their own tests.
    fn wakes_armed_only(&self, id: RuleId, read: &Read) -> bool {
        let rule = &self.plan.rules[id];
        let is_common = read.index.iter().flatten().all(|index| ir::as_int(index).is_some());
        // A look at a level is noted, to find its thresholds.
        if rule.clocked().is_none() || !is_common || self.context.has_fluid {
            return false;
        }
        let (tests, vars) = (self.plan.arming_tests(rule), rule.binders.iter().map(|b| b.var));
        let own = reads_of(self.plan, &vars.collect::<Vec<_>>(), tests.iter().copied());
        let may_be_same = |own: &Read| {
            own.place == read.place
                && own.index.iter().flatten().all(|x| x.free_variables().is_empty())
        };
        !own.is_empty() && !own.iter().any(may_be_same)
    }

    /// Whether a rule keeps a list of the instances that pass their own tests.
    pub fn notes_armed(&self, id: RuleId) -> bool {
        let rule = &self.plan.rules[id];
        let vars: Vec<_> = rule.binders.iter().map(|binder| binder.var).collect();
        reads_of(self.plan, &vars, rule.watched())
            .iter()
            .any(|read| self.wakes_armed_only(id, read))
    }

    /// Marks the instances of a node that agree with what is known.
    fn mark_matching(&self, code: &Code, node: &Node, found: Match) -> TokenStream {
        let Match { mut values, conditions } = found;
        let is_known = |binder: &Binder| values.contains_key(&binder.var);
        // Of several anchors, one that is known narrows the search the most.
        let depth_known = |anchor: &&Anchor| {
            anchor
                .chain()
                .iter()
                .rposition(is_known)
                .map(|at| at as i64 - anchor.outer.len() as i64)
        };
        let anchor = node.space.anchors.iter().rev().max_by_key(depth_known);
        let chain = anchor.map_or(Vec::new(), Anchor::chain);
        let settled = chain
            .iter()
            .rposition(|b| is_known(b) && self.plan.rep_node_of(b.dim).is_some())
            .map_or(0, |at| at + 1);
        let is_joint = node.space.anchors.len() > 1;
        let dense = if is_joint { &[] } else { &node.space.dense[..] };
        let open = chain[settled..].iter().chain(dense).filter(|binder| !is_known(binder));
        let open: Vec<_> =
            open.map(|&binder| (binder, code.temp(&self.model.vars[binder.var].name))).collect();
        values.extend(open.iter().map(|(binder, name)| (binder.var, name.to_token_stream())));
        // The replicas around a sub-state that is known are never asked for.
        let value = |binder: Binder| values.get(&binder.var).cloned().unwrap_or_default();
        let mark = match anchor {
            _ if node.space.is_single() => quote!(),
            Some(anchor) if is_joint => {
                let position =
                    node.space.anchors.iter().position(|other| other.binder == anchor.binder);
                let (stale, position, substate) = (
                    self.dirty(node.subject),
                    number(position.expect("it is one")),
                    value(anchor.binder),
                );
                quote!(#stale[#position].mark(#substate);)
            }
            _ => {
                let (dirty, instance) =
                    (self.dirty(node.subject), self.instance(code, &node.space, &value));
                quote!(#dirty.mark(#instance);)
            }
        };
        let marks = open.iter().rev().fold(mark, |body, (binder, name)| {
            let outer: Vec<_> = chain
                .iter()
                .take_while(|outer| *outer != binder)
                .map(|&outer| value(outer))
                .collect();
            let forget = self
                .plan
                .rep_node_of(binder.dim)
                .map(|rep_node| self.rep_node(rep_node))
                .into_iter();
            let each = self.each(code, Binder { subclass: None, ..*binder }, name, &outer, body);
            quote!(#(#forget.forget_empties();)* #each)
        });
        let flag = self.flag(node.subject);
        if conditions.is_empty() {
            quote!(#marks #flag)
        } else {
            quote!(if #(#conditions)&&* { #marks #flag })
        }
    }

    /// Marks what reads a place, if anything does. Its own axes must be in scope as `index`.
    pub fn touch(&self, place: PlaceId, index: &[TokenStream]) -> Option<TokenStream> {
        let name = self.accessor("touch", place);
        (!self.schedule.readers[place].is_empty()).then(|| quote!(self.#name(#(#index),*);))
    }

    /// The list of a node's instances that must be looked at; for a joint rule, one for each anchor.
    pub fn dirty(&self, subject: Subject) -> TokenStream {
        let name = self.name(subject);
        match subject {
            Subject::Derived(_) => quote!(self.stores.#name.dirty),
            Subject::Rule(rule) if self.plan.rules[rule].clocked().is_some() => {
                quote!(self.timers.#name.dirty)
            }
            Subject::Rule(rule) if self.node(subject).space.anchors.len() > 1 => {
                let store = self.name(Subject::Entry(self.entry_of(rule)));
                quote!(self.stores.#store.stale)
            }
            Subject::FactorGroup(entry) => {
                let store = self.name(Subject::Entry(entry));
                quote!(self.stores.#store.stale)
            }
            _ => quote!(self.stores.#name),
        }
    }

    pub fn node(&self, subject: Subject) -> &Node {
        &self.schedule.nodes[self.nodes[&subject]]
    }
}
