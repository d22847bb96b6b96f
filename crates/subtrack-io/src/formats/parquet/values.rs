//! Between Arrow's arrays and labels.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{
    Array, ArrayRef, BooleanArray, LargeStringArray, PrimitiveArray, StringArray, StringViewArray,
    new_null_array,
};
use arrow_schema::{DataType, TimeUnit};

use crate::Label;
use crate::formats::Storage;
use crate::label::DAY;

type Half = <Float16Type as ArrowPrimitiveType>::Native;

/// Calls `$with!` with the Arrow type of anything that is stored as a whole number.
macro_rules! on_whole {
    ($kind:expr, $with:ident, $otherwise:expr) => {
        match $kind {
            DataType::Int8 => $with!(Int8Type),
            DataType::Int16 => $with!(Int16Type),
            DataType::Int32 => $with!(Int32Type),
            DataType::Int64 => $with!(Int64Type),
            DataType::UInt8 => $with!(UInt8Type),
            DataType::UInt16 => $with!(UInt16Type),
            DataType::UInt32 => $with!(UInt32Type),
            DataType::UInt64 => $with!(UInt64Type),
            DataType::Decimal32(..) => $with!(Decimal32Type),
            DataType::Decimal64(..) => $with!(Decimal64Type),
            DataType::Decimal128(..) => $with!(Decimal128Type),
            DataType::Date32 => $with!(Date32Type),
            DataType::Date64 => $with!(Date64Type),
            DataType::Time32(TimeUnit::Second) => $with!(Time32SecondType),
            DataType::Time32(TimeUnit::Millisecond) => $with!(Time32MillisecondType),
            DataType::Time64(TimeUnit::Microsecond) => $with!(Time64MicrosecondType),
            DataType::Time64(TimeUnit::Nanosecond) => $with!(Time64NanosecondType),
            DataType::Timestamp(TimeUnit::Second, _) => $with!(TimestampSecondType),
            DataType::Timestamp(TimeUnit::Millisecond, _) => $with!(TimestampMillisecondType),
            DataType::Timestamp(TimeUnit::Microsecond, _) => $with!(TimestampMicrosecondType),
            DataType::Timestamp(TimeUnit::Nanosecond, _) => $with!(TimestampNanosecondType),
            DataType::Duration(TimeUnit::Second) => $with!(DurationSecondType),
            DataType::Duration(TimeUnit::Millisecond) => $with!(DurationMillisecondType),
            DataType::Duration(TimeUnit::Microsecond) => $with!(DurationMicrosecondType),
            DataType::Duration(TimeUnit::Nanosecond) => $with!(DurationNanosecondType),
            _ => $otherwise,
        }
    };
}

/// `None` unless the type is one of numbers.
pub(super) fn storage(kind: &DataType) -> Option<Storage> {
    match kind {
        DataType::Float64 => Some(Storage::Double),
        DataType::Float32 | DataType::Float16 => Some(Storage::Single),
        _ if kind.is_integer() => Some(Storage::Whole),
        _ => decimals(kind)
            .map(|(_, scale)| if scale > 0 { Storage::Spelled } else { Storage::Whole }),
    }
}

/// A decimal type's digits in all, and after the point.
fn decimals(kind: &DataType) -> Option<(i32, i32)> {
    match *kind {
        DataType::Decimal32(all, after)
        | DataType::Decimal64(all, after)
        | DataType::Decimal128(all, after) => Some((all.into(), after.into())),
        _ => None,
    }
}

/// The nanoseconds in one step of a type for times.
fn tick(kind: &DataType) -> i128 {
    let unit = match kind {
        DataType::Date32 => return DAY,
        DataType::Time32(unit)
        | DataType::Time64(unit)
        | DataType::Duration(unit)
        | DataType::Timestamp(unit, _) => unit,
        _ => &TimeUnit::Millisecond,
    };
    match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1000,
        TimeUnit::Nanosecond => 1,
    }
}

/// Fills `numbers` with an array's, and NaN for null. Other types leave it as it is.
pub(super) fn copy_numbers<'a>(array: &dyn Array, numbers: impl Iterator<Item = &'a mut f64>) {
    let kind = array.data_type();
    let divisor = decimals(kind).map_or(1.0, |(_, scale)| 10f64.powi(scale));
    macro_rules! copy {
        ($type:ty) => {
            copy!($type, |value| i128::from(value) as f64 / divisor)
        };
        ($type:ty, $convert:expr) => {
            numbers
                .zip(array.as_primitive::<$type>())
                .for_each(|(n, v)| *n = v.map_or(f64::NAN, $convert))
        };
    }
    match kind {
        DataType::Float64 => copy!(Float64Type, |value| value),
        DataType::Float32 => copy!(Float32Type, f64::from),
        DataType::Float16 => copy!(Float16Type, f64::from),
        _ if storage(kind).is_some() => on_whole!(kind, copy, ()),
        _ => {}
    }
}

