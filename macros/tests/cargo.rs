//! The macros and `build`, as cargo and rustc present them to a user.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

/// Leaves a file alone that has this text already.
fn write(path: &Path, text: &str) {
    if fs::read_to_string(path).is_ok_and(|old| old == text) {
        return;
    }
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}

/// A package of an older edition. All share a target folder, so that the compiler is built once.
struct Package(PathBuf);

impl Package {
    fn new(name: &str) -> Package {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
        let package = Package(Path::new(env!("CARGO_TARGET_TMPDIR")).join("macros").join(name));
        let manifest = format!(
            r#"
            package = {{ name = "{name}", edition = "2021" }}
            workspace = {{}}
            profile.dev.debug = false
            dependencies.modelc-macros.path = {:?}
            dependencies.modelc-runtime.path = {:?}
            build-dependencies.modelc-compiler = {{ path = {:?}, default-features = false }}
            "#,
            root.join("macros"),
            root.join("runtime"),
            root.join("compiler"),
        );
        package.write("Cargo.toml", &manifest);
        package.write("Cargo.lock", &fs::read_to_string(root.join("Cargo.lock")).unwrap());
        package
    }

    fn write(&self, name: &str, text: &str) {
        write(&self.0.join(name), text);
    }

    /// Whether it succeeds, its output, and its messages.
    fn cargo(&self, command: &str, variables: &[(&str, &str)]) -> (bool, String, String) {
        let output = Command::new(env!("CARGO"))
            .args([command, "--offline", "--quiet", "--color=never"])
            .current_dir(&self.0)
            .env("CARGO_TARGET_DIR", self.0.with_file_name("target"))
            .env("CARGO_INCREMENTAL", "0")
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        (output.status.success(), text(output.stdout), text(output.stderr))
    }

    fn run(&self) -> String {
        let (succeeded, output, messages) = self.cargo("run", &[]);
        assert!(succeeded && !messages.contains("warning"), "{messages}");
        output.trim().to_owned()
    }
}

#[test]
fn errors_point_at_the_tokens_that_caused_them() {
    let package = Package::new("mistaken");
    package.write("models/misspelt.san", include_str!("models/misspelt.san"));
    for (name, text) in [
        ("files", include_str!("ui/files.rs")),
        ("inline", include_str!("ui/inline.rs")),
        ("once", include_str!("ui/once.rs")),
    ] {
        package.write("src/main.rs", text);
        let (_, _, messages) = package.cargo("build", &[]);
        let (messages, _) = messages.split_once("error: could not compile").expect(name);
        insta::assert_snapshot!(name, messages);
    }
}

/// The package uses all three ways to embed a model.
#[test]
fn an_edit_to_any_file_of_a_model_rebuilds_it() {
    let package = Package::new("user");
    package.write("build.rs", include_str!("user/build.rs"));
    package.write("src/main.rs", include_str!("user/src/main.rs"));
    let model = |tokens| {
        format!(
            "include \"step.san\"; place n = {tokens}; measure last = at(0, n);
             activity tick: empirical(\"delay.csv\") {{ out step * n; }}"
        )
    };
    for folder in ["by_macro", "by_script"] {
        package.write(&format!("{folder}/net.san"), &model(0));
        package.write(&format!("{folder}/step.san"), "const int step = 1;");
        package.write(&format!("{folder}/delay.csv"), "1");
    }
    package.write("src/start.san", "const int start = 7;");
    assert_eq!(package.run(), "10 10 7");

    // One edit at a time, as any rebuild would pick up all of them.
    for (name, text, printed) in [
        ("by_macro/net.san", &*model(100), "110 10 7"),
        ("by_macro/step.san", "const int step = 2;", "120 10 7"),
        ("by_macro/delay.csv", "5", "104 10 7"),
        ("by_script/delay.csv", "2", "104 5 7"),
        ("src/start.san", "const int start = 8;", "104 5 8"),
    ] {
        package.write(name, text);
        assert_eq!(package.run(), printed, "after an edit to {name}");
    }

    // A panic is reported as a bug, first by the macros and then by the build script.
    for (folder, reporter) in
        [("by_macro", "src/main.rs:3"), ("by_script", "cannot compile the model")]
    {
        package.write(&format!("{folder}/delay.csv"), "3");
        let (succeeded, _, messages) = package.cargo("build", &[("MODELC_TEST_PANIC", "1")]);
        let says = |words| messages.contains(words);
        assert!(
            !succeeded && says("a bug in modelc") && says("as asked") && says(reporter),
            "{messages}"
        );
        assert!(!says("panicked"), "{messages}");
    }

    package.write("by_script/step.san", "const int step = 0.5;");
    let (succeeded, _, messages) = package.cargo("build", &[]);
    assert!(!succeeded && messages.contains("by_script/step.san:1:18"), "{messages}");
}
