//! What the runs have not yet seen: a result is right, or is not converged and names the cause.

use modelc_runtime::{Caveat, Engine, Estimate, Method, Options};
use modelc_tests::{Subject, options, test_each_model};

test_each_model!("unseen", confirm);

fn confirm(subject: &Subject) {
    for engine in subject.engines("") {
        let case = Case { subject, engine };
        match subject.name() {
            "rare_steps" => case.rare_steps(),
            "rare_in_parts" => case.rare_in_parts(),
            "rare_in_part" => case.rare_in_part(),
            "slow_changes" => case.slow_changes(),
            "slow_level" => case.doubts("lit", Caveat::SlowChange, &["`charge`", "time 2e9"]),
            "certain" => case.certain(),
            "proved" => case.proved(),
            "reset" => case.reset(),
            other => panic!("{other} has no test"),
        }
    }
}

struct Case<'a> {
    subject: &'a Subject,
    engine: Engine,
}

impl Case<'_> {
    fn estimate(&self, parameters: &str, measure: &str, options: Options) -> Estimate {
        let report = self.subject.estimate(parameters, &options.measure(measure)).unwrap();
        report.estimate(measure).clone()
    }

    fn options(&self) -> Options {
        options(self.engine).precision(0.05)
    }

    /// A fixed amount of work leaves the measure in doubt, in a sentence with these words.
    fn doubts(&self, measure: &str, caveat: Caveat, words: &[&str]) {
        let found = self.estimate("", measure, self.options().events(100_000));
        let is_named = words.iter().all(|word| found.details.concat().contains(word));
        assert!(
            !found.converged && found.caveats.contains(&caveat) && is_named,
            "{measure} on {:?} is {found}",
            self.engine
        );
    }

    fn converges(&self, parameters: &str, measure: &str, truth: f64) {
        let found = self.estimate(parameters, measure, self.options());
        let engine = self.engine;
        assert!(found.converged && found.covers(truth), "{measure} on {engine:?} is {found}");
    }

    fn rare_steps(&self) {
        let crash = ["`crash` never completed", "mean delay is 3e7", "takes about"];
        self.doubts("length", Caveat::RareStep, &crash);
        self.doubts("served", Caveat::RareStep, &crash);
        self.doubts("cost", Caveat::RareStep, &["case `fine` of `order`", "probability is 1e-10"]);
        self.doubts("jobs", Caveat::RareStep, &["`jam` never", "probability is 1e-11"]);
        if self.engine != Engine::Ordinary {
            return;
        }
        self.converges("", "orders", 100.0);
        // The interval of a bounded value allows for the share of runs that may have been missed.
        self.converges("", "working", 1.0);
        self.results_ignore_threads();

        // Where no amount of work would do, none is asked for, and no interval is claimed.
        let hopeless =
            self.estimate("crash_time=1e20", "length", self.options().method(Method::Plain));
        assert!(!hopeless.converged && hopeless.high.is_none(), "{hopeless}");
    }

    /// One thread uses lanes where there are any, and many do not.
    fn results_ignore_threads(&self) {
        for measure in ["length", "served"] {
            let options = self.options().events(1_000_000);
            let [alone, apart] = [1, 32].map(|threads| {
                self.estimate("crash_time=2000", measure, options.clone().threads(threads))
            });
            assert_eq!(alone, apart);
            assert!(alone.caveats.contains(&Caveat::RareStep), "{alone}");
        }
    }

    fn rare_in_parts(&self) {
        self.doubts("worn", Caveat::RareStep, &["`servers.wear` never completed"]);
        self.doubts(
            "stopped",
            Caveat::RareStep,
            &["`stop` is rare for some", "mean delay is 1e12"],
        );
        self.doubts("delivered", Caveat::RareStep, &["`lose` never", "probability is 1e-12"]);
        self.doubts("uses", Caveat::RareStep, &["`second` never", "mean delay is 1e6"]);
    }

    fn rare_in_part(&self) {
        for (measure, step) in [
            ("binding", "case `bad` of `ask`"),
            ("colour", "case `bad` of `visit`"),
            ("weighted", "`route`"),
            ("nightly_case", "case `bad` of `job`"),
            ("nightly_rate", "`fail`"),
        ] {
            self.doubts(measure, Caveat::RareStep, &[step, "is rare for some"]);
        }
    }

    fn slow_changes(&self) {
        self.doubts("backup", Caveat::SlowChange, &["`begin`", "delay of 79,000"]);
        self.doubts("log", Caveat::SlowChange, &["`lines`", "reach a test"]);
        self.doubts("parts", Caveat::SlowChange, &["`made`", "reach a test"]);
        if self.engine == Engine::Ordinary {
            self.converges("scale=0.0003", "backup", 50.0 * 22.0 / 24.0);
            self.converges("scale=0.0003", "log", 100.0 * 50_000.0 / 53_600.0);
            self.converges("scale=0.0003", "parts", 50.0);
        }
    }

    fn certain(&self) {
        for (measure, truth) in [("made", 14.0), ("tenth", 7.0), ("share", 4.0 / 7.0)] {
            let report = self.subject.estimate("", &self.options().measure(measure)).unwrap();
            let found = report.estimate(measure);
            assert_eq!(report.stats.runs, Some(1));
            assert!(found.converged && found.caveats.is_empty() && found.covers(truth), "{found}");
        }
    }

    fn proved(&self) {
        for measure in ["later", "always", "never"] {
            let error = self.subject.estimate("", &self.options().measure(measure)).unwrap_err();
            assert!(error.to_string().contains("negative"), "{error}");
        }
    }

    fn reset(&self) {
        for measure in ["sd", "log_sd"] {
            let found = self.estimate("", measure, self.options().replications(100));
            assert_eq!((found.value, found.low, found.high), (0.0, Some(0.0), None));
            assert_eq!(found.caveats, [Caveat::NeverVaried]);
        }
        if self.engine != Engine::Reference {
            assert!(self.estimate("", "sd", self.options()).converged);
        }
    }
}
