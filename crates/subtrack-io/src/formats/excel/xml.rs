//! The tags of an XML text with their places, so that all but a few can be copied as they are.

use std::ops::Range;

use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use crate::error::Fault;
use crate::formats::guard::damaged;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    Open,
    Close,
    /// Both at once, as in `<c/>`.
    Empty,
}

pub(super) struct Tag<'a> {
    pub form: Form,
    pub span: Range<usize>,
    start: BytesStart<'a>,
}

pub(super) fn tags(text: &str) -> impl Iterator<Item = Result<Tag<'_>, Fault>> {
    let body = text.trim_start_matches('\u{feff}');
    let (mut reader, offset) = (Reader::from_str(body), text.len() - body.len());
    std::iter::from_fn(move || {
        loop {
            let from = offset + reader.buffer_position() as usize;
            let (form, start) = match reader.read_event() {
                Ok(Event::Start(start)) => (Form::Open, start),
                Ok(Event::Empty(start)) => (Form::Empty, start),
                Ok(Event::End(end)) => {
                    (Form::Close, BytesStart::new(&text[from + 2..][..end.name().0.len()]))
                }
                Ok(Event::Eof) => return None,
                Ok(_) => continue,
                Err(error) => return Some(Err(damaged(error))),
            };
            return Some(Ok(Tag {
                form,
                span: from..offset + reader.buffer_position() as usize,
                start,
            }));
        }
    })
}

fn local(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

impl Tag<'_> {
    /// Without its prefix.
    pub fn name(&self) -> &str {
        local(self.start.name().0)
    }

    /// Such as `x:`. New tags beside this one need it too.
    pub fn prefix(&self) -> &str {
        let name = self.start.name().0;
        &name[..name.len() - self.name().len()]
    }

    pub fn get(&self, name: &str) -> Option<String> {
        let found = self.start.attributes().flatten().find(|found| local(found.key.0) == name)?;
        Some(unescape(&found.value).ok()?.into_owned())
    }

    /// The tag in `form`, with each of these attributes set, or dropped if its value is empty.
    pub fn with(&self, form: Form, changes: &[(&str, &str)]) -> String {
        let mut text = format!("<{}", self.start.name().0);
        for kept in self.start.attributes().flatten() {
            if changes.iter().all(|change| change.0 != kept.key.0) {
                text += &format!(" {}=\"{}\"", kept.key.0, kept.value.replace('"', "&quot;"));
            }
        }
        for (name, value) in changes.iter().filter(|change| !change.1.is_empty()) {
            text += &format!(" {name}=\"{value}\"");
        }
        text + if form == Form::Empty { "/>" } else { ">" }
    }
}

/// A text with some of its ranges replaced, from left to right.
pub(super) struct Rewrite<'a> {
    old: &'a str,
    copied: usize,
    new: String,
}

impl<'a> Rewrite<'a> {
    pub fn new(old: &'a str) -> Self {
        Self { old, copied: 0, new: String::new() }
    }

    pub fn replace(&mut self, range: Range<usize>, text: &str) {
        self.new += &self.old[self.copied.min(range.start)..range.start];
        self.new += text;
        self.copied = self.copied.max(range.end);
    }

    pub fn insert(&mut self, at: usize, text: &str) {
        self.replace(at..at, text);
    }

    /// Drops everything from the last change up to `end`.
    pub fn skip_to(&mut self, end: usize) {
        self.copied = end;
    }

    pub fn finish(self) -> String {
        self.new + &self.old[self.copied..]
    }
}

/// The text without the elements that `is_dropped` picks. They must have no children.
pub(super) fn without(text: &str, is_dropped: impl Fn(&Tag<'_>) -> bool) -> Result<String, Fault> {
    let (mut rewrite, mut is_open) = (Rewrite::new(text), false);
    for tag in tags(text) {
        let tag = tag?;
        if is_open || is_dropped(&tag) {
            is_open = tag.form == Form::Open;
            rewrite.replace(tag.span, "");
        }
    }
    Ok(rewrite.finish())
}
