//! Memory as the kernels like it: aligned, on huge pages, and fetched ahead.

/// Storage that starts on a cache line, so that no vector straddles two.
pub(crate) type Aligned = aligned_vec::AVec<f64, aligned_vec::RuntimeAlign>;

const HUGE_PAGE: usize = 2 << 20;

/// From this many bytes on, small pages cost misses: in the TLB when rows are gathered, and in the
/// second-level cache, which scattered pages fill unevenly.
const WORTH_A_HUGE_PAGE: usize = HUGE_PAGE / 4;

pub(crate) fn aligned_zeros(len: usize) -> Aligned {
    let bytes = len * size_of::<f64>();
    let mut data;
    if cfg!(target_os = "linux") && bytes >= WORTH_A_HUGE_PAGE {
        data =
            Aligned::with_capacity(HUGE_PAGE, len.next_multiple_of(HUGE_PAGE / size_of::<f64>()));
        #[cfg(target_os = "linux")]
        #[allow(unsafe_code)]
        // SAFETY: the range is this vector's own allocation, and the advice changes no content.
        // A refusal only costs speed. No safe interface gives this advice for heap memory.
        unsafe {
            let room = data.capacity() * size_of::<f64>();
            libc::madvise(data.as_mut_ptr().cast(), room, libc::MADV_HUGEPAGE);
        }
    } else {
        data = Aligned::with_capacity(64, len);
    }
    data.resize(len, 0.0);
    data
}

/// Starts to fetch the cache line of `data[position]`, which may lie outside `data`.
#[inline(always)]
pub(crate) fn prefetch(data: &[f64], position: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let address = data.as_ptr().wrapping_add(position);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, position);
}
