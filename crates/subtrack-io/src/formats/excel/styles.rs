//! Shaded twins of a workbook's cell styles.

use super::SHADE;
use super::xml::{Form, Rewrite, Tag, tags};
use crate::error::Fault;

pub(super) struct Styles<'a> {
    text: &'a str,
    fills: List<'a>,
    styles: List<'a>,
    /// The styles that have a twin, in the order in which the twins are added.
    shaded: Vec<usize>,
}

/// An element and its children, each of those with the place where it ends.
#[derive(Default)]
struct List<'a> {
    ends: Vec<Tag<'a>>,
    items: Vec<(Tag<'a>, usize)>,
}

impl<'a> Styles<'a> {
    pub fn new(text: &'a str) -> Result<Self, Fault> {
        let (mut fills, mut styles, mut depth) = (List::default(), List::default(), 0);
        for tag in tags(text) {
            let tag = tag?;
            depth -= i32::from(tag.form == Form::Close);
            let (level, end) = (depth, tag.span.end);
            depth += i32::from(tag.form == Form::Open);
            let list = if fills.ends.len() == 1 || tag.name() == "fills" {
                &mut fills
            } else {
                &mut styles
            };
            match (level, tag.name(), tag.form) {
                (1, "fills" | "cellXfs", Form::Open | Form::Close) => list.ends.push(tag),
                _ if level != 2 || list.ends.len() != 1 => {}
                (.., Form::Close) => {
                    list.items.iter_mut().rev().take(1).for_each(|item| item.1 = end)
                }
                _ => list.items.push((tag, end)),
            }
        }
        Ok(Self { text, fills, styles, shaded: vec![] })
    }

    /// The number of a style's twin, unless the workbook has no such style.
    pub fn shaded(&mut self, style: usize) -> Option<usize> {
        let count = self.styles.items.len();
        if style >= count || self.fills.ends.len() != 2 {
            return None;
        }
        let known = self.shaded.iter().position(|known| *known == style);
        Some(
            count
                + known.unwrap_or_else(|| {
                    self.shaded.push(style);
                    self.shaded.len() - 1
                }),
        )
    }

    /// The new text, if any twin was asked for.
    pub fn finish(self) -> Option<String> {
        let ([fills, fills_end], [styles, styles_end], [_, ..]) =
            (&self.fills.ends[..], &self.styles.ends[..], &self.shaded[..])
        else {
            return None;
        };
        let (mut rewrite, x) = (Rewrite::new(self.text), fills.prefix());
        let counted =
            |list: &Tag<'_>, count: usize| list.with(Form::Open, &[("count", &count.to_string())]);
        // Excel has its own idea of the first two fills.
        let spare = 2usize.saturating_sub(self.fills.items.len());
        let fill = self.fills.items.len() + spare;
        rewrite.replace(fills.span.clone(), &counted(fills, fill + 1));
        let plain =
            format!("<{x}fill><{x}patternFill patternType=\"none\"/></{x}fill>").repeat(spare);
        let colour = format!("<{x}fgColor rgb=\"FF{SHADE:06X}\"/>");
        let solid = format!("<{x}patternFill patternType=\"solid\">{colour}</{x}patternFill>");
        rewrite.insert(fills_end.span.start, &format!("{plain}<{x}fill>{solid}</{x}fill>"));
        rewrite.replace(
            styles.span.clone(),
            &counted(styles, self.styles.items.len() + self.shaded.len()),
        );
        for (tag, end) in self.shaded.iter().map(|&style| &self.styles.items[style]) {
            let twin = tag.with(tag.form, &[("fillId", &fill.to_string()), ("applyFill", "1")]);
            rewrite.insert(styles_end.span.start, &(twin + &self.text[tag.span.end..*end]));
        }
        Some(rewrite.finish())
    }
}
