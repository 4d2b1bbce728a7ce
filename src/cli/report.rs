//! The tables that the command line prints about a script.

use anyhow::Result;
use indicatif::{HumanBytes, HumanCount};

use crate::output::{Cell, Table};
use crate::runtime::simd::Level;
use crate::runtime::timings::{self, Phase};
use crate::script::Session;

fn table<const N: usize>(names: [&str; N], rows: impl IntoIterator<Item = [Cell; N]>) -> Result<String> {
    Ok(Table::with_rows(names.map(str::to_owned).into(), rows.into_iter().map(Vec::from).collect())?.to_string())
}

pub fn parameters(session: &Session) -> Result<String> {
    let parameters = session.parameters.borrow();
    if parameters.is_empty() {
        return Ok("The script has no parameters.".to_owned());
    }
    let rows = parameters
        .iter()
        .map(|parameter| [&parameter.name, &parameter.default, &parameter.help].map(|text| Cell::Text(text.clone())));
    table(["parameter", "default", "meaning"], rows)
}

pub fn timings(session: &Session) -> Result<String> {
    let phases = Phase::ALL.into_iter().filter(|&phase| match phase {
        Phase::Waiting => session.communicator().rank_count() > 1,
        Phase::Forces | Phase::Poisson => !timings::total(phase).is_zero(),
        _ => true,
    });
    let seconds: Vec<_> =
        phases.map(|phase| (format!("{phase:?}").to_lowercase(), timings::total(phase).as_secs_f64())).collect();
    let traffic = match session.communicator().rank_count() {
        1 => String::new(),
        count => {
            let waits = session.communicator().gather(vec![timings::total(Phase::Waiting).as_secs_f64()])?;
            format!(
                "\n{count} ranks, of which this is the first: {:.3} s of waiting on average, {} sent, imbalance {:.2}",
                waits.iter().sum::<f64>() / count as f64,
                HumanBytes(session.communicator().bytes_sent()?),
                session.statistics.get().imbalance()
            )
        }
    };
    let (total, statistics) = (seconds.iter().map(|(_, seconds)| seconds).sum::<f64>(), session.statistics.get());
    let row = |(name, seconds): (String, f64)| {
        [
            Cell::Text(name),
            Cell::Number((seconds * 1e3).round() / 1e3),
            Cell::Integer((100.0 * seconds / total).round() as i64),
        ]
    };
    Ok(format!(
        "{}\n{} steps of at most {} DoFs; {:.2} ns per DoF and step; {}, threads: {}{traffic}",
        table(["part", "seconds", "%"], seconds.into_iter().chain([("total".to_owned(), total)]).map(row))?,
        HumanCount(statistics.steps),
        HumanCount(statistics.peak_dofs as u64),
        statistics.ns_per_dof(),
        Level::current().name(),
        rayon::current_num_threads()
    ))
}