pub(super) fn label(array: &dyn Array, row: usize) -> Label<'_> {
    let kind = array.data_type();
    if array.is_null(row) || kind.is_null() {
        return Label::Null;
    }
    macro_rules! read {
        ($type:ty) => {
            Some(i128::from(array.as_primitive::<$type>().value(row)))
        };
    }
    if let Some(whole) = on_whole!(kind, read, None) {
        let nanoseconds = whole.saturating_mul(tick(kind));
        return match kind {
            DataType::Date32 | DataType::Date64 => Label::Date(nanoseconds.div_euclid(DAY) as i32),
            DataType::Time32(_) | DataType::Time64(_) => Label::Time(nanoseconds as i64),
            DataType::Duration(_) => Label::Duration(nanoseconds),
            DataType::Timestamp(_, zone) => {
                Label::DateTime { nanoseconds, zone: zone.as_deref().map(Into::into) }
            }
            _ => match decimals(kind) {
                Some((_, scale @ 1..)) => {
                    let mut digits = format!("{:01$}", whole.unsigned_abs(), scale as usize + 1);
                    digits.insert(digits.len() - scale as usize, '.');
                    Label::Other(format!("{}{digits}", if whole < 0 { "-" } else { "" }).into())
                }
                _ => Label::Integer(whole),
            },
        };
    }
    let items = |items: &dyn Array| {
        let items: Vec<_> = (0..items.len()).map(|item| label(items, item).to_string()).collect();
        Label::Other(format!("[{}]", items.join(", ")).into())
    };
    let hex = |bytes: &[u8]| {
        Label::Other(bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into())
    };
    match kind {
        DataType::Boolean => Label::Bool(array.as_boolean().value(row)),
        DataType::Float64 => Label::of_number(array.as_primitive::<Float64Type>().value(row)),
        DataType::Float32 => {
            Label::of_number(array.as_primitive::<Float32Type>().value(row).into())
        }
        DataType::Float16 => {
            Label::of_number(array.as_primitive::<Float16Type>().value(row).into())
        }
        DataType::Utf8 => Label::Text(array.as_string::<i32>().value(row).into()),
        DataType::LargeUtf8 => Label::Text(array.as_string::<i64>().value(row).into()),
        DataType::Utf8View => Label::Text(array.as_string_view().value(row).into()),
        DataType::Binary => hex(array.as_binary::<i32>().value(row)),
        DataType::LargeBinary => hex(array.as_binary::<i64>().value(row)),
        DataType::BinaryView => hex(array.as_binary_view().value(row)),
        DataType::FixedSizeBinary(_) => hex(array.as_fixed_size_binary().value(row)),
        DataType::List(_) => items(&array.as_list::<i32>().value(row)),
        DataType::LargeList(_) => items(&array.as_list::<i64>().value(row)),
        DataType::FixedSizeList(..) => items(&array.as_fixed_size_list().value(row)),
        DataType::Map(..) => items(&array.as_map().value(row)),
        DataType::Struct(fields) => {
            let parts = fields.iter().zip(array.as_struct().columns());
            let parts: Vec<_> = parts
                .map(|(field, part)| format!("{}: {}", field.name(), label(part, row)))
                .collect();
            Label::Other(format!("{{{}}}", parts.join(", ")).into())
        }
        _ => {
            let text = format!("{:?}", array.slice(row, 1));
            Label::Other(text.split_whitespace().collect::<Vec<_>>().join(" ").into())
        }
    }
}

/// Whether [`array`] can make this type from its own labels.
pub(super) fn can_build(kind: &DataType) -> bool {
    macro_rules! yes {
        ($type:ty) => {
            true
        };
    }
    on_whole!(
        kind,
        yes,
        kind.is_floating()
            || matches!(
                kind,
                DataType::Boolean | DataType::Utf8 | DataType::LargeUtf8 | DataType::Utf8View
            )
    )
}

/// The nearest value that a column of this type holds.
pub(super) fn nearest(value: f64, kind: &DataType) -> f64 {
    let bits = 8 * kind.primitive_width().unwrap_or(8) as i32;
    // Past 2⁵³ the step below a power of two is more than 1.
    let below = |limit: f64| (limit - 1.0).min(limit.next_down());
    match (kind, decimals(kind)) {
        (_, Some((all, after))) => {
            let (factor, most) = (10f64.powi(after), below(10f64.powi(all)));
            (value * factor).round().clamp(-most, most) / factor
        }
        _ if kind.is_unsigned_integer() => value.round().clamp(0.0, below(2f64.powi(bits))),
        _ if kind.is_integer() => {
            value.round().clamp(-(2f64.powi(bits - 1)), below(2f64.powi(bits - 1)))
        }
        (DataType::Null, _) => f64::NAN,
        (DataType::Float32, _) => value.clamp(f32::MIN.into(), f32::MAX.into()),
        (DataType::Float16, _) => value.clamp(Half::MIN.into(), Half::MAX.into()),
        _ => value,
    }
}

