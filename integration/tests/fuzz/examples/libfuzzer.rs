//! The target named in `FUZZ_TARGET`, under libFuzzer. `run.sh` builds and starts it.

#![no_main]
#![allow(missing_docs, reason = "the macro makes public items")]

use std::{env, sync::LazyLock};

use seinhuis_fuzz::{TARGETS, Target};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let wanted = env::var("FUZZ_TARGET").unwrap_or_default();
    TARGETS.iter().find(|(name, _)| *name == wanted).expect("FUZZ_TARGET names a target").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| TARGET(bytes));
