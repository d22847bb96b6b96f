//! The fill model's file: any serde value as JSON, with its long lists lifted out into arrays.

use std::collections::BTreeMap;
use std::io::{Cursor, Read, Seek};
use std::path::Path;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use subtrack_algorithms::internal::{Array, Values};

use super::{UNNAMED, npz, open_archive};
use crate::Error;
use crate::error::Fault;

/// The array that marks a fill model. Readers of the other model look for `format_version`, and
/// so refuse this file.
pub(super) const VERSION_NAME: &str = "fill_version";
const VERSION: u64 = 1;
/// Shorter lists stay in the text.
const LONG_LIST: usize = 16;

/// The arrays that hold the long lists, end to end. The text has `{"$KIND": [START, LENGTH]}` in
/// place of each, where the kind is `floats`, or else `unsigned`, `signed` or `bits` in `words`.
#[derive(Default)]
struct Lists {
    floats: Vec<f64>,
    words: Vec<u64>,
}

impl Lists {
    fn lift(&mut self, value: &mut Value) {
        let items = match value {
            Value::Object(fields) => return fields.values_mut().for_each(|field| self.lift(field)),
            Value::Array(items) => items,
            _ => return,
        };
        let all = |is: fn(&Value) -> bool| items.len() >= LONG_LIST && items.iter().all(is);
        let (mut start, length) = (self.words.len(), items.len());
        let kind = if all(Value::is_f64) {
            start = self.floats.len();
            self.floats.extend(items.iter().filter_map(Value::as_f64));
            "$floats"
        } else if all(Value::is_u64) {
            self.words.extend(items.iter().filter_map(Value::as_u64));
            "$unsigned"
        } else if all(Value::is_i64) {
            self.words.extend(items.iter().filter_map(Value::as_i64).map(i64::cast_unsigned));
            "$signed"
        } else if all(Value::is_boolean) {
            let word = |bits: &[Value]| {
                bits.iter().rfold(0, |word, bit| word << 1 | u64::from(bit == true))
            };
            self.words.extend(items.chunks(64).map(word));
            "$bits"
        } else {
            return items.iter_mut().for_each(|item| self.lift(item));
        };
        *value = json!({ kind: [start, length] });
    }

    /// `unclaimed` counts down the arrays' elements, so that no text can ask for more than they hold.
    fn restore(&self, value: &mut Value, unclaimed: &mut usize) -> Option<()> {
        let fields = match value {
            Value::Array(items) => {
                return items.iter_mut().try_for_each(|item| self.restore(item, unclaimed));
            }
            Value::Object(fields) => fields,
            _ => return Some(()),
        };
        let Some((kind, span)) = fields.iter().next().filter(|(key, _)| key.starts_with('$'))
        else {
            return fields.values_mut().try_for_each(|field| self.restore(field, unclaimed));
        };
        let number = |at: usize| usize::try_from(span.get(at)?.as_u64()?).ok();
        let (start, length) = (number(0)?, number(1)?);
        let stored = if kind == "$bits" { length.div_ceil(64) } else { length };
        *unclaimed = unclaimed.checked_sub(stored)?;
        let words = || self.words.get(start..)?.get(..stored);
        *value = match kind.as_str() {
            "$floats" => self.floats.get(start..)?.get(..stored)?.iter().copied().collect(),
            "$unsigned" => words()?.iter().copied().collect(),
            "$signed" => words()?.iter().map(|word| word.cast_signed()).collect(),
            "$bits" => {
                let words = words()?;
                (0..length).map(|bit| words[bit / 64] >> (bit % 64) & 1 == 1).collect()
            }
            _ => return None,
        };
        Some(())
    }
}

/// A fill model's file, read but not yet interpreted.
pub struct FillFile {
    name: String,
    state: Value,
    columns: Option<Vec<String>>,
}

