//! Numbers with a decimal point or a decimal comma, and marks between their thousands.

use super::shown;

/// These only ever stand between thousands.
const GROUP_MARKS: [char; 6] = [' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’'];

pub fn looks_like_one(cell: &str) -> bool {
    parse(cell, '.').or_else(|| parse(cell, ',')).is_some()
}

/// The value of `cell` when `mark` is the decimal mark.
pub fn parse(cell: &str, mark: char) -> Option<f64> {
    let other = if mark == '.' { ',' } else { '.' };
    let cell = cell.replace(['−', '–'], "-");
    let (whole, fraction) = cell.split_once(mark).map_or((&*cell, None), |(a, b)| (a, Some(b)));
    let groups: Vec<&str> = whole.split(|c| c == other || GROUP_MARKS.contains(&c)).collect();
    if let [first, rest @ ..] = &groups[..]
        && !rest.is_empty()
    {
        let first = first.trim_start_matches(['+', '-']);
        let is_group = |group: &&str| group.len() == 3 && group.bytes().all(|b| b.is_ascii_digit());
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !rest.iter().all(is_group) {
            return None;
        }
    }
    let plain = groups.concat() + &fraction.map_or(String::new(), |digits| format!(".{digits}"));
    plain.parse().ok().filter(|_| plain.contains(|c: char| c.is_ascii_digit()))
}

/// One file has one decimal mark, which any cell that can be read in only one way gives away.
pub fn decimal_mark<'t>(
    cells: impl Iterator<Item = (usize, &'t str)>,
    has_semicolons: bool,
) -> Result<char, String> {
    let (mut point, mut comma, mut unclear) = (None, None, None);
    for (line, cell) in cells.filter(|(_, cell)| cell.contains(['.', ','])) {
        match (parse(cell, '.'), parse(cell, ',')) {
            (Some(_), None) => point = point.or(Some((line, cell))),
            (None, Some(_)) => comma = comma.or(Some((line, cell))),
            (Some(_), Some(_)) if cell.contains(',') != has_semicolons => {
                unclear = unclear.or(Some((line, cell)))
            }
            _ => {}
        }
    }
    match (point, comma, unclear) {
        (Some((a, point)), Some((b, comma)), _) => Err(format!(
            "{} on line {a} has a decimal point, but {} on line {b} has a decimal comma",
            shown(point),
            shown(comma)
        )),
        (Some(_), None, _) => Ok('.'),
        (None, Some(_), _) => Ok(','),
        (None, None, Some((line, cell))) => Err(format!(
            "in {} on line {line}, the mark could start the decimals or part the thousands; \
             write one more decimal, or drop the mark",
            shown(cell)
        )),
        (None, None, None) => Ok(if has_semicolons { ',' } else { '.' }),
    }
}
