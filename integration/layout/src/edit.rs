//! Writes one binding into a layout file, and leaves all else as it is.

use seinhuis_input::{
    Array, Document, EditError, Fault, InlineTable,
    Key::{self, Name, Word},
    Placed, Value, text,
};
use seinhuis_proto::v1;

use crate::{compile::names, link::Id};

/// The other ways to drive an element, which an address replaces.
const RIVAL_KEYS: [&str; 4] = ["outputs", "send", "coils", "pulse"];
/// The keys whose addresses are on the binding's link too.
const SIDE_KEYS: [&str; 11] = [
    "left",
    "right",
    "open",
    "closed",
    "brake",
    "stop-section",
    "switch",
    "buttons",
    "show",
    "free",
    "magnet",
];

pub(crate) struct Edit {
    pub(crate) station: String,
    /// In their standard words. Several only if they share a motor.
    pub(crate) elements: Vec<String>,
    pub(crate) change: Change,
}

pub(crate) enum Change {
    Bind(Address),
    /// One more detector for a section.
    Add(Address),
    Invert,
}

pub(crate) struct Address {
    pub(crate) link: Option<String>,
    pub(crate) id: Id,
    pub(crate) sort: Option<String>,
    /// The link would choose that sort anyway.
    pub(crate) is_usual_sort: bool,
}

impl Address {
    fn key(&self) -> &'static str {
        if matches!(self.id, Id::Number(_)) { "number" } else { "id" }
    }

    fn value(&self) -> Value {
        match &self.id {
            Id::Number(number) => i64::from(*number).into(),
            Id::Text(name) => name.into(),
        }
    }

    /// As a table, which says all of it whatever the rest of the binding says.
    fn in_full(&self) -> Value {
        let mut table = InlineTable::new();
        table.extend(self.link.iter().map(|link| ("link", link)));
        table.insert(self.key(), self.value());
        table.extend(self.sort.iter().map(|sort| ("as", sort)));
        table.into()
    }
}

/// The keys of one binding in a document.
struct BindingTable<'a> {
    document: &'a mut Document,
    path: [Key<'a>; 3],
}

impl Edit {
    /// Gives each binding as it then stands.
    pub(crate) fn apply(
        &self,
        document: &mut Document,
        station: &v1::Station,
    ) -> Result<String, EditError> {
        let bindings =
            self.elements.iter().map(|element| self.apply_to(element, document, station));
        Ok(bindings.collect::<Result<Vec<_>, _>>()?.join("\n"))
    }

    fn apply_to(
        &self,
        name: &str,
        document: &mut Document,
        station: &v1::Station,
    ) -> Result<String, EditError> {
        let is_it = |key: &String| {
            let element = names::element(station, &Placed { value: key.clone(), span: 0..0 });
            element.is_ok_and(|it| it.element == name)
        };
        let written =
            document.keys(&[Word("station"), Name(&self.station)])?.into_iter().find(is_it);
        let key = written.as_deref().unwrap_or(name);
        let mut binding =
            BindingTable { document, path: [Word("station"), Name(&self.station), Name(key)] };
        match (&self.change, &written) {
            (Change::Bind(address) | Change::Add(address), None) => binding.create(address)?,
            (Change::Bind(address), Some(_)) => binding.bind(address)?,
            (Change::Add(address), Some(_)) => binding.add(address)?,
            (Change::Invert, _) => binding.invert(name)?,
        }
        let value =
            binding.document.get(&binding.path)?.map(|it| it.to_string()).unwrap_or_default();
        Ok(format!("{} = {}", Value::from(key), value.trim()))
    }
}

