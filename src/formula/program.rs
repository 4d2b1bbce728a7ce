//! The vectorised evaluator: a list of instructions, each applied to a batch of points.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::{Binary, Data, Graph, Node, NodeId, Unary};
use crate::grid::Coordinate;
use crate::runtime::simd::dispatch;
use crate::runtime::{scratch, special};

const BATCH: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Register([f64; BATCH]);

/// The values of an input at the points.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    Uniform(f64),
    Varying(&'a [f64]),
}

impl Input<'_> {
    /// Without the first `count` points.
    pub fn skip(self, count: usize) -> Self {
        if let Self::Varying(values) = self { Self::Varying(&values[count..]) } else { self }
    }
}

/// Operands are registers.
enum Instruction {
    Constant(f64),
    Input(usize),
    Copy(usize),
    Unary(Unary, usize),
    Binary(Binary, usize, usize),
    Select(usize, usize, usize),
    Lookup(Arc<Data>, [usize; Coordinate::COUNT]),
}

pub struct Program {
    /// Each with the register that it writes.
    instructions: Vec<(usize, Instruction)>,
    inputs: Vec<NodeId>,
    outputs: Vec<usize>,
    registers: usize,
}

impl Program {
    /// A program for the values of `outputs`. Its inputs are the variables that they need, and the
    /// nodes that `is_given` accepts.
    pub fn compile(graph: &Graph, outputs: &[NodeId], is_given: impl Fn(NodeId) -> bool) -> Self {
        let operands = |id: NodeId| graph.node(id).operands().take(if is_given(id) { 0 } else { usize::MAX });
        let (order, mut uses) = graph.schedule(outputs, operands);
        let mut program = Self { instructions: Vec::new(), inputs: Vec::new(), outputs: Vec::new(), registers: 0 };
        let (mut register_of, mut free) = (vec![0; graph.len()], Vec::new());
        for id in order {
            let register = |id: NodeId| register_of[id.index()];
            let instruction = match graph.node(id) {
                Node::Constant(bits) => Instruction::Constant(f64::from_bits(bits)),
                Node::Unary(operation, a) if !is_given(id) => Instruction::Unary(operation, register(a)),
                Node::Binary(operation, a, b) if !is_given(id) => {
                    Instruction::Binary(operation, register(a), register(b))
                }
                Node::Select(a, b, c) if !is_given(id) => Instruction::Select(register(a), register(b), register(c)),
                Node::Lookup(data, arguments) if !is_given(id) => {
                    Instruction::Lookup(graph.data(data).clone(), arguments.map(register))
                }
                Node::Maxwellian(_, value) if !is_given(id) => Instruction::Copy(register(value)),
                _ => {
                    program.inputs.push(id);
                    Instruction::Input(program.inputs.len() - 1)
                }
            };
            for operand in operands(id) {
                uses[operand.index()] -= 1;
                if uses[operand.index()] == 0 {
                    free.push(register(operand));
                }
            }
            let target = free.pop().unwrap_or(program.registers);
            program.registers = program.registers.max(target + 1);
            register_of[id.index()] = target;
            program.instructions.push((target, instruction));
        }
        program.outputs = outputs.iter().map(|id| register_of[id.index()]).collect();
        program
    }

    pub fn inputs(&self) -> &[NodeId] {
        &self.inputs
    }

    /// Fills the outputs, which have one entry per point.
    pub fn run(&self, inputs: &[Input], outputs: &mut [&mut [f64]]) {
        let len = outputs.first().map_or(0, |output| output.len());
        scratch::with(|store| {
            let registers = scratch::at_least(store, self.registers, Register([0.0; BATCH]));
            for start in (0..len).step_by(BATCH) {
                let count = BATCH.min(len - start);
                dispatch!(simd => self.run_batch(simd, inputs, start, count, registers));
                for (output, &register) in outputs.iter_mut().zip(&self.outputs) {
                    output[start..][..count].copy_from_slice(&registers[register].0[..count]);
                }
            }
        });
    }

    #[inline(always)]
    fn run_batch<S: Simd>(&self, simd: S, inputs: &[Input], start: usize, count: usize, registers: &mut [Register]) {
        let (zero, one) = (S::f64s::splat(simd, 0.0), S::f64s::splat(simd, 1.0));
        for &(target, ref instruction) in &self.instructions {
            // Sets the target to an expression in vectors of the named registers.
            macro_rules! vectorwise {
                ($($operand:ident),* => $value:expr) => {
                    for vector in 0..count.div_ceil(S::f64s::LEN).min(BATCH / S::f64s::LEN) {
                        let lanes = vector * S::f64s::LEN..(vector + 1) * S::f64s::LEN;
                        $(let $operand = S::f64s::from_slice(simd, &registers[$operand].0[lanes.clone()]);)*
                        $value.store_slice(&mut registers[target].0[lanes]);
                    }
                };
            }
            match *instruction {
                Instruction::Constant(value) => registers[target].0.fill(value),
                Instruction::Input(index) => match inputs[index] {
                    Input::Uniform(value) => registers[target].0.fill(value),
                    Input::Varying(values) => registers[target].0[..count].copy_from_slice(&values[start..][..count]),
                },
                Instruction::Copy(a) => vectorwise!(a => a),
                Instruction::Unary(operation, a) => match operation {
                    Unary::Negate => vectorwise!(a => -a),
                    Unary::Abs => vectorwise!(a => a.abs()),
                    Unary::Sqrt => vectorwise!(a => a.sqrt()),
                    Unary::Exp => vectorwise!(a => special::exp(a)),
                    Unary::Erfc => vectorwise!(a => special::erfc(a)),
                    _ => {
                        let function = operation.function();
                        (0..count).for_each(|lane| registers[target].0[lane] = function(registers[a].0[lane]));
                    }
                },
                Instruction::Binary(operation, a, b) => match operation {
                    Binary::Add => vectorwise!(a, b => a + b),
                    Binary::Subtract => vectorwise!(a, b => a - b),
                    Binary::Multiply => vectorwise!(a, b => a * b),
                    Binary::Divide => vectorwise!(a, b => a / b),
                    Binary::Min => vectorwise!(a, b => (a.simd_le(b) | a.is_nan()).select(a, b)),
                    Binary::Max => vectorwise!(a, b => (a.simd_ge(b) | a.is_nan()).select(a, b)),
                    Binary::Less => vectorwise!(a, b => a.simd_lt(b).select(one, zero)),
                    Binary::LessOrEqual => vectorwise!(a, b => a.simd_le(b).select(one, zero)),
                    Binary::Equal => vectorwise!(a, b => a.simd_eq(b).select(one, zero)),
                    _ => {
                        let function = operation.function();
                        (0..count).for_each(|lane| {
                            registers[target].0[lane] = function(registers[a].0[lane], registers[b].0[lane])
                        });
                    }
                },
                Instruction::Lookup(ref data, arguments) => (0..count).for_each(|lane| {
                    registers[target].0[lane] = data.value(&arguments.map(|argument| registers[argument].0[lane]));
                }),
                Instruction::Select(condition, a, b) => {
                    vectorwise!(condition, a, b => condition.simd_eq(zero).select(b, a))
                }
            }
        }
    }
}
