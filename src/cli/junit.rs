//! Writes the results of tests as JUnit XML, which systems for continuous integration display.

use std::path::Path;

use anyhow::Result;

use crate::output::{atomic, xml_text};
use crate::script::Error;

/// The result of one test script.
pub struct Outcome {
    /// The path of the script.
    pub name: String,
    pub seconds: f64,
    /// All that the script has printed, including its warnings.
    pub output: String,
    /// The reason why the test has failed, or `None` if it has passed.
    pub failure: Option<Error>,
}

/// Writes a report that has one suite with all the tests.
pub fn write(path: &Path, outcomes: &[Outcome]) -> Result<()> {
    let tests = outcomes.len();
    let failures = outcomes.iter().filter(|outcome| outcome.failure.is_some()).count();
    let seconds: f64 = outcomes.iter().map(|outcome| outcome.seconds).sum();
    let totals = format!(r#"name="asg-script" tests="{tests}" failures="{failures}" errors="0" time="{seconds:.3}""#);

    let mut report = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".to_owned();
    report += &format!("<testsuites {totals}>\n");
    report += &format!("  <testsuite {totals}>\n");
    for outcome in outcomes {
        report += &format!("    {}\n", test_case(outcome));
    }
    report += "  </testsuite>\n";
    report += "</testsuites>\n";
    atomic::write(path, report.as_bytes())
}

/// Returns the XML element for one test.
fn test_case(outcome: &Outcome) -> String {
    let name = xml_text(&outcome.name);
    let seconds = outcome.seconds;
    let mut element = format!(r#"<testcase classname="asg-script" name="{name}" file="{name}" time="{seconds:.3}">"#);
    if let Some(error) = &outcome.failure {
        let message = xml_text(error.message());
        let details = xml_text(&error.to_string());
        element += &format!(r#"<failure message="{message}">{details}</failure>"#);
    }
    element += &format!("<system-out>{}</system-out>", xml_text(&outcome.output));
    element + "</testcase>"
}
