//! Refuses, before a script runs, what Rhai would read otherwise than a mathematician does.
//!
//! Rhai reads `-v**2` as `(-v)**2`, `v^2` as an exclusive or, and `log(x)` as the logarithm to base 10. Each would give
//! a wrong number without an error. The checks also explain a few syntax errors better than Rhai does, such as `.5`.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rhai::{AST, ASTNode, Expr, ParseError, Position, Stmt, Token};

use super::tokens::Tokens;
use super::typography;
use super::unit::Unit;

const CARET_IS_NO_POWER: &str = "`^` is not a power in Rhai, but exclusive or\n\
    help: write `**`, as in `v**2`; between two conditions, write `!=`";
const AMBIGUOUS_LOGARITHM: &str = "`log` is ambiguous\nhelp: write `ln` for the natural logarithm, or `log10`";
const UNKNOWN_ENCODING: &str =
    "the file is not in UTF-8 or UTF-16, so the meaning of this text is unknown\nhelp: save it as UTF-8";

/// The methods for which `-1.5.method()` has only one reading, because they are odd functions or give no number.
const HARMLESS_METHODS: &[&str] = &[
    "to_float",
    "to_int",
    "int",
    "fraction",
    "round",
    "sign",
    "to_radians",
    "to_degrees",
    "sin",
    "tan",
    "asin",
    "sinh",
    "tanh",
    "asinh",
    "atanh",
    "erf",
    "to_string",
    "to_debug",
    "short",
    "is_nan",
    "is_finite",
    "is_infinite",
    "is_zero",
    "is_odd",
    "is_even",
];

/// A piece of misleading syntax, for which a unit is refused.
pub struct Lint {
    pub message: String,
    pub position: Position,
}

/// Returns the first piece of misleading syntax in a unit, unless a syntax error comes on an earlier line.
///
/// `parsed` is the result of compiling the unit's text.
pub fn first_lint(unit: &Unit, parsed: &Result<AST, ParseError>) -> Option<Lint> {
    let linter = Linter {
        tokens: &unit.tokens,
        ast: parsed.as_ref().ok(),
        defines_log: unit.functions().any(|function| function.name == "log"),
        has_unknown_encoding: unit.source.has_unknown_encoding,
        sign_positions: OnceCell::new(),
    };
    let line_of_syntax_error = parsed.as_ref().err().and_then(|error| error.position().line());
    let last_line = line_of_syntax_error.unwrap_or(usize::MAX);

    for index in unit.tokens.indices() {
        let position = unit.tokens.position(index);
        if position.line().unwrap_or(0) > last_line {
            break;
        }
        if let Some(message) = linter.check(index) {
            return Some(Lint { message, position });
        }
    }
    None
}

/// Checks the tokens of one unit. Each check takes the index of a token, and returns a message if it finds a fault.
struct Linter<'a> {
    tokens: &'a Tokens,
    /// The syntax tree, unless the unit has a syntax error.
    ast: Option<&'a AST>,
    /// Whether the unit has a function `log` of its own.
    defines_log: bool,
    has_unknown_encoding: bool,
    /// The result of [`sign_positions`], which is computed on demand because few scripts need it.
    sign_positions: OnceCell<BTreeSet<Position>>,
}

