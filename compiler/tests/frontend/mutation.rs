//! Whatever is done to an example, the front end answers with a model or with errors.

use std::sync::LazyLock;

use modelc_compiler::analysis::describe;
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::{check, examples};

/// Beside the examples, a model with the features that none of them has.
const RARE: &str = "
    const int sizes[2] = {3, 1}; param mu[2] = {1, 2};
    color P = me + weak[2] cyclic; place p[P], q[2]; var bool flag; fluid f[P] max 2; init 2 * p[weak - me];
    int pick(P x, int n) { switch (n) { case 0: return p[x]; default: for (int i = 0; i < n; i++) n -= q[i]; } return n; }
    void clear() { p[me] = 0; }
    model Unit(place own, P x, int n) { place up[2] = {n, 0}; reward r = up + n * fired(a.ok);
        activity a(j in n): det(1) { in own; restart when own != old(own); case ok: 0.5 { out up[1]; } case else {} } }
    rep units[x in weak]: Unit(p[x], x, sizes[0]);
    activity b(x in P, i in 2): exp(mu[i]) { in p[all - x]; when class(x) == weak || x == next(me); servers inf;
        do { clear(); flag = q[i]++ > 0 && pick(me, 1); } flush f[me]; }
    measure m = quantile(0.5, total(1, {2, 3}, units.r + entered(q[0]) + active(b[weak, 1]))) / steady(units[me].up);";

/// Each model as its words and single characters.
static MODELS: LazyLock<Vec<Vec<String>>> = LazyLock::new(|| {
    assert!(check(RARE).is_ok());
    let texts = examples().into_iter().map(|path| std::fs::read_to_string(path).unwrap());
    let split = |text: String| {
        let code: Vec<char> = text
            .lines()
            .filter(|line| !line.starts_with("//"))
            .flat_map(|line| line.chars().chain(['\n']))
            .collect();
        let is_word = |c: &char| c.is_alphanumeric() || *c == '_';
        code.chunk_by(|a, b| is_word(a) && is_word(b) || b.is_whitespace())
            .map(String::from_iter)
            .collect()
    };
    texts.chain(vec![RARE.to_owned(); 10]).map(split).collect()
});

const INSERTED: [&str; 16] = [
    "all",
    "inf",
    "0",
    "-1",
    "9223372036854775807",
    "1e308",
    "{}",
    "[0]",
    "()",
    "++",
    "\"",
    "/*",
    "é",
    "−",
    "\u{1}",
    "\n",
];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 3000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_mutated_model_never_panics(
        model in any::<Index>(),
        edits in prop::collection::vec((0..8, any::<Index>(), any::<Index>()), 1..4),
    ) {
        let mut tokens = model.get(&MODELS).clone();
        for (kind, at, other) in edits {
            let words: Vec<_> = (0..tokens.len()).filter(|&at| tokens[at].starts_with(char::is_alphanumeric)).collect();
            let anywhere = at.index(tokens.len());
            match kind {
                0 => drop(tokens.remove(anywhere)),
                1 => tokens.insert(anywhere, other.get(&tokens).clone()),
                2 => tokens.insert(anywhere, other.get(&INSERTED).to_string()),
                3 => tokens[*at.get(&words)] = format!("{} ", other.get(&INSERTED)),
                // One word for another often still parses, and so reaches the checker.
                _ => tokens[*at.get(&words)] = format!("{} ", tokens[*other.get(&words)]),
            }
        }
        match check(&tokens.concat()) {
            Ok(checked) => {
                checked.warnings.render(false);
                prop_assert_eq!(describe::spec(&checked.model).measures.len(), checked.model.measures.list.len());
            }
            Err(errors) => prop_assert!(errors.render(false).starts_with("error: ")),
        }
    }
}
