//! Reads the delays that `empirical` draws from: one column of numbers, as a spreadsheet saves it.

use std::path::Path;

use crate::{limits, text};

/// The error completes "cannot read FILE: ".
pub fn read(path: &Path) -> Result<Vec<f64>, String> {
    parse(&text::read(path, limits::DATA_BYTES)?)
}

fn parse(text: &str) -> Result<Vec<f64>, String> {
    let mut values = Vec::new();
    for (line, number) in text.lines().zip(1..) {
        let field = line.trim_matches(|c: char| c.is_whitespace() || ";,\"".contains(c));
        match field.parse::<f64>() {
            Ok(value) if value.is_finite() && value >= 0.0 => values.push(value),
            _ if field.is_empty()
                || values.is_empty() && field.starts_with(char::is_alphabetic) => {}
            _ => return Err(format!("`{field}` on line {number} is not a delay")),
        }
    }
    if values.is_empty() { Err("it holds no numbers".into()) } else { Ok(values) }
}
