//! Copies an `.xlsx` file part by part, with new cells in one sheet.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Seek, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::fresh::UNIX_DAY;
use super::sink::Edit;
use super::styles::Styles;
use super::xml::{Rewrite, Tag, tags, without};
use super::{address, cells, rows};
use crate::error::Fault;
use crate::formats::guard::damaged;
use crate::read::input::FileCursor;
use crate::read::list;
use crate::write::output::Output;

const TYPES: &str = "[Content_Types].xml";
/// Old Macs count days from there.
const DAYS_TO_1904: f64 = 1462.0;

pub(super) struct Package {
    archive: ZipArchive<BufReader<FileCursor>>,
    /// The parts' names, in the archive's order.
    names: Vec<String>,
}

/// From one part to another.
struct Link {
    id: String,
    kind: String,
    target: String,
}

impl Package {
    pub fn open(file: &FileCursor) -> Result<Self, Fault> {
        let archive = ZipArchive::new(BufReader::new(file.clone())).map_err(damaged)?;
        let names = archive.file_names().map(|name| name.map(String::from));
        let names = names.collect::<Result<_, _>>().map_err(damaged)?;
        Ok(Self { archive, names })
    }

    /// The only extension under which Excel opens it.
    pub fn extension(&mut self) -> Result<&'static str, Fault> {
        let types = self.read(TYPES)?;
        Ok(if types.contains("sheet.macroEnabled.main") {
            "xlsm"
        } else if types.contains("template.m") {
            "xltx"
        } else {
            "xlsx"
        })
    }

    /// Writes the copy, with a new row before each of `places`, and says what it has lost. Writes
    /// nothing if new rows would move cells from under the formulas or charts that point to them.
    pub fn copy(
        mut self,
        name: &str,
        edits: &[Edit],
        places: &[u32],
        output: &mut Output,
    ) -> Result<Option<Vec<String>>, Fault> {
        let book = target(&self.links("")?, "/officeDocument")
            .ok_or_else(|| damaged("it has no workbook"))?;
        let (book_text, links) = (self.read(&book)?, self.links(&book)?);
        let is_sheet =
            |tag: &Tag<'_>| tag.name() == "sheet" && tag.get("name").is_some_and(|own| own == name);
        let id =
            tags(&book_text).map_while(Result::ok).find(is_sheet).and_then(|tag| tag.get("id"));
        let link = links.iter().find(|link| Some(&link.id) == id.as_ref());
        let sheet = &link.ok_or_else(|| damaged("its sheet is not listed"))?.target;
        let style_part = target(&links, "/styles");
        let style_text =
            style_part.as_ref().map(|part| self.read(part)).transpose()?.unwrap_or_default();
        let mut styles = Styles::new(&style_text)?;
        let mut text = self.read(sheet)?;
        if !places.is_empty() {
            match rows::spread(&text, places)? {
                Some(spread) if !self.points_to(name) => text = spread,
                _ => return Ok(None),
            }
        }
        let is_1904 =
            |tag: Tag<'_>| tag.get("date1904").is_some_and(|on| on == "1" || on == "true");
        let epoch = if tags(&book_text).map_while(Result::ok).any(is_1904) {
            UNIX_DAY - DAYS_TO_1904
        } else {
            UNIX_DAY
        };
        let patched = cells::patch(&text, edits, &mut styles, epoch)?;

        // A part without a text is dropped.
        let mut parts = vec![(sheet.clone(), Some(patched.text))];
        let mut losses = Vec::new();
        match style_part.zip(styles.finish()) {
            Some((part, text)) => parts.push((part, Some(text))),
            None if edits.iter().any(|edit| edit.is_shaded) => {
                output
                    .notes
                    .push("the workbook has no styles, so the filled cells are not shaded".into());
            }
            None => {}
        }
        if !patched.formulas.is_empty() {
            let cells = list(patched.formulas.iter().map(|&position| address(position)));
            losses.push(format!("the formulas in {cells}, whose cells now hold values"));
            // Excel calls a file corrupt if this list has a cell without a formula, and rebuilds it.
            if let Some(chain) = target(&links, "/calcChain") {
                let names_it = |tag: &Tag<'_>| {
                    ["PartName", "Target"]
                        .iter()
                        .filter_map(|name| tag.get(name))
                        .any(|name| name.ends_with("calcChain.xml"))
                };
                for part in [TYPES.to_owned(), links_of(&book)] {
                    let text = without(&self.read(&part)?, names_it)?;
                    parts.push((part, Some(text)));
                }
                parts.push((chain, None));
            }
        }
        if !edits.is_empty() {
            parts.push((book, Some(recalculated(&book_text)?)));
            if self.names.iter().any(|name| name.starts_with("_xmlsignatures/")) {
                losses.push("a valid digital signature".into());
            }
        }
        let parts =
            parts.into_iter().filter_map(|(name, text)| Some((self.index(&name)?, text))).collect();
        self.write(parts, output)?;
        Ok(Some(losses))
    }

    /// Whether a formula, a name, a chart or a pivot table may point to the cells of a sheet.
    fn points_to(&mut self, sheet: &str) -> bool {
        // How the other characters are escaped depends on the place.
        let end = sheet.rsplit(|c: char| "'\"&<>".contains(c)).next().unwrap_or(sheet);
        let signs = [
            format!("{end}!"),
            format!("{end}'!"),
            format!("{end}&apos;!"),
            "<worksheetSource".into(),
        ];
        for name in self.names.clone().iter().filter(|name| name.ends_with(".xml")) {
            // A part that is not UTF-8 cannot be searched.
            if !self.read(name).is_ok_and(|text| signs.iter().all(|sign| !text.contains(sign))) {
                return true;
            }
        }
        false
    }

    fn write(
        mut self,
        mut parts: HashMap<usize, Option<String>>,
        output: &mut Output,
    ) -> io::Result<()> {
        let mut copy = ZipWriter::new(BufWriter::new(output.scratch()?));
        let options = SimpleFileOptions::DEFAULT.compression_method(CompressionMethod::Deflated);
        for (index, name) in self.names.iter().enumerate() {
            match parts.remove(&index) {
                None => copy.raw_copy_file(self.archive.by_index_raw(index)?)?,
                Some(None) => {}
                Some(Some(text)) => {
                    copy.start_file(name, options.large_file(text.len() >= 1 << 31))?;
                    copy.write_all(text.as_bytes())?;
                }
            }
        }
        let mut file = copy.finish()?.into_inner()?;
        file.rewind()?;
        io::copy(&mut file, output).map(drop)
    }

    fn index(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|known| known.replace('\\', "/").eq_ignore_ascii_case(name))
    }

    fn read(&mut self, name: &str) -> Result<String, Fault> {
        let index = self.index(name).ok_or_else(|| damaged(format!("it lacks {name}")))?;
        io::read_to_string(self.archive.by_index(index).map_err(damaged)?).map_err(damaged)
    }

    fn links(&mut self, part: &str) -> Result<Vec<Link>, Fault> {
        let folder = &part[..part.rfind('/').map_or(0, |slash| slash + 1)];
        let link = |tag: Tag<'_>| {
            let target = tag.get("Target")?;
            let target =
                target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), String::from);
            Some(Link { id: tag.get("Id")?, kind: tag.get("Type")?, target })
        };
        tags(&self.read(&links_of(part))?).filter_map(|tag| tag.map(link).transpose()).collect()
    }
}

