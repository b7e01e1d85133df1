//! Activities into rules.
//!
//! A `take` activity becomes a start, an end and perhaps an interrupt, around a count of firings.

use std::collections::HashMap;

use modelc_runtime::engine::Stage;
use modelc_runtime::interface::fault::Quantity;

use super::{arcs, motion, observers, tidy};
use crate::model::{
    Activity, ActivityId, Arc, BinaryOp, Binder, Cell, ClockChoice, DimKind, Effect, Expr,
    ExprKind, FoldOp, Memory, Model, Occurrence, PlaceId, PlaceKind, Servers, Timing, Type,
};
use crate::plan::{
    Act, Chance, Clocked, Delay, Options, Origin, Plan, Rule, StepKind, Test, Trigger, ir,
};

/// An interrupt acts even with a weight of 0, and then has next to no chance against another.
const LEAST_INTERRUPT_WEIGHT: f64 = 1e-290;

pub fn lower(plan: &mut Plan, options: Options) {
    let activities = plan.model.activities.clone();
    let mut firings = HashMap::new();
    for (id, activity) in activities.iter_enumerated().filter(|(_, a)| a.firing.is_some()) {
        let name = format!("{}.firings", activity.name);
        let place = plan.add_counter(name, &activity.binders, activity.span);
        firings.insert(id, place);
    }
    let mut earnings: HashMap<Occurrence, Vec<Act>> = HashMap::new();
    for (index, reward) in plan.model.measures.rewards.iter().enumerate() {
        for impulse in &reward.impulses {
            let (reward, amount) =
                (ir::int(index as i64, impulse.amount.span), impulse.amount.clone());
            earnings.entry(impulse.source).or_default().push(Act::Earn { reward, amount });
        }
    }
    for (id, activity) in activities.iter_enumerated() {
        let mut lowering =
            Lowering { plan, id, activity, earnings: &earnings, options, noted: Vec::new() };
        let rules = match firings.get(&id) {
            Some(&place) => lowering.firing(place),
            None => lowering.plain().into_iter().collect(),
        };
        plan.rules.extend(rules);
    }
    observers::add_observers(plan);
    motion::add_motions(plan);
    super::rewrite_exprs(plan, |model, expr| {
        if let ExprKind::Active(activity, binding) = &expr.kind {
            *expr = Expr { span: expr.span, ..busy_servers(model, *activity, binding, &firings) };
        }
    });
    motion::prune_motions(plan);
    plan.rules.raw.retain_mut(|rule| tidy(&plan.model, rule));
}

/// What `active` counts.
fn busy_servers(
    model: &mut Model,
    id: ActivityId,
    binding: &[Expr],
    firings: &HashMap<ActivityId, PlaceId>,
) -> Expr {
    let activity = &model.activities[id];
    if let Some(&place) = firings.get(&id) {
        return ir::cell(model, place, binding.to_vec(), activity.span);
    }
    if matches!(activity.timing, Timing::Instant) {
        return ir::int(0, activity.span);
    }
    let (degree, more) = arcs::degree(model, activity);
    let in_range =
        activity.binders.iter().map(|&b| ir::in_range_of(b, ir::index(b.var, activity.span)));
    let holds = in_range.chain(predicates(arcs::tests(model, activity).iter().chain(&more)));
    let busy = ir::only_if(ir::all(holds, activity.span), degree);
    let values: Vec<_> =
        activity.binders.iter().map(|b| b.var).zip(binding.iter().cloned()).collect();
    let mut busy = ir::instantiate(model, &busy, &values);
    ir::simplify(model, &mut busy);
    busy
}

fn predicates<'a>(tests: impl Iterator<Item = &'a Test>) -> Vec<Expr> {
    tests.filter(|test| matches!(test, Test::Holds(_))).map(|test| test.expr().clone()).collect()
}

struct Lowering<'a> {
    plan: &'a mut Plan,
    id: ActivityId,
    activity: &'a Activity,
    earnings: &'a HashMap<Occurrence, Vec<Act>>,
    options: Options,
    /// For the current rule: the acts that save a value for each cell of an arc, and those that clear it.
    noted: Vec<[Act; 2]>,
}

