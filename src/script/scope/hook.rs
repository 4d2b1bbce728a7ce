//! Defines hooks: the nodes of a syntax tree that the host evaluates in Rhai's place.
//!
//! To Rhai, a hook is custom syntax. It has *inputs*, which are expressions that its handler may evaluate, and a
//! *state*, which is any value that was stored in the node when the tree was rewritten.

use rhai::{
    CustomExpr, Dynamic, Engine, EvalContext, Expr, Expression, ImmutableString, OptimizationLevel, Position,
    ScriptFuncDef, Stmt, StmtBlock, Token,
};

use crate::script::report::RhaiResult;

/// The kinds of hook.
#[derive(Clone, Copy, Debug)]
pub enum Hook {
    /// The first statement of a unit. Its state is the unit's namespace.
    Start,
    /// The statement after an `import` at the top level. Its state is the unit's namespace.
    Imported,
    /// The body of a named function. Its state is the function's code.
    Function,
    /// An expression that makes a closure. Its state is the closure's code, and its inputs are the captured variables.
    Closure,
    /// The body of a trampoline. Its state is the names of the trampoline's parameters.
    Trampoline,
    /// A wrapper around a call of `Fn(..)`, which is its input.
    Pointer,
    /// A wrapper around the body of a `for` loop whose variables a closure captures. Its state is their names.
    Iteration,
    /// A wrapper around the value that a `switch` looks for. Its state is the `Cases` of the `switch`.
    Switch,
    /// A wrapper around the body of a `try`.
    Attempt,
}

impl Hook {
    /// Returns the keyword of the hook's custom syntax. No script can spell it, because no token contains a space.
    fn keyword(self) -> String {
        format!("hook {self:?}")
    }

    /// Sets the handler for hooks of this kind. It is called with the context, the inputs and the state.
    pub fn register(
        self,
        engine: &mut Engine,
        handler: impl Fn(&mut EvalContext, &[Expression], &Dynamic) -> RhaiResult<Dynamic> + 'static,
    ) {
        let scope_may_be_changed = false;
        engine.register_custom_syntax_with_state_raw(self.keyword(), |_, _, _| Ok(None), scope_may_be_changed, handler);
    }

    /// Returns a hook of this kind as an expression.
    pub(super) fn expression(self, inputs: impl IntoIterator<Item = Expr>, state: Dynamic, position: Position) -> Expr {
        let custom = CustomExpr {
            inputs: inputs.into_iter().collect(),
            tokens: std::iter::once(self.keyword().into()).collect(),
            state,
            scope_may_be_changed: false,
            self_terminated: false,
        };
        Expr::Custom(custom.into(), position)
    }

    /// Returns a hook of this kind, without inputs, as a statement.
    pub(super) fn statement(self, state: Dynamic) -> Stmt {
        Stmt::Expr(self.expression([], state, Position::NONE).into())
    }

    /// Replaces a block by a hook of this kind, whose only input is that block.
    pub(super) fn enclose(self, block: &mut StmtBlock, state: Dynamic) {
        let position = block.position();
        let input = Expr::Stmt(std::mem::take(block).into());
        let hook = self.expression([input], state, position);
        *block = Stmt::Expr(hook.into()).into();
    }

    /// Returns a function without parameters whose body is a hook of this kind.
    ///
    /// Rhai lets only its parser make the body of a function. So this parses a stub with an engine of its own, which
    /// reads the stub's `0` as the hook's keyword.
    pub(super) fn function(self, state: Dynamic) -> ScriptFuncDef {
        let mut parser = Engine::new_raw();
        parser.set_optimization_level(OptimizationLevel::None);

        let store_state = move |_: &[ImmutableString], _: &str, state_of_node: &mut Dynamic| {
            *state_of_node = state.clone();
            Ok(None)
        };
        parser.register_custom_syntax_with_state_raw(self.keyword(), store_state, false, |_, _, _| Ok(Dynamic::UNIT));
        #[allow(deprecated, reason = "Rhai marks its callbacks so to say that they may change; its version is pinned")]
        parser.on_parse_token(move |token, _, _| match token {
            Token::IntegerConstant(_) => Token::Identifier(Box::new(self.keyword().into())),
            token => token,
        });

        let stub = parser.compile("fn stub() { 0 }").expect("the stub is valid");
        ScriptFuncDef::clone(stub.iter_fn_def().next().expect("the stub is a function"))
    }
}
