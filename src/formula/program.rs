//! Evaluates expressions at many points at once.
//!
//! The nodes that the outputs need are compiled into a list of instructions on registers, and a register holds a value
//! for each point of a batch. Each instruction is then one SIMD loop over the batch, so the cost of interpreting it is
//! shared by all those points. Both sides of a branch are computed, and the condition selects between them.

use std::sync::Arc;

use fearless_simd::prelude::*;

use super::{Binary, Data, Graph, Node, NodeId, Unary};
use crate::grid::Coordinate;
use crate::runtime::simd::dispatch;
use crate::runtime::{scratch, special};

/// The number of points in a batch. A register then takes 1 KiB, so that a few dozen fit into the first-level cache.
const BATCH: usize = 128;

/// The values of one node at the points of a batch, aligned to a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Register {
    lanes: [f64; BATCH],
}

/// The values of one of a program's inputs.
#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// One value for all points.
    Uniform(f64),
    /// A value for each point.
    Varying(&'a [f64]),
}

impl Input<'_> {
    /// Returns the input without its first `count` points.
    pub fn skip(self, count: usize) -> Self {
        match self {
            Self::Uniform(_) => self,
            Self::Varying(values) => Self::Varying(&values[count..]),
        }
    }
}

/// The computation of one register. Its operands are given as the indices of other registers.
enum Instruction {
    Constant(f64),
    /// The program's input with this index.
    Input(usize),
    Copy(usize),
    Unary(Unary, usize),
    /// An operation with its left and its right operand.
    Binary(Binary, usize, usize),
    Select {
        condition: usize,
        then: usize,
        otherwise: usize,
    },
    Lookup {
        data: Arc<Data>,
        arguments: [usize; Coordinate::COUNT],
    },
}

/// An instruction, and the index of the register that receives its result.
struct Assignment {
    target: usize,
    instruction: Instruction,
}

/// Some expressions of a graph, compiled for evaluation.
pub struct Program {
    assignments: Vec<Assignment>,
    /// The nodes whose values the caller supplies.
    inputs: Vec<NodeId>,
    /// The register that holds each output at the end.
    output_registers: Vec<usize>,
    register_count: usize,
}

impl Program {
    /// Compiles a program for the values of `outputs`.
    ///
    /// The program does not compute the nodes that `is_given` accepts, unless they are constants. Those nodes are its
    /// inputs, together with the variables that the other nodes need.
    pub fn compile(graph: &Graph, outputs: &[NodeId], is_given: impl Fn(NodeId) -> bool) -> Self {
        let needed_operands = |id: NodeId| {
            let count = if is_given(id) { 0 } else { usize::MAX };
            graph.node(id).operands().take(count)
        };
        let mut order = graph.topological_order(outputs, needed_operands);

        let mut program =
            Self { assignments: Vec::new(), inputs: Vec::new(), output_registers: Vec::new(), register_count: 0 };
        let mut register_of_node = vec![0; graph.len()];
        let mut free_registers = Vec::new();
        for id in order.nodes {
            let instruction = program.instruction_for(graph, id, is_given(id), &register_of_node);

            // A register is free after its last use. An instruction works lane by lane, so it may overwrite its
            // operand.
            for operand in needed_operands(id) {
                order.use_counts[operand.index()] -= 1;
                if order.use_counts[operand.index()] == 0 {
                    free_registers.push(register_of_node[operand.index()]);
                }
            }
            let target = free_registers.pop().unwrap_or_else(|| program.add_register());
            register_of_node[id.index()] = target;
            program.assignments.push(Assignment { target, instruction });
        }

        program.output_registers = outputs.iter().map(|id| register_of_node[id.index()]).collect();
        program
    }

    /// Returns the instruction for a node whose operands have their registers. A variable or a given node becomes an
    /// input.
    fn instruction_for(
        &mut self,
        graph: &Graph,
        id: NodeId,
        is_given: bool,
        register_of_node: &[usize],
    ) -> Instruction {
        let register = |operand: NodeId| register_of_node[operand.index()];
        match graph.node(id) {
            Node::Constant(bits) => Instruction::Constant(f64::from_bits(bits)),
            Node::Variable(_) => self.add_input(id),
            _ if is_given => self.add_input(id),
            Node::Unary(operation, operand) => Instruction::Unary(operation, register(operand)),
            Node::Binary(operation, left, right) => Instruction::Binary(operation, register(left), register(right)),
            Node::Select { condition, then, otherwise } => Instruction::Select {
                condition: register(condition),
                then: register(then),
                otherwise: register(otherwise),
            },
            Node::Maxwellian { value, .. } => Instruction::Copy(register(value)),
            Node::Lookup { data_index, arguments } => {
                Instruction::Lookup { data: graph.data(data_index).clone(), arguments: arguments.map(register) }
            }
        }
    }

