//! The tokens of a text, from Rhai's own lexer. Whatever needs to read a script reads these.

use std::ops::Range;

use rhai::{Engine, LexError, Position, Token};

struct Lexeme {
    token: Token,
    position: Position,
    /// In bytes.
    start: usize,
    /// For an opening bracket, the index of the one that closes it.
    closer: Option<usize>,
}

/// They end with `Token::EOF`, or with the first that cannot be read.
pub struct Tokens {
    text: String,
    lexemes: Vec<Lexeme>,
    /// Each with the index of the token that follows it.
    comments: Vec<(usize, Range<usize>)>,
    /// A bracket, a template string or a comment is open at the end.
    is_open: bool,
}

/// Turns rising positions into byte offsets, in linear time.
struct Cursor<'a> {
    text: &'a str,
    offset: usize,
    place: (usize, usize),
}

impl Cursor<'_> {
    fn advance_to(&mut self, position: Position) -> usize {
        let target = (position.line().unwrap_or(0), position.position().unwrap_or(0));
        for character in self.text[self.offset..].chars() {
            if self.place >= target {
                break;
            }
            self.offset += character.len_utf8();
            self.place = if character == '\n' { (self.place.0 + 1, 1) } else { (self.place.0, self.place.1 + 1) };
        }
        self.offset
    }
}

impl Tokens {
    pub fn of(engine: &Engine, text: &str) -> Self {
        let (inputs, mut cursor) = ([text], Cursor { text, offset: 0, place: (1, 1) });
        let (mut lexer, control) = engine.lex(&inputs);
        lexer.state.include_comments = true;
        let mut tokens = Self { text: text.to_owned(), lexemes: Vec::new(), comments: Vec::new(), is_open: false };
        let (mut open, mut is_in_template): (Vec<usize>, _) = (Vec::new(), false);
        loop {
            let follows_operand = lexer.state.next_token_cannot_be_unary;
            let (token, position) = lexer.next().unwrap_or((Token::EOF, Position::NONE));
            let (index, resumes_template) = (tokens.lexemes.len(), std::mem::take(&mut is_in_template));
            let start = if token == Token::EOF { text.len() } else { cursor.advance_to(position) };
            match &token {
                Token::Comment(comment) => {
                    tokens.comments.push((index, start..text.ceil_char_boundary(start + comment.len())));
                    tokens.is_open = lexer.state.comment_level > 0;
                    (lexer.state.next_token_cannot_be_unary, lexer.state.comment_level) = (follows_operand, 0);
                    continue;
                }
                Token::LeftParen | Token::LeftBracket | Token::QuestionBracket | Token::LeftBrace | Token::MapStart => {
                    open.push(index);
                }
                Token::RightParen | Token::RightBracket | Token::RightBrace => {
                    if let Some(opener) = open.pop() {
                        tokens.lexemes[opener].closer = Some(index);
                        // The parser does this after each `${..}`.
                        is_in_template = opener > 0 && matches!(tokens.get(opener - 1), Token::InterpolatedString(_));
                        control.borrow_mut().is_within_text = is_in_template;
                    }
                }
                Token::LexError(error) => {
                    let is_template = resumes_template || text[start..].starts_with('`');
                    tokens.is_open = is_template && **error == LexError::UnterminatedString;
                }
                Token::EOF => tokens.is_open |= !open.is_empty(),
                _ => {}
            }
            let is_last = matches!(token, Token::EOF | Token::LexError(_));
            tokens.lexemes.push(Lexeme { token, position, start, closer: None });
            if is_last {
                return tokens;
            }
        }
    }

    pub fn indices(&self) -> Range<usize> {
        0..self.lexemes.len()
    }

    pub fn get(&self, index: usize) -> &Token {
        self.lexemes.get(index).map_or(&Token::EOF, |lexeme| &lexeme.token)
    }

    pub fn before(&self, index: usize) -> &Token {
        index.checked_sub(1).map_or(&Token::SemiColon, |index| self.get(index))
    }

