//! The panel is embedded whole, and only a build script can tell cargo about a new file in it.

fn main() {
    println!("cargo::rerun-if-changed=panel");
}
