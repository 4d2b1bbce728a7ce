//! Scans a text into tokens with Rhai's own lexer, and answers questions about them.
//!
//! Whatever needs to read a script reads these tokens, so it agrees with Rhai on what is a string or a comment. A
//! token is addressed by its index. Comments are kept apart, and have no index of their own.

use std::ops::Range;

use rhai::{Engine, LexError, Position, Token};

/// A token, and where it stands in the text.
struct Lexeme {
    token: Token,
    position: Position,
    /// The byte offset of the token's first character.
    offset: usize,
    /// The index of the bracket that closes this one, if the token is an opening bracket.
    closing_bracket: Option<usize>,
}

/// The place of a comment in the text and among the tokens.
struct Comment {
    /// The index of the token that follows the comment.
    next_token: usize,
    bytes: Range<usize>,
}

/// The tokens of a text. The last one is `Token::EOF`, or else the first that cannot be read.
pub struct Tokens {
    text: String,
    lexemes: Vec<Lexeme>,
    comments: Vec<Comment>,
    /// Whether the text ends inside a bracket, a template string or a comment.
    is_unclosed: bool,
}

/// A place in a text. Both numbers count from 1, and earlier places compare as smaller.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct LineAndColumn {
    line: usize,
    column: usize,
}

/// Turns the lexer's positions into byte offsets. It only moves forward, so a whole text takes linear time.
struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    place: LineAndColumn,
}

impl<'a> Cursor<'a> {
    fn at_start(text: &'a str) -> Self {
        Self { text, offset: 0, place: LineAndColumn { line: 1, column: 1 } }
    }

    /// Moves on to a position, and returns its byte offset.
    fn advance_to(&mut self, position: Position) -> usize {
        let target = LineAndColumn { line: position.line().unwrap_or(0), column: position.position().unwrap_or(0) };
        for character in self.text[self.offset..].chars() {
            if self.place >= target {
                break;
            }
            self.offset += character.len_utf8();
            if character == '\n' {
                self.place = LineAndColumn { line: self.place.line + 1, column: 1 };
            } else {
                self.place.column += 1;
            }
        }
        self.offset
    }
}

/// A name in the text.
pub struct Identifier<'a> {
    /// The index of its token.
    pub index: usize,
    pub name: &'a str,
}

impl Tokens {
    /// Scans a text up to its end, or up to the first token that cannot be read.
    pub fn of(engine: &Engine, text: &str) -> Self {
        let inputs = [text];
        let (mut lexer, control) = engine.lex(&inputs);
        lexer.state.include_comments = true;

        let mut tokens = Self { text: text.to_owned(), lexemes: Vec::new(), comments: Vec::new(), is_unclosed: false };
        let mut cursor = Cursor::at_start(text);
        let mut open_brackets: Vec<usize> = Vec::new();
        // This is set after the `}` of a `${..}`, where the rest of a template string follows.
        let mut is_in_template = false;
        loop {
            let follows_operand = lexer.state.next_token_cannot_be_unary;
            let resumes_template = std::mem::take(&mut is_in_template);
            let (token, position) = lexer.next().unwrap_or((Token::EOF, Position::NONE));
            let index = tokens.lexemes.len();
            let offset = if token == Token::EOF { text.len() } else { cursor.advance_to(position) };

            match &token {
                Token::Comment(comment) => {
                    let bytes = offset..text.ceil_char_boundary(offset + comment.len());
                    tokens.comments.push(Comment { next_token: index, bytes });
                    tokens.is_unclosed = lexer.state.comment_level > 0;
                    // The parser sees no comments, so one must not change how the next token is read.
                    lexer.state.next_token_cannot_be_unary = follows_operand;
                    lexer.state.comment_level = 0;
                    continue;
                }
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket | Token::LeftBrace | Token::MapStart => {
                    open_brackets.push(index);
                }
                Token::RightParen | Token::RightBracket | Token::RightBrace => {
                    if let Some(opening) = open_brackets.pop() {
                        tokens.lexemes[opening].closing_bracket = Some(index);
                        // The lexer relies on the parser to tell it where a template string goes on.
                        is_in_template = matches!(tokens.before(opening), Token::InterpolatedString(_));
                        control.borrow_mut().is_within_text = is_in_template;
                    }
                }
                Token::LexError(error) => {
                    let is_template = resumes_template || text[offset..].starts_with('`');
                    tokens.is_unclosed = is_template && **error == LexError::UnterminatedString;
                }
                Token::EOF => tokens.is_unclosed |= !open_brackets.is_empty(),
                _ => {}
            }

            let is_last = matches!(token, Token::EOF | Token::LexError(_));
            tokens.lexemes.push(Lexeme { token, position, offset, closing_bracket: None });
            if is_last {
                return tokens;
            }
        }
    }

    pub fn indices(&self) -> Range<usize> {
        0..self.lexemes.len()
    }

    /// Returns the token at an index, or `Token::EOF` past the end.
    pub fn get(&self, index: usize) -> &Token {
        self.lexemes.get(index).map_or(&Token::EOF, |lexeme| &lexeme.token)
    }

