//! Reads an array by rows, in whichever order it is stored.

use std::io::{BufRead, Cursor, Read};

use super::Header;
use crate::error::Fault;
use crate::formats::{Opened, Source, Storage};
use crate::read::columns::Heading;
use crate::read::element::Element;
use crate::read::input::{Bytes, FileCursor, Input};
use crate::read::transpose::Columns;
use crate::read::{check_width, quote};
use crate::{Message, ReadOptions, Sample};

struct ArraySource {
    order: Order,
    storage: Storage,
    values: Vec<f64>,
}

enum Order {
    Rows { input: Bytes, element: Element, row: Vec<u8>, rows: u64, done: u64 },
    Columns(Columns),
}

pub(super) fn open(input: Input, options: &ReadOptions, _: &mut Vec<Message>) -> Opened {
    let (Input { bytes: mut input, mut file, .. }, transpose) = (input, options.transpose);
    let header = Header::read(&mut input)?;
    let element = Element::parse(&header.descr).ok_or_else(|| {
        let descr = quote(&header.descr);
        if header.descr.get(1..2) == Some("c") {
            return Fault::new(format!(
                "the array's type is {descr}; complex samples need a rank, and a plain .npy file \
                 rather than a pipe or .gz"
            ));
        }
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
        None => {
            // Whoever learns the width takes memory for it, so one row must be there first.
            let (mut row, length) = (Vec::new(), claimed.min((width * element.size) as u128));
            if ((&mut input).take(length as u64).read_to_end(&mut row)? as u128) < length {
                return Err(Fault::new(format!("the array is cut short after 0 of {rows} rows")));
            }
            input = Box::new(Cursor::new(row).chain(input));
        }
    }
    let stored = file.as_ref().map(|file| file.length.saturating_sub(file.position));
    if let Some(stored) = stored.filter(|stored| u128::from(*stored) != claimed) {
        return Err(Fault::new(format!(
            "the header claims {rows} × {columns} values in {claimed} bytes, but {stored} bytes \
             follow it; the file is cut short or damaged"
        )));
    }
    let order = match file.filter(|_| by_column) {
        Some(file) => Order::Columns(Columns::new(file, element, width, rows)),
        None => Order::Rows { input, element, row: vec![], rows, done: 0 },
    };
    let heading = Heading::unnamed(format!(".npy, {}", header.descr), width);
    Ok((Box::new(ArraySource { order, storage: element.storage, values: vec![] }), heading))
}

impl Source for ArraySource {
    fn advance(&mut self, heading: &Heading, _: &mut Vec<Message>) -> Result<bool, Fault> {
        self.values.clear();
        match &mut self.order {
            Order::Columns(columns) => Ok(columns.append_next(&mut self.values)?),
            Order::Rows { input, rows, done, .. } if done == rows => match input.fill_buf()? {
                [] => Ok(false),
                _ => Err(Fault::new(format!("more data follows the header's {rows} rows"))),
            },
            Order::Rows { input, element, row, rows, done } => {
                // The buffer grows with what arrives, not with what the header claims.
                let length = heading.width * element.size;
                row.clear();
                if input.take(length as u64).read_to_end(row)? < length {
                    let problem = format!("the array is cut short after {done} of {rows} rows");
                    return Err(Fault::new(problem));
                }
                element.append(row, &mut self.values);
                *done += 1;
                Ok(true)
            }
        }
    }

    fn row(&self) -> Sample<'_> {
        Sample::dense(&self.values)
    }

    fn storage(&self, _: usize) -> Storage {
        self.storage
    }

    fn is_matrix(&self) -> bool {
        true
    }
}
