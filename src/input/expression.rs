//! Formulas in x and y, and in a case file also z and t.
//!
//! This is a parser of our own because the rules are fixed by the case format: `-x^2` is `-(x^2)`,
//! all arithmetic is in doubles, and nesting is bounded so that no input can overflow the stack.

use serde::{Deserialize, Serialize};

use crate::element::Point;
use crate::text;

/// The deepest nesting of brackets, signs and powers.
pub const MAX_NESTING: usize = 64;
/// The longest formula, in bytes.
pub const MAX_LENGTH: usize = 10_000;

type Unary = fn(f64) -> f64;
type Binary = fn(f64, f64) -> f64;

const UNARY: &[(&str, Unary)] = &[
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("erf", libm::erf),
    ("erfc", libm::erfc),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
    ("step", |x| if x == 0.0 { 0.5 } else { 0.5 + 0.5 * x.signum() }),
];

// `f64::min` and `f64::max` would hide a NaN.
const BINARY: &[(&str, Binary)] = &[
    ("min", |a, b| if a < b || a.is_nan() { a } else { b }),
    ("max", |a, b| if a > b || a.is_nan() { a } else { b }),
    ("pow", f64::powf),
    ("atan2", f64::atan2),
    ("hypot", f64::hypot),
];

/// One instruction of a stack machine.
#[derive(Clone, Copy, Debug)]
enum Operation {
    Constant(f64),
    Coordinate(usize),
    Unary(Unary),
    Binary(Binary),
}

/// A parsed formula. In a case file it is a string, or a plain number.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "toml::Value", into = "String")]
pub struct Expression {
    source: String,
    program: Vec<Operation>,
}

impl Expression {
    /// The value at a point, which may be infinite or NaN.
    pub fn evaluate(&self, [x, y]: Point) -> f64 {
        self.evaluate_at([x, y, 0.0, 0.0])
    }

    /// The value at x, y, z and t.
    pub(crate) fn evaluate_at(&self, point: [f64; 4]) -> f64 {
        fn last(program: &[Operation], point: [f64; 4], stack: &mut [f64]) -> f64 {
            let (mut top, mut depth) = (0.0, 0);
            for operation in program {
                top = match *operation {
                    Operation::Unary(function) => function(top),
                    Operation::Binary(function) => {
                        depth -= 1;
                        function(stack[depth], top)
                    }
                    Operation::Constant(value) => {
                        (stack[depth], depth) = (top, depth + 1);
                        value
                    }
                    Operation::Coordinate(axis) => {
                        (stack[depth], depth) = (top, depth + 1);
                        point[axis]
                    }
                };
            }
            top
        }
        // Each level of nesting holds at most a sum, a product and an argument on the stack.
        match self.program.len() {
            0..=32 => last(&self.program, point, &mut [0.0; 32]),
            _ => last(&self.program, point, &mut [0.0; 3 * MAX_NESTING + 4]),
        }
    }

    /// Whether the formula mentions x (axis 0), y (axis 1), z (axis 2) or t (axis 3).
    pub fn uses(&self, axis: usize) -> bool {
        let is_axis =
            |operation: &Operation| matches!(operation, Operation::Coordinate(a) if *a == axis);
        self.program.iter().any(is_axis)
    }
}

impl From<Expression> for String {
    fn from(expression: Expression) -> Self {
        expression.source
    }
}

impl TryFrom<toml::Value> for Expression {
    type Error = String;
    fn try_from(value: toml::Value) -> Result<Self, String> {
        match value {
            toml::Value::String(text) => Self::new(&text, &["x", "y", "z", "t"]),
            toml::Value::Integer(number) => number.to_string().parse(),
            toml::Value::Float(number) if number.is_finite() => text::exact(number).parse(),
            other => Err(format!("expected a formula in quotes or a finite number, not {other}")),
        }
    }
}

impl std::str::FromStr for Expression {
    type Err = String;
    fn from_str(source: &str) -> Result<Self, String> {
        Self::new(source, &["x", "y"])
    }
}

impl Expression {
    fn new(source: &str, variables: &[&str]) -> Result<Self, String> {
        if source.len() > MAX_LENGTH {
            return Err(format!("the formula is over the limit of {MAX_LENGTH} characters"));
        }
        let mut parser = Parser { variables, rest: source, depth: 0, program: Vec::new() };
        let parsed = parser.sum().and_then(|()| match parser.rest.trim() {
            "" => Ok(()),
            _ => Err("expected an operator (write products with `*`)".into()),
        });
        match parsed {
            Ok(()) => Ok(Self { source: source.into(), program: parser.program }),
            Err(fault) => {
                let done = &source[..source.len() - parser.rest.len()];
                Err(format!("at character {} of the formula, {fault}", done.chars().count() + 1))
            }
        }
    }
}

