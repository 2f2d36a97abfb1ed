//! Quantities laid end to end in a flat slice.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{Error, Quantity};

/// The description of a flat slice of values: which quantity each place belongs to.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
#[serde(from = "Vec<Quantity>", into = "Vec<Quantity>")]
pub struct Layout {
    /// Each quantity with the place after its last value.
    quantities: Vec<(Quantity, usize)>,
}

impl Layout {
    /// Appends a quantity and returns the place of its first value.
    pub fn push(&mut self, quantity: Quantity) -> usize {
        let start = self.len();
        let end = start + quantity.len();
        self.quantities.push((quantity, end));
        start
    }

    /// The number of values.
    pub fn len(&self) -> usize {
        self.quantities.last().map_or(0, |&(_, end)| end)
    }

    /// Whether there are no values.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Each quantity with the places of its values.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&Quantity, Range<usize>)> + Clone {
        self.quantities.iter().map(|(quantity, end)| (quantity, end - quantity.len()..*end))
    }

    /// The place of a scalar by its name, or of a vector's entry by `name.label`.
    pub fn find(&self, path: &str) -> Option<usize> {
        self.iter().find_map(|(quantity, places)| {
            let rest = path.strip_prefix(quantity.name())?;
            match quantity.labels() {
                None => rest.is_empty().then_some(places.start),
                Some(labels) => {
                    let label = rest.strip_prefix('.')?;
                    labels.iter().position(|known| known == label).map(|entry| places.start + entry)
                }
            }
        })
    }

    /// The quantity that a place belongs to.
    pub fn quantity_at(&self, place: usize) -> Option<&Quantity> {
        self.locate(place).map(|(quantity, _)| quantity)
    }

    /// The value at a place, described as a scalar under its full name.
    pub fn entry(&self, place: usize) -> Option<Quantity> {
        self.locate(place).and_then(|(quantity, entry)| quantity.entry(entry))
    }

    /// Every value in order, each described as a scalar under its full name.
    pub fn entries(&self) -> impl Iterator<Item = Quantity> {
        self.iter().flat_map(|(quantity, places)| (0..places.len()).filter_map(|entry| quantity.entry(entry)))
    }

    /// One error for each of `values` that is not finite or is out of bounds.
    pub fn violations(&self, values: &[f64]) -> impl Iterator<Item = Error> {
        let refused =
            |&(place, &value): &(usize, &f64)| self.quantity_at(place).is_some_and(|q| !q.admits(value));
        values
            .iter()
            .enumerate()
            .filter(refused)
            .filter_map(|(place, &value)| self.entry(place)?.check(value).err())
    }

    fn locate(&self, place: usize) -> Option<(&Quantity, usize)> {
        let (quantity, end) =
            self.quantities.get(self.quantities.partition_point(|&(_, end)| end <= place))?;
        Some((quantity, place + quantity.len() - end))
    }
}

impl Extend<Quantity> for Layout {
    fn extend<I: IntoIterator<Item = Quantity>>(&mut self, quantities: I) {
        for quantity in quantities {
            self.push(quantity);
        }
    }
}

impl FromIterator<Quantity> for Layout {
    fn from_iter<I: IntoIterator<Item = Quantity>>(quantities: I) -> Self {
        let mut layout = Self::default();
        layout.extend(quantities);
        layout
    }
}

impl From<Vec<Quantity>> for Layout {
    fn from(quantities: Vec<Quantity>) -> Self {
        quantities.into_iter().collect()
    }
}

impl From<Layout> for Vec<Quantity> {
    fn from(layout: Layout) -> Self {
        layout.quantities.into_iter().map(|(quantity, _)| quantity).collect()
    }
}
