use std::{collections::BTreeMap, fs, path::Path};

use seinhuis_openrails::{Database, Route};
use seinhuis_station::input::decode;
use tempfile::TempDir;

use crate::{CONFIGURATION, DATABASE, SAVINGS};

struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, Vec<u8>)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, bytes)| folder.write(name, bytes));
        folder
    }

    fn plain() -> Self {
        Self::with(&[("halte.tdb", DATABASE.into()), ("sigcfg.dat", CONFIGURATION.into())])
    }

    fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        let path = self.0.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    fn route(&self) -> Route {
        Route::open(self.0.path()).unwrap()
    }

    fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.0.path().join(name)).unwrap()
    }

    fn text(&self, name: &str) -> String {
        decode(&self.bytes(name)).0
    }

    /// Every file and folder.
    fn contents(&self) -> BTreeMap<String, Vec<u8>> {
        fn walk(folder: &Path, found: &mut BTreeMap<String, Vec<u8>>) {
            for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
                found.insert(path.display().to_string(), fs::read(&path).unwrap_or_default());
                if path.is_dir() {
                    walk(&path, found);
                }
            }
        }
        let mut found = BTreeMap::new();
        walk(self.0.path(), &mut found);
        found
    }

    fn types(&self) -> Vec<String> {
        let list = Database::read(&self.route().database_path().unwrap()).unwrap().list_json();
        let signals = list["signals"].as_array().unwrap().iter();
        signals.map(|it| it["type"].as_str().unwrap().to_owned()).collect()
    }
}

#[test]
fn installing_keeps_the_encoding_is_repeatable_and_can_be_undone() {
    let reference = Folder::plain();
    reference.route().install(&[0, 2, 3], None).unwrap();
    for save in SAVINGS {
        let folder =
            Folder::with(&[("halte.tdb", save(DATABASE)), ("sigcfg.dat", save(CONFIGURATION))]);
        let before = folder.contents();
        assert_eq!(folder.route().install(&[0, 2, 3], None).unwrap().len(), 5);
        for name in ["halte.tdb", "sigcfg.dat"] {
            assert_eq!(folder.bytes(name), save(&reference.text(name)), "{name}");
        }
        let installed = folder.contents();
        assert!(folder.route().install(&[3, 2, 0], None).unwrap().is_empty());
        assert!(folder.route().install(&[], None).unwrap().is_empty());
        assert_eq!(folder.contents(), installed);
        folder.route().uninstall().unwrap();
        assert_eq!(folder.contents(), before);
        assert!(folder.route().uninstall().unwrap().is_empty());
    }
}

#[test]
fn only_the_named_heads_change_hands() {
    let folder = Folder::plain();
    folder.route().install(&[], Some(4000)).unwrap();
    assert_eq!(folder.text("halte.tdb"), DATABASE);
    folder.route().install(&[2], None).unwrap();
    assert_eq!(folder.types(), ["Voorsein", "Seinhuis_hoofdsein", "Hoofdsein"]);
    assert!(folder.text("Seinhuis.ini").contains("port = 4000"));

    let configuration = folder.text("sigcfg.dat");
    assert!(configuration.contains("\nSignalTypes ( 6\n"));
    assert_eq!(configuration.matches("SignalType (").count(), 6);
    assert_eq!(configuration.matches("ORTSScript ( SeinhuisSignal )").count(), 4);
    assert_eq!(configuration.matches("EigenSein").count(), 1);
    assert_eq!(configuration.matches("geel knipper").count(), 2);
    assert!(configuration.contains("ScriptFile ( sigscr-seinhuis.dat )"));
    assert!(folder.text("sigscr-seinhuis.dat").contains("SCRIPT Seinhuis_Hoofdsein\r\n"));

    folder.route().install(&[3], None).unwrap();
    folder.route().give_back(&[2]).unwrap();
    assert_eq!(folder.types(), ["Voorsein", "hoofdsein", "Seinhuis_Hoofdsein"]);
    assert_eq!(folder.text("sigcfg.dat"), configuration);
}

#[test]
fn later_work_and_other_scripts_survive_uninstalling() {
    let folder = Folder::with(&[
        ("HALTE.TDB", DATABASE.into()),
        ("old.tdb", "broken (".into()),
        ("a.trk", "Tr_RouteFile ( FileName ( \"Halte\" ) )".into()),
        ("SIGCFG.DAT", CONFIGURATION.into()),
        ("OPENRAILS/SigCfg.dat", CONFIGURATION.split("ScriptFiles").next().unwrap().into()),
        ("SCRIPT/signal/EigenSein.cs", "// mine".into()),
    ]);
    let edit =
        || folder.write("SIGCFG.DAT", folder.text("SIGCFG.DAT").replace("lamp.ace", "x.ace"));
    let before = folder.contents();
    folder.route().install(&[2], None).unwrap();
    assert!(folder.text("SCRIPT/signal/Seinhuis.cs").contains("class SeinhuisSignal"));
    for name in ["OPENRAILS/SigCfg.dat", "OPENRAILS/sigscr-seinhuis.dat", "SIGCFG.DAT"] {
        assert!(folder.text(name).contains("Seinhuis_Hoofdsein"), "{name}");
    }
    edit();
    folder.route().uninstall().unwrap();
    assert_eq!(folder.text("SIGCFG.DAT"), CONFIGURATION.replace("lamp.ace", "x.ace"));
    folder.write("SIGCFG.DAT", CONFIGURATION);
    assert_eq!(folder.contents(), before);
}

#[test]
fn a_refusal_changes_nothing() {
    let half_a_character = [SAVINGS[5](CONFIGURATION), vec![0x00, 0xd8]].concat();
    let cases: [(&str, Vec<u8>, &str); 7] = [
        ("halte.tdb", DATABASE.replace("SignalItem", "EmptyItem").into(), "has no signal 2"),
        ("halte.tdb", DATABASE.replace("hoofdsein", "weg").into(), "sigcfg.dat lacks"),
        ("sigcfg.dat", "include ( other.dat )".into(), "has no `SignalTypes (`"),
        ("sigcfg.dat", CONFIGURATION[..300].into(), "the file ends"),
        ("sigcfg.dat", CONFIGURATION.replace("Voorsein", "SeinhuisMain").into(), "rename it"),
        ("sigcfg.dat", half_a_character, "would damage it"),
        ("Script/Signal/seinhuis.cs", "// mine".into(), "is not Seinhuis's"),
    ];
    for (name, bytes, cause) in cases {
        let folder = Folder::plain();
        folder.write(name, bytes);
        let before = folder.contents();
        let fault = folder.route().install(&[2], None).unwrap_err();
        assert!(fault.message.contains(cause), "{fault}");
        assert_eq!(folder.contents(), before);
    }
}

#[test]
fn a_type_that_heads_rely_on_is_not_removed() {
    let folder = Folder::plain();
    folder.route().install(&[], None).unwrap();
    folder.write("halte.tdb", DATABASE.replace("hoofdsein", "seinhuismain"));
    let before = folder.contents();
    assert!(folder.route().uninstall().unwrap_err().message.contains("Seinhuis type (2)"));
    assert_eq!(folder.contents(), before);
}
