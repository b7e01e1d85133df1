//! The macros in the places where users put them.

use modelc_macros::{san, san_file};
use modelc_runtime::Options;

/// No measure here depends on chance.
fn few_runs() -> Options {
    Options::default().replications(4)
}

san! {
    /// Attributes and a visibility pass through.
    #[cfg(test)]
    pub(crate) mod tokens;
    const int mask = 0x0F, big = 1_000;
    place r#type = big & mask, größe, q[2] = {1, 0};
    /// Ticks twice in a unit of time.
    activity tick: det(.5) {
        when größe->Mark()<=-1+4;
        do { int i = 2; while (i-->1) größe += 1; q[1] = q[0] - -1; q[0]<<=1; }
    }
    measure kind = at(0, type);
    measure last = at(1.e1, 100 * größe + q[1]);
}

san_file!(mod shop, "tests/models/shop.san");
san_file!(mod beside, r"models/shop.san",);

macro_rules! clock {
    ($(#[$doc:meta])* $visibility:vis $name:ident, $period:expr, $step:literal, $($more:tt)*) => {
        san! {
            $visibility mod $name;
            var int ticks;
            activity tick: det(2 * $period) { do { ticks = ticks-$step; } }
            $(#[$doc])*
            measure ticks = at(12.5, ticks);
            $($more)*
        }
    };
}

clock!(slow, 1 + 2, -1,);
clock!(#[doc = "Passed in."] pub fast, 0.5, 3, measure double_ticks = 2 * ticks;);

macro_rules! from_file {
    ($name:ident, $path:expr) => {
        san_file!(mod $name, $path);
    };
}

from_file!(passed, "tests/models/shop.san");

#[test]
fn the_text_survives_its_way_through_rust_tokens() {
    let results = tokens::estimate(&Default::default(), &few_runs()).unwrap();
    assert_eq!((results.kind.value, results.last.value), (8.0, 409.0));
}

#[test]
fn a_file_is_found_from_the_package_or_from_the_source() {
    let sales = [
        shop::estimate(&Default::default(), &few_runs()).unwrap().sales.value,
        beside::estimate(&Default::default(), &few_runs()).unwrap().sales.value,
        passed::estimate(&Default::default(), &few_runs()).unwrap().sales.value,
    ];
    assert_eq!(sales, [5.0; 3]);
}

#[test]
fn fragments_of_macro_rules_keep_their_meaning() {
    assert_eq!(slow::estimate(&Default::default(), &few_runs()).unwrap().ticks.value, 2.0);
    assert_eq!(fast::estimate(&Default::default(), &few_runs()).unwrap().double_ticks.value, -72.0);
}

#[test]
fn a_run_time_error_cites_the_line_of_the_rust_file() {
    const LINE: u32 = line!() + 7;
    san! {
        mod faulty;
        place stock = 1;

        /// A description takes a line too.
        activity sell: det(1) {
            do { stock--; }
        }
    }
    let mut run = faulty::Simulator::new(&Default::default(), 1).unwrap();
    let message = run.advance_to(5.0).unwrap_err().to_string();
    assert!(message.contains(&format!("inline.rs:{LINE}")), "{message}");
    assert!(message.contains("do { stock--; }"), "{message}");
}
