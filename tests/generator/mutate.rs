//! Careless edits to a model. Most of them break it; the rest give code that nobody would write.

use fastrand::Rng;

/// Names that mean something in Rust or in generated code, separated by spaces.
const NAMES: &str = "self Self type fn match crate Option Some Ok Result Box String new state \
                     Program Params Simulator Event log rng time i64 f64 _ _x é x X std core";

const NUMBERS: &[&str] = &["0", "1", "2", "0.0", "1e300", "9223372036854775807", "true", "false"];
const OPERATORS: &[&str] = &["+", "-", "*", "/", "%", "<", ">", "&", "|", "^"];

pub fn mutant(model: &str, seed: u64) -> String {
    let mut rng = Rng::with_seed(seed);
    let mut words = words(model);
    for _ in 0..rng.u32(2..6) {
        let position = rng.usize(..words.len());
        let Some(position) = (position..words.len()).find(|&at| is_of_interest(&words[at])) else {
            continue;
        };
        let word = words[position].clone();
        if word == ";" {
            let is_start = |word: &String| [";", "{", "}"].contains(&word.as_str());
            let start = words[..position].iter().rposition(is_start).map_or(0, |at| at + 1);
            let copy = if rng.bool() { words[start..=position].to_vec() } else { Vec::new() };
            words.splice(start..=position, [copy.clone(), copy].concat());
        } else if OPERATORS.contains(&word.as_str()) {
            words[position] = rng.choice(OPERATORS).unwrap().to_string();
        } else if word.starts_with(|c: char| c.is_ascii_digit()) || rng.u32(0..3) == 0 {
            words[position] = rng.choice(NUMBERS).unwrap().to_string();
        } else {
            let name = rng.choice(NAMES.split(' ').collect::<Vec<_>>()).unwrap();
            words.iter_mut().filter(|other| **other == word).for_each(|other| *other = name.into());
        }
    }
    words.concat()
}

fn is_of_interest(word: &str) -> bool {
    word == ";" || OPERATORS.contains(&word) || word.starts_with(char::is_alphanumeric)
}

/// Names, numbers, and each other character alone.
fn words(model: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    for c in
        model.lines().flat_map(|line| line.split("//").next()).flat_map(|l| l.chars().chain(['\n']))
    {
        let continues = |word: &str| match c {
            '.' => word.starts_with(|first: char| first.is_ascii_digit()),
            _ => word.starts_with(char::is_alphanumeric) && (c.is_alphanumeric() || c == '_'),
        };
        match words.last_mut() {
            Some(word) if continues(word) => word.push(c),
            _ => words.push(c.into()),
        }
    }
    words
}
