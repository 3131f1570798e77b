//! The seeds, all that fuzzing has found, and seeded mutations of both.

use std::{fs, panic, path::Path};

use seinhuis_fuzz::TARGETS;

fn mutated(random: &mut fastrand::Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        let [from, to] = [(); 2].map(|()| random.usize(..=bytes.len()));
        let end = (from + random.usize(..12)).min(bytes.len());
        match random.u8(..3) {
            0 => drop(bytes.drain(from..end)),
            1 => bytes.insert(to, random.u8(..)),
            _ => drop(bytes.splice(to..to, bytes[from..end].to_vec())),
        }
    }
    bytes
}

#[test]
fn no_parser_panics() {
    for (name, target) in TARGETS {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(name);
        let files: Vec<_> =
            fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
        assert!(!files.is_empty(), "{name}");
        for path in files {
            let (original, mut random) = (fs::read(&path).unwrap(), fastrand::Rng::with_seed(1));
            for round in 0..40 {
                let bytes =
                    if round == 0 { original.clone() } else { mutated(&mut random, &original) };
                assert!(
                    panic::catch_unwind(|| target(&bytes)).is_ok(),
                    "{}, round {round}",
                    path.display()
                );
            }
        }
    }
}
