//! `modelc run --counts`: the model's measures give way to a reward for each raw figure.

use clap::{Arg, ArgAction, ArgMatches};
use modelc_runtime::cli::{counts, trace, warn};
use modelc_runtime::interface::spec::{RewardIndex, Statistic, Variable, View};

use super::Outcome;
use super::input::Input;
use super::simulator::Simulator;
use crate::analysis::describe;
use crate::model::source::Span;
use crate::model::*;

/// Options that concern estimates, of which one run gives none.
const NOT_WITH: [&str; 10] = [
    "measure",
    "precision",
    "absolute",
    "confidence",
    "max-time",
    "replications",
    "events",
    "warmup",
    "stats",
    "resume",
];

pub fn arguments() -> [Arg; 2] {
    let counts = Arg::new("counts")
        .long("counts")
        .action(ArgAction::SetTrue)
        .help("In place of the measures, the raw counts and times of one run")
        .requires("until")
        .conflicts_with_all(NOT_WITH);
    let until = trace::until_argument().help("The length of that run").requires("counts");
    [counts, until].map(|argument| argument.help_heading("Counts"))
}

pub fn execute(matches: &ArgMatches, input: &Input) -> Outcome {
    let (mut model, settings) = (input.load()?, &input.settings);
    if settings.output.draws() {
        warn("`--counts` writes no report and no plots");
    }
    let rewards = rewards(&mut model);
    // An engine integrates a rate over time only if some statistic accumulates it.
    let statistics = rewards.iter().zip((0..).map(RewardIndex)).filter_map(|(reward, index)| {
        let site = model.sources.site(reward.rate.as_ref()?.span);
        Some(Statistic { variable: Variable::Steady(index), view: View::Mean, site })
    });
    model.measures = Measures { statistics: statistics.collect(), rewards, ..Measures::default() };
    input.given(describe::spec(&model))?;
    let until = *matches.get_one::<f64>("until").expect("it is required");
    let arguments = [vec![trace::until_word(until)], settings.to_arguments()].concat();
    let simulator = Simulator::new(model, settings.options.engine, "counts::main")?;
    Ok(simulator.finish(arguments, |program| counts::run(program, settings, until))?)
}

/// In the order that [`counts`] lays down.
fn rewards(model: &mut Model) -> Vec<Reward> {
    let nothing = || Reward { rate: None, impulses: Vec::new() };
    let each = |source, span| {
        let amount = build::real(1.0, span);
        Reward { rate: None, impulses: vec![Impulse { source, amount }] }
    };
    let mut rewards = Vec::new();
    for (id, activity) in model.activities.clone().iter_enumerated() {
        let (span, completed) = (activity.span, each(Occurrence::Fired(id, None), activity.span));
        if let Timing::Instant = activity.timing {
            rewards.extend([completed.clone(), completed, nothing(), nothing()]);
            continue;
        }
        let interrupted = activity.firing.as_ref().map(|_| each(Occurrence::Interrupted(id), span));
        rewards.extend([
            each(Occurrence::Started(id), span),
            completed,
            interrupted.unwrap_or_else(nothing),
            total(model, &activity.binders, span, |binding| ExprKind::Active(id, binding)),
        ]);
    }
    for (id, place) in model.places.clone().iter_enumerated() {
        let cell = |index| ExprKind::Cell(Cell { place: id, index });
        rewards.extend(match place.kind {
            PlaceKind::Tokens => {
                let entered = each(Occurrence::Entered(id), place.span);
                [entered, total(model, &place.axes, place.span, cell)]
            }
            PlaceKind::Variable(_) | PlaceKind::Fluid { .. } => [nothing(), nothing()],
        });
    }
    rewards
}

/// The sum of an integer over every value of the binders, as a rate.
fn total(
    model: &mut Model,
    over: &[Binder],
    span: Span,
    term: impl FnOnce(Vec<Expr>) -> ExprKind,
) -> Reward {
    let binders: Vec<_> = over.iter().map(|&binder| build::twin(model, binder)).collect();
    let term = Expr { kind: term(build::indices(&binders, span)), ty: Type::Int, span };
    let rate = build::convert(build::fold(FoldOp::Sum, &binders, term), Type::Real);
    Reward { rate: Some(rate), impulses: Vec::new() }
}
