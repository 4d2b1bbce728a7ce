//! Puts hooks into a syntax tree. No variable is added, so the offsets that the parser has computed stay right.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use rhai::{
    AST, ASTNode, CustomExpr, Dynamic, Engine, EvalContext, Expr, Expression, FlowControl, FnCallExpr, FnPtr,
    ImmutableString, Module, OptimizationLevel, Position, ScriptFuncDef, Stmt, StmtBlock, Token,
};

use super::cases::Cases;
use super::code::{Code, Namespace, Receiver};
use crate::script::report::RhaiResult;
use crate::script::source::Unit;

/// A kind of node that the host evaluates. Each has inputs, which are expressions, and a state.
#[derive(Clone, Copy, Debug)]
pub enum Hook {
    /// A unit's first statement. The state is its namespace.
    Start,
    /// After an `import` at the top level. The state is the namespace.
    Imported,
    /// The body of a named function. The state is its code.
    Function,
    /// Makes a closure. The state is its code, and the inputs are the variables that it captures.
    Closure,
    /// The body of a trampoline. The state is its parameters.
    Trampoline,
    /// Around `Fn(..)`.
    Pointer,
    /// Around the body of a `for` loop whose variables, the state, are captured.
    Iteration,
    /// Around the value of a `switch`. The state is its [`Cases`].
    Switch,
    /// Around the body of a `try`.
    Attempt,
}

impl Hook {
    /// No script can spell it, as no token has a space.
    fn key(self) -> String {
        format!("hook {self:?}")
    }

    pub fn register(
        self,
        engine: &mut Engine,
        evaluate: impl Fn(&mut EvalContext, &[Expression], &Dynamic) -> RhaiResult<Dynamic> + 'static,
    ) {
        engine.register_custom_syntax_with_state_raw(self.key(), |_, _, _| Ok(None), false, evaluate);
    }

    fn node(self, inputs: impl IntoIterator<Item = Expr>, state: Dynamic, position: Position) -> Expr {
        let (inputs, tokens) = (inputs.into_iter().collect(), [self.key().into()].into_iter().collect());
        Expr::Custom(
            CustomExpr { inputs, tokens, state, scope_may_be_changed: false, self_terminated: false }.into(),
            position,
        )
    }

    fn statement(self, state: Dynamic) -> Stmt {
        Stmt::Expr(self.node([], state, Position::NONE).into())
    }

    fn enclose(self, block: &mut StmtBlock, state: Dynamic) {
        let position = block.position();
        *block = Stmt::Expr(self.node([Expr::Stmt(std::mem::take(block).into())], state, position).into()).into();
    }

    /// A function whose body is this hook alone. Rhai lets only its parser make a body, so that reads a stub.
    pub(super) fn function(self, state: Dynamic) -> ScriptFuncDef {
        let mut parser = Engine::new_raw();
        parser.set_optimization_level(OptimizationLevel::None);
        let parse = move |_: &[ImmutableString], _: &str, slot: &mut Dynamic| {
            *slot = state.clone();
            Ok(None)
        };
        parser.register_custom_syntax_with_state_raw(self.key(), parse, false, |_, _, _| Ok(Dynamic::UNIT));
        #[allow(deprecated, reason = "Rhai marks its callbacks so to say that they may change; its version is pinned")]
        parser.on_parse_token(move |token, _, _| match token {
            Token::IntegerConstant(_) => Token::Identifier(Box::new(self.key().into())),
            token => token,
        });
        let stub = parser.compile("fn stub() { 0 }").expect("the stub is valid");
        ScriptFuncDef::clone(stub.iter_fn_def().next().expect("the stub is a function"))
    }
}

fn body_of(function: &ScriptFuncDef) -> StmtBlock {
    let (mut module, mut statements) = (Module::new(), Vec::new());
    module.set_script_fn(function.clone());
    AST::new([], module).walk(&mut |path| {
        if let [ASTNode::Stmt(statement)] = path {
            statements.push(Stmt::clone(statement));
        }
        true
    });
    StmtBlock::new(statements, function.body.start_position(), function.body.end_position())
}