impl Lowering<'_> {
    fn earn(&self, occurrence: Occurrence) -> Vec<Act> {
        self.earnings.get(&occurrence).cloned().unwrap_or_default()
    }

    fn rule(&self, suffix: &str, tests: Vec<Test>, trigger: Trigger, step: StepKind) -> Rule {
        let Activity { name, binders, span, .. } = self.activity;
        let origin = Origin {
            family: self.id,
            activity: ir::int(self.id.raw().into(), *span),
            binding: ir::indices(binders, *span).into_iter().map(Some).collect(),
            span: *span,
            lines: Vec::new(),
        };
        let (name, binders) = (format!("{name}{suffix}"), binders.clone());
        Rule { name, origin, binders, tests, trigger, step, before: Vec::new(), after: Vec::new() }
    }

    fn plain(&mut self) -> Option<Rule> {
        let activity = self.activity;
        let mut tests = arcs::tests(&self.plan.model, activity);
        let trigger = if matches!(activity.timing, Timing::Instant) {
            self.zero_time(Stage::Instant, activity.weight.clone(), &mut tests)
        } else {
            let (degree, more) = arcs::degree(&self.plan.model, activity);
            tests.extend(more);
            let shows_starts = self.earnings.contains_key(&Occurrence::Started(self.id));
            self.timed(degree, shows_starts)?
        };
        let mut rule = self.rule("", tests, trigger, StepKind::Completion(None));
        for arc in activity.inputs() {
            let arc = self.pin(arc, None, &mut rule.before);
            rule.after.push(arcs::transfer(&self.plan.model, &arc, BinaryOp::Subtract));
        }
        self.complete(&mut rule);
        Some(rule)
    }

    fn timed(&self, servers: Expr, needs_clocks: bool) -> Option<Trigger> {
        let activity = self.activity;
        let is_counted = |b: &Binder| !matches!(&self.plan.model.dims[b.dim].kind, DimKind::Index);
        let shows_clocks = self.options.shows_clocks && !activity.binders.iter().any(is_counted);
        let (delay, mut drop, mut resume) = match &activity.timing {
            // A clock cannot follow a rate that changes all the time.
            Timing::Exponential(rate)
                if !needs_clocks
                    && (!shows_clocks || ir::varies(&self.plan.model, rate, false)) =>
            {
                let copies = Some(servers).filter(|servers| ir::as_int(servers) != Some(1));
                return Some(chance(None, Some(rate.clone()), copies.into_iter().collect(), None));
            }
            Timing::Exponential(rate) => {
                (Delay::Exponential(rate.clone()), activity.drop, activity.resume)
            }
            Timing::General(distribution, arguments) => (
                Delay::Distribution(*distribution, arguments.clone()),
                activity.drop,
                activity.resume,
            ),
            Timing::Instant | Timing::Never => return None,
        };
        // Choosing an exponential clock by its due time would change the rate of those that are left.
        for choice in [&mut drop, &mut resume] {
            if matches!(
                (&delay, *choice),
                (Delay::Exponential(_), ClockChoice::Earliest | ClockChoice::Latest)
            ) {
                *choice = ClockChoice::Random;
            }
        }
        let is_firing = activity.firing.is_some();
        let always =
            (activity.memory == Memory::Resample).then(|| ir::boolean(true, activity.span));
        Some(Trigger::Clock(Box::new(Clocked {
            delay,
            servers: (!is_firing).then_some(servers),
            drop,
            resume: (activity.memory == Memory::Age).then_some(resume),
            restart: always.or(activity.restart.clone()).filter(|_| !is_firing),
            remembered: if is_firing { Vec::new() } else { activity.remembered.clone() },
            weight: activity.weight.clone().filter(|_| !is_firing),
            priority: activity.priority.clone().filter(|_| !is_firing),
            on_start: if is_firing { Vec::new() } else { self.earn(Occurrence::Started(self.id)) },
        })))
    }

    /// A priority that differs between bindings becomes a test that the binding has the highest.
    fn zero_time(&mut self, stage: Stage, weight: Option<Expr>, tests: &mut Vec<Test>) -> Trigger {
        let (activity, span) = (self.activity, self.activity.span);
        let mut priority = activity.priority.clone();
        if let Some(own) = priority.clone().filter(|own| !own.free_variables().is_empty()) {
            let counts =
                weight.clone().map(|w| ir::binary(BinaryOp::NotEqual, w, ir::real(0.0, span)));
            let enabled = ir::all(predicates(tests.iter()).into_iter().chain(counts), span);
            let mut bid = ir::choose(enabled, own.clone(), ir::int(i64::MIN, span));
            let twins: Vec<_> =
                activity.binders.iter().map(|&b| ir::twin(&mut self.plan.model, b)).collect();
            let vars = activity.binders.iter().map(|binder| binder.var);
            ir::substitute(&mut bid, &vars.zip(ir::indices(&twins, span)).collect::<Vec<_>>());
            let highest = ir::fold(FoldOp::Max, &twins, bid);
            tests.push(Test::Holds(ir::binary(BinaryOp::Equal, own, highest.clone())));
            priority = Some(highest);
        }
        chance(Some(stage), weight, Vec::new(), priority)
    }

    /// Evaluates what an arc reads before anything changes, but only where `case` holds.
    fn pin(&mut self, arc: &Arc, case: Option<&Expr>, before: &mut Vec<Act>) -> Arc {
        let mut pinned = arc.clone();
        let Arc { over: _, filter, cell, weight, span } = &mut pinned;
        let case = ir::all(case.cloned(), *span);
        let unfiltered = Arc { filter: None, ..arc.clone() };
        let left_out = filter.iter_mut().flat_map(arcs::compared).map(|part| (part, &unfiltered));
        let others = [weight].into_iter().chain(&mut cell.index).map(|part| (part, arc));
        for (part, cells) in left_out.chain(others) {
            if !ir::reads_state(&self.plan.model, part) {
                continue;
            }
            if arc.differs_by_cell(part) {
                self.note(part, cells, &case);
            } else {
                let var = ir::new_var(&mut self.plan.model, "arc", Type::Int);
                let value = std::mem::replace(part, ir::index(var, part.span));
                before.push(Act::Let(var, ir::only_if(case.clone(), value)));
            }
        }
        pinned
    }

    /// Keeps the value of `part` for each cell of `arc` in a place, and makes `part` read that.
    fn note(&mut self, part: &mut Expr, arc: &Arc, case: &Expr) {
        let name = format!("{}.noted", self.activity.name);
        let place = self.plan.add_counter(name, &arc.over, arc.span);
        self.plan.model.places[place].kind = PlaceKind::Variable(Type::Int);
        let cell = Cell { place, index: ir::indices(&arc.over, arc.span) };
        let set = |arc: &Arc, value| {
            let each = arcs::for_each_cell(arc, Act::Set(cell.clone(), value, arc.span));
            Act::When(case.clone(), vec![each])
        };
        // Every cell is cleared, since by then the filter may pass other cells.
        let unfiltered = Arc { filter: None, ..arc.clone() };
        self.noted.push([set(arc, part.clone()), set(&unfiltered, ir::int(0, arc.span))]);
        part.kind = ExprKind::Cell(cell);
    }

    /// Saves the values before the first effect, and clears them after the last.
    fn close(&mut self, rule: &mut Rule) {
        for [note, forget] in self.noted.drain(..) {
            rule.after.insert(0, note);
            rule.after.push(forget);
        }
    }

    /// Adds the choice of a case, the impulses and the effects.
    fn complete(&mut self, rule: &mut Rule) {
        let activity = self.activity;
        let case = activity.cases.first().map(|first| {
            let var = ir::new_var(&mut self.plan.model, "case", Type::Int);
            let chances = activity.cases.iter().map(|case| case.probability.clone()).collect();
            rule.before.push(Act::PickCase(var, chances, first.span));
            var
        });
        rule.step = StepKind::Completion(case);
        rule.before.extend(self.earn(Occurrence::Fired(self.id, None)));
        let effects = self.effects(&activity.effects, None, &mut rule.before);
        rule.after.extend(effects);
        for (number, branch) in activity.cases.iter().enumerate() {
            let chosen = ir::index(case.expect("there are cases"), branch.span);
            let is_chosen =
                ir::binary(BinaryOp::Equal, chosen, ir::int(number as i64, branch.span));
            let earnings = self.earn(Occurrence::Fired(self.id, Some(number as u32)));
            rule.before.push(Act::When(is_chosen.clone(), earnings));
            let effects = self.effects(&branch.effects, Some(&is_chosen), &mut rule.before);
            rule.after.push(Act::When(is_chosen, effects));
        }
        self.close(rule);
    }

    fn effects(
        &mut self,
        effects: &[Effect],
        case: Option<&Expr>,
        before: &mut Vec<Act>,
    ) -> Vec<Act> {
        let mut acts = Vec::new();
        for effect in effects {
            match effect {
                Effect::Output(arc) => {
                    let arc = self.pin(arc, case, before);
                    acts.push(Act::NotNegative(arcs::least_weight(&arc), Quantity::ArcWeight));
                    acts.push(arcs::transfer(&self.plan.model, &arc, BinaryOp::Add));
                }
                Effect::Code(body) => acts.push(Act::Code(body.clone())),
                Effect::Flush(cell, span) => {
                    let (cell, weight) = (cell.clone(), ir::int(0, *span));
                    let arc = Arc { over: Vec::new(), filter: None, cell, weight, span: *span };
                    acts.push(Act::Set(
                        self.pin(&arc, case, before).cell,
                        ir::real(0.0, *span),
                        *span,
                    ));
                }
            }
        }
        acts
    }

    fn firing(&mut self, firings: PlaceId) -> Vec<Rule> {
        let (activity, span) = (self.activity, self.activity.span);
        let binding = ir::indices(&activity.binders, span);
        let count = ir::cell(&self.plan.model, firings, binding.clone(), span);
        let change = |op| {
            let cell = Cell { place: firings, index: binding.clone() };
            Act::Set(cell, ir::binary(op, count.clone(), ir::int(1, span)), span)
        };
        let is_busy = Test::Holds(ir::binary(BinaryOp::Greater, count.clone(), ir::int(0, span)));
        let interrupt = activity.firing.as_ref().and_then(|firing| firing.interrupt.clone());

        let mut tests = arcs::tests(&self.plan.model, activity);
        let limit = match &activity.servers {
            Servers::One => Some(ir::int(1, span)),
            Servers::UpTo(limit) => Some(limit.clone()),
            Servers::Unlimited => None,
        };
        if let Some(limit) = limit {
            tests.push(Test::NotNegative(limit.clone(), Quantity::Servers));
            tests.push(Test::Holds(ir::binary(BinaryOp::Less, count.clone(), limit)));
        }
        tests.extend(interrupt.clone().map(|interrupt| Test::Holds(ir::not(interrupt))));
        let trigger = self.zero_time(Stage::Start, activity.weight.clone(), &mut tests);
        let mut start = self.rule(".start", tests, trigger, StepKind::Start);
        let taken: Vec<_> =
            activity.inputs().map(|arc| self.pin(arc, None, &mut start.before)).collect();
        // What the arcs read when the firing started must be kept only if it can be given back.
        let pinned = start.before.iter().filter(|_| interrupt.is_some());
        let held: Vec<_> = pinned
            .filter_map(|act| if let Act::Let(var, _) = act { Some(*var) } else { None })
            .collect();
        start.before.extend(self.earn(Occurrence::Started(self.id)));
        let noted = std::mem::take(&mut self.noted);

        let trigger = self.timed(count.clone(), !held.is_empty()).expect("a firing has a delay");
        let mut end = self.rule("", vec![is_busy.clone()], trigger, StepKind::Completion(None));
        end.after.push(change(BinaryOp::Subtract));
        self.complete(&mut end);

        if let Some(clocked) = end.clocked() {
            let mut arguments = Vec::new();
            if let Delay::Distribution(_, values) = &clocked.delay {
                for value in values {
                    let var = ir::new_var(&mut self.plan.model, "argument", Type::Real);
                    start.before.push(Act::Let(var, value.clone()));
                    arguments.push(Expr { kind: ExprKind::Var(var), ..value.clone() });
                }
            }
            let held = held.iter().map(|&var| ir::index(var, span)).collect();
            start.after.push(Act::StartFiring { binding: binding.clone(), arguments, held });
        }
        start.after.extend(
            taken.iter().map(|arc| arcs::transfer(&self.plan.model, arc, BinaryOp::Subtract)),
        );
        start.after.push(change(BinaryOp::Add));
        self.noted = noted;
        self.close(&mut start);

        let stop = interrupt.map(|interrupt| {
            let mut tests = vec![is_busy, Test::Holds(interrupt)];
            let weight = activity.weight.clone().map(|weight| {
                let is_zero = ir::binary(BinaryOp::Equal, weight.clone(), ir::real(0.0, span));
                ir::choose(is_zero, ir::real(LEAST_INTERRUPT_WEIGHT, span), weight)
            });
            let trigger = self.zero_time(Stage::Interrupt, weight, &mut tests);
            let mut stop = self.rule(".interrupt", tests, trigger, StepKind::Interrupt);
            stop.before = self.earn(Occurrence::Interrupted(self.id));
            if end.clocked().is_some() {
                stop.after.push(Act::StopFiring { binding: binding.clone(), held });
            }
            stop.after.push(change(BinaryOp::Subtract));
            stop.after.extend(
                taken.iter().map(|arc| arcs::transfer(&self.plan.model, arc, BinaryOp::Add)),
            );
            stop
        });
        [start, end].into_iter().chain(stop).collect()
    }
}

fn chance(
    stage: Option<Stage>,
    weight: Option<Expr>,
    copies: Vec<Expr>,
    priority: Option<Expr>,
) -> Trigger {
    Trigger::Chance(Chance { stage, weight, copies, priority, ..Chance::default() })
}
