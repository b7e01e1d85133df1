//! Says what is wrong with text that does not parse, in the modeller's words.

use pest::error::{Error, ErrorVariant, InputLocation};

use super::{Parsed, Reader, Rule, clause, too_deep};
use crate::front::diagnostic::{Diagnostic, alternatives};
use crate::front::limits;

const DECLARATIONS: &str =
    "activity color const fluid include init join measure model param place rep reward var";
const RESERVED: &str = "if else switch case default for while do break continue return int real \
                        double bool void true false all inf";

/// Characters that come with text pasted from a paper, and what to write for them.
const LOOKALIKES: [(&str, &str, &str); 10] = [
    ("−–—‐‑‒", "a typographic minus or dash", "-"),
    ("“”„«»", "a typographic quote", "\""),
    ("‘’", "a typographic quote", "\""),
    ("×⋅∗", "a typographic multiplication sign", "*"),
    ("÷∕", "a typographic division sign", "/"),
    ("≤", "a typographic comparison", "<="),
    ("≥", "a typographic comparison", ">="),
    ("≠", "a typographic comparison", "!="),
    ("∞", "a mathematical symbol", "inf"),
    ("；\u{37e}", "not the ASCII semicolon", ";"),
];

/// What a pass over some text shows without the grammar.
#[derive(Default)]
struct Outline {
    /// Where the brackets that are still open stand.
    open_brackets: Vec<usize>,
    open_comment: Option<usize>,
    /// The end of the last character that is neither space nor comment.
    last_token_end: usize,
    too_deep: Option<usize>,
}

fn outline(text: &str) -> Outline {
    let mut outline = Outline::default();
    let mut comments = Vec::new();
    let mut characters = text.char_indices().peekable();
    while let Some((at, c)) = characters.next() {
        let mut followed_by = |next| characters.next_if(|&(_, c)| c == next).is_some();
        match c {
            '/' if followed_by('*') => comments.push(at),
            '*' if !comments.is_empty() && followed_by('/') => drop(comments.pop()),
            _ if !comments.is_empty() || c.is_whitespace() => {}
            '/' if followed_by('/') => drop(characters.find(|&(_, c)| c == '\n')),
            '"' => {
                while let Some((at, c)) = characters.next() {
                    outline.last_token_end = at + c.len_utf8();
                    match c {
                        '\\' => drop(characters.next()),
                        '"' | '\n' => break,
                        _ => {}
                    }
                }
            }
            _ => {
                outline.last_token_end = at + c.len_utf8();
                match c {
                    '(' | '[' | '{' => outline.open_brackets.push(at),
                    ')' | ']' | '}' => drop(outline.open_brackets.pop()),
                    _ => {}
                }
            }
        }
        if outline.open_brackets.len().max(comments.len()) > limits::NESTING as usize {
            outline.too_deep = Some(at);
            break;
        }
    }
    outline.open_comment = comments.first().copied();
    outline
}

