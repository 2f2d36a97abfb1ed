//! The embedded databank: 431 components and their binary parameters.
//!
//! The data are those of ChemSep 8.32, © Harry Kooijman and Ross Taylor, under the Artistic License 2.0.
//! [`Component::from_databank`] fetches a component; nothing is parsed until it is asked for.

mod record;
mod table;
mod xml;

use process_quantity::closest_name;
use table::Table;

use crate::{Component, Error};

const COMPONENTS: Table = Table(include_str!("../../data/components.tsv"));
const NAMES: Table = Table(include_str!("../../data/names.tsv"));
const KIJ: Table = Table(include_str!("../../data/kij.tsv"));

/// The name of every component, in alphabetical order.
pub fn names() -> impl Iterator<Item = &'static str> {
    COMPONENTS.rows().map(|row| row.0)
}

/// The components whose name, synonym or CAS number contains `word`, or whose formula it is, in alphabetical order.
///
/// ```
/// assert_eq!(thermo_core::databank::search("Cresol"), ["m-cresol", "o-cresol", "p-cresol"]);
/// ```
pub fn search(word: &str) -> Vec<&'static str> {
    let key = search_key(word);
    let by_name = NAMES.rows().filter(|(spelling, _)| spelling.contains(&key)).map(|row| row.1);
    let has_formula =
        |row: &str| row.split('\t').nth(1).is_some_and(|formula| formula.eq_ignore_ascii_case(&key));
    let by_formula = COMPONENTS.rows().filter(|row| has_formula(row.1)).map(|row| row.0);
    let mut found: Vec<_> = by_name.chain(by_formula).collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// The Peng-Robinson binary parameter of a pair, if the databank has it.
pub fn kij(first: &Component, second: &Component) -> Option<f64> {
    let (a, b) = (first.cas()?, second.cas()?);
    KIJ.numbers(&[a.min(b), a.max(b)].join(" ")).map(|[kij]| kij)
}

pub(crate) fn component(spelling: &str) -> Result<Component, Error> {
    let (name, row) = find(spelling).ok_or_else(|| Error::UnknownComponent {
        name: spelling.to_owned(),
        suggestion: suggestion(spelling).map(str::to_owned),
    })?;
    record::from_row(name, row).build()
}

pub(crate) fn cas_of(spelling: &str) -> Option<&'static str> {
    find(spelling)?.1.split('\t').next()
}

fn find(spelling: &str) -> Option<(&'static str, &'static str)> {
    let name = NAMES.row(&search_key(spelling))?;
    Some((name, COMPONENTS.row(name)?))
}

/// The spelling under which a name is filed; `search_key` in data/convert.py is its twin.
fn search_key(name: &str) -> String {
    let mut key = name.to_ascii_lowercase();
    key.retain(|c| !c.is_whitespace() && c != '-' && c != '_');
    key.replace("sulph", "sulf")
}

/// The component of shortest name that a search finds, or else one with a spelling a few slips away.
fn suggestion(spelling: &str) -> Option<&'static str> {
    let key = search_key(spelling);
    // A CAS number that is nearly right is another substance altogether.
    if !key.bytes().any(|b| b.is_ascii_alphabetic()) {
        return None;
    }
    let misspelled = closest_name(&key, NAMES.rows().map(|row| row.0)).and_then(|key| NAMES.row(key));
    let partial = search(spelling).into_iter().min_by_key(|name| name.len());
    partial.filter(|_| key.len() > 4).or(misspelled)
}