impl FillFile {
    /// Reads a file.
    ///
    /// # Errors
    /// If it cannot be read, is no fill model, is damaged, or comes from a later release.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        open_archive(path)
            .and_then(|archive| Self::read(archive, &name))
            .map_err(|f| f.reading(&name))
    }

    /// Reads the bytes of a file.
    ///
    /// # Errors
    /// As [`open`](Self::open).
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let archive = npz::Reader::new(Cursor::new(bytes));
        archive.and_then(|archive| Self::read(archive, UNNAMED)).map_err(|f| f.reading(UNNAMED))
    }

    pub(super) fn read(
        mut archive: npz::Reader<impl Read + Seek>,
        name: &str,
    ) -> Result<Self, Fault> {
        let names = archive.names()?;
        if names.iter().any(|name| name == "format_version") {
            return Err(Fault::new("it holds a subspace of a given rank, and not a fill model"));
        } else if !names.iter().any(|name| name == VERSION_NAME) {
            return Err(Fault::new(format!(
                "it has no `{VERSION_NAME}`, so it is not a fill model"
            )));
        }
        match archive.array(VERSION_NAME)?.values {
            Values::Counts(found) if found == [VERSION] => {}
            Values::Counts(found) if found.len() == 1 && found[0] > VERSION => {
                return Err(Fault::new(format!(
                    "the fill model has version {}, and this release reads version {VERSION}; \
                     upgrade subtrack",
                    found[0]
                )));
            }
            _ => return Err(npz::damaged(format!("`{VERSION_NAME}` is not a version"))),
        }
        let mut values = |name: &str| archive.array(name).map(|array| array.values);
        let (
            Values::Texts(columns),
            Values::Texts(text),
            Values::Floats(floats),
            Values::Counts(words),
        ) = (values("columns")?, values("state")?, values("floats")?, values("words")?)
        else {
            return Err(npz::damaged("an array has the wrong type"));
        };
        let mut state = serde_json::from_str(&text.concat()).map_err(npz::damaged)?;
        let mut unclaimed = floats.len() + words.len();
        let restored = Lists { floats, words }.restore(&mut state, &mut unclaimed);
        restored.ok_or_else(|| npz::damaged("`state` points outside the arrays"))?;
        Ok(Self {
            name: name.to_owned(),
            state,
            columns: Some(columns).filter(|all| !all.is_empty()),
        })
    }

    /// The stored value, and the columns' names if it has any.
    ///
    /// # Errors
    /// If the value is not of that type, or not sound.
    pub fn restore<T: DeserializeOwned>(
        self,
        is_sound: impl Fn(&T, Option<&[String]>) -> bool,
    ) -> Result<(T, Option<Vec<String>>), Error> {
        let state = serde_json::from_value(self.state);
        let state =
            state.map_err(|error| Fault::new(format!("the fill model cannot be used: {error}")));
        let state = state.and_then(|state| match is_sound(&state, self.columns.as_deref()) {
            true => Ok(state),
            false => Err(npz::damaged("its parts do not fit together")),
        });
        Ok((state.map_err(|fault| fault.reading(&self.name))?, self.columns))
    }

    /// The bytes of the file for `state`, which holds no NaN or infinity.
    ///
    /// # Errors
    /// If JSON cannot hold the value.
    pub fn bytes_of(state: &impl Serialize, columns: Option<&[String]>) -> Result<Vec<u8>, Error> {
        let state = serde_json::to_value(state);
        let mut state = state.map_err(|error| Fault::new(error.to_string()).writing(UNNAMED))?;
        let (mut lists, columns) = (Lists::default(), columns.unwrap_or_default());
        lists.lift(&mut state);
        let arrays = BTreeMap::from([
            (VERSION_NAME, Array::counts(&[], [VERSION])),
            ("columns", Array::texts(&[columns.len()], columns.iter().cloned())),
            ("state", Array::texts(&[], [state.to_string()])),
            ("floats", Array::floats(&[lists.floats.len()], lists.floats)),
            ("words", Array::counts(&[lists.words.len()], lists.words)),
        ]);
        let mut bytes = Vec::new();
        let arrays = arrays.into_iter().map(|(name, array)| (name.to_owned(), array));
        npz::write(&mut bytes, arrays, None).map_err(|error| Fault::Io(error).writing(UNNAMED))?;
        Ok(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_of_list_comes_back_exactly() {
        let count = || 0..70i64;
        let state = json!({
            "floats": count().map(|k| 0.1 * k as f64).collect::<Vec<_>>(),
            "nested": [count().map(|k| k - 5).collect::<Vec<_>>(), [-1, 2]],
            "large": count().map(|k| u64::MAX - k as u64).collect::<Vec<_>>(),
            "bits": count().map(|k| k % 3 == 0).collect::<Vec<_>>(),
            "mixed": count().map(|k| (k > 0).then_some(1.0 / 3.0)).collect::<Vec<_>>(),
        });
        let names = ["größe".to_owned()];
        let bytes = FillFile::bytes_of(&state, Some(&names)).unwrap();
        let (found, columns) =
            FillFile::from_bytes(&bytes).unwrap().restore::<Value>(|_, _| true).unwrap();
        assert_eq!((found, columns), (state, Some(names.to_vec())));
    }

    #[test]
    fn a_text_cannot_claim_more_than_the_arrays_hold() {
        let lists = Lists { floats: vec![1.0; 4], words: vec![] };
        let claims = [
            json!({"$floats": [1, 4]}),
            json!([{"$floats": [0, 4]}, {"$floats": [0, 4]}]),
            json!({"$bits": [0, u64::MAX]}),
            json!({"$other": [0, 0]}),
        ];
        assert!(claims.into_iter().all(|mut claim| lists.restore(&mut claim, &mut 4).is_none()));
    }
}
