//! How long it takes to list a track database of 20 MB.

use std::{error::Error, fs, hint::black_box, time::Instant};

use seinhuis_openrails::Database;

const BYTES: usize = 20_000_000;

/// The test route, with its nodes and items repeated.
fn repeated(characters: usize) -> Option<String> {
    let text = include_str!("../tests/route/halte.tdb");
    let (head, rest) = text.split_once("TrackNodes ( 7")?;
    let (nodes, rest) = rest.split_once("\t)\n\tTrItemTable ( 4")?;
    let items = rest.strip_suffix("\t)\n)\n")?;
    let times = characters.div_ceil(nodes.len() + items.len());
    let (nodes, items) = (nodes.repeat(times), items.repeat(times));
    Some(format!("{head}TrackNodes ( {} {nodes}) TrItemTable ( {} {items}))", 7 * times, 4 * times))
}

fn main() -> Result<(), Box<dyn Error>> {
    let text = |characters| repeated(characters).ok_or("the test route has changed");
    let wide = text(BYTES / 2)?.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let file = tempfile::NamedTempFile::new()?;
    for (encoding, bytes) in [("UTF-8", text(BYTES)?.into_bytes()), ("UTF-16", wide)] {
        fs::write(&file, &bytes)?;
        let mut times = Vec::new();
        for _ in 0..9 {
            let start = Instant::now();
            black_box(Database::read(file.path()).map_err(|fault| fault.to_string())?.list());
            times.push(start.elapsed());
        }
        times.sort();
        println!(
            "{encoding}, {} bytes: median {:.0?}, best {:.0?}",
            bytes.len(),
            times[4],
            times[0]
        );
    }
    Ok(())
}
