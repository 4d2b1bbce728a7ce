//! Finds the valid name that a misspelt one most likely stands for.

/// The fewest characters with which the start of a name counts as an abbreviation of it.
const MIN_PREFIX_LENGTH: usize = 3;

/// A valid name that is close to the misspelt one.
struct NearName<'a> {
    name: &'a str,
    /// The number of insertions, deletions, replacements and swaps between the two names, regardless of case.
    edits: usize,
    /// The Jaro–Winkler similarity of the two names, which decides between candidates with equally many edits.
    similarity: f64,
}

/// Returns the number of edits between two names in lower case, or `None` if they are too different to be confused.
fn edits_if_close(wanted: &str, candidate: &str) -> Option<usize> {
    let edits = strsim::osa_distance(wanted, candidate);
    let length = wanted.chars().count();

    // A typing error changes about a third of the characters at most, and never all of them.
    let allowed_edits = (length / 3).max(1) + usize::from(length > 4);
    let is_typing_error = edits <= allowed_edits && edits < length.max(candidate.len());

    let is_abbreviation = length.min(candidate.len()) >= MIN_PREFIX_LENGTH
        && (candidate.starts_with(wanted) || wanted.starts_with(candidate));

    (is_typing_error || is_abbreviation).then_some(edits)
}

/// Returns the candidate that `name` most likely stands for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = name.to_lowercase();
    let mut near_names = Vec::new();
    for candidate in candidates {
        if candidate != name
            && let Some(edits) = edits_if_close(&wanted, &candidate.to_lowercase())
        {
            near_names.push(NearName { name: candidate, edits, similarity: strsim::jaro_winkler(name, candidate) });
        }
    }

    let best = near_names.iter().min_by(|a, b| a.edits.cmp(&b.edits).then(b.similarity.total_cmp(&a.similarity)))?;
    Some(best.name)
}

/// Returns a line of help with the nearest candidate, to append to a message. It is empty if no candidate is close.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    match nearest(name, candidates) {
        Some(nearest) => format!("\nhelp: did you mean `{nearest}`?"),
        None => String::new(),
    }
}

/// Returns a line of help with the nearest candidate, or with all candidates if none is close.
pub fn choices(name: &str, candidates: &[impl AsRef<str>]) -> String {
    let names: Vec<_> = candidates.iter().map(AsRef::as_ref).collect();
    let help = did_you_mean(name, names.iter().copied());
    if help.is_empty() && !names.is_empty() { format!("\nhelp: the choices are {}", names.join(", ")) } else { help }
}
