//! A parsed command line.

use std::path::PathBuf;

use clap::ArgMatches;

use super::format::Format;
use super::sweep::Sweep;
use super::terminal::warn;
use crate::interface::spec::Spec;
use crate::report::error::Error;
use crate::report::measure;
use crate::report::options::Options;

#[derive(Clone, Debug, Default)]
pub struct Settings {
    /// Each `-p`, as a name and the text after `=`.
    pub parameters: Vec<(String, String)>,
    /// Its `measures` are the texts of `-m`.
    pub options: Options,
    pub output: Output,
}

#[derive(Clone, Debug, Default)]
pub struct Output {
    pub format: Format,
    pub file: Option<PathBuf>,
    pub resume: bool,
    pub report: Option<PathBuf>,
    pub plots: Option<PathBuf>,
    /// The net as SVG, for the report.
    pub picture: Option<String>,
}

pub(super) fn one<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, name: &str) -> Option<T> {
    matches.try_get_one(name).ok().flatten().cloned()
}

pub(super) fn many<T: Clone + Send + Sync + 'static>(matches: &ArgMatches, name: &str) -> Vec<T> {
    matches.try_get_many(name).ok().flatten().into_iter().flatten().cloned().collect()
}

/// For a command with `--format`: tells of a file whose ending promises what it will not hold.
pub fn warn_of_unknown_ending(matches: &ArgMatches) {
    if one::<Format>(matches, "format").is_none()
        && let Some(file) = one::<PathBuf>(matches, "output")
        && Format::of_file(&file).is_none()
    {
        warn(format_args!(
            "`{}` will hold a plain text table, for its ending is of no format that modelc writes\n\
             help: end the name in .csv or .json, or choose with `--format`",
            file.display()
        ));
    }
}

impl Output {
    /// Whether plots are asked for, which only a build with the feature `report` can draw.
    pub fn draws(&self) -> bool {
        self.report.is_some() || self.plots.is_some()
    }
}

impl Settings {
    /// Options that the command does not have keep their defaults.
    pub fn from_matches(matches: &ArgMatches) -> Settings {
        let default = Options::default();
        let options = Options {
            precision: one(matches, "precision").unwrap_or(default.precision),
            absolute: one(matches, "absolute").unwrap_or(default.absolute),
            confidence: one(matches, "confidence").unwrap_or(default.confidence),
            max_time: one(matches, "max-time"),
            replications: one(matches, "replications"),
            events: one(matches, "events"),
            warmup: one(matches, "warmup"),
            seed: one(matches, "seed").unwrap_or(default.seed),
            threads: one::<u64>(matches, "threads")
                .map_or(0, |n| n.try_into().unwrap_or(usize::MAX)),
            engine: one(matches, "engine").unwrap_or_default(),
            method: one(matches, "method").unwrap_or_default(),
            measures: many(matches, "measure"),
            stats: one(matches, "stats").unwrap_or_default(),
        };
        let file: Option<PathBuf> = one(matches, "output");
        let format = one(matches, "format").or_else(|| Format::of_file(file.as_ref()?));
        let output = Output {
            format: format.unwrap_or_default(),
            file,
            resume: one(matches, "resume").unwrap_or_default(),
            report: one(matches, "report"),
            plots: one(matches, "plots"),
            picture: None,
        };
        Settings { parameters: many(matches, "param"), options, output }
    }

    /// Finds the mistakes that need no simulator to show.
    pub fn validate(&self, spec: &Spec) -> Result<(), Error> {
        self.options.validate()?;
        measure::select(spec, &self.options.measures)?;
        Sweep::of_parameters(spec, &self.parameters).map(drop)
    }

    /// The words that give a generated binary these settings. Defaults are left out.
    pub fn to_arguments(&self) -> Vec<std::ffi::OsString> {
        let parameters =
            self.parameters.iter().map(|(name, text)| format!("--param={name}={text}"));
        let mut words: Vec<String> = parameters.chain(self.deciding_words()).collect();
        words.extend(
            (self.options.threads > 0).then(|| format!("--threads={}", self.options.threads)),
        );
        words.push(format!("--format={}", self.output.format.name()));
        words.extend(self.output.resume.then(|| "--resume".to_owned()));
        let mut words: Vec<_> = words.into_iter().map(Into::into).collect();
        let path = |option: &str, path: &Option<PathBuf>| {
            Some([option.as_ref(), path.as_ref()?.as_os_str()].into_iter().collect())
        };
        words.extend(path("--output=", &self.output.file));
        words.extend(path("--report=", &self.output.report));
        words.extend(path("--plots=", &self.output.plots));
        words
    }

    /// The options, beside the parameters, on which the results depend.
    pub(super) fn deciding_words(&self) -> Vec<String> {
        let words = |options: &Options| {
            [
                Some(format!("--precision={}", options.precision)),
                Some(format!("--absolute={}", options.absolute)),
                Some(format!("--confidence={}", options.confidence)),
                Some(format!("--seed={}", options.seed)),
                Some(format!("--engine={}", options.engine.name())),
                Some(format!("--method={}", options.method.name())),
                options.max_time.map(|limit| format!("--max-time={}", limit.as_secs_f64())),
                options.replications.map(|runs| format!("--replications={runs}")),
                options.events.map(|events| format!("--events={events}")),
                options.warmup.map(|warmup| format!("--warmup={warmup}")),
                options.stats.then(|| "--stats".to_owned()),
            ]
        };
        let defaults = words(&Options::default());
        let changed = words(&self.options).into_iter().filter(|word| !defaults.contains(word));
        let measures = self.options.measures.iter().map(|name| format!("--measure={name}"));
        changed.flatten().chain(measures).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(words: impl IntoIterator<Item = std::ffi::OsString>) -> Settings {
        let command = clap::Command::new("net").no_binary_name(true).args(crate::cli::arguments());
        Settings::from_matches(&command.try_get_matches_from(words).unwrap())
    }

    #[test]
    fn settings_survive_being_passed_on() {
        let line = "-p N=1,2 -m a -m b --precision 5% --absolute 1e-9 --confidence 0.9 --max-time 0.5 \
                    --replications 7 --events 1e6 --warmup 3 --seed 18446744073709551615 --threads 3 \
                    --engine symbolic --method split --stats -o out.csv --resume";
        let settings = parse(line.split_whitespace().map(Into::into));
        assert_eq!((settings.options.precision, settings.options.events), (0.05, Some(1_000_000)));
        assert_eq!(settings.output.format, Format::Csv);
        assert_eq!(format!("{:?}", parse(settings.to_arguments())), format!("{settings:?}"));
    }
}
