//! Refuses, before a script runs, what Rhai would read otherwise than a mathematician does.

use rhai::{AST, ASTNode, Expr, Position, Stmt, Token};

use super::source::text_from;

pub struct Lint {
    pub message: String,
    pub position: Position,
}

/// A script as the parser has seen it: all of it, or up to a syntax error.
pub struct Parsed<'a> {
    pub text: &'a str,
    pub tokens: &'a [(Token, Position)],
    pub ast: Option<&'a AST>,
    pub has_unknown_encoding: bool,
}

impl Parsed<'_> {
    pub fn first_lint(&self) -> Option<Lint> {
        (0..self.tokens.len())
            .find_map(|index| Some(Lint { message: self.check(index)?, position: self.tokens[index].1 }))
    }

    /// The variables that `let` and `const` declare.
    pub fn variables(&self) -> Vec<String> {
        let declared = self.tokens.windows(2).filter(|pair| matches!(pair[0].0, Token::Let | Token::Const));
        declared.map(|pair| pair[1].0.to_string()).collect()
    }

    /// The first variable whose method is given a closure that captures it. Rhai's error for that has no position.
    pub fn self_capture(&self) -> Option<(String, Position)> {
        let is_variable = |index: usize| {
            matches!(self.token(index), Token::Identifier(_)) && (index == 0 || self.token(index - 1) != &Token::Period)
        };
        let is_captured = |start: usize| {
            let (mut depth, mut parameters, mut is_inside) = (0, false, false);
            for index in start + 1..self.operand_end(start).unwrap_or(start) {
                match self.token(index) {
                    Token::LeftParen | Token::LeftBracket | Token::LeftBrace | Token::MapStart => depth += 1,
                    Token::RightParen | Token::RightBracket | Token::RightBrace => depth -= 1,
                    Token::Pipe | Token::Or if depth == 1 => {
                        (parameters, is_inside) = (self.token(index) == &Token::Pipe && !parameters, true)
                    }
                    Token::Comma if depth == 1 && !parameters => is_inside = false,
                    name if is_inside && is_variable(index) && name == self.token(start) => return !parameters,
                    _ => {}
                }
                is_inside &= depth > 0;
            }
            false
        };
        let found = (0..self.tokens.len())
            .find(|&index| is_variable(index) && self.token(index + 1) == &Token::Period && is_captured(index))?;
        Some((self.token(found).to_string(), self.tokens[found].1))
    }

    fn token(&self, index: usize) -> &Token {
        self.tokens.get(index).map_or(&Token::EOF, |(token, _)| token)
    }

    fn text_at(&self, index: usize) -> &str {
        let position = self.tokens[index].1;
        text_from(self.text, position.line().unwrap_or(1), position.position().unwrap_or(1))
    }

    fn text_between(&self, first: usize, end: usize) -> &str {
        let text = self.text_at(first);
        text[..text.len().saturating_sub(self.text_at(end).len())].trim()
    }

    fn check(&self, index: usize) -> Option<String> {
        match self.token(index) {
            Token::XOr | Token::XOrAssign => Some("`^` is not a power in Rhai, but exclusive or\nhelp: write `**`, as in `v**2`".into()),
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
            Token::IntegerConstant(_) if self.token(index + 1) == &Token::Period => self.bare_point(index),
            Token::LexError(_) => self.bare_point(index).or_else(|| self.typography(index)),
            _ => None,
        }
    }

    /// The index after the bracket that closes the one at `open`, and the number of commas directly inside.
    fn bracketed(&self, open: usize) -> Option<(usize, usize)> {
        let (mut depth, mut commas) = (0, 0);
        for index in open..self.tokens.len() {
            match self.token(index) {
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket | Token::LeftBrace | Token::MapStart => {
                    depth += 1
                }
                Token::RightParen | Token::RightBracket | Token::RightBrace => depth -= 1,
                Token::Comma if depth == 1 => commas += 1,
                _ => {}
            }
            if depth <= 0 {
                return Some((index + 1, commas));
            }
        }
        None
    }

    /// The index after the name, number or bracket at `start`, with its properties, indices and arguments.
    fn operand_end(&self, start: usize) -> Option<usize> {
        let mut index = match self.token(start) {
            Token::LeftParen | Token::LeftBracket | Token::LeftBrace => self.bracketed(start)?.0,
            Token::Identifier(_) | Token::Reserved(_) | Token::IntegerConstant(_) | Token::FloatConstant(_) => {
                start + 1
            }
            _ => return None,
        };
        loop {
            index = match self.token(index) {
                Token::Period | Token::Elvis | Token::DoubleColon => index + 2,
                Token::Unit => index + 1,
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket => self.bracketed(index)?.0,
                _ => return Some(index),
            };
        }
    }

    /// `-v**2`, which Rhai reads as `(-v)**2`. The operand ends before `end`.
    fn negated_base(&self, minus: usize, end: usize) -> Option<String> {
        if self.token(end) != &Token::PowerOf || !self.is_sign(minus) {
            return None;
        }
        let base = self.text_between(minus, end).trim_start_matches(['-', ' ']);
        let after =
            self.operand_end(end + 1).filter(|&after| after < self.tokens.len() && self.token(after) != &Token::EOF);
        let exponent = after.map_or_else(
            || self.text_at((end + 1).min(self.tokens.len() - 1)).lines().next().unwrap_or("").trim(),
            |after| self.text_between(end + 1, after),
        );
        Some(format!(
            "`-{base}**{exponent}` is ambiguous: Rhai applies the minus before the power\n\
             help: write `-({base}**{exponent})` or `(-{base})**{exponent}`"
        ))
    }

    /// Whether a minus is a sign rather than a subtraction.
    fn is_sign(&self, minus: usize) -> bool {
        match minus.checked_sub(1).map(|index| self.token(index)) {
            Some(
                Token::Identifier(_)
                | Token::Reserved(_)
                | Token::IntegerConstant(_)
                | Token::FloatConstant(_)
                | Token::RightParen
                | Token::RightBracket
                | Token::Unit,
            ) => false,
            // A block may be a value or a statement, which only the parser knows.
            Some(Token::RightBrace) => self.ast.is_some_and(|ast| {
                let position = self.tokens[minus].1;
                !ast.walk(&mut |path| match path.last() {
                    Some(ASTNode::Expr(Expr::FnCall(call, at)) | ASTNode::Stmt(Stmt::FnCall(call, at))) => {
                        *at != position || call.args.len() != 1
                    }
                    Some(ASTNode::Expr(Expr::IntegerConstant(_, at) | Expr::FloatConstant(_, at))) => *at != position,
                    _ => true,
                })
            }),
            _ => true,
        }
    }

    /// `log(x)` or `x.log()`, unless the script has a `log` of its own.
    fn is_bare_logarithm(&self, index: usize) -> bool {
        let is_own = self.tokens.windows(2).any(|pair| pair[0].0 == Token::Fn && pair[1].0 == *self.token(index));
        !is_own
            && match (index.checked_sub(1).map(|index| self.token(index)), self.token(index + 1)) {
                (Some(Token::DoubleColon), _) => false,
                (Some(Token::Period), next) => next == &Token::Unit,
                (_, Token::LeftParen) => self.bracketed(index + 1).is_some_and(|(_, commas)| commas == 0),
                _ => false,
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