/// What a type that is stored as whole numbers stores for a label.
fn whole(label: &Label<'_>, kind: &DataType) -> Option<i128> {
    let scale = decimals(kind).map_or(0, |(_, scale)| scale);
    let nanoseconds = match (label, kind) {
        (Label::Date(days), DataType::Date32 | DataType::Date64 | DataType::Timestamp(..)) => {
            i128::from(*days) * DAY
        }
        (
            Label::DateTime { nanoseconds, .. },
            DataType::Date32 | DataType::Date64 | DataType::Timestamp(..),
        )
        | (Label::Duration(nanoseconds), DataType::Duration(_)) => *nanoseconds,
        (Label::Time(nanoseconds), DataType::Time32(_) | DataType::Time64(_)) => {
            (*nanoseconds).into()
        }
        _ if storage(kind).is_none() => return None,
        (Label::Integer(whole), _) => {
            return whole.checked_mul(10i128.checked_pow(scale.try_into().ok()?)?);
        }
        (Label::Other(digits), _) if scale > 0 => return digits.replace('.', "").parse().ok(),
        (Label::Float(value), _) if scale > 0 || value.fract() == 0.0 => {
            return Some((value * 10f64.powi(scale)).round() as i128);
        }
        _ => return None,
    };
    (nanoseconds % tick(kind) == 0).then(|| nanoseconds / tick(kind))
}

/// An array of this type, or the first label that it cannot hold.
pub(super) fn array<'a>(
    labels: &'a [Label<'a>],
    kind: &DataType,
) -> Result<ArrayRef, &'a Label<'a>> {
    let Some(first) = labels.iter().find(|label| **label != Label::Null) else {
        return Ok(new_null_array(kind, labels.len()));
    };
    macro_rules! collect {
        ($array:ty, $convert:expr) => {
            labels
                .iter()
                .map(|label| match label {
                    Label::Null => Ok(None),
                    label => $convert(label).map(Some).ok_or(label),
                })
                .collect::<Result<$array, _>>()?
        };
    }
    macro_rules! build {
        ($type:ty) => {
            build!($type, |label| whole(label, kind)?.try_into().ok())
        };
        ($type:ty, $convert:expr) => {
            Arc::new(collect!(PrimitiveArray<$type>, $convert).with_data_type(kind.clone()))
        };
    }
    let text = |label: &Label<'_>| Some(label.to_string());
    Ok(match kind {
        DataType::Float64 => build!(Float64Type, Label::number),
        DataType::Float32 => {
            build!(Float32Type, |label| Label::number(label).map(|value| value as f32))
        }
        DataType::Float16 => build!(Float16Type, |label| Label::number(label).map(Half::from_f64)),
        DataType::Boolean => Arc::new(collect!(BooleanArray, |label: &Label<'_>| match label {
            Label::Bool(value) => Some(*value),
            _ => None,
        })),
        DataType::Utf8 => Arc::new(collect!(StringArray, text)),
        DataType::LargeUtf8 => Arc::new(collect!(LargeStringArray, text)),
        DataType::Utf8View => Arc::new(collect!(StringViewArray, text)),
        _ => on_whole!(kind, build, return Err(first)),
    })
}

/// The type that holds all these labels.
pub(super) fn type_of(labels: &[Label<'_>]) -> DataType {
    let kind = |label: &Label<'_>| {
        let unit = |nanoseconds: i128| {
            if nanoseconds % 1000 == 0 { TimeUnit::Microsecond } else { TimeUnit::Nanosecond }
        };
        Some(match label {
            Label::Null => return None,
            Label::Bool(_) => DataType::Boolean,
            Label::Integer(whole) if i64::try_from(*whole).is_ok() => DataType::Int64,
            Label::Float(_) => DataType::Float64,
            Label::Date(_) => DataType::Date32,
            Label::Time(time) => DataType::Time64(unit((*time).into())),
            Label::Duration(length) => DataType::Duration(unit(*length)),
            Label::DateTime { nanoseconds, zone } => {
                DataType::Timestamp(unit(*nanoseconds), zone.as_deref().map(Into::into))
            }
            _ => DataType::Utf8,
        })
    };
    let common = labels.iter().filter_map(kind).reduce(|first, second| match (first, second) {
        (first, second) if first == second => first,
        (DataType::Int64, DataType::Float64) | (DataType::Float64, DataType::Int64) => {
            DataType::Float64
        }
        _ => DataType::Utf8,
    });
    common.unwrap_or(DataType::Utf8)
}
