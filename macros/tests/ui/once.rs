modelc_macros::san! {
    mod broken;
    param arrivals = 1;
    activity arrive: exp(arivals) {}
}

use broken::Simulator;

fn main() {
    let params = broken::Params { arrivals: 2.0 };
    let mut run = Simulator::new(&params, 1).unwrap();
    run.advance_to(1.0).unwrap();
    let _: broken::Results = broken::estimate(&params, &Default::default()).unwrap();
}
