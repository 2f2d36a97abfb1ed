//! Where a sparse matrix may be nonzero.

use crate::Error;

/// The positions at which a sparse matrix may be nonzero.
///
/// The matrix itself is a slice of values, one for each entry, **in the order the entries were given**. A
/// position may be listed more than once; its values are then summed, so a model can list what each of its
/// terms contributes and fill the values in the same loop.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    rows: usize,
    columns: usize,
    entries: Vec<(usize, usize)>,
}

impl Pattern {
    /// A pattern of `rows` by `columns` with the given `(row, column)` entries, in any order.
    ///
    /// # Errors
    /// If an entry lies outside the matrix, or a count does not fit in 32 bits.
    pub fn new(
        rows: usize,
        columns: usize,
        entries: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self, Error> {
        let entries: Vec<_> = entries.into_iter().collect();
        if rows.max(columns).max(entries.len()) >= u32::MAX as usize {
            return Err(Error::invalid("the pattern", "its rows, columns and entries must fit in 32 bits"));
        }
        match entries.iter().find(|&&(row, column)| row >= rows || column >= columns) {
            Some(entry) => {
                Err(Error::invalid("the pattern", format!("entry {entry:?} is outside {rows} by {columns}")))
            }
            None => Ok(Self { rows, columns, entries }),
        }
    }

    /// A full pattern whose values are listed column by column, as in nalgebra's `DMatrix::as_slice`.
    pub fn dense(rows: usize, columns: usize) -> Self {
        let entries = (0..columns).flat_map(|column| (0..rows).map(move |row| (row, column))).collect();
        Self::trusted(rows, columns, entries)
    }

    /// A pattern whose entries are known to be in range.
    pub(crate) fn trusted(rows: usize, columns: usize, entries: Vec<(usize, usize)>) -> Self {
        Self { rows, columns, entries }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The `(row, column)` of each value.
    pub fn entries(&self) -> &[(usize, usize)] {
        &self.entries
    }

    /// The rows of each column.
    pub(crate) fn by_column(&self) -> Groups {
        Groups::new(self.columns, self.entries.iter().map(|&(row, column)| (column, row)))
    }

    /// The columns of each row.
    pub(crate) fn by_row(&self) -> Groups {
        Groups::new(self.rows, self.entries.iter().copied())
    }
}

/// Lists of indices, stored end to end.
#[derive(Clone, Debug)]
pub(crate) struct Groups {
    pub(crate) starts: Vec<usize>,
    pub(crate) members: Vec<usize>,
}

impl Groups {
    /// Sorts `(group, member)` pairs into `count` groups, keeping their order within each.
    pub(crate) fn new(count: usize, pairs: impl Iterator<Item = (usize, usize)> + Clone) -> Self {
        let mut starts = vec![0; count + 1];
        pairs.clone().for_each(|(group, _)| starts[group + 1] += 1);
        (0..count).for_each(|group| starts[group + 1] += starts[group]);
        let mut next = starts.clone();
        let mut members = vec![0; starts[count]];
        for (group, member) in pairs {
            members[next[group]] = member;
            next[group] += 1;
        }
        Self { starts, members }
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub(crate) fn get(&self, group: usize) -> &[usize] {
        &self.members[self.starts[group]..self.starts[group + 1]]
    }
}
