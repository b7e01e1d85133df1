//! Rules that are chosen by weight: their weights, and the choice among them.

use proc_macro2::TokenStream;
use quote::quote;

use super::Emitter;
use super::layout::{named, product};
use crate::emit::code::{Code, number, variant};
use crate::model::{Binder, Expr};
use crate::plan::{Chance, Entry, EntryId, Phase, Rule, RuleId, Store, Subject, Test, ir};

/// Up to this many exponential entries are summed afresh for each event, and more kept in a tree.
pub const FLAT_BOARD: usize = 32;

impl Emitter<'_> {
    pub fn entry_of(&self, rule: RuleId) -> EntryId {
        self.schedule.entry_of[rule].expect("the rule has no clocks")
    }

    /// A statement that has the total of an entry brought up to date.
    pub fn flag_total(&self, entry: EntryId) -> TokenStream {
        match self.schedule.entries[entry].store {
            Store::Teams => self.flag(Subject::Team(entry)),
            _ => self.flag(Subject::Entry(entry)),
        }
    }

    pub fn entry_count(&self, zero_time: bool) -> usize {
        self.schedule.entries.iter().filter(|entry| entry.stage.is_some() == zero_time).count()
    }

    pub fn board_type(&self) -> TokenStream {
        let (len, entries) = (self.entry_count(false), number(self.entry_count(false)));
        if len <= FLAT_BOARD { quote!(Board<#entries>) } else { quote!(TreeBoard<#entries>) }
    }

    /// Statements that return `otherwise` unless the tests pass, and a last test that cannot fault.
    /// That one has no branches, since whether an instance is enabled is hard to predict.
    pub fn tests(
        &self,
        code: &Code,
        tests: &[Test],
        otherwise: TokenStream,
    ) -> (TokenStream, TokenStream) {
        let (mut statements, mut safe) = (TokenStream::new(), Vec::new());
        for test in tests {
            let (tokens, is_safe) = code.watching(|| match test {
                Test::Holds(expr) => code.operand(expr),
                Test::NotNegative(expr, quantity) => self.not_negative(code, expr, *quantity),
            });
            if !is_safe && !safe.is_empty() {
                let earlier = std::mem::take(&mut safe);
                statements.extend(quote!(if !(#(#earlier)&*) { return Ok(#otherwise); }));
            }
            match test {
                Test::Holds(_) if is_safe => safe.push(tokens),
                Test::Holds(_) => statements.extend(quote!(if !#tokens { return Ok(#otherwise); })),
                Test::NotNegative(..) => statements.extend(tokens),
            }
        }
        (statements, if safe.is_empty() { quote!(true) } else { quote!(#(#safe)&*) })
    }

    pub fn not_negative(
        &self,
        code: &Code,
        expr: &Expr,
        quantity: modelc_runtime::fault::Quantity,
    ) -> TokenStream {
        let quantity = variant(quantity);
        let check =
            code.checked("count", &[code.expr(expr), quote!(Quantity::#quantity)], expr.span);
        quote!(#check;)
    }

    /// A rate or weight, checked unless it is a valid literal.
    pub fn magnitude(
        &self,
        code: &Code,
        expr: &Expr,
        value: TokenStream,
        quantity: modelc_runtime::fault::Quantity,
    ) -> TokenStream {
        let range = ir::bounds(self.model, expr);
        if ir::is_literal(expr) && range.is_not_negative() && range.high.is_finite() {
            return value;
        }
        let quantity = variant(quantity);
        if self.has_fluid && ir::varies(self.model, expr, false) {
            let site = code.site(expr.span);
            return code
                .attempt(quote!(self.core.tape.magnitude(#value, Quantity::#quantity, #site)));
        }
        code.checked("magnitude", &[value, quote!(Quantity::#quantity)], expr.span)
    }

    /// The method that gives the weight of one instance.
    pub fn weight_method(&self, id: RuleId, rule: &Rule, chance: &Chance) -> TokenStream {
        let code = self.code();
        let (name, binders) = (self.method("weight", id), code.vars(&rule.binders));
        let (tests, enabled) = self.tests(&code, &rule.tests, quote!(0.0));
        let (own, is_safe) = code
            .watching(|| chance.weight.as_ref().map_or(quote!(1.0), |weight| code.expr(weight)));
        let (copies, are_safe) = code.watching(|| {
            chance.copies.iter().map(|copies| code.operand(copies)).collect::<Vec<_>>()
        });
        let checked = |value| match &chance.weight {
            Some(weight) => self.magnitude(&code, weight, value, chance.quantity()),
            None => value,
        };
        let weight = if is_safe && are_safe {
            let weight = checked(quote!(checked::or_zero(#enabled, #own)));
            quote!(Ok(#weight #(* #copies as f64)*))
        } else {
            let weight = checked(own);
            quote!(Ok(if #enabled { (#weight) #(* #copies as f64)* } else { 0.0 }))
        };
        let doc = self
            .describe(rule, if chance.stage.is_some() { "The weight of" } else { "The rate of" });
        let copies = self.copies_method(id);
        quote!(#doc #[inline(always)] fn #name(&self, #(#binders: i64),*) -> Outcome<f64> { #tests #weight } #copies)
    }

    /// For a joint rule: in how many ways its variables can take different colours from the slots.
    fn copies_method(&self, rule: RuleId) -> Option<TokenStream> {
        let anchors = &self.node(Subject::Rule(rule)).space.anchors;
        let mut order: Vec<_> = (0..anchors.len()).collect();
        order.sort_by_key(|&position| anchors[position].binder.subclass.is_none());
        let factors = order.iter().enumerate().map(|(done, &position)| {
            let (anchor, own) = (&anchors[position], number(position));
            let competes = |&&other: &&usize| {
                let other = &anchors[other];
                other.pool == anchor.pool
                    && anchor.binder.subclass.is_none_or(|k| other.binder.subclass == Some(k))
            };
            let taken = order[..done].iter().filter(competes).map(|&other| number(other));
            let all = self.slot_weight(anchor, &quote!(pools), &quote!(slots[#own]));
            quote!(f64::max(#all #(- f64::from(slots[#taken] == slots[#own]))*, 0.0))
        });
        let (name, len) = (self.method("copies", rule), number(anchors.len()));
        let copies = (anchors.len() > 1).then(|| product(factors))?;
        Some(quote!(fn #name(pools: &[Pool], slots: [i64; #len]) -> f64 { #copies }))
    }

    pub fn refresh_weights(&self, code: &Code, id: RuleId) -> TokenStream {
        let (rule, node) = (&self.plan.rules[id], self.node(Subject::Rule(id)));
        let (entry_id, blame) = (self.entry_of(id), self.blame(code, rule));
        let (entry, method, binders) =
            (&self.schedule.entries[entry_id], self.method("weight", id), code.vars(&rule.binders));
        let outcome = quote!(self.#method(#(#binders),*));
        let weigh = quote!(self.core.checks += 1; let weight = #outcome.map_err(#blame)?;);
        if entry.store == Store::None {
            let post = self.post(code, entry);
            return quote!(#weigh #post);
        }
        let (store, flag) = (self.name(Subject::Entry(entry_id)), self.flag_total(entry_id));
        let has_teams = entry.store == Store::Teams;
        let instance = self.dense_number(code, &node.space.dense, &named(code));
        let body = match node.space.anchors.as_slice() {
            [] => {
                let set = match has_teams {
                    true => self.set_in_team(code, entry_id, quote!(1.0)),
                    false => quote!(self.stores.#store.set(at, weight);),
                };
                self.for_each_marked(code, node, quote!(#weigh #set))
            }
            [anchor] => {
                let slot = named(code)(anchor.binder);
                let copies = self.slot_weight(anchor, &quote!(self.pools), &slot);
                let position = number(
                    entry.rules.iter().position(|&other| other == id).expect("it is in its entry"),
                );
                let set = match has_teams {
                    true => self.set_in_team(code, entry_id, quote!(copies)),
                    false => quote!(self.stores.#store.set(#slot, #position, #instance, weight, copies);),
                };
                self.for_each_marked(code, node, quote! {
                    self.core.checks += 1;
                    let copies = #copies;
                    let weight = match #outcome {
                        Ok(weight) => weight,
                        Err(fault) => checked::excuse(fault, copies, &mut self.has_excused).map_err(#blame)?,
                    };
                    #set
                })
            }
            anchors => {
                let (slots, copies) = (
                    anchors.iter().map(|anchor| code.var(anchor.binder.var)),
                    self.method("copies", id),
                );
                let insert = quote! {
                    let slots = [#(#slots),*];
                    let copies = Self::#copies(&self.pools, slots);
                    if copies > 0.0 {
                        #weigh
                        if weight > 0.0 {
                            self.stores.#store.insert(slots, #instance, weight, copies)?;
                        }
                    }
                };
                (0..anchors.len())
                    .map(|position| self.find_bindings(code, id, position, &insert))
                    .collect()
            }
        };
        quote!(#body #flag)
    }

    /// Finds the bindings of a joint rule that hold a stale slot. A test is made as soon as its
    /// variables have values, so that most of the product is never visited.
    fn find_bindings(
        &self,
        code: &Code,
        id: RuleId,
        position: usize,
        insert: &TokenStream,
    ) -> TokenStream {
        let (rule, space) = (&self.plan.rules[id], &self.node(Subject::Rule(id)).space);
        let anchor = &space.anchors[position];
        let others = space.anchors.iter().filter(|other| other.binder != anchor.binder);
        let outer = |binder: Binder| {
            others
                .clone()
                .flat_map(|other| {
                    let chain = other.chain();
                    chain[..chain.iter().position(|&b| b == binder).unwrap_or(0)].to_vec()
                })
                .map(named(code))
                .collect::<Vec<_>>()
        };
        let open: Vec<_> = space
            .dense
            .iter()
            .copied()
            .chain(others.clone().flat_map(|other| other.chain()))
            .collect();
        let depth = |test: &Expr| {
            open.iter().rposition(|binder| ir::mentions(test, binder.var)).map_or(0, |at| at + 1)
        };
        let pruned = |level: usize, body: TokenStream| {
            let tests = rule
                .tests
                .iter()
                .filter(|test| matches!(test, Test::Holds(expr) if depth(expr) == level));
            let tests = tests.map(|test| match code.watching(|| code.test(test.expr())) {
                (test, true) => test,
                (test, false) => quote!((|| -> Outcome<bool> { Ok(#test) })().unwrap_or(true)),
            });
            let tests: Vec<_> = tests.collect();
            if tests.is_empty() { body } else { quote!(if #(#tests)&&* { #body }) }
        };
        let search =
            open.iter().enumerate().rev().fold(insert.clone(), |body, (level, &binder)| {
                self.each(
                    code,
                    binder,
                    &code.var(binder.var),
                    &outer(binder),
                    pruned(level + 1, body),
                )
            });
        let (slot, store) =
            (named(code)(anchor.binder), self.name(Subject::Entry(self.entry_of(id))));
        let (copies, enclosing) = (
            self.slot_weight(anchor, &quote!(self.pools), &slot),
            self.enclosing(code, anchor, &named(code)),
        );
        let (position, search) = (number(position), pruned(0, search));
        quote!(while let Some(#slot) = self.stores.#store.next_stale(#position) { if #copies > 0.0 { #enclosing #search } })
    }

    pub fn refresh_entry(&self, code: &Code, id: EntryId) -> TokenStream {
        let (entry, store) = (&self.schedule.entries[id], self.name(Subject::Entry(id)));
        let rule = &self.plan.rules[entry.rules[0]];
        let chance = rule.chance().expect("an entry has no clocks");
        let post = self.post(code, entry);
        if chance.gate.is_empty() && chance.shared.is_none() {
            return quote!(let weight = self.stores.#store.total(); #post);
        }
        let gate = chance.gate.iter().map(|test| code.test(test));
        let shared = chance
            .shared
            .iter()
            .map(|shared| self.magnitude(code, shared, code.operand(shared), chance.quantity()));
        let (count, blame) = (
            (!chance.gate.is_empty()).then(|| quote!(self.core.checks += 1;)),
            self.blame_any(code, rule),
        );
        quote! {
            #count
            let total = self.stores.#store.total();
            let weight = (|| -> Outcome<f64> { Ok(if total > 0.0 #(&& #gate)* { total #(* #shared)* } else { 0.0 }) })();
            let weight = weight.map_err(#blame)?;
            #post
        }
    }

    /// Blames a fault in what all instances share on the first.
    pub fn blame_any(&self, code: &Code, rule: &Rule) -> TokenStream {
        let members = ir::free_vars(&rule.origin.activity).into_iter().map(|var| code.var(var));
        let (members, blame): (Vec<_>, _) = (members.collect(), self.blame(code, rule));
        if members.is_empty() {
            blame
        } else {
            quote!(|fault| { #(let #members: i64 = 0;)* (#blame)(fault) })
        }
    }

    /// Puts `weight` on the board or the ballot.
    fn post(&self, code: &Code, entry: &Entry) -> TokenStream {
        let (position, rule) = (number(entry.position), &self.plan.rules[entry.rules[0]]);
        let Some(stage) = entry.stage.map(variant) else {
            return quote!(self.rates.set(#position, weight););
        };
        let priority = rule.chance().and_then(|chance| chance.priority.as_ref());
        let priority =
            match code.watching(|| priority.map_or(quote!(0), |priority| code.expr(priority))) {
                (priority, true) => priority,
                (priority, false) => {
                    let blame = self.blame_any(code, rule);
                    quote!((|| -> Outcome<i64> { Ok(#priority) })().map_err(#blame)?)
                }
            };
        quote!(if weight > 0.0 {
            let value = #priority;
            self.ballot.enter(#position, Stage::#stage, value, weight);
        } else {
            self.ballot.withdraw(#position);
        })
    }

    /// Picks an instance of an entry, and fires it.
    fn fire_entry(&self, id: EntryId, entry: &Entry) -> TokenStream {
        let code = self.code();
        let fire = |id: RuleId| {
            let (rule, space) = (&self.plan.rules[id], &self.node(Subject::Rule(id)).space);
            let dense = self.split(&code, None, &space.dense, quote!(instance), &named(&code));
            let slots = space.anchors.iter().enumerate().map(|(position, anchor)| {
                let (name, position) = (code.var(anchor.binder.var), number(position));
                let slot = if entry.store == Store::Joint {
                    quote!(slots[#position])
                } else {
                    quote!(slot)
                };
                let enclosing = self.enclosing(&code, anchor, &named(&code));
                quote!(let #name = #slot; #enclosing)
            });
            let declare = match entry.store {
                Store::Teams => self.decode(&code, space, quote!(instance)),
                _ => quote!(#(#slots)* #dense),
            };
            let (method, binders, blame) =
                (self.method("fire", id), code.vars(&rule.binders), self.blame(&code, rule));
            quote!(#declare self.#method(#(#binders),*).map_err(#blame))
        };
        if entry.store == Store::None {
            return fire(entry.rules[0]);
        }
        let store = self.name(Subject::Entry(id));
        let (picked, fire) = match entry.store {
            Store::Race(_) => (
                quote!((slot, position, instance)),
                dispatch(quote!(position), entry.rules.iter().map(|&rule| fire(rule))),
            ),
            Store::Joint => (quote!((slots, instance)), fire(entry.rules[0])),
            _ => (quote!(instance), fire(entry.rules[0])),
        };
        quote!(let #picked = self.stores.#store.pick(&mut self.core.choices); #fire)
    }

    pub fn choices(&self, has_lanes: bool) -> TokenStream {
        let arms = |zero_time: bool| {
            let entries = self
                .schedule
                .entries
                .iter_enumerated()
                .filter(|(_, e)| e.stage.is_some() == zero_time);
            dispatch(quote!(position), entries.map(|(id, entry)| self.fire_entry(id, entry)))
        };
        let (exponential, zero_time) = (arms(false), arms(true));
        let refresh = self.phase(Phase::BeforeZeroTimeChoice, &quote!(self));
        let pick = if has_lanes { quote!(pick_in_order) } else { quote!(pick) };
        let is_possible = if self.entry_count(true) == 0 {
            quote!(false)
        } else {
            quote!(!self.ballot.is_empty())
        };
        quote! {
            #[inline(always)]
            fn has_zero_time_step(&mut self) -> Outcome<bool> {
                #refresh
                self.audit(false);
                Ok(#is_possible)
            }

            #[inline(always)]
            fn make_zero_time_step(&mut self) -> Outcome {
                let position = self.ballot.#pick(&mut self.core.choices);
                #zero_time
            }

            #[inline(always)]
            fn total_rate(&mut self) -> f64 {
                self.rates.total()
            }

            #[inline(always)]
            fn complete_exponential(&mut self) -> Outcome {
                let position = self.rates.pick(&mut self.core.choices);
                #exponential
            }
        }
    }
}

/// Runs the arm at `position`.
pub fn dispatch(position: TokenStream, arms: impl Iterator<Item = TokenStream>) -> TokenStream {
    let mut arms: Vec<_> = arms.collect();
    let Some(last) = arms.pop() else { return quote!(unreachable!("there is nothing to choose")) };
    let positions = (0..arms.len()).map(number);
    if arms.is_empty() {
        last
    } else {
        quote!(match #position { #(#positions => { #arms })* _ => { #last } })
    }
}
