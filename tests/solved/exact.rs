//! Small chains with closed forms, which stand after each measure.

use modelc_runtime::Engine;

use crate::Model;

include!(concat!(env!("OUT_DIR"), "/solvers_exact.rs"));

#[test]
fn each_measure_has_its_closed_form_within_its_error() {
    assert_eq!(MODELS.len(), 6);
    for (model, engine) in MODELS.iter().flat_map(|m| [(m, Engine::Ordinary), (m, Engine::Auto)]) {
        let report = model.solve("", engine);
        for (name, values) in model.expected() {
            assert_eq!(report.rows(name).len(), values.len(), "the rows of {name}");
            for (row, value) in report.rows(name).iter().zip(values) {
                let (found, error) = (&row.estimate, row.estimate.half_width());
                // The closed forms are written to 12 digits.
                let is_right = (found.value - value).abs() <= error + 1e-11 * value;
                assert!(
                    found.converged && is_right && error <= 1e-8 * value + 1e-24,
                    "{name} in {} on {engine:?} is {found}, not {value}",
                    model.path
                );
            }
        }
    }
}

#[test]
fn every_kind_of_symmetry_is_used() {
    // 36 graphs on a hub and two leaves, 1 place of the token, and 6 bags of two rooms. Which of
    // a room's lamps is lit, and of the rooms is which, is never told apart.
    let states = |engine| Model::named(MODELS, "symmetry").solve("", engine).stats.states;
    assert_eq!(states(Engine::Ordinary), Some(64 * 3 * 16));
    assert_eq!(states(Engine::Auto), Some(36 * 6));
}
