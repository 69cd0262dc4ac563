//! Instructions that are chosen at run time.

use pulp::WithSimd;

/// Runs `work` compiled for the widest instructions that this processor has. Only inlined code is
/// compiled that way, so mark the closure and what it calls `#[inline(always)]`, and loop with `for`.
///
/// The `FnOnce` bound matters: without it, a closure is called through a shim that is not inlined.
#[inline(always)]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(work)
}

/// Starts to bring `values` into the cache, on processors where that can be asked safely.
#[inline(always)]
pub fn prefetch<T>(values: &[T]) {
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = pulp::x86::V1::try_new() {
        const LINE: usize = 64;
        let (start, size) = (values.as_ptr().cast::<i8>(), size_of_val(values));
        let fetch = |offset: usize| {
            simd.sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(start.wrapping_add(offset));
        };
        // The number of requests depends on the size alone, so the processor can predict it.
        (0..size.div_ceil(LINE)).for_each(|line| fetch(line * LINE));
        fetch(size.saturating_sub(1));
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = values;
}

/// The same for one value, whose index need not be in range.
#[inline(always)]
pub fn prefetch_at<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            values.as_ptr().wrapping_add(index).cast(),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, index);
}

#[cfg(test)]
thread_local! {
    /// The number of lanes that this thread's kernels are to emulate, or 0.
    pub(crate) static LANES: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Runs a kernel with the widest vectors that this processor has.
#[inline(always)]
pub(crate) fn dispatch<K: WithSimd>(kernel: K) -> K::Output {
    #[cfg(test)]
    return dispatch_at(LANES.get(), kernel);
    #[cfg(not(test))]
    pulp::Arch::new().dispatch(kernel)
}

/// For tests: runs a kernel with 1, 2, 4 or 8 emulated lanes of doubles, or else as usual.
pub fn dispatch_at<K: WithSimd>(lanes: usize, kernel: K) -> K::Output {
    match lanes {
        1 => kernel.with_simd(pulp::Scalar),
        2 => kernel.with_simd(pulp::Scalar128b),
        4 => kernel.with_simd(pulp::Scalar256b),
        8 => kernel.with_simd(pulp::Scalar512b),
        _ => pulp::Arch::new().dispatch(kernel),
    }
}
