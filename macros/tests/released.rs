//! Uses of the macros that were written against modelc 0.1.0. They must build and pass as they are.

use ::modelc_runtime::{self, Curve, Histogram, Options};

#[path = "../../compiler/tests/released/program.rs"]
mod program;

modelc_macros::san_file!(pub(crate) mod shop, "../compiler/tests/released/shop.san");

modelc_macros::san! {
    /// Names that Rust cannot take as they are, replicas, cases and a level.
    #[allow(missing_docs)]
    pub mod plant;
    param int type = 2;
    model Machine(place done) {
        place up = 1;
        activity work: det(2) { in up; case good: 1 { out done; } }
    }
    place done, bins[2] = 3;
    fluid oil max 1;
    rep machines[type]: Machine(done);
    measure shape = histogram(0, 4, 4, at({1, 3}, done));
}

#[test]
fn the_program_runs_on_a_macro() {
    program::run().unwrap();
}

#[test]
fn names_and_shapes_stay() -> Result<(), modelc_runtime::Error> {
    let params = plant::Params { r#type: 1 };
    let mut run = plant::Simulator::new(&params, 1)?;
    let event = run.step()?.unwrap();
    let plant::Activity::machines_work { machines } = event.activity;
    assert_eq!((machines, event.time, event.case), (0_i64, 2.0, Some("good")));
    let marking = run.marking();
    assert_eq!((marking.machines_up(0), marking.bins(2), marking.oil()), (Some(0), None, 0.0));
    assert_eq!(run.output(plant::Place::bins(1))?, 3);

    let results = plant::estimate(&params, &Options::default().replications(100))?;
    let shape: Curve<Histogram> = results.shape;
    assert_eq!(shape.at(3.0).unwrap().bins[1].density.value, 1.0);
    Ok(())
}
