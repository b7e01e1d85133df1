//! Prints the tables of `docs/performance.md` and `docs/colours.md`.
//!
//! `cargo bench -p modelc-benches --bench speed -- SECTION…`; without a section, `table`.

mod colours;
mod engines;
mod waiting;

use std::process::ExitCode;

#[global_allocator]
static MEMORY: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

const SECTIONS: &[(&str, fn())] = &[
    ("table", engines::table),
    ("shapes", engines::shapes),
    ("scale", engines::scale),
    ("threads", engines::threads),
    ("auto", engines::auto),
    ("colours", colours::list_lengths),
    ("waiting", waiting::waiting),
];

fn main() -> ExitCode {
    let mut wanted: Vec<_> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if wanted.is_empty() {
        wanted.push("table".into());
    }
    for name in wanted {
        let Some((_, section)) = SECTIONS.iter().find(|section| section.0 == name) else {
            let names: Vec<_> = SECTIONS.iter().map(|section| section.0).collect();
            eprintln!("there is no section `{name}`; there are {}", names.join(", "));
            return ExitCode::from(2);
        };
        section();
        println!();
    }
    ExitCode::SUCCESS
}

/// The head of a Markdown table.
fn heading(columns: &[&str]) {
    println!("| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
