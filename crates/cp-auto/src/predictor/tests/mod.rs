//! Tests that need to see the design, or to set it.

mod blended;
mod definition;
mod validity;
