//! The experiments of Beccuti and Franceschinis: the mean length of the event list on each engine.

use modelc_benches::{estimate, models};
use modelc_runtime::{Engine, Options};

use crate::heading;

fn lengths(parameters: &str) -> [f64; 3] {
    [Engine::Ordinary, Engine::Symbolic, Engine::Extended].map(|engine| {
        let mut options = Options::default().engine(engine).replications(2).events(400_000);
        options.stats = true;
        estimate(&models::sir_study::Program, parameters, &options).stats.mean_fel_length.unwrap()
    })
}

fn cells(parameters: &str) -> String {
    lengths(parameters).map(|length| format!("{length:.1}")).join(" / ")
}

pub fn list_lengths() {
    println!("Mean length of the event list: ordinary / symbolic / extended\n");
    heading(&["People", "5 zones", "5 zones, second rates", "10 zones"]);
    for people in (100..=1500).step_by(200) {
        let experiments = ["", "falling=0.01 leaving=10", "zones=10"];
        let row = experiments.map(|settings| cells(&format!("weak_people={people} {settings}")));
        println!("| {people} | {} |", row.join(" | "));
    }
    println!();
    heading(&["Zones", "1,500 people in one subclass", "In two"]);
    for zones in [2, 5, 10, 20] {
        let splits = ["weak_people=1500", "weak_people=750 strong_people=750"];
        println!(
            "| {zones} | {} |",
            splits.map(|split| cells(&format!("{split} zones={zones}"))).join(" | ")
        );
    }
    println!();
    heading(&["Subclasses", "symbolic", "extended", "Reduction", "In the paper"]);
    let splits = [
        (1, "weak_people=1500", ""),
        (2, "weak_people=750 strong_people=750", "1.87"),
        (4, "weak_people=375 strong_people=375 third_people=375 fourth_people=375", "3.81"),
    ];
    for (subclasses, parameters, paper) in splits {
        let [_, symbolic, extended] = lengths(parameters);
        println!(
            "| {subclasses} | {symbolic:.1} | {extended:.1} | {:.2} | {paper} |",
            symbolic / extended
        );
    }
}
