//! Tells whether a value is among the cases of a `switch`.
//!
//! Rhai keeps only the hashes of the cases. So the question is answered by running a copy of the `switch` in which
//! every case gives `true`, and which has neither ranges nor a default.

use rhai::{BinaryExpr, Dynamic, EvalContext, Expr, Position, Stmt, SwitchCasesCollection};

/// The cases of a `switch` that are single values.
pub struct Cases(SwitchCasesCollection);

impl Cases {
    pub(super) fn of(original: &SwitchCasesCollection) -> Self {
        // Rhai stores the condition of a case on the left, and its result on the right.
        let always_true =
            BinaryExpr { lhs: Expr::BoolConstant(true, Position::NONE), rhs: Expr::BoolConstant(true, Position::NONE) };
        Self(SwitchCasesCollection {
            expressions: std::iter::repeat_n(always_true, original.expressions.len()).collect(),
            cases: original.cases.clone(),
            ranges: Default::default(),
            def_case: None,
        })
    }

    /// Returns whether one of the cases equals `value` and has its type, so that 1 does not match 1.0.
    pub fn contain(&self, value: &Dynamic, context: &mut EvalContext) -> bool {
        let value = Expr::DynamicConstant(value.clone().into(), Position::NONE);
        let switch = Stmt::Switch((value, self.0.clone()).into(), Position::NONE);
        let expression = Expr::Stmt(Box::new(switch.into()));

        // A `switch` gives `()` if no case matches.
        context.eval_expression_tree(&(&expression).into()).is_ok_and(|answer| answer.is_bool())
    }
}
