//! Puts the script into a route, and takes it out again.
//!
//! No copies of the route's files are kept. What was added is known by its name, so the author's
//! later work survives `uninstall`.

mod changes;
mod signal_types;

use std::{
    fs,
    path::{Path, PathBuf},
};

pub use changes::Change;
use changes::Changes;
use signal_types::{Configuration, is_own_type};

use crate::{
    Database, Fault,
    brackets::Reader,
    database::Head,
    inventory::joined,
    route_file::{Edit, RouteFile, fault},
};

/// Log.cs is first, because it defines a symbol.
const SCRIPT: [&str; 8] = [
    include_str!("../../script/Log.cs"),
    include_str!("../../script/Plugin.cs"),
    include_str!("../../script/Field.cs"),
    include_str!("../../script/Head.cs"),
    include_str!("../../script/Engine.cs"),
    include_str!("../../script/Member.cs"),
    include_str!("../../script/Connection.cs"),
    include_str!("../../script/Server.cs"),
];
const SCRIPT_FILE: &str = "Script/Signal/Seinhuis.cs";
const FALLBACK_FILE: &str = "sigscr-seinhuis.dat";
const SETTINGS_FILE: &str = "Seinhuis.ini";
/// The first line of each file that is Seinhuis's own has these words.
const MARK: &str = "Seinhuis for Open Rails";
/// Goes before the name of a signal type, to name its copy that obeys Seinhuis.
const COPY_PREFIX: &str = "Seinhuis_";
pub(crate) const DEFAULT_PORT: u16 = 7347;

/// The folder of an Open Rails route.
#[derive(Debug)]
pub struct Route {
    folder: PathBuf,
    /// Each sigcfg.dat. Open Rails reads the first, and route editors the last.
    configurations: Vec<PathBuf>,
}

impl Route {
    /// Finds the route's signal configuration.
    pub fn open(folder: &Path) -> Result<Self, Fault> {
        let paths = ["OpenRails/sigcfg.dat", "sigcfg.dat"].map(|name| find(folder, name));
        let configurations: Vec<PathBuf> = paths.into_iter().filter(|it| it.is_file()).collect();
        if configurations.is_empty() {
            return Err(fault(folder, "is not the folder of a route: it has no sigcfg.dat"));
        }
        Ok(Self { folder: folder.to_owned(), configurations })
    }

    /// Adds the script, the signal types and the fallback, and hands these heads to Seinhuis.
    /// Without a `port`, the script keeps the one that it has.
    pub fn install(&self, signals: &[i32], port: Option<u16>) -> Result<Vec<Change>, Fault> {
        let files = self.read_configurations()?;
        let configurations = files.iter().map(Configuration::of).collect::<Result<Vec<_>, _>>()?;
        let track = (!signals.is_empty()).then(|| self.read_database()).transpose()?;
        let (originals, edits) = match &track {
            Some((file, database)) => hand_over(file, database, signals, &configurations[0])?,
            None => Default::default(),
        };

        // In this order the route works after each step, should a later one fail.
        let mut changes = Changes::default();
        self.set_own(&mut changes, SCRIPT_FILE, SCRIPT.join("\n"))?;
        if port.is_some() || !find(&self.folder, SETTINGS_FILE).exists() {
            let port = port.unwrap_or(DEFAULT_PORT);
            let text =
                format!("; {MARK}: the script listens on 127.0.0.1.\nformat = 1\nport = {port}\n");
            self.set_own(&mut changes, SETTINGS_FILE, text)?;
        }
        for (file, configuration) in files.iter().zip(&configurations) {
            let (bytes, names) = configuration.with_types(&originals)?;
            let path = find(file.path.parent().unwrap_or(&self.folder), FALLBACK_FILE);
            set_own(&mut changes, &path, Some(fallback(names)))?;
            changes.set(&file.path, Some(bytes))?;
        }
        if let Some((file, _)) = &track {
            changes.set(&file.path, Some(file.edited(edits)?))?;
        }
        changes.make()
    }

