//! What a request asks for, and the PDU that answers it.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Table {
    Coil,
    Holding,
    Input,
}

/// One register or coil.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Register {
    pub table: Table,
    pub address: u16,
}

impl Register {
    pub fn range(table: Table, addresses: impl IntoIterator<Item = u16>) -> Vec<Self> {
        addresses.into_iter().map(|address| Self { table, address }).collect()
    }
}

#[derive(Debug)]
pub enum Instruction {
    /// Functions 01, 03 and 04.
    Read { table: Table, start: u16, count: u16 },
    /// Function 05.
    WriteCoil { address: u16, value: u16 },
    /// Functions 06 and 10.
    Write { start: u16, words: Vec<u16> },
    /// A function code with nothing after it.
    Bare(u8),
    /// Its length or counts do not fit its function.
    Malformed,
}

pub enum Response {
    /// Registers, or coils as 0 and 1.
    Values(Vec<u16>),
    Done,
    /// Bytes that follow the function code directly.
    Raw(&'static [u8]),
}

/// An exception code.
#[derive(Debug, Clone, Copy)]
pub struct Refusal(pub u8);

pub const BAD_FUNCTION: Refusal = Refusal(1);
pub const BAD_ADDRESS: Refusal = Refusal(2);
pub const BAD_DATA: Refusal = Refusal(3);
pub const BUSY: Refusal = Refusal(6);

/// Set in the function code of an exception.
const EXCEPTION_BIT: u8 = 0x80;
/// The reply to a write repeats at most this much of it: the function code and two words.
const ACKNOWLEDGED_BYTES: usize = 5;

fn words(bytes: &[u8]) -> Vec<u16> {
    bytes.chunks_exact(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect()
}

impl Instruction {
    pub fn parse(pdu: &[u8]) -> Self {
        match *pdu {
            // The codes that Modbus leaves to makers.
            [function @ 0x41..=0x7F] => Self::Bare(function),
            [function, a, b, c, d] => {
                Self::of_two_words(function, u16::from_be_bytes([a, b]), u16::from_be_bytes([c, d]))
            }
            [0x10, a, b, 0, count @ 1..=123, bytes, ref data @ ..]
                if bytes == 2 * count && data.len() == usize::from(bytes) =>
            {
                Self::Write { start: u16::from_be_bytes([a, b]), words: words(data) }
            }
            _ => Self::Malformed,
        }
    }

    fn of_two_words(function: u8, first: u16, second: u16) -> Self {
        match function {
            0x01 => Self::Read { table: Table::Coil, start: first, count: second },
            0x03 => Self::Read { table: Table::Holding, start: first, count: second },
            0x04 => Self::Read { table: Table::Input, start: first, count: second },
            0x05 => Self::WriteCoil { address: first, value: second },
            0x06 => Self::Write { start: first, words: vec![second] },
            _ => Self::Malformed,
        }
    }

    /// The value that it writes to the holding register at `address`.
    pub fn written(&self, address: u16) -> Option<u16> {
        let Self::Write { start, words } = self else { return None };
        words.get(usize::from(address.checked_sub(*start)?)).copied()
    }

    /// Where this register comes among those that it reads, if it reads it.
    pub fn place_of(&self, register: Register) -> Option<usize> {
        let Self::Read { table, start, count } = *self else { return None };
        let place = register.address.checked_sub(start)?;
        if table == register.table && place < count { Some(place.into()) } else { None }
    }
}

/// The reply to the request `pdu`.
pub fn reply(pdu: &[u8], response: Result<Response, Refusal>) -> Vec<u8> {
    let function = pdu[0];
    match response {
        Ok(Response::Values(values)) => {
            let data: Vec<u8> = match function {
                0x01 => values.chunks(8).map(pack_coils).collect(),
                _ => values.iter().flat_map(|value| value.to_be_bytes()).collect(),
            };
            [&[function, data.len() as u8], &data[..]].concat()
        }
        Ok(Response::Done) => pdu[..pdu.len().min(ACKNOWLEDGED_BYTES)].to_vec(),
        Ok(Response::Raw(bytes)) => [&[function], bytes].concat(),
        Err(Refusal(code)) => vec![function | EXCEPTION_BIT, code],
    }
}

/// Up to eight, with the first in the lowest bit.
fn pack_coils(coils: &[u16]) -> u8 {
    let mut byte = 0;
    for (bit, &coil) in coils.iter().enumerate() {
        byte |= u8::from(coil != 0) << bit;
    }
    byte
}
