//! Lists the pages of the manual for `lib.rs`, so that the tests compile the samples of every page there is.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=docs");
    let directory = |variable| PathBuf::from(env::var_os(variable).unwrap_or_default());
    let root = directory("CARGO_MANIFEST_DIR");
    let docs = fs::read_dir(root.join("docs")).into_iter().flatten().flatten().map(|entry| entry.path());
    let pages = docs.chain([root.join("README.md")]);
    let mut source = String::new();
    for page in pages.filter(|page| page.is_file() && page.extension().is_some_and(|kind| kind == "md")) {
        let stem = page.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let name = stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        source += &format!("#[doc = include_str!({page:?})]\nmod page_{name} {{}}\n");
    }
    fs::write(directory("OUT_DIR").join("manual.rs"), source)
}