impl Linter<'_> {
    fn token(&self, index: usize) -> &Token {
        self.tokens.get(index)
    }

    /// Returns whether the text of a token starts with a minus. The lexer takes a sign into the number that follows.
    fn starts_with_minus(&self, index: usize) -> bool {
        self.tokens.text_from(index).starts_with('-')
    }

    /// Runs the checks that apply to the token at `index`.
    fn check(&self, index: usize) -> Option<String> {
        let next = self.token(index + 1);
        match self.token(index) {
            Token::XOr | Token::XOrAssign => Some(CARET_IS_NO_POWER.into()),
            Token::Identifier(name) if name.as_str() == "log" && self.is_logarithm_without_base(index) => {
                Some(AMBIGUOUS_LOGARITHM.into())
            }
            Token::Identifier(text) | Token::StringConstant(text) | Token::InterpolatedString(text)
                if self.has_unknown_encoding && !text.is_ascii() =>
            {
                Some(UNKNOWN_ENCODING.into())
            }
            Token::Period => self.check_digit_before_point(index),
            Token::Minus | Token::UnaryMinus => self.check_negated_base(index, self.operand_end(index + 1)?),
            Token::IntegerConstant(_) | Token::FloatConstant(_)
                if *next == Token::PowerOf && self.starts_with_minus(index) =>
            {
                self.check_negated_base(index, index + 1)
            }
            Token::IntegerConstant(_) if *next == Token::Period => {
                self.check_digit_after_point(index).or_else(|| self.check_negated_receiver(index))
            }
            Token::FloatConstant(_) if *next == Token::Period => self.check_negated_receiver(index),
            Token::LexError(_) => self.check_digit_after_point(index).or_else(|| self.check_typography(index)),
            _ => None,
        }
    }

    /// Returns the index after the operand at `start`, or `None` if no operand starts there.
    ///
    /// An operand is a name, a number or a bracket, with the properties, indices and arguments that follow it.
    fn operand_end(&self, start: usize) -> Option<usize> {
        let mut index = match self.token(start) {
            Token::LeftParen | Token::LeftBracket | Token::LeftBrace => self.tokens.after_brackets(start)?,
            Token::Identifier(_) | Token::Reserved(_) | Token::IntegerConstant(_) | Token::FloatConstant(_) => {
                start + 1
            }
            _ => return None,
        };
        loop {
            index = match self.token(index) {
                // A name follows each of `.`, `?.` and `::`.
                Token::Period | Token::Elvis | Token::DoubleColon => index + 2,
                // An empty argument list is the single token `()`.
                Token::Unit => index + 1,
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket => self.tokens.after_brackets(index)?,
                _ => return Some(index),
            };
        }
    }

    /// Refuses `-v**2`, which Rhai reads as `(-v)**2`. The operand of the minus ends before the index `base_end`.
    fn check_negated_base(&self, minus: usize, base_end: usize) -> Option<String> {
        if *self.token(base_end) != Token::PowerOf || !self.is_sign(minus) {
            return None;
        }
        let signed_base = self.tokens.text_of(minus..base_end);
        let base = signed_base.trim_start_matches(['-', ' ']);

        let exponent_start = base_end + 1;
        let exponent_end = self.operand_end(exponent_start).unwrap_or(exponent_start + 1);
        let exponent = self.tokens.text_of(exponent_start..exponent_end);
        Some(format!(
            "`-{base}**{exponent}` is ambiguous: Rhai applies the minus before the power\n\
             help: write `-({base}**{exponent})` or `(-{base})**{exponent}`"
        ))
    }

    /// Refuses `-1.5.exp()`, which Rhai reads as `(-1.5).exp()`.
    fn check_negated_receiver(&self, number: usize) -> Option<String> {
        if !self.starts_with_minus(number) {
            return None;
        }
        let end = self.operand_end(number)?;
        let mut periods = (number..end).filter(|&index| *self.token(index) == Token::Period);
        if periods.all(|period| self.is_harmless_method(period + 1)) {
            return None;
        }

        let value = self.tokens.text_of(number..number + 1);
        let magnitude = &value[1..];
        let methods = self.tokens.text_of(number + 1..end);
        Some(format!(
            "`{value}{methods}` is ambiguous: Rhai applies the minus before the method\n\
             help: write `-({magnitude}{methods})` or `({value}){methods}`"
        ))
    }

    fn is_harmless_method(&self, index: usize) -> bool {
        matches!(self.token(index), Token::Identifier(name) if HARMLESS_METHODS.contains(&name.as_str()))
    }

    /// Returns whether a minus is a sign rather than a subtraction.
    fn is_sign(&self, minus: usize) -> bool {
        let previous = self.tokens.before(minus);
        if *previous != Token::RightBrace {
            return !Tokens::ends_operand(previous);
        }
        // A block may be a value or a statement, which only the parser knows.
        let Some(ast) = self.ast else { return false };
        let signs = self.sign_positions.get_or_init(|| sign_positions(ast));
        signs.contains(&self.tokens.position(minus))
    }

    /// Returns whether the `log` at `index` is Rhai's own, and is called as `log(x)` or `x.log()`.
    fn is_logarithm_without_base(&self, index: usize) -> bool {
        if self.defines_log {
            return false;
        }
        match self.tokens.before(index) {
            Token::DoubleColon => false,
            Token::Period => *self.token(index + 1) == Token::Unit,
            _ => self.tokens.arguments(index).count() == 1,
        }
    }

    /// Refuses `.5`, which is no number to Rhai.
    fn check_digit_before_point(&self, point: usize) -> Option<String> {
        let after_point = self.tokens.text_from(point).chars().skip(1);
        let digits: String = after_point.take_while(char::is_ascii_digit).collect();
        if digits.is_empty() {
            return None;
        }
        Some(format!("a number needs a digit before its point\nhelp: write `0.{digits}`"))
    }

    /// Refuses `1.e-5`, which is no number to Rhai.
    fn check_digit_after_point(&self, number: usize) -> Option<String> {
        let (whole, after_point) = self.tokens.text_from(number).split_once('.')?;
        let after_e = after_point.strip_prefix(['e', 'E'])?;
        let sign_length = usize::from(after_e.starts_with(['+', '-']));
        let digit_count = after_e[sign_length..].chars().take_while(char::is_ascii_digit).count();
        let exponent = &after_e[..sign_length + digit_count];

        if whole.parse::<i64>().is_err() || exponent.parse::<i32>().is_err() {
            return None;
        }
        Some(format!("a number needs a digit after its point\nhelp: write `{whole}.0e{exponent}`"))
    }

    /// Explains a token that cannot be read because it starts with a typographic character.
    fn check_typography(&self, index: usize) -> Option<String> {
        let first = self.tokens.text_from(index).chars().next()?;
        typography::message_for(first)
    }
}

/// Returns the positions at which the parser has found a number or a call with one argument.
///
/// A minus at such a position is a sign: it is either part of the number, or the unary operator.
fn sign_positions(ast: &AST) -> BTreeSet<Position> {
    let mut positions = BTreeSet::new();
    ast.walk(&mut |path| {
        match path.last() {
            Some(ASTNode::Expr(Expr::FnCall(call, position)) | ASTNode::Stmt(Stmt::FnCall(call, position)))
                if call.args.len() == 1 =>
            {
                positions.insert(*position);
            }
            Some(ASTNode::Expr(Expr::IntegerConstant(_, position) | Expr::FloatConstant(_, position))) => {
                positions.insert(*position);
            }
            _ => {}
        }
        // The walk goes on as long as this is true.
        true
    });
    positions
}
