//! Picks the best instructions that the processor has for a stride.

use crate::simd::Cpu;
#[cfg(target_arch = "x86_64")]
use crate::simd::Vbmi2;

/// The instructions in use.
#[derive(Clone, Copy)]
pub(in crate::parts::huffman) struct Kernels {
    pub(super) cpu: Cpu,
    #[cfg(target_arch = "x86_64")]
    pub(super) wide: Option<Vbmi2>,
}

impl Kernels {
    /// The best that go with `cpu`.
    pub(in crate::parts::huffman) fn of(cpu: Cpu) -> Self {
        Self {
            cpu,
            #[cfg(target_arch = "x86_64")]
            wide: Vbmi2::of(cpu),
        }
    }

    /// Each set that this processor runs, from the portable one.
    #[cfg(test)]
    pub(super) fn all() -> [Self; 3] {
        let portable = Self::of(Cpu::Portable);
        [portable, Self { cpu: Cpu::detect(), ..portable }, Self::of(Cpu::detect())]
    }
}

/// As [`dispatch!`](crate::simd::dispatch), with a [`Partitioner`](super::partitioner::Partitioner).
macro_rules! with_partitioner {
    ($kernels:expr, |$partitioner:ident| $body:expr) => {
        match $kernels {
            #[cfg(target_arch = "x86_64")]
            Kernels { wide: Some($partitioner), .. } => $partitioner.run(
                #[inline(always)]
                || $body,
            ),
            Kernels { cpu, .. } => $crate::simd::dispatch!(cpu, |isa| {
                let $partitioner = super::shuffles::ByShuffles(isa);
                $body
            }),
        }
    };
}
pub(super) use with_partitioner;
