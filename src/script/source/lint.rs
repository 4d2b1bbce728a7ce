//! Refuses, before a script runs, what Rhai would read otherwise than a mathematician does.

use std::cell::OnceCell;
use std::collections::BTreeSet;

use rhai::{AST, ASTNode, Expr, ParseError, Position, Stmt, Token};

use super::tokens::Tokens;
use super::unit::Unit;

/// They are odd functions or give no number, so a minus before their receiver can be read one way only.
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

/// The first misleading thing in a unit, unless a syntax error comes on an earlier line.
pub fn first_lint(unit: &Unit, parsed: &Result<AST, ParseError>) -> Option<(String, Position)> {
    let (tokens, ast) = (&unit.tokens, parsed.as_ref().ok());
    let has_own_log = unit.functions().any(|(_, name, _)| name == "log");
    let has_unknown_encoding = unit.source.has_unknown_encoding;
    let linter = Linter { tokens, ast, has_own_log, has_unknown_encoding, signs: OnceCell::new() };
    let last_line = parsed.as_ref().err().and_then(|error| error.position().line()).unwrap_or(usize::MAX);
    let mut indices = tokens.indices().take_while(|&index| tokens.position(index).line().unwrap_or(0) <= last_line);
    indices.find_map(|index| Some((linter.check(index)?, tokens.position(index))))
}

struct Linter<'a> {
    tokens: &'a Tokens,
    ast: Option<&'a AST>,
    has_own_log: bool,
    has_unknown_encoding: bool,
    /// Where the parser has found signs and numbers.
    signs: OnceCell<BTreeSet<Position>>,
}

