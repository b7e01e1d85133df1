//! Models and data as people save them, and files that name others.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use modelc_compiler::front::diagnostic::Diagnostics;
use modelc_compiler::front::{self, Checked, Files, Request};

/// Checks the first of these files.
fn load(files: &[(&str, &[u8])]) -> Result<Checked, Diagnostics> {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    front::load(&folder.path().join(files[0].0), &Request::default())
}

#[test]
fn every_encoding_gives_the_same_model() {
    let text = "// first\n/// Café – 5 €\nplace entrée = 2;\n";
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let marked = format!("\u{feff}{text}");
    let saved: [Vec<u8>; 10] = [
        text.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        b"// first\n/// Caf\xe9 \x96 5 \x80\nplace entr\xe9e = 2;\n\x1a".into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").trim_end().into(),
        text.replace("place ", "\tplace\u{a0}").into(),
    ];
    for bytes in saved {
        let model = load(&[("mon modèle.san", &bytes)]).unwrap().model;
        let place = &model.places[0];
        assert_eq!(
            (&*model.name, &*place.name, &*place.doc),
            ("mon modèle", "entrée", "Café – 5 €")
        );
        assert_eq!(model.sources.site(place.span).line, 3);
    }
}

#[test]
fn a_binary_file_is_named_as_one() {
    let error = load(&[("net.san", b"PK\x03\x04\x14\0\0\0\x08")]).unwrap_err();
    assert!(error.to_string().ends_with("it is not a text file"), "{error}");
}

#[test]
fn an_empty_file_is_no_model() {
    assert_eq!(crate::refusal("// soon\n"), "`net.san` is empty: it declares nothing");
}

#[test]
fn paths_start_at_the_file_that_holds_them_and_each_file_is_read_once() {
    let checked = load(&[
        ("net.san", b"include \"lib/a.san\"; include \"lib\\b.san\"; place root;"),
        ("lib/a.san", b"include \"b.san\"; include \"../net.san\"; place a;"),
        ("lib/b.san", b"include \"./a.san\"; activity b: empirical(\"times.csv\") {}"),
        ("lib/times.csv", b"1"),
    ])
    .unwrap();
    let names: Vec<_> = checked.files().iter().map(|path| path.file_name().unwrap()).collect();
    assert_eq!(names, ["net.san", "a.san", "b.san", "times.csv"]);
    let error = load(&[("net.san", b"include \"gone.san\";")]).unwrap_err();
    assert_eq!(error.list[0].message, "cannot read `gone.san`: there is no such file");
}

fn delays(data: &str, argument: &str) -> Result<Checked, Diagnostics> {
    let model = format!("activity a: empirical(\"t.csv\"{argument}) {{}}");
    load(&[("net.san", model.as_bytes()), ("t.csv", data.as_bytes())])
}

#[test]
fn data_is_read_in_every_unambiguous_form() {
    for (data, argument) in [
        ("0.5\n1250\n3\n", ""),
        ("\u{feff}Repair times of 2024\r\n\r\ntime\r\n 0.5 \r\n\r\n1.25e3\r\n3", ""),
        ("# measured\n\"0.5\"\n\"1,250\"\n\"3\"\n", ""),
        ("Zeit\n0,5\n1250\n3\n", ""),
        ("sep=;\nZeit;\n0,5;\n;\n1.250,0;\n3;\n", ""),
        ("0,5\n1\u{a0}250\n3\n", ""),
        ("0.5, 1250, 3\n", ""),
        ("0,5;1250;3\n", ""),
        ("0.5 1250  3\n", ""),
        ("job,time\na,0.5\n\"b, c\",1250\n,\nd,3\n", ""),
        ("id;Time\n1;0,5\n2;1250\n3;\n4;3\n", ", column: \"time\""),
        ("1\t0.5\n2\t1250\n3\t3\n", ", column: 2"),
        ("0.5,1250\n3\n", ", column: all"),
    ] {
        let checked = delays(data, argument).unwrap_or_else(|error| panic!("{data:?}: {error}"));
        assert_eq!(checked.model.data[0].values, [0.5, 1250.0, 3.0], "{data:?}");
        assert!(checked.warnings.is_empty(), "{data:?}");
    }
}

#[test]
fn a_space_may_part_two_columns_or_the_thousands() {
    let data = "1 250\n2 300\n";
    for (argument, values, is_doubtful) in [
        ("", &[1250.0, 2300.0][..], true),
        (", column: 1", &[1250.0, 2300.0], true),
        (", column: 2", &[250.0, 300.0], false),
        (", column: all", &[1.0, 250.0, 2.0, 300.0], false),
    ] {
        let checked = delays(data, argument).unwrap();
        assert_eq!(checked.model.data[0].values, values);
        assert_eq!(checked.warnings.to_string().contains("not as two columns"), is_doubtful);
    }
    assert!(delays("1 250\n900\n", "").unwrap().warnings.is_empty());
}

#[test]
fn doubtful_data_is_never_taken_in_silence() {
    for (data, said) in [
        ("time\n", "it holds no numbers"),
        ("1\n-2\n", "`-2` on line 2 is negative"),
        ("1.5x\n2\n", "`1.5x` on line 1 is not a number"),
        ("NaN\n2\n", "`NaN` on line 1 is not a number"),
        ("#DIV/0!\n1\n", "`#DIV/0!` on line 1 is not a number"),
        ("０.５\n1\n", "on line 1 is not a number"),
        ("1\n#N/A\n", "`#N/A` on line 2 is not a number"),
        ("id,time\n1,5\n2,7\n", "`column: \"time\"`"),
        ("time\n1,250\n3\n", "could start the decimals or part the thousands"),
        ("0.5;\n0,5;\n", "has a decimal comma"),
        ("a;1\nb;2\nTotal;3\n", "line 3 is a `Total` row"),
    ] {
        let error = delays(data, "").map(drop).expect_err(data).to_string();
        assert!(error.contains(said), "{data:?}: {error}");
    }
    assert!(delays("about 0.5\n1\n", "").unwrap().warnings.to_string().contains("as a header"));
    let checked = delays("1,5\n2,25\n", "").unwrap();
    assert_eq!(checked.model.data[0].values, [1.5, 2.25]);
    assert!(checked.warnings.to_string().contains("not as two columns"));
}

#[test]
fn files_may_come_from_memory() {
    struct Memory(HashMap<&'static Path, &'static str>);
    impl Files for Memory {
        fn read(&self, path: &Path, _: u64) -> Result<String, String> {
            self.0.get(path).map(ToString::to_string).ok_or("it is not open".into())
        }
        fn is_file(&self, path: &Path) -> bool {
            self.0.contains_key(path)
        }
        fn canonical(&self, path: &Path) -> PathBuf {
            path.to_owned()
        }
    }
    let files = [
        ("open/net.san", "include \"p.san\"; activity a: empirical(\"t.csv\") { out p; }"),
        ("open/p.san", "place p;"),
        ("open/t.csv", "1\n2\n"),
    ];
    let memory = Memory(files.map(|(name, text)| (Path::new(name), text)).into());
    let checked = front::load_from(&memory, files[0].0.as_ref(), "net", &Request::default());
    assert_eq!(checked.unwrap().files(), files.map(|(name, _)| Path::new(name)));
}