impl Reader<'_> {
    pub(super) fn check_outline(&self) -> Parsed<()> {
        let outline = outline(self.text);
        if let Some(at) = outline.too_deep {
            return Err(too_deep(self.range(at, at + 1)).into());
        }
        let Some(at) = outline.open_comment else { return Ok(()) };
        let error = Diagnostic::error(self.range(at, at + 2), "this comment is never closed");
        Err(error.help("comments nest, so each `/*` needs a `*/` of its own").into())
    }

    pub(super) fn odd_character(&self, at: usize) -> Option<Diagnostic> {
        let c = self.text[at..].chars().next()?;
        let span = self.range(at, at + c.len_utf8());
        let code = format!("U+{:04X}", u32::from(c));
        if let Some((_, what, plain)) = LOOKALIKES.iter().find(|entry| entry.0.contains(c)) {
            let error = Diagnostic::error(span, format!("`{c}` ({code}) is {what}"));
            return Some(error.help(format!("write `{plain}`")));
        }
        let is_odd = c.is_control() || !c.is_ascii() && !c.is_alphabetic();
        let message =
            || format!("the character `{}` ({code}) has no meaning here", c.escape_debug());
        (is_odd && !c.is_whitespace()).then(|| Diagnostic::error(span, message()))
    }

    pub(super) fn explain(&self, error: &Error<Rule>) -> Diagnostic {
        let (InputLocation::Pos(at) | InputLocation::Span((at, _))) = error.location;
        let found = self.word_at(at);
        let ErrorVariant::ParsingError { positives: rules, .. } = &error.variant else {
            return too_deep(found.span);
        };
        if let Some(error) = self.odd_character(at) {
            return error;
        }
        let before = outline(&self.text[..at]);
        let previous_end = self.range(before.last_token_end, before.last_token_end);
        let open = before.open_brackets.last().map(|&at| self.word_at(at));
        let mut wanted: Vec<String> = Vec::new();
        for phrase in rules.iter().filter_map(|&rule| phrase(rule)) {
            if !wanted.contains(&phrase) {
                wanted.push(phrase);
            }
        }
        if wanted.iter().any(|phrase| phrase == "an expression") {
            wanted
                .retain(|phrase| !["a name", "a type", "a quoted file name"].contains(&&**phrase));
        }
        if wanted.is_empty() {
            wanted.push("nothing more".into());
        }
        let wanted = alternatives(&wanted);

        if found.text.is_empty() {
            let message = format!("expected {wanted}, but the text ends here");
            let error = Diagnostic::error(previous_end, message);
            return match open {
                Some(open) => {
                    error.related(open.span, format!("this `{}` is never closed", open.text))
                }
                None => error,
            };
        }
        let on_later_line = self.text[before.last_token_end..at].contains('\n');
        if rules.contains(&Rule::semicolon) && (on_later_line || found.text == "}") {
            return Diagnostic::error(previous_end, "expected `;` here");
        }
        let error =
            Diagnostic::error(found.span, format!("expected {wanted}, found `{}`", found.text));
        let word = found.text.as_str();
        let wants_item = rules.contains(&Rule::item) || rules.contains(&Rule::file);
        let is_in = |list: &str| list.split(' ').any(|entry| entry == word);
        match open {
            _ if word == "#" => error.help("a comment starts with `//`"),
            _ if word == "\"" && !rules.contains(&Rule::semicolon) => {
                error.help("quoted text must end on the line where it starts")
            }
            _ if wants_item && clause::keywords().any(|it| it == word) => {
                error.help(format!("`{word}` belongs between the braces of an activity"))
            }
            _ if wants_item && word == "transition" => {
                error.help("a transition is declared with `activity`")
            }
            _ if wants_item => error.suggest(word, DECLARATIONS.split(' ')),
            Some(open) if rules.contains(&Rule::clause) && is_in(DECLARATIONS) => {
                error.related(open.span, "this `{` is still open")
            }
            _ if rules.contains(&Rule::clause) => error
                .help("a clause starts with a word such as `in`, `when`, `out`, `do` or `case`")
                .suggest(word, clause::keywords()),
            _ if rules.contains(&Rule::name) && is_in(RESERVED) => {
                error.help(format!("`{word}` is a reserved word, and cannot be a name"))
            }
            _ if word == "and" => error.help("write `&&`"),
            _ if word == "or" => error.help("write `||`"),
            _ => error,
        }
    }
}

/// How to ask for what a rule matches. An operator could follow almost anything, so none is offered.
fn phrase(rule: Rule) -> Option<String> {
    use Rule::*;
    let phrase = match rule {
        file | item => "a declaration",
        clause => "a clause",
        statement => "a statement",
        arm | label => "`case` or `default`",
        block | open_brace => "`{`",
        name | declarator | fluid | subclass | lone_measure => "a name",
        binder => "a binder such as `i in K`",
        timing | distribution => "a timing such as `exp(1)` or `instant`",
        port => "a port such as `place p`",
        parameter => "a parameter such as `int n`",
        type_name => "a type",
        text => "a quoted file name",
        expr | lone_expr | argument | number | group | list | effects => "an expression",
        cyclic => "`cyclic`",
        semicolon => "`;`",
        comma => "`,`",
        colon => "`:`",
        equals => "`=`",
        plus => "`+`",
        open_paren => "`(`",
        close_paren => "`)`",
        open_bracket => "`[`",
        close_bracket => "`]`",
        close_brace => "`}`",
        _ => return format!("{rule:?}").strip_prefix("kw_").map(|word| format!("`{word}`")),
    };
    Some(phrase.to_owned())
}