struct Parser<'a> {
    variables: &'a [&'a str],
    rest: &'a str,
    depth: usize,
    program: Vec<Operation>,
}

type Parsed = Result<(), String>;

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        let after = self.rest.strip_prefix(token);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn expect(&mut self, token: &str) -> Parsed {
        self.eat(token).then_some(()).ok_or(format!("expected `{token}`"))
    }

    fn take(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let (taken, rest) =
            (self.rest).split_at(self.rest.find(|c| !wanted(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        taken
    }

    /// Operands joined from left to right.
    fn chain(
        &mut self,
        operand: fn(&mut Self) -> Parsed,
        operators: [(&str, Binary); 2],
    ) -> Parsed {
        operand(self)?;
        while let Some((_, function)) = operators.into_iter().find(|(sign, _)| self.eat(sign)) {
            operand(self)?;
            self.program.push(Operation::Binary(function));
        }
        Ok(())
    }

    fn sum(&mut self) -> Parsed {
        self.chain(Self::product, [("+", |a, b| a + b), ("-", |a, b| a - b)])
    }

    fn product(&mut self) -> Parsed {
        self.chain(Self::signed, [("*", |a, b| a * b), ("/", |a, b| a / b)])
    }

    /// A power with any signs in front. Every recursion passes through here.
    fn signed(&mut self) -> Parsed {
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(format!("the nesting is over the limit of {MAX_NESTING} levels"));
        } else if self.eat("-") {
            self.signed()?;
            self.program.push(Operation::Unary(|a| -a));
        } else if self.eat("+") {
            self.signed()?;
        } else {
            self.atom()?;
            if self.eat("^") || self.eat("**") {
                self.signed()?;
                self.program.push(Operation::Binary(f64::powf));
            }
        }
        self.depth -= 1;
        Ok(())
    }

    fn atom(&mut self) -> Parsed {
        if self.eat("(") {
            self.sum()?;
            return self.expect(")");
        }
        let operation = match self.rest.chars().next() {
            Some('0'..='9' | '.') => Operation::Constant(self.number()?),
            Some(letter) if letter.is_alphabetic() => self.name()?,
            _ => return Err("expected a number, a name or `(`".into()),
        };
        self.program.push(operation);
        Ok(())
    }

    fn number(&mut self) -> Result<f64, String> {
        let start = self.rest;
        self.take(|c| c.is_ascii_digit() || c == '.');
        if let Some(exponent) = self.rest.strip_prefix(['e', 'E']) {
            self.rest = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            self.take(|c| c.is_ascii_digit());
        }
        let digits = &start[..start.len() - self.rest.len()];
        digits.parse().map_err(|_| format!("`{digits}` is not a number"))
    }

    fn name(&mut self) -> Result<Operation, String> {
        let name = self.take(|c| c.is_alphanumeric() || c == '_');
        if let Some(axis) = self.variables.iter().position(|&variable| variable == name) {
            return Ok(Operation::Coordinate(axis));
        }
        let unary = UNARY.iter().find(|entry| entry.0 == name);
        let binary = BINARY.iter().find(|entry| entry.0 == name);
        let call = match (name, unary, binary) {
            ("pi", ..) => return Ok(Operation::Constant(std::f64::consts::PI)),
            ("e", ..) => return Ok(Operation::Constant(std::f64::consts::E)),
            (_, Some(entry), _) => Operation::Unary(entry.1),
            (_, _, Some(entry)) => Operation::Binary(entry.1),
            _ => {
                let functions = UNARY.iter().map(|f| f.0).chain(BINARY.iter().map(|f| f.0));
                let hint = text::suggest(
                    name,
                    functions.chain(self.variables.iter().copied()).chain(["pi"]),
                );
                let variables = self.variables.join(", ");
                return Err(format!("`{name}` is not {variables}, pi or a known function{hint}"));
            }
        };
        self.expect("(")?;
        self.sum()?;
        if binary.is_some() {
            self.expect(",")?;
            self.sum()?;
        }
        self.expect(")")?;
        Ok(call)
    }
}
