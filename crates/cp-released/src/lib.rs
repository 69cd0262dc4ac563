//! The tests of this crate use the libraries as outside programs do. Each file in `tests` pins one
//! release, and is never edited afterwards: if one fails, the change that broke it is wrong.
