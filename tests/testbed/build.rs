//! Generates the stand-in's server from the protocol files in the official client's package.

use std::error::Error;
use std::path::Path;
use std::process::Command;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=Cargo.toml");
    let output = Command::new(std::env::var("CARGO")?)
        .args(["metadata", "--format-version=1", "--locked", "--filter-platform", &std::env::var("TARGET")?])
        .output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    let metadata: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let mut packages = metadata["packages"].as_array().into_iter().flatten();
    let client =
        packages.find(|package| package["name"] == "kurrentdb").ok_or("the client is no dependency")?;
    let manifest = client["manifest_path"].as_str().ok_or("the client has no manifest")?;
    let protocol =
        protox::compile(["streams.proto", "gossip.proto"], [Path::new(manifest).with_file_name("protos")])?;
    let builder = tonic_build::configure().build_client(false).generate_default_stubs(true);
    Ok(builder.emit_rerun_if_changed(false).include_file("protocol.rs").compile_fds(protocol)?)
}