fn links_of(part: &str) -> String {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |slash| slash + 1));
    format!("{folder}_rels/{name}.rels")
}

fn target(links: &[Link], kind: &str) -> Option<String> {
    links.iter().find(|link| link.kind.ends_with(kind)).map(|link| link.target.clone())
}

/// Asks for every formula to be worked out on opening, since any may depend on a filled cell.
fn recalculated(book: &str) -> Result<String, Fault> {
    let (mut rewrite, mut place) = (Rewrite::new(book), None);
    for tag in tags(book) {
        let tag = tag?;
        match tag.name() {
            "calcPr" => {
                rewrite.replace(tag.span.clone(), &tag.with(tag.form, &[("fullCalcOnLoad", "1")]));
                return Ok(rewrite.finish());
            }
            // The schema puts it after these.
            "sheets" | "functionGroups" | "externalReferences" | "definedNames" => {
                place = Some(tag)
                    .filter(|tag| {
                        place.as_ref().is_none_or(|old: &Tag<'_>| old.prefix() == tag.prefix())
                    })
                    .or(place);
            }
            _ => {}
        }
    }
    if let Some(tag) = place {
        rewrite.insert(tag.span.end, &format!("<{}calcPr fullCalcOnLoad=\"1\"/>", tag.prefix()));
    }
    Ok(rewrite.finish())
}
