//! The causal connections: for each place, a method that follows its [`Link`]s and marks the readers.

use std::collections::HashMap;

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote};

use super::layout::named;
use super::{Emitter, inline};

use crate::emit::code::{Code, int, number};
use crate::emit::names::comment;
use crate::model::{Binder, PlaceId, VarId};
use crate::plan::{Link, Node, Pattern, Subject, Wakes, ir};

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
        let (mut tables, mut methods) = (Vec::new(), TokenStream::new());
        for (place, links) in self.schedule.links.iter_enumerated().filter(|(_, l)| !l.is_empty()) {
            let code = self.code();
            let marks = links.iter().map(|link| {
                let table = link.table_axes().next().map(|_| {
                    let (from, to) = (&self.place_names[place], &self.node_names[link.node]);
                    let name = format_ident!("{from}to_{to}{}", tables.len());
                    tables.push((name.clone(), self.fill_table(link)));
                    name
                });
                self.follow(&code, link, table.map(|name| quote!(self.connections.#name)))
            });
            let marks: TokenStream = marks.collect();
            let (name, axes) = (self.accessor("touch", place), code.vars(&self.own_axes(place)));
            let space = self.plan.space_of(place);
            let outer = self.outer(&code, &space);
            let doc = comment(&format!("Marks what reads `{}`.", self.model.places[place].name));
            let is_flat = self.model.places[place].axes.is_empty()
                || self.schedule.nodes.iter().all(|n| n.binders.is_empty());
            let reads: usize = links.iter().map(|link| link.reads.len()).sum();
            let inline = inline(is_flat && reads <= 40, true);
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
        let (code, binders, keys) = (self.code(), &link.table_binders, self.keys(link));
        let reader = self.dense_number(&code, binders, &named(&code));
        let dims: Vec<_> = keys.iter().map(|key| key.dim).collect();
        let cells = link.reads.iter().map(|read| {
            let indices = link.table_indices(read).zip(&dims);
            let indices: Vec<_> = indices.map(|(index, &dim)| code.index(index, dim)).collect();
            self.digits(&code, None, &dims, &indices)
        });
        let pushes = quote!(#(if let Ok(at) = (|| -> Outcome<i64> { Ok(#cells) })() {
            pairs.push((at as u32, (#reader) as u32));
        })*);
        let (loops, len) = (self.each_of(&code, binders, pushes), self.len(&code, &keys));
        let (readers, reads) = (self.real_len(&code, binders), link.reads.len() as f64);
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
                    let index = ir::index(axis.var, self.model.dims[dim].span);
                    if !ir::is_in_range(self.model, &index, dim) {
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
        let node = &self.schedule.nodes[link.node];
        let Wakes::Matching { anchor, open } = &link.wakes else {
            let (timers, flag) = (self.name(node.subject), self.flag(node.subject));
            let conditions = found.conditions;
            return quote!(if true #(&& #conditions)* { self.timers.#timers.mark_armed(); #flag });
        };
        let mark = |found| self.mark_matching(code, node, *anchor, open, found);
        let Some(table) = table else { return mark(found) };
        let binders = &link.table_binders;
        let names: HashMap<_, _> =
            binders.iter().map(|b| (b.var, code.temp(&self.model.vars[b.var].name))).collect();
        let name = |binder: Binder| names[&binder.var].to_token_stream();
        let digits = self.split(code, None, binders, quote!(#table.reader(at)), &name);
        binders.iter().for_each(|&binder| found.bind(binder.var, name(binder)));
        let (cell, mark) = (self.dense_number(code, &self.keys(link), &named(code)), mark(found));
        quote!(for at in #table.of(#cell) { #digits #mark })
    }

    /// Marks the instances of a node that agree with what is known.
    fn mark_matching(
        &self,
        code: &Code,
        node: &Node,
        anchor: Option<usize>,
        open: &[Binder],
        found: Match,
    ) -> TokenStream {
        let (Match { mut values, conditions }, anchors) = (found, &node.space.anchors);
        let chain = anchor.map_or(Vec::new(), |at| anchors[at].chain());
        let open: Vec<_> =
            open.iter().map(|&b| (b, code.temp(&self.model.vars[b.var].name))).collect();
        values.extend(open.iter().map(|(binder, name)| (binder.var, name.to_token_stream())));
        // The replicas around a sub-state that is known are never asked for.
        let value = |binder: Binder| values.get(&binder.var).cloned().unwrap_or_default();
        let mark = match anchor {
            _ if node.space.is_single() => quote!(),
            Some(at) if anchors.len() > 1 => {
                let (stale, position, substate) =
                    (self.dirty(node.subject), number(at), value(anchors[at].binder));
                quote!(#stale[#position].mark(#substate);)
            }
            _ => {
                let (dirty, instance) =
                    (self.dirty(node.subject), self.instance(code, &node.space, &value));
                quote!(#dirty.mark(#instance);)
            }
        };
        let marks = open.iter().rev().fold(mark, |body, (binder, name)| {
            let outer = chain.iter().take_while(|outer| *outer != binder);
            let outer: Vec<_> = outer.map(|&outer| value(outer)).collect();
            let forget = self.rep_node_over(binder.dim).into_iter();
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
        (!self.schedule.links[place].is_empty()).then(|| quote!(self.#name(#(#index),*);))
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
                let store = self.entry_name(self.entry_of(rule));
                quote!(self.stores.#store.stale)
            }
            Subject::FactorGroup(entry) => {
                let store = self.entry_name(entry);
                quote!(self.stores.#store.stale)
            }
            _ => quote!(self.stores.#name),
        }
    }

    pub fn node(&self, subject: Subject) -> &Node {
        &self.schedule.nodes[self.nodes[&subject]]
    }
}
