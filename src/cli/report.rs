//! Formats the tables that `--params` and `--timings` print about a script.

use anyhow::Result;
use indicatif::{HumanBytes, HumanCount};

use crate::output::{Cell, Table};
use crate::runtime::ranks::Communicator;
use crate::runtime::simd::InstructionSet;
use crate::runtime::timings::{self, Phase};
use crate::script::Session;

/// Returns the table of the parameters that the script has declared.
pub fn parameters(session: &Session) -> Result<String> {
    let parameters = session.parameters.borrow();
    if parameters.is_empty() {
        return Ok("The script has no parameters.".to_owned());
    }

    let mut table = empty_table(&["parameter", "default", "meaning"])?;
    for parameter in parameters.iter() {
        let texts = [&parameter.name, &parameter.default, &parameter.help];
        table.push(texts.into_iter().cloned().map(Cell::Text).collect())?;
    }
    Ok(table.to_string())
}

/// Returns the table of the time in each phase, followed by the cost of a step. All ranks must call this together.
pub fn timings(session: &Session) -> Result<String> {
    let communicator = session.communicator();
    let table = phase_table(communicator)?;

    let statistics = session.statistics.get();
    let mut text = format!(
        "{table}\n{} steps of at most {} DoFs; {:.2} ns per DoF and step; {}, threads: {}",
        HumanCount(statistics.steps),
        HumanCount(statistics.peak_dofs as u64),
        statistics.ns_per_dof(),
        InstructionSet::current().name(),
        rayon::current_num_threads()
    );

    if communicator.has_several_ranks() {
        let rank_count = communicator.rank_count();
        let waits = communicator.gather(vec![timings::total(Phase::Waiting).as_secs_f64()])?;
        let mean_wait = waits.iter().sum::<f64>() / rank_count as f64;
        text += &format!(
            "\n{rank_count} ranks, of which this is the first: {mean_wait:.3} s of waiting on average, {} sent, \
             imbalance {:.2}",
            HumanBytes(communicator.bytes_sent()?),
            statistics.imbalance()
        );
    }
    Ok(text)
}

/// Returns a table with this rank's seconds in each phase, and their total.
fn phase_table(communicator: &Communicator) -> Result<Table> {
    let phases: Vec<_> = Phase::ALL.into_iter().filter(|&phase| is_listed(phase, communicator)).collect();
    let seconds: Vec<_> = phases.iter().map(|&phase| timings::total(phase).as_secs_f64()).collect();
    let total: f64 = seconds.iter().sum();

    let mut table = empty_table(&["part", "seconds", "%"])?;
    for (phase, seconds) in phases.into_iter().zip(seconds) {
        table.push(timing_row(format!("{phase:?}").to_lowercase(), seconds, total))?;
    }
    table.push(timing_row("total".to_owned(), total, total))?;
    Ok(table)
}

/// Returns whether a phase gets a row. Those that many runs do not have are left out where they do not apply.
fn is_listed(phase: Phase, communicator: &Communicator) -> bool {
    match phase {
        Phase::Waiting => communicator.has_several_ranks(),
        Phase::Forces | Phase::Poisson => !timings::total(phase).is_zero(),
        _ => true,
    }
}

/// Returns a row with a name, its seconds to the nearest millisecond, and their percentage of the total.
fn timing_row(name: String, seconds: f64, total_seconds: f64) -> Vec<Cell> {
    let rounded_seconds = (seconds * 1e3).round() / 1e3;
    let percent = (100.0 * seconds / total_seconds).round() as i64;
    vec![Cell::Text(name), Cell::Number(rounded_seconds), Cell::Integer(percent)]
}

fn empty_table(names: &[&str]) -> Result<Table> {
    Table::new(names.iter().map(|&name| name.to_owned()).collect())
}
