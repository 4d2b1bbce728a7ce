//! Lists the mathematical operations of a formula, and defines their values on plain numbers.
//!
//! Constants are folded with these definitions. The evaluator calls them too, where it has no SIMD form of its own.

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Negate,
    Abs,
    /// The sign −1, 0 or 1.
    Sign,
    Sqrt,
    Exp,
    Ln,
    Log10,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Erf,
    Erfc,
    Floor,
    Ceiling,
    /// The nearest whole number. Halves are rounded away from 0.
    Round,
}

impl Unary {
    /// Returns the operation as a function of numbers.
    pub fn function(self) -> fn(f64) -> f64 {
        match self {
            Self::Negate => |x| -x,
            Self::Abs => f64::abs,
            Self::Sign => |x| if x == 0.0 { 0.0 } else { x.signum() },
            Self::Sqrt => f64::sqrt,
            Self::Exp => f64::exp,
            Self::Ln => f64::ln,
            Self::Log10 => f64::log10,
            Self::Sin => f64::sin,
            Self::Cos => f64::cos,
            Self::Tan => f64::tan,
            Self::Asin => f64::asin,
            Self::Acos => f64::acos,
            Self::Atan => f64::atan,
            Self::Sinh => f64::sinh,
            Self::Cosh => f64::cosh,
            Self::Tanh => f64::tanh,
            Self::Asinh => libm::asinh,
            Self::Acosh => libm::acosh,
            Self::Atanh => libm::atanh,
            Self::Erf => libm::erf,
            Self::Erfc => libm::erfc,
            Self::Floor => f64::floor,
            Self::Ceiling => f64::ceil,
            Self::Round => f64::round,
        }
    }
}

/// A function of two arguments. A comparison gives 1 where it holds, and 0 elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    /// The remainder of a division, which has the sign of the dividend.
    Remainder,
    Power,
    Min,
    Max,
    Hypot,
    Atan2,
    Less,
    LessOrEqual,
    Equal,
}

impl Binary {
    /// Returns the operation as a function of numbers.
    pub fn function(self) -> fn(f64, f64) -> f64 {
        match self {
            Self::Add => |a, b| a + b,
            Self::Subtract => |a, b| a - b,
            Self::Multiply => |a, b| a * b,
            Self::Divide => |a, b| a / b,
            Self::Remainder => |a, b| a % b,
            Self::Power => f64::powf,
            // Unlike `f64::min` and `f64::max`, these pass on a NaN, so that it is reported.
            Self::Min => |a, b| if a <= b || a.is_nan() { a } else { b },
            Self::Max => |a, b| if a >= b || a.is_nan() { a } else { b },
            Self::Hypot => f64::hypot,
            Self::Atan2 => f64::atan2,
            Self::Less => |a, b| f64::from(a < b),
            Self::LessOrEqual => |a, b| f64::from(a <= b),
            Self::Equal => |a, b| f64::from(a == b),
        }
    }
}
