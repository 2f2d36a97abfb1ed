//! The part of a sparse factorization that depends on the pattern alone.

use std::ops::Range;

use super::decomposition::Decomposition;
use super::pattern::{Groups, Pattern};
use crate::Error;

/// A block upper triangular order of the columns, with a fill-reducing order inside each block.
#[derive(Debug)]
pub(super) struct Ordering {
    /// The column eliminated at each step.
    pub(super) columns: Vec<usize>,
    /// The row preferred as the pivot of each step.
    pub(super) rows: Vec<usize>,
    /// The steps of each diagonal block.
    pub(super) blocks: Vec<Range<usize>>,
    /// Where each step's entries start in `entries`.
    starts: Vec<usize>,
    /// The row of each entry, and the index of its value.
    entries: Vec<(u32, u32)>,
    /// The number of entries in each row.
    pub(super) row_lengths: Vec<u32>,
}

impl Ordering {
    pub(super) fn new(pattern: &Pattern, decomposition: &Decomposition) -> Result<Self, Error> {
        let size = pattern.rows();
        let by_column = pattern.by_column();
        let (mut rows, mut columns) = (Vec::with_capacity(size), Vec::with_capacity(size));
        let mut blocks = Vec::new();
        let mut place = vec![None; size];
        for block in decomposition.blocks().rev() {
            blocks.push(rows.len()..rows.len() + block.rows.len());
            if block.rows.len() <= 2 {
                rows.extend(block.rows);
                columns.extend(block.columns);
                continue;
            }
            block.rows.iter().enumerate().for_each(|(k, &row)| place[row] = Some(k));
            let order = minimum_degree(block.columns, &by_column, &place)?;
            block.rows.iter().for_each(|&row| place[row] = None);
            rows.extend(order.iter().map(|&k| block.rows[k]));
            columns.extend(order.iter().map(|&k| block.columns[k]));
        }

        let mut step_of = vec![0; size];
        columns.iter().enumerate().for_each(|(step, &column)| step_of[column] = step);
        let listed = pattern.entries();
        let by_step =
            Groups::new(size, listed.iter().enumerate().map(|(k, &(_, column))| (step_of[column], k)));
        let entries = by_step.members.iter().map(|&k| (listed[k].0 as u32, k as u32)).collect();
        let mut row_lengths = vec![0; size];
        listed.iter().for_each(|&(row, _)| row_lengths[row] += 1);
        Ok(Self { columns, rows, blocks, starts: by_step.starts, entries, row_lengths })
    }

    /// The rows and values of the column eliminated at `step`.
    pub(super) fn column(&self, step: usize, values: &[f64]) -> impl Iterator<Item = (usize, f64)> {
        let entries = &self.entries[self.starts[step]..self.starts[step + 1]];
        entries.iter().map(|&(row, index)| (row as usize, values[index as usize]))
    }
}

/// Orders one block by approximate minimum degree (Amestoy, Davis and Duff 1996).
fn minimum_degree(
    columns: &[usize],
    by_column: &Groups,
    place: &[Option<usize>],
) -> Result<Vec<usize>, Error> {
    let (mut starts, mut rows) = (vec![0], Vec::new());
    let mut column_rows = Vec::new();
    for &column in columns {
        column_rows.extend(by_column.get(column).iter().filter_map(|&row| place[row]));
        column_rows.sort_unstable();
        column_rows.dedup();
        rows.append(&mut column_rows);
        starts.push(rows.len());
    }
    match amd::order(columns.len(), &starts, &rows, &amd::Control::default()) {
        Ok((order, ..)) => Ok(order),
        Err(status) => Err(Error::invalid("the pattern", format!("it could not be ordered ({status:?})"))),
    }
}
