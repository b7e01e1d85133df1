//! A program written against modelc 0.1.0. It must build and pass as it is.
//!
//! Its parent module provides `shop`, the items of `shop.san`, and `modelc_runtime`.

use std::collections::{BTreeSet, HashSet};
use std::time::Duration;

use super::modelc_runtime::{
    Bin, Caveat, Clock, Curve, Engine, Error, Estimate, Event, Histogram, Options, Report,
    Snapshot, Value,
};
use super::{modelc_runtime, shop};

pub fn run() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    options();
    estimates()?;
    caveats()?;
    errors();
    report()?;
    steps()?;
    devs()?;
    Ok(())
}

fn quick() -> Options {
    Options::default().precision(0.05).confidence(0.9999).threads(1)
}

fn options() {
    let chained = Options::default()
        .precision(0.1)
        .absolute(1e-3)
        .confidence(0.9)
        .max_time(Duration::from_secs(5))
        .replications(10)
        .events(1000)
        .warmup(2.0)
        .seed(7)
        .threads(2)
        .engine(Engine::Symbolic)
        .measure("length")
        .measure(String::from("early"));
    let mut assigned = Options::default();
    assert_eq!((assigned.precision, assigned.absolute, assigned.confidence), (0.01, 0.0, 0.95));
    assert_eq!((assigned.seed, assigned.threads, assigned.engine), (1, 0, Engine::default()));
    (assigned.precision, assigned.absolute, assigned.confidence) = (0.1_f64, 1e-3_f64, 0.9_f64);
    (assigned.max_time, assigned.warmup) = (Some(Duration::from_secs(5)), Some(2.0_f64));
    (assigned.replications, assigned.events) = (Some(10_u64), Some(1000_u64));
    (assigned.seed, assigned.threads, assigned.engine) = (7_u64, 2_usize, Engine::Symbolic);
    assigned.measures = vec!["length".to_owned(), "early".to_owned()];
    assert_eq!(assigned.clone(), chained);

    let engines =
        [Engine::Auto, Engine::Reference, Engine::Ordinary, Engine::Symbolic, Engine::Extended];
    assert_eq!(
        engines.map(Engine::name),
        ["auto", "reference", "ordinary", "symbolic", "extended"]
    );
    assert_eq!(HashSet::from(engines).len(), 5);

    // `Value` could be matched without a wildcard.
    let real = |value: Value| match value {
        Value::Bool(value) => f64::from(value),
        Value::Int(value) => value as f64,
        Value::Real(value) => value,
    };
    let values = [Value::Bool(true), Value::Int(2_i64), Value::Real(0.5)];
    assert_eq!(values.map(real), [1.0, 2.0, 0.5]);
    assert_eq!(values.map(|value| value.to_string()), ["true", "2", "0.5"]);
}

fn estimates() -> Result<(), Error> {
    let params = shop::Params { load: 0.5_f64, seed: 4_i64, open: true, patience: None::<f64> };
    assert_eq!(params.clone(), shop::Params::default());
    let results: shop::Results = shop::estimate(&params, &quick().absolute(0.01))?;
    let events: u64 = results.clone().events();
    assert!(results.converged() && events > 0, "{results:?}");

    // The queue has room for 4, so its length is n with a probability of 2^(4 - n) / 31.
    let length: &Estimate = &results.length;
    let Estimate {
        value, low: Some(low), high: Some(high), converged: true, arrived: None, ..
    } = *length
    else {
        panic!("{length}")
    };
    assert!(length.covers(26.0 / 31.0) && low < value && value < high, "{length}");
    assert_eq!(length.half_width(), (high - low) / 2.0);
    assert_eq!((results.get("length"), results.get("nothing")), (Some(length), None));
    assert!(results.first.covers(2.0), "{}", results.first);

    let early: &Curve = &results.early;
    let Curve::<Estimate> { points, .. } = early.clone();
    assert_eq!(points.iter().map(|(time, _)| *time).collect::<Vec<f64>>(), [1.0, 2.0]);
    assert_eq!((early.at(2.0), early.at(3.0)), (Some(&points[1].1), None));

    let Histogram { bins, below, above, .. } = results.spread.clone();
    let mass = |Bin { low, high, density, .. }: &Bin| (high - low) * density.value;
    assert!((bins.iter().map(mass).sum::<f64>() + below.value + above.value - 1.0).abs() < 1e-9);
    Ok(())
}

