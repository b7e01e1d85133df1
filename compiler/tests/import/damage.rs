//! Files that are damaged or immense get a message, and never a panic.

use std::path::Path;

use modelc_compiler::front::text;
use modelc_compiler::front::{self, Request};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

fn load(folder: &Path, text: &str) -> Result<(), String> {
    let file = folder.join("net.txt");
    std::fs::write(&file, text).unwrap();
    front::load(&file, &Request::default()).map(drop).map_err(|error| error.to_string())
}

/// Words, numbers and single signs.
fn pieces(text: &str) -> Vec<&str> {
    let mut pieces = Vec::new();
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let word = rest.find(|c: char| !c.is_alphanumeric()).unwrap_or(rest.len());
        let (piece, after) = rest.split_at(word.max(first.len_utf8()));
        pieces.push(piece);
        rest = after;
    }
    pieces
}

#[test]
fn a_mutated_file_imports_as_sound_syntax_or_is_refused() {
    const ODD: [&str; 9] = ["", "0", "-1", "9223372036854775807", "1e308", "(", "@", "--", "é"];
    let folder = tempfile::tempdir().unwrap();
    for file in crate::samples() {
        let read = |file: &Path| text::read(file, 1 << 20).unwrap_or_default();
        let (net, definitions) = (read(&file), read(&file.with_extension("def")));
        let (net, definitions) = (pieces(&net), pieces(&definitions));
        let all = [&net[..], &definitions].concat();
        let start = net.iter().position(|piece| ["project", "pnml", "f"].contains(piece)).unwrap();
        let cases = std::env::var("PROPTEST_CASES")
            .map_or(all.len() as u32 / 20, |cases| cases.parse().unwrap());
        let config = Config { cases, failure_persistence: None, ..Config::default() };
        let mut runner =
            TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
        // Most changes to the markup would only test the XML parser.
        let is_value = |at: &usize| {
            !net.contains(&"project")
                || all[..*at].iter().filter(|it| **it == "\"").count() % 2 == 1
        };
        let targets: Vec<_> = (start..all.len()).filter(is_value).collect();
        let others = targets.iter().map(|&at| all[at].to_owned()).chain(ODD.map(String::from));
        let edit = (
            prop::sample::select(targets.clone()),
            prop::sample::select(others.collect::<Vec<_>>()),
        );
        let outcome = runner.run(&prop::collection::vec(edit, 1..3), |edits| {
            let mut changed = all.clone();
            edits.iter().for_each(|(at, piece)| changed[*at] = piece);
            std::fs::write(folder.path().join("net.def"), changed[net.len()..].concat()).unwrap();
            let error =
                load(folder.path(), &changed[..net.len()].concat()).err().unwrap_or_default();
            let is_ours = error.contains("(imported)")
                && ["expected", "nothing is called", "twice"].iter().any(|it| error.contains(it));
            prop_assert!(!is_ours, "{error}");
            Ok(())
        });
        outcome.unwrap_or_else(|failure| panic!("{}: {failure}", file.display()));
    }
}

#[test]
fn growth_past_the_limits_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let project = |nodes: &str| {
        format!(r#"<project version="121"><gspn><nodes>{nodes}</nodes></gspn></project>"#)
    };
    let marked = |marking: String| project(&format!(r#"<place name="P" marking="{marking}"/>"#));
    let doubling = (1..30).map(|n| {
        format!(
            r#"<constant name="m{n}" consttype="INTEGER" domain="C" value="m{0} + m{0}"/>"#,
            n - 1
        )
    });
    let doubling = format!(
        r#"<color-class name="C" definition="c{{1..2}}"/><place name="P" domain="C" marking="m29"/>
           <constant name="m0" consttype="INTEGER" domain="C" value="&lt;All>"/>{}"#,
        doubling.collect::<String>()
    );
    for (text, cause) in [
        (format!("<pnml>{}", "<page>".repeat(100_000)), "nest deeper"),
        (marked("(".repeat(100_000)), "nests deeper"),
        (marked("1".to_owned() + &"/1".repeat(100_000)), "nests deeper"),
        (project(&doubling), "more symbols than the limit"),
        ("|0|\n|\nf 0 99999999999 0 0 0 0 0\n".into(), "the file ends where a place should be"),
    ] {
        let error = load(folder.path(), &text).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
