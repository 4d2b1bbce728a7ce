//! Walks the syntax tree of a unit, and inserts the [`Hook`]s.
//!
//! The body of each function and closure moves into a [`Code`], along with the modules and constants that it names.
//! No variable is added to any scope, so the offsets of variables that the parser has computed stay right.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use rhai::{
    AST, ASTNode, Dynamic, Expr, FlowControl, FnCallExpr, FnPtr, Ident, ImmutableString, Module, Position,
    ScriptFuncDef, Stmt, StmtBlock, SwitchCasesCollection,
};

use super::cases::Cases;
use super::code::{Code, Namespace, QualifiedName, Receiver};
use super::hook::Hook;
use crate::script::source::Unit;

/// A named function after rewriting.
pub struct RewrittenFunction {
    /// The definition for Rhai, whose body is only a hook that runs `code`.
    pub definition: ScriptFuncDef,
    pub code: Rc<Code>,
}

/// The state of the walk over one unit.
pub struct Rewriter<'a> {
    unit: &'a Rc<Unit>,
    namespace: &'a Rc<Namespace>,
    /// The anonymous function that the parser has made of each closure, by the name that it has generated.
    closures: HashMap<&'a str, &'a ScriptFuncDef>,
    /// The aliases of the modules that the present function or closure has used so far.
    aliases: BTreeSet<ImmutableString>,
    /// The variables that closures have captured since the start of the innermost `for` loop.
    captured: BTreeSet<ImmutableString>,
    /// Every use of a constant as `alias::name` so far, in the order of the walk.
    constants: Vec<QualifiedName>,
    /// The variables within whose method calls the walk is, outermost first.
    receivers: Vec<Receiver>,
}

