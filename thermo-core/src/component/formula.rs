//! Elemental formulas.

/// Standard atomic weights of the elements in the databank, g/mol (IUPAC, abridged).
#[rustfmt::skip]
const ATOMIC_WEIGHTS: [(&str, f64); 14] = [
    ("H", 1.008), ("He", 4.0026), ("C", 12.011), ("N", 14.007), ("O", 15.999), ("F", 18.998), ("Ne", 20.180),
    ("S", 32.06), ("Cl", 35.45), ("Ar", 39.948), ("Br", 79.904), ("Kr", 83.798), ("I", 126.90), ("Xe", 131.29),
];

/// Counts the atoms of a formula such as `C2H6O`, `CH3(CH2)2OH` or `-(CH2)6-`, in alphabetical order.
pub(crate) fn parse(formula: &str) -> Option<Vec<(String, f64)>> {
    let mut atoms: Vec<(&str, f64)> = Vec::new();
    let mut open_groups = Vec::new();
    let mut rest = formula;
    while let Some(first) = rest.chars().next() {
        let mut length = 1;
        // The atoms from here on are those that a following count multiplies.
        let start = match first {
            'A'..='Z' => {
                length += rest[1..].bytes().take(1).filter(u8::is_ascii_lowercase).count();
                atoms.push((&rest[..length], 1.0));
                Some(atoms.len() - 1)
            }
            ')' => Some(open_groups.pop()?),
            '(' => {
                open_groups.push(atoms.len());
                None
            }
            '-' | '=' | ' ' => None,
            _ => return None,
        };
        rest = &rest[length..];
        let digits = rest.bytes().take_while(|b| b.is_ascii_digit() || *b == b'.').count();
        if digits > 0 {
            let count: f64 = rest[..digits].parse().ok()?;
            atoms[start?..].iter_mut().for_each(|atom| atom.1 *= count);
            rest = &rest[digits..];
        }
    }
    open_groups.is_empty().then(|| merge(atoms))
}

/// Adds up the counts of each element, in alphabetical order.
pub(crate) fn merge(mut atoms: Vec<(&str, f64)>) -> Vec<(String, f64)> {
    atoms.sort_by_key(|atom| atom.0);
    let same_element = atoms.chunk_by(|a, b| a.0 == b.0);
    same_element.map(|run| (run[0].0.to_owned(), run.iter().map(|atom| atom.1).sum())).collect()
}

/// The molar mass of the atoms in kg/mol, if every element is one whose weight is listed here.
pub(crate) fn molar_mass(atoms: &[(String, f64)]) -> Option<f64> {
    let weight = |symbol: &str| ATOMIC_WEIGHTS.iter().find(|entry| entry.0 == symbol).map(|entry| entry.1);
    atoms.iter().map(|(symbol, count)| Some(1e-3 * weight(symbol)? * count)).sum()
}
