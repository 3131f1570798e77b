//! What a station has beside its interlocking, such as its trains. To the store each part is a
//! text with a name. Only the latest is kept, so the log does not grow as a train runs.

use std::collections::BTreeMap;

use rusqlite::Connection;

use crate::{Error, Store};

/// The parts of one station, by name.
#[doc(hidden)]
pub type Parts = BTreeMap<String, String>;

impl Store {
    /// The parts of each station, as they were last stored.
    #[doc(hidden)]
    pub fn parts(&self) -> BTreeMap<String, Parts> {
        self.0.writer().parts().map(|(station, parts)| (station.clone(), parts.clone())).collect()
    }
}

fn checksum(station: i64, name: &str, text: &str) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    for bytes in [&station.to_le_bytes()[..], name.as_bytes(), &[0], text.as_bytes()] {
        hasher.update(bytes);
    }
    hasher.finalize()
}

/// By the id of their station.
pub(crate) fn read(connection: &Connection) -> Result<BTreeMap<i64, Parts>, Error> {
    let mut select = connection.prepare("SELECT station, name, checksum, text FROM part")?;
    let (mut rows, mut stations) = (select.query([])?, BTreeMap::<i64, Parts>::new());
    while let Some(row) = rows.next()? {
        let (station, name, stored, text): (i64, String, u32, String) = row.try_into()?;
        if stored != checksum(station, &name, &text) {
            return Err(Error::Damaged("the trains or posts of a station are garbled".to_owned()));
        }
        stations.entry(station).or_default().insert(name, text);
    }
    Ok(stations)
}

pub(crate) fn write(connection: &Connection, station: i64, parts: &Parts) -> Result<(), Error> {
    let mut upsert = connection.prepare_cached(
        "INSERT INTO part VALUES (?1, ?2, ?3, ?4)
         ON CONFLICT (station, name) DO UPDATE SET checksum = ?3, text = ?4",
    )?;
    for (name, text) in parts {
        upsert.execute((station, name, checksum(station, name, text), text))?;
    }
    Ok(())
}
