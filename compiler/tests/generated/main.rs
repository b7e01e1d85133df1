//! Snapshots of the generated code, so that each change to it can be read. The models are small,
//! and between them cover every engine. `INSTA_UPDATE=always` accepts a change.

use std::path::Path;

use modelc_compiler::emit;
use modelc_compiler::emit::explorer;
use modelc_compiler::front::{self, Request};
use modelc_compiler::model::Model;
use proc_macro2::TokenStream;

fn assert_code(name: &str, model: &str, generate: impl Fn(&Model) -> TokenStream) {
    let path = Path::new("tests/generated/models").join(model).with_extension("san");
    let model = front::load(&path, &Request::default()).unwrap().model;
    let code = prettyplease::unparse(&syn::parse2(generate(&model)).unwrap());
    insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
        insta::assert_snapshot!(name, code);
    });
}

fn assert_simulator(model: &str) {
    let options =
        emit::Options { engine: Some(modelc_runtime::Engine::Auto), ..Default::default() };
    assert_code(model, model, |model| emit::simulator(model, &options));
}

#[test]
fn lanes() {
    assert_simulator("lanes");
}

#[test]
fn replicas_with_clocks() {
    assert_simulator("replicas");
}

#[test]
fn colours() {
    assert_simulator("colours");
}

#[test]
fn arrays_and_firings() {
    assert_simulator("arrays");
}

#[test]
fn fluid() {
    assert_simulator("fluid");
}

#[test]
fn typed_api() {
    let options = emit::Options { api: true, ..Default::default() };
    assert_code("api", "queue", |model| emit::simulator(model, &options));
}

#[test]
fn explorer() {
    assert_code("explorer", "lanes", explorer::solver);
}
