//! Couples two open nets as DEVS models: a press sends parts to an oven, which sends back the trays.
//!
//! `cargo run --example coupled -p modelc-tests`

use modelc_runtime::Error;

modelc_macros::san! {
    pub mod press;
    param time = 3, spread = 0;
    place trays = 2, pressed;
    activity stamp: uniform(time - spread, time + spread) { in trays; out pressed; }
}

modelc_macros::san! {
    pub mod oven;
    place waiting, emptied, baked;
    /// A delivery in the middle of a bake does not start it again.
    activity bake: det(4.25) { in waiting; out baked, emptied; }
}

pub struct Line {
    pub press: press::Simulator,
    pub oven: oven::Simulator,
}

impl Line {
    pub fn new(params: &press::Params, seed: u64) -> Result<Line, Error> {
        Ok(Line {
            press: press::Simulator::new(params, seed)?,
            oven: oven::Simulator::new(&Default::default(), seed)?,
        })
    }

    /// Lets the net that is due first move, and hands its output to the other. Gives the time.
    pub fn step(&mut self) -> Result<f64, Error> {
        let (press, oven) = (self.press.time_advance()?, self.oven.time_advance()?);
        if press <= oven {
            self.press.internal_transition()?;
            let parts = self.press.output(press::Place::pressed)?;
            self.oven.external_transition(press, &[(oven::Place::waiting, parts)])?;
        } else {
            self.oven.internal_transition()?;
            let trays = self.oven.output(oven::Place::emptied)?;
            self.press.external_transition(oven, &[(press::Place::trays, trays)])?;
        }
        Ok(self.oven.time())
    }
}

fn main() -> Result<(), Error> {
    let mut line = Line::new(&press::Params { spread: 2.0, ..Default::default() }, 1)?;
    for _ in 0..8 {
        print!("time {:5.2}: {} baked", line.step()?, line.oven.marking().baked());
        for clock in line.oven.snapshot()?.clocks {
            print!(
                ", {:?} has run {:.2} and needs {:.2}",
                clock.activity, clock.elapsed, clock.remaining
            );
        }
        println!();
    }
    Ok(())
}