impl BindingTable<'_> {
    fn get(&self, key: &str) -> Option<Value> {
        self.document.get(&[&self.path[..], &[Word(key)]].concat()).ok().flatten()
    }

    fn set(&mut self, key: &str, value: Option<Value>) -> Result<(), EditError> {
        let path = [&self.path[..], &[Word(key)]].concat();
        match value {
            Some(value) => self.document.set(&path, value),
            None => self.document.remove(&path).map(drop),
        }
    }

    /// The key that has its address, and its value.
    fn main(&self) -> Option<(&'static str, Value)> {
        ["number", "id"].into_iter().find_map(|key| Some((key, self.get(key)?)))
    }

    fn says(&self, key: &str, word: Option<&str>) -> bool {
        let written = self.get(key).and_then(|it| it.as_str().map(str::to_lowercase));
        written == word.map(str::to_lowercase)
    }

    /// Whether the binding's `link` holds for this address. A file with one link can leave it out.
    fn is_on_link_of(&self, address: &Address) -> bool {
        let has_one_link = self.document.keys(&[Word("link")]).is_ok_and(|it| it.len() == 1);
        address.link.is_none()
            || self.says("link", address.link.as_deref())
            || (has_one_link && self.says("link", None))
    }

    fn create(&mut self, address: &Address) -> Result<(), EditError> {
        let sort = address.sort.clone().filter(|_| !address.is_usual_sort);
        let address =
            Address { link: address.link.clone(), id: address.id.clone(), sort, ..*address };
        self.document.set(&self.path, address.in_full())
    }

    fn bind(&mut self, address: &Address) -> Result<(), EditError> {
        let keeps_link = self.is_on_link_of(address);
        let stands_apart = !keeps_link && SIDE_KEYS.iter().any(|key| self.get(key).is_some());
        self.set(
            address.key(),
            Some(if stands_apart { address.in_full() } else { address.value() }),
        )?;
        if !keeps_link && !stands_apart {
            self.set("link", address.link.as_ref().map(Value::from))?;
        }
        // With `aspects`, the link would choose another sort.
        let needs_sort = !stands_apart && (!address.is_usual_sort || self.get("aspects").is_some());
        self.set("as", address.sort.as_ref().filter(|_| needs_sort).map(Value::from))?;
        let other = if address.key() == "id" { "number" } else { "id" };
        RIVAL_KEYS.into_iter().chain([other]).try_for_each(|key| self.set(key, None))
    }

    fn add(&mut self, address: &Address) -> Result<(), EditError> {
        let Some((key, old)) = self.main() else { return self.bind(address) };
        let has_sort = self.says("as", address.sort.as_deref())
            || (address.is_usual_sort && self.says("as", None));
        let mut list = old.as_array().cloned().unwrap_or_else(|| Array::from_iter([old]));
        list.push(if has_sort && self.is_on_link_of(address) {
            address.value()
        } else {
            address.in_full()
        });
        self.set(key, Some(list.into()))
    }

    fn invert(&mut self, element: &str) -> Result<(), EditError> {
        // Inverted coils would be on for ever, and two commands are each other's inverse.
        for key in ["coils", "send"] {
            let Some(Value::InlineTable(table)) =
                self.get(key).filter(|_| !element.starts_with("signal "))
            else {
                continue;
            };
            let values: Vec<Value> = table.iter().map(|(_, value)| value.clone()).collect();
            let swapped: InlineTable =
                table.iter().map(|(word, _)| word).zip(values.into_iter().rev()).collect();
            return self.set(key, Some(swapped.into()));
        }
        if ["number", "id", "outputs", "send"].iter().all(|key| self.get(key).is_none()) {
            let message = text!(
                "{element} has no address to invert",
                "{element} heeft geen adres om om te keren"
            );
            return Err(EditError(Fault::error(0..0, message)));
        }
        if let Some((key, mut places)) = self.main() {
            invert_own_flags(&mut places);
            self.set(key, Some(places))?;
        }
        let is_inverted = self.get("invert").and_then(|it| it.as_bool()) == Some(true);
        self.set("invert", (!is_inverted).then(|| true.into()))
    }
}

/// An address that has its own `invert` does not follow that of its binding.
fn invert_own_flags(places: &mut Value) {
    match places {
        Value::Array(list) => list.iter_mut().for_each(invert_own_flags),
        Value::InlineTable(table) => {
            for (_, flag) in table.iter_mut().filter(|(key, _)| key.eq_ignore_ascii_case("invert"))
            {
                *flag = (flag.as_bool() != Some(true)).into();
            }
        }
        _ => {}
    }
}
