//! Other people's files, which are no part of the project, against their published answers.
//!
//! `MODELC_CORPUS=FOLDER cargo test --test import -- --ignored` runs these. The folder holds the
//! files and `manifest.tsv`, whose first column lists them.

use std::path::{Path, PathBuf};
use std::process::Command;

use modelc_compiler::front::text;
use modelc_compiler::front::{self, Request};
use serde_json::Value;

fn corpus() -> PathBuf {
    std::env::var_os("MODELC_CORPUS").expect("MODELC_CORPUS names the corpus").into()
}

/// The nets that have no meaning to keep, and what the refusal must say.
const REFUSED: [(&str, &str); 7] = [
    ("IRENsimDETgraphic", "transition `move_between_Municipalities`: its delay `FN:"),
    ("IRENgeoparam", "transition `move_between_Municipalities`: its delay `FN:"),
    ("provaFunzioniVerbatim", "transition `t14`: its delay `FN:"),
    ("PT", "needs a whole number of stages, not 3.4"),
    ("GenSemantics", "must be 1, and this one has 2"),
    ("GeneralEventsLanguage", "must be 1, and this one has 0.325"),
    ("Reazione NaCl", "transition `F0`: a fluid transition is not supported"),
];

#[test]
#[ignore = "reads the corpus"]
fn every_net_checks_or_is_refused_for_its_reason() {
    let manifest = text::read(&corpus().join("manifest.tsv"), 1 << 20).unwrap();
    let files = manifest.lines().skip(1).filter_map(|row| row.split('\t').next());
    let (mut imported, mut refused) = (0, 0);
    for file in files.map(|file| corpus().join(file)) {
        let content = text::read(&file, 1 << 24).unwrap();
        let nets = content.split("<gspn name=\"").skip(1).map(|rest| rest.split('"').next());
        let nets: Vec<_> = nets.collect();
        for net in if nets.is_empty() { vec![None] } else { nets } {
            let mut request = Request::default();
            request.import.net = net.map(String::from);
            request.import.fallbacks =
                ["n", "m", "lambda", "mu", "tau"].map(|name| (name.into(), "1".into())).into();
            match (
                front::load(&file, &request),
                REFUSED.iter().find(|(name, _)| Some(*name) == net),
            ) {
                (Ok(_), None) => imported += 1,
                (Err(error), Some((_, cause))) if error.to_string().contains(cause) => refused += 1,
                (outcome, _) => panic!("{} {net:?}: {:?}", file.display(), outcome.map(drop)),
            }
        }
    }
    println!("{imported} nets imported, and {refused} refused");
    assert!(imported > 0 && refused == REFUSED.len());
}

/// `line` holds the arguments, parted by `|` if one has a space.
fn modelc(command: &str, file: &Path, line: &str) -> Vec<Value> {
    let words =
        line.split(if line.contains('|') { '|' } else { ' ' }).filter(|word| !word.is_empty());
    let mut process = Command::new(env!("CARGO_BIN_EXE_modelc"));
    let output = process
        .arg(command)
        .arg(corpus().join(file))
        .arg("--format=json")
        .args(words)
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}: {}",
        file.display(),
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

fn field(report: &Value, measure: &str, key: &str) -> f64 {
    let found = report["measures"].as_array().unwrap().iter().find(|it| it["name"] == measure);
    found.unwrap_or_else(|| panic!("there is no {measure}"))[key].as_f64().unwrap()
}

/// `tolerance` is relative, and follows from the digits that the source gives or its solver's accuracy.
fn assert_close(report: &Value, tolerance: f64, values: &[(&str, f64)]) {
    for &(measure, expected) in values {
        let found = field(report, measure, "value");
        assert!(
            (found - expected).abs() <= tolerance * expected,
            "{measure} is {found}, not {expected}"
        );
    }
}

fn solved(file: &str, line: &str, states: u64, tolerance: f64, values: &[(&str, f64)]) -> Value {
    let separator = if line.contains('|') { "|" } else { " " };
    let report =
        modelc("solve", file.as_ref(), &[line, "--engine=ordinary"].join(separator)).remove(0);
    assert_eq!(report["stats"]["states"], states);
    assert_close(&report, tolerance, values);
    report
}

/// The stable markings, and the other counts that the source gives.
fn counted(file: &str, line: &str, states: u64, counts: &[(&str, u64)]) {
    let report = solved(file, &format!("--states|{line}"), states, 0.0, &[]);
    for &(kind, count) in counts {
        assert_eq!(report["stats"][kind], count, "the {kind} markings");
    }
}

/// Each interval must meet the range that the source gives, or that its digits allow.
fn simulated(file: &str, line: &str, ranges: &[(&str, f64, f64)]) {
    let measures: String = ranges.iter().map(|(name, ..)| format!("|--measure={name}")).collect();
    let report =
        &modelc("run", file.as_ref(), &format!("{line}|--confidence=0.999|--max-time=0{measures}"))
            [0];
    for &(measure, from, to) in ranges {
        let (low, high) = (field(report, measure, "low"), field(report, measure, "high"));
        assert!(
            low <= to && from <= high,
            "{measure} is in [{low}, {high}], not in [{from}, {to}]"
        );
    }
}

