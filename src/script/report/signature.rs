//! The registered functions, as messages and the manual show them.

/// One way to call a function or read a property.
#[derive(Clone, Debug)]
pub struct Entry {
    pub section: &'static str,
    /// As in `f.step(stepper, dt)`, `f.time` or `bgk(nu)`.
    pub usage: &'static str,
    pub text: &'static str,
    /// The types of the receiver, if any, and the parameters.
    pub types: Vec<String>,
    pub output: String,
}

impl Entry {
    fn head(&self) -> &'static str {
        self.usage.split('(').next().unwrap_or(self.usage)
    }

    pub fn name(&self) -> &'static str {
        self.head().rsplit('.').next().unwrap_or(self.usage)
    }

    pub fn receiver(&self) -> Option<&'static str> {
        self.head().split_once('.').map(|(receiver, _)| receiver)
    }

    pub fn is_property(&self) -> bool {
        !self.usage.contains('(')
    }

    /// The receiver, if any, and the parameters.
    pub fn parameters(&self) -> Vec<&'static str> {
        let inside = self.usage.split(['(', ')']).nth(1).unwrap_or("");
        self.receiver().into_iter().chain(inside.split(", ").filter(|name| !name.is_empty())).collect()
    }

    pub fn signature(&self) -> String {
        let parameters = self.parameters().into_iter().zip(&self.types).skip(usize::from(self.receiver().is_some()));
        let parameters: Vec<_> = parameters.map(|(name, kind)| format!("{name}: {kind}")).collect();
        let call = if self.is_property() {
            self.usage.to_owned()
        } else {
            format!("{}({})", self.head(), parameters.join(", "))
        };
        if self.output.is_empty() { call } else { format!("{call} -> {}", self.output) }
    }
}
