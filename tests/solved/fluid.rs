//! Fluid nets with closed forms, which stand after each measure.

use modelc_runtime::solve::{JointRequest, Settings};
use modelc_runtime::{Caveat, Engine, Options};

use crate::{Model, steps};

include!(concat!(env!("OUT_DIR"), "/solvers_fluid.rs"));

#[test]
fn each_measure_has_its_closed_form_within_its_error() {
    for model in MODELS.iter().filter(|model| model.solver.spec().name != "atom") {
        let report = model.solve("", Engine::Auto);
        for (name, values) in model.expected() {
            assert_eq!(report.rows(name).len(), values.len(), "the rows of {name}");
            for (row, value) in report.rows(name).iter().zip(values) {
                let found = &row.estimate;
                assert!(
                    found.converged && found.covers(value) && found.half_width() <= 0.01 * value,
                    "{name} in {} is {found}, not {value}",
                    model.path
                );
            }
        }
    }
}

/// With these steps, and with twice them, the tank is first seen to be dry at time 1.
#[test]
fn the_error_covers_a_wait_that_two_grids_share() {
    for name in ["run_out", "spill"] {
        let model = Model::named(MODELS, name);
        let solved = model.try_solve("", &Options::default(), &steps(0.05, 0.01));
        let (found, value) = (solved.unwrap().report.estimate("after"), model.expected()[0].1[0]);
        assert!((found.value - value).abs() <= found.half_width(), "{name}: {found}, not {value}");
    }
}

/// No point of these grids, or of those with twice the steps, lies in any of the features.
#[test]
fn a_peak_or_window_between_the_points_is_counted_in_the_error_or_not_converged() {
    let model = Model::named(MODELS, "narrow");
    for width in ["width=1e-4", "width=1e-6"] {
        let report =
            model.try_solve(width, &Options::default(), &steps(0.01, 0.01)).unwrap().report;
        for (name, values) in model.expected() {
            let found = report.estimate(name);
            let is_honest = match found.high {
                Some(_) => found.covers(values[0]),
                None => !found.converged && found.caveats == [Caveat::CoarseGrid],
            };
            assert!(is_honest, "{name} with {width} is {found}");
        }
    }
}

/// Both grids find the same length for this window, which is 0.605 long.
#[test]
fn the_error_covers_edges_that_two_grids_round_alike() {
    let solved =
        Model::named(MODELS, "narrow").try_solve("", &Options::default(), &steps(0.01, 0.01));
    let found = solved.unwrap().report.estimate("season");
    assert!(found.covers(0.605) && found.half_width() < 0.1, "{found}");
}

/// Figure 9 of Gribaudo and Horváth. The point of the atom also holds its share of the density.
#[test]
fn an_atom_stays_an_atom_and_no_level_outruns_its_flow() {
    let solved =
        Model::named(MODELS, "atom").try_solve("", &Options::default(), &steps(0.005, 0.000125));
    let report = solved.unwrap().report;
    let bins = report.histogram("near").bins;
    let [below, on, above] = [0, 1, 2].map(|bin| bins[bin].density.value * 0.000125);
    let atom = on - (below + above) / 2.0;
    assert!((atom / (-11.0_f64 / 3.0).exp() - 1.0).abs() < 0.005, "{atom}");
    assert_eq!(report.estimate("beyond").value, 0.0);
}

#[test]
fn the_joint_density_is_positive_and_follows_the_levels() {
    let joint = Some(JointRequest { levels: vec!["b".into(), "a".into()], times: vec![0.5] });
    let settings = Settings { joint, ..steps(0.0625, 0.03125) };
    let solved = Model::named(MODELS, "flushes").try_solve("", &Options::default(), &settings);
    let mut file = Vec::new();
    solved.unwrap().joint.unwrap().write_csv(&mut file).unwrap();
    let file = String::from_utf8(file).unwrap();
    assert_eq!(file.lines().next(), Some("time,\"b\",\"a\",probability,density"));
    let numbers = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = file.lines().skip(1).map(numbers).collect();
    assert!(rows.iter().all(|row| row[3] >= 0.0));
    assert!((rows.iter().map(|row| row[3]).sum::<f64>() - 1.0).abs() < 1e-12);
    let never_flushed = rows.iter().find(|row| row[..3] == [0.5, 1.0, 0.5]).unwrap();
    assert!((never_flushed[3] - (-0.5_f64).exp()).abs() < 0.005, "{never_flushed:?}");
}
