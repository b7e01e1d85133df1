//! The text of a model's files, and positions in it.

use std::path::PathBuf;

use index_vec::IndexVec;
use modelc_runtime::interface::spec::Site;

index_vec::define_index_type! { pub struct FileId = u32; }

/// A range of bytes in one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The least span that covers both. One in another file adds nothing.
    pub fn to(self, other: Span) -> Span {
        if self.file != other.file {
            return self;
        }
        Span { start: self.start.min(other.start), end: self.end.max(other.end), ..self }
    }
}

#[derive(Clone, Debug)]
pub struct File {
    /// How messages name the file.
    pub name: String,
    /// Absent for text that came from a macro or the command line.
    pub path: Option<PathBuf>,
    /// Decoded, with `\n` for every line end.
    pub text: String,
    line_starts: Vec<u32>,
}

#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: IndexVec<FileId, File>,
}

impl Sources {
    pub fn add(&mut self, name: String, path: Option<PathBuf>, text: String) -> FileId {
        let breaks = text.match_indices('\n').map(|(at, _)| at as u32 + 1);
        let line_starts = std::iter::once(0).chain(breaks).collect();
        self.files.push(File { name, path, text, line_starts })
    }

    pub fn files(&self) -> &IndexVec<FileId, File> {
        &self.files
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file].text[span.start as usize..span.end as usize]
    }

    /// The whole lines that `span` touches.
    pub fn lines_around(&self, span: Span) -> Span {
        let File { text, line_starts, .. } = &self.files[span.file];
        let first = line_starts.partition_point(|&at| at <= span.start) - 1;
        let after = line_starts.partition_point(|&at| at <= span.end);
        let end = line_starts.get(after).map_or(text.len() as u32, |at| at - 1);
        Span { start: line_starts[first], end, ..span }
    }

    pub fn site(&self, span: Span) -> Site {
        let line = self.files[span.file].line_starts.partition_point(|&at| at <= span.start);
        Site { file: span.file.raw(), line: line as u32 }
    }
}
