//! Pictures hold what the model does, as text, and stay within their limits.

use std::path::Path;

use modelc_compiler::front::{self, Request};
use modelc_compiler::model::Model;
use modelc_compiler::tool::picture;

fn model(text: &str) -> Model {
    front::from_text("net", text, Path::new(""), &Request::default()).unwrap().model
}

/// The texts of a picture, which must be well formed.
fn texts(svg: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(svg).unwrap();
    let texts = document.descendants().filter(|node| node.has_tag_name("text"));
    texts.map(|node| node.text().unwrap().to_owned()).collect()
}

#[test]
fn every_example_shows_each_place_and_activity_the_same_way_each_time() {
    for file in crate::files_in("../examples")
        .iter()
        .filter(|file| file.extension() == Some("san".as_ref()))
    {
        let model = front::load(file, &Request::default()).unwrap().model;
        let svg = picture::svg(&model).unwrap();
        assert!(svg == picture::svg(&model).unwrap(), "{} varies", file.display());
        let texts = texts(&svg);
        for name in
            model.places.iter().map(|it| &it.name).chain(model.activities.iter().map(|it| &it.name))
        {
            let is_it = |text: &String| text.split(['[', '(']).next() == name.rsplit('.').next();
            assert!(texts.iter().any(is_it), "{} lacks {name}", file.display());
        }
    }
}

#[test]
fn the_notation_and_the_tree() {
    let model = model(
        "model Unit(place spare, fluid heat) {
             place up = 2, down;
             activity fail: weibull(shape: 2, scale: 9) {
                 in up; when down == 0; when spare > 1; fill heat at 3;
                 case 0.9 { out 2 * down; }
                 case lost: else { do { spare--; } flush heat; }
             }
         }
         place spare = 9;
         fluid heat max 5;
         rep units[4]: Unit(spare, heat);
         activity restock: instant { when spare < 2; out spare; priority 1; }",
    );
    insta::assert_snapshot!(picture::dot(&model));
}

#[test]
fn a_name_stays_text() {
    let model = model(r#"place p "</text><b a=\"&amp;\\N"; activity t: exp(1) { out p; }"#);
    assert!(texts(&picture::svg(&model).unwrap()).contains(&r#"</text><b a="&amp;\N"#.to_owned()));
    assert!(picture::dot(&model).contains(r#"xlabel="</text><b a=\"&amp;amp;\\N""#));
}

#[test]
fn a_large_net_gives_its_tree_or_a_refusal() {
    let net: String =
        (0..400).map(|n| format!("place p{n}; activity t{n}: exp(1) {{ in p{n}; }}")).collect();
    assert!(picture::svg(&model(&net)).unwrap_err().contains("800 nodes and 400 edges"));
    assert_eq!(picture::dot(&model(&net)).matches(" -> ").count(), 400);
    let tree =
        texts(&picture::svg(&model(&format!("model Big {{ {net} }} rep many[7]: Big;"))).unwrap());
    assert!(
        tree.contains(&"Rep × 7".to_owned())
            && tree.iter().any(|text| text.starts_with("Only the"))
    );
}
