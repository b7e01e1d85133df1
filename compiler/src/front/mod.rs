//! The front end: loads a model with its includes and data, parses it and checks it into a
//! [`Model`]. It reads files only through [`Files`].

mod check;
mod data;
mod syntax;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use self::check::Input;
use self::diagnostic::{Diagnostic, Diagnostics, Severity};
use self::syntax::{Parsed, ast};
use crate::import;
use crate::model::Model;
use crate::model::source::{FileId, Sources, Span};
pub(crate) use crate::source::limits;
pub use crate::source::{Disk, Files, diagnostic, text};

/// What the command line asks for. [`Diagnostics::blames_request`] tells a mistake in it.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// `-p name=text`: replaces a `const`, or the default of a `param`. A name may be `mu[0]`.
    pub overrides: Vec<(String, String)>,
    /// Each `-m`: the name of a measure, or `name = formula`. None keeps all of the model's.
    pub measures: Vec<String>,
    /// Each `--importance`: an expression that splitting may use.
    pub hints: Vec<String>,
    pub import: import::Request,
}

#[derive(Debug)]
pub struct Checked {
    pub model: Model,
    pub warnings: Diagnostics,
    /// The constants that an override can set.
    pub constants: Vec<String>,
}

impl Checked {
    /// Every file that was read: the model, what it includes, and its data.
    pub fn files(&self) -> Vec<&Path> {
        let texts = self.model.sources.files().iter().filter_map(|file| file.path.as_deref());
        texts.chain(self.model.data.iter().map(|data| data.path.as_path())).collect()
    }
}

pub fn load(path: &Path, request: &Request) -> Result<Checked, Diagnostics> {
    load_from(&Disk, path, &path.to_string_lossy(), request)
}

/// Like [`load`], from any source of files. `name` stands for the file in messages.
pub fn load_from(
    files: &dyn Files,
    path: &Path,
    name: &str,
    request: &Request,
) -> Result<Checked, Diagnostics> {
    on_large_stack(|| Loader::of_file(files, path, name, request)?.check(name, request))
}

/// `name` stands for the text in messages, and gives the model its name once any folder and
/// extension are dropped. Paths in the text start from `base_dir`.
pub fn from_text(
    name: &str,
    text: &str,
    base_dir: &Path,
    request: &Request,
) -> Result<Checked, Diagnostics> {
    from_text_in(name, text, &[base_dir.to_owned()], request)
}

/// Like [`from_text`], with several folders to try in turn.
pub fn from_text_in(
    name: &str,
    text: &str,
    folders: &[PathBuf],
    request: &Request,
) -> Result<Checked, Diagnostics> {
    on_large_stack(|| {
        let mut loader = Loader::new(&Disk);
        loader.add_model(name.to_owned(), None, text::normalise(text), folders.to_vec(), 0);
        loader.check(name, request)
    })
}

/// Like [`Checked::constants`], from parsing alone.
pub fn constant_names(path: &Path, request: &Request) -> Result<Vec<String>, Diagnostics> {
    on_large_stack(|| {
        Ok(Loader::of_file(&Disk, path, &path.to_string_lossy(), request)?.parsed()?.constants())
    })
}

/// The passes recurse within the limits, whatever stack the caller has.
fn on_large_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostics> + Send,
) -> Result<T, Diagnostics> {
    let work = || {
        // No model is known to cause a panic, so the tests of its report ask for one.
        assert!(std::env::var_os("MODELC_TEST_PANIC").is_none(), "as asked");
        work()
    };
    std::thread::scope(|scope| {
        match std::thread::Builder::new().stack_size(limits::STACK_BYTES).spawn_scoped(scope, work)
        {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(error) => Err(alone(format!("cannot start a thread to check the model: {error}"))),
        }
    })
}

fn alone(message: String) -> Diagnostics {
    Diagnostics::new(vec![Diagnostic::error(None, message)], Sources::default())
}

fn folder_of(path: &Path) -> Vec<PathBuf> {
    path.parent().map(Path::to_owned).into_iter().collect()
}

struct Loader<'f> {
    files: &'f dyn Files,
    sources: Sources,
    input: Input,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    included: HashSet<PathBuf>,
    bytes: u64,
}

impl<'f> Loader<'f> {
    fn new(files: &'f dyn Files) -> Self {
        let (sources, input, errors, warnings, included, bytes) = Default::default();
        Loader { files, sources, input, errors, warnings, included, bytes }
    }

    fn of_file(
        files: &'f dyn Files,
        path: &Path,
        name: &str,
        request: &Request,
    ) -> Result<Self, Diagnostics> {
        let mut loader = Loader::new(files);
        let mut name = name.to_owned();
        let mut text = files
            .read(path, limits::SOURCE_BYTES)
            .map_err(|why| alone(format!("cannot read `{name}`: {why}")))?;
        if import::is_foreign(&text) || request.import.net.is_some() {
            let imported =
                import::convert(files, path, &text, &request.import, &request.overrides)?;
            (text, loader.warnings) = (imported.text, imported.warnings);
            // Lines are those of what `modelc import` writes.
            name += " (imported)";
        }
        loader.included.insert(files.canonical(path));
        loader.add_model(name, Some(path.to_owned()), text, folder_of(path), 0);
        Ok(loader)
    }

