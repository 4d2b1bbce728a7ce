//! The cases of a `switch`. Rhai keeps only their hashes, so a value is looked for by running a copy.

use rhai::{BinaryExpr, Dynamic, EvalContext, Expr, Position, Stmt, SwitchCasesCollection};

pub struct Cases(SwitchCasesCollection);

impl Cases {
    pub(super) fn of(cases: &SwitchCasesCollection) -> Self {
        let yes = || Expr::BoolConstant(true, Position::NONE);
        let expressions = cases.expressions.iter().map(|_| BinaryExpr { lhs: yes(), rhs: yes() }).collect();
        Self(SwitchCasesCollection {
            expressions,
            cases: cases.cases.clone(),
            ranges: Default::default(),
            def_case: None,
        })
    }

    /// Whether a case other than a range is this value, in its types too.
    pub fn contain(&self, value: &Dynamic, context: &mut EvalContext) -> bool {
        let value = Expr::DynamicConstant(value.clone().into(), Position::NONE);
        let probe = Expr::Stmt(Box::new(Stmt::Switch((value, self.0.clone()).into(), Position::NONE).into()));
        context.eval_expression_tree(&(&probe).into()).is_ok_and(|answer| answer.is_bool())
    }
}
