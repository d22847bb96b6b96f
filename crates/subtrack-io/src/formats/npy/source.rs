//! Reads an array by rows, in whichever order it is stored.

use std::io::{self, BufRead, Read};

use super::Header;
use crate::error::Fault;
use crate::formats::{Opened, Source};
use crate::read::columns::Heading;
use crate::read::element::Element;
use crate::read::input::{Bytes, FileCursor, Input};
use crate::read::transpose::Columns;
use crate::read::{check_width, quote};
use crate::{Message, ReadOptions, Sample};

struct ArraySource {
    storage: Storage,
    values: Vec<f64>,
}

enum Storage {
    Rows { input: Bytes, element: Element, row: Vec<u8>, rows: u64, done: u64 },
    Columns(Columns),
}

pub(super) fn open(input: Input, options: &ReadOptions, _: &mut Vec<Message>) -> Opened {
    let (Input { bytes: mut input, mut file, .. }, transpose) = (input, options.transpose);
    let header = Header::read(&mut input)?;
    let element = Element::parse(&header.descr).ok_or_else(|| {
        let descr = quote(&header.descr);
        Fault::new(format!("the array's type is {descr}; save it with .astype(float)"))
    })?;
    let &[rows, columns] = &header.shape[..] else {
        let shape = &header.shape;
        return Err(Fault::new(format!(
            "the array has shape {shape:?}; reshape it to two dimensions, a row per sample"
        )));
    };
    let (rows, columns) = if transpose { (columns, rows) } else { (rows, columns) };
    let width = check_width(columns)?;
    let claimed = u128::from(rows) * (width * element.size) as u128;
    let by_column = header.fortran_order != transpose;
    match &mut file {
        Some(file) => drop(Header::read(file)?),
        None if by_column => file = Some(FileCursor::keep(&mut input)?),
        None => {}
    }
    let stored = file.as_ref().map(|file| file.length.saturating_sub(file.position));
    if let Some(stored) = stored.filter(|stored| u128::from(*stored) != claimed) {
        return Err(Fault::new(format!(
            "the header claims {rows} × {columns} values in {claimed} bytes, but {stored} bytes \
             follow it; the file is cut short or damaged"
        )));
    }
    let storage = match file.filter(|_| by_column) {
        Some(file) => Storage::Columns(Columns::new(file, element, width, rows)),
        None => Storage::Rows { input, element, row: vec![0; width * element.size], rows, done: 0 },
    };
    let heading = Heading::unnamed(format!(".npy, {}", header.descr), width);
    Ok((Box::new(ArraySource { storage, values: vec![] }), heading))
}

impl Source for ArraySource {
    fn advance(&mut self, _: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        self.values.clear();
        match &mut self.storage {
            Storage::Columns(columns) => Ok(columns.append_next(&mut self.values)?),
            Storage::Rows { input, rows, done, .. } if done == rows => match input.fill_buf()? {
                [] => Ok(false),
                _ => Err(Fault::new(format!("more data follows the header's {rows} rows"))),
            },
            Storage::Rows { input, element, row, rows, done } => {
                input.read_exact(row).map_err(|error| match error.kind() {
                    io::ErrorKind::UnexpectedEof => {
                        Fault::new(format!("the array is cut short after {done} of {rows} rows"))
                    }
                    _ => error.into(),
                })?;
                element.append(row, &mut self.values);
                *done += 1;
                Ok(true)
            }
        }
    }

    fn row(&self) -> Sample<'_> {
        Sample::dense(&self.values)
    }

    fn is_matrix(&self) -> bool {
        true
    }
}
