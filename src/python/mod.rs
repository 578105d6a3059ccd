//! The extension module `ctxtree._native`. Bindings only convert arguments, release the GIL,
//! call the core and map its errors.

use pyo3::prelude::*;

/// Adds classes and functions to a submodule.
macro_rules! export {
    ($module:ident $(, classes: [$($class:ty),+])? $(, functions: [$($function:ident),+])?) => {{
        $($($module.add_class::<$class>()?;)+)?
        $($($module.add_function(wrap_pyfunction!($function, $module)?)?;)+)?
        Ok(())
    }};
}

mod arrays;
mod block;
mod buffers;
mod coder;
mod codes;
mod copies;
mod counter;
mod cutter;
mod dictionary;
mod frame;
mod index;
mod records;
mod search;
mod system;
mod table;
mod tree;
mod work;

// Tests have an allocator of their own.
#[cfg(not(test))]
#[global_allocator]
static ALLOCATOR: crate::base::reserve::Allocator = crate::base::reserve::Allocator;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    add_submodule(module, "block", block::register)?;
    add_submodule(module, "coder", coder::register)?;
    add_submodule(module, "codes", codes::register)?;
    add_submodule(module, "copies", copies::register)?;
    add_submodule(module, "counter", counter::register)?;
    add_submodule(module, "cutter", cutter::register)?;
    add_submodule(module, "dictionary", dictionary::register)?;
    add_submodule(module, "frame", frame::register)?;
    add_submodule(module, "index", index::register)?;
    add_submodule(module, "records", records::register)?;
    add_submodule(module, "search", search::register)?;
    add_submodule(module, "system", system::register)?;
    add_submodule(module, "table", table::register)?;
    add_submodule(module, "tree", tree::register)
}

/// Lists the submodule in `sys.modules` too, so that `import` and `pickle` find it.
fn add_submodule(
    parent: &Bound<'_, PyModule>,
    name: &str,
    register: fn(&Bound<'_, PyModule>) -> PyResult<()>,
) -> PyResult<()> {
    let full_name = format!("ctxtree._native.{name}");
    let module = PyModule::new(parent.py(), &full_name)?;
    register(&module)?;
    parent.py().import("sys")?.getattr("modules")?.set_item(full_name, &module)?;
    parent.add(name, module)
}
