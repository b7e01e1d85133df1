//! The dynamic incidence matrix as text.

use clap::ArgMatches;
use modelc_runtime::cli::aligned;
use modelc_runtime::interface::program::Program;
use modelc_runtime::interface::spec::Spec;
use modelc_runtime::{Engine, Error};

use super::failure::Failure;
use super::input::Input;
use crate::reference::Interpreter;
use crate::reference::matrix::{Column, Matrix, Waiting};

pub fn text(matches: &ArgMatches) -> Result<String, Failure> {
    let input = Input::split(matches)?;
    let interpreter = Interpreter::new(input.load()?);
    let (spec, time) = (interpreter.spec(), matches.get_one("at").copied());
    let given = input.given(spec)?;
    let matrix = interpreter
        .matrix(&given, time, input.settings.options.seed)
        .map_err(|fault| Error::in_run(spec, &given, fault, Engine::Reference))?;
    Ok(aligned(&table(spec, &matrix)) + &legend(&matrix))
}

fn table(spec: &Spec, matrix: &Matrix) -> Vec<Vec<String>> {
    let line = |first: String, entry: &dyn Fn(&Column) -> String, last: [String; 2]| {
        std::iter::once(first).chain(matrix.columns.iter().map(entry)).chain(last).collect()
    };
    let mut lines = vec![line(
        String::new(),
        &|column| heading(spec, column),
        ["initial".into(), "current".into()],
    )];
    for (number, row) in matrix.rows.iter().enumerate() {
        let entry = |column: &Column| {
            let arcs = match column.unknown.contains(&row.place) {
                true => "?".to_owned(),
                false => column.incidence.get(&number).unwrap_or(&0).to_string(),
            };
            if column.gated.contains(&number) { arcs + "g" } else { arcs }
        };
        let name = indexed(spec.places[row.place.index()].name, &row.index);
        lines.push(line(name, &entry, [row.initial.to_string(), row.current.to_string()]));
    }
    let blank = || ["-".to_owned(), "-".to_owned()];
    lines.push(line("waiting".into(), &|column| waiting(&column.waiting), blank()));
    lines.push(line("remaining".into(), &remaining, blank()));
    lines
}

fn heading(spec: &Spec, column: &Column) -> String {
    let activity = &spec.activities[column.activity.index()];
    let case = column.case.map(|case| format!(".{}", activity.cases[case]));
    indexed(activity.name, &column.binding) + &case.unwrap_or_default()
}

fn indexed(name: &str, index: &[i64]) -> String {
    let index: Vec<_> = index.iter().map(i64::to_string).collect();
    if index.is_empty() { name.to_owned() } else { format!("{name}[{}]", index.join(",")) }
}

fn waiting(waiting: &Waiting) -> String {
    match waiting {
        Waiting::Fixed(delay) => numbers(&[*delay]),
        Waiting::Random(distribution, Some(arguments)) if arguments.is_empty() => {
            distribution.to_string()
        }
        Waiting::Random(distribution, Some(arguments)) => {
            format!("{distribution}({})", numbers(arguments))
        }
        Waiting::Random(distribution, None) => format!("{distribution}(?)"),
    }
}

/// As in the paper, an activity without a clock has its whole delay still to come.
fn remaining(column: &Column) -> String {
    match (&column.remaining[..], &column.waiting) {
        ([], Waiting::Fixed(delay)) => numbers(&[*delay]),
        ([], Waiting::Random(..)) => "-".into(),
        (clocks, _) => numbers(clocks),
    }
}

/// To six digits, which hides the rounding in a difference of times.
fn numbers(values: &[f64]) -> String {
    let rounded = |value: &f64| format!("{value:.5e}").parse().unwrap_or(*value);
    let text = |value| format!("{:?}", rounded(value)).trim_end_matches(".0").to_owned();
    values.iter().map(text).collect::<Vec<_>>().join(",")
}

fn legend(matrix: &Matrix) -> String {
    let notes = [
        (matrix.columns.iter().any(|c| !c.gated.is_empty()), "\ng: gate code may change it too"),
        (
            matrix.columns.iter().any(|c| !c.unknown.is_empty()),
            "\n?: an arc cannot be evaluated in the current marking",
        ),
    ];
    let text: String = notes.iter().filter(|note| note.0).map(|note| note.1).collect();
    if text.is_empty() { text } else { text + "\n" }
}
