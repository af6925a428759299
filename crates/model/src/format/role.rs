//! What a column holds, and the headings that say so.

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Type,
    Ad,
    Weight,
    Probability,
    Count,
    Capacity,
    Stage,
}

/// Headings for the type and for the ad that belong together, the surest first. Gephi has a column
/// `Type` beside `Source` and `Target`, so a pair outranks a mix.
const ENDS: &[(&[&str], &[&str])] = &[
    (&["type", "types", "impression", "impressiontype"], &["ad", "ads", "advertiser"]),
    (&["source", "from", "src"], &["target", "to", "dst", "destination"]),
    (&["row", "left"], &["column", "col", "right"]),
    (&["task"], &["worker"]),
    (&["user"], &["item", "movie"]),
    (&["query", "keyword"], &["campaign"]),
];
/// Headings of columns that hold numbers and never weights.
const BOOKKEEPING: &[&str] = &["id", "label", "timeset", "timestamp", "time", "date", "index", "key"];

impl Role {
    /// The roles that an edge table can have.
    pub const OF_EDGES: [Self; 6] =
        [Self::Type, Self::Ad, Self::Weight, Self::Probability, Self::Count, Self::Capacity];

    pub fn name(self) -> &'static str {
        match self {
            Self::Type => "type",
            Self::Ad => "ad",
            Self::Weight => "weight",
            Self::Probability => "probability",
            Self::Count => "count",
            Self::Capacity => "capacity",
            Self::Stage => "stage",
        }
    }

    /// Whether a heading announces this role.
    pub fn is_headed(self, heading: &str) -> bool {
        let synonyms: &[&str] = match self {
            Self::Type => return ENDS.iter().any(|ends| names_a_node(ends.0, heading)),
            Self::Ad => return ENDS.iter().any(|ends| names_a_node(ends.1, heading)),
            Self::Weight => &["weight", "weights", "value", "reward", "bid", "rating", "score"],
            Self::Probability => &["probability", "probabilities", "prob", "proportion"],
            Self::Count => &["count", "counts"],
            Self::Capacity => &["capacity", "capacities"],
            Self::Stage => &["stage"],
        };
        synonyms.contains(&&*key(heading))
    }

    /// The columns whose headings announce this role.
    pub fn columns(self, headings: &[String]) -> Vec<usize> {
        (0..headings.len()).filter(|&column| self.is_headed(&headings[column])).collect()
    }
}

/// The candidates for the type's column and for the ad's, if there are some for each.
pub(super) fn end_columns(headings: &[String]) -> Option<[Vec<usize>; 2]> {
    let among = |names| (0..headings.len()).filter(|&column| names_a_node(names, &headings[column])).collect();
    let pairs = ENDS.iter().map(|ends| [among(ends.0), among(ends.1)]);
    let mut candidates = pairs.chain([[Role::Type.columns(headings), Role::Ad.columns(headings)]]);
    candidates.find(|[types, ads]| !types.is_empty() && !ads.is_empty())
}

/// Whether a heading says that its column holds ads, and not just nodes of a graph.
pub(super) fn is_plainly_ads(heading: &str) -> bool {
    Role::Ad.is_headed(heading) && !names_a_node(ENDS[1].1, heading)
}

pub(super) fn is_bookkeeping(heading: &str) -> bool {
    BOOKKEEPING.contains(&&*key(heading))
}

/// Whether a heading is one that pandas or R gives to an index.
pub(super) fn is_index(heading: &str) -> bool {
    matches!(&*key(heading), "" | "unnamed0" | "index")
}

pub(super) fn same_heading(one: &str, other: &str) -> bool {
    one == other || (key(one) == key(other) && !key(one).is_empty())
}

fn names_a_node(names: &[&str], heading: &str) -> bool {
    let key = key(heading);
    names.iter().any(|name| matches!(key.strip_prefix(name), Some("" | "id" | "name")))
}

fn key(heading: &str) -> String {
    heading.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_lowercase()
}
