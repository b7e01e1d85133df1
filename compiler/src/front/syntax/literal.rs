//! Numbers, quoted text and descriptions.

use super::ast::ExprKind;

/// A number by Rust's rules.
pub fn number(written: &str) -> Result<ExprKind, String> {
    let plain = written.replace('_', "");
    let malformed = || format!("`{written}` is not a number");
    let (radix, digits) = match plain.get(..2) {
        Some("0x") => (16, &plain[2..]),
        Some("0o") => (8, &plain[2..]),
        Some("0b") => (2, &plain[2..]),
        _ => (10, &plain[..]),
    };
    let without =
        |suffixes: &[&str]| suffixes.iter().find_map(|suffix| digits.strip_suffix(suffix));
    let whole = without(&["i64", "i32", "u64", "u32", "usize"]).unwrap_or(digits);
    if !whole.is_empty() && whole.chars().all(|c| c.is_digit(radix)) {
        let value = i64::from_str_radix(whole, radix);
        return value
            .map(ExprKind::Int)
            .map_err(|_| format!("`{written}` is too large for an `int`"));
    }
    match without(&["f64", "f32", "f"]).unwrap_or(digits).parse::<f64>() {
        Ok(_) if radix != 10 => Err(malformed()),
        Ok(value) if value.is_finite() => Ok(ExprKind::Real(value)),
        Ok(_) => Err(format!("`{written}` is too large for a `real`")),
        Err(_) => Err(malformed()),
    }
}

/// Text is a file name or a label, so a backslash stays unless it escapes a quote or another.
pub fn text(quoted: &str) -> String {
    let mut characters = quoted[1..quoted.len() - 1].chars().peekable();
    let mut text = String::new();
    while let Some(c) = characters.next() {
        text.push(characters.next_if(|&next| c == '\\' && matches!(next, '\\' | '"')).unwrap_or(c));
    }
    text
}

/// The `///` lines or the `/** */` comment at the end of `before`.
pub fn description(mut before: &str) -> String {
    let mut lines = Vec::new();
    loop {
        let trimmed = before.trim_end();
        let starts_line = before[trimmed.len()..].contains('\n');
        let line = if starts_line { trimmed.rsplit('\n').next().unwrap_or("") } else { "" };
        if let Some(comment) = line.trim_start().strip_prefix("//") {
            let doc = comment.strip_prefix('/').filter(|doc| !doc.starts_with('/'));
            lines.extend(doc.map(str::trim));
            before = &trimmed[..trimmed.len() - line.len()];
        } else if let Some((rest, comment)) =
            trimmed.strip_suffix("*/").and_then(|open| open.rsplit_once("/*"))
        {
            let doc = comment.strip_prefix('*').filter(|doc| !doc.starts_with('*')).unwrap_or("");
            lines.extend(doc.lines().rev().map(|line| line.trim().trim_start_matches("* ")));
            before = rest;
        } else {
            lines.reverse();
            return lines.join("\n").trim().to_owned();
        }
    }
}
