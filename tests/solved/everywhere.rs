//! The models that the simulators are tested on too, with their values after each measure.

use modelc_runtime::Engine;

include!(concat!(env!("OUT_DIR"), "/solvers_everywhere.rs"));

#[test]
fn each_measure_has_its_value() {
    if cfg!(all_models) {
        let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/models/everywhere"));
        assert_eq!(MODELS.len(), files.unwrap().count(), "the solver refuses a model");
    }
    for model in MODELS {
        let report = model.solve("", Engine::Auto);
        for (name, values) in model.expected() {
            let found = report.estimate(name);
            let is_right = (found.value - values[0]).abs() <= 1e-8 * values[0];
            assert!(is_right, "{name} in {} is {found}, not {}", model.path, values[0]);
        }
    }
}
