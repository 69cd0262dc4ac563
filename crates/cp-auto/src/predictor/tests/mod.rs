//! Tests that need to see the design, or to set it.

mod definition;
mod validity;
