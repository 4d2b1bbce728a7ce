//! Test results as JUnit XML.

use std::path::Path;

use anyhow::Result;

use crate::output::{atomic, xml_text};
use crate::script::Error;

pub struct Outcome {
    pub name: String,
    pub seconds: f64,
    /// All that the script printed.
    pub output: String,
    pub failure: Option<Error>,
}

fn case(Outcome { name, seconds, output, failure }: &Outcome) -> String {
    let failure = failure.as_ref().map(|error| {
        format!("<failure message=\"{}\">{}</failure>", xml_text(error.message()), xml_text(&error.to_string()))
    });
    format!(
        "    <testcase classname=\"asg-script\" name=\"{0}\" file=\"{0}\" time=\"{seconds:.3}\">{1}<system-out>{2}</system-out></testcase>\n",
        xml_text(name),
        failure.unwrap_or_default(),
        xml_text(output)
    )
}

pub fn write(path: &Path, outcomes: &[Outcome]) -> Result<()> {
    let failures = outcomes.iter().filter(|outcome| outcome.failure.is_some()).count();
    let seconds: f64 = outcomes.iter().map(|outcome| outcome.seconds).sum();
    let counts = format!(
        "name=\"asg-script\" tests=\"{}\" failures=\"{failures}\" errors=\"0\" time=\"{seconds:.3}\"",
        outcomes.len()
    );
    let cases: String = outcomes.iter().map(case).collect();
    let report = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  <testsuite {counts}>\n{cases}  </testsuite>\n</testsuites>\n"
    );
    atomic::write(path, report.as_bytes())
}
