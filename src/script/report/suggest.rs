//! The nearest valid name for a misspelt one.

/// The candidate that `name` most likely stands for, if any is close.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let wanted = name.to_lowercase();
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let (edits, length) = (strsim::osa_distance(&wanted, &candidate), wanted.chars().count());
        let is_prefix =
            length.min(candidate.len()) >= 3 && (candidate.starts_with(&wanted) || wanted.starts_with(&candidate));
        (edits <= (length / 3).max(1) + usize::from(length > 4) && edits < length.max(candidate.len()) || is_prefix)
            .then_some(edits)
    };
    let close = candidates
        .into_iter()
        .filter(|&candidate| candidate != name)
        .filter_map(|candidate| Some((distance(candidate)?, candidate)));
    close
        .min_by(|a, b| a.0.cmp(&b.0).then(strsim::jaro_winkler(name, b.1).total_cmp(&strsim::jaro_winkler(name, a.1))))
        .map(|(_, candidate)| candidate)
}

/// A line of help with the nearest name, or nothing.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    nearest(name, candidates).map_or_else(String::new, |nearest| format!("\nhelp: did you mean `{nearest}`?"))
}

/// A line of help with the nearest name, or else with all of them.
pub fn choices(name: &str, candidates: &[impl AsRef<str>]) -> String {
    let names: Vec<_> = candidates.iter().map(AsRef::as_ref).collect();
    match did_you_mean(name, names.iter().copied()) {
        help if help.is_empty() && !names.is_empty() => format!("\nhelp: the choices are {}", names.join(", ")),
        help => help,
    }
}
