//! The generator matrix without its diagonal, in compressed sparse rows.

#[derive(Clone, Debug)]
pub struct Matrix {
    starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Default for Matrix {
    fn default() -> Matrix {
        Matrix { starts: vec![0], columns: Vec::new(), values: Vec::new() }
    }
}

impl Matrix {
    /// Builds each row from the entries that `fill` pushes for it.
    pub fn from_rows(len: usize, mut fill: impl FnMut(usize, &mut Vec<(u32, f64)>)) -> Matrix {
        let (mut matrix, mut entries) = (Matrix::default(), Vec::new());
        for state in 0..len {
            fill(state, &mut entries);
            matrix.push_row(&mut entries);
        }
        matrix
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// Drains `entries` into a new row, adding up those of one column. Returns the diagonal's.
    pub fn push_row(&mut self, entries: &mut Vec<(u32, f64)>) -> f64 {
        let (state, start) = (self.len() as u32, self.columns.len());
        let mut diagonal = 0.0;
        entries.sort_by_key(|entry| entry.0);
        for (column, value) in entries.drain(..).filter(|entry| entry.1 > 0.0) {
            if column == state {
                diagonal += value;
            } else if self.columns[start..].last() == Some(&column) {
                self.values[self.columns.len() - 1] += value;
            } else {
                self.columns.push(column);
                self.values.push(value);
            }
        }
        self.starts.push(self.columns.len());
        diagonal
    }

    #[inline]
    pub fn columns(&self, state: usize) -> &[u32] {
        &self.columns[self.starts[state]..self.starts[state + 1]]
    }

    #[inline]
    pub fn row(&self, state: usize) -> impl Iterator<Item = (u32, f64)> + Clone {
        let range = self.starts[state]..self.starts[state + 1];
        self.columns[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    pub fn row_sums(&self) -> Vec<f64> {
        (0..self.len()).map(|state| self.row(state).map(|entry| entry.1).sum()).collect()
    }

    pub fn transposed(&self) -> Matrix {
        let mut starts = vec![0; self.len() + 1];
        for &column in &self.columns {
            starts[column as usize + 1] += 1;
        }
        for state in 0..self.len() {
            starts[state + 1] += starts[state];
        }
        let mut free = starts.clone();
        let (mut columns, mut values) = (vec![0; self.entries()], vec![0.0; self.entries()]);
        for state in 0..self.len() {
            for (column, value) in self.row(state) {
                let at = &mut free[column as usize];
                (columns[*at], values[*at]) = (state as u32, value);
                *at += 1;
            }
        }
        Matrix { starts, columns, values }
    }

    /// The same chain, with the states where `stop` holds made absorbing.
    pub fn stopped(&self, stop: &[bool]) -> Matrix {
        Matrix::from_rows(self.len(), |state, entries| {
            if !stop[state] {
                entries.extend(self.row(state));
            }
        })
    }
}
