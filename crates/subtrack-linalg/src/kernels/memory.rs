//! Memory as the kernels like it: aligned, on huge pages, and fetched ahead.

/// Storage that starts on a cache line, so that no vector straddles two.
pub(crate) type Aligned = aligned_vec::AVec<f64, aligned_vec::RuntimeAlign>;

const HUGE_PAGE: usize = 2 << 20;

/// From this many bytes on, small pages cost misses: in the TLB when rows are gathered, and in the
/// second-level cache, which scattered pages fill unevenly.
const WORTH_A_HUGE_PAGE: usize = HUGE_PAGE / 4;

/// Asks for huge pages for a vector's room, which only helps before it is touched.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn advise_huge_pages<T>(start: *mut T, capacity: usize) {
    #[cfg(target_os = "linux")]
    {
        let skipped = start.cast::<u8>().align_offset(HUGE_PAGE);
        let room = (capacity * size_of::<T>()).saturating_sub(skipped);
        #[allow(unsafe_code)]
        // SAFETY: the range is within a vector's own allocation, and the advice changes no content.
        // A refusal only costs speed. No safe interface gives this advice for heap memory.
        unsafe {
            libc::madvise(start.wrapping_byte_add(skipped).cast(), room, libc::MADV_HUGEPAGE);
        }
    }
}

pub(crate) fn aligned_zeros(len: usize) -> Aligned {
    let bytes = len * size_of::<f64>();
    let mut data;
    if cfg!(target_os = "linux") && bytes >= WORTH_A_HUGE_PAGE {
        data =
            Aligned::with_capacity(HUGE_PAGE, len.next_multiple_of(HUGE_PAGE / size_of::<f64>()));
        advise_huge_pages(data.as_mut_ptr(), data.capacity());
    } else {
        data = Aligned::with_capacity(64, len);
    }
    data.resize(len, 0.0);
    data
}

/// An empty vector with room for a value of each of `len` columns, which will be visited at random.
pub fn room_for_columns<T>(len: usize) -> Vec<T> {
    let mut room = Vec::with_capacity(len);
    if len * size_of::<T>() >= 2 * HUGE_PAGE {
        advise_huge_pages(room.as_mut_ptr(), room.capacity());
    }
    room
}

/// As `vec![value; len]`, in [`room_for_columns`].
pub fn for_each_column<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut values = room_for_columns(len);
    values.resize(len, value);
    values
}

/// Starts to fetch the cache line of `data[position]`, which may lie outside `data`.
#[inline(always)]
pub fn prefetch(data: &[f64], position: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let address = data.as_ptr().wrapping_add(position);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (data, position);
}