    /// Gives these heads back to the route's own signalling, and leaves the rest as it is.
    pub fn give_back(&self, signals: &[i32]) -> Result<Vec<Change>, Fault> {
        let (file, database) = self.read_database()?;
        let mut changes = Changes::default();
        let heads = pick(&file, &database, signals)?;
        changes.set(&file.path, Some(restored(&file, &heads)?))?;
        changes.make()
    }

    /// Takes out all that [`Self::install`] has added.
    pub fn uninstall(&self) -> Result<Vec<Change>, Fault> {
        let mut changes = Changes::default();
        if !self.files_ending("tdb").is_empty() {
            let (file, database) = self.read_database()?;
            changes.set(&file.path, Some(restored(&file, &Vec::from_iter(database.heads()))?))?;
        }
        for file in self.read_configurations()? {
            changes.set(&file.path, Some(Configuration::of(&file)?.without_types()?))?;
            let folder = file.path.parent().unwrap_or(&self.folder);
            set_own(&mut changes, &find(folder, FALLBACK_FILE), None)?;
        }
        let script = find(&self.folder, SCRIPT_FILE);
        let had_script = script.exists();
        set_own(&mut changes, &find(&self.folder, SETTINGS_FILE), None)?;
        set_own(&mut changes, &script, None)?;
        let made = changes.make()?;
        for folder in script.ancestors().skip(1).take(2).filter(|_| had_script) {
            // This fails, as it should, if the route has scripts of its own.
            let _ = fs::remove_dir(folder);
        }
        Ok(made)
    }

    /// The route's .tdb file: the only one, or the one that its .trk file names.
    pub fn database_path(&self) -> Result<PathBuf, Fault> {
        if let [only] = &self.files_ending("tdb")[..] {
            return Ok(only.clone());
        }
        let Some(description) = self.files_ending("trk").into_iter().next() else {
            return Err(fault(&self.folder, "has no .trk file to say which is its track database"));
        };
        let (file, mut name) = (RouteFile::read(&description)?, "");
        let outcome = Reader::new(file.text()).blocks(|reader, _| {
            reader.blocks(|reader, key| {
                if key.is("FileName") {
                    name = reader.value()?.text();
                }
                Ok(())
            })
        });
        outcome.map_err(|diagnostic| file.locate(diagnostic))?;
        Ok(find(&self.folder, &format!("{name}.tdb")))
    }

    /// The signal types that obey Seinhuis, in lower case.
    pub(crate) fn scripted_types(&self) -> Result<Vec<String>, Fault> {
        let file = RouteFile::read(&self.configurations[0])?;
        Ok(Configuration::of(&file)?.scripted_types().map(str::to_lowercase).collect())
    }

    /// Where the script listens, if it is installed.
    pub(crate) fn port(&self) -> Option<u16> {
        let file = RouteFile::read(&find(&self.folder, SETTINGS_FILE)).ok()?;
        let mut settings = file.text().lines().filter_map(|line| line.split_once('='));
        settings.find(|(key, _)| key.trim().eq_ignore_ascii_case("port"))?.1.trim().parse().ok()
    }

    fn read_database(&self) -> Result<(RouteFile, Database), Fault> {
        let file = RouteFile::read(&self.database_path()?)?;
        Database::of(&file).map(|database| (file, database))
    }

    fn read_configurations(&self) -> Result<Vec<RouteFile>, Fault> {
        self.configurations.iter().map(|path| RouteFile::read(path)).collect()
    }

    fn files_ending(&self, ending: &str) -> Vec<PathBuf> {
        let has_ending =
            |it: &PathBuf| it.extension().is_some_and(|it| it.eq_ignore_ascii_case(ending));
        entries(&self.folder).filter(has_ending).collect()
    }

    fn set_own(&self, changes: &mut Changes, name: &str, text: String) -> Result<(), Fault> {
        set_own(changes, &find(&self.folder, name), Some(text))
    }
}

