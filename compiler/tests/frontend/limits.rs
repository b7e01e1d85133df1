//! Large models are accepted, and monstrous ones refused, on a small stack.

use crate::{check, refusal};

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (1..=count).map(line).collect::<Vec<_>>().join("\n")
}

#[test]
fn deep_nesting_is_refused() {
    const DEEP: usize = 20_000;
    let rate = |text: String| format!("place p; activity a: exp({text}) {{}}");
    let code = |text: String| format!("place p; activity a: exp(1) {{ do {{ {text} }} }}");
    for model in [
        rate("(".repeat(DEEP) + "p" + &")".repeat(DEEP)),
        rate("- ".repeat(DEEP) + "p"),
        rate("p ? 1 : ".repeat(DEEP) + "2"),
        rate("p ? ".repeat(DEEP) + "1" + &" : 2".repeat(DEEP)),
        rate("p / ".repeat(DEEP) + "p"),
        rate("p == ".repeat(DEEP) + "p"),
        rate("p".to_owned() + &".p".repeat(DEEP)),
        code("if (p) ".repeat(DEEP) + ";"),
        code("if (p) p++; else ".repeat(DEEP) + ";"),
        code("p = ".repeat(DEEP) + "1;"),
        "/*".repeat(DEEP),
        "int f0() { return 1; }".to_owned()
            + &lines(300, |n| format!("int f{n}() {{ return f{}(); }}", n - 1)),
        "place r0;".to_owned() + &lines(300, |n| format!("reward r{n} = r{} + 1;", n - 1)),
    ] {
        assert_eq!(refusal(&model), "this nests more than 200 levels deep", "{}", &model[..60]);
    }
}

#[test]
fn growth_past_the_limits_is_refused() {
    let doubling = |first: &str, count, line: &str| {
        first.to_owned()
            + &lines(count, |n| {
                line.replace('#', &n.to_string()).replace('@', &(n - 1).to_string())
            })
    };
    for (model, said) in [
        (doubling("model M0 {} join m: M30;", 30, "model M# { join a: M@; join b: M@; }"), "terms"),
        (doubling("place r0;", 60, "reward r# = r@ + r@;"), "terms"),
        (doubling("measure m0 = steady(1);", 60, "measure m# = m@ * m@;"), "terms"),
        (doubling("void f0() {}", 40, "void f#() { f@(); f@(); }"), "calls"),
        (doubling("model M0 {} join m: M40;", 40, "model M# { join a: M@; }"), "parts nest"),
        (doubling("const c3000 = 1;", 3000, "const c@ = c#;"), "wait for later ones"),
        ("place p[100000, 100000];".to_owned(), "cells"),
        ("const c[10000000] = 1;".to_owned(), "cells"),
        ("int f() { while (true) {} } const int c = f();".to_owned(), "too many steps"),
        (" ".repeat(17 << 20), "16 MB"),
    ] {
        let message = refusal(&model);
        assert!(message.contains(said), "{}: {message}", &model[..20]);
    }
}

#[test]
fn a_flat_model_of_ten_thousand_activities_is_accepted() {
    const COUNT: usize = 10_000;
    let stages = lines(COUNT, |n| {
        format!("place p{n}; activity t{n}: exp(1) {{ in p{}; out p{n}; }}", n - 1)
    });
    let sum = lines(COUNT, |n| format!("+ p{n}"));
    let any = lines(COUNT, |n| format!("|| p{n} > 1"));
    let checked = check(&format!(
        "place p0 = 1; {stages} measure m = steady(p0 {sum}); measure n = time_to(p0 {any});"
    ));
    let checked = checked.unwrap();
    assert_eq!(checked.model.activities.len(), COUNT);
    assert!(checked.warnings.is_empty());
}