fn caveats() -> Result<(), Error> {
    let results = shop::estimate(&Default::default(), &quick().measure("first"))?;
    let caveats: &Vec<Caveat> = &results.length.caveats;
    assert!(matches!(caveats[..], [Caveat::NotAsked]) && results.length.value.is_nan());

    let names = [
        (Caveat::NeverSeen, "never seen"),
        (Caveat::NeverVaried, "never varied"),
        (Caveat::NotSettling, "not settling"),
        (Caveat::ShortRuns, "runs too short"),
        (Caveat::Draining, "a place is draining"),
        (Caveat::FewRuns, "too few runs"),
        (Caveat::Skewed, "skewed"),
        (Caveat::RunsDiffer, "runs settle apart"),
        (Caveat::NotAllArrived, "not all runs arrived"),
        (Caveat::Unfinished, "a run did not finish"),
        (Caveat::Undefined, "undefined"),
        (Caveat::TimeLimit, "cut off by the clock"),
        (Caveat::Interrupted, "interrupted"),
        (Caveat::NotAsked, "not asked for"),
    ];
    for (caveat, name) in names {
        let texts: [&'static str; 2] = [caveat.name(), caveat.explanation()];
        assert!(texts[0] == name && caveat.to_string() == name && !texts[1].is_empty());
    }
    assert_eq!(BTreeSet::from(names).len(), HashSet::from(names).len());
    Ok(())
}

fn errors() {
    let error: Error = shop::estimate(&Default::default(), &quick().confidence(95.0)).unwrap_err();
    assert_eq!((error.seed(), error.time()), (None::<u64>, None::<f64>));
    assert!(error.to_string().contains("confidence") && error.clone() == error);
    let negative = shop::Params { load: -1.0, ..Default::default() };
    assert!(shop::estimate(&negative, &quick()).is_err());
}

fn report() -> Result<(), Error> {
    let given = [Some(Value::Real(0.25)), None, None, None];
    let report: Report =
        modelc_runtime::estimate(&shop::Program, &given, &quick().measure("first"))?;
    assert!(report.converged() && report.estimate("first").covers(4.0));
    assert_eq!(report.parameters[3], ("patience".to_owned(), Value::Real(0.5)));
    Ok(())
}

fn steps() -> Result<(), Error> {
    let mut run = shop::Simulator::new(&shop::Params::default(), 7_u64)?;
    let (mut twin, mut length) = (run.clone(), 0_i64);
    for _ in 0..100 {
        let event: shop::Event = run.step()?.expect("the shop is open");
        let Event { time, activity, case, .. } = event;
        length += match activity {
            shop::Activity::arrive => 1,
            shop::Activity::serve => -1,
        };
        let marking: shop::Marking<'_> = run.marking();
        assert_eq!((time, length, case), (run.time(), marking.queue(), None::<&'static str>));
        assert_eq!(twin.step()?, Some(event));
    }
    twin.reseed(8);
    twin.advance_to(1000.0)?;
    assert_eq!(twin.time(), 1000.0, "{twin:?}");
    Ok(())
}

fn devs() -> Result<(), Error> {
    let mut run = shop::Simulator::new(&shop::Params { open: false, ..Default::default() }, 1)?;
    assert_eq!(run.time_advance()?, f64::INFINITY);
    run.external_transition(1.5, &[(shop::Place::queue, 3)])?;
    let Snapshot { time, elapsed, remaining, clocks, .. } = run.snapshot()?;
    assert_eq!((time, elapsed, remaining), (1.5, 0.0, run.time_advance()?));
    let [Clock { activity: shop::Activity::serve, elapsed, remaining, is_running: true, .. }] =
        clocks[..]
    else {
        panic!("{clocks:?}")
    };
    assert!(elapsed == 0.0 && remaining > 0.0);
    let events: Vec<shop::Event> = run.internal_transition()?;
    assert_eq!((events.len(), run.output(shop::Place::queue)?), (1, 2_i64));
    Ok(())
}