macro_rules! answers {
    ($($name:ident: $check:expr;)*) => {$(
        #[test]
        #[ignore = "reads the corpus"]
        fn $name() {
            $check;
        }
    )*};
}

answers! {
    bridge: counted("pnml/mcc_BridgeAndVehicles-COL-V04P05N02.pnml", "", 2874, &[("dead", 4)]);
    untimed_manufacturing: counted("pnml/mcc_FMS-PT-002.pnml", "", 3444, &[("dead", 0)]);
    untimed_kanban: counted("pnml/mcc_Kanban-PT-0005.pnml", "", 2_546_432, &[]);
    untimed_philosophers: counted("pnml/mcc_Philosophers-COL-000005.pnml", "", 243, &[("dead", 2)]);
    shared_memory: counted("pnml/mcc_SharedMemory-COL-000005.pnml", "", 1863, &[("dead", 0)]);

    pipe_rates: solved("pnml/pipe5_4_multi_rate.xml", "", 4, 1e-5, &[
        ("throughput(T0)", 0.66667), ("throughput(T1)", 0.66667), ("throughput(T2)", 0.75),
        ("throughput(T3)", 0.75), ("tokens(P0)", 0.333333), ("tokens(P2)", 0.25),
    ]);
    pipe_colours: solved("pnml/pipe_Dual_Processor_With_Colour.xml", "", 8, 1e-5, &[
        ("tokens(P0[Red])", 0.266667), ("tokens(P0[Blue])", 0.266667), ("tokens(P1[Blue])", 0.466667),
    ]);
    pipe_inhibitor: solved("pnml/pipe_denno_m2-inhib-bas.xml", "", 4, 1e-4, &[
        ("tokens(buffer)", 0.44752), ("tokens(m1-blocked)", 0.21198), ("tokens(m2-busy)", 0.70922),
    ]);
    pipe_fork_join: solved("pnml/pipe_denno_marsan69-2.xml", "", 20, 1e-4, &[
        ("tokens(P1)", 0.31305114), ("tokens(P3)", 0.724867), ("tokens(P5)", 0.3377425),
        ("tokens(P8)", 0.312169),
    ]);
    pipe_weights: solved("pnml/pipe_denno_weights-P0-2.xml", "", 8, 1e-4, &[
        ("tokens(P0)", 0.27118), ("tokens(P2)", 0.305085), ("tokens(P3)", 0.288906),
        ("tokens(P4)", 0.4229584), ("tokens(P5)", 0.7118644),
    ]);
    // The manifest has 2 states and 1/2, from a run in which `it_2` overflows `place_3`. With its
    // exploration checks on, Storm rejects the net for that. A token that waits makes a third state,
    // and since both rates are equal, `place_3` is full in two of three equally likely ones.
    storm: solved("pnml/stormpy_gspn_simple.pnml", "", 3, 1e-9, &[("tokens(place_1)", 1.0), ("tokens(place_3)", 2.0 / 3.0)]);

    multiprocessor: solved("pnpro/greatspn_Multiprocessor.PNPRO", "", 340, 1e-5, &[
        ("tokens(Active)", 1.759645), ("tokens(Queue)", 0.540231), ("tokens(ExtBus)", 0.296142),
        ("throughput(req_ext_acc)", 3.51929),
    ]);
    coloured_philosophers: counted("pnpro/greatspn_PhilosophersCPN.PNPRO", "", 81, &[("dead", 2)]);
    readers_and_writers: counted("pnpro/greatspn_ReaderWriter.PNPRO", "", 36, &[("dead", 1), ("vanishing", 20)]);
    subclasses: solved("pnpro/greatspn_SimpleCPN.PNPRO", "-p n=2", 1408, 1e-5, &[
        ("tokens(OutC)", 0.318182), ("tokens(OutS)", 1.818182), ("tokens(InCS)", 0.681818),
    ]);
    dependent_rates: counted("pnpro/greatspn_aTest1.PNPRO", "--net=GSPN markDep|-pn=1|-pr=1", 6, &[("dead", 1)]);
    fork_join: {
        let points = modelc("solve", "pnpro/greatspn_x.PNPRO".as_ref(), "--net Fork-Join -p n=1,3,10");
        assert_eq!(points[1]["stats"]["states"], 30);
        for (at, mean) in [0.1052631579, 0.3342532464, 1.1813764997].into_iter().enumerate() {
            assert_close(&points[at], 1e-6, &[("MEASURE1", mean), ("tokens(Queue)", mean)]);
        }
    };
    manufacturing: solved(
        "pnpro/qvbs_flexible-manufacturing.PNPRO",
        "-mtokens(Pallets)|-mtokens(StartM1)|-mtokens(M1on)|-mlong=steady(M3on > 0 && M3go == 0)\
         |-mfirst=time_to(M3on > 0 && M3go == 0)|-msoon=reach(1, M3on > 0 && M3go == 0)",
        675,
        1e-4,
        &[
            ("tokens(Pallets)", 0.720702), ("tokens(StartM1)", 0.044459), ("tokens(M1on)", 0.240234),
            ("long", 0.09226035117), ("first", 88.1524274), ("soon", 0.002326009053),
        ],
    );
    four_philosophers: philosophers(4, 34, 0.09123940783, 550.0 / 101.0);
    twelve_philosophers: philosophers(12, 39202, 0.000759393967, 9.557359896);

    queue: solved("netdef/own_mm1k.net", "", 101, 1e-9, &[("tokens(Queue)", 8.997585511)]);
    kanban: {
        counted("netdef/own_kanban5.net", "", 2_546_432, &[]);
        simulated("netdef/own_kanban5.net", "--precision=0.003", &[("throughput(tin)", 0.3065, 0.3075)]);
    };
    table: simulated("netdef/own_phil100.net", "--precision=0.003", &[("throughput(take)", 22.85, 22.95)]);
    epidemic: simulated("netdef/own_sirA1500.net", "--precision=0.003", &[
        ("tokens(MemZone)", 750.0, 750.0), ("tokens(Su)", 375.0, 375.0), ("tokens(In)", 187.5, 187.5),
    ]);
    map_reduce: simulated("netdef/polimi_mapreduce.net", "--precision=0.05", &[("throughput(end)", 1.7858e-5, 2.4130e-5)]);
    technicians: technicians_net();
    kronecker: kronecker_net();
}

