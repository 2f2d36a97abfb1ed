//! The embedded databank: 431 components and their binary parameters.
//!
//! The data are those of ChemSep 8.32, © Harry Kooijman and Ross Taylor, under the Artistic License 2.0.
//! [`Component::from_databank`] fetches a component; nothing is parsed until it is asked for.

mod record;
mod table;
mod xml;

use process_quantity::closest_name;
use table::Table;

use crate::{Component, Error, Pair};

const COMPONENTS: Table = Table(include_str!("../../data/components.tsv"));
const NAMES: Table = Table(include_str!("../../data/names.tsv"));
const KIJ: Table = Table(include_str!("../../data/kij.tsv"));
const NRTL: Table = Table(include_str!("../../data/nrtl.tsv"));
const UNIQUAC: Table = Table(include_str!("../../data/uniquac.tsv"));
const WILSON: Table = Table(include_str!("../../data/wilson.tsv"));
const SUBGROUPS: Table = Table(include_str!("../../data/unifac-subgroups.tsv"));
const GROUP_INTERACTIONS: Table = Table(include_str!("../../data/unifac-interactions.tsv"));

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

/// The NRTL parameters of a pair, if the databank has them.
pub fn nrtl(first: &Component, second: &Component) -> Option<Pair> {
    let [[b12, alpha], [b21, _]] = both_ways(NRTL, first.cas()?, second.cas()?)?;
    Some(Pair::new(b12, b21).with_alpha(alpha))
}

/// The UNIQUAC parameters of a pair, if the databank has them.
pub fn uniquac(first: &Component, second: &Component) -> Option<Pair> {
    let [[b12], [b21]] = both_ways(UNIQUAC, first.cas()?, second.cas()?)?;
    Some(Pair::new(b12, b21))
}

/// The Wilson parameters of a pair, if the databank has them.
pub fn wilson(first: &Component, second: &Component) -> Option<Pair> {
    let [[a12, b12], [a21, b21]] = both_ways(WILSON, first.cas()?, second.cas()?)?;
    Some(Pair::new(b12, b21).with_constants(a12, a21))
}

/// The number and name of a subgroup's main group, and its R and Q.
pub(crate) fn unifac_subgroup(number: u32) -> Option<(u32, &'static str, [f64; 2])> {
    let mut columns = SUBGROUPS.row(&number.to_string())?.split('\t');
    let main = columns.next()?.parse().ok()?;
    let size = table::numbers(&mut columns)?;
    Some((main, columns.next()?, size))
}

/// a_mn and a_nm of two main groups, K.
pub(crate) fn unifac_interaction(m: u32, n: u32) -> Option<[f64; 2]> {
    both_ways(GROUP_INTERACTIONS, &m.to_string(), &n.to_string()).map(|[[forward], [back]]| [forward, back])
}

fn both_ways<const N: usize>(table: Table, first: &str, second: &str) -> Option<[[f64; N]; 2]> {
    Some([table.numbers(&[first, second].join(" "))?, table.numbers(&[second, first].join(" "))?])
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
    let partial =
        search(spelling).into_iter().min_by_key(|name| (!search_key(name).contains(&key), name.len()));
    partial.filter(|_| key.len() > 4).or(misspelled)
}