pub struct Rewriter<'a> {
    unit: &'a Rc<Unit>,
    namespace: &'a Rc<Namespace>,
    /// The parser has made a function of each closure.
    closures: HashMap<&'a str, &'a ScriptFuncDef>,
    /// Of the code that is being rewritten: the modules that it uses, and the variables that it captures.
    aliases: BTreeSet<ImmutableString>,
    captured: BTreeSet<ImmutableString>,
    constants: Vec<(ImmutableString, ImmutableString)>,
    receivers: Vec<Receiver>,
}

impl<'a> Rewriter<'a> {
    pub fn new(unit: &'a Rc<Unit>, namespace: &'a Rc<Namespace>, ast: &'a AST) -> Self {
        let closures = ast.iter_fn_def().filter(|&function| FnPtr::from(function.clone()).is_anonymous());
        let closures = closures.map(|function| (function.name.as_str(), &**function)).collect();
        Self {
            unit,
            namespace,
            closures,
            aliases: BTreeSet::new(),
            captured: BTreeSet::new(),
            constants: Vec::new(),
            receivers: Vec::new(),
        }
    }

    pub fn top_level(&mut self, statements: &[Stmt]) -> Vec<Stmt> {
        let state = Dynamic::from(self.namespace.clone());
        let mut rewritten = vec![Hook::Start.statement(state.clone())];
        for mut statement in statements.iter().cloned() {
            self.statement(&mut statement);
            let imported = matches!(statement, Stmt::Import(..)).then(|| Hook::Imported.statement(state.clone()));
            rewritten.extend([statement].into_iter().chain(imported));
        }
        rewritten
    }

    /// `None` for a closure.
    pub fn named_function(&mut self, function: &ScriptFuncDef) -> Option<(ScriptFuncDef, Rc<Code>)> {
        (!self.closures.contains_key(function.name.as_str())).then(|| {
            let (code, mut function) = (self.code(function, function.body.start_position()), function.clone());
            function.body = Hook::Function.function(Dynamic::from(code.clone())).body;
            (function, code)
        })
    }

    fn code(&mut self, function: &ScriptFuncDef, start: Position) -> Rc<Code> {
        let mut body = body_of(function);
        let (outer_aliases, receivers) = (std::mem::take(&mut self.aliases), std::mem::take(&mut self.receivers));
        let first_constant = self.constants.len();
        self.block(&mut body);
        let constants = self.constants[first_constant..].iter().cloned().collect();
        let aliases: Vec<_> = std::mem::replace(&mut self.aliases, outer_aliases).into_iter().collect();
        self.aliases.extend(aliases.iter().cloned());
        self.receivers = receivers.clone();
        let (unit, namespace, variables) = (self.unit.clone(), self.namespace.clone(), function.params.to_vec());
        Rc::new(Code {
            unit,
            start,
            namespace,
            variables,
            body: Expr::Stmt(body.into()),
            aliases,
            constants,
            receivers,
        })
    }

    fn block(&mut self, block: &mut StmtBlock) {
        block.statements_mut().iter_mut().for_each(|statement| self.statement(statement));
    }

    fn flow(&mut self, FlowControl { expr, body, branch }: &mut FlowControl) {
        self.expression(expr);
        self.block(body);
        self.block(branch);
    }

