#![warn(rust_2018_idioms, unreachable_pub, unused_qualifications)]

modelc_macros::san_file!(mod by_macro, "by_macro/net.san");
include!(concat!(env!("OUT_DIR"), "/by_script.rs"));

modelc_macros::san! {
    mod inline;
    include "start.san";
    place n = start;
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut first = by_macro::Simulator::new(&Default::default(), 1)?;
    let mut second = by_script::Simulator::new(&Default::default(), 1)?;
    let third = inline::Simulator::new(&Default::default(), 1)?;
    first.advance_to(10.5)?;
    second.advance_to(10.5)?;
    println!("{} {} {}", first.marking().n(), second.marking().n(), third.marking().n());
    Ok(())
}