    /// Returns the token before an index. The first token starts a statement, so it is taken to follow a semicolon.
    pub fn before(&self, index: usize) -> &Token {
        if index == 0 { &Token::SemiColon } else { self.get(index - 1) }
    }

    pub fn position(&self, index: usize) -> Position {
        self.lexemes.get(index).map_or(Position::NONE, |lexeme| lexeme.position)
    }

    /// Returns the index of the first token that starts at or after a position.
    pub fn index_at(&self, position: Position) -> usize {
        self.lexemes.partition_point(|lexeme| lexeme.position < position)
    }

    /// Returns the byte offset of a token, or the length of the text past the end.
    fn offset(&self, index: usize) -> usize {
        self.lexemes.get(index).map_or(self.text.len(), |lexeme| lexeme.offset)
    }

    /// Returns the text from a token to the end.
    pub fn text_from(&self, index: usize) -> &str {
        &self.text[self.offset(index)..]
    }

    /// Returns the text of a range of tokens, on one line and without comments.
    pub fn text_of(&self, indices: Range<usize>) -> String {
        let mut code = String::new();
        let mut start = self.offset(indices.start);
        for Comment { bytes, .. } in self.comments_before(indices.start + 1..indices.end + 1) {
            code += &self.text[start.min(bytes.start)..bytes.start];
            start = bytes.end;
        }
        code += &self.text[start..self.offset(indices.end).max(start)];

        let lines: Vec<_> = code.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        lines.join(" ")
    }

    /// Returns the comments that stand directly before any token of a range.
    fn comments_before(&self, indices: Range<usize>) -> &[Comment] {
        let first = self.comments.partition_point(|comment| comment.next_token < indices.start);
        let end = self.comments.partition_point(|comment| comment.next_token < indices.end);
        &self.comments[first..end]
    }

    /// Returns the lines of documentation before a token: its comments that start with `marker`, without the marker.
    pub fn documentation(&self, index: usize, marker: &str) -> Vec<&str> {
        let mut lines = Vec::new();
        for comment in self.comments_before(index..index + 1) {
            if let Some(line) = self.text[comment.bytes.clone()].strip_prefix(marker) {
                lines.push(line.strip_prefix(' ').unwrap_or(line).trim_end());
            }
        }
        lines
    }

    /// Returns the index after the bracket that closes the one at `opening`, or `None` if there is no such pair.
    pub fn after_brackets(&self, opening: usize) -> Option<usize> {
        Some(self.lexemes.get(opening)?.closing_bracket? + 1)
    }

    /// Returns whether a token ends an operand. A `}` does not count, because it may also end a statement.
    pub fn ends_operand(token: &Token) -> bool {
        matches!(
            token,
            Token::Identifier(_)
                | Token::Reserved(_)
                | Token::IntegerConstant(_)
                | Token::FloatConstant(_)
                | Token::RightParen
                | Token::RightBracket
                | Token::Unit
        )
    }

    /// Returns the tokens of the expression at `start`. It ends before a comma, a semicolon or a closing bracket.
    pub fn expression(&self, start: usize) -> Range<usize> {
        let mut index = start;
        // The commas between the parameters of a closure, as in `|a, b|`, do not end the expression.
        let mut is_among_parameters = false;
        loop {
            match self.get(index) {
                Token::Pipe if is_among_parameters => is_among_parameters = false,
                // After an operand, a `|` is the operator "or".
                Token::Pipe => is_among_parameters = !Self::ends_operand(self.before(index)),
                Token::Comma if is_among_parameters => {}
                Token::Comma
                | Token::SemiColon
                | Token::RightParen
                | Token::RightBracket
                | Token::RightBrace
                | Token::EOF => return start..index,
                _ => {}
            }
            index = self.after_brackets(index).unwrap_or(index + 1);
        }
    }

    /// Returns the tokens of each argument of the call whose name is the token at `name_index`.
    pub fn arguments(&self, name_index: usize) -> impl Iterator<Item = Range<usize>> {
        let first = self.expression_after(name_index + 1, Token::LeftParen);
        std::iter::successors(first, |previous| self.expression_after(previous.end, Token::Comma))
    }

    /// Returns the expression that follows the token at `index`, if that token is the `separator`.
    fn expression_after(&self, index: usize, separator: Token) -> Option<Range<usize>> {
        (*self.get(index) == separator).then(|| self.expression(index + 1))
    }

    /// Returns each identifier that follows a token which `is_wanted` accepts.
    pub fn names_after(&self, is_wanted: impl Fn(&Token) -> bool) -> impl Iterator<Item = Identifier<'_>> {
        self.indices().filter_map(move |index| match self.get(index) {
            Token::Identifier(name) if is_wanted(self.before(index)) => Some(Identifier { index, name }),
            _ => None,
        })
    }

    /// Returns whether more lines must follow, because something is not closed or the text ends in an operator.
    pub fn is_incomplete(&self) -> bool {
        let last = self.lexemes.len() - 1;
        let is_read_to_end = *self.get(last) == Token::EOF;
        let ending = self.before(last);
        let ends_in_operator =
            ending.is_literal() && ending.literal_syntax().ends_with(['+', '-', '*', '/', '=', ',', '|', '&']);
        self.is_unclosed || (is_read_to_end && ends_in_operator)
    }
}
