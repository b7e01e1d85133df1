//! A run-time fault in the modeller's words.

use std::fmt::Write;

use super::printable;
use crate::interface::fault::{Cause, FaultData, LOOP_LIMIT, Quantity};
use crate::interface::number::{Exact, significant};
use crate::interface::program::Cell;
use crate::interface::spec::{Site, Spec};

const CELLS_SHOWN: usize = 24;
const ACTIVITIES_SHOWN: usize = 12;
const LINE_SHOWN: usize = 200;

pub fn describe(spec: &Spec, fault: &FaultData) -> String {
    let mut text = cause(spec, &fault.cause);
    let of_activity = || Some(spec.activities[fault.activity?.index()].site);
    text.extend(fault.site.or_else(of_activity).map(|site| quotation(spec, site)));
    if let Some(activity) = fault.activity {
        let _ = write!(text, "\n  activity: {}", spec.activities[activity.index()].name);
    }
    if let Some(moment) = &fault.moment {
        let cells = moment.marking.iter().map(|cell| assignment(spec, cell));
        let marking = match abridged(cells, CELLS_SHOWN) {
            marking if marking.is_empty() => "every place is empty".to_owned(),
            marking => marking,
        };
        let _ = write!(text, "\n  time:     {}\n  marking:  {marking}", Exact(moment.time));
        if moment.seed.is_none() {
            text += "\n  note:     splitting led here; `--method plain` makes only ordinary runs";
        }
    }
    text
}

/// The file and line, and that line's text, each after a line break.
pub fn quotation(spec: &Spec, site: Site) -> String {
    let Some(file) = spec.files.get(site.file as usize) else { return String::new() };
    let mut text = format!("\n  --> {}:{}", printable(file.name), site.line);
    if let Some(line) = file.text.lines().nth((site.line as usize).wrapping_sub(1)) {
        let line = printable(line.trim());
        let shown: String = line.chars().take(LINE_SHOWN).collect();
        let rest = if shown.len() < line.len() { " ..." } else { "" };
        let _ = write!(text, "\n  {} | {shown}{rest}", site.line);
    }
    text
}

fn cause(spec: &Spec, cause: &Cause) -> String {
    match *cause {
        Cause::NegativeMarking { place, value } => {
            let place = spec.places[place.index()].name;
            format!("negative marking: place `{place}` would hold {value} tokens")
        }
        Cause::Overflow => "overflow: a whole number does not fit in 64 bits".to_owned(),
        Cause::IndexOutOfRange { index, len } => {
            format!("index {index} is out of range for a length of {len}")
        }
        Cause::DivisionByZero => "division by zero".to_owned(),
        Cause::Invalid { quantity, value } => invalid(quantity, value),
        Cause::Argument { name, value, must_be } => {
            format!(
                "the distribution's argument `{name}` is {}; it must be {must_be}",
                Exact(value)
            )
        }
        Cause::CaseSum(sum) => {
            format!("the case probabilities sum to {}, not to 1", Exact(significant(sum, 12)))
        }
        Cause::AssertFailed => "assertion failed".to_owned(),
        Cause::EndlessGate => {
            format!("a gate does not return: its loops made more than {LOOP_LIMIT} iterations")
        }
        Cause::ZeroTimeLoop(ref activities) => {
            let names = activities.iter().map(|a| format!("`{}`", spec.activities[a.index()].name));
            let names = abridged(names, ACTIVITIES_SHOWN);
            format!("endless zero-time loop: no time passes between the steps of {names}")
        }
        Cause::Chattering => {
            "chattering: a level crosses a threshold again and again while no time passes, or \
             something that reads it changes too sharply to be followed"
                .into()
        }
        Cause::TooLarge { needed, limit } => format!(
            "the model is too large: its state needs {} entries, and the limit is {limit}",
            Exact(needed)
        ),
    }
}

fn invalid(quantity: Quantity, value: f64) -> String {
    let subject = match quantity {
        Quantity::Rate => "the rate",
        Quantity::Delay => "the delay",
        Quantity::Weight => "the weight",
        Quantity::ArcWeight => "the weight of an arc",
        Quantity::Probability => "a case probability",
        Quantity::Servers => "the number of servers",
        Quantity::Flow => "the flow",
        Quantity::Level => "a fluid level",
        Quantity::Reward => "a reward",
        Quantity::Size => "a number of replicas or colours",
        Quantity::Number => "a value",
    };
    match value {
        _ if value.is_nan() => format!("{subject} is not a number (NaN)"),
        _ if value.is_infinite() => format!("{subject} is infinite"),
        _ if value < 0.0 => format!("{subject} is negative: {}", Exact(value)),
        _ => format!("{subject} is out of range: {}", Exact(value)),
    }
}

fn assignment(spec: &Spec, cell: &Cell) -> String {
    let name = spec.places[cell.place.index()].name;
    if cell.index.iter().all(Option::is_none) {
        return format!("{name} = {}", cell.value);
    }
    let index: Vec<_> =
        cell.index.iter().map(|i| i.map_or("all".into(), |i| i.to_string())).collect();
    format!("{name}[{}] = {}", index.join(", "), cell.value)
}

fn abridged(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let hidden = items.len().saturating_sub(most);
    let shown = items.take(most).collect::<Vec<_>>().join(", ");
    if hidden == 0 { shown } else { format!("{shown}, and {hidden} more") }
}