/// Writes or removes one of Seinhuis's files, but never someone else's of the same name.
fn set_own(changes: &mut Changes, path: &Path, text: Option<String>) -> Result<(), Fault> {
    let is_foreign =
        |file: RouteFile| file.text().lines().next().is_some_and(|it| !it.contains(MARK));
    if path.exists() && is_foreign(RouteFile::read(path)?) {
        return match text {
            Some(_) => Err(fault(path, "is not Seinhuis's; move it out of the way")),
            None => Ok(()),
        };
    }
    changes.set(path, text.map(|text| text.replace('\n', "\r\n").into_bytes()))
}

/// The types to copy for these heads, and the edits that give each head its copy.
fn hand_over<'a>(
    file: &RouteFile,
    database: &'a Database,
    signals: &[i32],
    configuration: &Configuration<'_>,
) -> Result<(Vec<&'a str>, Vec<Edit>), Fault> {
    let (mut originals, mut edits) = (Vec::<&str>::new(), Vec::new());
    for (number, head) in pick(file, database, signals)? {
        let name = head.signal_type.as_str();
        if configuration.uses_script(name) || is_own_type(name) {
            continue;
        }
        let original = original_of(name).unwrap_or(name);
        if !configuration.has(original) {
            let what = format!("gives signal {number} the type {original}, which sigcfg.dat lacks");
            return Err(fault(&file.path, &what));
        }
        if !originals.iter().any(|it| it.to_lowercase() == original.to_lowercase()) {
            originals.push(original);
        }
        edits.push((head.type_span.clone(), format!("{COPY_PREFIX}{original}")));
    }
    Ok((originals, edits))
}

fn pick<'a>(
    file: &RouteFile,
    database: &'a Database,
    signals: &[i32],
) -> Result<Vec<(i32, &'a Head)>, Fault> {
    if let Some(unknown) = signals.iter().find(|it| database.head(**it).is_none()) {
        let what = format!("has no signal {unknown}; `seinhuis openrails list` gives the numbers");
        return Err(fault(&file.path, &what));
    }
    Ok(database.heads().filter(|(number, _)| signals.contains(number)).collect())
}

/// The track database, with these heads of their first type again.
fn restored(file: &RouteFile, heads: &[(i32, &Head)]) -> Result<Vec<u8>, Fault> {
    let stranded = heads.iter().filter(|(_, head)| is_own_type(&head.signal_type));
    let stranded: Vec<i32> = stranded.map(|(number, _)| *number).collect();
    if !stranded.is_empty() {
        let numbers = joined(&stranded);
        let what = format!(
            "has heads that were placed with a Seinhuis type ({numbers}); \
             replace them in the route editor first"
        );
        return Err(fault(&file.path, &what));
    }
    let edits = heads.iter().filter_map(|(_, head)| {
        Some((head.type_span.clone(), original_of(&head.signal_type)?.to_owned()))
    });
    file.edited(edits.collect())
}

/// The name of the type that this one is a copy of.
fn original_of(name: &str) -> Option<&str> {
    let (prefix, original) = name.split_at_checked(COPY_PREFIX.len())?;
    prefix.eq_ignore_ascii_case(COPY_PREFIX).then_some(original)
}

/// Without this, Open Rails clears a signal whose C# script is missing or does not compile.
fn fallback(mut types: Vec<String>) -> String {
    types.sort();
    let script = |name| {
        format!(
            "
SCRIPT {name}
\textern float state;
\textern float draw_state;
\textern float def_draw_state ();
\tstate = SIGASP_STOP;
\tdraw_state = def_draw_state (state);
\tif (draw_state < 0)
\t{{
\t\tdraw_state = def_draw_state (SIGASP_APPROACH_1);
\t}}
"
        )
    };
    let scripts: String = types.into_iter().map(script).collect();
    format!("// {MARK}: its signals show stop if the C# script does not load.\n{scripts}")
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let mut paths: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path()).collect();
    paths.sort();
    paths.into_iter()
}

/// A path in whatever letter case it has on disk, since routes are made on Windows.
fn find(folder: &Path, names: &str) -> PathBuf {
    names.split('/').fold(folder.to_owned(), |folder, name| {
        let is_it =
            |path: &PathBuf| path.file_name().is_some_and(|it| it.eq_ignore_ascii_case(name));
        entries(&folder).find(is_it).unwrap_or_else(|| folder.join(name))
    })
}
