//! The bracketed text of route files: `Name ( value value Name ( ... ) )`.

#![expect(clippy::disallowed_methods, reason = "the tools for route authors speak English")]

use std::{ops::Range, str::FromStr};

use seinhuis_station::input::Diagnostic;

pub(crate) type Parsed<T = ()> = Result<T, Diagnostic>;

/// A bracket, a word or a quoted string.
#[derive(Clone, Copy)]
pub(crate) struct Token<'a> {
    /// As written, with any quotes.
    raw: &'a str,
    start: usize,
}

impl<'a> Token<'a> {
    pub(crate) fn is(self, word: &str) -> bool {
        self.raw.eq_ignore_ascii_case(word)
    }

    pub(crate) fn span(self) -> Range<usize> {
        self.start..self.start + self.raw.len()
    }

    /// Without its quotes.
    pub(crate) fn text(self) -> &'a str {
        let inner = self.raw.strip_prefix('"').unwrap_or(self.raw);
        inner.strip_suffix('"').unwrap_or(inner)
    }

    /// Where [`Self::text`] begins.
    pub(crate) fn text_start(self) -> usize {
        self.start + usize::from(self.raw.starts_with('"'))
    }

    fn starts_comment(self) -> bool {
        self.raw.starts_with(['#', '_']) || self.is("comment") || self.is("skip")
    }
}

pub(crate) struct Reader<'a> {
    text: &'a str,
    at: usize,
    depth: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self { text, at: 0, depth: 0 }
    }

    /// Just past the last thing read.
    pub(crate) fn position(&self) -> usize {
        self.at
    }

    fn token(&mut self) -> Option<Token<'a>> {
        let bytes = self.text.as_bytes();
        let start = self.at + bytes[self.at..].iter().position(|byte| *byte > b' ')?;
        let mut end = start + 1;
        match bytes[start] {
            b'(' => self.depth += 1,
            b')' => self.depth = self.depth.saturating_sub(1),
            b'"' => {
                while end < bytes.len() && bytes[end] != b'"' {
                    end += if bytes[end] == b'\\' { 2 } else { 1 };
                }
                end = (end + 1).min(bytes.len());
            }
            _ => {
                while end < bytes.len() && !matches!(bytes[end], 0..=b' ' | b'(' | b')') {
                    end += 1;
                }
            }
        }
        self.at = end;
        Some(Token { raw: &self.text[start..end], start })
    }

    fn token_in_block(&mut self) -> Parsed<Token<'a>> {
        self.token().ok_or_else(|| {
            let end = self.text.trim_end().len();
            Diagnostic::error(end..end, "the file ends before all its brackets are closed")
                .help("it may have been cut short; save or copy it again".to_owned())
        })
    }

    fn peek(&self) -> Option<u8> {
        self.text.as_bytes()[self.at..].iter().copied().find(|byte| *byte > b' ')
    }

    fn leave(&mut self, depth: usize) -> Parsed {
        while self.depth >= depth {
            self.token_in_block()?;
        }
        Ok(())
    }

    /// Reads the rest of the present block, and its closing bracket.
    pub(crate) fn finish_block(&mut self) -> Parsed {
        self.leave(self.depth.max(1))
    }

    /// A comment marker hides one word, or one block.
    fn skip_comment(&mut self) -> Parsed {
        if self.peek() != Some(b')') && self.token().is_some_and(|token| token.is("(")) {
            self.finish_block()?;
        }
        Ok(())
    }

    /// The next value of the present block, such as a name.
    pub(crate) fn value(&mut self) -> Parsed<Token<'a>> {
        let token = self.token_in_block()?;
        if token.is("(") || token.is(")") {
            return Err(Diagnostic::error(token.span(), "a value is missing before this bracket"));
        }
        Ok(token)
    }

    pub(crate) fn number_and_span<T: FromStr>(&mut self) -> Parsed<(T, Range<usize>)> {
        loop {
            let token = self.value()?;
            match token.raw.trim_end_matches(',').parse() {
                Ok(number) => return Ok((number, token.span())),
                Err(_) if token.starts_comment() => self.skip_comment()?,
                Err(_) => {
                    let message = "this is not the kind of number that belongs here";
                    return Err(Diagnostic::error(token.span(), message));
                }
            }
        }
    }

    pub(crate) fn number<T: FromStr>(&mut self) -> Parsed<T> {
        Ok(self.number_and_span()?.0)
    }

    /// A coordinate, a length or an angle.
    pub(crate) fn measure(&mut self) -> Parsed<f64> {
        let (number, span) = self.number_and_span::<f64>()?;
        if number.abs() < 1e9 {
            return Ok(number);
        }
        Err(Diagnostic::error(span, "this number is too large for a place or an angle"))
    }

    pub(crate) fn skip_values(&mut self, count: usize) -> Parsed {
        (0..count).try_for_each(|_| self.value().map(drop))
    }

    /// Gives `visit` the name of each block up to the end of the present one, or of the file.
    /// It is called inside that block, and what it leaves unread is skipped.
    pub(crate) fn blocks(
        &mut self,
        mut visit: impl FnMut(&mut Self, Token<'a>) -> Parsed,
    ) -> Parsed {
        let depth = self.depth;
        while depth > 0 || self.peek().is_some() {
            let token = self.token_in_block()?;
            if self.depth < depth {
                break;
            } else if token.starts_comment() {
                self.skip_comment()?;
            } else if !token.is("(") && self.peek() == Some(b'(') {
                self.token();
                visit(self, token)?;
            }
            self.leave(depth + 1)?;
        }
        Ok(())
    }
}
