//! The lines of a `.net` file, and the blank-separated fields of each.

use std::str::FromStr;

use crate::import::problem::{Origin, Result, quoted};

pub struct Records<'a> {
    file: &'a str,
    lines: std::str::Lines<'a>,
    line: usize,
}

#[derive(Clone)]
pub struct Record<'a> {
    rest: &'a str,
    pub origin: Origin,
}

impl<'a> Records<'a> {
    pub fn new(file: &'a str, text: &'a str) -> Records<'a> {
        Records { file, lines: text.lines(), line: 0 }
    }

    /// The next line that is not blank.
    pub fn next(&mut self, what: &str) -> Result<Record<'a>> {
        let found = self
            .lines
            .by_ref()
            .inspect(|_| self.line += 1)
            .map(str::trim)
            .find(|line| !line.is_empty());
        let origin = Origin { file: self.file.into(), line: self.line, element: String::new() };
        match found {
            Some(rest) => Ok(Record { rest, origin }),
            None => Err(origin.problem(format!("the file ends where {what} should be"))),
        }
    }

    /// The lines between `|0|` and `|`.
    pub fn comments(&mut self) -> Result<Vec<String>> {
        self.next("`|0|`")?;
        let mut comments = Vec::new();
        loop {
            match self.next("a line with only `|`")?.rest {
                "|" => return Ok(comments),
                comment => comments.push(comment.into()),
            }
        }
    }

    /// A record that starts with a name. Tags for composition may follow the name after a `|`.
    pub fn named(&mut self, kind: &str) -> Result<(Record<'a>, &'a str)> {
        let mut record = self.next(&format!("a {kind}"))?;
        let word = record.word("a name")?;
        let name = word.split('|').next().filter(|name| !name.is_empty()).unwrap_or(word);
        record.origin.element = format!("{kind} {}", quoted(name));
        Ok((record, name))
    }

    pub fn within(&mut self, owner: &Origin, what: &str) -> Result<Record<'a>> {
        let mut record = self.next(&format!("{what} of {}", owner.element))?;
        record.origin.element.clone_from(&owner.element);
        Ok(record)
    }

    /// Only the names of layers may be left.
    pub fn finish(&mut self, layers: usize) -> Result<()> {
        match std::iter::from_fn(|| self.next("").ok()).nth(layers) {
            Some(record) => {
                Err(record.origin.problem("the file goes on past what its header counts"))
            }
            None => Ok(()),
        }
    }
}

impl<'a> Record<'a> {
    pub fn word(&mut self, what: &str) -> Result<&'a str> {
        if self.rest.is_empty() {
            return Err(self.origin.problem(format!("the line ends where {what} should be")));
        }
        let (word, rest) = self.rest.split_once(char::is_whitespace).unwrap_or((self.rest, ""));
        self.rest = rest.trim_start();
        Ok(word)
    }

    fn field<T: FromStr>(&mut self, what: &str, is_sound: fn(&T) -> bool) -> Result<T> {
        let word = self.word(what)?;
        let value = word.parse().ok().filter(is_sound);
        value.ok_or_else(|| self.origin.problem(format!("expected {what}, found {}", quoted(word))))
    }

    pub fn integer(&mut self, what: &str) -> Result<i64> {
        self.field(what, |_| true)
    }

    pub fn count(&mut self, what: &str) -> Result<usize> {
        self.field(what, |_| true)
    }

    pub fn real(&mut self, what: &str) -> Result<f64> {
        self.field(what, |value: &f64| value.is_finite())
    }

    pub fn skip_coordinates(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.word("a coordinate").map(drop))
    }

    pub fn only_count(mut self) -> Result<usize> {
        let count = self.count("a number of arcs")?;
        self.end("a number of arcs").map(|()| count)
    }

    pub fn only_point(mut self) -> Result<()> {
        self.skip_coordinates(2)?;
        self.end("a point")
    }

    fn end(&self, what: &str) -> Result<()> {
        if self.rest.is_empty() {
            Ok(())
        } else {
            Err(self.origin.problem(format!("expected only {what} on this line")))
        }
    }

    /// What follows the list of layers and a position. The oldest files have no layers.
    pub fn inscription(&mut self) -> Result<Option<&'a str>> {
        while !self.rest.is_empty() && self.integer("a layer")? != 0 {}
        if self.rest.is_empty() {
            return Ok(None);
        }
        self.skip_coordinates(2)?;
        Ok(Some(self.rest).filter(|text| !text.is_empty()))
    }
}
