//! The rows of an `answers.tsv`.

pub struct Answer {
    pub parameters: &'static str,
    pub measure: &'static str,
    pub time: Option<f64>,
    pub value: f64,
    pub standard_error: f64,
}

impl Answer {
    pub fn of(table: &'static str, model: &str) -> Vec<Answer> {
        let rows = table.lines().skip(1).map(|line| line.split('\t').collect::<Vec<_>>());
        let rows = rows.filter(|row| row[0].strip_suffix(".san") == Some(model));
        rows.map(|row| Answer {
            parameters: row[1],
            measure: row[2],
            time: row[3].parse().ok(),
            value: row[4].parse().unwrap(),
            standard_error: row[5].parse().unwrap(),
        })
        .collect()
    }

    /// Whether ordinary runs would need hours for it.
    pub fn is_rare(&self) -> bool {
        self.parameters.is_empty() || self.value < 1e-6
    }
}
