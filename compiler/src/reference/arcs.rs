//! Enabling and completion: what arcs, gates and cases ask of the marking and do to it.

use modelc_runtime::Value;
use modelc_runtime::interface::fault::{Cause, Fault, Quantity};

use super::eval::as_int;
use super::state::Run;
use crate::model::source::Span;
use crate::model::{Activity, Arc, Case, Effect, Guard, PlaceId, Servers, Stmt};

/// How far the probabilities of the cases may miss 1.
const CASE_TOLERANCE: f64 = 1e-9;

/// Some tokens in one cell: an arc, once it is evaluated.
#[derive(Clone, Copy)]
pub struct Tokens {
    pub place: PlaceId,
    pub cell: usize,
    pub count: i64,
    pub span: Span,
}

/// An effect, with all that the marking before the completion decides filled in.
pub enum Change<'a> {
    Deposit(Vec<Tokens>),
    Code(&'a [Stmt]),
    Flush(usize),
}

impl<'a> Run<'a> {
    /// Tests the guards, and says how many times over the input arcs are covered: 0 if the activity
    /// is disabled, and `None` if no arc sets a limit. The arcs are left in `State::demand`.
    pub fn coverage(&mut self, activity: &Activity) -> Result<Option<i64>, Fault> {
        self.state.effort.checks += 1;
        let mut demand = std::mem::take(&mut self.state.demand);
        demand.clear();
        let enabled = self.guards_hold(activity, &mut demand);
        let covers = |tokens: &Tokens| as_int(self.state.cells[tokens.cell]) / tokens.count;
        let times = if enabled? { demand.iter().map(covers).min() } else { Some(0) };
        self.state.demand = demand;
        Ok(times)
    }

    fn guards_hold(
        &mut self,
        activity: &Activity,
        demand: &mut Vec<Tokens>,
    ) -> Result<bool, Fault> {
        for guard in &activity.guards {
            let holds = match guard {
                Guard::When(predicate) => self.holds(predicate)?,
                Guard::Input(arc) => {
                    self.resolve_arc(arc, demand)?;
                    demand.iter().all(|t| as_int(self.state.cells[t.cell]) >= t.count)
                }
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The most servers that may be busy, or `None` for no limit.
    pub fn servers(&mut self, activity: &Activity) -> Result<Option<i64>, Fault> {
        match &activity.servers {
            Servers::One => Ok(Some(1)),
            Servers::UpTo(limit) => self.count(limit, Quantity::Servers).map(Some),
            Servers::Unlimited => Ok(None),
        }
    }

    /// The number of clocks that should be running.
    pub fn degree(&mut self, activity: &Activity) -> Result<i64, Fault> {
        let coverage = self.coverage(activity)?;
        if coverage == Some(0) {
            return Ok(0);
        }
        let degree = coverage.into_iter().chain(self.servers(activity)?).min();
        let unbounded = Cause::Invalid { quantity: Quantity::Servers, value: f64::INFINITY };
        degree.ok_or_else(|| self.net.fault(unbounded, activity.span))
    }

    /// Adds an arc to `list`, which has one entry for each cell and none for no tokens.
    pub fn resolve_arc(&mut self, arc: &Arc, list: &mut Vec<Tokens>) -> Result<(), Fault> {
        // The cells of one arc are distinct, so only those of earlier arcs can recur.
        let earlier = list.len();
        self.for_each(&arc.over, &mut |run| {
            if let Some(filter) = &arc.filter
                && !run.holds(filter)?
            {
                return Ok(());
            }
            let count = run.count(&arc.weight, Quantity::ArcWeight)?;
            let cell = run.locate(&arc.cell)?;
            if let Some(same) = list[..earlier].iter_mut().find(|tokens| tokens.cell == cell) {
                let sum = same.count.checked_add(count);
                same.count = sum.ok_or_else(|| run.net.fault(Cause::Overflow, arc.span))?;
            } else if count > 0 {
                list.push(Tokens { place: arc.cell.place, cell, count, span: arc.span });
            }
            Ok(())
        })
    }

    /// The input arcs of an activity that is enabled.
    pub fn inputs(&mut self, activity: &Activity) -> Result<Vec<Tokens>, Fault> {
        let mut tokens = Vec::new();
        for arc in activity.inputs() {
            self.resolve_arc(arc, &mut tokens)?;
        }
        Ok(tokens)
    }

    pub fn deposit(&mut self, tokens: &[Tokens]) -> Result<(), Fault> {
        tokens.iter().try_for_each(|tokens| self.add(tokens, tokens.count))
    }

    pub fn withdraw(&mut self, tokens: &[Tokens]) -> Result<(), Fault> {
        tokens.iter().try_for_each(|tokens| self.add(tokens, -tokens.count))
    }

    fn add(&mut self, to: &Tokens, change: i64) -> Result<(), Fault> {
        match as_int(self.state.cells[to.cell]).checked_add(change) {
            Some(sum) => self.store(to.place, to.cell, Value::Int(sum), to.span),
            None => Err(self.net.fault(Cause::Overflow, to.span)),
        }
    }

    /// The probability of each case.
    pub fn chances(&mut self, activity: &Activity) -> Result<Vec<f64>, Fault> {
        let mut chances = Vec::new();
        let Some(first) = activity.cases.first() else { return Ok(chances) };
        for case in &activity.cases {
            chances.push(match &case.probability {
                Some(probability) => self.magnitude(probability, Quantity::Probability)?,
                None => 0.0,
            });
        }
        let sum: f64 = chances.iter().sum();
        match activity.cases.iter().position(|case| case.probability.is_none()) {
            Some(otherwise) if sum <= 1.0 => chances[otherwise] = 1.0 - sum,
            _ if (sum - 1.0).abs() <= CASE_TOLERANCE => {}
            _ => return Err(self.net.fault(Cause::CaseSum(sum), first.span)),
        }
        Ok(chances)
    }

    pub fn plan_changes(
        &mut self,
        activity: &'a Activity,
        case: Option<&'a Case>,
    ) -> Result<Vec<Change<'a>>, Fault> {
        let effects = activity.effects.iter().chain(case.into_iter().flat_map(|c| &c.effects));
        let plan = |effect: &'a Effect| match effect {
            Effect::Output(arc) => {
                let mut tokens = Vec::new();
                self.resolve_arc(arc, &mut tokens)?;
                Ok(Change::Deposit(tokens))
            }
            Effect::Code(body) => Ok(Change::Code(body)),
            Effect::Flush(cell, _) => self.locate(cell).map(Change::Flush),
        };
        effects.map(plan).collect()
    }

    pub fn apply(&mut self, changes: &[Change]) -> Result<(), Fault> {
        changes.iter().try_for_each(|change| match change {
            Change::Deposit(tokens) => self.deposit(tokens),
            Change::Code(body) => self.execute(body).map(drop),
            Change::Flush(cell) => {
                self.state.cells[*cell] = Value::Real(0.0);
                Ok(())
            }
        })
    }
}
