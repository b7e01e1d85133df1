//! The part of `build.rs` that compiles solvers. Each group becomes a file with the list `MODELS`.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};

use modelc_compiler::emit::explorer;
use modelc_compiler::front::{self, Request};
use modelc_compiler::model::DimKind;
use modelc_compiler::reference::Interpreter;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::program::{Cell, Program};
use modelc_runtime::{Engine, Value};
use quote::{format_ident, quote};

use crate::{generator, is_wanted, models_in, save, seeds};

/// One random model is solved for this many seeds.
const SEEDS_PER_MODEL: usize = 2;

/// A random model is taken if a walk of so many steps shows a number of markings in this range.
const WALK: usize = 800;
const MARKINGS: std::ops::Range<usize> = 12..160;

/// More tokens in a cell are taken for a place that grows.
const MOST_TOKENS: i64 = 12;

pub fn write(out: &Path, examples: &[PathBuf]) {
    group(out, "examples", examples);
    for folder in ["everywhere", "exact", "fluid", "unsolved"] {
        group(out, folder, &models_in(&format!("models/{folder}")));
    }
    let seeds = seeds().step_by(SEEDS_PER_MODEL);
    let random = seeds
        .filter(|seed| is_wanted(&format!("solved/random/chain_{seed}")))
        .map(|seed| small_chain(out, seed));
    let random: Vec<_> = random.collect();
    group(out, "random", &random);
    crate::group(out, "chains", &random, &Default::default());
}

/// The first random model of this seed that the solver accepts, and that seems to have few markings.
/// Every other one has replicas or colours to lump.
fn small_chain(out: &Path, seed: u64) -> PathBuf {
    let mut rng = fastrand::Rng::with_seed(seed);
    loop {
        let path = save(out, &format!("chain_{seed}"), &generator::markovian_model(rng.u64(..)));
        let model = front::load(&path, &Request::default()).unwrap().model;
        let mut axes = model.places.iter().flat_map(|place| &place.axes);
        let is_symmetric = axes.any(|axis| !matches!(model.dims[axis.dim].kind, DimKind::Index));
        let suits = is_symmetric || !seed.is_multiple_of(2 * SEEDS_PER_MODEL as u64);
        if suits && explorer::obstacles(&model).is_empty() && is_small(&Interpreter::new(model)) {
            return path;
        }
    }
}

fn is_small(program: &Interpreter) -> bool {
    let model = program.prepare(&vec![None; program.spec().params.len()], Engine::Reference).ok();
    let Some(model) = model.filter(|model| model.population() < 60.0) else { return false };
    let mut accumulator =
        Accumulator::new(program.spec().rewards.len(), program.spec().conditions.len());
    let (mut run, mut seen, mut restarts) = (model.trajectory(), HashSet::new(), 0);
    run.restart(restarts).unwrap();
    for _ in 0..WALK {
        if run.step(f64::INFINITY, &mut accumulator).unwrap().is_none() {
            restarts += 1;
            run.restart(restarts).unwrap();
        }
        let marking = run.marking();
        seen.insert(format!("{marking:?}"));
        let grows = |cell: &Cell| matches!(cell.value, Value::Int(tokens) if tokens > MOST_TOKENS);
        if seen.len() >= MARKINGS.end || marking.iter().any(grows) {
            return false;
        }
    }
    MARKINGS.contains(&seen.len())
}

/// Leaves out the models that the solver refuses by their text.
fn group(out: &Path, name: &str, models: &[PathBuf]) {
    let (mut modules, mut entries) = (Vec::new(), Vec::new());
    for path in models {
        let (stem, file) = (path.file_stem().unwrap().to_str().unwrap(), path.to_str().unwrap());
        if !is_wanted(&format!("solved/{name}/{stem}")) {
            continue;
        }
        let model = front::load(path, &Request::default()).unwrap().model;
        if !explorer::obstacles(&model).is_empty() {
            continue;
        }
        let code = prettyplease::unparse(&syn::parse2(explorer::solver(&model)).unwrap());
        let code_file = out.join(format!("solver_{name}_{stem}.rs"));
        fs::write(&code_file, code).unwrap();
        let (module, code_file) = (format_ident!("{stem}"), code_file.to_str().unwrap());
        modules.push(quote!(#[deny(warnings)] mod #module { include!(#code_file); }));
        entries.push(quote!(crate::Model { path: #file, solver: &#module::Program }));
    }
    let items = quote!(#(#modules)* const MODELS: &[crate::Model] = &[#(#entries),*];);
    fs::write(out.join(format!("solvers_{name}.rs")), items.to_string()).unwrap();
}
