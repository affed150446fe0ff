//! Cuts a formula into numbers, names and symbols.

/// A syntax error says why the text of a formula was refused, and where in that text.
#[derive(Debug)]
pub struct SyntaxError {
    /// The position in the formula's text, in bytes.
    pub offset: usize,
    pub cause: Cause,
}

/// This is the reason for a syntax error. An unknown name is kept apart, since the caller may be able to define or
/// explain it.
#[derive(Debug)]
pub enum Cause {
    UnknownName(String),
    Other(String),
}

impl SyntaxError {
    pub(super) fn new(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, cause: Cause::Other(message.into()) }
    }
}

/// A token is a number, a name or a symbol of a formula. The words `and`, `or` and `not` count as symbols.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

/// Longer symbols first, each with the spelling that the parser sees.
const SYMBOLS: [(&str, &str); 17] = [
    ("**", "^"),
    ("<=", "<="),
    (">=", ">="),
    ("==", "=="),
    ("!=", "!="),
    ("&&", "and"),
    ("||", "or"),
    ("<", "<"),
    (">", ">"),
    ("+", "+"),
    ("-", "-"),
    ("*", "*"),
    ("/", "/"),
    ("^", "^"),
    ("(", "("),
    (")", ")"),
    (",", ","),
];

pub const WORDS: [&str; 3] = ["and", "or", "not"];

/// The tokens with their byte offsets, `End` last.
pub fn tokenize(text: &str) -> Result<Vec<(usize, Token<'_>)>, SyntaxError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let (length, token) = if first.is_ascii_digit() || first == '.' {
            let digits = &rest[..number_length(rest)];
            match digits.parse::<f64>() {
                Ok(value) if value.is_finite() => (digits.len(), Token::Number(value)),
                _ => {
                    return Err(SyntaxError::new(
                        offset,
                        format!("{} is not a finite number", crate::base::text::quote(digits)),
                    ));
                }
            }
        } else if first.is_alphabetic() || first == '_' {
            let name = &rest[..rest.find(|c: char| !in_name(c)).unwrap_or(rest.len())];
            (name.len(), WORDS.iter().find(|word| **word == name).map_or(Token::Name(name), |word| Token::Symbol(word)))
        } else if let Some((written, symbol)) = SYMBOLS.iter().find(|(written, _)| rest.starts_with(written)) {
            (written.len(), Token::Symbol(symbol))
        } else {
            return Err(SyntaxError::new(offset, stray(first)));
        };
        tokens.push((offset, token));
        rest = rest[length..].trim_start();
    }
    tokens.push((text.len(), Token::End));
    Ok(tokens)
}

pub fn in_name(character: char) -> bool {
    character.is_alphabetic() || character.is_ascii_digit() || character == '_'
}

fn number_length(text: &str) -> usize {
    let run = |from: usize, dots: bool| {
        from + text[from..].bytes().take_while(|byte| byte.is_ascii_digit() || (dots && *byte == b'.')).count()
    };
    let mantissa = run(0, true);
    match text.as_bytes()[mantissa..] {
        [b'e' | b'E', b'0'..=b'9', ..] => run(mantissa + 1, false),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => run(mantissa + 2, false),
        _ => mantissa,
    }
}

fn stray(character: char) -> String {
    let advice = match character {
        '−' | '–' | '—' => "; write the minus sign as `-`",
        '×' | '·' | '⋅' => "; write a product with `*`",
        '²' | '³' => "; write a power with `^`",
        '“' | '”' | '‘' | '’' | '„' => "; remove the typographic quote",
        '=' => "; compare with `==`",
        '%' => "; write `mod(a, b)`",
        '[' | ']' | '{' | '}' => "; group with `(` and `)`",
        _ => "",
    };
    format!("`{}` has no meaning in a formula{advice}", character.escape_debug())
}
