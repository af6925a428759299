//! Tables in JSON, as pandas, polars and databases write them.

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::{Cells, Fault, Value, role};

/// An object with one of these keys is an instance file.
const INSTANCE_KEYS: [&str; 4] = ["edges", "stages", "periods", "format"];

type Object = IndexMap<String, Json>;

/// Unlike serde_json's own value, it keeps the order of an object's keys.
#[derive(Deserialize)]
#[serde(untagged)]
enum Json {
    Null(()),
    Truth(bool),
    Integer(i64),
    Float(f64),
    Text(String),
    List(Vec<Json>),
    Object(Object),
}

/// A header, and the rows under it.
struct Table<'a> {
    headings: Vec<Value<'a>>,
    rows: Box<dyn Iterator<Item = Option<Vec<Value<'a>>>> + 'a>,
}

/// `None` for any other text, an instance file included.
pub(super) fn read(text: &str) -> Result<Option<Cells>, Fault> {
    let keys = serde_json::Deserializer::from_str(text).into_iter::<IndexMap<String, IgnoredAny>>().next();
    let is_table = match keys {
        Some(Ok(keys)) => !keys.is_empty() && !INSTANCE_KEYS.iter().any(|key| keys.contains_key(*key)),
        _ => text.trim_start().starts_with('['),
    };
    let values =
        is_table.then(|| serde_json::Deserializer::from_str(text).into_iter().collect::<Result<Vec<Json>, _>>());
    let Some(Ok(values)) = &values else { return Ok(None) };
    let table = match &values[..] {
        [Json::List(rows)] => of_records(rows.iter()),
        [Json::Object(object)] => of_object(object),
        lines => of_records(lines.iter()),
    };
    let Some(Table { headings, rows }) = table else { return Ok(None) };
    let mut cells = Cells::new("");
    cells.push_row(headings)?;
    for row in rows {
        let Some(row) = row else { return Ok(None) };
        cells.push_row(row)?;
    }
    Ok(Some(cells))
}

impl Json {
    fn cell(&self) -> Option<Value<'_>> {
        match self {
            Self::Null(()) => Some(Value::Gap),
            Self::Truth(truth) => Some(Value::Text(truth.to_string().into())),
            Self::Integer(number) => Some(Value::Integer(*number)),
            Self::Float(number) => Some(Value::Float(*number)),
            Self::Text(text) => Some(Value::Text(text.into())),
            Self::List(_) | Self::Object(_) => None,
        }
    }

    fn list(&self) -> Option<&[Self]> {
        if let Self::List(list) = self { Some(list) } else { None }
    }

    fn object(&self) -> Option<&Object> {
        if let Self::Object(object) = self { Some(object) } else { None }
    }
}

fn text(key: &str) -> Value<'_> {
    Value::Text(key.into())
}

fn cell_or_gap(json: Option<&Json>) -> Option<Value<'_>> {
    json.map_or(Some(Value::Gap), Json::cell)
}

/// An object for each row.
fn of_records<'a>(records: impl Iterator<Item = &'a Json>) -> Option<Table<'a>> {
    let records: Vec<&Object> = records.map(Json::object).collect::<Option<_>>()?;
    let keys: IndexSet<&String> = records.iter().flat_map(|record| record.keys()).collect();
    let headings = keys.iter().map(|key| text(key)).collect();
    let row = move |record: &'a Object| keys.iter().map(|&key| cell_or_gap(record.get(key))).collect();
    Some(Table { headings, rows: Box::new(records.into_iter().map(row)) })
}

fn of_object(object: &Object) -> Option<Table<'_>> {
    let list = |key: &str| object.get(key).and_then(Json::list);
    match (list("columns"), list("data"), object.first()?.1) {
        (Some(columns), Some(rows), _) => of_split(columns, list("index"), rows),
        (None, Some(records), _) => of_records(records.iter()),
        (.., Json::Object(first)) if role::end_columns(&Vec::from_iter(first.keys().cloned())).is_some() => {
            of_records(object.values())
        }
        (.., Json::Object(_)) => of_labelled_columns(object),
        (.., Json::List(_)) => of_columns(object),
        // A number for each name.
        _ => {
            let rows = object.iter().map(|(name, value)| Some(vec![text(name), value.cell()?]));
            Some(Table { headings: vec![text("name"), text("value")], rows: Box::new(rows) })
        }
    }
}

/// The headings, the index and the rows, each in a list.
fn of_split<'a>(columns: &'a [Json], index: Option<&'a [Json]>, rows: &'a [Json]) -> Option<Table<'a>> {
    let corner = index.map(|_| Some(Value::Gap));
    let headings = corner.into_iter().chain(columns.iter().map(Json::cell)).collect::<Option<_>>()?;
    let row = move |(number, row): (usize, &'a Json)| {
        let label = index.map(|index| cell_or_gap(index.get(number)));
        label.into_iter().chain(row.list()?.iter().map(Json::cell)).collect()
    };
    Some(Table { headings, rows: Box::new(rows.iter().enumerate().map(row)) })
}

/// A list for each column.
fn of_columns(object: &Object) -> Option<Table<'_>> {
    let columns: Vec<&[Json]> = object.values().map(Json::list).collect::<Option<_>>()?;
    let height = columns.iter().map(|column| column.len()).max().filter(|&height| height > 0)?;
    let row = move |number: usize| columns.iter().map(|column| cell_or_gap(column.get(number))).collect();
    Some(Table { headings: object.keys().map(|key| text(key)).collect(), rows: Box::new((0..height).map(row)) })
}

/// An object for each column, whose keys label the rows.
fn of_labelled_columns<'a>(object: &'a Object) -> Option<Table<'a>> {
    let columns: Vec<&Object> = object.values().map(Json::object).collect::<Option<_>>()?;
    let labels: IndexSet<&String> = columns.iter().flat_map(|column| column.keys()).collect();
    let row = move |label: &'a String| {
        std::iter::once(Some(text(label))).chain(columns.iter().map(|column| cell_or_gap(column.get(label)))).collect()
    };
    let headings = std::iter::once(Value::Gap).chain(object.keys().map(|key| text(key))).collect();
    Some(Table { headings, rows: Box::new(labels.into_iter().map(row)) })
}
