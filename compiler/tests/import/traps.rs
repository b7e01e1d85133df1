//! Each sample says in its opening comment what it must come to, with values worked out by hand:
//!
//! - `reports NAME = VALUE`, of one of its measures, and `value FORMULA = VALUE`;
//! - `warns TEXT` for each warning of the import, and `refused TEXT`;
//! - `given NAME=VALUE` and `net NAME`, for `-p` and `--net`.

use std::path::Path;

use modelc_compiler::front::text;
use modelc_compiler::front::{self, Request};
use modelc_compiler::reference::Interpreter;
use modelc_runtime::Options;

/// The least certain mean then has a standard error near 2.5%. A misread file is off by far more.
const EVENTS: u64 = 30_000;
const TOLERANCE: f64 = 0.1;

#[test]
fn every_sample_keeps_its_meaning() {
    let wrong: Vec<_> = crate::samples()
        .iter()
        .filter_map(|file| confirm(file).err().map(|why| format!("{}: {why}", file.display())))
        .collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

fn confirm(file: &Path) -> Result<(), String> {
    let text = text::read(file, 1 << 20)?;
    let said = |word: &'static str| text.lines().filter_map(move |line| line.strip_prefix(word));
    let mut request = Request::default();
    request.import.net = said("net ").next().map(String::from);
    let given = said("given ").filter_map(|given| given.split_once('='));
    request.overrides.extend(given.map(|(name, value)| (name.into(), value.into())));
    let mut expected = Vec::new();
    for (line, is_formula) in
        said("reports ").map(|line| (line, false)).chain(said("value ").map(|line| (line, true)))
    {
        let (measure, value) = line.rsplit_once(" = ").unwrap();
        let name = if is_formula { format!("value{}", expected.len()) } else { measure.into() };
        request.measures.push(if is_formula {
            format!("{name} = {measure}")
        } else {
            name.clone()
        });
        expected.push((name, line, value.parse::<f64>().unwrap()));
    }

    let checked = match (front::load(file, &request), said("refused ").next()) {
        (Ok(checked), None) => checked,
        (Err(error), Some(cause)) if error.to_string().contains(cause) => return Ok(()),
        (Err(error), _) => return Err(error.to_string()),
        (Ok(_), _) => return Err("it is not refused".into()),
    };
    // The checker's warnings point into the text, and the import's do not.
    let warnings = checked.warnings.list.iter().filter(|warning| warning.span.is_none());
    let warnings: Vec<_> = warnings.map(|warning| &warning.message).collect();
    if warnings.len() != said("warns ").count()
        || !said("warns ").all(|part| warnings.iter().any(|it| it.contains(part)))
    {
        return Err(format!("it warns {warnings:#?}"));
    }
    assert!(!expected.is_empty(), "{} expects nothing", file.display());
    let defaults = vec![None; checked.model.params.len()];
    let program = Interpreter::new(checked.model);
    let is_exact = |line: &str| line.starts_with("at(0,") || line.starts_with("time_to(");
    let (exact, means): (Vec<_>, Vec<_>) =
        expected.into_iter().partition(|(_, line, _)| is_exact(line));
    for (expected, mut options, tolerance) in [
        (exact, Options::default().replications(4), 1e-9),
        (means, Options::default().events(EVENTS), TOLERANCE),
    ] {
        if expected.is_empty() {
            continue;
        }
        options.measures = expected.iter().map(|(name, ..)| name.clone()).collect();
        let report =
            modelc_runtime::estimate(&program, &defaults, &options).map_err(|e| e.to_string())?;
        for (name, line, value) in expected {
            let found =
                report.measures.iter().find(|it| it.name == name).unwrap().rows[0].estimate.value;
            if !(value * (1.0 - tolerance)..=value * (1.0 + tolerance)).contains(&found) {
                return Err(format!("{line}, and not {found}"));
            }
        }
    }
    Ok(())
}
