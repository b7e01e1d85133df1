//! Models that are too long to write out.

use std::fmt::Write;

/// A flat network of five reactions for each species, with scattered partners and rates.
pub fn reactions(species: usize) -> String {
    let mut text = String::new();
    for s in 0..species {
        let [a, b, c] = [7, 13, 29].map(|step| (s + 1 + (s * step) % (species - 1)) % species);
        let scale = 1.0 + (s % 10) as f64 / 10.0;
        writeln!(text, "place s{s} = 20;").unwrap();
        writeln!(text, "activity make{s}: exp({}) {{ out s{s}; }}", 20.0 * scale).unwrap();
        writeln!(text, "activity decay{s}: exp({scale} * s{s}) {{ in s{s}; }}").unwrap();
        writeln!(text, "activity turn{s}: exp(0.5 * s{s}) {{ in s{s}; out s{a}; }}").unwrap();
        writeln!(text, "activity bind{s}: exp(0.02 * s{s} * s{b}) {{ in s{s}, s{b}; out s{c}; }}")
            .unwrap();
        writeln!(text, "activity part{s}: exp(0.2 * s{s}) {{ in s{s}; out s{b}, s{c}; }}").unwrap();
    }
    text + "measure first = steady(s0);\nmeasure bindings = steady(fired(bind1));\n"
}

/// `sir.san` with four subclasses, and with the rates that Beccuti and Franceschinis vary.
pub fn sir_study(sir: &str) -> String {
    let edits = [
        (
            "strong[strong_people];",
            "strong[strong_people] + third[third_people] + fourth[fourth_people];",
        ),
        ("x in strong ? 3 : 1", "x in strong ? 3 : x in third ? 2 : x in fourth ? 4 : 1"),
        ("fall_ill(x in Person): exp(1)", "fall_ill(x in Person): exp(falling)"),
        (
            "leave_s(x in Person, z in Zone): exp(1)",
            "leave_s(x in Person, z in Zone): exp(leaving)",
        ),
    ];
    let edited = edits.iter().fold(sir.to_owned(), |text, (old, new)| {
        assert!(text.contains(old), "sir.san no longer has `{old}`");
        text.replace(old, new)
    });
    edited + "param int third_people = 0, fourth_people = 0;\nparam falling = 1, leaving = 1;\n"
}
