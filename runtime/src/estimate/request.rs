//! From the measures asked for to what each estimator must observe.

use std::cell::OnceCell;

use super::observables::Observables;
use super::observed::{Kind, Observed};
use crate::interface::accumulator::Accumulator;
use crate::interface::program::{Prepared, Trajectory};
use crate::interface::spec::{Measure, Spec, StatisticIndex};
use crate::report::error::Error;
use crate::report::measure::{self, Resolved, ResolvedView, Shape};
use crate::report::options::Options;
use crate::report::results::Estimate;

pub struct Request {
    pub estimators: Vec<(Kind, Observables)>,
    pub measures: Vec<Wanted>,
    /// What the terms that need no runs are about.
    pub proved: Vec<Observed>,
}

pub struct Wanted {
    pub measure: &'static Measure,
    pub rows: Vec<WantedRow>,
}

pub struct WantedRow {
    pub time: Option<f64>,
    pub bin: Option<(f64, f64)>,
    pub terms: Vec<(StatisticIndex, Term)>,
}

pub enum Term {
    /// The model's structure decides it.
    Known(Estimate),
    Sampled {
        estimator: usize,
        source: usize,
        aspect: Aspect,
    },
}

#[derive(Clone, Copy)]
pub enum Aspect {
    Mean,
    Variance { moments: usize },
    Quantile { sketch: usize, level: f64 },
    Cell { observable: usize, scale: f64 },
}

struct Builder<'a> {
    spec: &'static Spec,
    prepared: &'a dyn Prepared,
    options: &'a Options,
    estimators: Vec<(Kind, Observables)>,
    starts_still: OnceCell<bool>,
    proved: Vec<Observed>,
}

impl Request {
    pub fn new(
        spec: &'static Spec,
        prepared: &dyn Prepared,
        options: &Options,
    ) -> Result<Request, Error> {
        let (estimators, starts_still, proved) = Default::default();
        let mut builder = Builder { spec, prepared, options, estimators, starts_still, proved };
        let mut measures = Vec::new();
        for measure in measure::select(spec, &options.measures)? {
            let shape = Shape::of(spec, prepared.constants(), measure)?;
            measures.push(Wanted { measure, rows: builder.rows(&shape) });
        }
        Ok(Request { estimators: builder.estimators, measures, proved: builder.proved })
    }
}

impl Builder<'_> {
    fn rows(&mut self, shape: &Shape) -> Vec<WantedRow> {
        let grid = shape.grid();
        let mut rows = Vec::new();
        for (point, &time) in shape.points.iter().enumerate() {
            for cell in 0..grid.map_or(1, |grid| grid.cells()) {
                let terms = shape.statistics.iter().map(|s| (s.index, self.term(s, point, cell)));
                let bin = grid.map(|grid| grid.ends(cell));
                rows.push(WantedRow { time, bin, terms: terms.collect() });
            }
        }
        rows
    }

    /// The value of a term, if the model's structure decides it.
    fn proof(&self, view: ResolvedView, observed: Observed, cell: usize) -> Option<Estimate> {
        let (low, high) = observed.bounds(self.spec);
        let value = match view {
            ResolvedView::Histogram(grid)
                if !(grid.cell_of(low)..=grid.cell_of(high)).contains(&cell) =>
            {
                Some(0.0)
            }
            _ if low != high => None,
            ResolvedView::Mean | ResolvedView::Quantile(_) => Some(low),
            ResolvedView::Histogram(grid) => Some(grid.scale(cell)),
            ResolvedView::Variance => Some(0.0),
        };
        observed.impossible(self.spec).or(value.map(Estimate::exact))
    }

    fn term(&mut self, statistic: &Resolved, point: usize, cell: usize) -> Term {
        let observed = Observed::of(statistic, point);
        let kind = observed.kind();
        if let Some(estimate) = self.proof(statistic.view, observed, cell) {
            self.proved.push(observed);
            return Term::Known(estimate);
        }
        let bounds = observed.bounds(self.spec);
        let certain = self.is_certain(observed);
        let centre = (statistic.view == ResolvedView::Variance).then(|| self.centre(observed));
        let estimator =
            self.estimators.iter().position(|known| known.0 == kind).unwrap_or_else(|| {
                self.estimators.push((kind, Observables::new()));
                self.estimators.len() - 1
            });
        let observables = &mut self.estimators[estimator].1;
        let source = observables.source(observed, bounds);
        observables.sources[source].certain = certain;
        let aspect = match statistic.view {
            ResolvedView::Mean => Aspect::Mean,
            ResolvedView::Variance => {
                Aspect::Variance { moments: observables.moments(source, centre.unwrap_or(0.0)) }
            }
            ResolvedView::Quantile(level) => Aspect::Quantile {
                sketch: observables.sketch(source, self.options.precision),
                level,
            },
            ResolvedView::Histogram(grid) => Aspect::Cell {
                observable: observables.grid(source, grid) + cell,
                scale: grid.scale(cell),
            },
        };
        Term::Sampled { estimator, source, aspect }
    }

    fn trial(&self) -> (Box<dyn Trajectory>, Accumulator) {
        (
            self.prepared.trajectory(),
            Accumulator::new(self.spec.rewards.len(), self.spec.conditions.len()),
        )
    }

    /// At time 0, a model that starts in a stable marking has drawn on no chance.
    fn is_certain(&self, observed: Observed) -> bool {
        observed.horizon() == 0.0
            && *self.starts_still.get_or_init(|| {
                let (mut trial, mut accumulator) = self.trial();
                trial.restart(self.options.seed).is_ok()
                    && trial.step(0.0, &mut accumulator) == Ok(None)
            })
    }

    /// The value that the variable would take if the initial marking lasted.
    fn centre(&self, observed: Observed) -> f64 {
        let Some((reward, factor)) = observed.reward() else { return 0.0 };
        let (mut trial, mut accumulator) = self.trial();
        let started =
            trial.restart(self.options.seed).and_then(|()| trial.advance(0.0, 1, &mut accumulator));
        // A fault here will show again, in order, in the runs themselves.
        started.and_then(|_| trial.rate_of(reward)).map_or(0.0, |rate| rate * factor)
    }
}
