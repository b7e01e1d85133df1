//! Compiles the test models. Each group becomes a file with a module and a call of `check!` for
//! each of its models; the test that includes the file says what `check!` does.
//!
//! - `MODELC_TEST_MODELS=lan,ties` compiles only the models whose paths hold one of those words.
//!   The tests that need another one are left out.
//! - `MODELC_TEST_SEEDS=200..300` chooses the random models.

mod generator;
mod solvers;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::{env, fs};

use modelc_compiler::emit;
use modelc_compiler::front::{self, Request};
use modelc_compiler::reference::Interpreter;
use modelc_runtime::Engine;
use modelc_runtime::interface::accumulator::Accumulator;
use modelc_runtime::interface::program::Program;
use proc_macro2::TokenStream;
use quote::{format_ident, quote};

const SEEDS: Range<u64> = 100..116;

/// One run of a random model has at least these events, and at most these enabling checks on the
/// reference engine.
const EVENTS: u64 = 10;
const CHECKS: u64 = 20_000;

/// One mutant is compiled for this many random models.
const SEEDS_PER_MUTANT: usize = 2;

fn main() {
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap());
    println!("cargo::rustc-check-cfg=cfg(all_models)");
    if variable("MODELC_TEST_MODELS").is_none() {
        println!("cargo::rustc-cfg=all_models");
    }
    let examples = models_in("../examples");
    let plain = emit::Options::default();
    let audited = emit::Options { audit: true, ..emit::Options::default() };
    let with_api = emit::Options { api: true, ..emit::Options::default() };
    let broken = emit::Options { omitted_dependency: Some(0), ..audited };
    let unsound = emit::Options { false_proofs: true, ..audited };

    group(&out, "examples", &examples, &plain);
    group(&out, "execution", &models_in("models/execution"), &audited);
    group(&out, "everywhere", &models_in("models/everywhere"), &audited);
    group(&out, "coverage", &models_in("models/coverage"), &plain);
    group(&out, "unseen", &models_in("models/unseen"), &plain);
    group(&out, "rare", &models_in("models/rare"), &plain);
    group(&out, "faults", &models_in("models/faults"), &plain);
    group(&out, "regressions", &models_in("models/regressions"), &audited);
    group(&out, "broken", &models_in("models/broken"), &broken);
    group(&out, "unsound", &models_in("models/unsound"), &unsound);
    group(&out, "mismatched", &models_in("models/broken"), &plain);

    solvers::write(&out, &examples);

    let wanted = |name: &str, seed: &u64| is_wanted(&format!("{name}_{seed}"));
    let random =
        seeds().filter(|seed| wanted("random/seed", seed)).map(|seed| lively_model(&out, seed));
    group(&out, "random", &random.collect::<Vec<_>>(), &audited);
    let mutants = seeds().step_by(SEEDS_PER_MUTANT).filter(|seed| wanted("mutants/mutant", seed));
    let mutants = mutants.map(|seed| mutant(&out, &examples, seed));
    group(&out, "mutants", &mutants.collect::<Vec<_>>(), &with_api);
}

fn variable(name: &str) -> Option<String> {
    println!("cargo::rerun-if-env-changed={name}");
    env::var(name).ok()
}

fn is_wanted(path: &str) -> bool {
    env::var("MODELC_TEST_MODELS").unwrap_or_default().split(',').any(|word| path.contains(word))
}

fn seeds() -> Range<u64> {
    variable("MODELC_TEST_SEEDS").map_or(SEEDS, |text| {
        let (from, to) = text.split_once("..").expect("seeds are given as FROM..TO");
        from.parse().unwrap()..to.parse().unwrap()
    })
}

fn models_in(folder: &str) -> Vec<PathBuf> {
    println!("cargo::rerun-if-changed={folder}");
    let files =
        fs::read_dir(folder).unwrap().map(|file| file.unwrap().path().canonicalize().unwrap());
    let mut models: Vec<_> =
        files.filter(|path| path.extension() == Some("san".as_ref())).collect();
    models.sort();
    models
}

fn save(out: &Path, name: &str, text: &str) -> PathBuf {
    let path = out.join(name).with_extension("san");
    fs::write(&path, text).unwrap();
    path
}

/// The first random model of this seed in whose runs something happens, but not too much.
fn lively_model(out: &Path, seed: u64) -> PathBuf {
    let mut rng = fastrand::Rng::with_seed(seed);
    loop {
        let path = save(out, &format!("seed_{seed}"), &generator::model(rng.u64(..)));
        let program = Interpreter::new(front::load(&path, &Request::default()).unwrap().model);
        let defaults = vec![None; program.spec().params.len()];
        let model = program.prepare(&defaults, Engine::Reference).ok();
        let Some(model) = model.filter(|model| model.population() < CHECKS as f64) else {
            continue;
        };
        let mut run = model.trajectory();
        let mut accumulator =
            Accumulator::new(program.spec().rewards.len(), program.spec().conditions.len());
        run.restart(seed).unwrap();
        let until = generator::HORIZON.into();
        while run.effort().checks <= CHECKS && run.step(until, &mut accumulator).unwrap().is_some()
        {
        }
        if run.effort().events >= EVENTS && run.effort().checks <= CHECKS {
            return path;
        }
    }
}

/// The first mutant, of an example or of a random model, that the checker accepts.
fn mutant(out: &Path, examples: &[PathBuf], seed: u64) -> PathBuf {
    let mut rng = fastrand::Rng::with_seed(seed);
    loop {
        let original = match rng.bool() {
            true => fs::read_to_string(rng.choice(examples).unwrap()).unwrap(),
            false => generator::model(rng.u64(..)),
        };
        let text = generator::mutate::mutant(&original, rng.u64(..));
        let path = save(out, &format!("mutant_{seed}"), &text);
        if front::load(&path, &Request::default()).is_ok() {
            return path;
        }
    }
}

fn group(out: &Path, name: &str, models: &[PathBuf], options: &emit::Options) {
    let (mut items, mut subjects) = (TokenStream::new(), Vec::new());
    for path in models {
        let (stem, file) = (path.file_stem().unwrap().to_str().unwrap(), path.to_str().unwrap());
        if !is_wanted(&format!("{name}/{stem}")) {
            continue;
        }
        let model = front::load(path, &Request::default()).unwrap().model;
        let module = format_ident!("{stem}");
        // A panic of the compiler fails the test of its model, and leaves the others to run.
        let simulator = match catch_unwind(AssertUnwindSafe(|| emit::simulator(&model, options))) {
            Ok(simulator) => simulator,
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let text = text.or(panic.downcast_ref().copied()).unwrap_or_default();
                let message = format!("{file}: the compiler panics: {text}");
                items.extend(quote!(#[test] fn #module() { panic!("{}", #message) }));
                continue;
            }
        };
        let code = prettyplease::unparse(&syn::parse2(simulator).unwrap());
        let code_file = out.join(format!("{name}_{stem}.rs"));
        fs::write(&code_file, code).unwrap();
        let code_file = code_file.to_str().unwrap();
        let subject = quote!(modelc_tests::Subject::new(#file, &#module::Program));
        items.extend(quote! {
            #[deny(warnings)]
            #[allow(clippy::all)]
            pub mod #module {
                include!(#code_file);
            }
            check!(#module, #subject);
        });
        subjects.push(subject);
    }
    items.extend(quote! {
        #[allow(dead_code)]
        pub fn subjects() -> Vec<modelc_tests::Subject> {
            vec![#(#subjects),*]
        }
    });
    fs::write(out.join(name).with_extension("rs"), items.to_string()).unwrap();
}
