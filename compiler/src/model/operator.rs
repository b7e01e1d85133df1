//! The operators, and how each is written.

// How tightly each form binds. The infix operators lie between the first two.
pub(super) const CHOICE: u8 = 0;
pub(super) const PREFIX: u8 = 11;
pub(super) const ATOM: u8 = 12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Negate,
    Not,
    BitNot,
    Abs,
    /// `Real` to `Int`, like `Ceil` and `Round`, which rounds halves away from zero.
    Floor,
    Ceil,
    Round,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
}

impl UnaryOp {
    /// The operator, or the name of the built-in function.
    pub fn symbol(self) -> &'static str {
        use UnaryOp::*;
        match self {
            Negate => "-",
            Not => "!",
            BitNot => "~",
            Abs => "abs",
            Floor => "floor",
            Ceil => "ceil",
            Round => "round",
            Sqrt => "sqrt",
            Exp => "exp",
            Log => "log",
            Sin => "sin",
            Cos => "cos",
        }
    }
}

macro_rules! binary_operators {
    ($($(#[$doc:meta])* $name:ident = $symbol:literal, $level:expr;)*) => {
        /// Integer operations fault on overflow, and so does a shift by less than 0 or more than
        /// 63. `Divide` and `Remainder` fault on a zero divisor of either type. An operation on
        /// reals faults when it makes a NaN out of numbers, if it is `Pow`, `Sqrt`, `Log`, `Sin` or
        /// `Cos`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum BinaryOp {
            $($(#[$doc])* $name,)*
        }

        impl BinaryOp {
            pub(crate) fn from_symbol(symbol: &str) -> Option<BinaryOp> {
                match symbol {
                    $($symbol => Some(BinaryOp::$name),)*
                    _ => None,
                }
            }

            pub(super) fn notation(self) -> (&'static str, u8) {
                match self {
                    $(BinaryOp::$name => ($symbol, $level),)*
                }
            }
        }
    };
}

binary_operators! {
    Add = "+", 9;
    Subtract = "-", 9;
    Multiply = "*", 10;
    /// Truncates on `Int`.
    Divide = "/", 10;
    /// Has the sign of the dividend. `Int` only.
    Remainder = "%", 10;
    Min = "min", ATOM;
    Max = "max", ATOM;
    /// `Real` only.
    Pow = "pow", ATOM;
    BitAnd = "&", 5;
    BitOr = "|", 3;
    BitXor = "^", 4;
    ShiftLeft = "<<", 8;
    ShiftRight = ">>", 8;
    And = "&&", 2;
    Or = "||", 1;
    /// The comparisons take numbers only.
    Equal = "==", 6;
    NotEqual = "!=", 6;
    Less = "<", 7;
    LessEqual = "<=", 7;
    Greater = ">", 7;
    GreaterEqual = ">=", 7;
}

impl BinaryOp {
    /// The operator, or the name of the built-in function.
    pub fn symbol(self) -> &'static str {
        self.notation().0
    }

    pub fn is_comparison(self) -> bool {
        use BinaryOp::*;
        matches!(self, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual)
    }
}
