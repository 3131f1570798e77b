//! Embeds every station file and drill in this folder, so that no source names a station.

use std::{env, error::Error, fmt::Write, fs, path::Path};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=.");
    let mut names = Vec::new();
    for entry in fs::read_dir(".")? {
        let path = entry?.path();
        if path.extension().is_some_and(|ending| ending == "drill") {
            names.extend(path.file_stem().and_then(|stem| stem.to_str()).map(str::to_owned));
        }
    }
    names.sort();
    let mut list = String::from("&[");
    for name in names {
        let text = |ending| {
            format!(r#"include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/{name}.{ending}"))"#)
        };
        write!(
            list,
            "BuiltIn {{ name: {name:?}, file: {}, drills: {} }},",
            text("toml"),
            text("drill")
        )?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("built_in.rs"), list + "]")?)
}
