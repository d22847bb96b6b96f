//! Which table each parameter belongs to, and the tables that override parameters by bare name.

use super::entry::{Entry, Parsed, Value};

/// The tables of parameters, with their keys. No key is in two of them.
const SECTIONS: [(&str, &[&str]); 5] = [
    (
        "model",
        &[
            "n",
            "lambda",
            "snr",
            "alpha",
            "sigma",
            "noise",
            "coefficients",
            "outliers",
            "outlier_size",
            "complex",
        ],
    ),
    ("start", &["q0"]),
    ("time", &["end", "points"]),
    ("change", &["at", "overlap"]),
    ("check", &["tolerance", "bias", "against", "best"]),
];

/// Parameters that stand outside every table.
const LOOSE: [&str; 2] = ["engine", "trials"];

/// The keys that a `[[case]]` may override.
pub(crate) fn parameter_keys() -> impl Iterator<Item = &'static str> {
    SECTIONS.iter().flat_map(|(_, keys)| *keys).chain(&LOOSE).copied()
}

fn section_of(key: &str) -> Option<&'static str> {
    SECTIONS.iter().find(|(_, keys)| keys.contains(&key)).map(|&(name, _)| name)
}

/// All the parameters of a manifest in one table.
pub(crate) fn flatten(root: &Entry) -> Parsed<Entry> {
    let mut entries: Vec<Entry> = LOOSE.iter().filter_map(|key| root.get(key)).cloned().collect();
    for (name, keys) in SECTIONS {
        if let Some(section) = root.get(name) {
            entries.extend_from_slice(section.table(keys)?.entries());
        }
    }
    Ok(Entry { key: String::new(), line: 1, value: Value::Table(entries) })
}

/// Looks `key` up in a flattened table, and says where it belongs if it is missing.
pub(crate) fn parameter<'a>(flat: &'a Entry, key: &str) -> Parsed<&'a Entry> {
    match (flat.get(key), section_of(key)) {
        (None, Some(section)) => Err(flat.problem(format!("`{key}` is missing from [{section}]"))),
        _ => flat.require(key),
    }
}

/// The manifest without its `[quick]` table, and the manifest with that table applied.
pub(crate) fn split_quick(mut root: Entry) -> Parsed<(Entry, Entry)> {
    let Some(changes) = root.get("quick").cloned() else { return Ok((root.clone(), root)) };
    if let Value::Table(entries) = &mut root.value {
        entries.retain(|entry| entry.key != "quick");
    }
    let keys: Vec<&str> =
        parameter_keys().chain(["tau", "mu", "delta", "starts", "samples", "conditions"]).collect();
    let mut quick = root.clone();
    for change in changes.table(&keys)?.entries() {
        apply(&mut quick, change)?;
    }
    Ok((root, quick))
}

fn apply(root: &mut Entry, change: &Entry) -> Parsed<()> {
    let key = change.key.as_str();
    let sweeps_it =
        |table: &&mut Entry| table.get("parameter").and_then(Entry::as_text) == Some(key);
    if let Some(sweep) = tables(root).find(sweeps_it) {
        sweep.set(Entry { key: "values".into(), ..change.clone() });
        return Ok(());
    }
    let mut replaced = false;
    for table in tables(root).filter(|table| table.get(key).is_some()) {
        replaced |= table.key != "case";
        table.set(change.clone());
    }
    match section_of(key) {
        _ if replaced => {}
        _ if LOOSE.contains(&key) => root.set(change.clone()),
        Some(name) => {
            let empty = Entry { key: name.into(), line: change.line, value: Value::Table(vec![]) };
            let mut section = root.get(name).cloned().unwrap_or(empty);
            section.set(change.clone());
            root.set(section);
        }
        None => return Err(change.problem(format!("this manifest has no `{key}` to change"))),
    }
    Ok(())
}

/// Every `[table]` and `[[table]]` of a manifest.
fn tables(root: &mut Entry) -> impl Iterator<Item = &mut Entry> {
    let entries =
        if let Value::Table(entries) = &mut root.value { &mut entries[..] } else { &mut [] };
    entries.iter_mut().flat_map(|entry| match entry.value {
        Value::List(ref mut items) => &mut items[..],
        _ => std::slice::from_mut(entry),
    })
}