impl Linter<'_> {
    fn token(&self, index: usize) -> &Token {
        self.tokens.get(index)
    }

    fn text_at(&self, index: usize) -> &str {
        self.tokens.text_from(index)
    }

    fn check(&self, index: usize) -> Option<String> {
        match self.token(index) {
            Token::XOr | Token::XOrAssign => Some("`^` is not a power in Rhai, but exclusive or\nhelp: write `**`, as in `v**2`; between two conditions, write `!=`".into()),
            Token::Identifier(name) if name.as_str() == "log" && self.is_bare_logarithm(index) => {
                Some("`log` is ambiguous\nhelp: write `ln` for the natural logarithm, or `log10`".into())
            }
            Token::Identifier(text) | Token::StringConstant(text) | Token::InterpolatedString(text) if self.has_unknown_encoding && !text.is_ascii() => {
                Some("the file is not in UTF-8 or UTF-16, so the meaning of this text is unknown\nhelp: save it as UTF-8".into())
            }
            Token::Period => self.bare_fraction(index),
            Token::Minus | Token::UnaryMinus => self.negated_base(index, self.operand_end(index + 1)?),
            Token::IntegerConstant(_) | Token::FloatConstant(_) if self.token(index + 1) == &Token::PowerOf => {
                self.text_at(index).starts_with('-').then(|| self.negated_base(index, index + 1))?
            }
            Token::IntegerConstant(_) if self.token(index + 1) == &Token::Period => {
                self.bare_point(index).or_else(|| self.negated_receiver(index))
            }
            Token::FloatConstant(_) if self.token(index + 1) == &Token::Period => self.negated_receiver(index),
            Token::LexError(_) => self.bare_point(index).or_else(|| self.typography(index)),
            _ => None,
        }
    }

    /// The index after the name, number or bracket at `start`, with its properties, indices and arguments.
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
                Token::Period | Token::Elvis | Token::DoubleColon => index + 2,
                Token::Unit => index + 1,
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket => self.tokens.after_brackets(index)?,
                _ => return Some(index),
            };
        }
    }

    /// `-v**2`, which Rhai reads as `(-v)**2`. The operand ends before `end`.
    fn negated_base(&self, minus: usize, end: usize) -> Option<String> {
        if self.token(end) != &Token::PowerOf || !self.is_sign(minus) {
            return None;
        }
        let base = self.tokens.text_of(minus..end);
        let base = base.trim_start_matches(['-', ' ']);
        let exponent = self.tokens.text_of(end + 1..self.operand_end(end + 1).unwrap_or(end + 2));
        Some(format!(
            "`-{base}**{exponent}` is ambiguous: Rhai applies the minus before the power\n\
             help: write `-({base}**{exponent})` or `(-{base})**{exponent}`"
        ))
    }

    /// `-1.5.exp()`, which Rhai reads as `(-1.5).exp()`.
    fn negated_receiver(&self, number: usize) -> Option<String> {
        self.text_at(number).strip_prefix('-')?;
        let end = self.operand_end(number)?;
        let is_harmless = |index| matches!(self.token(index + 1), Token::Identifier(name) if HARMLESS_METHODS.contains(&name.as_str()));
        if (number..end).filter(|&index| *self.token(index) == Token::Period).all(is_harmless) {
            return None;
        }
        let (value, rest) = (self.tokens.text_of(number..number + 1), self.tokens.text_of(number + 1..end));
        Some(format!(
            "`{value}{rest}` is ambiguous: Rhai applies the minus before the method\n\
             help: write `-({}{rest})` or `({value}){rest}`",
            &value[1..]
        ))
    }

    /// Whether a minus is a sign rather than a subtraction.
    fn is_sign(&self, minus: usize) -> bool {
        match self.tokens.before(minus) {
            // A block may be a value or a statement, which only the parser knows.
            Token::RightBrace => {
                self.ast.is_some_and(|ast| self.signs.get_or_init(|| signs(ast)).contains(&self.tokens.position(minus)))
            }
            before => !Tokens::ends_operand(before),
        }
    }

    /// `log(x)` or `x.log()`, unless the script has a `log` of its own.
    fn is_bare_logarithm(&self, index: usize) -> bool {
        !self.has_own_log
            && match self.tokens.before(index) {
                Token::DoubleColon => false,
                Token::Period => self.token(index + 1) == &Token::Unit,
                _ => self.tokens.arguments(index).count() == 1,
            }
    }

    fn bare_fraction(&self, index: usize) -> Option<String> {
        let digits: String = self.text_at(index).chars().skip(1).take_while(char::is_ascii_digit).collect();
        (!digits.is_empty()).then(|| format!("a number needs a digit before its point\nhelp: write `0.{digits}`"))
    }

    /// `1.e-5`
    fn bare_point(&self, index: usize) -> Option<String> {
        let (whole, rest) = self.text_at(index).split_once('.')?;
        let exponent = rest.strip_prefix(['e', 'E'])?;
        let length = exponent
            .char_indices()
            .take_while(|&(offset, next)| next.is_ascii_digit() || (offset == 0 && "+-".contains(next)))
            .count();
        let exponent = &exponent[..length];
        (whole.parse::<i64>().is_ok() && exponent.parse::<i32>().is_ok())
            .then(|| format!("a number needs a digit after its point\nhelp: write `{whole}.0e{exponent}`"))
    }

    /// Characters that come with text pasted from a PDF or a word processor.
    fn typography(&self, index: usize) -> Option<String> {
        let found = self.text_at(index).chars().next()?;
        let (name, plain) = match found {
            '−' => ("a typographic minus sign", "`-`"),
            '–' => ("an en dash", "the minus `-`"),
            '—' => ("an em dash", "the minus `-`"),
            '‐' | '‑' => ("a typographic hyphen", "the minus `-`"),
            '“' | '”' | '„' | '″' => ("a typographic double quote", "`\"`"),
            '‘' | '’' | '′' | '´' => ("a typographic single quote", "`\"` around text"),
            '×' | '·' | '⋅' | '∗' => ("a multiplication sign", "`*`"),
            '÷' | '∕' => ("a division sign", "`/`"),
            '²' | '³' => ("a superscript", "a power, as in `v**2`"),
            '≤' => ("a less-or-equal sign", "`<=`"),
            '≥' => ("a greater-or-equal sign", "`>=`"),
            '≠' => ("a not-equal sign", "`!=`"),
            '\u{200b}' | '\u{feff}' | '\u{ad}' => ("an invisible character", "nothing there"),
            _ if found.is_whitespace() && !found.is_ascii() => ("a non-breaking or typographic space", "a plain space"),
            _ => return None,
        };
        Some(format!("`{found}` (U+{:04X}) is {name}\nhelp: write {plain}", u32::from(found)))
    }
}

fn signs(ast: &AST) -> BTreeSet<Position> {
    let mut positions = BTreeSet::new();
    ast.walk(&mut |path| {
        positions.extend(match path.last() {
            Some(ASTNode::Expr(Expr::FnCall(call, at)) | ASTNode::Stmt(Stmt::FnCall(call, at)))
                if call.args.len() == 1 =>
            {
                Some(*at)
            }
            Some(ASTNode::Expr(Expr::IntegerConstant(_, at) | Expr::FloatConstant(_, at))) => Some(*at),
            _ => None,
        });
        true
    });
    positions
}