fn philosophers(count: u32, states: u64, by_time_1: f64, mean_time: f64) {
    let waiting: Vec<_> = (1..=count).map(|number| format!("wait{number}")).collect();
    let stuck = format!("{} == {count}", waiting.join(" + "));
    let line = format!("-msoon=reach(1, {stuck})|-mfirst=time_to({stuck})");
    let report = solved(
        &format!("pnpro/qvbs_philosophers.{count}.PNPRO"),
        &line,
        states,
        1e-6,
        &[("soon", by_time_1), ("first", mean_time)],
    );
    // The table is stuck only when each philosopher holds one fork.
    assert_eq!(report["stats"]["dead"], 1);
}

fn kronecker_net() {
    let file = "pnpro/greatspn_aTest1.PNPRO";
    // The stored results are older than the file's delays of 1 and 3. By Little's law they are for 2
    // and 2: both `p14` and `p24` hold twice the throughput.
    let means = [
        ("tokens(p11)", 1.65823),
        ("tokens(p13)", 0.150423),
        ("tokens(p14)", 0.336296),
        ("tokens(p21)", 1.51751),
        ("throughput(t13)", 0.168148),
    ];
    simulated(
        file,
        "--net=Kronecker|--precision=0.003|-pdelta1=2|-pdelta2=2",
        &means.map(|(name, mean)| (name, mean, mean)),
    );
    // The solver takes no fixed delay, and here any delay reaches the same markings.
    edited(file, "Kronecker", (": det(", ": exp("), |file| counted(file, "", 36, &[]));
}

/// The stored results contradict the net. `securing` takes 28 on average, so by Little's law
/// `DoSecuring` holds 28 times its throughput, and they have 7.9 times. They are what the net gives
/// if each token in the plain input place `NumClientsReq` is a server, whatever `DoSecuring` holds.
fn technicians_net() {
    let (file, net) = ("pnpro/greatspn_SimpleIRENsimulation.PNPRO", "IRENsim DET");
    let stay = "-mstay=steady(DoSecuring) / steady(fired(securing))";
    simulated(file, &format!("--net={net}|--precision=0.03|{stay}"), &[("stay", 28.0, 28.0)]);
    let stored = [
        ("tokens(Clients)", 56.458, 56.645),
        ("tokens(ClientsWaiting)", 2.353, 2.477),
        ("tokens(DoSecuring)", 0.4387, 0.4580),
    ];
    let faulty = ("exp(0.03571428571429)", "exp(NumClientsReq / 28)");
    edited(file, net, faulty, |file| simulated(file, "--precision=0.02", &stored));
}

/// Checks the imported text after a replacement in it.
fn edited(file: &str, net: &str, (from, to): (&str, &str), check: impl FnOnce(&str)) {
    let mut import = Command::new(env!("CARGO_BIN_EXE_modelc"));
    let output = import.arg("import").arg(corpus().join(file)).args(["--net", net]).output();
    let text = String::from_utf8(output.unwrap().stdout).unwrap();
    assert!(text.contains(from));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("edited.san");
    std::fs::write(&path, text.replace(from, to)).unwrap();
    check(path.to_str().unwrap());
}