    pub fn position(&self, index: usize) -> Position {
        self.lexemes.get(index).map_or(Position::NONE, |lexeme| lexeme.position)
    }

    /// The index of the token at a position, or of the next one.
    pub fn index_at(&self, position: Position) -> usize {
        self.lexemes.partition_point(|lexeme| lexeme.position < position)
    }

    fn start(&self, index: usize) -> usize {
        self.lexemes.get(index).map_or(self.text.len(), |lexeme| lexeme.start)
    }

    /// The text from a token to the end.
    pub fn text_from(&self, index: usize) -> &str {
        &self.text[self.start(index)..]
    }

    /// The text of some tokens, on one line and without comments.
    pub fn text_of(&self, indices: Range<usize>) -> String {
        let (mut text, mut start) = (String::new(), self.start(indices.start));
        for (_, comment) in self.comments_before(indices.start + 1..indices.end + 1) {
            text += &self.text[start.min(comment.start)..comment.start];
            start = comment.end;
        }
        text += &self.text[start..self.start(indices.end).max(start)];
        text.lines().map(str::trim).filter(|line| !line.is_empty()).collect::<Vec<_>>().join(" ")
    }

    fn comments_before(&self, indices: Range<usize>) -> &[(usize, Range<usize>)] {
        let place = |index: usize| self.comments.partition_point(|(next, _)| *next < index);
        &self.comments[place(indices.start)..place(indices.end)]
    }

    /// The lines of those comments before a token that start with `marker`, without it.
    pub fn documentation(&self, index: usize, marker: &str) -> Vec<&str> {
        let comments = self.comments_before(index..index + 1).iter();
        let lines = comments.filter_map(|(_, comment)| self.text[comment.clone()].strip_prefix(marker));
        lines.map(|line| line.strip_prefix(' ').unwrap_or(line).trim_end()).collect()
    }

    /// The index after the bracket that closes the one at `open`.
    pub fn after_brackets(&self, open: usize) -> Option<usize> {
        Some(self.lexemes.get(open)?.closer? + 1)
    }

    /// Whether a token ends an operand, unless it is a `}`, which may also end a statement.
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

    /// The expression that starts at a token, up to a comma, a semicolon or the end of its bracket.
    pub fn expression(&self, start: usize) -> Range<usize> {
        let (mut index, mut is_among_parameters) = (start, false);
        loop {
            match self.get(index) {
                Token::Pipe => is_among_parameters = !is_among_parameters && !Self::ends_operand(self.before(index)),
                Token::Comma if is_among_parameters => {}
                Token::Comma
                | Token::SemiColon
                | Token::RightParen
                | Token::RightBracket
                | Token::RightBrace
                | Token::EOF => {
                    return start..index;
                }
                _ => {}
            }
            index = self.after_brackets(index).unwrap_or(index + 1);
        }
    }

    /// The arguments of the call whose name is at an index.
    pub fn arguments(&self, name: usize) -> impl Iterator<Item = Range<usize>> {
        let after =
            |separator: usize, token: Token| (*self.get(separator) == token).then(|| self.expression(separator + 1));
        std::iter::successors(after(name + 1, Token::LeftParen), move |last| after(last.end, Token::Comma))
    }

    /// The names that follow a token which `is_wanted`, each with its index.
    pub fn names_after(&self, is_wanted: impl Fn(&Token) -> bool) -> impl Iterator<Item = (usize, &str)> {
        self.indices().filter_map(move |index| match self.get(index) {
            Token::Identifier(name) if is_wanted(self.before(index)) => Some((index, name.as_str())),
            _ => None,
        })
    }

    /// Whether more lines must follow: something is open, or the text ends in an operator.
    pub fn is_incomplete(&self) -> bool {
        let last = self.indices().end - 1;
        let (ending, is_readable) = (self.before(last), *self.get(last) == Token::EOF);
        let is_operator =
            ending.is_literal() && ending.literal_syntax().ends_with(['+', '-', '*', '/', '=', ',', '|', '&']);
        self.is_open || (is_readable && is_operator)
    }
}
