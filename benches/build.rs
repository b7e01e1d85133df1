//! Compiles the models of the benchmarks, each into a module of `models.rs`.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use modelc_compiler::emit;
use modelc_compiler::front::{self, Request};

#[path = "src/generated.rs"]
mod generated;

fn main() {
    let out = PathBuf::from(std::env::var_os("OUT_DIR").unwrap());
    let example = |name: &str| Path::new("../examples").join(name).with_extension("san");
    let own = |name: &str| Path::new("models").join(name).with_extension("san");
    let written = |name: &str, text: String| {
        let path = out.join(name).with_extension("san");
        std::fs::write(&path, text).unwrap();
        path
    };
    let ring =
        |nodes: &str| Request { overrides: vec![("K".into(), nodes.into())], ..Request::default() };
    let capacity = Request { measures: vec!["capacity".into()], ..Request::default() };
    let sir = std::fs::read_to_string(example("sir")).unwrap();

    let examples =
        ["vilar", "kanban", "mm1k", "mg1", "lan", "terminals", "table", "sir", "epidemic"];
    let mut models: Vec<_> = examples.map(|name| (name, example(name), Request::default())).into();
    models.extend(
        ["polling", "tandem", "plant", "cell"].map(|name| (name, own(name), Request::default())),
    );
    models.extend([
        ("racks", example("racks"), capacity),
        ("ring", example("ring"), ring("10000")),
        ("long_ring", example("ring"), ring("100000")),
        ("reactions", written("reactions", generated::reactions(100)), Request::default()),
        ("sir_study", written("sir_study", generated::sir_study(&sir)), Request::default()),
    ]);

    let mut code = String::new();
    for (name, path, request) in models {
        let model = front::load(&path, &request).unwrap().model;
        writeln!(
            code,
            "pub mod {name} {{ {} }}",
            emit::simulator(&model, &emit::Options::default())
        )
        .unwrap();
    }
    std::fs::write(out.join("models.rs"), code).unwrap();
    println!("cargo::rerun-if-changed=../examples");
    println!("cargo::rerun-if-changed=models");
}
