//! Reads the words and numbers of a Gmsh file, as text or as binary.

use crate::error::{Error, Result};

/// How the numbers of the current section are stored.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Text,
    Binary { big_endian: bool },
}

pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    pub encoding: Encoding,
    /// The bytes of a binary `size_t`.
    pub size_width: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, encoding: Encoding::Text, size_width: 8 }
    }

    /// An error at the current line, or byte if the section is binary.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        let lines = self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n');
        Error::Input(match self.encoding {
            Encoding::Text => format!("line {}: {message}", lines.count() + 1),
            Encoding::Binary { .. } => format!("byte {}: {message}", self.at),
        })
    }

    fn cut_off(&self) -> Error {
        self.error("the file is cut off; copy or export it again")
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let rest = &self.bytes[self.at..];
        let length = rest.iter().position(|byte| !wanted(byte));
        let taken = &rest[..length.unwrap_or(rest.len())];
        self.at += taken.len();
        taken
    }

    /// The next word; empty at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.take_while(u8::is_ascii_whitespace);
        self.take_while(|byte| !byte.is_ascii_whitespace())
    }

    /// The rest of the line, past whose end the cursor moves.
    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.take_while(|byte| !b"\r\n".contains(byte));
        for end in [b'\r', b'\n'] {
            self.at += usize::from(self.bytes.get(self.at) == Some(&end));
        }
        line
    }

    /// Reads the word that closes a section.
    pub fn end_section(&mut self, name: &str) -> Result<()> {
        match self.word() {
            word if word == format!("$End{name}").as_bytes() => Ok(()),
            _ if self.at == self.bytes.len() => Err(self.cut_off()),
            _ => Err(self.error(format!(
                "expected $End{name}: the section holds more than its header says"
            ))),
        }
    }

    /// Moves past the end of a section, whatever it holds.
    pub fn skip_section(&mut self, name: &str) -> Result<()> {
        let end = format!("$End{name}");
        let mut windows = self.bytes[self.at..].windows(end.len());
        let found = windows.position(|window| window == end.as_bytes());
        self.at += found.ok_or_else(|| self.cut_off())? + end.len();
        Ok(())
    }

    /// A number written as text, whatever the encoding.
    pub fn text<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.word();
        let number = std::str::from_utf8(word).ok().and_then(|w| w.parse().ok());
        number.ok_or_else(|| match word {
            [] => self.cut_off(),
            [b'$', ..] => {
                self.error("the section ends early: its header claims more than it holds")
            }
            _ => self.error(format!(
                "`{}` is not the number expected here",
                String::from_utf8_lossy(&word[..word.len().min(40)]).escape_debug()
            )),
        })
    }

    /// The bits of the next binary number, or `None` in a text file.
    fn bits(&mut self, width: usize) -> Result<Option<u64>> {
        let Encoding::Binary { big_endian } = self.encoding else {
            return Ok(None);
        };
        let bytes = self.bytes.get(self.at..self.at + width);
        let bytes = bytes.ok_or_else(|| self.cut_off())?.iter();
        self.at += width;
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        Ok(Some(match big_endian {
            true => bytes.fold(0, push),
            false => bytes.rev().fold(0, push),
        }))
    }

    /// An `int`.
    pub fn integer(&mut self) -> Result<i64> {
        let bits = self.bits(4)?;
        bits.map_or_else(|| self.text(), |bits| Ok(i64::from(bits as i32)))
    }

    /// A `size_t`.
    pub fn size(&mut self) -> Result<u64> {
        self.bits(self.size_width)?.map_or_else(|| self.text(), Ok)
    }

    /// A `double`.
    pub fn real(&mut self) -> Result<f64> {
        let bits = self.bits(8)?;
        bits.map_or_else(|| self.text(), |bits| Ok(f64::from_bits(bits)))
    }

    /// Accepts a count from a header only if the rest of the file could hold that many items.
    pub fn plausible(&self, count: u64) -> Result<usize> {
        match count <= (self.bytes.len() - self.at) as u64 / 2 {
            true => Ok(count as usize),
            false => Err(self.error(format!(
                "the header claims {count} items, more than the file holds; it may be cut off"
            ))),
        }
    }

    /// A `size_t` that counts the items to come.
    pub fn count(&mut self) -> Result<usize> {
        let count = self.size()?;
        self.plausible(count)
    }

    /// A count on a line of its own, which is text in binary files too.
    pub fn count_line(&mut self) -> Result<usize> {
        let count = self.text()?;
        self.rest_of_line();
        self.plausible(count)
    }
}
