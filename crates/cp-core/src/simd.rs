//! Choosing vector instructions at run time.

/// Runs `work` compiled for the widest instructions that this processor has. Only inlined code is
/// compiled that way, so mark the closure and what it calls `#[inline(always)]`, and loop with `for`.
///
/// The `FnOnce` bound matters: without it, a closure is called through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}