    fn statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::If(flow, _) | Stmt::While(flow, _) | Stmt::Do(flow, ..) => self.flow(flow),
            Stmt::TryCatch(flow, _) => {
                self.flow(flow);
                Hook::Attempt.enclose(&mut flow.body, Dynamic::UNIT);
            }
            Stmt::For(parts, _) => {
                let ((variable, counter, flow), outer) = (&mut **parts, std::mem::take(&mut self.captured));
                self.flow(flow);
                let names: Vec<_> = [&*variable].into_iter().chain(&*counter).map(|name| name.name.clone()).collect();
                if names.iter().any(|name| self.captured.contains(name)) {
                    Hook::Iteration.enclose(&mut flow.body, Dynamic::from(Rc::<[_]>::from(names)));
                }
                self.captured.extend(outer);
            }
            Stmt::Switch(parts, position) => {
                let (value, cases) = &mut **parts;
                self.expression(value);
                cases
                    .expressions
                    .iter_mut()
                    .flat_map(|case| [&mut case.lhs, &mut case.rhs])
                    .for_each(|part| self.expression(part));
                *value =
                    Hook::Switch.node([std::mem::take(value)], Dynamic::from(Rc::new(Cases::of(cases))), *position);
            }
            Stmt::Var(parts, ..) => self.expression(&mut parts.1),
            Stmt::Assignment(parts) => {
                [&mut parts.1.lhs, &mut parts.1.rhs].into_iter().for_each(|side| self.expression(side))
            }
            Stmt::FnCall(call, position) => {
                *statement = Stmt::Expr(Expr::FnCall(call.clone(), *position).into());
                self.statement(statement);
            }
            Stmt::Block(block) => self.block(block),
            Stmt::Expr(value) | Stmt::BreakLoop(Some(value), ..) | Stmt::Return(Some(value), ..) => {
                self.expression(value)
            }
            Stmt::Import(parts, _) => self.expression(&mut parts.0),
            Stmt::Share(variables) => self.captured.extend(variables.iter().map(|(variable, _)| variable.name.clone())),
            _ => {}
        }
    }

    fn expression(&mut self, expression: &mut Expr) {
        if let Some(closure) = self.closure(expression) {
            *expression = closure;
            return;
        }
        match expression {
            Expr::InterpolatedString(parts, _) | Expr::Array(parts, _) => {
                parts.iter_mut().for_each(|part| self.expression(part))
            }
            Expr::And(parts, _) | Expr::Or(parts, _) | Expr::Coalesce(parts, _) => {
                parts.iter_mut().for_each(|part| self.expression(part));
            }
            Expr::Map(entries, _) => entries.0.iter_mut().for_each(|(_, value)| self.expression(value)),
            Expr::Variable(variable, ..) => {
                self.qualifier(&mut variable.2);
                self.constants.extend(variable.2.path.first().map(|root| (root.name.clone(), variable.1.clone())));
            }
            Expr::Stmt(block) => self.block(block),
            Expr::MethodCall(call, _) => self.call(call),
            Expr::FnCall(call, position) => {
                self.call(call);
                if let ("Fn", position) = (call.name.as_str(), *position) {
                    *expression = Hook::Pointer.node([std::mem::take(expression)], Dynamic::UNIT, position);
                }
            }
            Expr::Dot(chain, ..) | Expr::Index(chain, ..) => {
                self.expression(&mut chain.lhs);
                let count = self.receivers.len();
                self.receivers.extend(receiver(&chain.lhs, &chain.rhs));
                self.expression(&mut chain.rhs);
                self.receivers.truncate(count);
            }
            Expr::Custom(custom, _) => custom.inputs.iter_mut().for_each(|input| self.expression(input)),
            _ => {}
        }
    }

    fn qualifier(&mut self, qualifier: &mut rhai::Namespace) {
        self.aliases.extend(qualifier.path.first().map(|root| root.name.clone()));
        // Of several imports with one name, the parser has noted the first, not the one in force.
        qualifier.index = None;
    }

    fn call(&mut self, call: &mut FnCallExpr) {
        self.qualifier(&mut call.namespace);
        call.args.iter_mut().for_each(|argument| self.expression(argument));
    }

    /// The parser writes a closure as a pointer to its function, and curries that with any captures, all at one position.
    fn closure(&mut self, expression: &Expr) -> Option<Expr> {
        let (pointer, captures) = match expression {
            Expr::FnCall(call, position) if call.name == "curry" => {
                call.args.split_first().filter(|(pointer, _)| pointer.position() == *position)?
            }
            _ => (expression, &[][..]),
        };
        let Expr::DynamicConstant(pointer, start) = pointer else { return None };
        let function = *self.closures.get(pointer.read_lock::<FnPtr>()?.fn_name())?;
        Some(Hook::Closure.node(captures.iter().cloned(), Dynamic::from(self.code(function, *start)), *start))
    }
}

fn receiver(first: &Expr, rest: &Expr) -> Option<Receiver> {
    let Expr::Variable(variable, _, position) = first else { return None };
    let next = if let Expr::Dot(chain, ..) = rest { &chain.lhs } else { rest };
    let first_property = if let Expr::Property(property, _) = next { Some(property.2.clone()) } else { None };
    Some(Receiver { name: variable.1.clone(), position: *position, first_property })
}
