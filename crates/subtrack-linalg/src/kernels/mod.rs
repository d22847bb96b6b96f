//! The loops over a sample's entries, each compiled once per instruction set.

pub(crate) mod blocked;
pub(crate) mod centered;
pub(crate) mod dense;
pub(crate) mod gathered;
pub(crate) mod gram;
mod lanes;
pub(crate) mod masked;
pub(crate) mod memory;
pub(crate) mod roots;
pub(crate) mod scan;
pub(crate) mod spread;
mod staged;

#[cfg(test)]
mod tests;

/// The numbers in a cache line, and in the widest vector.
pub(crate) const LINE: usize = 8;

/// Defines `fn name(isa, arguments…)`, whose body sees pulp's token as `simd: S`.
///
/// The body is inlined into a function compiled for `isa`; so must be whatever it calls. Write
/// `for` loops there: a closure that is not inlined loses the vector instructions.
#[doc(hidden)]
#[macro_export]
macro_rules! kernel {
    (
        $(#[$meta:meta])*
        $vis:vis fn $name:ident<$S:ident $(, const $N:ident)?>(
            $simd:ident $(, $arg:ident: $ty:ty)* $(,)?
        ) $(-> $out:ty)? $body:block
    ) => {
        $(#[$meta])*
        #[allow(clippy::needless_lifetimes, clippy::extra_unused_lifetimes)]
        $vis fn $name<'a $(, const $N: usize)?>(
            isa: $crate::internal::InstructionSet $(, $arg: $ty)*
        ) $(-> $out)? {
            struct Kernel<'a $(, const $N: usize)?> {
                $($arg: $ty,)*
                lifetime: ::std::marker::PhantomData<&'a ()>,
            }
            impl<'a $(, const $N: usize)?> ::pulp::WithSimd for Kernel<'a $(, $N)?> {
                #[allow(unused_parens)]
                type Output = ($($out)?);

                #[inline(always)]
                fn with_simd<$S: ::pulp::Simd>(self, $simd: $S) -> Self::Output {
                    let Self { $($arg,)* .. } = self;
                    $body
                }
            }
            isa.dispatch(Kernel::<'a $(, $N)?> { $($arg,)* lifetime: ::std::marker::PhantomData })
        }
    };
}

/// Evaluates `$body` with the constant `D` set to `$rank`, which must be one of those listed.
#[doc(hidden)]
#[macro_export]
macro_rules! with_rank {
    ($rank:expr, [$($each:literal)*], $body:expr) => {
        match $rank {
            $($each => {
                const D: usize = $each;
                $body
            })*
            _ => unreachable!("higher ranks take other kernels"),
        }
    };
}