    fn add_input(&mut self, id: NodeId) -> Instruction {
        self.inputs.push(id);
        Instruction::Input(self.inputs.len() - 1)
    }

    fn add_register(&mut self) -> usize {
        self.register_count += 1;
        self.register_count - 1
    }

    /// Returns the nodes whose values [`Self::run`] must be given, in that order.
    pub fn inputs(&self) -> &[NodeId] {
        &self.inputs
    }

    /// Computes the outputs from the inputs. Each output has an entry for each point, and so has each varying input.
    pub fn run(&self, inputs: &[Input], outputs: &mut [&mut [f64]]) {
        let point_count = outputs.first().map_or(0, |output| output.len());
        scratch::with(|store| {
            let registers = scratch::at_least(store, self.register_count, Register { lanes: [0.0; BATCH] });
            for start in (0..point_count).step_by(BATCH) {
                let count = BATCH.min(point_count - start);
                dispatch!(simd => self.run_batch(simd, inputs, start, count, registers));
                for (output, &register) in outputs.iter_mut().zip(&self.output_registers) {
                    output[start..][..count].copy_from_slice(&registers[register].lanes[..count]);
                }
            }
        });
    }

    /// Runs all instructions for the `count` points from `start` on.
    #[inline(always)]
    fn run_batch<S: Simd>(&self, simd: S, inputs: &[Input], start: usize, count: usize, registers: &mut [Register]) {
        let zero = S::f64s::splat(simd, 0.0);
        let one = S::f64s::splat(simd, 1.0);
        for &Assignment { target, ref instruction } in &self.assignments {
            // `vectorwise!(a, b => a + b)` fills the target one SIMD vector at a time. Left of the arrow the names are
            // indices of registers, and right of it they are vectors loaded from those. The last vector may reach past
            // `count`, into lanes that nothing reads.
            macro_rules! vectorwise {
                ($($operand:ident),* => $value:expr) => {
                    for vector in 0..count.div_ceil(S::f64s::LEN).min(BATCH / S::f64s::LEN) {
                        let lanes = vector * S::f64s::LEN..(vector + 1) * S::f64s::LEN;
                        $(let $operand = S::f64s::from_slice(simd, &registers[$operand].lanes[lanes.clone()]);)*
                        $value.store_slice(&mut registers[target].lanes[lanes]);
                    }
                };
            }
            match *instruction {
                Instruction::Constant(value) => registers[target].lanes.fill(value),
                Instruction::Input(index) => match inputs[index] {
                    Input::Uniform(value) => registers[target].lanes.fill(value),
                    Input::Varying(values) => {
                        registers[target].lanes[..count].copy_from_slice(&values[start..][..count])
                    }
                },
                Instruction::Copy(a) => vectorwise!(a => a),
                Instruction::Unary(operation, a) => match operation {
                    Unary::Negate => vectorwise!(a => -a),
                    Unary::Abs => vectorwise!(a => a.abs()),
                    Unary::Sqrt => vectorwise!(a => a.sqrt()),
                    Unary::Exp => vectorwise!(a => special::exp(a)),
                    Unary::Erfc => vectorwise!(a => special::erfc(a)),
                    // The other functions have no SIMD form, and are called for one point at a time.
                    _ => {
                        let function = operation.function();
                        for lane in 0..count {
                            registers[target].lanes[lane] = function(registers[a].lanes[lane]);
                        }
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
                        for lane in 0..count {
                            registers[target].lanes[lane] =
                                function(registers[a].lanes[lane], registers[b].lanes[lane]);
                        }
                    }
                },
                Instruction::Select { condition, then, otherwise } => {
                    vectorwise!(condition, then, otherwise => condition.simd_eq(zero).select(otherwise, then))
                }
                Instruction::Lookup { ref data, arguments } => {
                    for lane in 0..count {
                        let values = arguments.map(|argument| registers[argument].lanes[lane]);
                        registers[target].lanes[lane] = data.value(&values);
                    }
                }
            }
        }
    }
}