    fn add_file(&mut self, path: &Path, name: String, depth: usize) -> Result<(), String> {
        if self.included.insert(self.files.canonical(path)) {
            let text = self.files.read(path, limits::SOURCE_BYTES)?;
            self.add_model(name, Some(path.to_owned()), text, folder_of(path), depth);
        }
        Ok(())
    }

    fn add_model(
        &mut self,
        name: String,
        path: Option<PathBuf>,
        text: String,
        folders: Vec<PathBuf>,
        depth: usize,
    ) {
        self.bytes += text.len() as u64;
        if self.bytes > limits::SOURCE_BYTES {
            let message = format!(
                "with `{name}`, the model is larger than the limit of {} MB",
                limits::SOURCE_BYTES >> 20
            );
            return self.errors.push(Diagnostic::error(None, message));
        }
        let file = self.sources.add(name, path, text);
        self.input.folders.push(folders);
        let items = syntax::parse_file(&self.sources, file);
        for item in self.recover(items).unwrap_or_default() {
            match item {
                ast::Item::Include(name, span) => self.include(&name, span, depth + 1),
                item => self.input.items.push(item),
            }
        }
    }

    fn include(&mut self, name: &str, span: Span, depth: usize) {
        let path = self.files.locate(&self.input.folders[span.file], name);
        let shown = Path::new(&self.sources.files()[span.file].name).with_file_name(name);
        let outcome = match depth {
            ..=limits::PART_DEPTH => self.add_file(&path, shown.display().to_string(), depth),
            _ => Err(format!("includes nest more than {} deep", limits::PART_DEPTH)),
        };
        if let Err(why) = outcome {
            self.errors.push(Diagnostic::error(span, format!("cannot read `{name}`: {why}")));
        }
    }

    fn recover<T>(&mut self, parsed: Parsed<T>) -> Option<T> {
        parsed.map_err(|error| self.errors.push(*error)).ok()
    }

    fn add_option(&mut self, name: String, text: &str) -> FileId {
        self.input.folders.push(Vec::new());
        self.sources.add(name, None, text::normalise(text))
    }

    fn add_request(&mut self, request: &Request) {
        for (name, text) in &request.overrides {
            let file = self.add_option(format!("-p {name}"), text);
            let value = self.recover(syntax::parse_value(&self.sources, file));
            self.input.overrides.extend(value.map(|value| (name.replace(' ', ""), value)));
        }
        for text in &request.hints {
            let file = self.add_option("--importance".to_owned(), text);
            let hint = self.recover(syntax::parse_value(&self.sources, file));
            self.input.hints.extend(hint);
        }
        for text in &request.measures {
            if !text.contains('=') {
                self.input.kept_measures.push(text.trim().to_owned());
                continue;
            }
            let file = self.add_option("-m".to_owned(), text);
            if let Some(measure) = self.recover(syntax::parse_measure(&self.sources, file)) {
                self.input.kept_measures.push(measure.name.text.clone());
                self.input.defined_measures.push(measure);
            }
        }
    }

    fn parsed(self) -> Result<Self, Diagnostics> {
        if self.errors.is_empty() {
            Ok(self)
        } else {
            Err(Diagnostics::new(self.errors, self.sources))
        }
    }

    fn constants(&self) -> Vec<String> {
        let names = self.input.items.iter().filter_map(|item| match item {
            ast::Item::Const(_, it) => Some(it.name.text.clone()),
            _ => None,
        });
        names.collect()
    }

    fn check(self, name: &str, request: &Request) -> Result<Checked, Diagnostics> {
        let mut loader = self.parsed()?;
        if loader.input.items.is_empty() {
            let error = Diagnostic::error(None, format!("`{name}` is empty: it declares nothing"));
            return Err(Diagnostics::new(vec![error], loader.sources));
        }
        let first_option = loader.sources.files().next_idx();
        loader.add_request(request);
        let constants = loader.constants();
        let name = Path::new(name)
            .file_stem()
            .map_or(name.into(), |stem| stem.to_string_lossy())
            .into_owned();
        let (model, mut list) = if loader.errors.is_empty() {
            check::check(name, loader.sources, &loader.input, loader.files)
        } else {
            (Model { sources: loader.sources, ..Model::default() }, loader.errors)
        };
        list.splice(0..0, loader.warnings);
        for diagnostic in &mut list {
            diagnostic.in_request |= diagnostic.span.is_some_and(|span| span.file >= first_option);
        }
        if list.iter().any(|diagnostic| diagnostic.severity == Severity::Error) {
            list.retain(|diagnostic| diagnostic.severity == Severity::Error);
            return Err(Diagnostics::new(list, model.sources));
        }
        Ok(Checked { warnings: Diagnostics::new(list, model.sources.clone()), model, constants })
    }
}
