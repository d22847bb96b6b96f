//! The choice of vector instructions at run time.

use std::sync::OnceLock;

use pulp::{Arch, WithSimd};

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub struct InstructionSet {
    name: &'static str,
    arch: Arch,
}

impl InstructionSet {
    /// Every set that this processor has, widest last.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self { name: "scalar", arch: Arch::Scalar }];
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            use pulp::x86::{V3, V4};
            sets.extend(V3::try_new().map(|simd| Self { name: "avx2", arch: Arch::V3(simd) }));
            sets.extend(V4::try_new().map(|simd| Self { name: "avx512", arch: Arch::V4(simd) }));
        }
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        if !matches!(Arch::new(), Arch::Scalar) {
            sets.push(Self { name: "neon", arch: Arch::new() });
        }
        sets
    }

    /// The set that `SUBTRACK_SIMD` names, if the processor has it; otherwise the widest.
    pub fn best() -> Self {
        static BEST: OnceLock<InstructionSet> = OnceLock::new();
        *BEST.get_or_init(|| {
            let sets = Self::available();
            let wanted = std::env::var("SUBTRACK_SIMD").unwrap_or_default();
            *sets.iter().find(|set| set.name == wanted).unwrap_or(&sets[sets.len() - 1])
        })
    }

    /// `scalar`, `avx2`, `avx512` or `neon`.
    pub fn name(self) -> &'static str {
        self.name
    }

    /// The numbers in a vector.
    pub(crate) fn lanes(self) -> usize {
        match self.name {
            "avx512" => 8,
            "avx2" => 4,
            "neon" => 2,
            _ => 1,
        }
    }

    /// pulp's token, for kernels that need one set's own instructions.
    pub fn arch(self) -> Arch {
        self.arch
    }

    /// Runs a kernel compiled for this set.
    #[inline(always)]
    pub fn dispatch<Kernel: WithSimd>(self, kernel: Kernel) -> Kernel::Output {
        self.arch.dispatch(kernel)
    }
}
