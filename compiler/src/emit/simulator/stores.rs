//! What is stored for each node, and how it follows the state tree as sub-states come and go.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::Emitter;
use crate::emit::code::{Code, number, rust_type};
use crate::model::{FoldOp, PlaceId};
use crate::plan::{Derived, Entry, EntryId, Node, RepNodeId, Space, Storage, Store, Subject};

impl Emitter<'_> {
    pub fn derived(&self, place: PlaceId) -> &Derived {
        let Storage::Derived(derived) = &self.plan.storage[place] else {
            unreachable!("it has a node")
        };
        derived
    }

    pub fn is_sum(&self, place: PlaceId) -> bool {
        matches!(self.derived(place), Derived::Fold { op: FoldOp::Sum, .. })
    }

    /// The type of a node's field in `Stores`, and its first value.
    fn store_of(&self, code: &Code, node: &Node) -> Option<(TokenStream, TokenStream)> {
        let ty = match node.subject {
            Subject::Derived(place) => {
                let ty = rust_type(self.model.places[place].ty());
                match self.derived(place) {
                    Derived::Memo(_) => quote!(Memo<#ty>),
                    Derived::Pointer(_) => quote!(Memo<i64>),
                    Derived::Fold { op: FoldOp::Sum, .. } => {
                        let term = self.term_type(place);
                        quote!(Sum<#term>)
                    }
                    Derived::Fold { op, .. } => {
                        let is_max = *op == FoldOp::Max;
                        quote!(Extreme<#ty, #is_max>)
                    }
                }
            }
            Subject::Entry(entry) => {
                return Some(self.entry_store(code, &self.schedule.entries[entry]));
            }
            Subject::Rule(rule) if self.plan.rules[rule].clocked().is_some() => return None,
            Subject::FactorGroup(_) => return None,
            _ if node.space.is_single() || node.space.anchors.len() > 1 => return None,
            _ => quote!(Dirty),
        };
        Some((ty, quote!(Default::default())))
    }

    fn entry_store(&self, code: &Code, entry: &Entry) -> (TokenStream, TokenStream) {
        let is_even = entry.is_even;
        match entry.store {
            Store::Race(rep_node) => {
                let spaces = entry.rules.iter().map(|&rule| self.space(rule));
                let (lens, rep_node) =
                    (spaces.map(|space| self.len(code, &space.dense)), self.rep_node(rep_node));
                (quote!(Race), quote!(Race::new(&[#(#lens),*], #is_even, &#rep_node)))
            }
            Store::Joint => {
                let anchors = number(self.entry_space(entry).anchors.len());
                (quote!(Joint<#anchors>), quote!(Default::default()))
            }
            Store::FactorGroups => (quote!(FactorGroups), quote!(Default::default())),
            Store::WeightedSampler | Store::None => {
                (quote!(WeightedSampler), quote!(WeightedSampler::new(#is_even)))
            }
        }
    }

    pub fn entry_space(&self, entry: &Entry) -> &Space {
        &self.node(Subject::Rule(entry.rules[0])).space
    }

    /// The name, the type and the first value of each field of `Stores`.
    pub fn store_fields(&self, code: &Code) -> Vec<(&Ident, TokenStream, TokenStream)> {
        let fields = self.schedule.nodes.iter().filter_map(|node| {
            let (ty, value) = self.store_of(code, node)?;
            Some((self.name(node.subject), ty, value))
        });
        fields.collect()
    }

    pub fn stores(&self) -> TokenStream {
        let fields = self.store_fields(&self.code());
        let fields = fields.into_iter().map(|(name, ty, _)| quote!(#name: #ty));
        let timers = self.plan.clocked_rules().map(|(rule, _)| self.rule_name(rule));
        quote! {
            /// What is kept up to date, and the instances for which it must be.
            #[derive(Clone, Default)]
            struct Stores { #(#fields),* }

            #[derive(Clone, Default)]
            struct AllTimers { #(#timers: Timers),* }
        }
    }

    /// Makes room for `substates` sub-states of a replicate node, or sizes what lies outside all
    /// replicate nodes.
    fn grow(&self, code: &Code, rep_node: Option<RepNodeId>) -> TokenStream {
        let len = |space: &Space| {
            let len = self.len(code, &space.dense);
            (space.anchor().map(|anchor| anchor.rep_node) == rep_node)
                .then(|| quote!(substates * #len))
        };
        let grow = |node: &Node| {
            let (name, own) = (self.name(node.subject), len(&node.space).into_iter());
            match node.subject {
                Subject::Derived(place) if matches!(self.derived(place), Derived::Fold { .. }) => {
                    let totals =
                        len(&self.plan.space_of(place)).filter(|_| self.is_sum(place)).into_iter();
                    quote!(#(self.stores.#name.grow_terms(#own);)* #(self.stores.#name.grow(#totals);)*)
                }
                Subject::Entry(entry) => {
                    let entry = &self.schedule.entries[entry];
                    let space = self.entry_space(entry);
                    let anchors = (0..space.anchors.len())
                        .filter(|&at| Some(space.anchors[at].rep_node) == rep_node)
                        .map(number);
                    match entry.store {
                        Store::Joint => quote!(#(self.stores.#name.grow(#anchors, substates);)*),
                        Store::Race(of) if Some(of) == rep_node => {
                            quote!(self.stores.#name.grow(substates);)
                        }
                        Store::Race(_) => quote!(),
                        _ => len(space)
                            .map(|len| quote!(self.stores.#name.grow(#len);))
                            .unwrap_or_default(),
                    }
                }
                Subject::FactorGroup(entry) => {
                    let store = self.entry_name(entry);
                    quote!(#(self.stores.#store.grow_factor_groups(#own);)*)
                }
                Subject::Rule(rule) if self.plan.rules[rule].clocked().is_some() => {
                    let armed = len(&node.space).filter(|_| node.lists_armed).into_iter();
                    quote!(#(self.timers.#name.dirty.grow(#own);)* #(self.timers.#name.armed.grow(#armed);)*)
                }
                _ if self.store_of(code, node).is_some() => {
                    quote!(#(self.stores.#name.grow(#own);)*)
                }
                _ => quote!(),
            }
        };
        self.schedule.nodes.iter().map(grow).collect()
    }

    /// Marks the instances of a node in `substate`.
    fn mark_row(&self, code: &Code, node: &Node) -> TokenStream {
        let (dirty, len, flag) =
            (self.dirty(node.subject), self.len(code, &node.space.dense), self.flag(node.subject));
        if node.space.dense.is_empty() {
            quote!(#dirty.mark(substate); #flag)
        } else {
            quote!(#dirty.mark_row(substate, #len); #flag)
        }
    }

    /// The methods that size the stores, and that pass changes in the state tree on to them.
    pub fn upkeep(&self) -> TokenStream {
        let code = self.code();
        let fields = self.store_fields(&code).into_iter();
        let fields = fields.map(|(name, _, value)| quote!(#name: #value));
        let grow = self.grow(&code, None);
        let outside = self
            .schedule
            .nodes
            .iter()
            .filter(|node| node.space.anchors.is_empty() && !node.space.is_single());
        let marks = outside.map(|node| self.mark_row(&code, node));
        let growths = self.plan.rep_nodes.indices().map(|id| {
            let (rep_node, grow) = (self.rep_node(id), self.grow(&code, Some(id)));
            quote!(if let Some(substates) = #rep_node.take_growth() { check_size(#rep_node.footprint())?; #grow })
        });
        let absorbers = self.plan.rep_nodes.indices().map(|rep_node| self.absorber(rep_node));
        let (nodes, zero_time) =
            (number(self.schedule.nodes.len()), number(self.schedule.entry_count(true)));
        quote! {
            /// Forgets all that is kept up to date, apart from the clocks.
            fn start_afresh(&mut self) -> Outcome {
                self.stores = Stores { #(#fields),* };
                (self.rates, self.conflict_set) = (Default::default(), ConflictSet::new(#zero_time));
                let (substate, substates) = (0, 1);
                #grow
                #(#marks)*
                self.stale = Flags::all(#nodes);
                self.rep_nodes.iter_mut().for_each(RepNode::announce);
                self.grow()
            }

            #[cold]
            fn grow(&mut self) -> Outcome {
                #(#growths)*
                Ok(())
            }

            #(#absorbers)*
        }
    }

    /// The start of `Net::refresh`.
    pub fn absorb(&self) -> TokenStream {
        let rep_nodes: Vec<_> =
            self.plan.rep_nodes.indices().map(|rep_node| self.rep_node(rep_node)).collect();
        let absorbers = self.rep_node_names.iter().map(|name| format_ident!("absorb_{name}"));
        let moves = self.plan.rep_nodes.indices().filter_map(|id| {
            let rules = self.plan.clocked_rules().map(|(rule, _)| self.node(Subject::Rule(rule)));
            let here = rules
                .filter(|node| node.space.anchor().is_some_and(|anchor| anchor.rep_node == id));
            let (names, flags): (Vec<_>, Vec<_>) =
                here.map(|node| (self.name(node.subject), self.flag(node.subject))).unzip();
            let rep_node = self.rep_node(id);
            (!names.is_empty()).then(|| {
                quote!(while let Some(replica) = #rep_node.take_moved() {
                    #(self.timers.#names.moved.mark(replica); #flags)*
                })
            })
        });
        let changes = (!rep_nodes.is_empty()).then(|| {
            quote!(if #(#rep_nodes.has_changes())||* {
                if #(#rep_nodes.has_grown())||* {
                    self.grow()?;
                }
                #(if #rep_nodes.has_changes() { self.#absorbers()?; })*
            })
        });
        quote!(#changes #(#moves)*)
    }

    fn absorber(&self, id: RepNodeId) -> TokenStream {
        let code = self.code();
        let (mut when_new, mut always) = (Vec::new(), Vec::new());
        for node in &self.schedule.nodes {
            if let Subject::Entry(entry) = node.subject {
                always.push(self.recount(&code, entry, id));
            } else if let [anchor] = node.space.anchors.as_slice()
                && anchor.rep_node == id
            {
                let counts_substates = matches!(node.subject, Subject::Derived(place)
                    if matches!(self.derived(place), Derived::Fold { binder, .. } if binder.var == anchor.binder.var));
                let mark = self.mark_row(&code, node);
                if counts_substates && node.space.dense.is_empty() {
                    // Whatever the term reads that is out of date will mark it again.
                    let store = self.name(node.subject);
                    let update = format_ident!("update_{store}");
                    always.push(quote!(if change.is_new {
                        #mark
                    } else if change.is_scarce || self.stores.#store.follows_count(substate) {
                        self.#update(substate)?;
                    }));
                } else {
                    if counts_substates { &mut always } else { &mut when_new }.push(mark);
                }
            }
        }
        let (name, rep_node) =
            (format_ident!("absorb_{}", self.rep_node_names[id]), self.rep_node(id));
        let touch = self.touch(self.plan.rep_nodes[id].counts, &[quote!(substate)]);
        quote! {
            /// Follows the sub-states whose counts have changed.
            #[inline(always)]
            fn #name(&mut self) -> Outcome {
                while let Some(change) = #rep_node.take_change() {
                    let substate = change.substate;
                    if change.is_new || self.has_excused && change.is_scarce { #(#when_new)* }
                    #(#always)*
                    #touch
                }
                Ok(())
            }
        }
    }

    /// What an entry does when the count of `substate` in a replicate node changes.
    fn recount(&self, code: &Code, id: EntryId, rep_node: RepNodeId) -> TokenStream {
        let (entry, store) = (&self.schedule.entries[id], self.entry_name(id));
        let (anchors, changed) = (&self.entry_space(entry).anchors, self.flag_total(id));
        let recounts = anchors.iter().enumerate().filter(|(_, anchor)| anchor.rep_node == rep_node).map(|(position, anchor)| {
            if entry.store != Store::Joint {
                let copies = self.substate_weight(anchor, &quote!(self.rep_nodes), &quote!(substate));
                let stride = self.len(code, &self.entry_space(entry).dense);
                return match entry.store {
                    Store::FactorGroups => quote!(self.stores.#store.recount(substate, #stride, #copies); #changed),
                    _ => quote!(if self.stores.#store.recount(substate, || #copies) { #changed }),
                };
            }
            let (position, copies) = (number(position), self.method("copies", entry.rules[0]));
            let flag = self.flag(Subject::Rule(entry.rules[0]));
            quote!(if change.is_scarce {
                self.stores.#store.stale[#position].mark(substate);
                #flag
            } else {
                self.stores.#store.recount(#position, substate, |substates| Self::#copies(&self.rep_nodes, substates));
                #changed
            })
        });
        recounts.collect()
    }
}