impl<'a> Rewriter<'a> {
    pub fn new(unit: &'a Rc<Unit>, namespace: &'a Rc<Namespace>, ast: &'a AST) -> Self {
        let mut closures = HashMap::new();
        for function in ast.iter_fn_def() {
            if FnPtr::from(function.clone()).is_anonymous() {
                closures.insert(function.name.as_str(), &**function);
            }
        }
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

    /// Returns the rewritten statements of the unit's top level.
    pub fn rewrite_top_level(&mut self, statements: &[Stmt]) -> Vec<Stmt> {
        let namespace = Dynamic::from(self.namespace.clone());
        let mut rewritten = vec![Hook::Start.statement(namespace.clone())];
        for mut statement in statements.iter().cloned() {
            self.rewrite_statement(&mut statement);
            let is_import = matches!(statement, Stmt::Import(..));
            rewritten.push(statement);
            if is_import {
                rewritten.push(Hook::Imported.statement(namespace.clone()));
            }
        }
        rewritten
    }

    /// Rewrites a named function. Returns `None` for the function of a closure, which is rewritten where it is made.
    pub fn rewrite_named_function(&mut self, function: &ScriptFuncDef) -> Option<RewrittenFunction> {
        if self.closures.contains_key(function.name.as_str()) {
            return None;
        }
        let code = self.code_of(function, function.body.start_position());
        let mut definition = function.clone();
        definition.body = Hook::Function.function(Dynamic::from(code.clone())).body;
        Some(RewrittenFunction { definition, code })
    }

    /// Rewrites the body of a function or a closure, and records which modules and constants it uses.
    fn code_of(&mut self, function: &ScriptFuncDef, start: Position) -> Rc<Code> {
        let outer_aliases = std::mem::take(&mut self.aliases);
        let receivers = std::mem::take(&mut self.receivers);
        let first_constant = self.constants.len();

        let mut body = body_of(function);
        self.rewrite_block(&mut body);

        // Whatever a closure uses, the code around it uses too.
        let constants = self.constants[first_constant..].iter().cloned().collect();
        let aliases: Vec<_> = std::mem::replace(&mut self.aliases, outer_aliases).into_iter().collect();
        self.aliases.extend(aliases.iter().cloned());
        self.receivers = receivers.clone();

        Rc::new(Code {
            unit: self.unit.clone(),
            start,
            namespace: self.namespace.clone(),
            variables: function.params.to_vec(),
            body: Expr::Stmt(body.into()),
            aliases,
            constants,
            receivers,
        })
    }

    fn rewrite_block(&mut self, block: &mut StmtBlock) {
        for statement in block.statements_mut() {
            self.rewrite_statement(statement);
        }
    }

    /// Rewrites the parts of an `if`, a loop or a `try`, which Rhai all stores as an expression and two blocks.
    fn rewrite_flow(&mut self, flow: &mut FlowControl) {
        self.rewrite_expression(&mut flow.expr);
        self.rewrite_block(&mut flow.body);
        self.rewrite_block(&mut flow.branch);
    }

    fn rewrite_statement(&mut self, statement: &mut Stmt) {
        match statement {
            Stmt::If(flow, _) | Stmt::While(flow, _) | Stmt::Do(flow, ..) => self.rewrite_flow(flow),
            Stmt::TryCatch(flow, _) => {
                self.rewrite_flow(flow);
                Hook::Attempt.enclose(&mut flow.body, Dynamic::UNIT);
            }
            Stmt::For(parts, _) => {
                let (variable, counter, flow) = &mut **parts;
                self.rewrite_for_loop(variable, counter.as_ref(), flow);
            }
            Stmt::Switch(parts, position) => {
                let (value, cases) = &mut **parts;
                self.rewrite_switch(value, cases, *position);
            }
            Stmt::Var(parts, ..) => {
                let (_, initial_value, _) = &mut **parts;
                self.rewrite_expression(initial_value);
            }
            Stmt::Assignment(parts) => {
                let (_, sides) = &mut **parts;
                self.rewrite_expression(&mut sides.lhs);
                self.rewrite_expression(&mut sides.rhs);
            }
            Stmt::FnCall(call, position) => {
                // Rhai has this short form for a call that is a whole statement. Only an expression can become a hook.
                *statement = Stmt::Expr(Expr::FnCall(call.clone(), *position).into());
                self.rewrite_statement(statement);
            }
            Stmt::Block(block) => self.rewrite_block(block),
            Stmt::Expr(value) | Stmt::BreakLoop(Some(value), ..) | Stmt::Return(Some(value), ..) => {
                self.rewrite_expression(value);
            }
            Stmt::Import(parts, _) => {
                let (path, _) = &mut **parts;
                self.rewrite_expression(path);
            }
            // The parser puts this statement before each closure that captures variables.
            Stmt::Share(variables) => {
                for (variable, _) in variables.iter() {
                    self.captured.insert(variable.name.clone());
                }
            }
            _ => {}
        }
    }

    /// Rewrites `for (variable, counter) in ..`. If a closure captures either, each turn gets variables of its own.
    fn rewrite_for_loop(&mut self, variable: &Ident, counter: Option<&Ident>, flow: &mut FlowControl) {
        let captured_before = std::mem::take(&mut self.captured);
        self.rewrite_flow(flow);

        let mut names = vec![variable.name.clone()];
        if let Some(counter) = counter {
            names.push(counter.name.clone());
        }
        if names.iter().any(|name| self.captured.contains(name)) {
            Hook::Iteration.enclose(&mut flow.body, Dynamic::from(Rc::<[ImmutableString]>::from(names)));
        }
        self.captured.extend(captured_before);
    }

    fn rewrite_switch(&mut self, value: &mut Expr, cases: &mut SwitchCasesCollection, position: Position) {
        self.rewrite_expression(value);
        for case in &mut cases.expressions {
            self.rewrite_expression(&mut case.lhs);
            self.rewrite_expression(&mut case.rhs);
        }
        let state = Dynamic::from(Rc::new(Cases::of(cases)));
        *value = Hook::Switch.expression([std::mem::take(value)], state, position);
    }

    fn rewrite_expressions(&mut self, expressions: &mut [Expr]) {
        for expression in expressions {
            self.rewrite_expression(expression);
        }
    }

    fn rewrite_expression(&mut self, expression: &mut Expr) {
        if let Some(hook) = self.hook_for_closure(expression) {
            *expression = hook;
            return;
        }
        match expression {
            Expr::InterpolatedString(parts, _) | Expr::Array(parts, _) => self.rewrite_expressions(parts),
            Expr::And(parts, _) | Expr::Or(parts, _) | Expr::Coalesce(parts, _) => self.rewrite_expressions(parts),
            Expr::Map(parts, _) => {
                let (entries, _) = &mut **parts;
                for (_, value) in entries {
                    self.rewrite_expression(value);
                }
            }
            Expr::Variable(parts, ..) => {
                let (_, name, qualifier, _) = &mut **parts;
                self.rewrite_qualifier(qualifier);
                if let Some(alias) = qualifier.path.first() {
                    self.constants.push(QualifiedName { alias: alias.name.clone(), name: name.clone() });
                }
            }
            Expr::Stmt(block) => self.rewrite_block(block),
            Expr::MethodCall(call, _) => self.rewrite_call(call),
            Expr::FnCall(call, position) => {
                self.rewrite_call(call);
                if call.name == "Fn" {
                    let position = *position;
                    *expression = Hook::Pointer.expression([std::mem::take(expression)], Dynamic::UNIT, position);
                }
            }
            Expr::Dot(chain, ..) | Expr::Index(chain, ..) => {
                self.rewrite_expression(&mut chain.lhs);
                let outer_count = self.receivers.len();
                self.receivers.extend(receiver_of(&chain.lhs, &chain.rhs));
                self.rewrite_expression(&mut chain.rhs);
                self.receivers.truncate(outer_count);
            }
            Expr::Custom(custom, _) => self.rewrite_expressions(&mut custom.inputs),
            _ => {}
        }
    }

    /// Records the `alias::` before a name, if there is one, and makes Rhai look the alias up when the code runs.
    fn rewrite_qualifier(&mut self, qualifier: &mut rhai::Namespace) {
        if let Some(alias) = qualifier.path.first() {
            self.aliases.insert(alias.name.clone());
        }
        // If several imports have one alias, the parser has noted the first, and not the one in force.
        qualifier.index = None;
    }

    fn rewrite_call(&mut self, call: &mut FnCallExpr) {
        self.rewrite_qualifier(&mut call.namespace);
        self.rewrite_expressions(&mut call.args);
    }

    /// Returns the hook that replaces an expression which makes a closure, or `None` for any other expression.
    ///
    /// The parser writes a closure as a constant pointer to an anonymous function. If the closure captures variables,
    /// it writes `curry(pointer, variables..)`, and gives that call the position of the pointer.
    fn hook_for_closure(&mut self, expression: &Expr) -> Option<Expr> {
        let mut pointer = expression;
        let mut captures: &[Expr] = &[];
        if let Expr::FnCall(call, position) = expression
            && call.name == "curry"
        {
            (pointer, captures) = call.args.split_first()?;
            let is_written_by_script = pointer.position() != *position;
            if is_written_by_script {
                return None;
            }
        }

        let Expr::DynamicConstant(pointer, start) = pointer else { return None };
        let function = *self.closures.get(pointer.read_lock::<FnPtr>()?.fn_name())?;
        let code = self.code_of(function, *start);
        Some(Hook::Closure.expression(captures.iter().cloned(), Dynamic::from(code), *start))
    }
}

/// Returns a copy of a function's body. Rhai shows its statements only to a walk over a syntax tree.
fn body_of(function: &ScriptFuncDef) -> StmtBlock {
    let mut module = Module::new();
    module.set_script_fn(function.clone());

    let mut statements = Vec::new();
    AST::new([], module).walk(&mut |path| {
        // A path of length one leads to a statement of the body itself, rather than to one that is nested in it.
        if let [ASTNode::Stmt(statement)] = path {
            statements.push(Stmt::clone(statement));
        }
        true
    });
    StmtBlock::new(statements, function.body.start_position(), function.body.end_position())
}

/// Returns the receiver of the chain `first.rest` or `first[rest]`, if `first` is a variable.
fn receiver_of(first: &Expr, rest: &Expr) -> Option<Receiver> {
    let Expr::Variable(variable, _, position) = first else { return None };
    let (_, name, ..) = &**variable;

    let second = match rest {
        Expr::Dot(chain, ..) => &chain.lhs,
        _ => rest,
    };
    let first_property = match second {
        Expr::Property(property, _) => {
            let (_getter, _setter, property_name) = &**property;
            Some(property_name.clone())
        }
        _ => None,
    };
    Some(Receiver { name: name.clone(), position: *position, first_property })
}
