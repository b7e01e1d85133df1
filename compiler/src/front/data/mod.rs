//! Reads the delays that `empirical` draws from, as a spreadsheet or a script saves them.
//!
//! What could be read in two ways is refused, or at least draws a warning.

mod number;
mod table;

use self::table::{Row, Table};

/// Which values of a file are meant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Column {
    /// The file's only column of numbers, or its only row.
    Only,
    Named(String),
    /// Counted from 1.
    Numbered(usize),
    All,
}

pub struct Samples {
    pub values: Vec<f64>,
    /// A warning, if the file could also be read in another way.
    pub doubt: Option<String>,
}

/// The error completes "cannot read FILE: ".
pub fn parse(text: &str, column: &Column) -> Result<Samples, String> {
    let table = Table::of(text, column)?;
    let chosen = choose(&table, column)?;
    let cells = || {
        table.rows().flat_map(move |Row { line, cells }| {
            let cells = cells.into_iter().enumerate();
            let kept = cells
                .filter(move |(at, cell)| chosen.is_none_or(|it| it == *at) && !cell.is_empty());
            kept.map(move |(_, cell)| (line, cell))
        })
    };
    let mark = number::decimal_mark(cells(), table.separator == Some(';'))?;
    let delay = |(line, cell)| match number::parse(cell, mark) {
        Some(value) if value >= 0.0 && value.is_finite() => Ok(value.abs()),
        Some(_) => Err(format!("{} on line {line} is negative or infinite", shown(cell))),
        None => Err(format!("{} on line {line} is not a number", shown(cell))),
    };
    let values = cells().map(delay).collect::<Result<Vec<_>, _>>()?;
    if values.is_empty() {
        return Err("it holds no numbers".into());
    }
    Ok(Samples { values, doubt: table.doubt })
}

/// The position of the column, or nothing for every cell.
fn choose(table: &Table, column: &Column) -> Result<Option<usize>, String> {
    const SUMMARIES: [&str; 6] = ["total", "sum", "mean", "average", "subtotal", "grand total"];
    let (mut has_numbers, mut rows) = (Vec::new(), 0);
    for Row { line, cells } in table.rows() {
        let is_summary = |cell: &&&str| {
            SUMMARIES.iter().any(|it| cell.trim_end_matches(':').eq_ignore_ascii_case(it))
        };
        if let Some(cell) = cells.iter().find(is_summary) {
            return Err(format!("line {line} is a {} row, not a delay; remove it", shown(cell)));
        }
        has_numbers.resize(has_numbers.len().max(cells.len()), false);
        cells
            .iter()
            .zip(&mut has_numbers)
            .for_each(|(cell, has)| *has |= number::looks_like_one(cell));
        rows += 1;
    }
    let header = table.headers.first().map_or(&[][..], Vec::as_slice);
    let numeric: Vec<usize> = (0..has_numbers.len()).filter(|&at| has_numbers[at]).collect();
    match (column, &numeric[..]) {
        (Column::All, _) | (Column::Only, []) => Ok(None),
        (Column::Numbered(number), _) => Ok(Some(number - 1)),
        (Column::Named(name), _) => {
            let is_it = |cell: &&str| cell.to_lowercase() == name.to_lowercase();
            let names = table
                .headers
                .iter()
                .find(|row| row.iter().any(is_it))
                .map_or(header, Vec::as_slice);
            let mut found = (0..names.len()).filter(|&at| is_it(&names[at]));
            match (found.next(), found.next()) {
                (Some(at), None) => Ok(Some(at)),
                (Some(_), _) => Err(format!("two columns are called `{name}`; give its number")),
                (None, _) => Err(format!(
                    "no column is called `{name}`; its header is {}",
                    shown(&header.join(", "))
                )),
            }
        }
        (Column::Only, [only]) => Ok(Some(*only)),
        (Column::Only, _) if rows == 1 && header.len() < 2 => Ok(None),
        (Column::Only, [.., last]) => {
            let example =
                header.get(*last).map_or(format!("{}", last + 1), |name| format!("{name:?}"));
            Err(format!(
                "it has {} columns of numbers; choose with a second argument such as `column: {example}` or `column: all`",
                numeric.len()
            ))
        }
    }
}

fn shown(cell: &str) -> String {
    format!("`{}`", cell.chars().take(60).collect::<String>())
}
