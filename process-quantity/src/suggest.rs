//! Suggestions for misspelt names, so that every crate's errors give the same kind of help.

/// Longer texts are not names, and comparing them would take quadratic time.
const LONGEST_NAME: usize = 100;

/// The candidate that `typed` most likely misspells, ignoring letter case, if any is close.
pub fn closest_name<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> Option<S> {
    if typed.len() > LONGEST_NAME {
        return None;
    }
    let typed = typed.to_lowercase();
    let allowed = (typed.chars().count() / 3).max(1);
    candidates
        .into_iter()
        .filter(|candidate| candidate.as_ref().len().abs_diff(typed.len()) <= 2 * allowed)
        .map(|candidate| (strsim::osa_distance(&typed, &candidate.as_ref().to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// The end of an error message about an unknown name: ``; did you mean `x`?``, or nothing if no name is close.
pub fn did_you_mean<S: AsRef<str>>(typed: &str, candidates: impl IntoIterator<Item = S>) -> String {
    closest_name(typed, candidates)
        .map_or_else(String::new, |name| format!("; did you mean `{}`?", name.as_ref()))
}
