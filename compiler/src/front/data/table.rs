//! Splits a data file into a header and rows of cells.

use super::{Column, number, shown};

/// How many lines are looked at to tell the separator.
const PROBE: usize = 10_000;

pub struct Table<'t> {
    text: &'t str,
    /// Absent when each line is one cell.
    pub separator: Option<char>,
    /// The lines of words above the numbers, nearest first.
    pub headers: Vec<Vec<&'t str>>,
    first_row: usize,
    pub doubt: Option<String>,
}

pub struct Row<'t> {
    pub line: usize,
    pub cells: Vec<&'t str>,
}

impl<'t> Table<'t> {
    pub fn of(text: &'t str, column: &Column) -> Result<Table<'t>, String> {
        let (first_row, _) =
            lines(text).find(|(_, line)| has_data(line)).ok_or("it holds no numbers")?;
        let skipped: Vec<_> = lines(text).take_while(|(number, _)| *number < first_row).collect();
        let above = skipped.last().map(|(_, line)| *line);
        let data: Vec<&str> = lines(text)
            .skip_while(|(number, _)| *number < first_row)
            .take(PROBE)
            .map(|(_, line)| line)
            .collect();
        let parts =
            |separator| data.iter().any(|line| split(line.trim(), Some(separator)).len() > 1);
        let header_parts = |separator| {
            above.is_some_and(|line| {
                split(line, Some(separator)).iter().filter(|it| !it.is_empty()).count() > 1
            })
        };
        let is_one_number = |line: &&str| number::looks_like_one(split(line, None)[0]);
        let ends_in_number =
            |line: &str| line.split_whitespace().last().is_some_and(number::looks_like_one);
        let mut doubt =
            skipped.last().filter(|(_, line)| ends_in_number(line)).map(|(number, line)| {
                format!(
                    "{} on line {number} is skipped as a header, though it ends in a number",
                    shown(line)
                )
            });
        let wants_several = matches!(column, Column::All | Column::Numbered(2..));
        let all_hold = |mark| data.iter().all(|line| line.trim().contains(mark));
        let read_as_one = |remedy| {
            let line = shown(data[0].trim());
            Some(format!(
                "{line} on line {first_row} is read as one number, not as two columns; {remedy}"
            ))
        };
        let separator = if let Some(found) = [';', '\t', '|'].into_iter().find(|&it| parts(it)) {
            Some(found)
        } else if parts(',')
            && (header_parts(',') || wants_several || !data.iter().all(is_one_number))
        {
            Some(',')
        } else if parts(',') {
            if above.is_none() && all_hold(',') {
                doubt = read_as_one("a header line, or `column: 2`, would settle it");
            }
            None
        } else if parts(' ')
            && (data.len() == 1
                || wants_several && all_hold(' ')
                || !data.iter().all(is_one_number))
        {
            Some(' ')
        } else {
            if parts(' ') && all_hold(' ') {
                doubt = read_as_one("drop the spaces, or write `column: 2`");
            }
            None
        };
        let headers =
            skipped.iter().rev().take(PROBE).map(|(_, line)| split(line, separator)).collect();
        Ok(Table { text, separator, headers, first_row, doubt })
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'t>> {
        let rows = lines(self.text).skip_while(|(line, _)| *line < self.first_row);
        rows.map(|(line, text)| Row { line, cells: split(text, self.separator) })
    }
}

/// With their numbers, and without empty rows and comments.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines()).filter(|(_, line)| {
        let content = line.trim_start_matches(|c: char| c.is_whitespace() || ";,|\"".contains(c));
        let is_error = content.split([';', ',', '\t', '"']).next().is_some_and(is_error_value);
        let is_comment =
            ["#", "//", "sep=", "```"].iter().any(|start| content.starts_with(start)) && !is_error;
        !content.is_empty() && !is_comment
    })
}

/// A spreadsheet's `#N/A` or `#DIV/0!` is a missing value, not a comment.
fn is_error_value(cell: &str) -> bool {
    let rest = cell
        .trim()
        .strip_prefix('#')
        .filter(|rest| !rest.contains(|c: char| c.is_lowercase() || c == ' '));
    rest.is_some_and(|rest| rest.ends_with(['!', '?']) || rest.starts_with("N/") || rest == "NV")
}

/// A mistyped or missing first value must not pass for a header.
fn has_data(line: &str) -> bool {
    let separator = [';', '\t', '|', ','].into_iter().find(|&it| split(line, Some(it)).len() > 1);
    let cells = split(line, separator);
    let first = cells.iter().find(|cell| !cell.is_empty()).unwrap_or(&"");
    cells.iter().any(|cell| number::looks_like_one(cell) || is_error_value(cell))
        || first.trim_start_matches(['+', '-', '−', '.']).starts_with(char::is_numeric)
        || ["nan", "na", "n/a", "inf", "null"].iter().any(|word| first.eq_ignore_ascii_case(word))
}

/// At each separator outside quotes. A run of spaces counts as one.
fn split(line: &str, separator: Option<char>) -> Vec<&str> {
    let mut quoted = false;
    let cells = line.split(|c| {
        quoted ^= c == '"';
        !quoted && Some(c) == separator
    });
    let cells = cells.map(|cell| {
        cell.trim_matches(|c: char| c.is_whitespace() || "\"\u{200b}\u{feff}".contains(c))
    });
    cells.filter(|cell| separator != Some(' ') || !cell.is_empty()).collect()
}
