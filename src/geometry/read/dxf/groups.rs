//! The groups of a DXF file, each a code with a value, from its text form or its binary form.

use crate::base::error::{Error, Place, Result};
use crate::base::text;
use std::borrow::Cow;

pub const BINARY_SIGNATURE: &[u8] = b"AutoCAD Binary DXF\r\n\x1a\0";
const COMMENT: i32 = 999;

/// In a text file, numbers too are text until they are asked for.
pub enum Value<'a> {
    Text(Cow<'a, str>),
    Number(f64),
}

/// A group is the unit of a DXF file. Its code says what its value means.
pub struct Group<'a> {
    pub code: i32,
    pub value: Value<'a>,
    /// The line of its value in a text file, or the offset of its code in a binary one.
    pub position: usize,
}

/// This turns positions in a file into errors.
#[derive(Clone, Copy)]
pub struct Origin<'a> {
    pub name: &'a str,
    pub is_binary: bool,
}

impl Origin<'_> {
    pub fn place(&self, position: usize) -> Place {
        match self.is_binary {
            true => Place::file(&format!("{}, byte {position}", self.name)),
            false => Place::line(self.name, position),
        }
    }

    pub fn error(&self, position: usize, message: impl Into<String>) -> Error {
        self.place(position).error(message)
    }
}

/// The groups of a text file, without its comments.
pub fn of_text<'a>(origin: Origin<'a>, content: &'a str) -> impl Iterator<Item = Result<Group<'a>>> {
    let mut lines = content.lines().map(str::trim).zip(1..);
    let next = move || {
        // A value may be empty, but a code may not.
        let (code, line) = lines.find(|(line, _)| !line.is_empty())?;
        let Ok(code) = code.parse() else {
            return Some(Err(origin.error(line, format!("expected a group code, but found {}", text::quote(code)))));
        };
        let (value, position) = lines.next()?;
        Some(Ok(Group { code, value: Value::Text(value.into()), position }))
    };
    std::iter::from_fn(next).filter(|group| !group.as_ref().is_ok_and(|group| group.code == COMMENT))
}

/// The groups of a binary file, as far as they are whole.
pub fn of_bytes<'a>(origin: Origin<'a>, bytes: &'a [u8]) -> impl Iterator<Item = Result<Group<'a>>> {
    let mut rest = &bytes[BINARY_SIGNATURE.len()..];
    // The first code is 0. It takes one byte up to release 12, and two from then on.
    let has_wide_codes = rest.starts_with(&[0, 0]);
    std::iter::from_fn(move || {
        let position = bytes.len() - rest.len();
        let code = match if has_wide_codes { u8::MAX } else { take::<1>(&mut rest)?[0] } {
            u8::MAX => i16::from_le_bytes(take(&mut rest)?).into(),
            narrow => narrow.into(),
        };
        let value = match code {
            10..=59 | 110..=149 | 210..=239 | 460..=469 | 1010..=1059 => f64::from_le_bytes(take(&mut rest)?),
            60..=79 | 170..=179 | 270..=289 | 370..=389 | 400..=409 | 1060..=1070 => {
                i16::from_le_bytes(take(&mut rest)?).into()
            }
            90..=99 | 420..=429 | 440..=459 | 1071 => i32::from_le_bytes(take(&mut rest)?).into(),
            160..=169 => i64::from_le_bytes(take(&mut rest)?) as f64,
            290..=299 => take::<1>(&mut rest)?[0].into(),
            310..=319 | 1004 => {
                let length = take::<1>(&mut rest)?[0];
                rest = rest.get(length.into()..)?;
                length.into()
            }
            _ => {
                let (own, after) = rest.split_at(rest.iter().position(|&byte| byte == 0)?);
                rest = &after[1..];
                let value =
                    text::decode(origin.name, own.to_vec()).map(|own| Value::Text(own.trim().to_owned().into()));
                return Some(value.map(|value| Group { code, value, position }));
            }
        };
        Some(Ok(Group { code, value: Value::Number(value), position }))
    })
}

fn take<const N: usize>(rest: &mut &[u8]) -> Option<[u8; N]> {
    let (taken, after) = rest.split_first_chunk()?;
    *rest = after;
    Some(*taken)
}
