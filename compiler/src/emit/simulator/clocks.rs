//! Race policies: how the clocks of a rule are started, stopped, resumed and resampled.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Emitter;

use super::layout::named;
use crate::emit::code::{Code, number, to_word, variant};
use crate::model::{Binder, Distribution, Expr, VarId};
use crate::plan::{Clocked, Delay, FIRST_FREE_WORD, Rule, RuleId, Subject, ir};
use modelc_runtime::interface::fault::Quantity;

impl Emitter<'_> {
    fn clock_number(&self, rule: RuleId) -> proc_macro2::Literal {
        number(
            self.plan
                .clocked_rules()
                .position(|(other, _)| other == rule)
                .expect("it keeps clocks"),
        )
    }

    /// Starts a clock for `activity_instance`. An exponential one gets its delay later, in `follow_rate`.
    fn start_clock(
        &self,
        code: &Code,
        id: RuleId,
        arguments: &[Expr],
        memo: &[Expr],
    ) -> TokenStream {
        let rule = &self.plan.rules[id];
        let clocked = rule.clocked().expect("it keeps clocks");
        let (draw, describe) = match &clocked.delay {
            Delay::Exponential(_) => (
                quote!(let value = f64::INFINITY;),
                quote!(self.core.clocks.remember(clock, 0, 0);),
            ),
            Delay::Distribution(distribution, written) => {
                let (names, values): (Vec<_>, Vec<_>) =
                    arguments.iter().map(|x| (code.temp("argument"), code.expr(x))).unzip();
                let (passed, has_law) = match distribution {
                    Distribution::Empirical(data) => {
                        let samples = code.samples(*data);
                        (quote!(&#samples), false)
                    }
                    Distribution::Mixture => (quote!(&[#(#names),*]), false),
                    _ => (quote!(#(#names),*), !clocked.compares_due_times()),
                };
                let law = if has_law {
                    let (name, zeros) =
                        (variant(distribution), (names.len()..3).map(|_| quote!(0.0)));
                    quote!(Distribution::#name, [#(#names,)* #(#zeros),*])
                } else {
                    quote!(Distribution::Mixture, [0.0; 3])
                };
                let site = code.site(written.first().map_or(rule.origin.span, |first| first.span));
                let sampler = format_ident!("{}", distribution.name());
                let draw = quote!(delay::#sampler(&mut self.core.delays, #passed, #site)?);
                let describe = quote!(self.core.clocks.describe(clock, #law););
                (quote!(#(let #names = #values;)* let value = #draw;), describe)
            }
        };
        let (words, values): (Vec<_>, Vec<_>) = (FIRST_FREE_WORD..)
            .zip(memo)
            .map(|(word, x)| (number(word), to_word(x.ty, code.expr(x))))
            .unzip();
        let rule = self.clock_number(id);
        quote! {
            #draw
            let clock = self.core.clocks.start(#rule, activity_instance, self.core.now, value)?;
            #describe
            #(let value = #values; self.core.clocks.remember(clock, #words, value);)*
        }
    }

    /// The rule that ends a firing, and code that declares its `activity_instance` for `binding`. The
    /// replica has been split off.
    fn firing_activity_instance(
        &self,
        code: &Code,
        rule: &Rule,
        binding: &[Expr],
    ) -> (RuleId, TokenStream) {
        let is_end =
            |&(id, _): &(RuleId, &Clocked)| self.plan.rules[id].origin.family == rule.origin.family;
        let (end, _) = self.plan.clocked_rules().find(is_end).expect("a firing has an end");
        let (binders, space) = (&self.plan.rules[end].binders, self.space(end));
        let value = |binder: Binder| {
            code.expr(&binding[binders.iter().position(|&b| b == binder).expect("it binds it")])
        };
        let replica = space.anchor().map_or(quote!(0), |anchor| {
            let (rep_node, split_node) = (self.rep_node(anchor.rep_node), value(anchor.binder));
            quote!(#rep_node.split_replica(#split_node))
        });
        let (timers, instance) =
            (self.rule_name(end), self.dense_number(code, &space.dense, &value));
        (
            end,
            quote!(let activity_instance = self.timers.#timers.activity_instance(#replica, #instance);),
        )
    }

    pub fn start_firing(
        &self,
        code: &Code,
        rule: &Rule,
        binding: &[Expr],
        arguments: &[Expr],
        held: &[Expr],
    ) -> TokenStream {
        let (end, activity_instance) = self.firing_activity_instance(code, rule, binding);
        let start = self.start_clock(code, end, arguments, held);
        quote!(#activity_instance #start)
    }

    pub fn stop_firing(
        &self,
        code: &Code,
        rule: &Rule,
        binding: &[Expr],
        held: &[VarId],
    ) -> TokenStream {
        let (end, activity_instance) = self.firing_activity_instance(code, rule, binding);
        let choice = variant(self.plan.rules[end].clocked().expect("it keeps clocks").drop);
        let (words, names) =
            ((FIRST_FREE_WORD..).map(number), held.iter().map(|&var| code.var(var)));
        quote! {
            #activity_instance
            let clock = self.core.clocks.choose_running(activity_instance, Choice::#choice, &mut self.core.choices);
            self.core.clocks.stop(clock);
            #(let #names = self.core.clocks.memo(clock, #words);)*
        }
    }

    /// The methods that say how many clocks an instance should have, and that give it them.
    pub fn clock_methods(&self, id: RuleId, rule: &Rule, clocked: &Clocked) -> TokenStream {
        let code = self.code();
        let binders = code.vars(&rule.binders);
        let (tests, enabled) = self.tests(&code, &rule.tests, quote!(0));
        let servers = match &clocked.servers {
            Some(servers) if ir::as_int(servers) != Some(1) => {
                let servers = code.expr(servers);
                quote!(if #enabled { #servers } else { 0 })
            }
            _ => quote!(i64::from(#enabled)),
        };
        let fit = clocked.servers.as_ref().map(|_| self.fit(&code, id, clocked));
        let follow = if let Delay::Exponential(rate) = &clocked.delay {
            Some(self.follow_rate(&code, rate))
        } else {
            None
        };
        let restarts = clocked.restart.as_ref().map(|restart| {
            let (name, restart) = (self.method("restarts", id), code.expr(restart));
            quote!(#[inline] fn #name(&self, #(#binders: i64,)* clock: ClockId) -> Outcome<bool> { Ok(#restart) })
        });
        let (count, sync) = (self.method("servers", id), self.method("sync", id));
        let (counts, syncs) = (
            self.describe(rule, "The busy servers of"),
            self.describe(rule, "Starts, stops and restarts the clocks of"),
        );
        quote! {
            #counts
            #[inline(always)]
            fn #count(&self, #(#binders: i64),*) -> Outcome<i64> {
                #tests
                Ok(#servers)
            }

            #restarts

            #syncs
            #[inline]
            fn #sync(&mut self, #(#binders: i64,)* at: i64, activity_instance: i64, servers: i64) -> Outcome {
                #fit
                #follow
                Ok(())
            }
        }
    }

    fn fit(&self, code: &Code, id: RuleId, clocked: &Clocked) -> TokenStream {
        let (drop, resume) = (variant(clocked.drop), clocked.resume.map(variant));
        let resume = resume.map_or(quote!(None), |choice| quote!(Some(Choice::#choice)));
        let arguments = if let Delay::Distribution(_, arguments) = &clocked.delay {
            &arguments[..]
        } else {
            &[]
        };
        let (earn, start) = (
            code.acts(&clocked.on_start),
            self.start_clock(code, id, arguments, &clocked.remembered),
        );
        let (timers, binders) = (self.rule_name(id), code.vars(&self.plan.rules[id].binders));
        let method = self.method("restarts", id);
        let restarts = clocked.restart.as_ref().map(|_| quote!(self.#method(#(#binders,)* clock)));
        let restart = restarts.as_ref().map(|restarts| {
            each_clock(quote!(if !self.core.clocks.is_fresh(clock) && #restarts? { self.core.clocks.stop(clock); }))
        });
        // A condition that holds already restarts the clock in the next marking, though nothing it
        // reads changes.
        let again = restarts.map(
            |restarts| quote!(if #restarts != Ok(false) { self.timers.#timers.look_again(at); }),
        );
        let is_single = clocked.servers.as_ref().and_then(ir::as_int) == Some(1);
        let room = (!is_single).then(|| quote!(self.core.clocks.check_room(servers)?;));
        let fill = if is_single { quote!(if) } else { quote!(while) };
        quote! {
            let policy = Policy { drop: Choice::#drop, resume: #resume };
            self.core.clocks.fit(activity_instance, servers, policy, self.core.now, &mut self.core.choices);
            #restart
            #room
            #fill self.core.clocks.running(activity_instance) < servers { #earn #start #again }
        }
    }

    fn follow_rate(&self, code: &Code, rate: &Expr) -> TokenStream {
        let rate = code.magnitude(rate, Quantity::Rate);
        quote!(if self.core.clocks.running(activity_instance) > 0 {
            let weight = #rate;
            self.core.clocks.follow_rate(activity_instance, weight, self.core.now, &mut self.core.delays);
        })
    }

    pub fn refresh_clocks(&self, code: &Code, id: RuleId) -> TokenStream {
        let (rule, node) = (&self.plan.rules[id], self.node(Subject::Rule(id)));
        let (timers, binders, blame) =
            (self.name(node.subject), code.vars(&rule.binders), self.blame(code, rule));
        let (count, sync) = (self.method("servers", id), self.method("sync", id));
        let instance = self.dense_number(code, &node.space.dense, &named(code));
        let arm = node.lists_armed.then(|| {
            let tests = self.plan.arming_tests(rule).into_iter().map(|test| code.test(test));
            quote!(let value = #(#tests)&&*; self.timers.#timers.armed.set(at, value);)
        });
        let check = quote! {
            self.core.checks += 1;
            let servers = self.#count(#(#binders),*).map_err(#blame)?;
            #arm
        };
        let sync = |replica: TokenStream| {
            quote! {
                let activity_instance = self.timers.#timers.activity_instance(#replica, #instance);
                self.#sync(#(#binders,)* at, activity_instance, servers).map_err(#blame)?;
            }
        };
        let flag = self.flag(node.subject);
        let again = rule
            .clocked()
            .and_then(|c| c.restart.as_ref())
            .map(|_| quote!(if self.timers.#timers.carry_over() { #flag }));
        let Some(anchor) = node.space.anchor() else {
            let sync = sync(quote!(0));
            let marked = self.for_each_marked(code, node, quote!(#check #sync));
            return quote!(#marked #again);
        };
        let (rep_node, substate) = (self.rep_node(anchor.rep_node), code.var(anchor.binder.var));
        let (each_member, one) =
            (sync(quote!(#rep_node.member(#substate, position))), sync(quote!(replica)));
        let marked = self.for_each_marked(
            code,
            node,
            quote! {
                let members = #rep_node.member_count(#substate);
                if members > 0 { #check for position in 0..members { #each_member } }
            },
        );
        let (enclosing, at) =
            (self.enclosing(code, anchor), self.instance(code, &node.space, &named(code)));
        let moved = self.each_of(code, &node.space.dense, quote!(let at = #at; #check #one));
        quote! {
            #marked
            while let Some(replica) = self.timers.#timers.moved.take() {
                let #substate = #rep_node.substate_of(replica);
                #enclosing
                #moved
            }
            #again
        }
    }
}

/// Runs `body` for each running clock of `activity_instance`, which it may stop.
pub fn each_clock(body: TokenStream) -> TokenStream {
    quote! {
        let mut next = self.core.clocks.first_running(activity_instance);
        while let Some(clock) = next {
            next = self.core.clocks.next_running(clock);
            #body
        }
    }
}
