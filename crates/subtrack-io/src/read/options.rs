//! What a caller can decide instead of leaving it to detection.

use std::fmt;

/// What stands between the cells of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Separator {
    /// `,`
    Comma,
    /// `;`
    Semicolon,
    /// One tab.
    Tab,
    /// `|`
    Bar,
    /// Any run of spaces and tabs.
    Space,
}

impl Separator {
    /// In order of preference: the later ones are more likely to occur inside a cell.
    pub(crate) const ALL: [Self; 5] =
        [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Space];

    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Bar => b'|',
            Self::Space => b' ',
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Comma => "comma",
            Self::Semicolon => "semicolon",
            Self::Tab => "tab",
            Self::Bar => "bar",
            Self::Space => "space",
        })
    }
}

/// The mark before a number's fraction. The other mark may then group thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decimal {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// How to read a table. By default everything is detected.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(crate) separator: Option<Separator>,
    pub(crate) decimal: Option<Decimal>,
    pub(crate) encoding: Option<String>,
    pub(crate) header: Option<bool>,
    pub(crate) skip: u64,
    #[cfg_attr(not(feature = "excel"), allow(dead_code))]
    pub(crate) sheet: Option<String>,
    pub(crate) na: Vec<String>,
    pub(crate) columns: Vec<String>,
    pub(crate) labels: Vec<String>,
    /// More labels, by name or position, of which the table need not have any.
    pub(crate) preferred_labels: Vec<String>,
    pub(crate) transpose: bool,
    /// Whether this is the reading by rows that a transposed one rests on.
    pub(crate) is_upright: bool,
    pub(crate) live: bool,
    pub(crate) model: Option<ModelColumns>,
}

#[derive(Clone, Debug)]
pub(crate) struct ModelColumns {
    pub dimension: usize,
    pub names: Option<Vec<String>>,
    /// The columns in which the model never saw a number, in rising order.
    pub unobserved: Vec<usize>,
}

impl ReadOptions {
    /// Splits lines at this separator.
    pub fn separator(self, separator: Separator) -> Self {
        Self { separator: Some(separator), ..self }
    }

    /// Reads numbers with this decimal mark.
    pub fn decimal(self, decimal: Decimal) -> Self {
        Self { decimal: Some(decimal), ..self }
    }

    /// Decodes text that has no byte-order mark by this label, such as `windows-1251` or `gbk`.
    pub fn encoding(self, label: impl Into<String>) -> Self {
        Self { encoding: Some(label.into()), ..self }
    }

    /// Says whether the table starts with a line of column names.
    pub fn header(self, header: bool) -> Self {
        Self { header: Some(header), ..self }
    }

    /// Passes over this many lines at the top of a text file, or rows of a sheet.
    pub fn skip(self, lines: u64) -> Self {
        Self { skip: lines, ..self }
    }

    /// Reads this sheet of a workbook, given by its name or its position from 1.
    pub fn sheet(self, sheet: impl Into<String>) -> Self {
        Self { sheet: Some(sheet.into()), ..self }
    }

    /// Takes these words or numbers as missing, besides the usual spellings. `NAME=CODE` holds
    /// in one column alone, provided that `NAME` is an item as in [`columns`](Self::columns).
    pub fn na(self, values: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { na: values.into_iter().map(Into::into).collect(), ..self }
    }

    /// Fits only these columns. Each item is a name, a position from 1, a range `FIRST:LAST` of
    /// either, or a pattern in which `*` stands for any text and `?` for one character.
    pub fn columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..self }
    }

    /// Carries these columns through as labels, whatever they hold. Items are as in
    /// [`columns`](Self::columns).
    pub fn labels(self, labels: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { labels: labels.into_iter().map(Into::into).collect(), ..self }
    }

    /// Takes each column of the file as a sample. [`columns`](Self::columns) then picks among the
    /// file's rows.
    pub fn transpose(self, transpose: bool) -> Self {
        Self { transpose, ..self }
    }

    /// Never waits for more of a stream than the row to be returned, so the layout is detected
    /// from the first row alone. It changes nothing for a file.
    pub fn live(self, live: bool) -> Self {
        Self { live, ..self }
    }

    /// Gives samples in a model's order of columns: matched by name where both sides have names,
    /// and otherwise by position.
    pub fn matching(self, dimension: usize, names: Option<&[String]>) -> Self {
        let names = names.map(<[String]>::to_vec);
        Self { model: Some(ModelColumns { dimension, names, unobserved: vec![] }), ..self }
    }

    /// As [`matching`](Self::matching). A column that the model never observed may hold text.
    pub fn for_model(self, model: &crate::ModelFile) -> Self {
        self.for_observed(model.pca().counts().iter().map(|&count| count > 0), model.names())
    }

    /// As [`for_model`](Self::for_model), given whether the model observed each column.
    #[doc(hidden)]
    pub fn for_observed(
        self,
        is_observed: impl ExactSizeIterator<Item = bool>,
        names: Option<&[String]>,
    ) -> Self {
        let (dimension, names) = (is_observed.len(), names.map(<[String]>::to_vec));
        let unobserved =
            (0..).zip(is_observed).filter(|column| !column.1).map(|column| column.0).collect();
        Self { model: Some(ModelColumns { dimension, names, unobserved }), ..self }
    }
}
