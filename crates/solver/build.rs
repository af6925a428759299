//! Compiles the one piece of the CLP binding that its C interface lacks.

const HOOK: &str = "src/clp/stop_hook.cpp";

fn main() {
    println!("cargo:rerun-if-changed={HOOK}");
    let includes = std::env::var_os("DEP_CLP_INCLUDE").unwrap_or_default();
    cc::Build::new()
        .cpp(true)
        .std("c++11")
        .warnings(false)
        .define("HAVE_CFLOAT", None)
        .define("HAVE_CMATH", None)
        .includes(std::env::split_paths(&includes))
        .file(HOOK)
        .compile("cutloop_stop_hook");
}
